"""A neighbor finder with its settings, and the data that it needs of a frame, radii included."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..kernels.engine.arrays import Array
from ..kernels.engine.notes import Note
from ..kernels.neighbors.settings import NeighborInputs, NeighborSettings
from .frame import Frame
from .papers import CAMKIRAN, HIGHAM, MALINS_TCC, STAUB, VAN_MEEL, WILLIAMS, Statement

_FINDERS_IN_WORDS: dict[str, tuple[Any, ...]] = {
    "sann": ("found by the solid-angle based nearest-neighbor algorithm, SANN {}", VAN_MEEL),
    "modified_voronoi": ("found by the modified Voronoi method {}", WILLIAMS, MALINS_TCC),
    "voronoi": ("found by a Voronoi tessellation",),
    "robust_voronoi": ("found by the robustified Voronoi method {}", CAMKIRAN),
    "cutoff": ("the particles within a cutoff",),
    "bonds": ("given by the bonds of the input",),
    "rad": ("found by the relative angular distance algorithm, RAD {}", HIGHAM),
    "asann": ("found by the anisotropically corrected SANN algorithm, ASANN {}", STAUB),
}
_ESSENTIAL = {
    "modified_voronoi": ["fc", "cutoff"],
    "cutoff": ["cutoff"],
    "robust_voronoi": ["samples", "perturbation", "tolerance"],
}


@dataclass(frozen=True)
class Finder:
    settings: NeighborSettings
    type_radii: str = ""

    def inputs(self, frame: Frame, types: bool = False, identifiers: bool = False) -> NeighborInputs:
        """The data that the finder needs, with the types or identifiers if the method needs them."""
        settings = self.settings
        inputs = frame.neighbor_inputs(
            types=types or settings.needs_types,
            identifiers=identifiers or settings.neighbors == "robust_voronoi",
            bonds=settings.neighbors == "bonds",
        )
        if settings.use_radii:
            return replace(inputs, radii=_read_radii(frame, self.type_radii))
        if self.type_radii:
            frame.notes.append(Note("unused-radii", "type_radii has no effect while use_radii is off."))
        return inputs

    def essential_parameters(self) -> list[str]:
        return ["neighbors", *_ESSENTIAL.get(self.settings.neighbors, [])]

    def statement(self) -> Statement:
        how, *papers = _FINDERS_IN_WORDS[self.settings.neighbors]
        radii = ", allowing for the radii of the particles" if self.settings.use_radii else ""
        return Statement(f"Neighbors were {how}{radii}.", tuple(papers))


def _read_radii(frame: Frame, type_radii: str) -> Array | None:
    """Each particle's radius: from `type_radii`, else from its `Radius` property, else that of its type."""
    own, types = frame.column("Radius"), frame.column("Particle Type")
    if types is None:
        if type_radii.strip() and len(frame.positions):
            raise ValueError("type_radii needs particle types, and the data has none. Give a Radius property instead.")
        return own
    declared = frame.properties["Particle Type"]
    names = {number: str(number) for number in np.unique(types).tolist()} | declared.type_names
    given = _parse(type_radii, names) if len(types) else {}
    shown = _by_particle(types, dict(declared.radii))
    chosen = _by_particle(types, given)
    radii = np.where(chosen > 0, chosen, shown if own is None else np.where(own == 0, shown, own))
    if own is None and not radii.all():
        lacking = ", ".join(names[number] for number in np.unique(types[radii == 0]).tolist())
        raise ValueError(
            f"use_radii needs radii, and these types have none: {lacking}. "
            'Give a Radius property or type_radii, such as "A:0.5, B:0.44", or turn it off.'
        )
    if own is not None and (filled := np.count_nonzero((own == 0) & (chosen == 0) & (shown > 0))):
        wording = "{count} particles have a Radius of 0, and take that of their type, as in OVITO."
        frame.notes.append(Note("radii-of-types", wording, count=filled))
    return radii


def _by_particle(types: Array, values: dict[int, Any]) -> Array:
    present, rows = np.unique(types, return_inverse=True)
    return np.array([values.get(number, 0.0) for number in present.tolist()], np.float64)[rows]


def _parse(text: str, names: dict[int, str]) -> dict[int, float]:
    numbers = {str(number): number for number in names} | {name: number for number, name in names.items()}
    radii: dict[int, float] = {}
    for item in filter(str.strip, re.split("[,;]", text)):
        name, _, value = item.replace("=", ":").rpartition(":")
        try:
            radius = float(value)
        except ValueError:
            radius = math.nan
        if not name.strip() or not 0 < radius < math.inf:
            raise ValueError(
                f'type_radii: {item.strip()!r} is not a type and a positive radius, as in "A:0.5, B:0.44".'
            )
        if name.strip() not in numbers:
            raise ValueError(
                f"type_radii: there is no type {name.strip()!r}. The types are: {', '.join(names.values())}."
            )
        if radii.setdefault(numbers[name.strip()], radius) != radius:
            raise ValueError(f"type_radii gives two radii for {name.strip()!r}. Keep one.")
    return radii
