"""Tells flat data from data that fills three dimensions."""

from typing import Any, NamedTuple

import numpy as np

from ..engine.arguments import as_dimensions
from ..engine.arrays import Array
from ..engine.notes import Note
from .cell import as_lattice, as_positions, as_vectors, components, dual_basis, find_plane
from .doubts import FLAT_LAYER, ROUGH_LAYER, is_bulk, is_rough_layer

_UNTURNED = np.eye(3)


class Shape(NamedTuple):
    dimensions: int
    rotation: Array  # lays flat data in the xy plane; else the identity
    lattice: Array  # the periodic vectors that count, as rows
    notes: list[Note]


def recognize_shape(points: Array, lattice: Array, dimensions: int | None) -> Shape:
    """`dimensions` of None looks at the data."""
    if dimensions is not None or is_bulk(points, lattice):
        return Shape(dimensions or 3, _UNTURNED, lattice, [])
    if len(points) and lattice.any():  # unwrapped coordinates would make neighbors seem far apart
        points = points - components(np.rint(components(points - points[0], dual_basis(lattice))), lattice.T)
    if (plane := find_plane(points, lattice)) is not None:
        return Shape(2, *plane, [FLAT_LAYER] * bool(lattice.any(axis=1).all()))
    return Shape(3, _UNTURNED, lattice, [ROUGH_LAYER] * is_rough_layer(points, lattice))


def dimensions_of(positions: Any, cell: Any, pbc: Any, dimensions: int | str | None) -> int:
    """Whether the methods will take these particles for 2D or for 3D."""
    given, points = as_dimensions(dimensions), as_positions(positions)
    lattice = as_lattice(as_vectors(cell), pbc, given == 2)
    return recognize_shape(points[np.isfinite(points).all(axis=1)], lattice, given).dimensions
