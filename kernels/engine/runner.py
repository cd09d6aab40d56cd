"""Runs kernels over blocks of particles on threads of our own.

Numba's `parallel=True` is avoided: its fallback threading layer aborts the process when two
threads enter it, and the others do not survive a fork. No thread outlives a task here.
"""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

from .internals import ADVICE, NumbaError
from .jit import COMPILE_NOTICE, compiling
from .tasks import Result, Task
from .threads import thread_count

BLOCK_SIZE = 2048
_SMALLEST_BLOCK = 256
_POLL_SECONDS = 0.1


def map_blocks(
    count: int,
    work: Callable[[int, int, Any], Result],
    make_scratch: Callable[[], Any] = lambda: None,
    block_size: int = BLOCK_SIZE,
) -> Task[list[Result]]:
    """Call `work(start, stop, scratch)` on blocks of `range(count)`; return the results in order.

    The blocks depend on `count` alone, so results cannot depend on the number of threads.
    Each thread makes one scratch object. Closing the task drops the blocks not yet started.
    """
    block_size = min(block_size, max(_SMALLEST_BLOCK, count // 8))
    local = threading.local()

    def run_block(start: int) -> Result:
        if not hasattr(local, "scratch"):
            local.scratch = make_scratch()
        return work(start, min(start + block_size, count), local.scratch)

    pool = ThreadPoolExecutor(thread_count(), thread_name_prefix="ovito-structure")
    pending = True
    try:
        futures = [pool.submit(run_block, start) for start in range(0, count, block_size)]
        told_of_compiling = False
        while True:
            done, waiting = wait(futures, _POLL_SECONDS, FIRST_EXCEPTION)
            if not waiting or any(future.exception() for future in done):
                break
            if compiling.is_set() != told_of_compiling:
                told_of_compiling = not told_of_compiling
                yield COMPILE_NOTICE if told_of_compiling else "Computing"
            yield len(done) / len(futures)
        # Reading in order raises the error of the first block that has one.
        results = [future.result() for future in futures]
        pending = False
    except NumbaError as error:
        raise RuntimeError(ADVICE) from error
    finally:
        pool.shutdown(wait=not pending, cancel_futures=True)
    yield 1.0
    return results


def call(function: Callable[..., Result], *arguments: Any) -> Task[Result]:
    """Run one serial kernel, staying responsive while it compiles."""
    results = yield from map_blocks(1, lambda start, stop, scratch: function(*arguments))
    return results[0]
