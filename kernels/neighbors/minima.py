"""Automatic cutoffs at the first minimum of g(r): of all particles, or of each pair of types.

With radii, a pair's distance is taken in units of its contact distance. No step depends on the number of
pairs, so that a cell and its supercell get the same cutoffs.
"""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.bits import size
from ..engine.jit import inline, kernel
from ..engine.runner import LONG_BLOCK, map_blocks
from ..engine.simd import LANES, load, part, root, store, store_chosen
from ..engine.tasks import Task, portion
from ..space.keys import MAX_PARTICLES, image_of, particle_of
from ..space.lengths import TIE
from ..space.nearest import nearest_distances
from ..space.pool import OK, Points, gather, squared_distances
from ..space.search import Batch, Search, buffers, row_of
from ..space.space import Space
from ..space.tree import STOP, Tree
from .cutoff import MAX_AROUND_LARGE, MAX_CANDIDATES

# g(r) is tabulated in units of the median nearest-neighbor distance.
_RANGE, _BIN, _SMOOTHING = 2.5, 0.01, 0.04
_PAIR_RANGE = 3.2  # two large particles may touch at twice the distance of their nearest neighbors
_SPREAD = round(4 * _SMOOTHING / _BIN)

# In units of the mean of g: the least height of a pair's first peak, and the least rise that ends a minimum.
_PEAK, _RISE = 0.3, 0.15


class PairMinima(NamedTuple):
    """By pair of types; 0 for types that never meet."""

    cutoffs: Array
    pairs: Array  # how many lie within the cutoff
    distant: list[int]  # types whose own first peak is one of second neighbors
    inferred: list[int]  # types whose contacts with each other make no peak, only a shoulder


class _Scales(NamedTuple):
    types: Array
    radii: Array  # a half without radii
    reach: Array  # of each particle's search; a pair is counted by the one that reaches farther
    widths: Array  # of a bin, by pair of types


def first_minimum(space: Space, radii: Array | None) -> Task[float]:
    """Of all particles. Dips that stay above the mean density, such as between the peaks of a mixture, do not count."""
    pairs, widths = yield from _count_pairs(space, np.zeros(space.count, np.int32), radii, _RANGE)
    if not pairs.any():
        return 0.0
    g, start = _smoothed(pairs[0, 0], space.dimensions), round(1 / _BIN)
    start += int(g[start : round(1.3 / _BIN)].argmax())
    dips = np.flatnonzero((g[start:-1] < 1) & (g[start:-1] <= g[start + 1 :] + TIE))
    return _middle_of_gap(g, start + int(dips[0] if len(dips) else g[start:].argmin())) * float(widths[0, 0])


def pair_minima(space: Space, types: Array, radii: Array | None) -> Task[PairMinima]:
    """`types` number the sorted particles' types from 0, with none left out.

    Where the contacts of a type B with itself make only a shoulder, B-B gets twice the cutoff of A-B less that of A-A.
    """
    pairs, widths = yield from _count_pairs(space, types, radii, _PAIR_RANGE)
    minima, peaks, curves = (
        PairMinima(np.zeros(widths.shape), np.zeros(widths.shape), [], []),
        np.zeros(widths.shape),
        {},
    )
    for pair in zip(*np.nonzero(pairs[:, :, : -_SPREAD - 2].any(axis=2)), strict=True):
        g = curves[pair] = _smoothed(pairs[pair], space.dimensions)
        peak, low = _first_peak_and_dip(g)
        minima.cutoffs[pair], peaks[pair] = _middle_of_gap(g, low) * widths[pair], peak * widths[pair]
        minima.pairs[pair] = pairs[pair][:low].sum() / (1 + (pair[0] == pair[1]))
    for b, a in enumerate(np.argmax(minima.pairs * (1 - np.eye(len(widths))), axis=1)):
        # For spheres that touch, the unlike peak lies midway between the like ones, and so does the cutoff.
        if a != b and peaks[b, b] >= peaks[a, a] * (1 - TIE) and 0 < 2.6 * peaks[a, b] < peaks[a, a] + peaks[b, b]:
            additive = 2 * minima.cutoffs[a, b] - minima.cutoffs[a, a]
            if peaks[a, a] and 0 < additive < peaks[b, b] and curves[b, b][int(additive / widths[b, b])] > _PEAK / 2:
                minima.cutoffs[b, b] = additive
                minima.inferred.append(b)
            else:
                minima.distant.append(b)
    return minima


def _first_peak_and_dip(g: Array) -> tuple[int, int]:
    """A pair's g(r) is noisy, and its first peak may be low, so a turn counts only once it is a clear one."""
    highest = np.maximum.accumulate(g)
    falls = np.flatnonzero((highest > _PEAK) & (g < np.minimum(highest - _RISE, 1.0)))
    if len(falls) == 0:
        return int(g.argmax()), len(g) - 1
    after = g[falls[0] :]
    rises = np.flatnonzero(after > np.minimum.accumulate(after) + _RISE)
    valley = after[: rises[0] if len(rises) else None]
    return int(g[: falls[0]].argmax()), int(falls[0] + np.flatnonzero(valley <= valley.min() + TIE)[0])


def _middle_of_gap(g: Array, low: int) -> float:
    high = low
    while high + 1 < len(g) and g[high + 1] <= g[low] + TIE:
        high += 1
    return 0.5 * (low + high)


def _smoothed(pairs: Array, dimensions: int) -> Array:
    """g(r) over its mean."""
    weights = np.exp(-0.5 * (np.arange(-_SPREAD, _SPREAD + 1) * _BIN / _SMOOTHING) ** 2)
    pairs = np.convolve(pairs, weights, mode="same")[: -_SPREAD - 2]
    shells = (np.arange(len(pairs)) + 0.5) ** (dimensions - 1)
    return pairs / shells / (pairs.sum() / shells.sum())


def _nearest_by_type(space: Space, types: Array, radii: Array | None) -> Task[Array]:
    """The median distance from each type to its nearest neighbor of any type; 0 for a particle that is alone."""
    distances = np.empty(space.count)

    def work(start: int, stop: int, search: Search) -> None:
        assert radii is not None
        keys, found = (column[:, 0] for column in search.nearest(start, stop, 1))
        distances[start:stop] = found / (radii[start:stop] + radii[keys & MAX_PARTICLES])

    if radii is None:
        distances = yield from nearest_distances(space)
    else:
        yield from map_blocks(space.count, work, lambda: Search(space))
    return np.nan_to_num([np.median(distances[types == kind]) for kind in range(types.max(initial=-1) + 1)])


def _count_pairs(space: Space, types: Array, radii: Array | None, extent: float) -> Task[tuple[Array, Array]]:
    """Histograms of the distances by pair of types, and the widths of their bins."""
    nearest = yield from portion(_nearest_by_type(space, types, radii), 0.0, 0.4)
    # A type that only stray particles have must not search the whole system.
    nearest = nearest.clip(max=20 * np.median(nearest[types])) if space.count else nearest
    widths, bins = _BIN * np.maximum.outer(nearest, nearest), round(extent / _BIN) + _SPREAD
    pairs = np.zeros((*widths.shape, bins + 2))
    if not nearest.any():
        return pairs, widths
    if radii is None and len(nearest) == 1:
        if (plain := (yield from portion(_count_all(space, bins, widths[0, 0]), 0.4, 1.0))) is not None:
            return 2 * plain[None, None], widths
    reach = bins * _BIN * (nearest[types] if radii is None else 2 * radii * nearest.max())
    scales = _Scales(types, np.full(space.count, 0.5) if radii is None else radii, reach, widths)
    limit = int(min(16 * MAX_CANDIDATES * min(reach.max() / reach.min(), 100.0) ** 3, MAX_AROUND_LARGE))

    def work(start: int, stop: int, search: Search) -> Array:
        counted = np.zeros_like(pairs)
        for batch in search.within(np.arange(start, stop), reach[start:stop], limit):
            _add_by_types(batch, scales, counted)
        return counted

    block = max(2048, pairs.size // 2)  # every block keeps its own histograms
    for counted in (yield from portion(map_blocks(space.count, work, lambda: Search(space), block), 0.4, 1.0)):
        pairs += counted
    return pairs + pairs.transpose(1, 0, 2), widths


def _count_all(space: Space, bins: int, width: float) -> Task[Array | None]:
    """The histogram without types and radii, which needs no lists of neighbors. None if they are too crowded."""

    def work(start: int, stop: int, scratch: None) -> Array | None:
        counted = np.zeros(bins + 2)
        with buffers.borrowed() as (_, _, pool):
            is_done = _add_all(space.tree, np.arange(start, stop), bins * width, width, pool, counted)
        return counted if is_done else None

    blocks = yield from map_blocks(space.count, work, block_size=LONG_BLOCK, smallest=LONG_BLOCK, kernels=_add_all)
    counted = [block for block in blocks if block is not None]
    return np.sum(counted, axis=0) if len(counted) == len(blocks) else None


@inline
def _add(pairs: Array, position: float, weight: float) -> None:
    """Share a pair between two bins, so that rounding cannot tip a lattice's shell into another."""
    if position < len(pairs) - 1:
        low = int(position)
        pairs[np.uint64(low)] += weight * (low + 1 - position)
        pairs[np.uint64(low + 1)] += weight * (position - low)


@kernel
def _add_all(tree: Tree, particles: Array, reach: float, width: float, pool: Points, pairs: Array) -> bool:
    """Count the pairs of a range of particles, each from its earlier end. False if the pool cannot hold them."""
    points, row = tree.points, 0
    while row < len(particles):
        end = min(row + tree.nodes[tree.leaf[particles[row]], STOP] - particles[row], len(particles))
        pooled, outcome = gather(tree, part(particles, row, end), reach, pool, particles[row])
        if outcome != OK:
            return False
        store(pool.x, pooled, np.inf)  # the lanes after the last point
        for j in range(pooled):  # of a particle's own images, half count as later than itself
            pool.keys[j] = 2 * particle_of(pool.keys[j]) + (image_of(pool.keys[j]) > 0)
        for i in part(particles, row, end):
            center, count = (points[0, i], points[1, i], points[2, i]), 0
            for j in range(0, pooled, LANES):
                d2 = squared_distances(pool, j, center)
                chosen = (d2 < reach * reach) & (load(pool.keys, j) > 2 * i)
                store_chosen(pool.d2, count, d2, chosen)
                count += size(chosen)
            for j in range(0, count, LANES):
                store(pool.d2, j, root(load(pool.d2, j)) * (1 / width))
            for j in range(count):
                _add(pairs, pool.d2[j], 1.0)
        row = end
    return True


@kernel
def _add_by_types(batch: Batch, scales: _Scales, pairs: Array) -> None:
    for row in range(len(batch.particles)):
        near, i = row_of(batch, row), batch.particles[row]
        for k in range(len(near.keys)):
            j = particle_of(near.keys[k])
            if scales.reach[i] >= scales.reach[j]:
                one, two = scales.types[i], scales.types[j]
                position = np.sqrt(near.d2[k]) / ((scales.radii[i] + scales.radii[j]) * scales.widths[one, two])
                _add(pairs[one, two], position, 0.5 if scales.reach[i] == scales.reach[j] else 1.0)
