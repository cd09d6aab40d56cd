"""What clusters are made of."""

import threading
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..neighbors.settings import NeighborInputs, per_particle
from ..neighbors.type_names import distinct_names
from .kinds import Shapes

MAX_TYPES = 15  # a cluster's numbers of each, and its center, must fit one integer


class Composition(NamedTuple):
    """Of one kind. Each row is one make-up; the commonest comes first."""

    types: tuple[str, ...]
    members: Array  # (rows, types): how many particles of each type
    centers: Array  # the place in `types` of the center's type; -1 for a kind without a center
    clusters: Array  # how many clusters are made so

    def shares(self) -> dict[str, float]:
        """Of all places in these clusters, the fraction that each type takes; NaN if there are none."""
        totals = self.clusters @ self.members
        return dict(zip(self.types, (totals / (totals.sum() or np.nan)).tolist(), strict=True))


class CompositionCounter:
    """Counts block by block, so that no member lists need be kept."""

    def __init__(self, inputs: NeighborInputs, order: Array, shapes: Shapes) -> None:
        if inputs.types is None and len(order):
            raise ValueError("The composition needs particle types, and the data has none.")
        types = np.zeros(0, int) if inputs.types is None else per_particle(inputs.types, len(order), "a type")
        present, places = np.unique(types, return_inverse=True)
        if len(present) > MAX_TYPES:
            raise ValueError(f"The composition takes up to {MAX_TYPES} particle types, not {len(present)}. Merge some.")
        self._names = tuple(distinct_names(present.tolist(), inputs))
        self._places, self._shapes, self._lock = places[order], shapes, threading.Lock()
        self._totals: dict[str, Counter[int]] = defaultdict(Counter)

    def count(self, name: str, members: Array) -> None:
        """Takes sorted particles, the center first, on any thread."""
        places = self._places[members]
        centers = places[:, 0] if self._shapes.has_center(name) else 0
        codes, numbers = np.unique(self._digits(name)[places].sum(axis=1) * MAX_TYPES + centers, return_counts=True)
        with self._lock:
            self._totals[name].update(dict(zip(codes.tolist(), numbers.tolist(), strict=True)))

    def result(self, name: str) -> Composition:
        commonest = sorted(self._totals[name].items(), key=lambda item: (-item[1], item[0]))
        codes, clusters = np.array(commonest, np.int64).reshape(-1, 2).T
        members = (codes // MAX_TYPES)[:, None] // self._digits(name) % (self._shapes.size(name) + 1)
        centers = np.where(self._shapes.has_center(name), codes % MAX_TYPES, -1)
        return Composition(self._names, members, centers, clusters)

    def _digits(self, name: str) -> Array:
        base = self._shapes.size(name) + 1
        if base ** len(self._names) * MAX_TYPES >= 2**63:
            raise ValueError(f"{name} is too large for a composition of {len(self._names)} particle types. Merge some.")
        return base ** np.arange(len(self._names), dtype=np.int64)
