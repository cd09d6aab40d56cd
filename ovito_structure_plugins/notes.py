"""How notes reach the user: as Python warnings. Imports no OVITO."""

import contextlib
import warnings
from collections import Counter
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from .kernels.engine.notes import Note

_MOST_OF_ONE_CODE = 5

_ignored = Counter[str]()
_collected: ContextVar[list[Note] | None] = ContextVar("collected", default=None)


class StructureWarning(UserWarning):
    """A result is given, but it needs care. `code` says which note this is, and `values` holds its figures."""

    @property
    def code(self) -> str:
        return getattr(self.args[0], "code", "")

    @property
    def values(self) -> dict[str, Any]:
        return getattr(self.args[0], "values", {})


@contextlib.contextmanager
def ignore_notes(*codes: str) -> Iterator[None]:
    """Within this `with` block, the notes of these codes give no warning. Results and records still list them."""
    _ignored.update(codes)
    try:
        yield
    finally:
        _ignored.subtract(codes)


@contextlib.contextmanager
def collected_in(notes: list[Note]) -> Iterator[None]:
    """Within this block, the notes that this thread would give as warnings are appended to a list."""
    token = _collected.set(notes)
    try:
        yield
    finally:
        _collected.reset(token)


def warn(note: Note, stacklevel: int = 1) -> None:
    if (collected := _collected.get()) is not None:
        collected.append(note)
    elif not _ignored[note.code]:
        warnings.warn(StructureWarning(note), stacklevel=stacklevel + 1)


class Notes:
    """The notes of a run: one on each subject, though its figures change from frame to frame."""

    def __init__(self) -> None:
        self._kept: dict[tuple[str, ...], Note] = {}
        self._codes = Counter[str]()

    def __iter__(self) -> Iterator[Note]:
        return iter(self._kept.values())

    def keep(self, note: Note) -> bool:
        """Adds a note unless there is one on its subject, and returns whether it is new."""
        is_new = note.subject not in self._kept and self._codes[note.code] < _MOST_OF_ONE_CODE
        if is_new:
            self._kept[note.subject] = note
            self._codes[note.code] += 1
        return is_new

    def give(self, *notes: Note) -> None:
        """Keeps them, and warns of the new ones."""
        for note in filter(self.keep, notes):
            warn(note, stacklevel=2)
