"""The reference shells, built in and the user's own. Imports no numba."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engine.arguments import split_list
from ..engine.arrays import Array
from .crystals.cells import Crystal, crystal_name
from .crystals.library import CRYSTAL_NAMES, FLAT_NAMES, PROTOTYPES, library_crystal

MAX_SITES = 64
MAX_NEIGHBORS = 256
CUSTOM, ALL = "custom", "all"
DEFAULT_THRESHOLD = 0.8


@dataclass(frozen=True, eq=False)
class Reference:
    sites: Array  # (M, 3), in units of the nearest-neighbor distance d
    nearest: int  # z: the number of neighbors whose mean distance is d
    skip: int = 0  # nearest neighbors left out of the pattern
    planar: bool = False  # rotates about z only
    ice: bool = False  # the pattern is the neighbors of the four neighbors

    @property
    def neighbors_needed(self) -> int:
        return 4 if self.ice else max(self.nearest, self.skip + len(self.sites))


def _signed(*rows: tuple[float, float, float]) -> Array:
    """The given points with all changes of sign and cyclic changes of axis, at distance 1."""
    signs = list(itertools.product((1, -1), repeat=3))
    points = np.unique([np.roll(row, turn) * sign + 0.0 for row in rows for turn in range(3) for sign in signs], axis=0)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def _polygon(corners: int, radius: float = 1.0, height: float = 0.0, turn: float = 0.0) -> Array:
    angles = 2 * np.pi * np.arange(corners) / corners + turn
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(corners, height)])


_CUBE, _OCTAHEDRON, _CUBOCTAHEDRON = _signed((1, 1, 1)), _signed((1, 0, 0)), _signed((1, 1, 0))
_ANTICUBOCTAHEDRON = np.vstack([_polygon(6), *(_polygon(3, 3**-0.5, z * (2 / 3) ** 0.5, np.pi / 6) for z in (1, -1))])

REFERENCES = {
    "fcc": Reference(_CUBOCTAHEDRON, 12),
    "hcp": Reference(_ANTICUBOCTAHEDRON, 12),
    "bcc": Reference(np.vstack([_CUBE, _OCTAHEDRON * 2 / 3**0.5]), 8),
    "ico": Reference(_signed((0, 1, (1 + 5**0.5) / 2)), 12),
    "sc": Reference(_OCTAHEDRON, 6),
    "tetrahedral": Reference(_CUBE[_CUBE.prod(axis=1) > 0], 4),
    "ice_ic": Reference(_CUBOCTAHEDRON * (8 / 3) ** 0.5, 4, ice=True),
    "ice_ih": Reference(_ANTICUBOCTAHEDRON * (8 / 3) ** 0.5, 4, ice=True),
    "hex2d": Reference(_polygon(6), 6, planar=True),
    "square2d": Reference(_polygon(4), 4, planar=True),
    "hex2d_second": Reference(_polygon(6, 3**0.5, turn=np.pi / 6), 6, skip=6, planar=True),
}
REFERENCE_NAMES = (*REFERENCES, CUSTOM, *CRYSTAL_NAMES)
# The rest of the library, whose ids follow those of the user's crystals.
FURTHER_NAMES = tuple(name for name in PROTOTYPES if name not in (*REFERENCE_NAMES, *FLAT_NAMES))


def name_crystals(texts: Iterable[str]) -> list[str]:
    """The names of the user's crystals, from the stems of files or the keys of a dictionary."""
    names, taken = [], {name: f"the built-in {name}" for name in (*REFERENCE_NAMES, "other")}
    for text in texts:
        name = crystal_name(text)
        if not name:
            raise ValueError(f"{text!r} cannot name a crystal. Rename it, with letters or digits.")
        if name.lower() in taken:
            raise ValueError(f"The name of the crystal {text!r} clashes with {taken[name.lower()]}. Rename it.")
        taken[name.lower()] = f"that of the crystal {text!r}"
        names.append(name)
    return names


def spell_references(names: str | Iterable[str], choices: Iterable[str]) -> list[str]:
    """The names, once each, as `choices` spells them. Unknown ones stay as they are."""
    spellings = {choice.lower(): choice for choice in choices}
    return list(dict.fromkeys(spellings.get(crystal_name(name).lower(), name) for name in split_list(names)))


def reference_names(names: str | Iterable[str], own: Iterable[str] = (), match_types: bool = False) -> list[str]:
    """The references that are scored: those that are named, with "all" spelled out, and then the user's `own` crystals.

    Unless types are matched, "all" leaves out the ordered alloys, which would take particles from their plain lattices.
    """
    own, chosen = tuple(own), list[str]()
    choices = structure_type_names(own)
    for name in spell_references(names, (ALL, *choices)):
        if name == ALL and name not in own:
            alloys = [] if match_types else [name for name, entry in PROTOTYPES.items() if entry.needs_types]
            chosen += [choice for choice in choices if choice not in (CUSTOM, *alloys)]
        else:
            chosen.append(name)
    return list(dict.fromkeys([*chosen, *own]))


def structure_type_names(own: Iterable[str] = ()) -> tuple[str, ...]:
    """All references in the order of their ids. A crystal of the user's hides one of `FURTHER_NAMES` by its name."""
    own = tuple(own)
    hidden = {name.lower() for name in own}
    return (*REFERENCE_NAMES, *own, *(name for name in FURTHER_NAMES if name not in hidden))


def choose_references(
    names: str | Iterable[str], custom: Reference | None, crystals: Mapping[str, Crystal], match_types: bool
) -> dict[str, Reference | Crystal]:
    """`crystals` are the user's own."""
    choices, chosen = structure_type_names(crystals), reference_names(names, crystals, match_types)
    for name in chosen or [""]:
        if name not in choices:
            raise ValueError(f"Unknown reference {name!r}. Choose from: {', '.join(choices)}, {ALL}.")
    if custom is None and CUSTOM in chosen:
        raise ValueError('The reference "custom" needs sites. Give custom_sites or custom_file.')
    if custom is not None and CUSTOM not in chosen:
        raise ValueError('Custom sites are given but not used. Add "custom" to the references, or clear the sites.')
    known: dict[str, Reference | Crystal] = {**REFERENCES, **crystals, **({CUSTOM: custom} if custom else {})}
    return {name: known[name] if name in known else library_crystal(name, match_types) for name in chosen}


def custom_reference(sites: Any, nearest: int = 0, skip: int = 0, spacing: float = 0.0) -> Reference:
    """A reference from points around a central particle, which is dropped if it is among them.

    `spacing` is d in the unit of the points. By default it is the mean distance of the `nearest`
    innermost sites from the center; with `skip`, those are not among the sites, and it is 1.
    """
    points = _parse_sites(sites) if isinstance(sites, str) else np.array(sites, dtype=np.float64)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or len(points) < 2 or not np.isfinite(points).all():
        raise ValueError("A custom reference must be at least two points, each of two or three finite coordinates.")
    planar = points.shape[1] == 2
    points = _around_center(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))))
    if not 2 <= len(points) <= MAX_SITES:
        raise ValueError(f"A custom reference takes 2 to {MAX_SITES} sites, not {len(points)}. Give one shell only.")
    gaps = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(len(points), np.inf))
    radii = np.sort(np.linalg.norm(points, axis=1))
    if gaps.min() <= 1e-4 * radii[-1]:
        raise ValueError("Two sites of the custom reference are on the same spot. Delete one.")
    nearest = nearest or skip or len(points)
    if min(nearest, skip) < 0 or max(nearest, skip + len(points)) > MAX_NEIGHBORS or not 0 <= spacing < np.inf:
        raise ValueError(
            f"The custom reference's counts and spacing must not be negative, nor reach past {MAX_NEIGHBORS} neighbors."
        )
    return Reference(points / (spacing or (1.0 if skip else radii[:nearest].mean())), nearest, skip, planar)


def _parse_sites(text: str) -> Array:
    rows = [row.replace(",", " ").split() for row in text.replace("\n", ";").split(";") if row.strip()]
    try:
        return np.array(rows, dtype=np.float64)
    except ValueError:
        raise ValueError('custom_sites: cannot read the points. Write them like "1 0 0; 0 1 0".') from None


def _around_center(points: Array) -> Array:
    """The center is a point near the middle, else the origin if the points surround it, else their centroid."""
    centroid = points.mean(axis=0)
    from_centroid = np.linalg.norm(points - centroid, axis=1)
    middle = np.zeros(3) if np.linalg.norm(centroid) < 0.5 * from_centroid.mean() else centroid
    radii = np.linalg.norm(points - middle, axis=1)
    if radii.min() < 0.25 * np.partition(radii, 1)[1]:
        return np.delete(points, radii.argmin(), axis=0) - points[radii.argmin()]
    return points - middle
