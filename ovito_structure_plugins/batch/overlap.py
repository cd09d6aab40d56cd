"""Keeps the cores of one process busy over a trajectory.

OVITO's objects stay on the calling thread, which reads ahead and takes the results. Large frames are analyzed one
after another on all cores. Small ones go one to a thread, since splitting them would cost more than it gains.
"""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, wait
from typing import Any, Generic, TypeVar

from ..kernels.engine.tasks import FrameTask, Task, finish
from ..kernels.engine.threads import QUICK, submit, thread_count, with_threads

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_FRAMES = 8  # more threads would only wait for the interpreter
_PATIENCE_SECONDS = 2  # for canceled frames to end


class FrameWork(Generic[Item, Outcome]):
    """A function of one frame, in three parts."""

    def begin(self, item: Item) -> FrameTask:
        raise NotImplementedError

    def __call__(self, item: Item) -> Outcome:
        started = self.begin(item)
        return started.conclude(finish(started.task))


def overlapped(work: FrameWork[Item, Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """Like `map`, down to which error is raised: that of the earliest frame."""
    running, canceled, cores = deque[tuple[FrameTask, Future[Any]]](), threading.Event(), thread_count()
    width = min(cores, _MOST_FRAMES)

    def take_until(left: int) -> Iterator[Outcome]:
        while len(running) > left:
            result = running[0][1].result()
            yield running.popleft()[0].conclude(result)

    rest = iter(items)
    try:
        for item in rest:
            yield work(item)  # the first one alone, as it may have to compile
            break
        while True:
            try:
                started = work.begin(next(rest))
            except StopIteration:
                break
            except Exception:
                yield from take_until(0)
                raise
            is_small = started.particles < QUICK
            yield from take_until(width - (cores == 1) if is_small else 0)
            threads = cores // width if is_small else cores
            running.append((started, submit(with_threads, threads, _run, started.task, canceled)))
        yield from take_until(0)
    finally:
        canceled.set()
        wait([future for _, future in running], _PATIENCE_SECONDS)


def _run(task: Task[Any], canceled: threading.Event) -> Any:
    try:
        while not canceled.is_set():
            next(task)
    except StopIteration as stop:
        return stop.value
    finally:
        task.close()
