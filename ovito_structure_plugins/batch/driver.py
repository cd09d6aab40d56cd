"""The one loop over the frames, for any workers. Imports no OVITO."""

import contextlib
import itertools
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from tqdm import tqdm

from ..kernels.engine.store import Store
from .executors import Workers
from .overlap import FrameWork


class Shelf(NamedTuple):
    """The part of a store that holds one trajectory: from `start` on, `width` entries for each frame."""

    store: Store[Any]
    start: int = 0
    width: int = 1

    def frames_held(self, most: int) -> int:
        return min(max(len(self.store) - self.start, 0) // self.width, most)

    def entries_of(self, place: int) -> list[Any]:
        return [self.store[self.start + place * self.width + column] for column in range(self.width)]


class Column(Sequence[Any]):
    """One of each frame's entries on a shelf, read when it is asked for."""

    def __init__(self, shelf: Shelf, column: int, frames: int) -> None:
        start = shelf.start + column
        self._store, self._places = shelf.store, range(start, start + frames * shelf.width, shelf.width)

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, place: Any) -> Any:
        return self._store[self._places[place]]


def take_frames(
    work: FrameWork[Any, list[Any]],
    frames: Iterable[Any],
    count: int,
    add: Callable[[list[Any]], None],
    workers: Workers,
    checkpoint: Shelf | None,
    progress: bool,
) -> None:
    """Passes to `add`, in order, what `work` gives for each of the `count` frames.

    The frames that a checkpoint holds come from there, and the others go into it.
    """
    done = checkpoint.frames_held(count) if checkpoint else 0
    for place in range(done):
        assert checkpoint
        add(checkpoint.entries_of(place))
    if done == count:
        return
    if checkpoint:
        checkpoint.store.keep_first(checkpoint.start + done * checkpoint.width)
    bar = {"initial": done, "total": count, "unit": "frame", "leave": False}
    with contextlib.closing(workers.map(work, itertools.islice(frames, done, None))) as results:
        for entries in tqdm(results, disable=None if progress and sys.stderr else True, **bar):
            for entry in entries if checkpoint else ():
                assert checkpoint
                checkpoint.store.append(entry)
            add(entries)


def say(line: str, progress: bool) -> None:
    """Writes a line of the command's own to standard error."""
    if progress and sys.stderr:
        tqdm.write(line, file=sys.stderr)
