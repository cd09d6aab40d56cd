"""Monte Carlo for a fluid of hard spheres of diameter 1."""

from pathlib import Path
from typing import Any

import numba
import numpy as np
from cache import kept_in_folder
from simulations import Simulation

_MOST_IN_A_BIN = 8


@kept_in_folder
def spheres(folder: Path) -> None:
    """The fluids of Williams (2007), with 10,976 spheres."""
    for fraction in (0.3, 0.48, 0.505):
        _simulate(folder / f"phi{fraction}.xyz", fraction, count=10976, sweeps=4000)


@kept_in_folder
def dense_spheres(folder: Path) -> None:
    """The supercooled fluid and the glass of van Meel et al. (2012), with 4,000 spheres."""
    for fraction in (0.54, 0.61):
        _simulate(folder / f"phi{fraction}.xyz", fraction, count=4000, sweeps=20000)


def _simulate(path: Path, volume_fraction: float, count: int, sweeps: int) -> None:
    """Writes ten frames 200 sweeps apart, after so many sweeps from a random packing."""
    length = (count * np.pi / 6 / volume_fraction) ** (1 / 3)
    positions, bins, random = _random_packing(count, length), int(length), np.random.default_rng(1)
    grid = np.full((bins, bins, bins, _MOST_IN_A_BIN), -1)
    for i, (a, b, c) in enumerate((positions * bins / length).astype(int)):
        grid[a, b, c, np.argmin(grid[a, b, c])] = i
    if not all(_fits(positions, grid, length, i, positions[i]) for i in range(count)):
        raise RuntimeError(f"The spheres still overlap at a volume fraction of {volume_fraction}.")
    step = 0.002
    for _ in range(sweeps // 20):  # the step settles where 30 % of the moves are accepted
        step *= 0.7 + _run(positions, grid, length, step, 20, random)
    header = f'{count}\nLattice="{length} 0 0 0 {length} 0 0 0 {length}" Properties=pos:R:3'
    with path.open("w") as file:
        for _ in range(10):
            _run(positions, grid, length, step, 200, random)
            np.savetxt(file, positions, "%.8f", header=header, comments="")


def _random_packing(count: int, length: float) -> Any:
    """Random points, pushed apart as soft spheres that are a little too large. This works up to about 0.63."""
    simulation = Simulation(f"""
        region box block 0 {length} 0 {length} 0 {length}
        create_box 1 box
        create_atoms 1 random {count} 1 NULL
        mass 1 1
        pair_style harmonic/cut
        pair_coeff 1 1 1.0 1.002
        minimize 0 1e-6 5000 50000
    """)
    ((positions, _),) = simulation.sample(1, 0)
    return positions % length


@numba.njit
def _run(positions: Any, grid: Any, length: float, step: float, sweeps: int, random: Any) -> float:
    """Tries to move each sphere so many times, and returns the share of the moves that were accepted."""
    scale, trial, accepted = len(grid) / length, np.empty(3), 0
    for _ in range(sweeps):
        for i in range(len(positions)):
            for axis in range(3):
                trial[axis] = (positions[i, axis] + step * (2 * random.random() - 1)) % length
            new = grid[int(trial[0] * scale), int(trial[1] * scale), int(trial[2] * scale)]
            if new.min() >= 0 or not _fits(positions, grid, length, i, trial):
                continue
            old = grid[int(positions[i, 0] * scale), int(positions[i, 1] * scale), int(positions[i, 2] * scale)]
            last = _MOST_IN_A_BIN - 1 if old[-1] >= 0 else np.argmin(old) - 1
            for slot in range(last + 1):
                if old[slot] == i:
                    old[slot] = old[last]
            old[last] = -1
            new[np.argmin(new)] = i
            positions[i] = trial
            accepted += 1
    return accepted / (sweeps * len(positions))


@numba.njit
def _fits(positions: Any, grid: Any, length: float, i: int, trial: Any) -> bool:
    """Whether sphere i overlaps no other at the trial position."""
    bins = len(grid)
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
                        return False
    return True
