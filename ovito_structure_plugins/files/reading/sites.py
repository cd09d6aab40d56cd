"""The points of a custom reference, from a file."""

import contextlib
import functools
import itertools
import os

import numpy as np

from ...kernels.engine.arrays import Array
from ...kernels.engine.notes import Note
from .source import PathLike, as_source
from .trajectory import Trajectory

_MOST_POINTS = 1000  # more are no shell, and are refused later
_UNIT_CELL = Note(
    "unit-cell-as-shell",
    "custom_file looks like the unit cell of a crystal, but it is taken for one particle's shell of neighbors. "
    "A melt may then fit better than the crystal. To look for a crystal, give the file as crystal_files.",
)


def read_sites(path: PathLike, notes: list[Note]) -> Array:
    """The points in a file, which is read again only when it has changed. Any doubt is appended to `notes`."""
    if not os.path.isfile(path):
        raise ValueError(f"custom_file: {path} does not exist. Correct the path.")
    status = os.stat(path)
    points, is_unit_cell = _read(os.path.abspath(path), status.st_mtime_ns, status.st_size)
    notes += [_UNIT_CELL] * is_unit_cell
    return points


@functools.lru_cache(maxsize=8)
def _read(path: str, changed: int, size: int) -> tuple[Array, bool]:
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
        return points, False
    vectors, pbc = np.array(data.cell[...])[:, :3].T, data.cell.pbc
    points = in_one_piece(points, vectors, pbc)
    return points, _fills_its_cell(points, vectors[np.flatnonzero(pbc[: 2 if data.cell.is2D else 3])])


def _fills_its_cell(points: Array, periodic: Array) -> bool:
    """Whether the points lie about as close to their periodic images as to each other.

    Around a shell in a large box there is a gap, and in its bounding box its images overlap it.
    """
    apart = points[:, None] - points
    own = np.sort(np.linalg.norm(apart, axis=2), axis=1)[:, 1]
    shifts = [steps @ periodic for steps in itertools.product((-1, 0, 1), repeat=len(periodic)) if any(steps)]
    across = min((np.linalg.norm(apart + shift, axis=2).min() for shift in shifts), default=np.inf)
    return len(periodic) > 1 and bool(0.6 * own.min() < across < 1.9 * np.median(own))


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
