"""How notes reach the user: as Python warnings. Imports no OVITO."""

import contextlib
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

from .kernels.engine.notes import Note

_MOST_OF_ONE_CODE = 5

_ignored = Counter[str]()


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


def warn(note: Note, stacklevel: int = 1) -> None:
    if not _ignored[note.code]:
        warnings.warn(StructureWarning(note), stacklevel=stacklevel + 1)


class Notes:
    """Gives the notes of a run: one on each subject, though its figures change from frame to frame."""

    def __init__(self) -> None:
        self._given: dict[tuple[str, ...], Note] = {}
        self._codes = Counter[str]()
        self._timestep: Any = None

    def __iter__(self) -> Iterator[Note]:
        return iter(self._given.values())

    def give(self, *notes: Note) -> None:
        for note in notes:
            if note.subject not in self._given and self._codes[note.code] < _MOST_OF_ONE_CODE:
                self._given[note.subject] = note
                self._codes[note.code] += 1
                warn(note, stacklevel=4)

    def follow_timestep(self, frame: int, timestep: Any) -> None:
        last, self._timestep = self._timestep, timestep
        if isinstance(last, int | float) and isinstance(timestep, int | float) and timestep < last:
            wording = (
                "The timesteps are out of order: frame {frame} has {timestep}, after {last}. "
                'If the shell listed the files, quote the pattern, as in "dump.*", to have them sorted by number.'
            )
            self.give(Note("timesteps-out-of-order", wording, frame=frame, timestep=timestep, last=last))
