"""Reads the radii that OVITO shows, or those that the user gives by type."""

import math
import re
from typing import Any

import numpy as np

from ..kernels.engine.arrays import Array
from ..kernels.engine.notes import Note
from .frame import Snapshot


def read_radii(snapshot: Snapshot, type_radii: str) -> Array | None:
    """Each particle's radius: from `type_radii`, else from its `Radius` property, else that of its type."""
    own, types = snapshot.column("Radius"), snapshot.column("Particle Type")
    declared = [] if types is None else list(snapshot.particles["Particle Type"].types)
    if types is None:
        if type_radii.strip() and len(snapshot.positions):
            raise ValueError("type_radii needs particle types, and the data has none. Give a Radius property instead.")
        snapshot.depend_on(own)
        return own
    names = {number: str(number) for number in np.unique(types).tolist()}
    names |= {kind.id: kind.name or str(kind.id) for kind in declared}
    given = _parse(type_radii, names) if len(types) else {}
    shown = _by_particle(types, {kind.id: kind.radius for kind in declared})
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
        snapshot.notes.append(Note("radii-of-types", wording, count=filled))
    snapshot.depend_on(radii)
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
