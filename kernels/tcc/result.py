"""The outcome of a classification, and the populations that follow from it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.tabular import Columns, Tabular, by_kind, structure_names
from .catalog import DEFAULT_PRIORITY
from .composition import Composition
from .kinds import KIND_NAMES, Shapes, mask_of, parse_kinds, require_centered, type_id
from .populations import Populations, count_populations

if TYPE_CHECKING:
    from ..neighbors.domains import Domains
    from .bond_lengths import BondLengths


class Highlight(NamedTuple):
    kinds: Array  # each particle's first highlighted kind, as a structure type; 0 for none
    pairs: Array  # the bonds within those clusters, as in `Neighbors`
    images: Array
    spacing: float  # a rough distance between particles


@dataclass
class Clusters(Tabular):
    """Each dictionary is keyed by the names of the clusters that were asked for."""

    per_particle: dict[str, Array]  # how many clusters of the kind hold each particle
    counts: dict[str, int]
    members: dict[str, Array]  # one row of particle indices per cluster, if asked for
    overcrowded_rings: int  # rings with over two spindles, among those of the sizes that the chosen kinds are built on
    notes: list[Note]
    _centered: Array = field(repr=False)
    _held: Array = field(repr=False)
    cutoff: float = 0.0
    shapes: Shapes = Shapes()
    domains: "Domains | None" = None  # this and the next two: if asked for
    highlight: Highlight | None = None
    composition: dict[str, Composition] = field(default_factory=dict)
    pair_cutoffs: dict[str, float] = field(default_factory=dict)  # those found by "auto"
    bond_lengths: "BondLengths | None" = None  # this and the next: if asked for
    spindles: dict[str, Array] = field(default_factory=dict)  # whether each particle is one, in any such cluster
    _latest: tuple[list[str], Populations] | None = field(default=None, repr=False, compare=False)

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
        return self._fractions(self._populations(None).gross)

    def structure_types(self, priority: str | Iterable[str] = DEFAULT_PRIORITY) -> Array:
        """Each particle's first kind in `priority`, as 1 + its place in `CLUSTER_NAMES + MOTIF_NAMES`; 0 for none."""
        return self._populations(priority).types.copy()

    def net(self, priority: str | Iterable[str] = DEFAULT_PRIORITY) -> dict[str, float]:
        """The fraction of particles whose first kind in `priority` is each kind."""
        return self._fractions(self._populations(priority).net)

    def net_by_size(self) -> dict[str, float]:
        """Like `gross`, but a particle counts only for its kinds of the largest size (Williams 2007)."""
        return self._fractions(self._populations(None).net_by_size)

    def mean(self, values: Any) -> dict[str, float]:
        """The mean of a per-particle quantity over the particles in each kind; NaN where there are none."""
        values = np.asarray(values, dtype=np.float64)
        if values.shape != self._centered.shape:
            raise ValueError(f"Expected one value for each of {len(self._centered)} particles, not {values.shape}.")
        return {
            name: float(values[counts > 0].mean()) if self.counts[name] else float("nan")
            for name, counts in self.per_particle.items()
        }

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        bonds = self.bond_lengths
        lengths = {"bond_length": bonds.within, "bond_excess": bonds.excess} if bonds else {}
        return {
            "kinds": lambda: by_kind(
                count=self.counts, gross=self.gross(), net=self.net(), net_by_size=self.net_by_size(), **lengths
            ),
            "particles": lambda: {
                "structure": structure_names(self.structure_types(), KIND_NAMES),
                **self.per_particle,
            },
        }

    def _populations(self, priority: str | Iterable[str] | None) -> Populations:
        """Those of the latest priority are kept. With None, any priority will do."""
        latest, first = self._latest, None if priority is None else parse_kinds(priority)
        if latest is None or first not in (None, latest[0]):
            first = parse_kinds(DEFAULT_PRIORITY) if first is None else first
            ranked = self.shapes.ranked(self.counts, first)
            latest = self._latest = first, count_populations(self._held, ranked, self.shapes)
        return latest[1]

    def _fractions(self, numbers: Array) -> dict[str, float]:
        fractions = (numbers / (len(self._held) or np.nan)).tolist()
        return {name: fractions[type_id(name)] for name in self.counts}
