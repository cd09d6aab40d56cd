"""Matches the bond angles of each particle against the coordination geometries."""

import functools

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..engine.arrays import Array, Record
from ..engine.bits import size
from ..engine.jit import helper, inline, kernel
from ..engine.simd import LANES, Vector, lanes_below, larger, load, root, smaller, splat, store, total, where
from ..space.keys import displacement
from ..space.lengths import TIE
from .geometries import BIN_EDGES, GEOMETRY_NAMES, POLYGONS, SOLIDS

NO_FIT = -1.0

_MOST_BONDS = 14  # of any geometry
_MOST_ANGLES = 10  # of any variant
_LONGEST_COUNTED = 256
_CLOSE, _FIRST_SHELL = 1.2, 1.36

# arccos(x) / sqrt(1 - x) is smooth on [0, 1]. Highest power first.
_ARCCOS_SERIES = tuple(
    Chebyshev.interpolate(lambda x: np.degrees(np.arccos(x)) / np.sqrt(1 - x), 14, [0, 1])
    .convert(kind=Polynomial, domain=[-1, 1])
    .coef[::-1]
    .tolist()
)

_VARIANT = np.dtype(
    [
        *((name, np.int64) for name in ("type", "k", "m", "unless", "fewest", "uncapped", "angle_count")),
        *((name, np.float64) for name in ("factor", "fewest_reach", "reach")),
        ("angles", np.float64, _MOST_ANGLES),
    ]
)
SHELL = np.dtype(
    [
        ("count", np.int64),
        ("unit", np.float64),  # the mean of the two shortest lengths
        ("lengths", np.float64, _LONGEST_COUNTED),
        ("directions", np.float64, (_MOST_BONDS, 3)),
        ("angles", np.float64, _MOST_BONDS * (_MOST_BONDS - 1) // 2 + LANES),  # those of the shortest bonds first
    ]
)
MATCH = np.dtype([("type", np.int32), ("k", np.int32), ("m", np.float64), ("error", np.float64)])


@functools.cache
def variant_table(flat: bool) -> Array:
    def number(name: str) -> int:
        return GEOMETRY_NAMES.index(name) + 1 if name else 0

    rows = [
        (
            *(number(g.name), g.k, g.m, sum(1 << number(name) for name in g.unless), g.fewest[0], number(g.uncapped)),
            *(len(angles), factor, g.fewest[1], g.reach, np.pad(angles, (0, _MOST_ANGLES - len(angles)))),
        )
        for g in (POLYGONS if flat else SOLIDS)
        for factor, angles in g.variants.items()
    ]
    return np.array(rows, _VARIANT)


@kernel
def match_block(
    points: Array,
    lattice: Array,
    first: int,
    counts: Array,
    keys: Array,
    variants: Array,
    rmse_cutoff: float,
    use_bins: bool,
    shells: Array,
    matches: Array,
) -> None:
    """`keys` holds the neighbors of the particles from `first` on, each particle's nearest first."""
    shell, start = shells[0], 0
    for row in range(len(counts)):
        match = matches[first + row]
        match.type, match.k, match.m, match.error = 0, counts[row], 0.0, NO_FIT
        if counts[row] >= 2:
            _measure(shell, points, lattice, first + row, keys[start : start + counts[row]])
            _match(shell, variants, rmse_cutoff, match)
            if match.type == 0:
                _estimate(shell, use_bins, match)
        start += counts[row]


@helper
def _measure(shell: Record, points: Array, lattice: Array, particle: int, keys: Array) -> None:
    shell.count = min(len(keys), _LONGEST_COUNTED)
    directions, pair = shell.directions, 0
    for a in range(shell.count):
        x, y, z = displacement(points, lattice, particle, keys[a])
        length = shell.lengths[a] = np.sqrt(x * x + y * y + z * z)
        if a < _MOST_BONDS:
            x, y, z = x / length, y / length, z / length
            directions[a, 0], directions[a, 1], directions[a, 2] = x, y, z
            for b in range(a):
                shell.angles[np.uint64(pair + b)] = x * directions[b, 0] + y * directions[b, 1] + z * directions[b, 2]
            pair += a
    for start in range(0, pair, LANES):
        store(shell.angles, start, _degrees(load(shell.angles, start)))
    shell.unit = 0.5 * (shell.lengths[0] + shell.lengths[1]) * (1 + TIE)


@inline
def _degrees(cosines: Vector) -> Vector:
    """The arccosine, to 1e-10 degrees, for a tenth of the cost of the library's."""
    x, series = smaller(larger(cosines, 0.0 - cosines), 1.0), splat(0.0)
    for coefficient in _ARCCOS_SERIES:
        series = series * x + coefficient
    angles = root(1.0 - x) * series
    return where(cosines < 0.0, 180.0 - angles, angles)


@inline
def _n(shell: Record, f: float) -> int:
    """The number of bonds no longer than f times the unit."""
    count = 0
    for a in range(0, shell.count, LANES):
        count += size((load(shell.lengths, a) <= f * shell.unit) & lanes_below(shell.count - a))
    return count


@helper
def _match(shell: Record, variants: Array, rmse_cutoff: float, match: Record) -> None:
    close, admissible, least, best, vetoes = _n(shell, _CLOSE), 0, np.inf, -1, 0
    for index in range(len(variants)):
        vetoes |= variants[index].unless
    for index in range(len(variants)):
        variant = variants[index]
        if close > variant.k or admissible & variant.unless:
            continue
        if variant.fewest and _n(shell, variant.fewest_reach) < variant.fewest:
            continue
        k = min(variant.k, shell.count)
        error = _error(shell, variant, k * (k - 1) // 2)
        matters = error < least or (vetoes & ~admissible) >> variant.type & 1
        if matters and _is_admissible(shell, variant, k * (k - 1) // 2):
            admissible |= 1 << variant.type
            least, best = (error, index) if error < least else (least, best)
    if best >= 0:
        match.error = least
    if least < rmse_cutoff:
        winner = variants[best]
        within = _n(shell, winner.reach) if winner.reach < np.inf else winner.k
        match.type, match.k, match.m = winner.type, min(winner.k, within), winner.m
        if winner.uncapped and within < winner.k:
            match.type, match.k = winner.uncapped, winner.k - 1


@inline
def _error(shell: Record, variant: Record, pairs: int) -> float:
    """The corrected root mean square of each observed angle's distance to the nearest of the variant."""
    squares = splat(0.0)
    for pair in range(0, pairs, LANES):
        observed, least = load(shell.angles, pair), splat(np.inf)
        for index in range(variant.angle_count):
            least = smaller((observed - variant.angles[index]) * (observed - variant.angles[index]), least)
        squares += where(lanes_below(pairs - pair), least, 0.0)
    return variant.factor * np.sqrt(total(squares) / pairs)


@inline
def _is_admissible(shell: Record, variant: Record, pairs: int) -> bool:
    """Whether each angle of the variant is the nearest one to an observed angle."""
    low = -1.0
    for index in range(variant.angle_count):
        is_last = index + 1 == variant.angle_count
        high, hits = 181.0 if is_last else 0.5 * (variant.angles[index] + variant.angles[index + 1]), 0
        for pair in range(0, pairs, LANES):
            observed = load(shell.angles, pair)
            hits |= (observed > low) & (observed <= high) & lanes_below(pairs - pair)
            if hits:
                break
        if not hits:
            return False
        low = high
    return True


@helper
def _estimate(shell: Record, use_bins: bool, match: Record) -> None:
    if use_bins:
        match.k, occupied = _n(shell, _FIRST_SHELL), 0
        for pair in range(min(match.k, 12) * (min(match.k, 12) - 1) // 2):
            place = 0
            for edge in BIN_EDGES:
                place += shell.angles[pair] >= edge
            occupied |= 1 << place
        match.m = size(occupied)
    else:
        match.k = min(12, _n(shell, _CLOSE))
        estimate = 7.334483343628186 - 11.407186472007339 * np.exp(-match.k / 3.4)
        match.m = max(estimate, 1.0) if match.k >= 2 else 0.0
