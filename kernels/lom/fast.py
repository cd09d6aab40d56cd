"""The fast search: bound the overlap on a grid of orientations, and climb from the promising ones."""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array, Record
from ..engine.bits import each, first
from ..engine.jit import helper, inline
from ..engine.simd import SHORT_LANES, WIDE_LANES, aligned, larger, largest, load_wide
from .bounds import Bidding, fill_gains, first_price, hold_auction, load_points, new_bidding, store_bounds
from .fit import MAX_SEEN, POINT, SITE, pair_up, rotate_to_fit
from .orientations import Template

# A climb is given up once it trails the best fit by this share of the template's `slack`.
# That misses the best fit for a few particles in a million.
_FAR_BEHIND = 0.3
_SMALL_SHELL = 16  # sites; larger shells give up no climb, since they would miss many more fits


class Starts(NamedTuple):
    """One thread's scratch space: the grid points that may still lead to a better fit."""

    bidding: Bidding
    bounds: Array
    places: Array  # in the grid
    matrices: Array  # laid out like the grid's
    prices: Array  # by block, site and lane


def new_starts(template: Template) -> Starts:
    size = len(template.grid)
    matrices, prices = (aligned(rows * size, np.int16) for rows in (9, len(template.x)))
    return Starts(new_bidding(template), aligned(size, np.float32), np.zeros(size, np.int64), matrices, prices)


@helper
def search_fast(fit: Record, template: Template, starts: Starts) -> None:
    """Climb from the highest rough bound. Then tighten the bounds that are still high enough, and climb from those."""
    count, bidding, bounds = len(template.x), starts.bidding, starts.bounds
    load_points(bidding, fit, template)
    for block in range(len(bounds) // SHORT_LANES):
        fill_gains(bidding, template.matrices, block)
        store_bounds(bidding, bounds, block)
    for i in range(count):
        for axis in range(3):
            fit.single[POINT + axis, i] = fit.pattern[axis, i]
        fit.single[SITE, i], fit.single[SITE + 1, i], fit.single[SITE + 2, i] = (
            template.x[i],
            template.y[i],
            template.z[i],
        )
        fit.first_price[i] = first_price(bidding, i) * bidding.scale[0]
    fit.overlap = -np.inf
    seen = _climb(fit, template, _take_highest(bounds, len(bounds))[0], 0)
    kept = _keep_promising(template, starts, _needed(fit, template))
    for _ in range(min(template.starts, kept)):
        start, bound = _take_highest(bounds, kept)
        if bound <= _needed(fit, template):
            break
        lane = start % SHORT_LANES
        for j in range(count):
            price = starts.prices[np.uint64((start - lane) * count + j * SHORT_LANES + lane)]
            fit.first_price[j] = (first_price(bidding, j) + price) * bidding.scale[0]
        seen = _climb(fit, template, starts.places[start], seen)


@inline
def _needed(fit: Record, template: Template) -> float:
    """The overlap that the grid point next to a better fit would have at least."""
    return fit.overlap - template.slack * abs(fit.overlap)


@helper
def _keep_promising(template: Template, starts: Starts, needed: float) -> int:
    """Move to the front the grid points whose bound is above `needed`, tighten their bounds, and count them."""
    kept = 0
    for begin in range(0, len(starts.bounds), WIDE_LANES):
        for lane in each(load_wide(starts.bounds, begin) > needed):
            starts.places[np.uint64(kept)] = begin + lane
            kept += 1
    for start in range(kept):
        place = starts.places[start]
        source, target = 9 * place - 8 * (place % SHORT_LANES), 9 * start - 8 * (start % SHORT_LANES)
        for entry in range(0, 9 * SHORT_LANES, SHORT_LANES):
            starts.matrices[np.uint64(target + entry)] = template.matrices[np.uint64(source + entry)]
    blocks = -(-kept // SHORT_LANES)
    for block in range(blocks):
        fill_gains(starts.bidding, starts.matrices, block)
        hold_auction(starts.bidding, starts.prices, block)
        store_bounds(starts.bidding, starts.bounds, block)
    for start in range(kept, blocks * SHORT_LANES):
        starts.bounds[np.uint64(start)] = -np.inf
    return kept


@helper
def _climb(fit: Record, template: Template, place: int, seen: int) -> int:
    """Pair and rotate in turn from a grid point, until a pairing is known or far behind the best.

    Returns how many pairings are known.
    """
    count, grid = len(template.x), template.grid
    turn = (grid[place, 0], grid[place, 1], grid[place, 2], grid[place, 3])
    while seen < MAX_SEEN:
        pair_up(fit, count, turn)
        if not _is_new(fit, count, seen):
            break
        seen += 1
        overlap, turn = rotate_to_fit(fit, template)
        if count <= _SMALL_SHELL and overlap < fit.overlap - _FAR_BEHIND * template.slack * abs(fit.overlap):
            break
    return seen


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


@helper
def _take_highest(bounds: Array, count: int) -> tuple[int, float]:
    """The place and value of the highest of the first `count` bounds, which is then struck out."""
    most = load_wide(bounds, 0)
    for start in range(WIDE_LANES, count, WIDE_LANES):
        most = larger(most, load_wide(bounds, start))
    highest, place = largest(most), 0
    for start in range(0, count, WIDE_LANES):
        lanes = load_wide(bounds, start) == highest
        if lanes:
            place = start + first(lanes)
            break
    bounds[place] = -np.inf
    return place, highest
