"""A property of one of OVITO's containers: as plain data, and written back. Modifiers and exporters both need this."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from ovito.data import ElementType, ParticleType

from .kernels.engine.arrays import Array
from .kernels.engine.packing import packable
from .kernels.engine.signals import signals_held

Kind = tuple[int, str, tuple[float, ...]]  # a type's id, name and color


@packable
class Property(NamedTuple):
    """A value, or a row of them, for each particle, each bond or each row of a table."""

    values: Array
    types: Sequence[Kind] = ()  # what the values stand for, if they are ids
    components: Sequence[str] = ()
    radii: Mapping[int, float] = {}  # of particle types, by id

    @property
    def type_names(self) -> dict[int, str]:
        """By id. A type without a name is called by its id."""
        return {number: name or str(number) for number, name, _ in self.types}


def read_property(values: Any) -> Property:
    """One of OVITO's properties. Its numbers are not copied."""
    array = np.asarray(values[...])  # without [...], OVITO 3.15 refuses a second view
    types = items_of(values.types)
    return Property(
        array if array.dtype.kind in "biuf" else np.array(array.tolist(), str),
        [(kind.id, kind.name, tuple(kind.color)) for kind in types],
        list(values.component_names) if array.ndim > 1 else [],
        {kind.id: kind.radius for kind in types if isinstance(kind, ParticleType) and kind.radius},
    )


def items_of(objects: Any) -> list[Any]:
    """One of OVITO's lists as a plain one. `list` takes far longer, as it ends on an exception in C++."""
    return [objects[place] for place in range(len(objects))]


def read_texts(values: Any) -> tuple[Array, list[str]]:
    """Each particle's place in a list of the property's texts, and that list. Older OVITOs keep texts as types."""
    items = np.asarray(values[...]).tolist()
    places = {item: place for place, item in enumerate(dict.fromkeys(items))}
    names = {kind.id: kind.name for kind in values.types}
    texts = [item if isinstance(item, str) else names.get(item, "") for item in places]
    return np.fromiter(map(places.__getitem__, items), np.int64, len(items)), texts


def named_numbers(values: Any, names: Mapping[int, str]) -> Property:
    """A column of a table whose numbers stand for these names."""
    return Property(np.asarray(values, np.int32), [(number, name, ()) for number, name in names.items()])


def texts_as_types(texts: Array) -> Property:
    """A column of numbers, with a named type for each different text."""
    names, numbers = np.unique(texts, return_inverse=True)
    return named_numbers(numbers, dict(enumerate(names.tolist())))


def create_property(container: Any, name: str, **options: Any) -> Any:
    """Calls OVITO's method of this name. Ctrl-C waits, as OVITO crashes if it comes while `data` is being copied."""
    with signals_held():
        return container.create_property(name, **options)


@signals_held()  # deleting can crash too
def set_property(
    container: Any, name: str, values: Array, kinds: Iterable[Kind] = (), components: Sequence[str] = ()
) -> Any:
    """Replaces a property whole, and returns it: an earlier one may have another data type, or named types."""
    if name in container:
        del container[name]
    options: dict[str, Any] = {"dtype": str, "data": values.tolist()} if values.dtype.kind == "U" else {"data": values}
    if components and not container.standard_property_type_id(name):
        options["components"] = list(components)
    try:
        added = create_property(container, name, **options)
    except TypeError:
        if values.dtype.kind != "U":
            raise
        return set_property(container, name, *texts_as_types(values)[:2])  # OVITO 3.15 has no properties of text
    if types := [
        ParticleType(id=i, name=x, color=color) if color else ElementType(id=i, name=x) for i, x, color in kinds
    ]:
        added.types.extend(types)
    return added
