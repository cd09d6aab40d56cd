"""What the local order metric is asked to do, checked. Imports no numba."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral

from ..engine.arguments import split_list
from ..engine.notes import Note
from .crystals.cells import FEWEST_NEIGHBORS, MOST_NEIGHBORS, Crystal
from .references import ALL, REFERENCE_NAMES, Reference, choose_references, spell_references, structure_type_names


@dataclass(kw_only=True)
class MetricSettings:
    """The fields are the parameters of `local_order_metric`, with `custom` and `crystals` ready to use."""

    references: str | Iterable[str]
    custom: Reference | None
    crystals: Mapping[str, Crystal]
    spacing: float
    sigma: float
    exact: bool
    orientation: bool
    local_scale: bool
    crystal_neighbors: int
    domains: str | Iterable[str]
    threshold: float
    match_types: bool = False

    def __post_init__(self) -> None:
        self.references = split_list(self.references)
        self.chosen = choose_references(self.references, self.custom, self.crystals, self.match_types)
        self.single_shells = {name: item for name, item in self.chosen.items() if isinstance(item, Reference)}
        self.takes_all = ALL in spell_references(self.references, [ALL]) and ALL not in self.crystals
        crystals = {name: item for name, item in self.chosen.items() if isinstance(item, Crystal)}
        self.ordered = tuple(name for name, crystal in crystals.items() if self.match_types and crystal.is_ordered)
        every_name, first_names = structure_type_names(self.crystals), (*REFERENCE_NAMES, *self.crystals)
        self.type_names = first_names if set(self.chosen) <= set(first_names) else every_name
        self.domain_types = spell_references(self.domains, every_name)
        if not (0 <= self.spacing < math.inf and 0 < self.sigma < math.inf):
            raise ValueError(f"sigma must be positive and spacing not negative, not {self.sigma} and {self.spacing}.")
        if not 0 <= self.threshold <= 1:
            raise ValueError(f"threshold must be a number from 0 to 1, not {self.threshold!r}.")
        count = self.crystal_neighbors
        if not (isinstance(count, Integral) and FEWEST_NEIGHBORS <= count <= MOST_NEIGHBORS):
            raise ValueError(
                f"crystal_neighbors must be a whole number from {FEWEST_NEIGHBORS} to {MOST_NEIGHBORS}, not {count!r}."
            )
        if self.local_scale and self.spacing:
            raise ValueError("Both spacing and local_scale are set. Set spacing to 0, or turn local_scale off.")
        for name in self.domain_types:
            if name not in self.chosen:
                raise ValueError(
                    f"domains: {name!r} is not among the references. "
                    f"Add it to them, or choose from: {', '.join(self.chosen)}."
                )

    def neighbors_needed(self) -> int:
        shells = [reference.neighbors_needed for reference in self.single_shells.values()]
        return max(shells + [int(self.crystal_neighbors)] * (len(shells) < len(self.chosen)))

    def bonded_neighbors(self, name: str) -> int:
        """To how many of its nearest neighbors a particle of this type is joined in a domain."""
        return self.single_shells[name].nearest if name in self.single_shells else self.crystal_neighbors

    def notes(self) -> list[Note]:
        """On what is given but has no effect."""
        notes = []
        if self.match_types and not self.ordered:
            wording = "match_types has no effect, as no reference is a crystal of several types."
            notes.append(Note("unused-match-types", wording))
        if self.exact and len(self.single_shells) < len(self.chosen):
            wording = "exact does not apply to whole crystals, whose S may be a lower bound below 0.7."
            notes.append(Note("inexact-crystal", wording))
        if self.spacing and not self.single_shells:
            notes.append(Note("unused-spacing", "spacing has no effect on whole crystals, which fit at any scale."))
        return notes
