"""The true fit of a pattern to one shell: the best pairing for a pose, and the best pose for a pairing, in turn.

A *misfit* is the sum of the M + 1 squared distances, in d². A shell has more points than the pattern.
"""

from typing import TypeAlias

import numpy as np

from ...engine.arrays import Array, Record
from ...engine.bits import each, first
from ...engine.jit import helper, inline
from ...engine.simd import WIDE_LANES, load_wide, smaller, smallest, store, where
from ..fit import Moments, best_quaternion, with_pair
from .scratch import MOST_SEEN
from .shells import Shells
from .vectors import column, dot, load_three, matrix_of, minus, plus, scaled, store_three, times

Pose: TypeAlias = tuple[float, ...]  # a quaternion and a shift

NOBODY = -1
_STRAINED = 0.1  # in d²; a neighbor that is nearer to its point has no other within reach
_MARGIN, _ALLOWANCE = 1.3, 1.0  # a multiple of the best misfit, and a further misfit in d²


@inline
def worth_a_climb(best: float) -> float:
    """The largest misfit of a pose that may still climb to a fit as good as the `best`."""
    return _MARGIN * best + _ALLOWANCE


@helper
def climb(work: Record, shells: Shells, shell: int, pose: Pose, outcast: int, bound: float) -> None:
    """Go on until a pairing comes again, and keep the fit if it is the best.

    At first, the neighbor `outcast` may not have its point of the best fit. A pairing whose misfit is over `bound`
    before its pose is fitted ends the climb.
    """
    while _pair_up(work, shells, shell, pose, outcast, bound):
        misfit, pose = _fit(work, shells, shell)
        work.reached = min(work.reached, misfit)
        for index in range(work.seen_count):
            if abs(work.seen[index] - misfit) < 1e-9:  # this also knows a pairing's symmetric twins
                return
        if misfit < work.misfit:
            work.misfit, work.shell = misfit, shell
            for k in range(7):
                work.pose[k] = pose[k]
            for i in range(shells.neighbors):
                work.best_partner[i] = work.partner[i]
        if work.seen_count == MOST_SEEN:
            return
        work.seen[work.seen_count] = misfit
        work.seen_count += 1
        outcast = NOBODY


@helper
def reconsider(work: Record, shells: Shells, good: float) -> None:
    """Try another point for each neighbor that is far from its own, since it holds the pose in place by its pull.

    A fit that is far from `good` is left as it is.
    """
    before = _MARGIN * good
    while work.misfit < before:
        before = work.misfit
        for i in range(shells.neighbors):
            p, shell = work.pose, work.shell
            pose = p[0], p[1], p[2], p[3], p[4], p[5], p[6]
            place = plus(times(matrix_of(pose[:4]), column(work.pattern, i)), pose[4:])
            gap = minus(place, column(shells.points[shell], work.best_partner[i]))
            if dot(gap, gap) * shells.scales[shell] ** 2 > _STRAINED:
                climb(work, shells, shell, pose, i, work.misfit + _ALLOWANCE)


@inline
def _pair_up(work: Record, shells: Shells, shell: int, pose: Pose, outcast: int, bound: float) -> bool:
    """Solve the assignment problem by shortest augmenting paths. False if its misfit is over `bound`."""
    points, size, matrix, shift = shells.single[shell], shells.sizes[shell], matrix_of(pose[:4]), pose[4:]
    for i in range(0, shells.neighbors, WIDE_LANES):
        place = plus(times(matrix, load_three(work.single, 0, i)), shift)
        least, closest = place[0] * 0.0 + np.inf, place[0] * 0.0
        for j in range(size):
            gap = minus(place, column(points, j))
            square = dot(gap, gap)
            closest, least = where(square < least, j, closest), smaller(square, least)
        store_three(work.placed, 0, i, place)
        store(work.least, i, least)
        store(work.closest, i, closest)
    for j in range(size):
        work.owner[j] = NOBODY
    for j in range(0, size, WIDE_LANES):
        store(work.price, j, load_wide(points[0], j) * 0.0)
    room, unpaired = bound / shells.scales[shell] ** 2 - dot(shift, shift), 0
    for i in range(shells.neighbors):
        room -= work.least[i]
        point = np.uint32(work.closest[i])
        if work.owner[point] == NOBODY and i != outcast:
            work.owner[point], work.partner[i] = i, point
        else:
            unpaired |= 1 << i
    for i in each(unpaired):
        if not room > 0:
            break
        room -= _augment(work, points, size, i, work.best_partner[i] if i == outcast else NOBODY) - work.least[i]
    return room > 0


@inline
def _augment(work: Record, points: Array, size: int, start: int, barred: int) -> float:
    """Find a point for one more neighbor, and return what that adds to the misfit."""
    price, path, closed, came_from = work.price, work.path, work.closed, work.came_from
    for j in range(0, size, WIDE_LANES):
        zeros = load_wide(price, j) * 0.0
        store(path, j, zeros + np.inf)
        store(closed, j, zeros)  # infinite once a point's path is final
    neighbor, base = start, 0.0
    while True:
        place, least = column(work.placed, neighbor), load_wide(price, 0) * 0.0 + np.inf
        for j in range(0, size, WIDE_LANES):
            gap, done = minus(load_three(points, 0, j), place), load_wide(closed, j)
            bar = 1 << (barred - j) if 0 <= barred - j < WIDE_LANES else 0
            lengths = where(bar, np.inf, dot(gap, gap) + load_wide(price, j) + (done + base))
            known = load_wide(path, j)
            store(came_from, j, where(lengths < known, neighbor, load_wide(came_from, j)))
            store(path, j, smaller(lengths, known))
            least = smaller(least, smaller(lengths, known) + done)
        lowest, point, barred = smallest(least), 0, NOBODY
        for j in range(0, size, WIDE_LANES):
            lanes = load_wide(path, j) + load_wide(closed, j) == lowest
            if lanes:
                point = j + first(lanes)
                break
        neighbor = work.owner[point]
        if neighbor == NOBODY:
            break
        closed[point] = np.inf
        own = minus(column(points, point), column(work.placed, neighbor))
        base = lowest - dot(own, own) - price[point]
    for j in range(0, size, WIDE_LANES):
        store(price, j, load_wide(price, j) + where(load_wide(closed, j) > 0.0, lowest - load_wide(path, j), 0.0))
    while neighbor != start:
        neighbor = int(came_from[point])
        work.owner[point] = neighbor
        point, work.partner[neighbor] = work.partner[neighbor], point
    return lowest


@inline
def _fit(work: Record, shells: Shells, shell: int) -> tuple[float, Pose]:
    """The least misfit of the pairing at hand, in double precision, and its pose."""
    moments: Moments = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    points, sums, squares = shells.points[shell], (0.0, 0.0, 0.0), work.squares
    for i in range(shells.neighbors):
        (x, y, z), q = column(work.pattern, i), column(points, work.partner[i])
        moments, sums, squares = with_pair(moments, x, y, z, q[0], q[1], q[2]), plus(sums, q), squares + dot(q, q)
    x, y, z = centroid = work.centroid[0], work.centroid[1], work.centroid[2]
    overlap, turn = best_quaternion(with_pair(moments, -x, -y, -z, sums[0], sums[1], sums[2]))
    middle = scaled(sums, 1 / (shells.neighbors + 1))
    misfit = (squares - dot(middle, sums) - 2 * overlap) * shells.scales[shell] ** 2
    return misfit, turn + minus(middle, times(matrix_of(turn), centroid))
