"""A motif: a small connected graph, and the library of them. Imports no numba."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

FEWEST, MOST = 3, 64  # particles; the matcher has a bit for each

_BOND = re.compile(r"([0-9]{1,9})[-\N{EN DASH}]([0-9]{1,9})")


@dataclass(frozen=True)
class Motif:
    """Its particles are numbered from 0."""

    bonds: tuple[tuple[int, int], ...]

    def __str__(self) -> str:
        return " ".join(f"{one}-{other}" for one, other in self.bonds)

    @cached_property
    def near(self) -> list[set[int]]:
        near: list[set[int]] = [set() for _ in range(1 + max(map(max, self.bonds)))]
        for one, other in self.bonds:
            near[one].add(other)
            near[other].add(one)
        return near

    @property
    def size(self) -> int:
        return len(self.near)

    @property
    def has_center(self) -> bool:
        """Whether exactly one particle is bonded to all others."""
        return sum(len(others) == self.size - 1 for others in self.near) == 1


def require_size(count: int, source: str) -> None:
    if not FEWEST <= count <= MOST:
        raise ValueError(f"{source}: a motif takes {FEWEST} to {MOST} particles, and this has {count}.")


def motif_of(bonds: Iterable[Iterable[int]], particles: Iterable[int], source: str) -> Motif:
    """The particles are numbered anew, in rising order. `source` is what to call them in a message."""
    labels = sorted(set(particles))
    require_size(len(labels), source)
    pairs = {tuple(sorted(map(labels.index, bond))) for bond in bonds}
    if loops := [labels[one] for one, other in pairs if one == other]:
        raise ValueError(f"{source}: particle {loops[0]} is bonded to itself.")
    reached = {0}
    while more := {end for pair in pairs if reached & set(pair) for end in pair} - reached:
        reached |= more
    if len(reached) < len(labels):
        apart = labels[min(set(range(len(labels))) - reached)]
        raise ValueError(
            f"{source}: a motif must be connected, but no bonds lead from particle {labels[0]} to {apart}."
        )
    return Motif(tuple((one, other) for one, other in sorted(pairs)))


def bonds_text(bonds: Any) -> str:
    """From a text, a list of texts, or pairs of numbers."""
    if isinstance(bonds, str):
        return bonds
    return " ".join(bond if isinstance(bond, str) else "-".join(map(str, np.ravel(bond))) for bond in bonds)


def parse_motif(text: str, source: str = "custom_bonds") -> Motif:
    bonds = []
    for word in (
        re.sub(r"\s*([-\N{EN DASH}])\s*", r"\1", " ".join(text.split())).replace(",", " ").replace(";", " ").split()
    ):
        if not (match := _BOND.fullmatch(word)):
            raise ValueError(f'{source}: cannot read {word[:40]!r}. Write the bonds like "0-1 1-2 2-0".')
        bonds.append((int(match[1]), int(match[2])))
    return motif_of(bonds, (end for bond in bonds for end in bond), source)


MOTIF_BONDS: dict[str, str] = json.loads(Path(__file__).with_name("library.json").read_text(encoding="utf-8"))
