"""The threads that run kernels. Imports no numba."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, Generic

from .tasks import Result

QUICK = 20_000  # particles for which most kernels are done in milliseconds

_local = threading.local()
_pools: list[Any] = []  # the shared one, once it is made


def thread_count() -> int:
    """`OVITO_THREAD_COUNT` if it is set, else the number of cores this process may use."""
    if share := getattr(_local, "count", 0):
        return int(share)
    requested = os.environ.get("OVITO_THREAD_COUNT", "").strip()
    if requested.isdecimal() and int(requested) > 0:
        return int(requested)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def submit(function: Callable[..., Result], *arguments: Any) -> Future[Result]:
    """Start a function at once, on an idle thread or a new one."""
    if threading.main_thread().is_alive():  # Python closes every pool when the main script ends
        with contextlib.suppress(RuntimeError):
            started: Future[Result] = _pool().submit(function, *arguments)
            return started
    future = Future[Result]()

    def run() -> None:
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=run).start()
    except RuntimeError:  # some versions then refuse new threads too
        run()
    return future


def with_threads(count: int, function: Callable[..., Result], *arguments: Any) -> Result:
    """Run with so many threads for its kernels, as when the other cores have other frames."""
    before, _local.count = getattr(_local, "count", 0), count
    try:
        return function(*arguments)
    finally:
        _local.count = before


class Spare(Generic[Result]):
    """Keeps scratch objects from one frame to the next, as many as were ever in use at once."""

    def __init__(self, make: Callable[[], Result]) -> None:
        self._make, self._kept = make, list[Result]()

    @contextlib.contextmanager
    def borrowed(self) -> Iterator[Result]:
        """Lends one, which no other thread has meanwhile. After an error it may be in any state, and is not kept."""
        try:
            scratch = self._kept.pop()
        except IndexError:
            scratch = self._make()
        yield scratch
        self._kept.append(scratch)


def _pool() -> Any:
    """The shared pool, made on first use. Starting threads for each frame would cost more than a small frame's work."""
    if not _pools:
        from concurrent.futures import ThreadPoolExecutor

        _pools.append(ThreadPoolExecutor(4096, thread_name_prefix="ovito-structure"))  # the callers limit how many run
    return _pools[0]


if hasattr(os, "register_at_fork"):  # a child has none of the threads
    os.register_at_fork(after_in_child=_pools.clear)
