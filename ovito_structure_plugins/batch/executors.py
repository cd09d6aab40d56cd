"""Maps a function over a stream, here, on local processes or on a Dask cluster, and keeps the order."""

import contextlib
import pickle
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from tqdm import tqdm

from ..kernels.engine.notes import Note
from ..kernels.engine.threads import thread_count
from ..notes import Notes
from . import sidecar
from .overlap import FrameWork, overlapped

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_CONNECT_SECONDS, _PATIENCE_SECONDS = 15, 3
NO_WORKERS = Note(
    "no-workers",
    "The Dask cluster has no workers, so the run is waiting. Start some, with: dask worker SCHEDULER_ADDRESS",
)


def ordered_map(
    function: FrameWork[Item, Outcome], items: Iterable[Item], jobs: int = 1, scheduler: Any = None
) -> Generator[Outcome, None, None]:
    """Only a few results are held at a time. `scheduler` is an address or a `dask.distributed.Client`."""
    if jobs < 1:
        raise ValueError(f"jobs must be at least 1, not {jobs}.")
    if scheduler is not None and jobs > 1:
        raise ValueError("Give either jobs or a scheduler, not both.")
    if scheduler is not None:
        yield from _on_cluster(function, items, scheduler)
    elif jobs > 1:
        yield from _on_processes(function, items, jobs)
    else:
        yield from overlapped(function, items)


def with_progress(frames: Iterable[Item], total: int, show: bool) -> Iterable[Item]:
    """With a bar, if it is asked for and standard error is a terminal."""
    return tqdm(frames, total=total, unit="frame", leave=False, disable=None if show and sys.stderr else True)


def _in_order(
    submit: Callable[[Item], Any], items: Iterable[Item], width: Callable[[], int], answer: Callable[[Any], bytes]
) -> Iterator[Any]:
    futures: deque[Any] = deque()
    for item in items:
        futures.append(submit(item))
        while len(futures) >= 4 * width():
            yield sidecar.unwrap(answer(futures.popleft()))
    while futures:
        yield sidecar.unwrap(answer(futures.popleft()))


def _on_processes(function: Callable[[Item], Outcome], items: Iterable[Item], jobs: int) -> Iterator[Outcome]:
    children = sidecar.Sidecars(OVITO_THREAD_COUNT=str(max(1, thread_count() // jobs)), OPENBLAS_NUM_THREADS="1")
    pickled = pickle.dumps(function)
    with ThreadPoolExecutor(jobs) as pool, contextlib.closing(children):
        yield from _in_order(lambda item: pool.submit(children.call, pickled, item), items, lambda: jobs, Future.result)


def _on_cluster(function: Callable[[Item], Outcome], items: Iterable[Item], scheduler: Any) -> Iterator[Outcome]:
    try:
        import distributed
    except ImportError:
        raise ValueError('A scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    with contextlib.ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            try:
                client = stack.enter_context(
                    distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
                )
            except OSError:
                raise ValueError(f"No Dask scheduler answers at {scheduler}. Check the address.") from None
        pickled, notes = pickle.dumps(function), Notes()

        def submit(item: Item) -> Any:
            return client.submit(sidecar.call_on_worker, pickled, item, pure=False, retries=2)

        def answer(future: Any) -> bytes:
            while True:
                try:
                    return future.result(timeout=_PATIENCE_SECONDS)
                except TimeoutError:
                    if not client.nthreads():  # a batch system may still be about to start them
                        notes.give(NO_WORKERS)

        try:
            # Workers may join and leave, so their threads are counted again and again.
            yield from _in_order(submit, items, lambda: max(2, sum(client.nthreads().values())), answer)
        except distributed.KilledWorker:
            raise RuntimeError("One frame killed several Dask workers, perhaps for lack of memory.") from None
