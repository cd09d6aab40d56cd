"""Runs the tasks of several small frames in step, so that they can share one call. Imports no numba.

The Python around the kernels costs more than their work on a small frame. So a task may stop at `together`. Once all
tasks have stopped or ended, one call does the work for all that asked for the same, and they go on.
"""

import contextlib
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

from .tasks import Result, Task


@dataclass
class _Call:
    function: Callable[[Any, list[Any]], Task[list[Any]]]
    settings: Hashable
    item: Any
    result: Any = None


class _State(threading.local):
    has_company = False
    waiting: _Call | None = None  # what the task that has just yielded asks for


_state = _State()


def has_company() -> bool:
    """Whether the task that is running is one of several."""
    return _state.has_company


def together(
    function: Callable[[Any, list[Any]], Task[list[Result]]], settings: Hashable, item: Any
) -> Task[Result | None]:
    """This item's result of `function(settings, items)`, for the items of all tasks that have equal settings.

    It is None if no other task asks for the same, or if the function raises a `ValueError`. The caller must then do the
    work alone, so an error is always that of its own frame.
    """
    call = _state.waiting = _Call(function, settings, item)
    yield 0.0
    _state.waiting = None
    result: Result | None = call.result
    return result


def finish_together(tasks: Sequence[Task[Any]], canceled: threading.Event) -> tuple[list[Any], Exception | None]:
    """Runs the tasks to their ends. Returns the results of all that come before the first that fails, and its error."""
    results, error, going = dict[int, Any](), None, dict(enumerate(tasks))
    count = len(tasks)
    _state.has_company = count > 1
    try:
        while going:
            calls = defaultdict(list)
            for place, task in list(going.items()):
                try:
                    call = _advance(task, canceled)
                    calls[call.function, call.settings].append(call)
                except StopIteration as end:
                    results[place] = end.value
                    del going[place]
                except Exception as caught:
                    error, count = caught, place
                    going = {earlier: task for earlier, task in going.items() if earlier < place}
                    break
            for shared in calls.values():
                if len(shared) > 1:
                    _answer(shared, canceled)
    finally:
        _state.has_company = False
        for task in tasks:
            task.close()
    return [results[place] for place in range(count)], error


def _advance(task: Task[Any], canceled: threading.Event) -> _Call:
    """Runs a task until it waits in `together`. If it ends first, its result comes as a `StopIteration`."""
    _state.waiting = None
    while not canceled.is_set():
        next(task)
        if _state.waiting:
            return _state.waiting
    raise CancelledError


def _answer(calls: list[_Call], canceled: threading.Event) -> None:
    task = calls[0].function(calls[0].settings, [call.item for call in calls])
    try:
        with contextlib.closing(task), contextlib.suppress(ValueError):
            _advance(task, canceled)
    except StopIteration as end:
        for call, result in zip(calls, end.value, strict=True):
            call.result = result
