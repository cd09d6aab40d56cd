"""Spreads rotations evenly over those that a reference's symmetry leaves distinct.

The fast search must allow for the largest hole in this grid, so smaller holes save it many climbs.
"""

import numpy as np

from ..engine.arrays import Array

# Quaternions push each other within the first distance, and are watched within the second; both in units of spacing.
_PUSHING, _WATCHED = 1.35, 1.7
_ROUNDS, _STEPS = 3, 10  # each round lists the close pairs anew
_PUSH, _INERTIA = 0.17, 0.6  # with much more, the points never settle
_PAIRS_AT_ONCE = 60_000  # with more, numpy wakes threads that then keep the cores busy


def spacing_of(count: int) -> float:
    """The angle between neighbors, if `count` rotations were on a cubic lattice."""
    return float((8 * np.pi**2 / count) ** (1 / 3))


def even_grid(size: int, turns: Array) -> Array:
    """`size` quaternions that cover all rotations evenly, together with their products with the symmetries `turns`.

    They start on a spiral, and then push each other apart like soft spheres.
    """
    spiral, unit = _spiral(size * len(turns)), spacing_of(size * len(turns)) / 2
    depth = np.abs(spiral[:, 0]) - np.abs(spiral @ turns[1:].T).max(axis=1, initial=0.0)  # inside the distinct part
    grid, motion = spiral[np.argsort(-depth, kind="stable")[:size]].T, np.zeros((4, size))
    w, x, y, z = np.concatenate([turns, -turns]).T  # q and -q are one rotation
    products = np.array([[w, -x, -y, -z], [x, w, z, -y], [y, -z, w, x], [z, y, -x, w]]).transpose(0, 2, 1)
    for _ in range(_ROUNDS):
        ones, others = _close_pairs(grid, (products @ grid).reshape(4, -1), _WATCHED * unit)
        for _ in range(_STEPS):
            gaps = grid.take(ones, axis=1) - (products @ grid).reshape(4, -1).take(others, axis=1)
            gaps *= np.maximum(_PUSHING * unit / np.sqrt((gaps * gaps).sum(axis=0)) - 1, 0.0)
            motion = _INERTIA * motion + _PUSH * np.array([np.bincount(ones, gap, size) for gap in gaps])
            grid = grid + motion
            grid /= np.linalg.norm(grid, axis=0)
    return np.ascontiguousarray(grid.T)


def _spiral(count: int) -> Array:
    """A super-Fibonacci spiral (Alexa 2022)."""
    steps = np.arange(count) + 0.5
    inner, outer = np.sqrt(steps / count), np.sqrt(1 - steps / count)
    alpha, beta = 2 * np.pi * steps / 2**0.5, 2 * np.pi * steps / 1.533751168755204288118041
    return np.column_stack([inner * np.sin(alpha), inner * np.cos(alpha), outer * np.sin(beta), outer * np.cos(beta)])


def _close_pairs(grid: Array, images: Array, reach: float) -> tuple[Array, Array]:
    """The columns of the grid and of its images that are within reach of each other, but not equal."""
    found, rows = [], max(_PAIRS_AT_ONCE // images.shape[1], 1)
    for first in range(0, grid.shape[1], rows):
        cosines = (grid[:, first : first + rows].T @ images).ravel()
        close = np.flatnonzero(cosines > 1 - reach**2 / 2)
        found.append(first * images.shape[1] + close[cosines[close] < 1 - 1e-10])
    return np.divmod(np.concatenate(found), images.shape[1])
