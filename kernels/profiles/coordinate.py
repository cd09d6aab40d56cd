"""The coordinate of a profile: along a cell vector, from a middle, or from a set of particles."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..engine.arguments import as_dimensions
from ..engine.arrays import Array
from ..engine.tasks import Task
from ..space.cell import as_lattice, as_positions, as_vectors, periods_of, reduction
from ..space.distances import distances_to
from ..space.shape import recognize_shape
from ..space.space import require_finite
from .settings import AXES, Box, ProfileSettings


class Region(NamedTuple):
    """The particles in their cell, or without one in the box around them. Flat data lies in the xy plane."""

    points: Array  # from the corner
    vectors: Array  # as rows; for flat data, one is the unit normal
    is_periodic: Array  # for each vector
    normal: int | None  # which vector that is
    corner: Array | None  # of a box around the particles; None for a cell
    box: Box

    @property
    def heights(self) -> Array:
        heights: Array = 1 / np.linalg.norm(np.linalg.inv(self.vectors), axis=0)
        return heights

    def default_reach(self) -> float:
        return float(np.delete(self.heights, [] if self.normal is None else [self.normal]).min() / 2)


class Coordinate(NamedTuple):
    values: Array  # of each particle, in lengths
    places: Array  # the bin of each particle; the number of bins for one that is in none
    span: tuple[float, float]
    volumes: Array  # of the bins; NaN where they have none


def region_of(
    positions: Any,
    cell: Any,
    pbc: Any,
    origin: Any,
    dimensions: int | str | None,
    everyone: Array | None = None,
    settings: ProfileSettings | None = None,
) -> Region:
    """The region of some particles. Without a cell, it is the box around `everyone`, if those are more.

    Along open directions, the bins stay in the `first_box` of the `settings`, if those have one.
    """
    given, points, vectors = as_dimensions(dimensions), as_positions(positions), as_vectors(cell)
    given = 2 if given is None and np.shape(positions)[1:] == (2,) else given
    require_finite(points, None)
    lattice = as_lattice(vectors, pbc, given == 2)
    shape = recognize_shape(points, lattice, given)
    is_periodic = np.asarray(shape.lattice.any(axis=1))
    if vectors is None or np.linalg.matrix_rank(vectors) < shape.dimensions:
        if lattice.any():
            raise ValueError("A profile needs a cell with a volume, or none. Give its open directions a length.")
        box = _held(_box_around(points if everyone is None else everyone), is_periodic, settings)
        return _without_cell(points, box, given, shape.dimensions == 2)
    vectors, origin = box = _held(Box(vectors, np.asarray(origin, float)), is_periodic, settings)
    points = points - origin if origin.any() else points
    if shape.dimensions == 3:
        return Region(points, vectors, is_periodic, None, None, box)
    flatten = shape.rotation.T * [1.0, 1.0, 0.0]
    vectors = vectors @ flatten
    normal = int(np.abs(np.cross(np.roll(vectors, 1, axis=0), np.roll(vectors, 2, axis=0))[:, 2]).argmax())
    vectors[normal] = 0, 0, 1
    return Region(points @ flatten, vectors, is_periodic, normal, None, box)


def _box_around(points: Array) -> Box:
    points = points[np.isfinite(points).all(axis=1)]
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, 3))
    return Box(np.diag(np.where(high > low, high - low, 1.0)), low)


def _held(box: Box, is_periodic: Array, settings: ProfileSettings | None) -> Box:
    """The box with the first frame's ends along the open directions that place the bins.

    A shrink-wrapped cell changes with its outermost particle, and bins that followed it would smear the profile.
    """
    if settings is None or settings.first_box is None:
        return box
    first = settings.first_box
    is_held = ~is_periodic & np.array([settings.along == axis or settings.along not in AXES for axis in AXES])
    vectors = np.where(is_held[:, None], first.vectors, box.vectors)
    shift = (first.origin - box.origin) @ np.linalg.pinv(vectors)
    return Box(vectors, box.origin + (shift * is_held) @ vectors)


def _without_cell(points: Array, box: Box, given: int | None, is_flat: bool) -> Region:
    extents = np.ptp(points, axis=0) if len(points) else np.zeros(3)
    thinnest = 2 if given == 2 else 2 - int(extents[::-1].argmin())
    normal = thinnest if given == 2 or (is_flat and extents[thinnest] <= 1e-3 * extents.max()) else None
    points, vectors = points - box.origin, box.vectors.copy()
    if normal is not None:
        points[:, normal], vectors[normal, normal] = 0, 1
    return Region(points, vectors, np.zeros(3, bool), normal, box.origin, box)


def coordinate_in(region: Region, settings: ProfileSettings, around: Array | None) -> Task[Coordinate]:
    """`around` marks particles. If it marks none, no particle is in a bin."""
    is_empty = around is not None and not around.any()
    middle = np.full(3, 0.5) if around is None or is_empty else _middle_of(region, around)
    if settings.along in AXES:
        coordinate = _along_vector(region, settings, AXES.index(settings.along), middle, around is not None)
    else:
        if region.normal is not None:
            middle[region.normal] = 0
        targets = region.points[around] if settings.along == "distance" and not is_empty else middle @ region.vectors
        coordinate = yield from _from_targets(region, settings, np.atleast_2d(targets))
        if settings.along == "distance":
            coordinate.places[around] = settings.bins
    if is_empty:
        coordinate.places[:], coordinate.values[:] = settings.bins, np.nan
    return coordinate


def _middle_of(region: Region, around: Array) -> Array:
    """In cell vectors: the circular mean along the periodic ones, and the plain mean along the others."""
    reduced = region.points[around] @ np.linalg.inv(region.vectors)
    circular = np.angle(np.exp(2j * np.pi * reduced).sum(axis=0)) / (2 * np.pi)
    return np.where(region.is_periodic, circular, reduced.mean(axis=0))


def _along_vector(region: Region, settings: ProfileSettings, axis: int, middle: Array, is_centered: bool) -> Coordinate:
    if axis == region.normal:
        others = " or ".join(name for name in AXES if name != settings.along)
        raise ValueError(f"The data is flat, so it has no profile along {settings.along}. Set along to {others}.")
    height, bins = float(region.heights[axis]), settings.bins
    area, start = abs(np.linalg.det(region.vectors)) / height, 0.0 if region.corner is None else region.corner[axis]
    reduced = region.points @ np.linalg.inv(region.vectors)[:, axis]
    if is_centered:
        reduced -= middle[axis]
    if settings.limits and not region.is_periodic[axis]:
        low, high = settings.limits
        reduced = (reduced * height + (0 if is_centered else start - low)) / (high - low)
        start, height = low, high - low
    reduced += 0.5 * is_centered
    if region.is_periodic[axis]:
        reduced -= np.floor(reduced)
    places = np.minimum((reduced.clip(0, 1) * bins).astype(np.intp), bins - 1)  # the last bin holds the upper end too
    if not region.is_periodic[axis]:
        places[np.abs(reduced - 0.5) > 0.5 + 1e-9] = bins
    return Coordinate(start + reduced * height, places, (start, start + height), np.full(bins, area * height / bins))


def _from_targets(region: Region, settings: ProfileSettings, targets: Array) -> Task[Coordinate]:
    reach, bins, dimensions = settings.reach or region.default_reach(), settings.bins, 3 - (region.normal is not None)
    lattice = region.vectors * region.is_periodic[:, None]
    distances = yield from distances_to(region.points, targets, lattice, dimensions, reach)
    edges, periods = np.linspace(0, reach, bins + 1), periods_of(reduction(lattice) @ lattice)
    volumes = np.diff(math.pi * edges**2 if dimensions == 2 else 4 / 3 * math.pi * edges**3)
    meets_its_image = edges[1:] > periods.min(initial=np.inf) / 2 * (1 + 1e-9)
    volumes[meets_its_image | (settings.along == "distance")] = np.nan
    return Coordinate(distances, (distances / reach * bins).astype(np.intp), (0.0, reach), volumes)
