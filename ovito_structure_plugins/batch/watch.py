"""Notices an input that changes while it is analyzed. Imports no OVITO."""

import filecmp
import os
import zlib
from collections.abc import Iterable
from typing import NamedTuple

from ..kernels.engine.notes import Note
from .fingerprints import shown_name

_SAMPLE = 4096  # bytes


class _State(NamedTuple):
    size: int
    changed: int
    identity: int  # on its disk


class Watch:
    """Remembers the state of some files. One may grow at its end, as while a simulation goes on, but not change."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[_State, int]] = {}

    def add(self, files: Iterable[str]) -> None:
        for file in files:
            if file not in self._known and os.path.isfile(file):
                state = _state_of(file)
                self._known[file] = state, _checksum_of_ends(file, state.size)

    def twins(self, files: Iterable[str]) -> list[str]:
        """Two of these files that have the same content, if there are such."""
        seen: dict[tuple[int, int], str] = {}
        for file in filter(self._known.__contains__, files):
            state, checksum = self._known[file]
            if (other := seen.get((state.size, checksum))) and filecmp.cmp(other, file, shallow=False):
                return [other, file]
            seen[state.size, checksum] = file
        return []

    def check(self, files: Iterable[str]) -> list[Note]:
        """Raises an error if one of these files has changed, and gives a note on each that has grown."""
        return [note for file in files if file in self._known for note in self._check(file)]

    def _check(self, file: str) -> list[Note]:
        then, checksum = self._known[file]
        now = _state_of(file) if os.path.isfile(file) else None
        if now == then:
            return []
        if now and now.size > then.size and now.identity == then.identity:
            if _checksum_of_ends(file, then.size) == checksum:
                wording = "{file} has grown during the run. Only the frames that it had at the start are analyzed."
                return [Note("input-grown", wording, file=shown_name(file))]
        raise ValueError(
            f"{shown_name(file)} has changed during the run, so the results would mix two inputs. "
            "Repeat the command once the file stays as it is."
        )


def _state_of(file: str) -> _State:
    status = os.stat(file)
    return _State(status.st_size, status.st_mtime_ns, status.st_ino)


def _checksum_of_ends(file: str, size: int) -> int:
    """Of the first and the last few of the file's first `size` bytes."""
    with open(file, "rb") as stream:
        start = stream.read(min(_SAMPLE, size))
        stream.seek(max(size - _SAMPLE, 0))
        return zlib.crc32(start + stream.read(min(_SAMPLE, size)))
