"""What clusters are made of."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..neighbors.settings import NeighborInputs, per_particle
from .catalog import CENTERED, SIZES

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

    def __init__(self, inputs: NeighborInputs, order: Array) -> None:
        if inputs.types is None and len(order):
            raise ValueError("The composition needs particle types, and the data has none.")
        types = np.zeros(0, int) if inputs.types is None else per_particle(inputs.types, len(order), "a type")
        present, places = np.unique(types, return_inverse=True)
        if len(present) > MAX_TYPES:
            raise ValueError(f"The composition takes up to {MAX_TYPES} particle types, not {len(present)}. Merge some.")
        names = [(inputs.type_names or {}).get(value) or str(value) for value in present.tolist()]
        self._names = tuple(
            name if names.count(name) == 1 else f"{name}_{k}" for k, name in zip(present, names, strict=True)
        )
        self._places = places[order]

    def count(self, name: str, members: Array) -> dict[int, int]:
        """Takes sorted particles, the center first."""
        places = self._places[members]
        codes = (self._digits(name)[places].sum(axis=1)) * MAX_TYPES + (places[:, 0] if name in CENTERED else 0)
        return dict(zip(*(part.tolist() for part in np.unique(codes, return_counts=True)), strict=True))

    def merged(self, name: str, blocks: Iterable[Any]) -> Composition:
        total: Counter[int] = Counter()
        for block in blocks:
            total.update(block)
        codes, clusters = (
            np.array(sorted(total.items(), key=lambda item: (-item[1], item[0])), np.int64).reshape(-1, 2).T
        )
        members = (codes // MAX_TYPES)[:, None] // self._digits(name) % (SIZES[name] + 1)
        return Composition(self._names, members, np.where(name in CENTERED, codes % MAX_TYPES, -1), clusters)

    def _digits(self, name: str) -> Array:
        return (SIZES[name] + 1) ** np.arange(len(self._names), dtype=np.int64)
