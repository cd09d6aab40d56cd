"""Keeps each particle's *look*, the fit of the first round, for its neighbors to read in the second.

All looks are taken before any is read. So the result does not depend on the order of the particles.
"""

import numpy as np

from ...engine.arrays import Array, Record
from ...engine.jit import inline
from ...space.keys import particle_of
from ..fit import product
from .climbing import NOBODY, Pose
from .shells import Shells
from .vectors import column, dot, matrix_of, minus, times

_LOOK = np.dtype(
    [
        ("misfit", np.float64),
        ("unit", np.float32),  # the neighbors' mean distance
        ("anchors", np.int8),
        ("agreeing", np.int8),
        ("shell", np.int16),
        ("pose", np.int16, 7),  # rounded to save memory; it only has to lead back to the same pairing
    ]
)
_POSE_STEPS = 2**13


def new_looks(count: int) -> Array:
    """One more than `count`. The last stands for any neighbor that is not fitted: it is neither good nor hopeless."""
    looks = np.zeros(count + 1, _LOOK)
    looks["misfit"][-1] = np.nan
    return looks


@inline
def keep_look(look: Record, work: Record, unit: float) -> None:
    look.misfit, look.unit, look.shell = work.misfit, unit, work.shell
    look.anchors, look.agreeing = work.anchors, work.agreeing
    for k in range(7):
        look.pose[k] = np.int64(work.pose[k] * _POSE_STEPS)


@inline
def pose_of(look: Record) -> Pose:
    p, step = look.pose, 1 / _POSE_STEPS
    return p[0] * step, p[1] * step, p[2] * step, p[3] * step, p[4] * step, p[5] * step, p[6] * step


@inline
def find_looks(around: Array, particles: Array, nearest: Array) -> None:
    """Fill `around` with the rows of the neighbors' looks. If the `particles` are only a sample, few are found."""
    for i in range(len(around)):
        other = particle_of(nearest[i])
        around[i] = other if other < len(particles) and particles[other] == other else len(particles)


@inline
def best_neighbor(looks: Array, around: Array, bound: float) -> int:
    """The neighbor whose look has the least misfit, or `NOBODY` if that is not below `bound`."""
    best = NOBODY
    for i in range(len(around)):
        if looks[around[i]].misfit < bound:
            best, bound = i, looks[around[i]].misfit
    return best


@inline
def lent_pose(look: Record, shells: Shells, work: Record, neighbor: int) -> tuple[int, Pose]:
    """The shell and pose that a particle has if it is in the grain that its neighbor's `look` has found."""
    pose, points = pose_of(look), shells.points[look.shell]
    place = minus(pose[4:], times(matrix_of(pose[:4]), column(work.pattern, neighbor)))
    least, nearest = np.inf, 0
    for point in range(shells.sizes[look.shell]):
        gap = minus(place, column(points, point))
        if dot(gap, gap) < least:
            least, nearest = dot(gap, gap), point
    step = shells.steps[look.shell, nearest]
    return int(step[0]), product((step[1], step[2], step[3], step[4]), pose[:4]) + (0.0, 0.0, 0.0)
