"""Keeps the cores of one process busy over a trajectory.

OVITO's objects stay on the calling thread, which reads ahead and takes the results. Large frames are analyzed one
after another on all cores. Smaller ones go to the threads in batches, since splitting them would cost more than it
gains. For the smallest, the calling thread runs all the Python, and the others get only the kernels.
"""

import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

import numpy as np

from ..kernels.engine.tasks import FrameTask, finish
from ..kernels.engine.threads import QUICK, submit, thread_count, with_threads
from ..kernels.engine.together import Steps, in_step

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_THREADS = 8  # more would only wait for the interpreter
_BATCH_SECONDS, _MOST_FRAMES = 0.1, 64  # batches stay so short that checkpoints and the progress bar keep up
_MANY_FRAMES = 4  # if so many fit in a batch, much of their time goes to Python
_POLL_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait
_PATIENCE_SECONDS = 2  # for canceled frames to end


class FrameWork(Generic[Item, Outcome]):
    """A function of one frame, in three parts."""

    def begin(self, item: Item) -> FrameTask:
        raise NotImplementedError

    def __call__(self, item: Item) -> Outcome:
        started = self.begin(item)
        return started.conclude(finish(started.task))


@dataclass
class _Batch:
    frames: list[FrameTask]
    steps: Steps
    threads: int  # for its kernels
    seconds: float = 0.0  # of work so far
    outcome: tuple[list[Any], BaseException | None] | None = None  # what its steps return


class _Crew:
    """The calling thread and its helpers, which together are as many as the cores.

    The calling thread takes each batch through its steps. What a step hands over is a job for any thread.
    """

    def __init__(self) -> None:
        self.cores = thread_count()
        self.width = min(self.cores, _MOST_THREADS)
        self.most_frames = 1  # of the next batch
        self.is_caller_busy = False  # with the results, as when it writes each frame to a file
        self._canceled, self._helpers = threading.Event(), list[Future[None]]()
        self._jobs, self._ready = deque[tuple[_Batch, Iterator[Any]]](), SimpleQueue[_Batch]()

    def start(self, frames: list[FrameTask], is_small: bool) -> _Batch:
        hands_over = len(frames) >= _MANY_FRAMES and self.width > 1 and not self.is_caller_busy
        steps = in_step([frame.task for frame in frames], self._canceled, hands_over)
        threads = self.cores // self.width if is_small else self.cores
        batch = _Batch(frames, steps if hands_over else _as_one_job(steps), threads)
        self._ready.put(batch)
        self._catch_up()
        return batch

    def batches_ahead(self, are_small: bool) -> int:
        """How many batches may be unfinished while the next is read. The helpers must not run out of work."""
        if self.width == 1:
            return 0
        return self.width + 2 if are_small else 1

    def wait_for(self, batch: _Batch) -> tuple[list[Any], BaseException | None]:
        """The batch's outcome, once it has one. Meanwhile the calling thread does jobs too."""
        self._catch_up()
        while batch.outcome is None:
            if not self._do_job():
                with suppress(Empty):
                    self._step(self._ready.get(timeout=_POLL_SECONDS))
            self._catch_up()
        fitting = len(batch.frames) * _BATCH_SECONDS / max(batch.seconds, 1e-6)
        self.most_frames = max(1, int(min(fitting, 4 * len(batch.frames), _MOST_FRAMES)))
        return batch.outcome

    def cancel(self, batches: Iterable[_Batch]) -> None:
        self._canceled.set()
        self._jobs.clear()
        for batch in batches:
            batch.steps.close()
        wait(self._helpers, _PATIENCE_SECONDS)

    def _catch_up(self) -> None:
        while not self._ready.empty():
            self._step(self._ready.get())

    def _step(self, batch: _Batch) -> None:
        if batch.outcome is None and (job := _work_on(batch, next, batch.steps)):
            self._jobs.append((batch, job))
            self._helpers = [helper for helper in self._helpers if not helper.done()]
            if len(self._helpers) < self.width - 1:
                self._helpers.append(submit(self._help))

    def _help(self) -> None:
        while self._do_job():
            pass

    def _do_job(self) -> bool:
        try:
            batch, job = self._jobs.popleft()
        except IndexError:
            return False
        try:
            _work_on(batch, list, job)
        finally:
            self._ready.put(batch)
        return True


def _work_on(batch: _Batch, function: Callable[[Any], Any], argument: Any) -> Any:
    """Calls the function for a batch. If that ends its steps or fails, the batch has its outcome."""
    start = time.perf_counter()
    try:
        return with_threads(batch.threads, function, argument)
    except StopIteration as end:
        batch.outcome = end.value
    except BaseException as error:
        batch.outcome = [], error
        if not isinstance(error, Exception):  # Ctrl-C does not wait its turn
            raise
    finally:
        batch.seconds += time.perf_counter() - start


def _as_one_job(steps: Steps) -> Steps:
    """Makes a single job of a whole batch, its Python included."""
    outcome = []

    def job() -> Iterator[Any]:
        outcome.append((yield from steps))

    yield job()
    return outcome[0]


def overlapped(work: FrameWork[Item, Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """Like `map`, down to which error is raised: that of the earliest frame."""
    running, crew = deque[_Batch](), _Crew()

    def take_until(left: int) -> Iterator[Outcome]:
        while len(running) > left:
            results, error = crew.wait_for(running[0])
            batch, start = running.popleft(), time.perf_counter()
            for started, result in zip(batch.frames, results, strict=False):
                yield started.conclude(result)
            batch.frames = []  # frees them on this thread, though a helper may still hold the batch
            crew.is_caller_busy = time.perf_counter() - start > batch.seconds / 2
            if error:
                raise error

    rest = iter(items)
    # Once glibc has freed so large an array, it keeps the memory of one batch for the next, and spares the page faults.
    np.empty(16 << 20, np.uint8)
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
                yield from take_until(crew.batches_ahead(is_small))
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
