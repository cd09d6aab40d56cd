"""What the local order metric gives."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..engine.arrays import Array, mean_or_nan
from ..engine.notes import Note
from ..engine.tabular import Columns, Tabular, by_kind, columns_of, structure_names
from .references import DEFAULT_THRESHOLD, REFERENCE_NAMES

if TYPE_CHECKING:
    from ..neighbors.domains import Domains
    from .crystals.sites import SiteKind


def best_types(values: Mapping[str, Array], names: Sequence[str], threshold: float, ordered: Collection[str]) -> Array:
    """Each particle's best reference above the threshold, as 1 + its place in `names`; 0 if there is none.

    The `ordered` ones go first: their plain lattices fit as well, but ask nothing of the types.
    """
    count = len(next(iter(values.values())))
    types, highest = np.zeros(count, np.int32), np.full(count, float(threshold))
    for name, scores in values.items():
        merit = scores + (scores > threshold) if name in ordered else scores
        types = np.where(merit > highest, np.int32(names.index(name) + 1), types)
        np.maximum(highest, merit, out=highest)
    return types


@dataclass
class LocalOrder(Tabular):
    """Dictionaries are keyed by reference; arrays are in the order of the input."""

    values: dict[str, Array]  # S(j)
    spacing: dict[str, float]  # the d that was used, or its mean if each particle has its own
    orientation: Array | None  # (x, y, z, w) that turns the best reference onto each pattern, if asked for
    notes: list[Note]
    type_names: tuple[str, ...] = REFERENCE_NAMES  # then the user's crystals, and the rest of the library if used
    threshold: float = DEFAULT_THRESHOLD
    sites: dict[str, Array] = field(default_factory=dict)  # the kind of a crystal's site that fits best, from 1
    site_kinds: dict[str, list["SiteKind"]] = field(default_factory=dict)  # those kinds
    domains: "Domains | None" = None
    ordered: tuple[str, ...] = ()  # the crystals whose types were matched
    _latest: tuple[float, Array] | None = field(default=None, repr=False, compare=False)  # threshold and types

    def __repr__(self) -> str:
        means = ", ".join(f"{name} {value:.4g}" for name, value in self.mean().items())
        sites = "".join(f"; sites of {name}: {text}" for name, text in self.site_summary().items())
        return f"<LocalOrder of {len(next(iter(self.values.values())))} particles: S {means}{sites}>"

    def mean(self) -> dict[str, float]:
        """S, the mean over all sites."""
        return {name: mean_or_nan(values) for name, values in self.values.items()}

    def deviation(self) -> dict[str, float]:
        """δS, the standard deviation over all sites."""
        return {name: float(values.std()) if len(values) else math.nan for name, values in self.values.items()}

    def structure_types(self, threshold: float | None = None) -> Array:
        """Each site's best reference, as 1 + its place in `type_names`; 0 if none is above the threshold."""
        threshold = self.threshold if threshold is None else threshold
        if self._latest is None or self._latest[0] != threshold:
            self._latest = threshold, best_types(self.values, self.type_names, threshold, self.ordered)
        return self._latest[1].copy()

    def sites_of_type(self, crystal: str, threshold: float | None = None) -> Array:
        """The kind of site of each particle whose structure type is this crystal, and 0 for the others."""
        has_type = self.structure_types(threshold) == self.type_names.index(crystal) + 1
        return np.where(has_type, self.sites[crystal], 0).astype(np.int32)

    def site_summary(self) -> dict[str, str]:
        """How many particles of each crystal's cell are of each kind, such as "8 Mg + 16 Cu"."""
        return {
            name: " + ".join(f"{kind.count_in_cell} {kind.types}".strip() for kind in kinds)
            for name, kinds in self.site_kinds.items()
        }

    def site_table(self, threshold: float | None = None) -> Columns:
        """A row for each kind of site of each crystal."""
        rows = []
        for name, kinds in self.site_kinds.items():
            found = np.bincount(self.sites_of_type(name, threshold), minlength=len(kinds) + 1)
            for number, kind in enumerate(kinds, 1):
                row = {"crystal": name, "site": number, "type": kind.types, "in_cell": kind.count_in_cell}
                position = dict(zip("abc", (kind.position.round(9) + 0.0).tolist(), strict=True))
                rows.append(row | position | {"shell_points": len(kind.shell), "count": int(found[number])})
        return columns_of(rows)

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        return {
            "particles": lambda: {
                "structure": structure_names(self.structure_types(), self.type_names),
                **{f"site {name}": self.sites_of_type(name) for name in self.sites},
                "domain": None if self.domains is None else self.domains.labels,
                **self.values,
            },
            "kinds": lambda: by_kind(S=self.mean(), dS=self.deviation(), spacing=self.spacing),
            **({"sites": self.site_table} if self.site_kinds else {}),
        }
