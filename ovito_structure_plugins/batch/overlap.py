"""Keeps the cores of one process busy over a trajectory.

OVITO's objects stay on the calling thread, which reads ahead and takes the results. Large frames are analyzed one
after another on all cores. Small ones go to the threads in batches, since splitting them would cost more than it gains.
When it has read far enough, the calling thread works on a batch too.
"""

import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from typing import Any, Generic, NamedTuple, TypeVar

from ..kernels.engine.tasks import FrameTask, finish
from ..kernels.engine.threads import QUICK, submit, thread_count, with_threads
from ..kernels.engine.together import finish_together

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_THREADS = 8  # more would only wait for the interpreter
_BATCH_SECONDS, _MOST_FRAMES = 0.1, 64  # batches stay so short that checkpoints and the progress bar keep up
_BATCHES_AHEAD = 3  # for each helper, which must not run dry while the calling thread works on one
_PATIENCE_SECONDS = 2  # for canceled frames to end


class FrameWork(Generic[Item, Outcome]):
    """A function of one frame, in three parts."""

    def begin(self, item: Item) -> FrameTask:
        raise NotImplementedError

    def __call__(self, item: Item) -> Outcome:
        started = self.begin(item)
        return started.conclude(finish(started.task))


class _Batch(NamedTuple):
    frames: list[FrameTask]
    outcome: Future[tuple[list[Any], Exception | None]]  # as `finish_together` gives it


class _Crew:
    """The calling thread and its helpers, which together are as many as the cores."""

    def __init__(self) -> None:
        self.cores = thread_count()
        self.width = min(self.cores, _MOST_THREADS)
        self.most_frames = 1  # of the next batch
        self.canceled = threading.Event()
        self._waiting, self._helpers = deque[_Batch](), threading.Semaphore(self.width - 1)

    def start(self, frames: list[FrameTask], is_small: bool) -> _Batch:
        batch = _Batch(frames, Future())
        if not is_small:
            submit(self._run, batch, self.cores)
            return batch
        self._waiting.append(batch)
        if self.width > 1:
            submit(self._help)
        return batch

    def wait_for(self, batch: _Batch) -> tuple[list[Any], Exception | None]:
        """Meanwhile the calling thread works on the latest batches, which no helper has taken."""
        while not batch.outcome.done() and self._run_next(self._waiting.pop):
            pass
        return batch.outcome.result()

    def cancel(self, batches: Iterable[_Batch]) -> None:
        self.canceled.set()
        self._waiting.clear()
        wait([batch.outcome for batch in batches if not batch.outcome.cancel()], _PATIENCE_SECONDS)

    def _help(self) -> None:
        with self._helpers:
            self._run_next(self._waiting.popleft)

    def _run_next(self, take: Callable[[], _Batch]) -> bool:
        try:
            batch = take()
        except IndexError:
            return False
        self._run(batch, self.cores // self.width)
        return True

    def _run(self, batch: _Batch, threads: int) -> None:
        if not batch.outcome.set_running_or_notify_cancel():
            return
        tasks, start = [frame.task for frame in batch.frames], time.perf_counter()
        try:
            batch.outcome.set_result(with_threads(threads, finish_together, tasks, self.canceled))
        except BaseException as error:
            batch.outcome.set_exception(error)
            if not isinstance(error, Exception):  # Ctrl-C does not wait its turn
                raise
        fitting = len(tasks) * _BATCH_SECONDS / max(time.perf_counter() - start, 1e-6)
        self.most_frames = max(1, int(min(fitting, 4 * len(tasks), _MOST_FRAMES)))


def overlapped(work: FrameWork[Item, Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """Like `map`, down to which error is raised: that of the earliest frame."""
    running, crew = deque[_Batch](), _Crew()

    def take_until(left: int) -> Iterator[Outcome]:
        while len(running) > left:
            results, error = crew.wait_for(running[0])
            for started, result in zip(running.popleft().frames, results, strict=False):
                yield started.conclude(result)
            if error:
                raise error

    rest = iter(items)
    try:
        for item in rest:
            yield work(item)  # the first one alone, as it may have to compile
            break
        while True:
            frames, unreadable = _read_batch(work, rest, crew.most_frames)
            if frames:
                is_small = frames[-1].particles < QUICK
                if not is_small:
                    yield from take_until(0)
                running.append(crew.start(frames, is_small))
                yield from take_until(_BATCHES_AHEAD * (crew.width - 1) if is_small else 1)
            if unreadable or not frames:
                break
        yield from take_until(0)
        if unreadable:
            raise unreadable
    finally:
        crew.cancel(running)


def _read_batch(
    work: FrameWork[Item, Outcome], items: Iterator[Item], most_frames: int
) -> tuple[list[FrameTask], Exception | None]:
    """Begins the next few frames. Returns those, and the error of the one after them if it could not be read."""
    batch, particles = list[FrameTask](), 0
    try:
        for item in itertools.islice(items, most_frames):
            batch.append(work.begin(item))
            particles += batch[-1].particles
            if particles + batch[-1].particles >= QUICK:
                break
    except Exception as error:
        return batch, error
    return batch, None
