"""Improves sixteen poses at a time, by pulling each neighbor toward the shell point that a grid gives as nearest.

Two neighbors may choose one point here, so the misfit is only an estimate. It picks the poses worth a true fit.
"""

from typing import Any

import numpy as np

from ...engine.arrays import Array, Record
from ...engine.jit import helper, inline
from ...engine.simd import WIDE_LANES, as_single, larger, load_wide, smaller, store, truncated
from ..fit import product
from .scratch import MISFIT, SHELL, SHIFT, STAGES, TURN, WEIGHT
from .shells import GRID, STEPS, Shells
from .vectors import column, cross, dot, load_three, matrix_of, minus, plus, scaled, store_three, times


@helper
def plan_stages(work: Record, neighbors: int) -> None:
    """Each stage takes more neighbors, since the inner ones find their points even when a pose is far off."""
    taken, sums = 0, (0.0, 0.0, 0.0)
    xx = yy = zz = xy = xz = yz = 0.0
    for stage in range(STAGES):
        size = neighbors if stage == STAGES - 1 else min(neighbors, 8 << stage)
        for i in range(taken, size):
            x, y, z = column(work.pattern, i)
            sums = plus(sums, (x, y, z))
            xx, yy, zz, xy, xz, yz = xx + x * x, yy + y * y, zz + z * z, xy + x * y, xz + x * z, yz + y * z
        work.stage_size[stage] = taken = size
        x, y, z = scaled(sums, 1 / (size + 1))
        work.stage_centroid[stage, 0], work.stage_centroid[stage, 1], work.stage_centroid[stage, 2] = x, y, z
        a, b, c = xx - x * sums[0], yy - y * sums[1], zz - z * sums[2]
        d, e, f = x * sums[1] - xy, x * sums[2] - xz, y * sums[2] - yz
        damping = 0.01 * (a + b + c)  # points on a line have no inertia about it
        one, two, three = (b + c + damping, d, e), (d, a + c + damping, f), (e, f, a + b + damping)
        adjugate = cross(two, three) + cross(three, one) + cross(one, two)
        factor = 1 / dot(one, cross(two, three))
        for k in range(9):
            work.stage_yield[stage, k] = adjugate[k] * factor
        work.squares = a + b + c
        work.centroid[0], work.centroid[1], work.centroid[2] = x, y, z


@helper
def slide(work: Record, shells: Shells, poses: Array, at: int, stage: int) -> None:
    """One step of least squares for the poses from `at` on. It leaves the misfit that it expects after the step."""
    size, reach, grids, cells = work.stage_size[stage], shells.reach, shells.grids, work.cells
    turn = (load_wide(poses[TURN], at),) + load_three(poses, TURN + 1, at)
    matrix, shift = matrix_of(turn), load_three(poses, SHIFT, at)
    grid = truncated(load_wide(poses[SHELL], at)) * GRID**3
    for i in range(size):
        x, y, z = place = plus(times(matrix, column(work.single, i)), shift)
        store_three(work.lanes, 0, i * WIDE_LANES, place)
        store(cells, i * WIDE_LANES, (_cell(x, reach) * GRID + _cell(y, reach)) * GRID + _cell(z, reach) + grid)
    for i in range(0, size * WIDE_LANES, 4):
        k, one, two, three = np.uint64(i), np.uint64(i + 1), np.uint64(i + 2), np.uint64(i + 3)
        cells[k], cells[one] = grids[np.uint32(cells[k])], grids[np.uint32(cells[one])]
        cells[two], cells[three] = grids[np.uint32(cells[two])], grids[np.uint32(cells[three])]
    # The particle itself is pulled toward the site.
    force, torque, squares = scaled(shift, -1.0), scaled(shift, 0.0), dot(shift, shift)
    step = 2 * reach / STEPS
    for i in range(size):
        packed, place = load_wide(cells, i * WIDE_LANES), load_three(work.lanes, 0, i * WIDE_LANES)
        nearest = _unpack(packed, 1, step), _unpack(packed, STEPS, step), _unpack(packed, STEPS * STEPS, step)
        pull = minus(nearest, place)
        force, torque, squares = plus(force, pull), plus(torque, cross(place, pull)), squares + dot(pull, pull)
    centroid = work.stage_centroid[stage, 0], work.stage_centroid[stage, 1], work.stage_centroid[stage, 2]
    torque = minus(torque, cross(plus(times(matrix, centroid), shift), force))
    m = matrix
    torque = times((m[0], m[3], m[6], m[1], m[4], m[7], m[2], m[5], m[8]), torque)  # in the pattern's axes
    spin, drift = times(work.stage_yield[stage], torque), scaled(force, 1 / (size + 1))
    w, x, y, z = product(turn, (1.0,) + scaled(spin, 0.5))
    store(poses[TURN], at, w)
    store_three(poses, TURN + 1, at, (x, y, z))
    store_three(poses, SHIFT, at, minus(plus(shift, drift), times(matrix, cross(spin, centroid))))
    store(poses[MISFIT], at, (squares - dot(drift, force) - dot(spin, torque)) * load_wide(poses[WEIGHT], at))


@inline
def _cell(x: Any, reach: float) -> Any:
    """What lies outside the grid, or is NaN, gets a cell at its edge."""
    return truncated(smaller(larger(x * (0.5 * GRID / reach) + 0.5 * GRID, 0.0), GRID - 1.0))


@inline
def _unpack(packed: Any, unit: int, step: float) -> Any:
    return as_single(packed & (STEPS - 1) * unit) * (step / unit) + step * (0.5 - STEPS / 2)
