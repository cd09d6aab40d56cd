"""Notes on input that is probably not what the user meant. They change no result."""

import numpy as np

from ..engine.arrays import Array, median
from ..engine.notes import Note
from .cell import dual_basis, heights_of, nearest_distance, periods_of

_SAMPLE = 1024
_SCATTERED = np.arange(64) * 0.6180339887 % 1  # even steps could meet one plane of a lattice or a supercell
_SMALLEST_LAYER = 16
_LAYER_THICKNESS = 0.55  # in nearest-neighbor distances; two close-packed layers are 0.82 apart

FLAT_LAYER = Note(
    "flat-layer",
    "The particles form one flat layer, so its periodic images above and below are ignored. "
    "Set dimensions to 3D to keep them.",
)
ROUGH_LAYER = Note(
    "rough-layer", "The particles form one rough layer, which is analyzed in 3D. For a monolayer, set dimensions to 2D."
)


def sample_of(values: Array, size: int = _SAMPLE) -> Array:
    return values[:: max(1, len(values) // size)]


def near_duplicates(nearest: Array, spacing: float) -> list[Note]:
    """Takes each particle's distance to its nearest neighbor, NaN where it is unknown, and the rough `spacing`.

    In a gas, close pairs are the tail of a broad distribution. Duplicates stand apart from all other pairs.
    """
    known = sample_of(nearest)
    known = known[~np.isnan(known)]
    if len(known) < 4:
        return []
    typical = median(known)
    if typical < 0.1 * spacing:  # nearly every particle has a twin
        typical = spacing
    close = np.count_nonzero(nearest < 0.35 * typical)
    if not close or np.count_nonzero(nearest < 0.6 * typical) >= 2 * close:
        return []
    wording = (
        "{count} particles are much too close to another (down to {distance:.2g}). "
        "If they were found twice, delete the duplicates; if the rows are several frames, name the frame column."
    )
    return [Note("near-duplicates", wording, count=close, distance=np.nanmin(nearest))]


def is_bulk(points: Array, lattice: Array) -> bool:
    """A quick sign that data in a periodic cell is no layer, neither flat nor rough. False if it cannot tell."""
    if len(points) < 4 * len(_SCATTERED) or len(periods := periods_of(lattice).tolist()) < 3:
        return False
    offsets = points.take((_SCATTERED * len(points)).astype(np.intp), axis=0) - points[0]
    levels = dual_basis(lattice) @ offsets.T
    levels -= np.rint(levels)
    levels.sort()
    strays, width = len(offsets) // 20, max(np.abs(offsets).max(), *periods)
    thickness = (levels[:, -1 - strays] - levels[:, strays]) * heights_of(lattice)
    return bool(min(thickness.tolist()) > max(2 / len(points) ** 0.5, 0.004) * width)


def is_rough_layer(points: Array, lattice: Array) -> bool:
    """Whether data that is not flat is still much thinner than the distance between neighbors."""
    if len(points) < _SMALLEST_LAYER:
        return False
    sample, periodic = sample_of(points, 64), np.flatnonzero(lattice.any(axis=1))
    offsets = sample - sample[0]
    width = max(np.abs(offsets).max(), np.abs(lattice).max())
    for normal, height in _layer_normals(offsets, lattice, periodic):
        # A few particles show that nearly all input is not, which spares it the rest.
        if _thickness(offsets @ normal, height) > 2 * width / len(points) ** 0.5:
            continue
        thickness = _thickness((points - points[0]) @ normal, height)
        distance = nearest_distance(points, lattice[:0])
        # With its images as its neighbors above and below, it is one layer of a crystal.
        if thickness < _LAYER_THICKNESS * distance and not 0.7 * distance < height < 1.5 * distance:
            return True
    return False


def _thickness(levels: Array, period: float) -> float:
    """Without the outer twentieth on either side."""
    levels = np.sort(levels - period * np.rint(levels / period) if period else levels)
    strays = len(levels) // 20
    return float(levels[-1 - strays] - levels[strays])


def _layer_normals(offsets: Array, lattice: Array, periodic: Array) -> list[tuple[Array, float]]:
    """The directions in which the data may be thin, each with the period along it, or 0."""
    if len(periodic) == 3:
        return [(row * height, height) for row, height in zip(dual_basis(lattice), heights_of(lattice), strict=True)]
    if len(periodic) == 2:
        normal = np.cross(*lattice[periodic])
        return [(normal / np.linalg.norm(normal), 0.0)]
    spread = offsets - offsets.mean(axis=0)
    return [(np.linalg.eigh(spread.T @ spread + len(spread) * lattice.T @ lattice)[1][:, 0], 0.0)]
