"""Replaces a property of one of OVITO's containers. The modifiers and the exporters both need this."""

from collections.abc import Iterable
from typing import Any

from ovito.data import ParticleType

from .kernels.engine.arrays import Array

Kind = tuple[int, str, tuple[float, ...]]  # a type's id, name and color


def set_property(container: Any, name: str, values: Array, kinds: Iterable[Kind] = ()) -> None:
    """Replace a property whole: an earlier one may have another data type, or named types."""
    if name in container:
        del container[name]
    added = container.create_property(name, data=values)
    if types := [ParticleType(id=number, name=label, color=color) for number, label, color in kinds]:
        added.types.extend(types)
