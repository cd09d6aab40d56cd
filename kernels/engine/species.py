"""The types of particles as small numbers with names. Imports no numba."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array


class Species(NamedTuple):
    codes: Array  # by sorted particle, its place in `names`
    names: tuple[str, ...]


def as_species(types: Any, order: Array, type_names: Mapping[Any, str] | None = None) -> Species:
    """`types` has a name or number for each input particle, or is None for one nameless type.

    `order` is that of a `Space`, and `type_names` gives names to numbers.
    """
    if types is None:
        return Species(np.zeros(len(order), np.int32), ("",))
    given = np.asarray(types)
    if given.shape != order.shape:
        raise ValueError(f"types must give a type for each of the {len(order)} particles, not {given.shape} values.")
    given = given.astype(str) if given.dtype == object else given
    values = np.unique(given)
    spelled = [(type_names or {}).get(value) or _spell(value) for value in values.tolist()]
    names = {name: code for code, name in enumerate(dict.fromkeys(spelled))}
    codes = np.array([names[name] for name in spelled], np.int32)
    return Species(codes[np.searchsorted(values, given)].take(order), tuple(names))


def _spell(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
