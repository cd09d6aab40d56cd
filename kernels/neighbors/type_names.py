"""What particle types are called in results. Imports no numba."""

import re
from collections.abc import Sequence
from typing import Any

from .settings import NeighborInputs


def names_of(values: Sequence[Any], inputs: NeighborInputs) -> list[str]:
    """Each type's name, or else its value."""
    return [(inputs.type_names or {}).get(value) or str(value) for value in values]


def distinct_names(values: Sequence[Any], inputs: NeighborInputs) -> list[str]:
    """Like `names_of`, but types of one name are told apart by their values."""
    names = names_of(values, inputs)
    return [name if names.count(name) == 1 else f"{name}_{value}" for value, name in zip(values, names, strict=True)]


def as_labels(names: Sequence[str]) -> list[str]:
    """The users' type names, in a form that the name of a property or an attribute can hold."""
    labels = [re.sub(r"\W", "_", name) for name in names]
    while len(set(labels)) < len(labels):
        labels = [label if labels.count(label) == 1 else f"{label}_{place + 1}" for place, label in enumerate(labels)]
    return labels
