"""Scores each particle's pattern against a whole crystal, in two rounds: a look, and the rest of the search."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ...engine.arrays import Array, Record
from ...engine.jit import helper, inline, kernel
from ...space.keys import NO_NEIGHBOR, displacement
from ..fit import store_least_turn
from ..sharing import Matcher
from .looks import find_looks, keep_look, new_looks
from .ordering import Ordering, types_agree
from .scratch import make_scratch
from .search import is_settled, recall, search_on, take_look
from .shells import Shells
from .vectors import dot

_RADIUS, _UNIT = 3, 4  # the rows of a loaded pattern after x, y and z; the last has one number
_NO_SCORES, _NO_TURNS = np.zeros(0), np.zeros((0, 4))
_RELIABLE = 0.7  # the search is thorough for fits that score more, at the default width or a larger one


class Fits(NamedTuple):
    """By row of the patterns."""

    values: Array  # S; 0 where the types disagree
    kinds: Array  # of site, counted from 1; 0 with too few neighbors
    spacings: Array  # the d to which the best site was scaled; NaN with too few neighbors


class Centers(NamedTuple):
    """The particles to fit."""

    points: Array  # this and the next: of the tree
    lattice: Array
    particles: Array  # sorted indices
    nearest: Array  # a row of keys for each


def crystal_matcher(
    centers: Centers,
    shells: Shells,
    ordering: Ordering,
    sigma: float,
    best: Array = _NO_SCORES,
    turns: Array = _NO_TURNS,
) -> tuple[Fits, Matcher]:
    """The fits, and the matcher that fills them in. Where S beats `best`, that and any `turns` are updated."""
    count = len(centers.particles)
    fits = Fits(np.zeros(count), np.zeros(count, np.uint8), np.full(count, np.nan))
    width = 2 * sigma * sigma * (shells.neighbors + 1)
    good = -math.log(_RELIABLE) * width * max(0.25 / sigma, 1.0) ** 2
    looks = new_looks(count)

    def match(is_first: bool, start: int, stop: int, scratch: tuple[Array, Array], *shared: Any) -> None:
        loaded = shared[:2]  # a block is quick, so it needs no canceling
        _match_block(
            centers, shells, ordering, is_first, start, stop, width, good, *scratch, looks, fits, best, turns, *loaded
        )

    first, second = functools.partial(match, True), functools.partial(match, False)
    shape = 5, shells.neighbors
    return fits, Matcher(second, lambda: make_scratch(shells), shape, shells.neighbors, _match_block, first)


@kernel
def _match_block(
    centers: Centers,
    shells: Shells,
    ordering: Ordering,
    is_first: bool,
    start: int,
    stop: int,
    width: float,
    good: float,
    works: Array,
    poses: Array,
    looks: Array,
    fits: Fits,
    best: Array,
    turns: Array,
    loaded: Array,
    are_loaded: bool,
) -> None:
    """Runs one round of the search on a block of rows.

    `best` and `turns` are updated only in the second round, when the scores are final.
    """
    work, count = works[0], shells.neighbors
    around = work.around[:count]
    for row in range(start, stop):
        particle, nearest = centers.particles[row], centers.nearest[row]
        if nearest[count - 1] == NO_NEIGHBOR:
            continue
        pattern, look = loaded[row - start], looks[row]
        if not are_loaded:
            _load_pattern(pattern, centers, row)
        if is_first:
            _take_pattern(work, pattern)
            take_look(work, shells, poses, good)
            keep_look(look, work, pattern[_UNIT, 0])
            has_fit = work.misfit < np.inf
        else:
            find_looks(around, centers.particles, nearest)
            has_fit = not is_settled(look, looks, around, good)
            if has_fit:
                _take_pattern(work, pattern)
                has_fit = search_on(work, shells, poses, good, look, looks, around)
        if has_fit:
            kind = shells.kinds[work.shell]
            agrees = len(ordering.codes) == 0 or types_agree(work, ordering, kind - 1, particle, nearest, count)
            fits.values[row] = np.exp(-max(work.misfit, 0.0) / width) if agrees else 0.0
            fits.kinds[row], fits.spacings[row] = kind, pattern[_UNIT, 0] / shells.scales[work.shell]
        if not is_first and len(turns) and fits.kinds[row] and fits.values[row] > best[row]:
            if not has_fit:
                _take_pattern(work, pattern)
                recall(work, shells, look)
            best[row] = fits.values[row]
            for k in range(4):
                work.turn[k] = -work.pose[k] if k else work.pose[k]
            store_least_turn(work.turn, shells.symmetries[work.shell], turns[row])


@helper
def _take_pattern(work: Record, pattern: Array) -> None:
    for i in range(pattern.shape[1]):
        work.radii[i] = pattern[_RADIUS, i]
        for axis in range(3):
            work.pattern[axis, i] = work.single[axis, i] = pattern[axis, i]


@inline
def _load_pattern(pattern: Array, centers: Centers, row: int) -> None:
    """A particle's neighbors, in the unit of their mean distance."""
    count, total = pattern.shape[1], 0.0
    for i in range(count):
        vector = displacement(centers.points, centers.lattice, centers.particles[row], centers.nearest[row, i])
        pattern[0, i], pattern[1, i], pattern[2, i] = vector
        pattern[_RADIUS, i] = np.sqrt(dot(vector, vector))
        total += pattern[_RADIUS, i]
    for quantity in range(_UNIT):
        for i in range(count):
            pattern[quantity, i] *= count / total
    pattern[_UNIT, 0] = total / count
