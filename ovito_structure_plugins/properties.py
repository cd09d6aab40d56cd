"""A property of one of OVITO's containers: as plain data, and written back. Modifiers and exporters both need this."""

from collections.abc import Mapping, Sequence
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


def set_property(
    container: Any, name: str, values: Array, kinds: Sequence[Kind] = (), components: Sequence[str] = ()
) -> None:
    set_properties(container, {name: Property(values, kinds, components)})


@signals_held()  # as in `create_property`; deleting can crash too
def set_properties(container: Any, columns: Mapping[str, Property]) -> dict[str, Any]:
    """Replaces properties whole, and returns them: an earlier one may have another data type, or named types."""
    return {name: _replace(container, name, column) for name, column in columns.items()}


def _replace(container: Any, name: str, column: Property) -> Any:
    if name in container:
        del container[name]
    values, kinds, components, _ = column
    options: dict[str, Any] = {"dtype": str, "data": values.tolist()} if values.dtype.kind == "U" else {"data": values}
    if components and not container.standard_property_type_id(name):
        options["components"] = list(components)
    try:
        added = container.create_property(name, **options)
    except TypeError:
        if values.dtype.kind != "U":
            raise
        return _replace(container, name, texts_as_types(values))  # OVITO 3.15 has no properties of text
    if kinds:
        added.types.extend([_new_type(*kind) for kind in kinds])
    return added


def _new_type(number: int, name: str, color: tuple[float, ...]) -> Any:
    kind = ParticleType() if color else ElementType()  # with keywords, OVITO takes nearly twice as long
    kind.id, kind.name = number, name
    if color:
        kind.color = color
    return kind
