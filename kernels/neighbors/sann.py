"""Solid-angle based nearest neighbors (van Meel et al. 2012), and their anisotropic form (Staub and Steinmann 2020)."""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import helper, kernel
from ..space.lengths import TIE
from ..space.pool import Points
from ..space.search import Batch, row_of
from ..space.space import Space
from ..space.stack import Stack
from .bonds import Block, Rows, close_row, next_keys

# How many particles the first search should find, by dimension and shell.
_EXPECTED = {(3, False): 18.0, (3, True): 60.0, (2, False): 10.0, (2, True): 26.0}
_PLAIN, _FLAT, _ANISOTROPIC = range(3)


class Shells(NamedTuple):
    """The SANN shell of each sorted particle."""

    radius: Array
    complete: Array  # whether the particles sufficed


class SannFinder:
    """Finds the SANN neighbors of a block, and notes each particle's shell in `shells`."""

    def __init__(self, space: Space | Stack, second_shell: bool, anisotropic: bool = False) -> None:
        # Up to three particles are always flat, whatever system they are from.
        if anisotropic and space.dimensions == 2 and (space.count > 3 or space.count and len(space.periods)):
            raise ValueError('ASANN is defined in 3D only, and this data is flat. Use "rad" or "sann".')
        self._form = _ANISOTROPIC if anisotropic else _FLAT if space.dimensions == 2 else _PLAIN
        self._depth = 2 if second_shell else 1
        self._expected = _EXPECTED[space.dimensions, second_shell]
        self.shells = Shells(np.zeros(space.count), np.zeros(space.count, dtype=bool))

    def __call__(self, block: Block) -> None:
        def settle(batch: Batch) -> Array:
            done = np.empty(len(batch.particles), dtype=bool)
            _keep_shells(batch, self._form, self._depth, block.rows_for(batch), *self.shells, done)
            return done

        block.search.widening(block.start, block.stop, self._expected, settle)


def local_volumes(radius: Array, complete: Array, dimensions: int, cell_volume: float) -> Array:
    """The volume of each shell, scaled so that they sum to the cell's. Incomplete shells get 0."""
    volumes = (radius * complete) ** dimensions
    return volumes * (cell_volume / volumes.sum()) if complete.any() else volumes


@kernel
def _keep_shells(batch: Batch, form: int, shells: int, rows: Rows, radius: Array, complete: Array, done: Array) -> None:
    flat = form == _FLAT
    for row in range(len(batch.particles)):
        near, particle, searched = row_of(batch, row), batch.particles[row], batch.radii[row]
        distances = near.d2  # overwritten, as no one reads the batch again
        for k in range(len(distances)):
            distances[k] = np.sqrt(distances[k])
        start, stop, deficit = 0, 0, 2.0
        for _ in range(shells):
            start = stop
            stop += _count_2d(distances[start:], searched) if flat else _count_3d(distances[start:], searched, deficit)
            if stop > len(distances):
                break
        done[row] = stop <= len(distances) or searched == np.inf
        if done[row]:
            if form == _ANISOTROPIC and len(distances) >= 3:
                deficit = _corrected_deficit(near, distances[:stop])
                stop = _count_3d(distances, searched, deficit)
            complete[particle] = stop <= len(distances)
            start, stop = (start, stop) if stop <= len(distances) else (start, len(distances))
            keys, shell = next_keys(rows), near.keys[start:stop]
            for k in range(len(shell)):
                keys[k] = shell[k]
            close_row(rows, particle, len(shell))
            if len(shell) > deficit:
                within = distances[start:stop]
                radius[particle] = _radius_2d(within) if flat else _radius_3d(within, deficit)


@helper
def _next_distance(distances: Array, m: int, searched: float) -> float:
    """A lower bound on r_(m+1), less a tie; 0 if there is no such particle."""
    if m < len(distances):
        return distances[m] * (1 - TIE)
    return searched * (1 - TIE) if searched < np.inf else 0.0


@helper
def _count_3d(distances: Array, searched: float, deficit: float) -> int:
    """The least m above `deficit` with (r_1 + ... + r_m) / (m - deficit) < r_(m+1), or one more than there are."""
    total = 0.0
    for m in range(1, len(distances) + 1):
        total += distances[m - 1]
        if m > deficit and total < (m - deficit) * _next_distance(distances, m, searched):
            return m
    return len(distances) + 1


@helper
def _radius_3d(distances: Array, deficit: float) -> float:
    total = 0.0
    for distance in distances:
        total += distance
    return total / (len(distances) - deficit)


@helper
def _corrected_deficit(near: Points, shell: Array) -> float:
    """2 (1 - gamma), which takes the place of SANN's 2, from how far the shell's weighted center lies to one side.

    With weights w = 1 - r / R and bond vectors v, alpha = |sum w v| / (R sum w),
    and gamma = (alpha + sqrt(alpha^2 + 3 alpha)) / 3.
    """
    radius = _radius_3d(shell, 2.0)
    x = y = z = weights = 0.0
    for k in range(len(shell)):
        weight = 1 - shell[k] / radius
        x, y, z, weights = x + weight * near.x[k], y + weight * near.y[k], z + weight * near.z[k], weights + weight
    alpha = np.sqrt(x * x + y * y + z * z) / (radius * weights)
    if alpha < TIE:  # the root below would make much of a lattice's rounding
        return 2.0
    return 2 * (1 - (alpha + np.sqrt(alpha * alpha + 3 * alpha)) / 3)


@helper
def _half_angles(distances: Array, radius: float) -> tuple[float, float]:
    """The sum of arccos(r_j / radius), and its derivative."""
    total = slope = 0.0
    for distance in distances:
        if distance < radius:
            total += np.arccos(distance / radius)
            slope += distance / (radius * np.sqrt((radius - distance) * (radius + distance)))
    return total, slope


@helper
def _count_2d(distances: Array, searched: float) -> int:
    """The least m from 3 up whose angles fill the circle at a radius below r_(m+1). They only grow with m."""
    low, high = 3, len(distances) + 1
    while low < high:
        m = min((low + high) // 2, 2 * low)
        if _half_angles(distances[:m], _next_distance(distances, m, searched))[0] > np.pi:
            high = m
        else:
            low = m + 1
    return high


@helper
def _radius_2d(distances: Array) -> float:
    """Solve sum of arccos(r_j / R) = pi by Newton's method, kept inside a bracket."""
    low, high = distances[-1] * (1 - TIE), distances[-1] / np.cos(np.pi / len(distances))
    radius = high
    for _ in range(100):
        total, slope = _half_angles(distances, radius)
        if abs(total - np.pi) < 1e-13 or high - low < 1e-15 * high:
            break
        low, high = (low, radius) if total > np.pi else (radius, high)
        radius -= (total - np.pi) / slope
        if not low < radius < high:
            radius = 0.5 * (low + high)
    return radius
