"""Type names, constants and small functions that every kernel module uses. Imports no numba."""

from collections.abc import Generator, Iterable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Result = TypeVar("Result")

Array: TypeAlias = NDArray[Any]

Triple: TypeAlias = tuple[float, float, float]

# One element of a structured array: a kernel's scratch space behind a single pointer.
Record: TypeAlias = Any

# A computation that yields status texts and fractions done, and returns its result.
Task: TypeAlias = Generator[str | float, None, Result]

# Lengths that agree to this relative precision are equal, so that rounding never decides a tie.
TIE = 1e-9

_STRAY = 10  # times the median distance


class StructureWarning(UserWarning):
    """A result is given, but it needs care."""


def finish(task: Task[Result]) -> Result:
    """Run a task to its end, ignoring its progress."""
    try:
        while True:
            next(task)
    except StopIteration as stop:
        return stop.value


def split_list(items: str | Iterable[str]) -> list[str]:
    """The words of a text separated by commas, semicolons or spaces, or of a list of such texts."""
    text = items if isinstance(items, str) else " ".join(map(str, items))
    return text.replace(",", " ").replace(";", " ").split()


def mean_without_strays(distances: Array) -> float:
    """The mean of neighbor distances, which one far particle must not carry off. NaN is left out; 0 if none remain."""
    distances = distances[~np.isnan(distances)]
    return float(distances[distances <= _STRAY * np.median(distances)].mean()) if len(distances) else 0.0
