"""How a result that needs care reaches the user. Imports no OVITO."""

import re
import warnings
from typing import Any

_MOST_NOTES = 20
_FIGURE = re.compile(r"\d[\d.]*(?:e[+-]?\d+)?")


class StructureWarning(UserWarning):
    """A result is given, but it needs care."""


class Notes:
    """Gives each kind of note once in a run, though its figures change from frame to frame."""

    def __init__(self) -> None:
        self._given: set[str] = set()
        self._timestep: Any = None

    def give(self, *notes: str) -> None:
        for note in notes:
            kind = _FIGURE.sub("", note)
            if kind not in self._given and len(self._given) < _MOST_NOTES:
                self._given.add(kind)
                warnings.warn(note, StructureWarning, stacklevel=4)

    def follow_timestep(self, frame: int, timestep: Any) -> None:
        last, self._timestep = self._timestep, timestep
        if isinstance(last, int | float) and isinstance(timestep, int | float) and timestep < last:
            self.give(
                f"The timesteps are out of order: frame {frame} has {timestep}, after {last}. "
                'If the shell listed the files, quote the pattern, as in "dump.*", to have them sorted by number.'
            )
