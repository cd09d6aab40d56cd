"""All that a user can name in `clusters`: the 41, the library of motifs, and their own. Imports no numba."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

from ..engine.arguments import split_list
from ..motifs.graph import MOTIF_BONDS, Motif, parse_motif
from .catalog import BUILT_FROM, CENTERED, DEFAULT_PRIORITY, NAMES, SIZES, parse_clusters

CUSTOM = "custom"
MOTIF_NAMES = (CUSTOM, *MOTIF_BONDS)  # a motif that is added later then changes no id
KIND_NAMES = (*NAMES, *MOTIF_NAMES)

_TYPE_IDS = {name: place + 1 for place, name in enumerate(KIND_NAMES)}
_CENTERED = (*CENTERED, CUSTOM, "Z12", "Z14", "Z15", "Z16")


def type_id(name: str) -> int:
    """A kind's id as a `Structure Type`."""
    return _TYPE_IDS[name]


def mask_of(name: str) -> int:
    return 1 << _TYPE_IDS[name] - 1


def parse_kinds(names: str | Iterable[str]) -> list[str]:
    """Standard names in the order given. "all" means the 41."""
    return parse_clusters(names, more=MOTIF_NAMES)


def require_centered(names: str | Iterable[str]) -> list[str]:
    """Standard names of kinds that have a central particle, or may have one."""
    parsed = parse_clusters(names, everything=_CENTERED, more=MOTIF_NAMES)
    for name in parsed:
        if name not in _CENTERED:
            raise ValueError(f"{name} has no central particle. Choose from: all, {', '.join(_CENTERED)}.")
    return parsed


def require_spindles(names: str | Iterable[str], chosen: Iterable[str]) -> list[str]:
    """Standard names of kinds that have spindles. "all" means those among the `chosen`."""
    parsed = parse_clusters(names, everything=tuple(name for name in chosen if name in BUILT_FROM), more=MOTIF_NAMES)
    for name in parsed:
        if name not in BUILT_FROM:
            choices = ", ".join(sorted(BUILT_FROM, key=type_id))
            raise ValueError(f"{name} has no spindles to mark. Choose from: all, {choices}.")
    return parsed


@functools.cache
def _from_library(name: str) -> Motif:
    return parse_motif(MOTIF_BONDS[name], name)


@dataclass(frozen=True)
class Shapes:
    """What each kind is like, given the custom motif of one analysis."""

    custom: Motif | None = None

    def motif(self, name: str) -> Motif:
        if name != CUSTOM:
            return _from_library(name)
        assert self.custom is not None
        return self.custom

    def size(self, name: str) -> int:
        return SIZES.get(name) or self.motif(name).size

    def has_center(self, name: str) -> bool:
        return name in CENTERED if name in SIZES else self.motif(name).has_center

    def ranked(self, names: Iterable[str], priority: str | Iterable[str]) -> list[str]:
        """Those in `priority` first, then FCC, HCP and 13A, then by falling size."""
        return list(_ranked(self, tuple(names), tuple(split_list(priority))))


@functools.lru_cache(maxsize=16)  # every frame asks the same again
def _ranked(shapes: Shapes, names: tuple[str, ...], priority: tuple[str, ...]) -> list[str]:
    by_size = sorted(names, key=lambda name: (-shapes.size(name), type_id(name)))
    return [name for name in parse_kinds([*priority, *split_list(DEFAULT_PRIORITY), *by_size]) if name in by_size]
