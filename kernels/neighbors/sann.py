"""Solid-angle based nearest neighbors (van Meel et al. 2012)."""

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import helper, kernel
from ..space.lengths import TIE
from ..space.search import Batch, row_of
from ..space.space import Space
from .bonds import Block, Rows, close_row, next_keys

# How many particles the first search should find, by dimension and shell.
_EXPECTED = {(3, False): 18.0, (3, True): 60.0, (2, False): 10.0, (2, True): 26.0}


class SannFinder:
    """Also records, by sorted particle, the shell radius and whether the particles sufficed."""

    def __init__(self, space: Space, second_shell: bool) -> None:
        self._flat, self._shells = space.dimensions == 2, 2 if second_shell else 1
        self._expected = _EXPECTED[space.dimensions, second_shell]
        self.radius, self.complete = np.zeros(space.count), np.zeros(space.count, dtype=bool)

    def __call__(self, block: Block) -> None:
        def settle(batch: Batch) -> Array:
            done = np.empty(len(batch.particles), dtype=bool)
            _keep_shells(batch, self._flat, self._shells, block.rows_for(batch), self.radius, self.complete, done)
            return done

        block.search.widening(block.start, block.stop, self._expected, settle)


def local_volumes(radius: Array, complete: Array, dimensions: int, cell_volume: float) -> Array:
    """The volume of each shell, scaled so that they sum to the cell's. Incomplete shells get 0."""
    volumes = np.where(complete, radius, 0.0) ** dimensions
    return volumes * (cell_volume / volumes.sum()) if complete.any() else volumes


@kernel
def _keep_shells(
    batch: Batch, flat: bool, shells: int, rows: Rows, radius: Array, complete: Array, done: Array
) -> None:
    for row in range(len(batch.particles)):
        near, particle, searched = row_of(batch, row), batch.particles[row], batch.radii[row]
        distances = near.d2  # overwritten, as no one reads the batch again
        for k in range(len(distances)):
            distances[k] = np.sqrt(distances[k])
        start = stop = 0
        for _ in range(shells):
            start = stop
            stop += _count_2d(distances[start:], searched) if flat else _count_3d(distances[start:], searched)
            if stop > len(distances):
                break
        done[row] = stop <= len(distances) or searched == np.inf
        if done[row]:
            complete[particle] = stop <= len(distances)
            start, stop = (start, stop) if stop <= len(distances) else (start, len(distances))
            keys, shell = next_keys(rows), near.keys[start:stop]
            for k in range(len(shell)):
                keys[k] = shell[k]
            close_row(rows, particle, len(shell))
            if len(shell) >= 3:
                radius[particle] = _radius_2d(distances[start:stop]) if flat else _radius_3d(distances[start:stop])


@helper
def _next_distance(distances: Array, m: int, searched: float) -> float:
    """A lower bound on r_(m+1), less a tie; 0 if there is no such particle."""
    if m < len(distances):
        return distances[m] * (1 - TIE)
    return searched * (1 - TIE) if searched < np.inf else 0.0


@helper
def _count_3d(distances: Array, searched: float) -> int:
    """The least m from 3 up with (r_1 + ... + r_m) / (m - 2) < r_(m+1), or one more than there are."""
    total = 0.0
    for m in range(1, len(distances) + 1):
        total += distances[m - 1]
        if m >= 3 and total < (m - 2) * _next_distance(distances, m, searched):
            return m
    return len(distances) + 1


@helper
def _radius_3d(distances: Array) -> float:
    total = 0.0
    for distance in distances:
        total += distance
    return total / (len(distances) - 2)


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
