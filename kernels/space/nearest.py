"""The distance from each particle to its nearest neighbor, on which the automatic lengths rest."""

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import kernel
from ..engine.runner import map_blocks
from ..engine.simd import LANES, load, part, smaller, smallest, splat, store, where
from ..engine.tasks import Task
from .pool import OK, Points, gather, squared_distances
from .search import Search, buffers
from .space import Space
from .stack import Stack, in_stack
from .tree import STOP, Tree

_FIRST_REACH = 1.2  # in local spacings; close-packed spheres touch at 1.12
_WIDENINGS = 4  # each doubles the reach


def nearest_distances(space: Space) -> Task[Array]:
    """By sorted particle; NaN for a particle that is alone. The array is the space's own `nearest`."""
    if not (yield from in_stack(_fill_in_stack, space, None)):
        yield from _fill_in(space)
    return space.nearest


def _fill_in_stack(stack: Stack, settings: None, items: list[None]) -> Task[list[bool]]:
    yield from _fill_in(stack)
    return [True] * len(items)


def _fill_in(space: Space | Stack) -> Task[None]:
    nearest = space.nearest

    def work(start: int, stop: int, search: Search) -> None:
        with buffers.borrowed() as (pool, _, _):
            _find_nearest(space.tree, np.arange(start, stop), space.node_spacings, pool, nearest)
        # The full search takes on stray particles and crowds, and refuses two particles on one spot.
        if len(rest := start + np.flatnonzero(~(nearest[start:stop] > search.same_spot))):
            search.nearest_to(rest, 1)

    yield from map_blocks(space.count, work, lambda: Search(space), 8192, 1024, kernels=_find_nearest)


@kernel
def _find_nearest(tree: Tree, particles: Array, spacings: Array, pool: Points, nearest: Array) -> None:
    """Fill in `nearest` for a range of particles, wherever that is quick."""
    points, row = tree.points, 0
    while row < len(particles):
        leaf = tree.leaf[particles[row]]
        end = min(row + tree.nodes[leaf, STOP] - particles[row], len(particles))
        radius = _FIRST_REACH * spacings[leaf]
        for _ in range(_WIDENINGS):
            pooled, outcome = gather(tree, part(particles, row, end), radius, pool, np.int64(0))
            store(pool.x, pooled, np.inf)  # the lanes after the last point
            while row < end and outcome == OK:
                i = particles[row]
                center, least = (points[0, i], points[1, i], points[2, i]), splat(np.inf)
                for j in range(0, pooled, LANES):
                    least = smaller(where(load(pool.keys, j) == i, np.inf, squared_distances(pool, j, center)), least)
                if not smallest(least) < radius * radius:
                    break
                nearest[i] = np.sqrt(smallest(least))
                row += 1
            if row == end:
                break
            radius *= 2
        row = end
