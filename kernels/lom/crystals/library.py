"""The built-in crystals: their names, descriptions and ideal cells. Imports no numba."""

import functools
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .cells import Crystal, make_crystal

# The order gives the ids of the structure types, which those of the user's crystals follow. So it cannot grow.
CRYSTAL_NAMES = ("ice_ii", "ice_iii", "ice_v", "ice_vi", "ice_vii", "laves_c14", "laves_c15", "a15", "sigma_phase")
FLAT_NAMES = ("hexagonal", "square", "honeycomb")


class Prototype(NamedTuple):
    description: str
    space_group: str
    primitive_count: int
    needs_types: bool  # without them it would be another crystal, as rock salt is simple cubic


@functools.cache
def _entries() -> dict[str, Any]:
    entries: dict[str, Any] = json.loads(Path(__file__).with_name("library.json").read_text(encoding="utf-8"))
    return entries


PROTOTYPES = {
    name: Prototype(entry["description"], entry["space_group"], entry["primitive_count"], "needs_types" in entry)
    for name, entry in _entries().items()
}


@functools.cache
def library_crystal(name: str, with_types: bool = False) -> Crystal:
    """A prototype's conventional cell. Its types stand for any others in the same pattern."""
    entry = _entries()[name]
    types = entry.get("types", "").split() if with_types else ()
    return make_crystal(name, np.array(entry["reduced"]) @ entry["cell"], entry["cell"], types)
