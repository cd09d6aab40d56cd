"""Runs the tasks of several small frames in step, so that they can share one call. Imports no numba.

The Python around the kernels costs more than their work on a small frame. So a task may stop at `together`. Once all
tasks have stopped or ended, one call does the work for all that asked for the same, and they go on.

Threads that run Python at the same time only hinder each other. So one thread may run the tasks, and hand over the
blocks of their kernels to others.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeAlias

from .tasks import Result, Task

# The course of a batch. It yields jobs, and each must be run to its end before the next is asked for.
# It returns the results of all tasks before the first that fails, and that task's error.
Steps: TypeAlias = Generator[Iterator[Any], None, tuple[list[Any], Exception | None]]


@dataclass
class _Call:
    function: Callable[[Any, list[Any]], Task[list[Any]]] | None  # None to hand the item over
    settings: Hashable
    item: Any
    result: Any = None


class _State(threading.local):
    has_company = hands_over = False
    waiting: _Call | None = None  # what the task that has just yielded asks for


_state = _State()


def has_company() -> bool:
    """Whether the task that is running is one of several."""
    return _state.has_company


def together(
    function: Callable[[Any, list[Any]], Task[list[Result]]] | None, settings: Hashable, item: Any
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


def hand_over(blocks: Task[None]) -> Task[None]:
    """Runs the blocks of a kernel, which must raise no error. In a batch with `hands_over`, they become a job."""
    if _state.hands_over:
        yield from together(None, None, blocks)
    yield from blocks  # nothing is left if a job has run them


def in_step(tasks: Sequence[Task[Any]], canceled: threading.Event, hands_over: bool = False) -> Steps:
    """Runs the tasks to their ends. With `hands_over`, it yields their kernels' work as jobs for any thread."""
    results, error, going = dict[int, Any](), None, dict(enumerate(tasks))
    count = len(tasks)
    try:
        while going:
            calls = defaultdict(list)
            for place, task in list(going.items()):
                try:
                    call = _advance(task, canceled, len(tasks) > 1, hands_over)
                    calls[call.function, call.settings].append(call)
                except StopIteration as end:
                    results[place] = end.value
                    del going[place]
                except Exception as caught:
                    error, count = caught, place
                    going = {earlier: task for earlier, task in going.items() if earlier < place}
                    break
            for (function, settings), shared in calls.items():
                items = [call.item for call in shared]
                if function is None:
                    yield chain(*items)
                elif len(shared) > 1:
                    _answer(shared, *(yield from in_step([function(settings, items)], canceled, hands_over)))
    finally:
        for task in tasks:
            task.close()
    return [results[place] for place in range(count)], error


def _advance(task: Task[Any], canceled: threading.Event, has_company: bool, hands_over: bool) -> _Call:
    """Runs a task until it waits in `together`. If it ends first, its result comes as a `StopIteration`."""
    try:
        _state.waiting, _state.has_company, _state.hands_over = None, has_company, hands_over
        while not canceled.is_set():
            next(task)
            if _state.waiting:
                return _state.waiting
        raise CancelledError
    finally:
        _state.waiting, _state.has_company, _state.hands_over = None, False, False


def _answer(calls: list[_Call], results: list[list[Any]], error: Exception | None) -> None:
    if error is None:
        for call, result in zip(calls, results[0], strict=True):
            call.result = result
    elif not isinstance(error, ValueError):
        raise error
