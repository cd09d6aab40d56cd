"""Takes the particles through all references block by block, so that references can share a particle's pattern."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..engine.arrays import Array
from ..engine.runner import map_blocks
from ..engine.tasks import Task, portion

_BLOCK_SIZE = 1024

_Match: TypeAlias = Callable[[int, int, Any, Array, bool, Array], None]


class Matcher(NamedTuple):
    """Scores blocks of particles against one reference.

    `match(start, stop, scratch, patterns, are_loaded, canceled)` gets room for the patterns of a block, and fills it
    unless an earlier matcher has. `canceled[0]` is set when the results are no longer wanted.
    """

    match: _Match
    make_scratch: Callable[[], Any]
    shape: tuple[int, int]  # of one pattern
    kind: Hashable  # equal for matchers whose patterns are equal
    kernel: object  # what it calls; None if that may take long
    look: _Match | None = None  # is called in the same way, and for all particles before any `match`


def match_all(count: int, matchers: Sequence[Matcher]) -> Task[None]:
    """For each particle, the matchers run in their order."""
    looking = [matcher._replace(match=matcher.look) for matcher in matchers if matcher.look]
    share = 0.5 * len(looking) / max(len(matchers), 1)
    if looking:
        yield from portion(_one_pass(count, looking), 0.0, share)
    yield from portion(_one_pass(count, matchers), share, 1.0)


def _one_pass(count: int, matchers: Sequence[Matcher]) -> Task[None]:
    canceled = np.zeros(1, np.int64)

    def work(start: int, stop: int, scratches: list[Any]) -> None:
        patterns = dict[Hashable, Array]()
        for matcher, scratch in zip(matchers, scratches, strict=True):
            if not (are_loaded := matcher.kind in patterns):
                patterns[matcher.kind] = np.empty((stop - start, *matcher.shape))
            if not canceled[0]:
                matcher.match(start, stop, scratch, patterns[matcher.kind], are_loaded, canceled)

    def make_scratch() -> list[Any]:
        return [matcher.make_scratch() for matcher in matchers]

    kernels = frozenset(matcher.kernel for matcher in matchers)
    size = min(_BLOCK_SIZE, max(256, count // 8))  # also on one thread, as a block holds its patterns
    try:
        yield from map_blocks(count, work, make_scratch, size, size, None if None in kernels else kernels)
    finally:
        canceled[0] = 1
