"""The clusters of one frame, in a form that no longer depends on the order of its particles."""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.packing import packable
from ..engine.tasks import Task
from ..motion.frame import Followed, IdentifierOrder
from ..neighbors.find import Network
from ..space.keys import MAX_PARTICLES

ABSENT = -1

_HOLDS_TWICE = Note(
    "two-images",
    "The cell is so small that a cluster holds two images of one particle. It is followed as the set of its "
    "different particles, and clusters with the same set count as one. Use a larger system.",
)


@packable
class Graph(NamedTuple):
    """The particle of rank i is bonded to `neighbors[starts[i]:stops[i]]`, in whichever image."""

    starts: Array
    stops: Array
    neighbors: Array


@packable
class FrameClusters(NamedTuple):
    followed: Followed
    clusters: dict[str, Array]  # a row of rising ranks for each; ABSENT fills up a row that had a particle twice
    graph: Graph
    notes: list[Note]
    pair_cutoffs: dict[str, float]
    cutoff: float

    def comparable(self) -> "FrameClusters":
        """With the clusters sorted. The order in which they were found may differ between versions."""
        return self._replace(clusters={name: rows[np.lexsort(rows.T)] for name, rows in self.clusters.items()})


class ClusterOrder(IdentifierOrder):
    """Gives clusters and bonds in the ranks of their particles."""

    _holds_images = False

    def sets_of(self, keys: Array) -> Array:
        """The ranks of each cluster's members. Clusters with an untracked one are left out."""
        rows = np.sort(self._ranks[keys & MAX_PARTICLES], axis=1)
        if len(self.sorted_indices) < len(self._ranks):
            is_followed = rows[:, -1] < len(self.sorted_indices)
            rows, keys = rows[is_followed], keys[is_followed]
        if (again := rows[:, 1:] == rows[:, :-1]).any():
            # A 13K may have one particle in two roles, which is no matter of the cell.
            if np.count_nonzero(np.diff(np.sort(keys, axis=1)) == 0) < np.count_nonzero(again):
                self._holds_images = True
            rows[:, 1:][again] = len(self._ranks)
            rows.sort(axis=1)
            rows[rows == len(self._ranks)] = ABSENT
        return rows

    def notes(self) -> list[Note]:
        return [_HOLDS_TWICE, *super().notes()] if self._holds_images else super().notes()

    def frame_with(self, clusters: dict[str, Array], network: Network) -> Task[FrameClusters]:
        rows, bonds, followed = self.sorted_indices, network.bonds, (yield from self.followed())
        graph = Graph(bonds.offsets[rows], bonds.offsets[rows + 1], self._ranks[bonds.keys & MAX_PARTICLES])
        return FrameClusters(
            followed, clusters, graph, network.notes + self.notes(), network.pair_cutoffs, network.cutoff
        )
