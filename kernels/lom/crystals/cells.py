"""A crystal as its ideal cell. Imports no numba."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.arguments import split_list
from ...engine.arrays import Array

DEFAULT_NEIGHBORS, FEWEST_NEIGHBORS, MOST_NEIGHBORS = 28, 4, 63

_FULL = 0.99  # an occupancy


@dataclass(frozen=True, eq=False)
class Crystal:
    positions: Array
    cell: Array  # vectors as rows
    types: tuple[str, ...]  # of each particle; "" where there is none
    occupancies: Array
    labels: tuple[str, ...] = ()  # further names by which `keep_types` knows each particle, such as Wat for an O

    @functools.cached_property
    def content(self) -> tuple[Any, ...]:
        return self.positions.tobytes(), self.cell.tobytes(), self.types, self.occupancies.tobytes()

    @property
    def is_ordered(self) -> bool:
        """Whether it has several types."""
        return len(set(self.types)) > 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Crystal) and self.content == other.content

    def __hash__(self) -> int:
        return hash(self.content)


def crystal_name(text: str) -> str:
    """A text with `_` for each character that a property's name or a list of names cannot hold."""
    return re.sub(r"""[\s.,;:=/\\"']""", "_", text).rstrip("_")


def make_crystal(name: str, positions: Any, cell: Any, types: Sequence[str] = (), occupancies: Any = None) -> Crystal:
    """`cell` is three lengths, three vectors as rows, or OVITO's 3 x 4 matrix."""
    from ...space.cell import as_vectors

    try:
        points, vectors = np.array(positions, np.float64), as_vectors(cell)
    except (TypeError, ValueError) as error:
        raise ValueError(f"The crystal {name} must be positions and a cell. {error}") from None
    if points.ndim != 2 or points.shape[1] != 3 or not len(points) or not np.isfinite(points).all():
        raise ValueError(f"The crystal {name} needs one or more positions, each of three finite coordinates.")
    if vectors is None or not (
        np.isfinite(vectors).all() and abs(np.linalg.det(vectors)) > 1e-6 * np.linalg.norm(vectors, axis=1).prod()
    ):
        raise ValueError(f"The crystal {name} has no cell with a volume. Give its three cell vectors.")
    filled = np.ones(len(points)) if occupancies is None else np.array(occupancies, np.float64)
    return Crystal(points, np.array(vectors), tuple(types) or ("",) * len(points), filled)


def as_crystal(name: str, given: Any) -> Crystal:
    """From a pair of positions and a cell, or from an ASE `Atoms`."""
    if hasattr(given, "get_chemical_symbols"):
        return make_crystal(name, given.positions, given.cell[:], given.get_chemical_symbols(), _occupancies(given))
    if not (isinstance(given, tuple | list) and len(given) == 2):
        raise ValueError(f"The crystal {name} must be a pair of positions and a cell, or an ASE Atoms.")
    return make_crystal(name, *given)


def _occupancies(atoms: Any) -> Any:
    """ASE keeps those of a PDB file by atom, and those of a CIF by line of the file."""
    by_line, lines = atoms.info.get("occupancy"), atoms.arrays.get("spacegroup_kinds")
    if not by_line or lines is None:
        return atoms.arrays.get("occupancy")
    shares = [by_line[str(line)][symbol] for line, symbol in zip(lines, atoms.get_chemical_symbols(), strict=True)]
    return [1.0 if share in (".", "?") else share for share in shares]


def keep_types(crystals: Mapping[str, Crystal], types: str | Iterable[str]) -> dict[str, Crystal]:
    """The crystals with only the particles of these types, or with all. These must fill their sites."""
    wanted = split_list(types)
    present = list(dict.fromkeys(kind for crystal in crystals.values() for kind in crystal.types if kind))
    if wanted and not crystals:
        raise ValueError("crystal_types applies only to crystals of your own. Give one, or clear crystal_types.")
    for kind in wanted:
        if kind not in present and not any(kind in crystal.labels for crystal in crystals.values()):
            cure = f"Choose from: {', '.join(present)}." if present else "They have no types, so clear it."
            raise ValueError(f"crystal_types: your crystals have no type {kind!r}. {cure}")
    return {name: _with_types(name, crystal, wanted) for name, crystal in crystals.items()}


def _with_types(name: str, crystal: Crystal, wanted: list[str]) -> Crystal:
    types = np.array(crystal.types)
    kept = np.isin(types, wanted) | np.isin(crystal.labels or types, wanted) if wanted else np.ones(len(types), bool)
    if not kept.any():
        own = ", ".join(dict.fromkeys(crystal.types))
        raise ValueError(f"crystal_types leaves nothing of the crystal {name}. Add some of its types: {own}.")
    partial = np.flatnonzero(kept & (crystal.occupancies < _FULL))
    if len(partial):
        kind, share = types[partial[0]] or "a particle", crystal.occupancies[partial[0]]
        raise ValueError(
            f"The crystal {name} has partial occupancies, such as {share:g} for {kind}. "
            "Give a cell with one particle on each site, or name only the ordered types in crystal_types."
        )
    return Crystal(crystal.positions[kept], crystal.cell, tuple(types[kept].tolist()), crystal.occupancies[kept])
