"""What one frame shows, in a form that no longer depends on the order of its particles."""

from typing import Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.tasks import Task
from ..neighbors.find import Network
from ..neighbors.modified_voronoi import twice_median_distance
from ..neighbors.settings import per_particle
from ..space.keys import MAX_PARTICLES
from ..space.space import Space

ABSENT = -1


class Graph(NamedTuple):
    """The particle of rank i is bonded to `neighbors[starts[i]:stops[i]]`, in whichever image."""

    starts: Array
    stops: Array
    neighbors: Array


class Motion(NamedTuple):
    positions: Array
    lattice: Array  # the periodic vectors as rows; zeros where it is open
    dimensions: int
    spacing: float  # the median nearest-neighbor distance; worked out for the first frame only


class Sighting(NamedTuple):
    """A particle's rank is its place in `identifiers`, which rise."""

    identifiers: Array
    indexed: int | None  # if indices stand in for identifiers: the number of particles, unselected ones too
    clusters: dict[str, Array]  # a row of rising ranks for each; ABSENT fills up a row that had a particle twice
    graph: Graph
    motion: Motion
    timestep: Any
    notes: list[Note]
    pair_cutoffs: dict[str, float]


class Ranking:
    """Turns a space's sorted particles into ranks."""

    def __init__(self, space: Space, identifiers: Any, total: int) -> None:
        self._space, self._indexed = space, total if identifiers is None and total else None
        self._holds_images = False
        if identifiers is None:
            identifiers = np.arange(space.count) if space.labels is None else space.labels
        identifiers = per_particle(identifiers, space.count, "an identifier")
        if identifiers.dtype.kind not in "iu" and not (identifiers.dtype.kind == "f" and not (identifiers % 1).any()):
            raise ValueError("Particle identifiers must be integers.")
        own = identifiers.astype(np.int64)[space.order]
        self._by_rank = np.argsort(own)
        self._identifiers = own[self._by_rank]
        if len(repeated := self._identifiers[1:][np.diff(self._identifiers) == 0]):
            raise ValueError(
                f"The identifier {repeated[0]} is given to several particles, so they cannot be followed. "
                "Give each particle its own."
            )
        self._ranks = np.empty(space.count, np.int32)
        self._ranks[self._by_rank] = np.arange(space.count)

    def sets_of(self, keys: Array) -> Array:
        rows = np.sort(self._ranks[keys & MAX_PARTICLES], axis=1)
        if (again := rows[:, 1:] == rows[:, :-1]).any():
            # A 13K may have one particle in two roles, which is no matter of the cell.
            if np.count_nonzero(np.diff(np.sort(keys, axis=1)) == 0) < np.count_nonzero(again):
                self._holds_images = True
            rows[:, 1:][again] = len(self._ranks)
            rows.sort(axis=1)
            rows[rows == len(self._ranks)] = ABSENT
        return rows

    def sighting(self, clusters: dict[str, Array], network: Network, is_first: bool, timestep: Any) -> Task[Sighting]:
        space, by_rank, bonds, notes = self._space, self._by_rank, network.bonds, network.notes
        graph = Graph(bonds.offsets[by_rank], bonds.offsets[by_rank + 1], self._ranks[bonds.keys & MAX_PARTICLES])
        spacing = (yield from twice_median_distance(space)) / 2 if is_first else 0.0
        # Flat data may have been turned another way in each frame.
        positions, lattice = space.tree.points.T[by_rank] @ space.rotation, space.tree.lattice @ space.rotation
        if self._holds_images:
            notes = [*notes, HOLDS_TWICE]
        motion = Motion(positions, lattice, space.dimensions, spacing)
        return Sighting(
            self._identifiers, self._indexed, clusters, graph, motion, timestep, notes, network.pair_cutoffs
        )


HOLDS_TWICE = Note(
    "two-images",
    "The cell is so small that a cluster holds two images of one particle. It is followed as the set of its "
    "different particles, and clusters with the same set count as one. Use a larger system.",
)
