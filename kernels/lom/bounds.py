"""Upper bounds on a pattern's overlap at many orientations at once.

Give each site any price. What each point gains from its best site after paying, plus all prices, is then at least
the overlap of any pairing (the assignment problem's dual). Bounds only choose where to climb from, so they are
worked out in 16-bit integers, for a vector of orientations at a time.
"""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array, Record
from ..engine.jit import helper, inline
from ..engine.simd import (
    SHORT_LANES,
    Vector,
    aligned,
    as_single,
    high_product,
    larger,
    load_short,
    smaller,
    store,
    where,
)
from .orientations import FULL_SCALE, Template

_MOST_GAIN = 5400  # six times this must fit in 16 bits
_ROUNDING = 5  # the most by which a gain may be too low
_LOWEST = -FULL_SCALE


class Bidding(NamedTuple):
    """One thread's scratch space. But for `scale`, an entry is a vector over the orientations."""

    sites: Array  # for each site: x, y, z and its first price
    points: Array  # for each point: x, y and z
    gains: Array  # by point and site, less the first price
    best: Array  # by point
    second: Array
    scale: Array  # two numbers: the overlap that one step of a gain stands for, and what every bound starts from


def new_bidding(template: Template) -> Bidding:
    count = len(template.x)
    sites, points, gains, best, second = (aligned(rows * count * SHORT_LANES, np.int16) for rows in (4, 3, count, 1, 1))
    columns = np.column_stack([template.x, template.y, template.z]) * (4 * _MOST_GAIN / template.radius)
    sites.reshape(count, 4, SHORT_LANES)[:, :3] = np.rint(columns)[..., None]
    return Bidding(sites, points, gains, best, second, np.zeros(2))


@helper
def load_points(bidding: Bidding, fit: Record, template: Template) -> None:
    """Scale the pattern to 16 bits. The first prices make each point choose its nearest site."""
    count, pattern, longest, least = len(template.x), fit.pattern, 1e-30, np.inf
    for i in range(count):
        longest = max(longest, pattern[0, i] ** 2 + pattern[1, i] ** 2 + pattern[2, i] ** 2)
        least = min(least, template.squares[i])
    longest, prices = np.sqrt(longest), 0
    step = longest * template.radius / _MOST_GAIN
    for i in range(count):
        for axis in range(3):
            _put(bidding.points, 3 * i + axis, _filled(bidding, np.rint(pattern[axis, i] * (FULL_SCALE / longest))))
        price = int(min((template.squares[i] - least) * (0.5 / step), _MOST_GAIN))
        _put(bidding.sites, 4 * i + 3, _filled(bidding, price))
        prices += price
    bidding.scale[0], bidding.scale[1] = step, prices + _ROUNDING * count


@inline
def first_price(bidding: Bidding, site: int) -> int:
    return bidding.sites[np.uint64((4 * site + 3) * SHORT_LANES)]


@inline
def _at(vectors: Array, index: int) -> Vector:
    return load_short(vectors, index * SHORT_LANES)


@inline
def _put(vectors: Array, index: int, value: Vector) -> None:
    store(vectors, index * SHORT_LANES, value)


@inline
def _filled(bidding: Bidding, value: float) -> Vector:
    return _at(bidding.best, 0) * 0 + value


@inline
def _count(bidding: Bidding) -> int:
    return len(bidding.best) // SHORT_LANES


@inline
def _triple(vectors: Array, index: int) -> Vector:
    return _at(vectors, index), _at(vectors, index + 1), _at(vectors, index + 2)


@inline
def _dot(one: Vector, other: Vector) -> Vector:
    return high_product(one[0], other[0]) + high_product(one[1], other[1]) + high_product(one[2], other[2])


@inline
def _turned(bidding: Bidding, matrices: Array, block: int, i: int) -> Vector:
    """A point at each orientation of a block. The 1 makes up for rounding down."""
    point = _triple(bidding.points, 3 * i)
    x, y, z = _triple(matrices, 9 * block), _triple(matrices, 9 * block + 3), _triple(matrices, 9 * block + 6)
    return _dot(x, point) + 1, _dot(y, point) + 1, _dot(z, point) + 1


@helper
def fill_gains(bidding: Bidding, matrices: Array, block: int) -> None:
    """Each point's gain from each site, and its best one, at the orientations of a block.

    Points go in twos, which halves the loads. An odd one out is done twice.
    """
    sites, gains, count = bidding.sites, bidding.gains, _count(bidding)
    for i in range(0, count, 2):
        k = min(i + 1, count - 1)
        one, other = _turned(bidding, matrices, block, i), _turned(bidding, matrices, block, k)
        best = other_best = _filled(bidding, _LOWEST)
        for j in range(count):
            site, price = _triple(sites, 4 * j), _at(sites, 4 * j + 3)
            gain, other_gain = _dot(site, one) - price, _dot(site, other) - price
            _put(gains, i * count + j, gain)
            _put(gains, k * count + j, other_gain)
            best, other_best = larger(best, gain), larger(other_best, other_gain)
        _put(bidding.best, i, best)
        _put(bidding.best, k, other_best)


@helper
def hold_auction(bidding: Bidding, prices: Array, block: int) -> None:
    """Price each site halfway between its two highest bids, and let each point choose again.

    A point bids what it would lose by taking another site. After this one round, a bound is nearly exact.
    """
    gains, count = bidding.gains, _count(bidding)
    nothing = _filled(bidding, _LOWEST)
    for i in range(count):
        best = second = nothing
        for j in range(count):
            best, second = _top_two(best, second, _at(gains, i * count + j))
        _put(bidding.second, i, second)
    for j in range(count):
        best = second = nothing
        for i in range(count):
            gain, favorite = _at(gains, i * count + j), _at(bidding.best, i)
            best, second = _top_two(best, second, gain - where(gain == favorite, _at(bidding.second, i), favorite))
        _put(prices, block * count + j, high_product(best + second, FULL_SCALE))
    for i in range(count):
        best = nothing
        for j in range(count):
            best = larger(best, _at(gains, i * count + j) - _at(prices, block * count + j))
        _put(bidding.best, i, best)


@inline
def _top_two(best: Vector, second: Vector, value: Vector) -> tuple[Vector, Vector]:
    return larger(best, value), larger(second, smaller(best, value))


@helper
def store_bounds(bidding: Bidding, bounds: Array, block: int) -> None:
    """Add up the points' best gains, and for each site the lowest price at which no point would rather have it."""
    gains, count = bidding.gains, _count(bidding)
    nothing = _filled(bidding, _LOWEST)
    total = as_single(nothing * 0) + bidding.scale[1]
    for j in range(0, count, 2):
        k, price, other_price = min(j + 1, count - 1), nothing, nothing
        for i in range(count):
            best = _at(bidding.best, i)
            price = larger(price, _at(gains, i * count + j) - best)
            other_price = larger(other_price, _at(gains, i * count + k) - best)
        total += as_single(price + _at(bidding.best, j))
        if k != j:
            total += as_single(other_price + _at(bidding.best, k))
    store(bounds, block * SHORT_LANES, total * bidding.scale[0])
