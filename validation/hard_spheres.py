"""Monte Carlo for a fluid of hard spheres of diameter 1."""

from typing import Any

import numba
import numpy as np

_MOST_IN_A_BIN = 8


def hard_sphere_fluid(volume_fraction: float, count: int = 10976, sweeps: int = 4000) -> tuple[Any, Any]:
    """Small spheres first forget their starting lattice, then grow as room allows."""
    length = (count * np.pi / 6 / volume_fraction) ** (1 / 3)
    bins, random = int(length), np.random.default_rng(1)
    side = int(np.ceil(count ** (1 / 3)))
    positions = (random.permutation(np.indices((side,) * 3).reshape(3, -1).T)[:count] + 0.5) * (length / side)
    radii = np.full(count, 0.3)
    grid = np.full((bins, bins, bins, _MOST_IN_A_BIN), -1)
    for i, (a, b, c) in enumerate((positions * bins / length).astype(int)):
        grid[a, b, c, np.argmin(grid[a, b, c])] = i
    step = 0.35 * ((0.66 / volume_fraction) ** (1 / 3) - 1) + 0.02
    _run(positions, radii, grid, length, 0.4, 300, 0.0, random)
    while radii.min() < 0.5:
        _run(positions, radii, grid, length, step, 100, 0.001, random)
    _run(positions, radii, grid, length, step, sweeps, 0.0, random)
    return positions, np.full(3, length)


@numba.njit
def _run(
    positions: Any, radii: Any, grid: Any, length: float, step: float, sweeps: int, growth: float, random: Any
) -> None:
    scale, trial = len(grid) / length, np.empty(3)
    for _ in range(sweeps):
        for i in range(len(positions)):
            for axis in range(3):
                trial[axis] = (positions[i, axis] + step * (2 * random.random() - 1)) % length
            room = _room(positions, radii, grid, length, i, trial)
            new = grid[int(trial[0] * scale), int(trial[1] * scale), int(trial[2] * scale)]
            if room < radii[i] or new.min() >= 0:
                continue
            old = grid[int(positions[i, 0] * scale), int(positions[i, 1] * scale), int(positions[i, 2] * scale)]
            last = _MOST_IN_A_BIN - 1 if old[-1] >= 0 else np.argmin(old) - 1
            for slot in range(last + 1):
                if old[slot] == i:
                    old[slot] = old[last]
            old[last] = -1
            new[np.argmin(new)] = i
            positions[i], radii[i] = trial, min(radii[i] + growth, room, 0.5)


@numba.njit
def _room(positions: Any, radii: Any, grid: Any, length: float, i: int, trial: Any) -> float:
    """The largest radius that sphere i could have at the trial position."""
    bins, room = len(grid), 0.5
    a, b, c = int(trial[0] * bins / length), int(trial[1] * bins / length), int(trial[2] * bins / length)
    for x in (a - 1, a, a + 1 - bins):
        for y in (b - 1, b, b + 1 - bins):
            for z in (c - 1, c, c + 1 - bins):
                for slot in range(_MOST_IN_A_BIN):
                    j = grid[x, y, z, slot]
                    if j < 0:
                        break
                    d2 = 0.0
                    for axis in range(3):
                        gap = abs(positions[j, axis] - trial[axis])
                        d2 += min(gap, length - gap) ** 2
                    if j != i and d2 < 1.0:
                        room = min(room, np.sqrt(d2) - radii[j])
    return room
