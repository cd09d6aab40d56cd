"""Scores each particle's pattern against a reference that is a single shell."""

from typing import Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import helper, kernel
from ..engine.simd import aligned
from ..space.keys import NO_NEIGHBOR, displacement, image_of, particle_of
from .exact import search_exact
from .fast import Starts, new_starts, search_fast
from .fit import FIT, store_least_turn
from .orientations import Template
from .sharing import Matcher


class Patterns(NamedTuple):
    """Where one reference finds its patterns."""

    points: Array
    lattice: Array
    nearest: Array  # (N, K) keys, nearest first
    skip: int
    ice: bool
    spacings: Array  # each particle's d, or one for all
    nearest_count: int  # of the neighbors that d is measured by


def shell_matcher(
    patterns: Patterns, template: Template, sigma: float, exact: bool, best: Array, turns: Array
) -> tuple[Array, Matcher]:
    """S by sorted particle, and the matcher that fills it in. Where S beats `best`, that and `turns` are updated."""
    values, count, has_spacing = np.zeros(len(best)), len(template.x), patterns.spacings.any()

    def match(start: int, stop: int, scratch: tuple[Array, Starts], *shared: Any) -> None:
        if has_spacing:
            _match_block(patterns, template, start, stop, sigma, exact, *scratch, values, best, turns, *shared)

    def make_scratch() -> tuple[Array, Starts]:
        return aligned(1, FIT), new_starts(template)

    kind = count, patterns.skip, patterns.ice, patterns.nearest_count
    # One exact search can take hours.
    return values, Matcher(match, make_scratch, (4, count), kind, None if exact else _match_block)


@kernel
def _match_block(
    patterns: Patterns,
    template: Template,
    start: int,
    stop: int,
    sigma: float,
    exact: bool,
    fits: Array,
    starts: Starts,
    values: Array,
    best: Array,
    turns: Array,
    loaded: Array,
    are_loaded: bool,
    canceled: Array,
) -> None:
    """Each of the `loaded` patterns has rows for x, y and z, and a fourth that starts with their sum of squares."""
    fit, count = fits[0], len(template.x)
    width, site_squares = 2 * sigma * sigma * count, 0.0
    for square in template.squares:
        site_squares += square
    for particle in range(start, stop):
        pattern = loaded[particle - start]
        if not are_loaded:
            pattern[3, 0] = _center(pattern, count) if _load_pattern(pattern, patterns, particle, count) else np.nan
        squares = pattern[3, 0]
        if canceled[0] or not (np.sqrt(squares) - np.sqrt(site_squares)) ** 2 < min(750 * width, 1e20):
            continue  # it has too few neighbors, or its size alone makes S underflow
        for axis in range(3):
            for i in range(count):
                fit.pattern[axis, i] = pattern[axis, i]
        search_fast(fit, template, starts)
        if exact:
            search_exact(fit, template, canceled)
        values[particle] = np.exp(-max(squares + site_squares - 2 * fit.overlap, 0.0) / width)
        if len(turns) and values[particle] > best[particle]:
            best[particle] = values[particle]
            store_least_turn(fit.turn, template.turns, turns[particle])


@helper
def _load_pattern(pattern: Array, patterns: Patterns, particle: int, count: int) -> bool:
    """False if the particle has too few neighbors."""
    nearest = patterns.nearest
    if nearest[particle, 3 if patterns.ice else patterns.skip + count - 1] == NO_NEIGHBOR:
        return False
    spacing = patterns.spacings[min(particle, len(patterns.spacings) - 1)]
    for i in range(count):
        key = nearest[particle, i // 3 if patterns.ice else patterns.skip + i]
        if patterns.ice:
            theirs, place = nearest[particle_of(key)], i % 3
            for k in range(place + 1):
                place += theirs[k] + image_of(key) == particle
            key = theirs[place] + image_of(key)
        x, y, z = displacement(patterns.points, patterns.lattice, particle, key)
        pattern[0, i], pattern[1, i], pattern[2, i] = x / spacing, y / spacing, z / spacing
    return True


@helper
def _center(pattern: Array, count: int) -> float:
    """Move the pattern's centroid to the origin, and return its sum of squares."""
    squares = 0.0
    for axis in range(3):
        row, mean = pattern[axis], 0.0
        for i in range(count):
            mean += row[i] / count
        for i in range(count):
            row[i] -= mean
            squares += row[i] * row[i]
    return squares
