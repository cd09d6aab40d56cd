"""Checks positions and cell, reduces the periodic lattice and recognizes flat data. Imports no numba."""

import copy
import functools
import itertools
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from ..engine.arguments import as_periodic
from ..engine.arrays import Array, median

Function = TypeVar("Function", bound=Callable[..., Any])

MAX_PARTICLES = 2**31 - 1
_FLAT_THICKNESS = 1e-3  # in nearest-neighbor distances
_SMALLEST_PERIODIC_LAYER = 16


def _remembered(function: Function) -> Function:
    """Keeps the latest results of a function whose first argument is a cell.

    Most trajectories keep their cell, and numpy takes long over so small a matrix.
    """
    cached = functools.lru_cache(maxsize=8)(lambda values, *more: function(np.frombuffer(values).reshape(3, 3), *more))

    @functools.wraps(function)
    def recall(cell: Array, *more: Any) -> Any:
        return copy.copy(cached(np.asarray(cell, np.float64).tobytes(), *more))

    return cast(Function, recall)


def as_positions(positions: Any) -> Array:
    """Positions as an (N, 3) array of doubles; two columns get z = 0."""
    try:
        points = np.asarray(positions, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(
            f"This {type(positions).__name__} is neither an array of positions, "
            "nor a single frame of ASE, MDAnalysis, GSD, HOOMD or OVITO."
        ) from None
    if points.size == 0:
        return np.zeros((0, 3))
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise ValueError(f"Positions must have shape (N, 3) or (N, 2), not {points.shape}.")
    if len(points) > MAX_PARTICLES:
        raise ValueError(f"At most {MAX_PARTICLES} particles can be analyzed; select a part.")
    return points if points.shape[1] == 3 else np.pad(points, ((0, 0), (0, 1)))


def components(points: Array, directions: Array) -> Array:
    """`points @ directions.T`. That would wake the threads of BLAS, which then spin while ours need the cores."""
    x, y, z = points.T
    return np.column_stack([x * a + y * b + z * c for a, b, c in directions.tolist()])


def as_vectors(cell: Any) -> Array | None:
    """The cell vectors as the rows of a 3 x 3 matrix."""
    if cell is None:
        return None
    vectors = np.asarray(cell, dtype=np.float64)
    vectors = np.diag(vectors) if vectors.ndim == 1 else vectors
    if vectors.shape == (3, 4):  # OVITO's layout: vectors as columns, then the origin
        return vectors[:, :3].T
    if vectors.shape not in ((2, 2), (3, 3)):
        raise ValueError(f"The cell must be three lengths or a 3 x 3 matrix, not of shape {np.shape(cell)}.")
    return vectors if len(vectors) == 3 else np.pad(vectors, (0, 1))


@_remembered
def measure(vectors: Array, dimensions: int) -> float:
    """The cell's volume, or the area of its largest side as seen along z."""
    if not np.isfinite(vectors).all():
        return 0.0
    if dimensions == 3:
        return float(abs(np.linalg.det(vectors)))
    return float(np.abs(np.cross(vectors, np.roll(vectors, 1, axis=0))[:, 2]).max())


def as_lattice(cell: Array | None, pbc: Any, flagged_2d: bool) -> Array:
    """The cell vectors as rows, with zeros for the open directions."""
    x, y, z = as_periodic(cell is not None if pbc is None else pbc)
    periodic = x, y, z and not flagged_2d
    if cell is None and any(periodic):
        raise ValueError("Periodic boundaries need a cell. Give one, or turn them off.")
    return np.zeros((3, 3)) if cell is None else _periodic_part(cell, periodic, flagged_2d)


@_remembered
def _periodic_part(cell: Array, flags: tuple[bool, bool, bool], flagged_2d: bool) -> Array:
    periodic = np.array(flags)
    lattice = np.where(periodic[:, None], cell, 0.0)
    if flagged_2d:
        lattice[:, 2] = 0.0
    _require_volume(lattice[periodic])
    return lattice


def _require_volume(vectors: Array) -> None:
    if len(vectors) == 3:  # the usual case, in plain Python, as numpy takes long over so small a matrix
        (a, b, c), (d, e, f), (g, h, i) = rows = vectors.tolist()
        volume = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
        if abs(volume) > 1e-6 * math.prod(math.hypot(*row) for row in rows):
            return
    if not np.isfinite(vectors).all():
        raise ValueError("The cell is not finite. Correct it, or turn periodic boundaries off.")
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    if len(vectors) and (lengths.min() == 0 or np.linalg.svd(vectors / lengths)[1].min() < 1e-10):
        raise ValueError(
            "The periodic cell has no volume: a periodic cell vector is zero or depends on the others. "
            "Correct the cell, or turn periodic boundaries off in that direction."
        )


@_remembered
def reduction(lattice: Array) -> Array:
    """The integer matrix U for which `U @ lattice` has the shortest vectors (Minkowski).

    In the reduced basis, a strongly sheared cell needs no more images than a square one.
    """
    transform = np.eye(3, dtype=np.int64)
    periodic = np.flatnonzero(lattice.any(axis=1))
    products = np.abs(lattice @ lattice.T)
    improved = bool((2 * products.sum(axis=1) > 3 * products.diagonal()).any())  # a nearly square cell is reduced
    while improved:
        improved = False
        for row in periodic:
            basis = transform @ lattice
            lengths = np.linalg.norm(basis, axis=1)
            shorter = [other for other in periodic if other != row and lengths[other] <= lengths[row]]
            if not shorter:
                continue
            nearest = np.rint(np.linalg.lstsq(basis[shorter].T, basis[row], rcond=None)[0])
            steps = nearest.astype(np.int64) + list(itertools.product((-1, 0, 1), repeat=len(shorter)))
            remainders = np.linalg.norm(basis[row] - steps @ basis[shorter], axis=1)
            if remainders.min() < lengths[row] * (1 - 1e-9):
                transform[row] -= steps[remainders.argmin()] @ transform[shorter]
                improved = True
    return transform


@_remembered
def dual_basis(lattice: Array) -> Array:
    """Rows that turn a position into cell coordinates; zeros for the open directions."""
    dual = np.zeros((3, 3))
    periodic = lattice.any(axis=1)
    if periodic.all():
        dual[:] = np.linalg.inv(lattice).T
    elif periodic.any():
        dual[periodic] = np.linalg.pinv(lattice[periodic]).T
    return dual


@_remembered
def periods_of(lattice: Array) -> Array:
    """The lengths of the periodic vectors."""
    lengths: Array = np.linalg.norm(lattice, axis=1)
    return lengths[lengths > 0]


@_remembered
def heights_of(lattice: Array) -> Array:
    """The distances between the opposite faces of a cell that is periodic in all directions."""
    heights: Array = 1 / np.linalg.norm(dual_basis(lattice), axis=1)
    return heights


def find_plane(points: Array, lattice: Array) -> tuple[Array, Array] | None:
    """For flat data, a rotation that lays it in the xy plane, and its lattice within that plane."""
    periodic = np.flatnonzero(lattice.any(axis=1))
    if len(periodic) == 3:
        return _find_periodic_layer(points, lattice)
    if len(periodic) == 2:
        normal = np.cross(*lattice[periodic])
    elif len(points) == 0:
        return None
    elif np.ptp(points[:, 2]) == 0 and not lattice[:, 2].any():
        normal = np.array([0.0, 0.0, 1.0])
    else:
        offsets = points - points[0]
        scale = np.abs(offsets).max() or 1.0
        spanning = np.vstack([offsets, lattice * scale / (np.abs(lattice).max() or 1.0)])
        normal = np.linalg.eigh(spanning.T @ spanning)[1][:, 0]
    normal = normal / np.linalg.norm(normal)
    in_plane = np.abs(lattice @ normal).max() <= 1e-6 * np.abs(lattice).max()
    return (_rotation_to_z(normal), lattice) if in_plane and _is_thin(points, lattice, normal) else None


def _find_periodic_layer(points: Array, lattice: Array) -> tuple[Array, Array] | None:
    """2D simulations are often stored in a box that is periodic in z too.

    One layer of a cubic crystal looks the same, but for its images being nearest neighbors.
    """
    if len(points) < _SMALLEST_PERIODIC_LAYER:
        return None
    for row in (2, 1, 0):
        height = np.linalg.norm(lattice[row])
        normal = lattice[row] / height
        layer = lattice.copy()
        layer[row] = 0.0
        upright = np.abs(layer @ normal).max() <= 1e-6 * np.abs(layer).max()
        if upright and _is_thin(points, layer, normal):
            if abs(nearest_distance(points, layer) - height) > 1e-4 * height:
                return _rotation_to_z(normal), layer
    return None


def _is_thin(points: Array, lattice: Array, normal: Array) -> bool:
    if len(points) < 2:
        return True
    # Nearly all input is plainly three-dimensional, which a few particles show.
    sample = points[:: max(1, len(points) // 32)]
    for part in (sample, points):
        thickness = np.ptp(components(part, normal[None]))
        if thickness > 0 and thickness > _FLAT_THICKNESS * nearest_distance(part, lattice):
            return False
    return True


def nearest_distance(points: Array, lattice: Array) -> float:
    """A rough nearest-neighbor distance, from five particles."""
    distances = []
    for index in np.linspace(0, len(points) - 1, 5).astype(int):
        lengths = np.linalg.norm(np.vstack([points - points[index], lattice]), axis=1)
        distances.append(lengths[lengths > 0].min(initial=np.inf))
    return median(np.array(distances))


def _rotation_to_z(normal: Array) -> Array:
    normal = -normal if normal[2] < 0 else normal
    axis = np.eye(3)[0 if abs(normal[0]) < 0.9 else 1]
    x = axis - (axis @ normal) * normal
    x /= np.linalg.norm(x)
    return np.array([x, np.cross(normal, x), normal])
