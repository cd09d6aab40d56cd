"""The threads that run kernels. Imports no numba."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from .tasks import Result

QUICK = 20_000  # particles for which most kernels are done in milliseconds

_local = threading.local()
_pool: ThreadPoolExecutor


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
    """Start at once, on an idle thread or a new one."""
    return _pool.submit(function, *arguments)


def with_threads(count: int, function: Callable[..., Result], *arguments: Any) -> Result:
    """Run with so many threads for its kernels, as when the other cores have other frames."""
    before, _local.count = getattr(_local, "count", 0), count
    try:
        return function(*arguments)
    finally:
        _local.count = before


def _new_pool() -> None:
    """It lasts, since starting threads takes longer than a small frame. The callers limit how many run."""
    global _pool
    _pool = ThreadPoolExecutor(4096, thread_name_prefix="ovito-structure")


_new_pool()
if hasattr(os, "register_at_fork"):  # a child has none of the threads
    os.register_at_fork(after_in_child=_new_pool)
