"""Finds fits of a pattern from one *anchor*: two neighbors, usually near ones.

The anchor is turned onto each pair of shell points with like lengths. All these poses slide toward a fit, and the
promising ones climb to a true one.

A particle that is off its site sees its near neighbors in the wrong directions, so all their anchors may fail.
The *far* anchor leaves out the nearest third of the neighbors. It suffers less from this, but has more starts to try.
"""

import numpy as np

from ...engine.arrays import Array, Record, Triple
from ...engine.bits import size
from ...engine.jit import helper, inline
from ...engine.simd import WIDE_LANES, larger, load_wide, smaller, smallest, store, store_chosen
from ..fit import Quaternion, best_quaternion, product
from .climbing import NOBODY, climb, worth_a_climb
from .scratch import MISFIT, SHELL, SHIFT, STAGES, TURN
from .shells import FIRST_LENGTH, LEEWAY, LONGER_LENGTH, POSE, Shells
from .sliding import slide
from .vectors import column, cross, dot, load_three, minus, plus, scaled, store_three

_MOST_CLIMBS = 32  # for each anchor
_FEW_POSES = 16  # so few all slide on
_FAR_WIDENING = 1.25  # of the leeway in lengths; a strain shifts far neighbors more
_SLIDING_ON = (3.0, 2.0, 2.0)  # the multiples of a good misfit that go on after each stage but the last


@helper
def try_anchor(work: Record, shells: Shells, poses: Array, good: float, is_far: bool) -> bool:
    """Search from the next anchor, or from the far one; False if there is none.

    `good` is the misfit below which no fit should be missed.
    """
    neighbors, inner_third = shells.neighbors, (1 << shells.neighbors // 3) - 1
    one, other = _nearest_pair(work, neighbors, inner_third) if is_far else next_anchor(work, neighbors)
    if one == NOBODY:
        return False
    count, widening = 0, _FAR_WIDENING if is_far else 1.0
    widest = 1024.0 if work.anchors == 1 else widening  # a poor fit is to get a score too
    while count == 0 and widening <= widest:
        count, widening = _list_starts(work, shells, poses, one, other, widening), 2 * widening
    for stage in range(STAGES):
        slide(work, shells, poses, count, stage)
        if stage < STAGES - 1 and count > _FEW_POSES:
            share = (work.stage_size[stage] + 1) / (shells.neighbors + 1)
            count = _cull(poses, count, _SLIDING_ON[stage] * good * share)
    _climb_from_best(work, shells, poses, count, good)
    return True


@inline
def _climb_from_best(work: Record, shells: Shells, poses: Array, count: int, good: float) -> None:
    """A particle's first climb is made however poor its pose is."""
    for _ in range(_MOST_CLIMBS):
        least, at = _least_misfit(poses, count), 0
        if not least < (worth_a_climb(min(work.misfit, good)) if work.seen_count else np.inf):
            break
        while poses[MISFIT, at] != least:
            at += 1
        poses[MISFIT, at] = np.inf
        pose = (np.float64(poses[TURN, at]),) + _three(poses, TURN + 1, at) + _three(poses, SHIFT, at)
        climb(work, shells, int(poses[SHELL, at]), pose, NOBODY, worth_a_climb(work.misfit))


@inline
def _three(rows: Array, first: int, at: int) -> Triple:
    return np.float64(rows[first, at]), np.float64(rows[first + 1, at]), np.float64(rows[first + 2, at])


@inline
def next_anchor(work: Record, count: int) -> tuple[int, int]:
    """Take the nearest unused pair of neighbors.

    A neighbor may be a stray one, so each serves only once. As an exception, the second anchor leaves one of its two
    for later use, since farther anchors have more starts.
    """
    one, other = _nearest_pair(work, count, work.used)
    if one != NOBODY:
        work.used |= 1 << other | (work.anchors != 1) << one
        work.anchors += 1
    return one, other


@helper
def _nearest_pair(work: Record, count: int, barred: int) -> tuple[int, int]:
    """The nearest two neighbors that are not in the mask `barred`.

    They are at 53° to 127° from each other. If no pair is, a worse angle will do.
    """
    for most_cosine in (0.6, 0.8 if barred else 0.998):
        for other in range(1, count):
            for one in range(0 if barred >> other & 1 else other):
                overlap = dot(column(work.pattern, one), column(work.pattern, other))
                if not barred >> one & 1 and abs(overlap) < most_cosine * work.radii[one] * work.radii[other]:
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
