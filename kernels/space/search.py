"""The spatial search: all particles and periodic images within a radius, nearest first."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array, Triple
from ..engine.bits import each, size, with_last_byte
from ..engine.jit import helper, inline, kernel
from ..engine.runner import map_blocks
from ..engine.simd import LANES, load, part, store
from ..engine.tasks import Task
from ..engine.threads import Spare
from .keys import MAX_IMAGE, NO_NEIGHBOR, particle_of
from .lengths import TIE
from .pool import OK, POOL_FULL, Points, empty_points, gather, squared_distances
from .space import Space
from .stack import Stack
from .tree import Tree

_WIDENING = 1.25
_RANK_SORT_LIMIT = 256
_USUAL = 3 * LANES  # so many neighbors are ranked without a loop, whose end is hard to foresee
_NO_LIMIT = 2**62

# Why the search kernel stopped early, besides the outcomes of `gather`.
_BATCH_FULL, _COINCIDENT, _CROWDED = range(3, 6)


class Batch(NamedTuple):
    """Row r lists what lies within `radii[r]` of `particles[r]`, at `starts[r]:starts[r + 1]` of `found`."""

    particles: Array
    radii: Array
    starts: Array
    found: Points


class CrowdedError(ValueError):
    """More particles lie within the search radius than the caller allows."""

    def __init__(self, particle: int) -> None:
        super().__init__(particle)
        self.particle = particle


def _new_buffers(pooled: int = 2048, found: int = 3 << 16) -> tuple[Points, Points, Points]:
    return empty_points(pooled), empty_points(pooled), empty_points(found)


buffers = Spare(_new_buffers)  # two for a pool, and a large one


class Search:
    """One thread's searches. A batch is valid until the next one is asked for."""

    def __init__(self, space: Space | Stack) -> None:
        self.space = space
        self._enlarged: tuple[Points, Points, Points] | None = None  # in place of the usual buffers
        self.same_spot = 1e-14 * float(space.periods.max(initial=0.0)) + 1e-13 * space.spacing

    def within(self, particles: Array, radii: Array, limit: int = _NO_LIMIT) -> Iterator[Batch]:
        """Search around sorted particles. More than `limit` results for one is a `CrowdedError`."""
        space = self.space
        with buffers.borrowed() as usual:
            while len(particles):
                pool, near, found = self._enlarged or usual
                batch = Batch(particles, radii, np.empty(len(particles) + 1, np.int64), found)
                done, stop, other = _search(space.tree, batch, pool, near, limit, self.same_spot, space.nearest)
                if stop == POOL_FULL:
                    self._enlarged = _new_buffers(2 * len(pool.keys), len(found.keys))
                elif stop == _BATCH_FULL and done == 0:
                    self._enlarged = _new_buffers(len(pool.keys), 2 * len(found.keys))
                elif stop not in (OK, _BATCH_FULL):
                    raise self._error(stop, particles[done], other)
                if done:
                    yield Batch(particles[:done], radii[:done], batch.starts[: done + 1], found)
                particles, radii = particles[done:], radii[done:]

    def fixed(self, start: int, stop: int, radius: float | Array, limit: int = _NO_LIMIT) -> Iterator[Batch]:
        """Search around a range of particles, with one radius for all, or with one for each sorted particle."""
        radii = radius[start:stop] if isinstance(radius, np.ndarray) else np.full(stop - start, float(radius))
        return self.within(np.arange(start, stop), radii, limit)

    def widening(self, start: int, stop: int, expected: float, settle: Callable[[Batch], Array]) -> None:
        """Search ever wider around each particle until `settle` marks its row as done.

        The first radius holds about `expected` particles. A radius is infinite once it has
        found all of an open system, and `settle` must accept such a row.
        """
        self._widen(np.arange(start, stop), expected, settle)

    def _widen(self, particles: Array, expected: float, settle: Callable[[Batch], Array]) -> None:
        space = self.space
        spacings = space.node_spacings.take(space.tree.leaf.take(particles))
        reach = (expected / np.pi) ** 0.5 if space.dimensions == 2 else (0.75 * expected / np.pi) ** (1 / 3)
        radii = reach * spacings
        while len(particles):
            if len(space.periods) == 0:
                radii[radii > space.extent] = np.inf
            again = ~np.concatenate([settle(batch) for batch in self.within(particles, radii)])
            particles, radii = particles[again], radii[again] * _WIDENING

    def nearest(self, start: int, stop: int, count: int) -> tuple[Array, Array]:
        """The keys and distances of the `count` nearest neighbors; NO_NEIGHBOR and NaN where there are too few."""
        return self.nearest_to(np.arange(start, stop), count)

    def nearest_to(self, particles: Array, count: int) -> tuple[Array, Array]:
        """The same for any sorted particles, in rising order."""
        particles = np.ascontiguousarray(particles, np.int64)  # else the kernels would be compiled again
        keys, distances = np.full((len(particles), count), NO_NEIGHBOR), np.full((len(particles), count), np.nan)

        def settle(batch: Batch) -> Array:
            done = np.empty(len(batch.particles), dtype=bool)
            _take_nearest(batch, np.searchsorted(particles, batch.particles), keys, distances, done)
            return done

        self._widen(particles, 1.3 * count + 4, settle)
        return keys, distances

    def _error(self, stop: int, particle: int, other: int) -> ValueError:
        if stop == _CROWDED:
            return CrowdedError(self.space.label(particle))
        if stop == _COINCIDENT:
            one, two = sorted((self.space.label(particle), self.space.label(other)))
            return ValueError(
                f"Particles {one} and {two} (by index) are on the same spot, or periodic images of each other. "
                "Delete one of the duplicates."
            )
        return thin_cell_error()


def thin_cell_error() -> ValueError:
    return ValueError(
        f"The neighbor search would span more than {MAX_IMAGE} periodic images of the cell. "
        "Shorten the cutoff, check the cell, or turn off periodic boundaries in its thin direction."
    )


def require_distinct(space: Space) -> Task[None]:
    """Raise the search's error for particles on one spot, where a method needs no search."""
    radius = 1e-6 * space.spacing
    yield from map_blocks(
        space.count, lambda start, stop, search: len(list(search.fixed(start, stop, radius))), lambda: Search(space)
    )


@inline
def row_of(batch: Batch, row: int) -> Points:
    start, stop, found = batch.starts[row], batch.starts[row + 1], batch.found
    x, y, z = part(found.x, start, stop), part(found.y, start, stop), part(found.z, start, stop)
    return Points(part(found.keys, start, stop), x, y, z, part(found.d2, start, stop))


@kernel
def _take_nearest(batch: Batch, targets: Array, keys: Array, distances: Array, done: Array) -> None:
    for row in range(len(batch.particles)):
        near, target = row_of(batch, row), targets[row]
        done[row] = len(near.keys) >= keys.shape[1] or batch.radii[row] == np.inf
        order_ties(near, keys.shape[1])
        for k in range(min(len(near.keys), keys.shape[1])):
            keys[target, k], distances[target, k] = near.keys[k], np.sqrt(near.d2[k])


@helper
def order_ties(near: Points, count: int) -> None:
    """Among the first `count`, order equal distances along a fixed direction, so that particle order has no say."""
    for k in range(min(count, len(near.keys))):
        other = k + 1
        while other < len(near.keys) and near.d2[other] <= near.d2[k] * (1 + TIE):
            if lean(near.x[other] - near.x[k], near.y[other] - near.y[k], near.z[other] - near.z[k]) < 0:
                near.keys[k], near.keys[other] = near.keys[other], near.keys[k]
                for column in (near.x, near.y, near.z):
                    column[k], column[other] = column[other], column[k]
            other += 1


@inline
def lean(x: float, y: float, z: float) -> float:
    """The component along a direction that no lattice is likely to be square to."""
    return 0.812347 * x + 0.507139 * y + 0.287911 * z


@kernel
def _search(
    tree: Tree, batch: Batch, pool: Points, near: Points, limit: int, same_spot: float, nearest: Array
) -> tuple[int, int, int]:
    """Fill the batch, and `nearest`. Returns the rows done, why it stopped, and the other particle of a coincidence."""
    particles, starts, points = batch.particles, batch.starts, tree.points
    starts[0] = 0
    row = 0
    while row < len(particles):
        # The particles of one leaf share one walk through the tree.
        end, radius = row + 1, batch.radii[row]
        while end < len(particles) and tree.leaf[particles[end]] == tree.leaf[particles[row]]:
            radius = max(radius, batch.radii[end])
            end += 1
        pooled, stop = gather(tree, particles[row:end], radius, pool, np.int64(0))
        while row < end:
            particle, start = particles[row], starts[row]
            center = (points[0, particle], points[1, particle], points[2, particle])
            count = _select(particle, center, batch.radii[row], pool, pooled, near)
            if stop != OK:  # what has been gathered may already show that a larger pool is of no use
                return row, _CROWDED if count > limit else stop, 0
            if start + count > len(batch.found.keys):
                return row, _BATCH_FULL, 0
            _copy_sorted(center, pool, near, count, batch.found, start)
            if count and batch.found.d2[start] <= same_spot * same_spot:
                return row, _COINCIDENT, particle_of(batch.found.keys[start])
            if count > limit:
                return row, _CROWDED, 0
            if count:
                nearest[particle] = np.sqrt(batch.found.d2[start])
            row += 1
            starts[row] = start + count
    return row, OK, 0


@inline
def _select(particle: int, center: Triple, radius: float, pool: Points, pooled: int, near: Points) -> int:
    """Put into `near.keys` the places in the pool of the particle's neighbors, and count them."""
    count = 0
    for word in range(0, pooled, 64):
        inside = 0
        for j in range(word, min(word + 64, pooled), LANES):
            d2 = squared_distances(pool, j, center)
            store(pool.d2, j, d2)
            inside |= (d2 < radius * radius) << (j - word)
        for place in each(inside if pooled - word >= 64 else inside & ~(-1 << (pooled - word))):
            near.keys[np.uint64(count)] = word + place
            count += pool.keys[np.uint64(word + place)] != particle
    return count


@inline
def _copy_sorted(center: Triple, pool: Points, near: Points, count: int, found: Points, start: int) -> None:
    places, codes = part(near.keys, 0, count), near.d2
    by_rank = count <= _RANK_SORT_LIMIT
    if by_rank:
        # The last bits make equal distances differ, so that no two get the same rank.
        for k in range(count):
            codes[k] = with_last_byte(pool.d2[np.uint64(places[k])], k)
        for k in range(count, count + _USUAL, LANES):
            store(codes, k, np.inf)
    else:
        shell_sort(places, pool.d2)
    low, middle, high = load(codes, 0), load(codes, LANES), load(codes, 2 * LANES)
    for k in range(count):
        code = codes[k]
        rank = size(low < code) + size(middle < code) + size(high < code) if by_rank else k
        for other in range(_USUAL, count if by_rank else 0, LANES):
            rank += size(load(codes, other) < code)
        j, target = np.uint64(places[k]), np.uint64(start + rank)
        found.keys[target], found.d2[target] = pool.keys[j], pool.d2[j]
        found.x[target], found.y[target] = pool.x[j] - center[0], pool.y[j] - center[1]
        found.z[target] = pool.z[j] - center[2]


@helper
def shell_sort(places: Array, values: Array) -> None:
    """Order `places` by `values[places]`, in place."""
    gap = len(places)
    while gap > 1:
        gap = max(1, 5 * gap // 11) | 1
        for k in range(gap, len(places)):
            place, slot = places[k], k
            while slot >= gap and values[places[slot - gap]] > values[place]:
                places[slot] = places[slot - gap]
                slot -= gap
            places[slot] = place
