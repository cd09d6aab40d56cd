"""The outcome of a classification, and the populations that follow from it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from .catalog import CENTERED, DEFAULT_PRIORITY, NAMES, SIZES, kinds, parse_clusters, rank_clusters
from .composition import Composition

if TYPE_CHECKING:
    from ..neighbors.domains import Domains


def require_centered(names: str | Iterable[str]) -> list[str]:
    """Standard names of clusters that have a central particle."""
    parsed = parse_clusters(names, everything=CENTERED)
    for name in parsed:
        if name not in CENTERED:
            raise ValueError(f"{name} has no central particle. Choose from: all, {', '.join(CENTERED)}.")
    return parsed


class Highlight(NamedTuple):
    kinds: Array  # each particle's first highlighted kind, as 1 + its place in `CLUSTER_NAMES`; 0 for none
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
    domains: "Domains | None" = None  # this and the next two: if asked for
    highlight: Highlight | None = None
    composition: dict[str, Composition] = field(default_factory=dict)

    def __repr__(self) -> str:
        largest = [f"{name} {self.counts[name]}" for name in rank_clusters("") if self.counts.get(name)]
        listed = ", ".join(largest[:5] + ["..."] * (len(largest) > 5)) or "none found"
        return f"<Clusters of {len(self._centered)} particles: {listed}>"

    def centers(self, name: str) -> Array:
        """Whether each particle is the center of such a cluster."""
        (name,) = require_centered(name)
        if name not in self.counts:
            raise ValueError(f"{name} was not classified. Add it to the clusters.")
        return self._centered & kinds(name) != 0

    def gross(self) -> dict[str, float]:
        """The fraction of particles in at least one cluster of each kind."""
        return {name: self._fraction(counts) for name, counts in self.per_particle.items()}

    def structure_types(self, priority: str | Iterable[str] = DEFAULT_PRIORITY) -> Array:
        """Each particle's first kind in `priority`, as 1 + its place in `CLUSTER_NAMES`; 0 for none."""
        ranked = [name for name in rank_clusters(priority) if name in self.counts]
        best = np.zeros(len(self._centered), np.uint8)
        for score, name in enumerate(reversed(ranked), 1):
            np.maximum(best, (self.per_particle[name] > 0) * np.uint8(score), out=best)
        return np.array([0, *(NAMES.index(name) + 1 for name in reversed(ranked))], np.int32)[best]

    def net(self, priority: str | Iterable[str] = DEFAULT_PRIORITY) -> dict[str, float]:
        """The fraction of particles whose first kind in `priority` is each kind."""
        types = self.structure_types(priority)
        tally = np.bincount(types, minlength=len(NAMES) + 1) / (len(types) or np.nan)
        return {name: float(tally[NAMES.index(name) + 1]) for name in self.counts}

    def net_by_size(self) -> dict[str, float]:
        """Like `gross`, but a particle counts only for its kinds of the largest size (Williams 2007)."""
        fractions = dict.fromkeys(self.counts, 0.0)
        free = np.ones(len(self._centered), dtype=bool)
        for size in sorted({SIZES[name] for name in self.counts}, reverse=True):
            inside = {name: (row > 0) & free for name, row in self.per_particle.items() if SIZES[name] == size}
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
