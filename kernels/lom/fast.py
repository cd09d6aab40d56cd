"""The fast search: bound the overlap on a grid of orientations, and climb from the promising ones."""

import numpy as np

from ..engine.arrays import Array, Record
from ..engine.bits import first
from ..engine.jit import helper, inline
from ..engine.simd import WIDE_LANES, larger, largest, load_wide, store
from .fit import HALF_SQUARE, MAX_SEEN, POINT, SITE, pair_up, rotate_to_fit
from .orientations import Template


@helper
def search_fast(fit: Record, template: Template, bounds: Array) -> None:
    _bound_overlaps(fit, template, bounds)
    fit.overlap, seen = -np.inf, 0
    for _ in range(template.starts):
        start, bound = _take_highest(bounds)
        # The grid point next to a better fit would have at least this overlap.
        needed = fit.overlap - template.slack * abs(fit.overlap)
        if bound <= needed:
            break
        turn = (template.grid[start, 0], template.grid[start, 1], template.grid[start, 2], template.grid[start, 3])
        while seen < MAX_SEEN and pair_up(fit, len(template.x), turn) > needed and _is_new(fit, len(template.x), seen):
            seen += 1
            turn = rotate_to_fit(fit, template)[1]


@inline
def _is_new(fit: Record, count: int, seen: int) -> bool:
    """Whether the pairing at hand has not been climbed from; its hash is noted either way."""
    digest = np.uint64(0)
    for i in range(count):
        digest = digest * np.uint64(1000003) + np.uint64(fit.site_of[i])
    fit.seen[seen], is_new = np.int64(digest), True
    for index in range(seen):
        is_new &= fit.seen[index] != np.int64(digest)
    return is_new


@inline
def _take_highest(bounds: Array) -> tuple[int, float]:
    most = load_wide(bounds, 0)
    for start in range(WIDE_LANES, len(bounds), WIDE_LANES):
        most = larger(most, load_wide(bounds, start))
    highest, place = largest(most), 0
    for start in range(0, len(bounds), WIDE_LANES):
        lanes = load_wide(bounds, start) == highest
        if lanes:
            place = start + first(lanes)
            break
    bounds[place] = -np.inf
    return place, highest


@helper
def _bound_overlaps(fit: Record, template: Template, bounds: Array) -> None:
    """At each grid point, give every point its best site, then charge each site the least regret of being chosen.

    That is a feasible solution of the assignment problem's dual, and so an upper bound.
    """
    count, single, gains, regrets = len(template.x), fit.single, fit.gains, fit.regrets
    halves = 0.0
    for i in range(count):
        for axis in range(3):
            single[POINT + axis, i] = fit.pattern[axis, i]
        single[SITE, i], single[SITE + 1, i], single[SITE + 2, i] = template.x[i], template.y[i], template.z[i]
        single[HALF_SQUARE, i] = 0.5 * template.squares[i]
        halves += 0.5 * template.squares[i]
    m, lanes = template.matrices, WIDE_LANES
    for start in range(0, len(bounds), lanes):
        at = 9 * start
        xx, xy, xz = load_wide(m, at), load_wide(m, at + lanes), load_wide(m, at + 2 * lanes)
        yx, yy, yz = load_wide(m, at + 3 * lanes), load_wide(m, at + 4 * lanes), load_wide(m, at + 5 * lanes)
        zx, zy, zz = load_wide(m, at + 6 * lanes), load_wide(m, at + 7 * lanes), load_wide(m, at + 8 * lanes)
        nothing = xx * 0.0 - np.inf
        bound = xx * 0.0 + halves
        for j in range(count):
            store(regrets, j * lanes, nothing)
        for i in range(count):
            px, py, pz = single[POINT, i], single[POINT + 1, i], single[POINT + 2, i]
            x, y, z = xx * px + yx * py + zx * pz, xy * px + yy * py + zy * pz, xz * px + yz * py + zz * pz
            best = nothing
            for j in range(count):
                gain = x * single[SITE, j] - single[HALF_SQUARE, j] + y * single[SITE + 1, j] + z * single[SITE + 2, j]
                store(gains, j * lanes, gain)
                best = larger(best, gain)
            for j in range(count):
                store(regrets, j * lanes, larger(load_wide(regrets, j * lanes), load_wide(gains, j * lanes) - best))
            bound += best
        for j in range(count):
            bound += load_wide(regrets, j * lanes)
        store(bounds, start, bound)
