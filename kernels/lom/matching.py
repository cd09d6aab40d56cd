"""Scores each particle's pattern against a reference that is a single shell."""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array, Record
from ..engine.jit import helper, kernel
from ..engine.runner import map_blocks
from ..engine.simd import aligned
from ..engine.tasks import Task
from ..space.keys import NO_NEIGHBOR, displacement, image_of, particle_of
from .exact import search_exact
from .fast import Starts, new_starts, search_fast
from .fit import FIT, store_least_turn
from .orientations import Template

_BLOCK_SIZE = 512


class Patterns(NamedTuple):
    """Where one reference finds its patterns."""

    points: Array
    lattice: Array
    nearest: Array  # (N, K) keys, nearest first
    skip: int
    ice: bool
    spacings: Array  # each particle's d, or one for all


def match_shell(
    patterns: Patterns, template: Template, sigma: float, exact: bool, best: Array, turns: Array
) -> Task[Array]:
    """S by sorted particle. Where it beats `best`, that and `turns` are updated."""
    values, canceled = np.zeros(len(best)), np.zeros(1, np.int64)

    def work(start: int, stop: int, scratch: tuple[Array, Starts]) -> None:
        _match_block(patterns, template, start, stop, sigma, exact, *scratch, canceled, values, best, turns)

    def make_scratch() -> tuple[Array, Starts]:
        return aligned(1, FIT), new_starts(template)

    try:
        count, quick = len(best) if patterns.spacings.any() else 0, None if exact else _match_block
        yield from map_blocks(count, work, make_scratch, _BLOCK_SIZE, kernels=quick)
    finally:
        canceled[0] = 1  # one exact search can take hours, so the kernel watches this
    return values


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
    canceled: Array,
    values: Array,
    best: Array,
    turns: Array,
) -> None:
    fit, count = fits[0], len(template.x)
    width, site_squares = 2 * sigma * sigma * count, 0.0
    for square in template.squares:
        site_squares += square
    for particle in range(start, stop):
        if canceled[0] or not _load_pattern(fit, patterns, particle, count):
            continue
        squares = _center(fit, count)
        if not (np.sqrt(squares) - np.sqrt(site_squares)) ** 2 < min(750 * width, 1e20):
            continue  # its size alone makes S underflow
        search_fast(fit, template, starts)
        if exact:
            search_exact(fit, template, canceled)
        values[particle] = np.exp(-max(squares + site_squares - 2 * fit.overlap, 0.0) / width)
        if len(turns) and values[particle] > best[particle]:
            best[particle] = values[particle]
            store_least_turn(fit.turn, template.turns, turns[particle])


@helper
def _load_pattern(fit: Record, patterns: Patterns, particle: int, count: int) -> bool:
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
        fit.pattern[0, i], fit.pattern[1, i], fit.pattern[2, i] = x / spacing, y / spacing, z / spacing
    return True


@helper
def _center(fit: Record, count: int) -> float:
    """Move the pattern's centroid to the origin, and return its sum of squares."""
    squares = 0.0
    for axis in range(3):
        row, mean = fit.pattern[axis], 0.0
        for i in range(count):
            mean += row[i] / count
        for i in range(count):
            row[i] -= mean
            squares += row[i] * row[i]
    return squares
