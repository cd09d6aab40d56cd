"""The outcome of a classification, and the populations that follow from it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from .catalog import DEFAULT_PRIORITY
from .composition import Composition
from .kinds import KIND_NAMES, Shapes, mask_of, require_centered, type_id

if TYPE_CHECKING:
    from ..neighbors.domains import Domains


class Highlight(NamedTuple):
    kinds: Array  # each particle's first highlighted kind, as a structure type; 0 for none
    pairs: Array  # the bonds within those clusters, as in `Neighbors`
    images: Array
    spacing: float  # a rough distance between particles


@dataclass
class Clusters:
    """Each dictionary is keyed by the names of the clusters that were asked for."""

    per_particle: dict[str, Array]  # how many clusters of the kind hold each particle
    counts: dict[str, int]
    members: dict[str, Array]  # one row of particle indices per cluster, if asked for
    overcrowded_rings: int  # rings with more than two spindles, of the sizes that were needed
    notes: list[str]
    _centered: Array = field(repr=False)
    cutoff: float = 0.0
    shapes: Shapes = Shapes()
    domains: "Domains | None" = None  # this and the next two: if asked for
    highlight: Highlight | None = None
    composition: dict[str, Composition] = field(default_factory=dict)
    pair_cutoffs: dict[str, float] = field(default_factory=dict)  # those found by "auto"

    def __repr__(self) -> str:
        largest = [f"{name} {self.counts[name]}" for name in self.shapes.ranked(self.counts, "") if self.counts[name]]
        listed = ", ".join(largest[:5] + ["..."] * (len(largest) > 5)) or "none found"
        return f"<Clusters of {len(self._centered)} particles: {listed}>"

    @property
    def custom_bonds(self) -> str:
        """The custom motif as a text of bonds, however it was given; empty if there is none."""
        return str(self.shapes.custom or "")

    def centers(self, name: str) -> Array:
        """Whether each particle is the center of such a cluster."""
        (name,) = require_centered(name)
        if name not in self.counts:
            raise ValueError(f"{name} was not classified. Add it to the clusters.")
        if not self.shapes.has_center(name):
            raise ValueError(f"{name} has no central particle: not exactly one is bonded to all others.")
        return self._centered & mask_of(name) != 0

    def gross(self) -> dict[str, float]:
        """The fraction of particles in at least one cluster of each kind."""
        return {name: self._fraction(counts) for name, counts in self.per_particle.items()}

    def structure_types(self, priority: str | Iterable[str] = DEFAULT_PRIORITY) -> Array:
        """Each particle's first kind in `priority`, as 1 + its place in `CLUSTER_NAMES + MOTIF_NAMES`; 0 for none."""
        ranked = self.shapes.ranked(self.counts, priority)
        best = np.zeros(len(self._centered), np.uint8)
        for score, name in enumerate(reversed(ranked), 1):
            np.maximum(best, (self.per_particle[name] > 0) * np.uint8(score), out=best)
        return np.array([0, *(type_id(name) for name in reversed(ranked))], np.int32)[best]

    def net(self, priority: str | Iterable[str] = DEFAULT_PRIORITY) -> dict[str, float]:
        """The fraction of particles whose first kind in `priority` is each kind."""
        types = self.structure_types(priority)
        tally = np.bincount(types, minlength=len(KIND_NAMES) + 1) / (len(types) or np.nan)
        return {name: float(tally[type_id(name)]) for name in self.counts}

    def net_by_size(self) -> dict[str, float]:
        """Like `gross`, but a particle counts only for its kinds of the largest size (Williams 2007)."""
        fractions = dict.fromkeys(self.counts, 0.0)
        free = np.ones(len(self._centered), dtype=bool)
        for size in sorted({self.shapes.size(name) for name in self.counts}, reverse=True):
            inside = {
                name: (row > 0) & free for name, row in self.per_particle.items() if self.shapes.size(name) == size
            }
            for name, mask in inside.items():
                fractions[name] = self._fraction(mask)
                free &= ~mask
        return fractions

    def mean(self, values: Any) -> dict[str, float]:
        """The mean of a per-particle quantity over the particles in each kind; NaN where there are none."""
        values = np.asarray(values, dtype=np.float64)
        if values.shape != self._centered.shape:
            raise ValueError(f"Expected one value for each of {len(self._centered)} particles, not {values.shape}.")
        return {
            name: float(values[counts > 0].mean()) if self.counts[name] else float("nan")
            for name, counts in self.per_particle.items()
        }

    @staticmethod
    def _fraction(flags: Array) -> float:
        return int(np.count_nonzero(flags)) / (len(flags) or np.nan)
