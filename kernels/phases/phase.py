"""What identification gives, as plain data. Imports neither numba nor spglib."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.tabular import Columns
from ..lom.crystals.cells import Crystal
from .space_group import SpaceGroup

MOST_SITES = 200  # particles in a primitive cell
SMALLEST_DOMAIN = 50
THRESHOLD = 0.7  # of the local order metric

_PARAMETERS = ("a", "b", "c", "alpha", "beta", "gamma")


@dataclass(frozen=True)
class Phase:
    """One crystal. Lengths are in the unit of the input."""

    name: str  # of a prototype, or else such as "oP12_62"
    prototype: str  # its name in the library, or ""
    description: str
    formula: str  # such as "MgCu2", or "Cu0.75Au0.25" for a random alloy; "" without types
    space_group: int  # of the cell as it is, with any strain
    space_group_symbol: str
    pearson: str
    primitive_count: int
    crystal: Crystal  # the ideal conventional cell. It has several types only if they are ordered
    reference: Crystal  # what particles are scored against: the same, less a slight strain that lowers its symmetry
    strain: float  # the largest principal strain from the prototype, at equal volume; NaN if there is none
    alternatives: tuple[SpaceGroup, ...] = ()  # other groups that the data cannot rule out
    fitted_particles: int = 0  # to which the cell was fitted; 0 if no lattice was seen, and it is the prototype's
    is_flat: bool = False  # then the cell is one layer, with a gap to the next
    share: float = math.nan  # of a frame's particles, from 0 to 1, once they are assigned

    @property
    def cell(self) -> Array:
        """The vectors of the conventional cell, as rows."""
        return self.crystal.cell

    @property
    def cell_parameters(self) -> tuple[float, ...]:
        """a, b and c, and the angles alpha, beta and gamma in degrees."""
        lengths = np.linalg.norm(self.cell, axis=1)
        cosines = (self.cell @ self.cell.T / np.outer(lengths, lengths))[[1, 0, 0], [2, 2, 1]]
        return (*lengths.tolist(), *np.degrees(np.arccos(cosines)).round(9).tolist())

    def named_parameters(self) -> dict[str, float]:
        """The same by name. A flat cell has only a, b and gamma, which are those of its plane."""
        values = self.cell_parameters
        if not self.is_flat:
            return dict(zip(_PARAMETERS, values, strict=True))
        a, b, gap = sorted(range(3), key=lambda axis: values[axis])  # the gap between the layers is the longest
        return {"a": values[a], "b": values[b], "gamma": values[3 + gap]}

    def cif(self) -> str:
        """The ideal cell as the text of a CIF file."""
        from .cif import cif_text

        return cif_text(self.name, self.crystal, self.cell_parameters)


class Rest(NamedTuple):
    """The particles that are in no crystal."""

    share: float
    coordination: float  # their mean number of bonds; NaN if there are none
    clusters: dict[str, float]  # the share of them that is in each kind of large cluster; empty for flat data

    def commonest(self, count: int) -> list[str]:
        """The names of so many clusters, without mere traces."""
        names = (name for name, share in self.clusters.items() if share >= 0.005)
        return sorted(names, key=lambda name: -self.clusters[name])[:count]


def phase_table(phases: Sequence[Phase], rest: Rest) -> Columns:
    """A row for each phase, and one for the rest, which has 0, NaN or an empty text where it has no value."""
    empty = dict.fromkeys("formula space_group_symbol pearson alternatives".split(), "")
    other = {"name": "Other", "share": rest.share, "space_group": 0, "primitive_count": 0, **empty}
    other["description"] = "in no crystal"
    first = "name share formula space_group space_group_symbol pearson primitive_count strain".split()
    rows = [
        {field: getattr(phase, field) for field in (*first, "description")}
        | phase.named_parameters()
        | {"alternatives": ", ".join(map(str, phase.alternatives))}
        for phase in phases
    ]
    names = (*first, *_PARAMETERS, "alternatives", "description")
    return {name: [row.get(name, math.nan) for row in (*rows, other)] for name in names}


def ordered_formula(types: tuple[str, ...]) -> str:
    """Such as "MgCu2", with the rarest type first."""
    counts = Counter(types)
    divisor = math.gcd(*counts.values())
    amounts = sorted((count // divisor, name) for name, count in counts.items())
    return "".join(_symbol(name) + (str(amount) if amount > 1 else "") for amount, name in amounts)


def mixed_formula(counts: Mapping[str, int]) -> str:
    """Such as "Cu0.75Au0.25", with the commonest type first. Traces are left out."""
    total = sum(counts.values())
    common = sorted((-count / total, name) for name, count in counts.items() if count >= 0.005 * total)
    if not 1 <= len(common) <= 8:
        return f"{np.count_nonzero(list(counts.values()))} types"
    return "".join(_symbol(name) + (f"{-share:.2f}" if len(common) > 1 else "") for share, name in common)


def _symbol(name: str) -> str:
    """Brackets keep a type's number apart from its amount."""
    return name if name.isalpha() or not name else f"[{name}]"
