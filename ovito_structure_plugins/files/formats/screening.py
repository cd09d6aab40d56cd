"""A quick search of a whole xyz or dump file for anything that OVITO would misread without a word.

Its readers take the number at the start of a field and drop the rest, so 1,5 is 1, 1.5D2 is 1.5, and the types
12B and 12D are both 12. They also take UTF-8 for Latin-1, and drop the frames from where a file breaks off.
"""

import re
from collections.abc import Callable

import numpy as np

from ...kernels.engine.arrays import Array
from .input_file import InputFile
from .text import MAX_LINE

_CHUNK = 1 << 18  # stays in the processor's cache
_LONGEST_HEADING = 1 << 16  # bytes


class ScreenedFile(InputFile):
    """A file in which each frame is a heading with a count, and as many rows."""

    particles = 0  # in the first frame
    heading: re.Pattern[bytes]

    @staticmethod
    def is_heading(previous: bytes, line: bytes) -> bool:
        """Tells the lines in which anything may stand."""
        raise NotImplementedError

    def rows_after(self, heading: re.Match[bytes]) -> int | None:
        """The number of lines up to the next heading; None if OVITO would misread the frame."""
        raise NotImplementedError

    def expect(self, particles: int) -> None:
        """OVITO sets memory aside for whatever count a file claims, so that must be believable."""
        self.particles = particles
        self.is_likely_clean = self.file.is_plain and 4 * particles <= self.file.path.stat().st_size

    def require_like(self, first: InputFile) -> None:
        if self.particles:
            super().require_like(first)

    def is_clean(self) -> bool:
        if not self.is_likely_clean:
            return False
        kept, checked, frames = b"", 0, _FrameWalk(self)
        with self.file.unpacked(_CHUNK) as stream:
            for chunk in stream.chunks:
                text = kept + chunk
                end = text.rfind(b"\n") + 1
                if stream.members > 1 or len(text) - end > MAX_LINE or not frames.passes(chunk):
                    return False
                if not _lines_are_clean(text, checked, end, self.is_heading):
                    return False
                start = text.rfind(b"\n", 0, max(end - 1, 0)) + 1
                kept, checked = text[start:], end - start
        if last := kept[checked:]:  # it has no line end, so the file may break off within it
            if len(last.split()) != len(kept[:checked].split()) or not frames.passes(b"\n"):
                return False
        is_whole = frames.is_between_frames and not stream.damage
        return is_whole and _lines_are_clean(kept + b"\n", checked, len(kept) + 1, self.is_heading)


class _FrameWalk:
    """Goes from one heading to the next by counting line ends."""

    def __init__(self, file: ScreenedFile) -> None:
        self._file = file
        self._rows = 0  # that the frame still needs
        self._begun = b""  # of the next heading

    @property
    def is_between_frames(self) -> bool:
        return not self._rows and not self._begun

    def passes(self, chunk: bytes) -> bool:
        """Whether the next bytes of the file continue its frames."""
        text, self._begun = self._begun + chunk, b""
        is_end = np.frombuffer(text, np.uint8) == ord("\n")
        lines, start = int(np.count_nonzero(is_end)), 0
        width = len(text) / max(lines, 1)
        while self._rows <= lines:
            start = _after_lines(text, is_end, start, self._rows, width)
            lines, self._rows = lines - self._rows, 0
            if not (heading := self._file.heading.match(text, start)):
                self._begun = text[start:]
                return len(self._begun) < _LONGEST_HEADING
            if (rows := self._file.rows_after(heading)) is None:
                return False
            self._rows = heading[0].count(b"\n") + rows
        self._rows -= lines
        return True


def _after_lines(text: bytes, is_end: Array, start: int, lines: int, width: float) -> int:
    """The place after so many line ends. It leaps by the likely `width` of a line, as counting beats listing."""
    while lines > 16:
        stop = start + max(int(0.95 * width * (lines - 4)), lines - 1)
        if (passed := int(np.count_nonzero(is_end[start:stop]))) < lines:
            start, lines = stop, lines - passed
        else:
            width /= 2
    for _ in range(lines):
        start = text.index(b"\n", start) + 1
    return start


def _lines_are_clean(text: bytes, start: int, stop: int, is_heading: Callable[[bytes, bytes], bool]) -> bool:
    if stop - start < 3:
        return True
    places = start + _suspects(np.frombuffer(text, np.uint8, stop - start, start))
    at = 0
    while at < len(places):
        place = int(places[at])
        begin, end = text.rfind(b"\n", 0, place) + 1, text.find(b"\n", place)
        previous = text[text.rfind(b"\n", 0, max(begin - 1, 0)) + 1 : begin]
        if not is_heading(previous, text[begin:end]):
            return False
        at = int(places.searchsorted(end))
    return True


def _suspects(codes: Array) -> Array:
    """The places of bytes beyond ASCII, and of digits and points followed by what does not continue a number."""
    shifted = codes - np.uint8(ord("+"))  # + , - . / and the digits become 0 to 14
    odd = (shifted[2:] > 14) | (codes[1:-1] | 32 != ord("e"))
    odd &= codes[1:-1] > ord("9")
    odd |= shifted[1:-1] <= 2
    odd &= shifted[:-2] - np.uint8(3) <= 11
    if codes.max() > 127:
        odd |= codes[:-2] > 127
    return np.flatnonzero(odd) if odd.any() else np.empty(0, np.intp)
