"""Checks that particles can be followed from frame to frame, and keeps the frames' notes."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..engine.notes import Note, one_per_subject
from .frame import Followed

_MOST_NOTES = 100


class FrameSequence:
    def __init__(self, must_be_even: bool = True) -> None:
        self.frames, self.notes, self._must_be_even = 0, list[Note](), must_be_even
        self._indexed: list[int | None] = []
        self._timesteps: list[Any] = []

    def add(self, frame: Followed, notes: Iterable[Note], label: int | None) -> None:
        """`label` is what to call the frame in a message, if not its place among those added."""
        self._require_same_particles(frame, self.frames if label is None else label)
        timestep = frame.timestep.item() if isinstance(frame.timestep, np.generic) else frame.timestep
        self._timesteps = [*self._timesteps[-2:], timestep]
        self.notes = one_per_subject([*self.notes, *notes, *self._uneven_timesteps()])[:_MOST_NOTES]
        self.frames += 1

    def require_trajectory(self, start: str) -> None:
        """`start` is that of the error, such as "Lifetimes need"."""
        if self.frames < 2:
            raise ValueError(
                f"{start} a trajectory, and there {'is one frame only' if self.frames else 'is no frame'}."
            )

    def _require_same_particles(self, seen: Followed, frame: int) -> None:
        if seen.indexed is None and not len(seen.identifiers) and self._indexed in ([], [None]):
            return  # an empty frame has no identifiers to show
        self._indexed = self._indexed or [seen.indexed]
        (known,), cure = self._indexed, "Give the particles identifiers; for a table, link them and name the id column."
        if (known is None) != (seen.indexed is None) and len(seen.identifiers):
            raise ValueError(f"Only some frames have particle identifiers: frame {frame} differs. {cure}")
        if known != seen.indexed:
            raise ValueError(
                f"Frame {frame} has {seen.indexed or 0} particles, after {known}, "
                f"and without identifiers they cannot be matched. {cure}"
            )

    def _uneven_timesteps(self) -> list[Note]:
        if not self._must_be_even or [isinstance(timestep, int | float) for timestep in self._timesteps] != [True] * 3:
            return []
        first, second, third = self._timesteps
        wording = (
            "The timesteps are uneven ({first}, {second}, {third}), but times are counted in frames. "
            "Use a part of the trajectory that is evenly spaced."
        )
        is_even = math.isclose(second - first, third - second, rel_tol=1e-3)
        return [] if is_even else [Note("uneven-timesteps", wording, first=first, second=second, third=third)]
