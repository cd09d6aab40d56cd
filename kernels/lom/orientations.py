"""A reference's rotational symmetry, and a grid over the orientations that it leaves distinct."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.simd import SHORT_LANES, aligned, padded
from .grid import even_grid, spacing_of
from .references import Reference

_SYMMETRY_TOLERANCE = 3e-6  # in d; allows for six decimals in a file
_GRID_SIZE = 3000  # over all rotations, for a shell of 12 sites
_GRID_STEP = 32  # the number of rotations is a multiple of this, which fills the vectors of any processor
_HOLE = 0.88  # no rotation is farther from the grid, in units of its spacing
_PLANAR_GRID_SIZE = 192
_MOST_STARTS = 192
FULL_SCALE = 32767  # stands for 1 in 16 bits


class Template(NamedTuple):
    """A reference in the form that the searches read."""

    x: Array  # the sites, centered on their centroid
    y: Array
    z: Array
    squares: Array
    radius: float  # of the outermost site
    planar: bool
    symmetries: Array  # (S, M): the site to which each rotation takes each site
    turns: Array  # (S, 4): those rotations as quaternions (w, x, y, z)
    grid: Array  # (G, 4) quaternions
    matrices: Array  # the grid's backward rotation matrices in 16 bits, SHORT_LANES side by side
    starts: int  # the most grid points to climb from
    slack: float  # the share of its overlap that a fit may lose at the nearest grid point


def make_template(reference: Reference, planar: bool) -> Template:
    return _template(reference.sites.tobytes(), planar)


@functools.lru_cache(maxsize=32)
def _template(site_bytes: bytes, planar: bool) -> Template:
    sites = np.frombuffer(site_bytes).reshape(-1, 3)
    sites = sites - sites.mean(axis=0)
    symmetries, turns = find_symmetries(sites, planar)
    if planar:
        angles = np.pi * np.arange(_PLANAR_GRID_SIZE) / _PLANAR_GRID_SIZE / len(turns)
        grid = np.column_stack([np.cos(angles), 0 * angles, 0 * angles, np.sin(angles)])[:: len(turns)]
        hole = 4 * np.pi / len(turns) / len(grid)
    else:
        count = _GRID_SIZE * min(max((len(sites) / 12) ** 1.5, 0.6), 5.0)
        grid = even_grid(_GRID_STEP * math.ceil(count / len(turns) / _GRID_STEP), turns)
        hole = _HOLE * spacing_of(len(grid) * len(turns))
    grid = np.resize(grid, (-(-len(grid) // SHORT_LANES) * SHORT_LANES, 4))
    matrices = aligned(9 * len(grid), np.int16)
    matrices[:] = (
        np.rint(FULL_SCALE * rotation_matrices(grid)).reshape(-1, SHORT_LANES, 3, 3).transpose(0, 3, 2, 1).ravel()
    )
    columns = [padded(len(sites)) for _ in range(4)]
    for column, values in zip(columns, [*sites.T, (sites**2).sum(axis=1)], strict=True):
        column[:] = values
    x, y, z, squares = columns
    starts, slack = min(_MOST_STARTS, len(grid)), float(hole**2 / 3)
    return Template(
        x, y, z, squares, float(squares.max() ** 0.5), planar, symmetries, turns, grid, matrices, starts, slack
    )


def rotation_matrices(quaternions: Array) -> Array:
    w, vector = quaternions[:, 0, None, None], quaternions[:, 1:]
    cross = np.cross(np.eye(3), vector[:, None])
    return np.eye(3) + 2 * w * cross + 2 * cross @ cross


def quaternion_of(matrix: Array) -> Array:
    """(w, x, y, z) of a rotation matrix, or of each of a stack."""
    trace, transposed = np.einsum("...ii", matrix), np.swapaxes(matrix, -1, -2)
    products = np.empty((*matrix.shape[:-2], 4, 4))
    products[..., 0, 0] = 1 + trace
    products[..., 0, 1:] = products[..., 1:, 0] = (transposed - matrix)[..., [1, 2, 0], [2, 0, 1]]
    products[..., 1:, 1:] = matrix + transposed + np.multiply.outer(1 - trace, np.eye(3))
    largest = np.einsum("...ii->...i", products).argmax(axis=-1)
    row = np.take_along_axis(products, largest[..., None, None], axis=-2)[..., 0, :]
    return row / np.linalg.norm(row, axis=-1, keepdims=True)


def multiply(left: Array, right: Array) -> Array:
    """The product of one quaternion with each row of `right`."""
    w, x, y, z = left
    return right @ np.array([[w, x, y, z], [-x, w, z, -y], [-y, -z, w, x], [-z, y, -x, w]])


def find_symmetries(sites: Array, planar: bool) -> tuple[Array, Array]:
    """The proper rotations that map centered sites onto themselves: permutations and quaternions, identity first."""
    count = len(sites)
    found = {tuple(range(count)): np.array([1.0, 0.0, 0.0, 0.0])}
    # A rotation is fixed by where it takes two vectors. In the plane, the second is always z.
    axes = np.vstack([sites, [0.0, 0.0, 1.0]])
    a = int(np.linalg.norm(sites[:, :2] if planar else sites, axis=1).argmax())
    b = count if planar else int(np.linalg.norm(np.cross(sites[a], sites), axis=1).argmax())
    products = axes @ axes.T
    if np.linalg.norm(np.cross(axes[a], axes[b])) > 1e-3:
        for i, j in ((i, j) for i in range(count) for j in ([count] if planar else range(count))):
            if not np.allclose(products[np.ix_([i, j], [i, j])], products[np.ix_([a, b], [a, b])], rtol=0, atol=1e-4):
                continue
            matrix = frame_of(axes[i], axes[j]).T @ frame_of(axes[a], axes[b])
            gaps = np.linalg.norm((sites @ matrix.T)[:, None] - sites, axis=2)
            if gaps.min(axis=1).max() < _SYMMETRY_TOLERANCE:
                found.setdefault(tuple(gaps.argmin(axis=1)), quaternion_of(matrix))
    return np.array(list(found), np.int64), np.array(list(found.values()))


def frame_of(one: Array, other: Array) -> Array:
    """Right-handed axes as rows: along `other`, and normal to both vectors. Also for stacks of vectors."""
    normal = np.cross(one, other)
    frame = np.stack([other, normal, np.cross(other, normal)], axis=-2)
    return frame / np.linalg.norm(frame, axis=-1, keepdims=True)
