"""Computations that report progress and can be canceled. Imports no numba."""

from collections.abc import Generator
from typing import TypeAlias, TypeVar

Result = TypeVar("Result")

# A computation that yields status texts and fractions done, and returns its result.
Task: TypeAlias = Generator[str | float, None, Result]


def finish(task: Task[Result]) -> Result:
    """Run a task to its end, ignoring its progress."""
    try:
        while True:
            next(task)
    except StopIteration as stop:
        return stop.value
