"""Counts one frame's pairs by distance, and those among them that are neighbors, for g(r)."""

import threading

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import kernel
from ..engine.notes import Note
from ..engine.runner import map_blocks
from ..engine.tasks import Task
from ..space.lengths import TIE
from ..space.search import Batch, CrowdedError, Search, row_of
from ..space.space import Space
from .bonds import BondList, has_neighbor
from .rdf import RdfBins

_MOST_IN_REACH = 20_000


def count_pairs(space: Space, bonds: BondList, bins: RdfBins) -> Task[Array]:
    """Three rows: all pairs, the neighbors, and the pairs of an ideal gas. A pair counts from both its ends."""
    yield "Counting pairs"
    counts, lock = np.zeros((3, bins.bins)), threading.Lock()

    def work(start: int, stop: int, search: Search) -> None:
        counted = np.zeros((2, bins.bins))
        for batch in search.fixed(start, stop, bins.reach, _MOST_IN_REACH):
            # A lattice's shell on the edge of a bin goes to the upper bin, however it is rounded.
            _add_pairs(batch, bonds, bins.bins / bins.reach * (1 + TIE), counted)
        with lock:
            counts[:2] += counted

    try:
        yield from map_blocks(space.count, work, lambda: Search(space), kernels=_add_pairs)
    except CrowdedError as error:
        raise ValueError(
            f"Particle {error.particle} has more than {_MOST_IN_REACH:,} particles within rdf_reach. "
            "Shorten it; its unit is that of the positions."
        ) from None
    if space.count:
        shells = np.diff(bins.edges**space.dimensions) * (np.pi if space.dimensions == 2 else 4 * np.pi / 3)
        counts[2] = shells * space.count**2 / (space.volume or np.nan)
    return counts


def rdf_notes(space: Space) -> list[Note]:
    if not space.count or (space.volume and len(space.periods) >= space.dimensions):
        return []
    doubt = "is not corrected for the open boundaries" if space.volume else "needs a cell for its density, and is NaN"
    return [Note("rdf-open-boundaries", f"g(r) {doubt}. The ratio of the neighbors to all pairs still holds.")]


@kernel
def _add_pairs(batch: Batch, bonds: BondList, bins_per_length: float, counts: Array) -> None:
    for row in range(len(batch.particles)):
        near = row_of(batch, row)
        for k in range(len(near.keys)):
            position = np.sqrt(near.d2[k]) * bins_per_length
            if position < counts.shape[1]:
                counts[0, int(position)] += 1
                counts[1, int(position)] += has_neighbor(bonds, batch.particles[row], near.keys[k])
