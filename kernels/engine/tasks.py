"""Computations that report progress and can be canceled. Imports no numba."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeAlias, TypeVar

Result = TypeVar("Result")

# A computation that yields status texts and fractions done, and returns its result.
Task: TypeAlias = Generator[str | float, None, Result]


class FrameTask(NamedTuple):
    """The work on a frame that has been read."""

    particles: int
    task: Task[Any]  # may run on any thread
    conclude: Callable[[Any], Any]  # takes its result, on the thread that read the frame; keeps alive what it reads


def finish(task: Task[Result]) -> Result:
    """Run a task to its end, ignoring its progress."""
    try:
        while True:
            next(task)
    except StopIteration as stop:
        return stop.value


def portion(task: Task[Result], start: float, stop: float, texts: bool = True) -> Task[Result]:
    """A task as the part from `start` to `stop` of a longer one, so that progress rises from 0 to 1 only once.

    Without `texts`, the longer task's status text stays.
    """
    reached = start
    try:
        while True:
            step = next(task)
            if not isinstance(step, str):
                reached = min(max(reached, start + step * (stop - start)), stop)
            yield step if texts and isinstance(step, str) else reached
    except StopIteration as end:
        return end.value
    finally:
        task.close()
