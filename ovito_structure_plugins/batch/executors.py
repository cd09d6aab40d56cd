"""Maps a function over a stream, here, on local processes or on a Dask cluster, and keeps the order."""

import contextlib
import functools
import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, TypeVar

import cloudpickle

from .. import __version__
from ..kernels.engine.notes import Note
from ..kernels.engine.threads import thread_count
from ..notes import warn
from . import sidecar
from .overlap import FrameWork, overlapped

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_CONNECT_SECONDS, _PATIENCE_SECONDS = 15, 3
_NO_WORKERS = (
    "Since {time}, the Dask cluster has no workers, so the run is waiting. Under a batch system, they may have "
    "reached their time limit. Start some, with: dask worker SCHEDULER_ADDRESS"
)


class Workers(contextlib.ExitStack):
    """Whatever works on the frames. Processes start when they are first needed, and last to the end of the block."""

    def __init__(self, jobs: int = 1, scheduler: Any = None) -> None:
        """`scheduler` is an address or a `dask.distributed.Client`."""
        super().__init__()
        if jobs < 1:
            raise ValueError(f"jobs must be at least 1, not {jobs}.")
        if scheduler is not None and jobs > 1:
            raise ValueError("Give either jobs or a scheduler, not both.")
        self._jobs, self._scheduler = jobs, scheduler
        self.are_elsewhere = jobs > 1 or scheduler is not None

    def warm_up(self, module: str) -> None:
        """Starts the local processes and lets them import a module, while this one is still getting ready."""
        for _ in range(self._jobs if self._jobs > 1 else 0):
            pool, children = self._processes
            pool.submit(children.call, pickle.dumps(sidecar.load), module)

    def map(self, function: FrameWork[Item, Outcome], items: Iterable[Item]) -> Generator[Outcome, None, None]:
        """The function's result for each item, in order. Only a few are held at a time."""
        if not self.are_elsewhere:
            yield from overlapped(function, items)
        else:
            run = self._on_processes if self._scheduler is None else self._on_cluster
            yield from run(cloudpickle.dumps(function), items)

    @functools.cached_property
    def _processes(self) -> tuple[ThreadPoolExecutor, sidecar.Sidecars]:
        threads = str(max(1, thread_count() // self._jobs))
        pool = self.enter_context(ThreadPoolExecutor(self._jobs))
        children = sidecar.Sidecars(OVITO_THREAD_COUNT=threads, OPENBLAS_NUM_THREADS="1")
        self.callback(children.close)
        return pool, children

    def _on_processes(self, pickled: bytes, items: Iterable[Any]) -> Iterator[Any]:
        pool, children = self._processes
        return _in_order(
            lambda item: pool.submit(children.call, pickled, item), items, lambda: self._jobs, Future.result
        )

    @functools.cached_property
    def _client(self) -> Any:
        try:
            import distributed
        except ImportError:
            raise ValueError('A scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
        if isinstance(self._scheduler, distributed.Client):
            return self._scheduler
        try:
            return self.enter_context(
                distributed.Client(self._scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
        except OSError:
            raise ValueError(f"No Dask scheduler answers at {self._scheduler}. Check the address.") from None

    def _on_cluster(self, pickled: bytes, items: Iterable[Any]) -> Iterator[Any]:
        client = self._client
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        def submit(item: Any) -> Any:
            return client.submit(sidecar.call_on_worker, pickled, item, __version__, pure=False, retries=2)

        def answer(future: Any) -> bytes:
            has_workers = True
            while True:
                try:
                    return future.result(timeout=_PATIENCE_SECONDS)
                except TimeoutError:
                    had_workers, has_workers = has_workers, bool(client.nthreads())
                    if had_workers and not has_workers:  # a batch system may still be about to start some
                        warn(Note("no-workers", _NO_WORKERS, time=time.strftime("%H:%M:%S")))
                except (ImportError, AttributeError, TypeError):  # a frame's own errors come back as its answer
                    raise sidecar.version_error("another version or none", __version__) from None

        try:
            # Workers may join and leave, so their threads are counted again and again.
            yield from _in_order(submit, items, lambda: max(2, sum(client.nthreads().values())), answer)
        except KilledWorker:
            raise RuntimeError("One frame killed several Dask workers, perhaps for lack of memory.") from None
        except (Exception, CancelledError) as error:
            if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
                raise
            raise RuntimeError(
                "The Dask scheduler is lost. Start it again, and repeat the command; "
                "with a checkpoint, the run goes on where it stopped."
            ) from None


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
