"""Runs kernels over blocks of particles on threads of our own.

Numba's `parallel=True` is avoided: its fallback threading layer aborts the process when two
threads enter it, and the others do not survive a fork.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from typing import Any

from .internals import ADVICE, NumbaError
from .jit import COMPILE_NOTICE, compiling
from .tasks import Result, Task
from .threads import QUICK, submit, thread_count
from .together import hand_over

BLOCK_SIZE = 2048
_SMALLEST_BLOCK = 512  # below this, Python's share of a block outweighs the gain of more threads
LONG_BLOCK = 8192
_POLL_SECONDS = 0.1

_have_run: set[object] = set()


def map_blocks(
    count: int,
    work: Callable[[int, int, Any], Result],
    make_scratch: Callable[[], Any] = lambda: None,
    block_size: int = BLOCK_SIZE,
    smallest: int = _SMALLEST_BLOCK,
    kernels: object = None,
) -> Task[list[Result]]:
    """Call `work(start, stop, scratch)` on blocks of `range(count)`; return the results in order.

    Blocks are from `smallest` to `block_size` long. They depend on `count` alone, so results cannot depend on the
    number of threads. Each thread makes one scratch object. Closing the task drops the blocks not yet started.

    Work whose blocks are always quick may say which `kernels` it calls. Once those are compiled, the caller's thread
    takes part in a small frame. If it is the only thread, the whole frame is one block. To prevent that, set `smallest`
    equal to `block_size`.
    """
    takes_part = count < QUICK and kernels in _have_run
    is_one_block = takes_part and thread_count() == 1 and smallest < block_size
    block_size = QUICK if is_one_block else min(block_size, max(smallest, count // 8))
    waiting = deque(range(0, count, block_size))
    blocks, results, errors = len(waiting), dict[int, Result](), dict[int, Exception]()

    def take_blocks() -> Iterator[float]:
        scratch = None
        while not errors:
            try:
                start = waiting.popleft()
            except IndexError:
                return
            try:
                scratch = make_scratch() if scratch is None else scratch
                results[start] = work(start, min(start + block_size, count), scratch)
            except Exception as error:
                errors[start] = error
            yield len(results) / blocks

    def run() -> Task[None]:
        others = min(thread_count(), blocks) - takes_part
        threads: list[Future[Any]] = [submit(list, take_blocks()) for _ in range(others)]
        told_of_compiling = False
        if takes_part:
            yield from take_blocks()
        while threads and wait(threads, _POLL_SECONDS).not_done:
            if compiling.is_set() != told_of_compiling:
                told_of_compiling = not told_of_compiling
                yield COMPILE_NOTICE if told_of_compiling else "Computing"
            yield len(results) / blocks

    try:
        yield from hand_over(run())
    finally:
        waiting.clear()
    if errors:
        error = errors[min(errors)]  # every earlier block has run, so it is the same for any number of threads
        if isinstance(error, NumbaError):
            raise RuntimeError(ADVICE) from error
        raise error
    if kernels is not None and blocks:
        _have_run.add(kernels)
    yield 1.0
    return [results.pop(start) for start in range(0, count, block_size)]


def call(function: Callable[..., Result], *arguments: Any, particles: int = QUICK) -> Task[Result]:
    """Run one serial function, staying responsive while it compiles or works on many `particles`."""
    return (yield from call_on_each(function, [arguments], particles))[0]


def call_on_each(
    function: Callable[..., Result], argument_lists: Sequence[Sequence[Any]], particles: int
) -> Task[list[Result]]:
    """Like `call`, for several calls that may run side by side. With few particles, no other thread is woken."""
    if particles < QUICK and function in _have_run:
        results = [function(*arguments) for arguments in argument_lists]
        yield 1.0
        return results
    results = yield from map_blocks(len(argument_lists), lambda at, _, __: function(*argument_lists[at]), block_size=1)
    if particles < QUICK:
        _have_run.add(function)
    return results
