"""Neighbors within a cutoff, and the automatic cutoff at the first minimum of g(r)."""

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import kernel
from ..engine.runner import map_blocks
from ..engine.tasks import Task
from ..space.lengths import TIE
from ..space.search import Batch, Search, row_of
from ..space.space import Space
from .bonds import Block, Finder, Rows, close_row, next_keys

MAX_CANDIDATES = 1024  # particles within a cutoff

# g(r) is tabulated in units of the median nearest-neighbor distance.
_RANGE, _BIN, _SMOOTHING = 2.5, 0.01, 0.04


def cutoff_finder(cutoff: float) -> Finder:
    def find(block: Block) -> None:
        for batch in block.search.fixed(block.start, block.stop, cutoff * (1 - TIE), MAX_CANDIDATES):
            _keep_all(batch, block.rows_for(batch))

    return find


@kernel
def _keep_all(batch: Batch, rows: Rows) -> None:
    for row in range(len(batch.particles)):
        near, keys = row_of(batch, row), next_keys(rows)
        for k in range(len(near.keys)):
            keys[k] = near.keys[k]
        close_row(rows, batch.particles[row], len(near.keys))


def first_minimum(space: Space, nearest: float) -> Task[float]:
    """The first minimum of the smoothed g(r) of all particles, given their nearest-neighbor distance.

    Dips that stay above the mean density, such as between the peaks of a mixture, do not count.
    """
    if nearest == 0:
        return 0.0
    spread = round(4 * _SMOOTHING / _BIN)
    bins = round(_RANGE / _BIN) + spread + 1

    def work(start: int, stop: int, search: Search) -> Array:
        pairs = np.zeros(bins + 1)
        for batch in search.fixed(start, stop, (bins - 1) * _BIN * nearest, 16 * MAX_CANDIDATES):
            _add_pairs(batch.found.d2[: batch.starts[-1]], _BIN * nearest, pairs)
        return pairs

    pairs = np.sum((yield from map_blocks(space.count, work, lambda: Search(space))), axis=0)
    weights = np.exp(-0.5 * (np.arange(-spread, spread + 1) * _BIN / _SMOOTHING) ** 2)
    pairs = np.convolve(pairs, weights, mode="same")[: bins - spread - 1]
    shells = (np.arange(len(pairs)) + 0.5) ** (space.dimensions - 1)
    g = pairs / shells / (pairs.sum() / shells.sum())
    start = round(1 / _BIN)
    start += int(g[start : round(1.3 / _BIN)].argmax())
    dips = np.flatnonzero((g[start:-1] < 1) & (g[start:-1] <= g[start + 1 :] + TIE))
    low = start + int(dips[0] if len(dips) else g[start:].argmin())
    high = low
    while high + 1 < len(g) and g[high + 1] <= g[low] + TIE:  # the middle of an empty gap
        high += 1
    return 0.5 * (low + high) * _BIN * nearest


@kernel
def _add_pairs(d2: Array, width: float, pairs: Array) -> None:
    """Share each pair between two bins, so that rounding cannot tip a lattice's shell into another."""
    for value in d2:
        position = np.sqrt(value) / width
        low = int(position)
        pairs[low] += low + 1 - position
        pairs[low + 1] += position - low
