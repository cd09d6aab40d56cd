"""Finds the site and pose of a crystal that fit each particle's pattern best.

Two near neighbors, the *anchor*, are turned onto each pair of shell points with like lengths. All these poses slide
toward a fit, and the promising ones climb to a true one. Further anchors follow while the outcome is in doubt.
"""

import math
from typing import NamedTuple

import numpy as np

from ...engine.arrays import Array, Record, Triple
from ...engine.bits import size
from ...engine.jit import helper, inline, kernel
from ...engine.simd import WIDE_LANES, larger, load_wide, smaller, smallest, store, store_chosen
from ...space.keys import NO_NEIGHBOR, displacement
from ..fit import Quaternion, best_quaternion, product, store_least_turn
from ..sharing import Matcher
from .climbing import NOBODY, climb, reconsider
from .ordering import Ordering, types_agree
from .scratch import MISFIT, SHELL, SHIFT, STAGES, TURN, make_scratch
from .shells import FIRST_LENGTH, LEEWAY, LONGER_LENGTH, POSE, Shells
from .sliding import plan_stages, slide
from .vectors import column, cross, dot, load_three, minus, plus, scaled, store_three

_RADIUS, _UNIT = 3, 4  # the rows of a loaded pattern after x, y and z; the last has one number
_NO_SCORES, _NO_TURNS = np.zeros(0), np.zeros((0, 4))
_RELIABLE = 0.7  # the search is thorough for fits that score more, at the default width or a larger one
_FEWEST_ANCHORS, _MOST_ANCHORS = 3, 8
_MOST_CLIMBS = 32  # for each anchor
_FEW_POSES = 16  # so few all slide on

# These are multiples of the misfit at that score. They trade time against the share of fits that are missed.
_HOPELESS = 2.5  # further anchors would find no good fit, if the first few leave this
_SLIDING_ON = (3.0, 2.0, 2.0)  # after each stage but the last

# Mean squared distances in d². No further anchor would beat such a fit, or such a one to which a few anchors have led.
_SURE, _SURE_IF_AGREED = 0.013, 0.021
_SAME = 1e-9

# A pose is worth a climb if it misfits by no more than this multiple of the best so far, plus so much in d².
_MARGIN, _ALLOWANCE = 1.3, 1.0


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

    def match(start: int, stop: int, scratch: tuple[Array, Array], loaded: Array, are_loaded: bool, _: Array) -> None:
        _match_block(
            centers, shells, ordering, start, stop, width, good, *scratch, fits, best, turns, loaded, are_loaded
        )

    return fits, Matcher(match, lambda: make_scratch(shells), (5, shells.neighbors), shells.neighbors, _match_block)


@kernel
def _match_block(
    centers: Centers,
    shells: Shells,
    ordering: Ordering,
    start: int,
    stop: int,
    width: float,
    good: float,
    works: Array,
    poses: Array,
    fits: Fits,
    best: Array,
    turns: Array,
    loaded: Array,
    are_loaded: bool,
) -> None:
    work, count = works[0], shells.neighbors
    for row in range(start, stop):
        particle, nearest = centers.particles[row], centers.nearest[row]
        if nearest[count - 1] == NO_NEIGHBOR:
            continue
        pattern = loaded[row - start]
        if not are_loaded:
            _load_pattern(pattern, centers, row)
        for i in range(count):
            work.radii[i] = pattern[_RADIUS, i]
            for axis in range(3):
                work.pattern[axis, i] = work.single[axis, i] = pattern[axis, i]
        _search(work, shells, poses, good)
        if work.misfit == np.inf:
            continue
        kind = shells.kinds[work.shell]
        if len(ordering.codes) == 0 or types_agree(work, ordering, kind - 1, particle, nearest, count):
            fits.values[row] = np.exp(-max(work.misfit, 0.0) / width)
        fits.kinds[row], fits.spacings[row] = kind, pattern[_UNIT, 0] / shells.scales[work.shell]
        if len(turns) and fits.values[row] > best[row]:
            best[row] = fits.values[row]
            for k in range(4):
                work.turn[k] = -work.pose[k] if k else work.pose[k]
            store_least_turn(work.turn, shells.symmetries[work.shell], turns[row])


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


@helper
def _search(work: Record, shells: Shells, poses: Array, good: float) -> None:
    """`good` is the misfit below which the best fit is to be found."""
    work.misfit, work.seen_count, used, agreeing = np.inf, 0, 0, 0
    plan_stages(work, shells.neighbors)
    for attempt in range(_MOST_ANCHORS):
        one, other = _choose_anchor(work, shells.neighbors, used)
        if one == NOBODY:
            break
        # Anchors share no neighbor, since it may be a stray one. One does serve twice: far anchors have many starts.
        used |= 1 << other | (attempt != 1) << one
        count, widening = 0, 1.0
        while count == 0 and widening <= (1024 if attempt == 0 else 1):  # a poor fit is to get a score too
            count, widening = _list_starts(work, shells, poses, one, other, widening), 2 * widening
        for stage in range(STAGES):
            slide(work, shells, poses, count, stage)
            if stage < STAGES - 1 and count > _FEW_POSES:
                share = (work.stage_size[stage] + 1) / (shells.neighbors + 1)
                count = _cull(poses, count, _SLIDING_ON[stage] * good * share)
        before, work.reached = work.misfit, np.inf
        _climb_from_best(work, shells, poses, count, good)
        agreeing = 1 if work.misfit < before - _SAME else agreeing + (work.reached < before + _SAME)
        is_hopeless = attempt + 1 >= _FEWEST_ANCHORS and work.misfit > _HOPELESS * good
        sure = _SURE_IF_AGREED if agreeing >= _FEWEST_ANCHORS else _SURE
        if is_hopeless or work.misfit < sure * (shells.neighbors + 1):
            break
    if work.misfit < _MARGIN * good:
        reconsider(work, shells, _ALLOWANCE)


@inline
def _climb_from_best(work: Record, shells: Shells, poses: Array, count: int, good: float) -> None:
    """A particle's first climb is made however poor its pose is."""
    for _ in range(_MOST_CLIMBS):
        least, at = _least_misfit(poses, count), 0
        if not least < (_MARGIN * min(work.misfit, good) + _ALLOWANCE if work.seen_count else np.inf):
            break
        while poses[MISFIT, at] != least:
            at += 1
        poses[MISFIT, at] = np.inf
        pose = (np.float64(poses[TURN, at]),) + _three(poses, TURN + 1, at) + _three(poses, SHIFT, at)
        climb(work, shells, int(poses[SHELL, at]), pose, NOBODY, _MARGIN * work.misfit + _ALLOWANCE)


@inline
def _three(rows: Array, first: int, at: int) -> Triple:
    return np.float64(rows[first, at]), np.float64(rows[first + 1, at]), np.float64(rows[first + 2, at])


@inline
def _choose_anchor(work: Record, count: int, used: int) -> tuple[int, int]:
    """The nearest two unused neighbors at 53° to 127° from each other, or failing that at a worse angle."""
    for most_cosine in (0.6, 0.8 if used else 0.998):
        for other in range(1, count):
            for one in range(0 if used >> other & 1 else other):
                overlap = dot(column(work.pattern, one), column(work.pattern, other))
                if not used >> one & 1 and abs(overlap) < most_cosine * work.radii[one] * work.radii[other]:
                    return one, other
    return NOBODY, NOBODY


@inline
def _list_starts(work: Record, shells: Shells, poses: Array, one: int, other: int, widening: float) -> int:
    """Make a pose of each start whose lengths are like the anchor's, and count them."""
    a, b, starts = column(work.pattern, one), column(work.pattern, other), shells.starts
    chord, count = np.sqrt(dot(minus(a, b), minus(a, b))), 0
    into_frame = _anchor_frame(scaled(a, 1 / work.radii[one]), scaled(b, 1 / work.radii[other]))
    for at in range(0, starts.shape[1], WIDE_LANES):
        if starts[LONGER_LENGTH, at] > work.radii[other] + widening * shells.most_leeway:
            break
        x, y, z = minus(load_three(starts, FIRST_LENGTH, at), (work.radii[one], work.radii[other], chord))
        leeway = load_wide(starts[LEEWAY], at) * widening
        alike = larger(larger(x * x, y * y), z * z) < leeway * leeway
        for row in range(SHIFT):
            store_chosen(poses[row], count, load_wide(starts[POSE + row], at), alike)
        count += size(alike)
    for at in range(0, count, WIDE_LANES):
        w, x, y, z = product((load_wide(poses[TURN], at),) + load_three(poses, TURN + 1, at), into_frame)
        store(poses[TURN], at, w)
        store_three(poses, TURN + 1, at, (x, y, z))
        zeros = load_wide(poses[SHELL], at) * 0.0
        store_three(poses, SHIFT, at, (zeros, zeros, zeros))
    return count


@inline
def _anchor_frame(a: Triple, b: Triple) -> Quaternion:
    """The rotation that takes the bisector of two unit vectors to x, and their normal to y."""
    along = plus(a, b)
    along = scaled(along, 1 / np.sqrt(dot(along, along)))
    normal = cross(minus(a, b), along)
    normal = scaled(normal, 1 / np.sqrt(dot(normal, normal)))
    x, y, z = along, normal, cross(along, normal)
    return best_quaternion((x[0], y[0], z[0], x[1], y[1], z[1], x[2], y[2], z[2]))[1]


@inline
def _least_misfit(poses: Array, count: int) -> float:
    """The lanes after the last pose are made to lose."""
    misfits = poses[MISFIT]
    least = load_wide(poses[SHELL], 0) * 0.0 + np.inf
    store(misfits, count, least)
    for at in range(0, count, WIDE_LANES):
        least = smaller(load_wide(misfits, at), least)
    return smallest(least)


@inline
def _cull(poses: Array, count: int, bound: float) -> int:
    """Keep the poses whose misfit is below `bound`, or near the least, and count them."""
    bound, kept = min(max(bound, 1.3 * _least_misfit(poses, count)), 1e30), 0
    for at in range(0, count, WIDE_LANES):
        chosen = load_wide(poses[MISFIT], at) <= bound
        for row in range(MISFIT):
            store_chosen(poses[row], kept, load_wide(poses[row], at), chosen)
        kept += size(chosen)
    return kept
