"""The modified Voronoi method (Malins et al. 2013, section III A)."""

import numpy as np

from ..engine.arrays import Array, median
from ..engine.bits import each
from ..engine.jit import kernel
from ..engine.simd import LANES, lanes_below, load
from ..engine.tasks import Task
from ..space.lengths import TIE
from ..space.nearest import nearest_distances
from ..space.search import Batch, row_of
from ..space.space import Space
from .bonds import Block, Finder, Rows, close_row, next_keys
from .cutoff import MAX_CANDIDATES

# Keeps the diagonal of a perfect square bonded at fc = 1, as the original program does.
_FC_MARGIN = 1e-6


def twice_median_distance(space: Space) -> Task[float]:
    """The automatic cutoff: twice the median distance to the nearest neighbor."""
    nearest = yield from nearest_distances(space)
    known = nearest[~np.isnan(nearest)]
    return 2 * median(known) if len(known) else 0.0


def modified_voronoi_finder(cutoff: float | Array, fc: float) -> Finder:
    """Whom each particle sees. Two particles are bonded if either sees the other."""
    reach = cutoff * (1 - TIE)

    def find(block: Block) -> None:
        for batch in block.search.fixed(block.start, block.stop, reach, MAX_CANDIDATES):
            _keep_visible(batch, fc + _FC_MARGIN, block.rows_for(batch))

    return find


@kernel
def _keep_visible(batch: Batch, fc: float, rows: Rows) -> None:
    """Candidate k is hidden if a nearer candidate j, hidden or not, has r_ik^2 > fc (r_ij^2 + r_jk^2)."""
    for row in range(len(batch.particles)):
        near, keys, count = row_of(batch, row), next_keys(rows), 0
        for k in range(0, len(near.keys), LANES):
            x, y, z, d2 = load(near.x, k), load(near.y, k), load(near.z, k), load(near.d2, k)
            # With r_jk^2 = r_ij^2 + r_ik^2 - 2 r_ij . r_ik, the test is linear in j.
            bound, nearer = d2 * (0.5 - 0.5 / fc), d2 * (1 - TIE)
            visible = lanes_below(len(near.keys) - k)
            for j in range(min(k + LANES, len(near.keys))):
                overlap = x * near.x[j] + y * near.y[j] + z * near.z[j] - near.d2[j]
                visible &= ~((overlap > bound) & (nearer > near.d2[j]))
                if not visible:
                    break
            for lane in each(visible):
                keys[np.uint64(count)] = near.keys[np.uint64(k + lane)]
                count += 1
        close_row(rows, batch.particles[row], count)
