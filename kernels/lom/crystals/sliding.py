"""Improves a vector of poses at a time, by pulling each neighbor toward the shell point that a grid gives as nearest.

Two neighbors may choose one point here, so the misfit is only an estimate. It picks the poses worth a true fit.
"""

from typing import Any

import numpy as np

from ...engine.arrays import Array, Record
from ...engine.jit import helper, inline
from ...engine.simd import WIDE_LANES, as_single, larger, load_wide, look_up, smaller, store, truncated
from ..fit import product
from .scratch import MISFIT, SHELL, SHIFT, STAGES, TURN, WEIGHT
from .shells import GRID, STEPS, Shells
from .vectors import column, cross, dot, load_three, matrix_of, minus, plus, scaled, store_three, times

_HALF_STEP = 2**31 // STEPS  # in the unit of the packed points, which are rounded down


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
        work.squares = work.stage_squares[stage] = a + b + c
        work.centroid[0], work.centroid[1], work.centroid[2] = x, y, z


@helper
def slide(work: Record, shells: Shells, poses: Array, count: int, stage: int) -> None:
    """One step of least squares for each pose. It leaves the misfit that it expects after the step."""
    size, grids, cells = work.stage_size[stage], shells.grids, work.cells
    for at in range(0, count, WIDE_LANES):
        turn = (load_wide(poses[TURN], at),) + load_three(poses, TURN + 1, at)
        matrix = matrix_of(turn)
        _find_cells(work, size, shells.reach, matrix, load_three(poses, SHIFT, at), load_wide(poses[SHELL], at))
        # The particle itself is at the origin and is paired with the site, whose packed place is half a step below.
        zero = matrix[0] * 0.0
        site, by_x = zero - _HALF_STEP, (zero, zero, zero)
        sums, squares, by_y, by_z = (site, site, site), 3.0 * site * site, by_x, by_x
        for i in range(size):
            packed, q = look_up(grids, cells, i * WIDE_LANES), column(work.single, i)
            x, y, z = point = _top(packed), _top(packed * STEPS), as_single(packed * STEPS**2)
            by_x, by_y, by_z = plus(by_x, scaled(q, x)), plus(by_y, scaled(q, y)), plus(by_z, scaled(q, z))
            sums, squares = plus(sums, point), squares + dot(point, point)
        unit = np.float32(shells.reach / 2**31)  # of the packed points
        centroid = work.stage_centroid[stage, 0], work.stage_centroid[stage, 1], work.stage_centroid[stage, 2]
        by_x, by_y = minus(by_x, scaled(centroid, sums[0])), minus(by_y, scaled(centroid, sums[1]))
        by_z = minus(by_z, scaled(centroid, sums[2]))
        torque = scaled(plus(plus(cross(by_x, matrix[:3]), cross(by_y, matrix[3:6])), cross(by_z, matrix[6:])), unit)
        overlap = (dot(by_x, matrix[:3]) + dot(by_y, matrix[3:6]) + dot(by_z, matrix[6:])) * unit
        spin, middle = times(work.stage_yield[stage], torque), scaled(sums, unit / (size + 1))
        misfit = (squares * unit - dot(middle, sums)) * unit + work.stage_squares[stage] - 2.0 * overlap
        store(poses[MISFIT], at, (misfit - dot(spin, torque)) * load_wide(poses[WEIGHT], at))
        w, x, y, z = product(turn, (1.0,) + scaled(spin, 0.5))
        store(poses[TURN], at, w)
        store_three(poses, TURN + 1, at, (x, y, z))
        shift, half_step = minus(middle, times(matrix, plus(cross(spin, centroid), centroid))), unit * _HALF_STEP
        store_three(poses, SHIFT, at, plus(shift, (half_step, half_step, half_step)))


@inline
def _top(packed: Any) -> Any:
    """The coordinate in the highest ten bits."""
    return as_single(packed & -2 * _HALF_STEP)


@inline
def _find_cells(work: Record, size: int, reach: float, matrix: Any, shift: Any, shell: Any) -> None:
    """The grid cell of each neighbor in each pose."""
    scale, grid = np.float32(0.5 * GRID / reach), truncated(shell) * GRID**3
    x, y, z = scaled(matrix[:3], scale), scaled(matrix[3:6], scale), scaled(matrix[6:], scale)
    a, b, c = plus(scaled(shift, scale), (0.5 * GRID, 0.5 * GRID, 0.5 * GRID))
    for i in range(size):
        q = column(work.single, i)
        store(work.cells, i * WIDE_LANES, _cell(x, q, a) * GRID**2 + _cell(y, q, b) * GRID + _cell(z, q, c) + grid)


@inline
def _cell(row: Any, q: Any, shift: Any) -> Any:
    """What lies outside the grid, or is NaN, gets a cell at its edge."""
    return truncated(smaller(larger(shift + row[0] * q[0] + row[1] * q[1] + row[2] * q[2], 0.0), GRID - 1.0))
