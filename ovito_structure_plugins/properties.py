"""Replaces a property of one of OVITO's containers. The modifiers and the exporters both need this."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from ovito.data import ElementType, ParticleType

from .kernels.engine.arrays import Array

Kind = tuple[int, str, tuple[float, ...]]  # a type's id, name and color


def set_property(
    container: Any, name: str, values: Array, kinds: Iterable[Kind] = (), components: Sequence[str] = ()
) -> None:
    """Replace a property whole: an earlier one may have another data type, or named types."""
    if name in container:
        del container[name]
    options: dict[str, Any] = {"dtype": str, "data": values.tolist()} if values.dtype.kind == "U" else {"data": values}
    if components and not container.standard_property_type_id(name):
        options["components"] = list(components)
    try:
        added = container.create_property(name, **options)
    except TypeError:
        if values.dtype.kind != "U":
            raise
        added = add_texts_as_types(container, name, values)  # OVITO 3.15 has no properties of text
    if types := [ParticleType(id=number, name=label, color=color) for number, label, color in kinds]:
        added.types.extend(types)


def add_texts_as_types(container: Any, name: str, values: Array) -> Any:
    """A new property of numbers, with a named type for each different text."""
    texts, numbers = np.unique(values, return_inverse=True)
    added = container.create_property(name, data=numbers.astype(np.int32))
    added.types.extend([ElementType(id=number, name=text) for number, text in enumerate(texts.tolist())])
    return added
