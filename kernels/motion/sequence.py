"""Checks that particles can be followed from frame to frame, and keeps the frames' notes."""

from collections.abc import Iterable

from ..engine.notes import Note, one_per_subject
from .frame import Followed

_MOST_NOTES = 100


class FrameSequence:
    def __init__(self) -> None:
        self.frames, self.notes = 0, list[Note]()
        self._indexed: list[int | None] = []

    def add(self, frame: Followed, notes: Iterable[Note], label: int | None) -> None:
        """`label` is what to call the frame in a message, if not its place among those added."""
        self._require_same_particles(frame, self.frames if label is None else label)
        self.notes = one_per_subject([*self.notes, *notes])[:_MOST_NOTES]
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
