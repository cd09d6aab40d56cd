"""The points of a custom reference, from a file."""

import contextlib
import functools
import os

import numpy as np

from ...kernels.engine.arrays import Array
from .source import PathLike, as_source
from .trajectory import Trajectory

_MOST_POINTS = 1000  # more are no shell, and are refused later


def read_sites(path: PathLike) -> Array:
    """The file is read again only when it has changed."""
    if not os.path.isfile(path):
        raise ValueError(f"custom_file: {path} does not exist. Correct the path.")
    status = os.stat(path)
    return _read(os.path.abspath(path), status.st_mtime_ns, status.st_size)


@functools.lru_cache(maxsize=8)
def _read(path: str, changed: int, size: int) -> Array:
    try:
        with contextlib.closing(Trajectory(as_source(path))) as trajectory:
            data = trajectory.read(0)
    except ValueError as error:
        # The flag is for the trajectory, and cannot help here.
        cause = str(error).partition(" Name the columns")[0]
        raise ValueError(f"custom_file: cannot read {cause}") from None
    if "Position" not in data.particles:
        raise ValueError(f"custom_file: {path} holds no particle positions. Choose another file.")
    points = np.array(data.particles["Position"])
    if data.cell is None or not 1 < len(points) <= _MOST_POINTS or not np.isfinite(points).all():
        return points
    return in_one_piece(points, np.array(data.cell[...])[:, :3].T, data.cell.pbc)


def in_one_piece(points: Array, vectors: Array, pbc: tuple[bool, ...]) -> Array:
    """Join a shell that is wrapped across its periodic cell: along each vector, it ends at its widest gap.

    Some files give a shell its bounding box as a cell. Then no gap stands out, or joining puts points on one spot.
    """
    if np.linalg.matrix_rank(vectors) < 3:
        return points
    fractions = points @ np.linalg.inv(vectors)
    images = np.zeros_like(fractions)
    for axis in np.flatnonzero(pbc):
        levels = np.sort(fractions[:, axis])
        gaps = np.append(np.diff(levels), 1 - np.ptp(levels))
        widest = gaps.argmax()
        if widest < len(levels) - 1 and gaps[-1] >= 0 and gaps[widest] > 1.1 * np.sort(gaps)[-2]:
            images[:, axis] -= fractions[:, axis] > levels[widest]
    joined = points + images @ vectors
    distances = np.linalg.norm(joined[:, None] - joined, axis=2)
    closest = np.sort(distances, axis=1)[:, 1].min()
    # Its place in the cell says nothing about its center.
    return joined - joined.mean(axis=0) if images.any() and closest > 0.05 * distances.max() else points
