"""The parameters of the neighbor finders, and their checks. Imports no numba."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ..engine.arguments import choose, list_text
from ..engine.arrays import Array

FINDERS = ("sann", "modified_voronoi", "voronoi", "robust_voronoi", "cutoff", "bonds", "rad", "asann")
RADIUS_FINDERS = ("voronoi", "robust_voronoi", "cutoff")
AUTO = "auto"
SYMMETRIZE = ("remove", "add", "none")

PairCutoffs: TypeAlias = str | Iterable[str] | Mapping[Any, float]

_PAIR_CUTOFF = re.compile(r"\s*([^:=,;]+?)\s*[:=]\s*([^\s,;]+)\s*[,;]?\s*")


@dataclass(frozen=True)
class NeighborInputs:
    """Per-particle data that only some finders need, in the order of the input."""

    types: Any = None  # a name or number for each particle
    type_names: Mapping[Any, str] | None = None  # further names for the values in `types`
    identifiers: Any = None
    bonds: Any = None  # (M, 2) particle indices
    bond_images: Any = None  # (M, 3); the nearest image if absent
    radii: Any = None


@dataclass(frozen=True)
class NeighborSettings:
    neighbors: str = "sann"
    fc: float = 0.82
    cutoff: float = 0.0
    pair_cutoffs: str = ""
    symmetrize: str = "remove"
    second_shell: bool = False
    samples: int = 8
    perturbation: float = 0.04
    seed: int = 0
    tolerance: float = 0.36
    use_radii: bool = False

    def __post_init__(self) -> None:
        for name, choices in (("neighbors", FINDERS), ("symmetrize", SYMMETRIZE)):
            object.__setattr__(self, name, choose(name, getattr(self, name), choices))
        text = list_text(self.pair_cutoffs)
        object.__setattr__(self, "pair_cutoffs", AUTO if text.strip().lower() == AUTO else text)
        if self.use_radii and self.neighbors not in RADIUS_FINDERS:
            raise ValueError(
                f'neighbors="{self.neighbors}" has no published form for radii. '
                f"Turn use_radii off, or choose from: {', '.join(RADIUS_FINDERS)}."
            )
        if not 0.5 < self.fc <= 1:
            raise ValueError(f"fc must be above 0.5 and at most 1, not {self.fc}.")
        for name in ("cutoff", "perturbation", "tolerance"):
            if not 0 <= getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be finite and not negative, not {getattr(self, name)}.")
        if self.samples < 1:
            raise ValueError(f"samples must be at least 1, not {self.samples}.")

    def with_radii(self, use_radii: bool | None, radii: Any) -> "NeighborSettings":
        """With `use_radii` as the array functions take it: None means that radii are used if they are given."""
        return replace(self, use_radii=radii is not None if use_radii is None else use_radii)

    @property
    def needs_types(self) -> bool:
        """For the pair cutoffs, or to see whether an automatic cutoff suits a mixture."""
        return bool(self.pair_cutoffs) or (self.neighbors == "cutoff" and not self.cutoff and not self.use_radii)

    @property
    def cutoff_unit(self) -> str:
        in_contacts = self.use_radii and self.neighbors == "cutoff"
        return "its unit is the sum of two radii" if in_contacts else "its unit is that of the positions"


def per_particle(values: Any, count: int, name: str) -> Array:
    array = np.asarray(values)
    if array.shape != (count,):
        raise ValueError(f"Expected {name} for each of the {count} particles, not an array of shape {array.shape}.")
    return array


def pair_cutoff_table(text: str, inputs: NeighborInputs, count: int) -> tuple[Array, Array]:
    """Each particle's row in a table of cutoffs by pair of types, and that table, NaN where none is given."""
    if not text.strip() or count == 0:
        return np.zeros(count, np.int32), np.full((1, 1), np.nan)
    if inputs.types is None:
        raise ValueError("pair_cutoffs needs particle types, and the data has none. Use cutoff instead.")
    present, rows = np.unique(per_particle(inputs.types, count, "a type"), return_inverse=True)
    values = present.tolist()
    names = inputs.type_names or {}
    # A type that is declared but absent from this frame is valid, and gets a spare row.
    row_of = {value: len(values) for value in names} | {value: row for row, value in enumerate(values)}
    spellings = {str(value): row for value, row in row_of.items()}
    spellings |= {name: row_of[value] for value, name in names.items() if name}
    table = np.full((len(values) + 1, len(values) + 1), np.nan)
    for pair, length in _parse_pairs(text):
        splits = [(pair[:at].strip(), pair[at + 1 :].strip()) for at, letter in enumerate(pair) if letter == "-"]
        known = [(spellings[a], spellings[b]) for a, b in splits if a in spellings and b in spellings]
        if len(known) != 1:
            raise ValueError(
                f"pair_cutoffs: {pair!r} is not two particle types joined by a hyphen. "
                f"The types are: {', '.join(spellings)}."
            )
        a, b = known[0]
        if max(a, b) < len(values) and not np.isnan(table[a, b]) and table[a, b] != length:
            raise ValueError(f"pair_cutoffs gives two lengths for {pair!r}. Keep one.")
        table[a, b] = table[b, a] = length
    return rows.astype(np.int32), np.ascontiguousarray(table[:-1, :-1])


def _parse_pairs(text: str) -> list[tuple[str, float]]:
    pairs, at = [], 0
    while at < len(text):
        match = _PAIR_CUTOFF.match(text, at)
        try:
            length = float(match[2]) if match else math.nan
        except ValueError:
            length = math.nan
        if match is None or not 0 <= length < math.inf:
            raise ValueError(f'pair_cutoffs: cannot read {text[at:]!r}. Write it like "A-A:1.4, A-B:1.25", or "auto".')
        pairs.append((match[1], length))
        at = match.end()
    return pairs
