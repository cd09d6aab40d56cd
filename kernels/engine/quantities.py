"""The per-particle properties that a profile or a mobility is about, each with its threshold. Imports no numba."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .packing import packable


@packable
class Quantity(NamedTuple):
    values: Array  # NaN where a particle has none
    threshold: float = 0.0


def split_threshold(item: str) -> tuple[str, float | None]:
    """The name and the number of a text such as "LOM_fcc > 0.8"."""
    name, sign, rest = item.partition(">")
    try:
        threshold = float(rest) if sign else None
    except ValueError:
        threshold = math.nan
    if not name.strip() or not math.isfinite(threshold or 0) or set(name) & set("<="):
        raise ValueError(
            f'properties: {item.strip()!r} is not a name, or a name and a threshold as in "LOM_fcc > 0.8".'
        )
    return name.strip(), threshold


def add_quantity(quantities: dict[str, Quantity], name: str, quantity: Quantity) -> None:
    if name in quantities:
        raise ValueError(f"properties names {name} twice, and its columns would have one name. Drop one.")
    if np.isinf(quantity.values).any():
        raise ValueError(
            f"The property {name} is infinite for some particles. Make those values NaN to leave them out."
        )
    quantities[name] = quantity


def as_quantities(properties: Mapping[str, ArrayLike] | None, count: int) -> dict[str, Quantity]:
    """From a dictionary such as `{"S > 0.8": values}`."""
    quantities: dict[str, Quantity] = {}
    for item, given in (properties or {}).items():
        (name, threshold), values = split_threshold(item), np.asarray(given, np.float64)
        if values.shape != (count,):
            raise ValueError(
                f"Expected {name} for each of the {count} particles, not an array of shape {values.shape}."
            )
        add_quantity(quantities, name, Quantity(values, threshold or 0.0))
    return quantities
