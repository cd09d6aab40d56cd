"""Neighbors within a cutoff, which is a length or a multiple of the contact distance."""

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import kernel
from ..space.keys import particle_of
from ..space.lengths import TIE
from ..space.search import Batch, CrowdedError, row_of
from .bonds import Block, Finder, LengthLimits, Rows, close_row, next_keys

MAX_CANDIDATES = 1024  # particles within a cutoff
MAX_AROUND_LARGE = 2_000_000  # around a particle that is far larger than the others


def cutoff_finder(cutoff: float | Array) -> Finder:
    reach = cutoff * (1 - TIE)

    def find(block: Block) -> None:
        for batch in block.search.fixed(block.start, block.stop, reach, MAX_CANDIDATES):
            _keep_all(batch, block.rows_for(batch))

    return find


@kernel
def _keep_all(batch: Batch, rows: Rows) -> None:
    for row in range(len(batch.particles)):
        near, keys = row_of(batch, row), next_keys(rows)
        for k in range(len(near.keys)):
            keys[k] = near.keys[k]
        close_row(rows, batch.particles[row], len(near.keys))


def contact_finder(radii: Array, limits: LengthLimits) -> Finder:
    """Bonds shorter than the limits times a_i + a_j. Those of very unequal pairs are found by the larger particle only.

    Otherwise every small particle would search as far as the largest one reaches.
    """
    largest, small = (radii.max(), np.quantile(radii, 0.01, method="lower")) if len(radii) else (1.0, 1.0)

    def find(block: Block) -> None:
        own = radii[block.start : block.stop]
        reach = limits.table.max() * (own + np.minimum(2 * own, largest))
        limit = int(min(8 * MAX_CANDIDATES * min(own.max() / small, 100.0) ** 3, MAX_AROUND_LARGE))
        for batch in block.search.within(np.arange(block.start, block.stop), reach, limit):
            rows = block.rows_for(batch)
            _keep_touching(batch, radii, limits, rows)
            room = MAX_CANDIDATES * np.maximum(radii[batch.particles] / small, 1.0) ** 2
            if len(crowded := batch.particles[rows.counts[batch.particles - block.start] > room]):
                raise CrowdedError(block.search.space.label(crowded[0]))

    return find


@kernel
def _keep_touching(batch: Batch, radii: Array, limits: LengthLimits, rows: Rows) -> None:
    for row in range(len(batch.particles)):
        near, keys, i, count = row_of(batch, row), next_keys(rows), batch.particles[row], 0
        for k in range(len(near.keys)):
            j = particle_of(near.keys[k])
            longest = limits.table[limits.types[i], limits.types[j]] * (radii[i] + radii[j]) * (1 - TIE)
            keys[count] = near.keys[k]
            count += near.d2[k] < longest * longest
        close_row(rows, i, count)
