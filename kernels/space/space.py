"""The particles of one frame, checked and sorted: what every method starts from."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine.arguments import as_dimensions
from ..engine.arrays import Array, median
from ..engine.notes import Note
from ..engine.tasks import Task
from .cell import as_lattice, as_positions, as_vectors, components, dual_basis, measure, periods_of, reduction
from .doubts import near_duplicates, sample_of
from .shape import recognize_shape
from .tree import Tree, build_tree

_LARGEST_COORDINATE = 1e60  # kernels multiply up to five lengths


@dataclass
class Space:
    """Kernels number the particles in sorted order; `unsort` returns to the order of the input."""

    tree: Tree
    periods: Array  # the lengths of the periodic vectors
    order: Array  # input index of each sorted particle
    wraps: Array  # image that each input particle was in, in the reduced basis
    to_cell_basis: Array  # turns images in the reduced basis into images of the given cell
    rotation: Array  # turns input vectors into the tree's frame; the identity unless data is flat
    dimensions: int
    volume: float  # of the cell, or its area if the data is flat; 0 without a cell
    given_points: Array  # a sample of the input
    level: float  # of flat data, along its normal
    labels: Array | None  # what to call each input particle in a message
    input_notes: list[Note]
    nearest: Array  # by sorted particle: its nearest neighbor's distance, or NaN until a search has met it
    stack: Any = None  # the latest `Stack` that it is in

    @property
    def count(self) -> int:
        return len(self.order)

    @functools.cached_property
    def rank(self) -> Array:
        """The sorted index of each input particle."""
        rank = np.empty_like(self.order)
        rank[self.order] = np.arange(self.count, dtype=np.int32)
        return rank

    @functools.cached_property
    def extent(self) -> float:
        """The diagonal of the box around all particles."""
        root = self.tree.boxes[0] if self.count else np.zeros(6)
        return float(np.linalg.norm(root[3:] - root[:3]))

    @functools.cached_property
    def spacing(self) -> float:
        """A rough, positive distance between particles, for first guesses and tolerances."""
        sample = self.tree.spacing.take(self.tree.leaf[:: max(1, self.count // 1024)])
        estimates = [median(sample) if self.count else 0.0, *self.periods.tolist()]
        return min((length for length in estimates if length > 0), default=1.0)

    @functools.cached_property
    def node_spacings(self) -> Array:
        """The same around each leaf of the tree."""
        local = self.tree.spacing
        return np.minimum(np.where(local > 0, local, self.spacing), self.periods.min(initial=np.inf))

    @functools.cached_property
    def resolution(self) -> float:
        """How finely the input gave its coordinates. Judged by value, since OVITO widens single precision."""
        sample = self.given_points
        if len(sample) == 0:
            return 0.0
        with np.errstate(over="ignore"):
            single = np.array_equal(sample.astype(np.float32), sample)
        # The median keeps one stray particle from coarsening everything.
        return 2 * median(functools.reduce(np.maximum, np.abs(sample).T)) * (2.0**-23 if single else 2.0**-52)

    def notes(self) -> list[Note]:
        """What needs care in the input, as far as the searches so far have shown it."""
        return self.input_notes + near_duplicates(self.nearest, self.spacing)

    def in_given_cell(self, points: Array) -> Array:
        """Points of the tree in the axes of the input, wrapped into its cell as if that began at 0."""
        lattice = np.linalg.inv(self.to_cell_basis) @ self.tree.lattice
        wrapped = points - np.floor(points @ dual_basis(lattice).T) @ lattice
        placed: Array = (wrapped + [0, 0, self.level]) @ self.rotation
        return placed

    def unsort(self, values: Array) -> Array:
        return values.take(self.rank, axis=0)

    def label(self, particle: int) -> int:
        """The index by which the user knows a sorted particle."""
        index = self.order[particle]
        return int(index if self.labels is None else self.labels[index])


def build_space(
    positions: Any, cell: Any = None, pbc: Any = None, dimensions: int | str | None = None, labels: Array | None = None
) -> Task[Space]:
    """Check and sort the input. `dimensions` of 2 drops z, 3 forbids flat, None looks at the data."""
    dimensions = as_dimensions(dimensions)
    points = as_positions(positions)
    if dimensions is None and np.shape(positions)[1:] == (2,):
        dimensions = 2
    require_finite(points, labels)
    vectors = as_vectors(cell)
    lattice = as_lattice(vectors, pbc, dimensions == 2)
    given = sample_of(points).copy()
    dimensions, rotation, lattice, notes = recognize_shape(points, lattice, dimensions)
    level = float((points[:1] @ rotation[2]).sum()) if dimensions == 2 else 0.0
    if dimensions == 2:
        flatten = rotation.T * [1.0, 1.0, 0.0]
        points, lattice = components(points, flatten.T), lattice @ flatten
    volume = 0.0 if vectors is None else measure(vectors @ rotation.T, dimensions)
    transform = reduction(lattice)
    lattice = np.ascontiguousarray(transform @ lattice)
    tree, order, wraps = yield from build_tree(points, lattice, dual_basis(lattice), dimensions)
    nearest = np.full(len(order), np.nan)
    return Space(
        tree,
        periods_of(lattice),
        order,
        wraps,
        transform,
        rotation,
        dimensions,
        volume,
        given,
        level,
        labels,
        notes,
        nearest,
    )


def require_finite(points: Array, labels: Array | None) -> None:
    if len(points) == 0 or max(points.max(), -points.min()) < _LARGEST_COORDINATE:
        return
    bad = np.flatnonzero(~(np.abs(points) < _LARGEST_COORDINATE).all(axis=1))
    named = ", ".join(str(index) for index in (bad if labels is None else labels[bad])[:5])
    more = f" and {len(bad) - 5} more" if len(bad) > 5 else ""
    raise ValueError(
        f"The position is not finite (NaN, infinite or huge) for particle index {named}{more}. "
        "Correct or delete these particles."
    )
