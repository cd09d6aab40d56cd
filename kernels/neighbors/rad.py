"""Relative angular distance (Higham and Henchman 2016)."""

import numpy as np

from ..engine.arrays import Array
from ..engine.bits import first
from ..engine.jit import inline, kernel
from ..engine.simd import LANES, lanes_below, load, root
from ..space.lengths import TIE
from ..space.pool import Points
from ..space.search import Batch, row_of
from ..space.space import Space
from ..space.stack import Stack
from .bonds import Block, Finder, Rows, close_row, next_keys

_EXPECTED = {2: 10.0, 3: 18.0}  # particles that the first search should find


def rad_finder(space: Space | Stack) -> Finder:
    def find(block: Block) -> None:
        def settle(batch: Batch) -> Array:
            done = np.empty(len(batch.particles), dtype=bool)
            _keep_unblocked(batch, block.rows_for(batch), done)
            return done

        block.search.widening(block.start, block.stop, _EXPECTED[space.dimensions], settle)

    return find


@kernel
def _keep_unblocked(batch: Batch, rows: Rows, done: Array) -> None:
    for row in range(len(batch.particles)):
        near = row_of(batch, row)
        count = _first_blocked(near)
        done[row] = count < len(near.keys) or batch.radii[row] == np.inf
        if done[row]:
            # Particles as far as the blocked one go with it, so that their order has no say.
            end2 = near.d2[count] * (1 - TIE) if count < len(near.keys) else np.inf
            keys, kept = next_keys(rows), 0
            while kept < count and near.d2[kept] < end2:
                keys[kept] = near.keys[kept]
                kept += 1
            close_row(rows, batch.particles[row], kept)


@inline
def _first_blocked(near: Points) -> int:
    """The first j for which some k has 1 / r_j^2 < cos(theta) / r_k^2, that is r_k^3 < r_j (v_j . v_k).

    Only a nearer k can, so the others need not be left out.
    """
    for j in range(0, len(near.keys), LANES):
        length = root(load(near.d2, j)) * (1 - TIE)
        x, y, z = load(near.x, j) * length, load(near.y, j) * length, load(near.z, j) * length
        blocked = 0
        for k in range(min(j + LANES, len(near.keys))):
            blocked |= x * near.x[k] + y * near.y[k] + z * near.z[k] > near.d2[k] * np.sqrt(near.d2[k])
        blocked &= lanes_below(len(near.keys) - j)
        if blocked:
            return j + first(blocked)
    return len(near.keys)
