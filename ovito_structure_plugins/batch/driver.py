"""The one loop over the frames, for any workers. Imports no OVITO."""

import bisect
import contextlib
import itertools
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from tqdm import tqdm

from ..kernels.engine.packing import are_alike
from ..kernels.engine.store import Store
from .executors import Workers
from .overlap import FrameWork


class StoredMeasurements(NamedTuple):
    """One input's measurements on disk, by frame and scan value. Those of other inputs lie before and after."""

    store: Store[Any]
    start: int
    frames: int  # that the input has, stored or not
    width: int = 1  # entries for each frame

    @property
    def frames_held(self) -> int:
        return min(max(len(self.store) - self.start, 0) // self.width, self.frames)

    def of_frame(self, place: int) -> list[Any]:
        return [self.store[self.start + place * self.width + column] for column in range(self.width)]

    def of_run(self, column: int) -> Sequence[Any]:
        """Those of one scan value. Each is read when it is asked for."""
        places = range(self.start + column, self.start + self.frames * self.width, self.width)
        return _Picked(self.store.__getitem__, places)


def joined(parts: Sequence[Sequence[Any]]) -> Sequence[Any]:
    """The sequences one after another, without reading them."""
    starts = [0, *itertools.accumulate(map(len, parts))]

    def read(place: int) -> Any:
        part = bisect.bisect(starts, place) - 1
        return parts[part][place - starts[part]]

    return _Picked(read, range(starts[-1]))


class _Picked(Sequence[Any]):
    def __init__(self, read: Callable[[int], Any], places: range) -> None:
        self._read, self._places = read, places

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, place: Any) -> Any:
        return self._read(self._places[place])


def take_frames(
    work: FrameWork[Any, list[Any]],
    frames: Iterable[Any],
    count: int,
    add: Callable[[list[Any]], None],
    workers: Workers,
    checkpoint: StoredMeasurements | None,
    progress: bool,
    check: Callable[[list[Any]], None],
) -> None:
    """Passes to `add`, in order, what `work` gives for each of the `count` frames.

    The frames that a checkpoint holds come from there. The others go into it, once they have passed the `check`.
    """
    done = checkpoint.frames_held if checkpoint else 0
    for place in range(done):
        assert checkpoint
        add(checkpoint.of_frame(place))
    if done == count:
        return
    if checkpoint:
        checkpoint.store.keep_first(checkpoint.start + done * checkpoint.width)
    bar = {"initial": done, "total": count, "unit": "frame", "leave": False}
    with contextlib.closing(workers.map(work, itertools.islice(frames, done, None))) as results:
        for entries in tqdm(results, disable=None if progress and sys.stderr else True, **bar):
            check(entries)
            for entry in entries if checkpoint else ():
                assert checkpoint
                checkpoint.store.append(entry)
            add(entries)


def place_that_differs(
    work: FrameWork[Any, list[Any]],
    frames: Iterable[Any],
    workers: Workers,
    checkpoint: StoredMeasurements,
    essence: Callable[[Any], Any] = lambda entry: entry,
) -> int | None:
    """Analyzes the first, the middle and the last kept frame again, and returns the latest that comes out otherwise.

    `essence` gives the part of an entry that counts.
    """
    held = checkpoint.frames_held
    places = sorted({0, held // 2, held - 1}) if held else []
    again = workers.map(work, (item for place, item in enumerate(itertools.islice(frames, held)) if place in places))
    differing = [
        place
        for place, entries in zip(places, again, strict=True)
        if not are_alike(list(map(essence, entries)), list(map(essence, checkpoint.of_frame(place))))
    ]
    return differing[-1] if differing else None


def say(line: str, progress: bool) -> None:
    """Writes a line of the command's own to standard error."""
    if progress and sys.stderr:
        tqdm.write(line, file=sys.stderr)
