"""GROMACS' gro files. OVITO takes nothing after the last box, and places each atom by its number."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..messages import error_at, quoted
from .input_file import InputFile
from .line_cursor import LineCursor, are_plain_numbers, leading_numbers
from .rows import read_count
from .text import TextFile
from .times import Clock, gromacs_time

_ATOM = re.compile(r"[ \d]{4}\d.{15}(?: *-?\d+[.,]\d+){3}")
_WRAP = 100_000  # where the atoms' numbers start again


class _Frame(NamedTuple):
    title: str
    line: int  # of the first atom
    atoms: list[str]
    box: str
    is_plain: bool


class GroFile(InputFile):
    name, importer = "gro", "GroImporter"

    @staticmethod
    def recognizes(file: TextFile) -> bool:
        return file.has_suffix(".gro") and _starts_frame(file.first_lines(3))

    def has_plain_frames(self) -> bool:
        count = None
        for frame in self._frames():
            if not frame.is_plain or (len(frame.atoms) != count and not _is_numbered(frame.atoms)):
                return False
            count = len(frame.atoms)
        return True

    def corrected_frames(self) -> Iterator[list[str]]:
        for frame in self._frames():
            is_numbered, atoms = _is_numbered(frame.atoms), []
            for place, line in enumerate(frame.atoms):
                if not _ATOM.match(line):
                    cause = f"expected an atom in the format's fixed columns, not {quoted(line)}."
                    raise error_at(self.file.path, frame.line + place, cause)
                number = line[15:20] if is_numbered else f"{(place + 1) % _WRAP:5d}"
                atoms.append(line[:15] + number + line[20:].replace(",", "."))
            yield [frame.title, str(len(atoms)), *atoms, frame.box]

    def _frames(self) -> Iterator[_Frame]:
        lines, numbers, self.clock = LineCursor(self.file), list[str](), Clock("ps", times=[])
        while not lines.is_at_end:
            title, count = lines.take(2)
            first = lines.number
            *atoms, box = lines.take(read_count(lines.path, first - 1, count) + 1)
            before, numbers = numbers, leading_numbers(box)
            is_cut = len(numbers) < len(before) and lines.is_at_end and not self.file.has_last_line_end()
            if is_cut or len(numbers) not in (3, 9):
                raise error_at(lines.path, lines.number - 1, f"expected a whole box, not {quoted(box)}.")
            end = lines.number
            while (following := lines.peek(3)) and _is_remark(following[0]) and not _starts_frame(following):
                lines.take(1)
            is_plain = lines.number == end and are_plain_numbers([box]) and "," not in "".join(atoms)
            self.clock.times.append(gromacs_time(title))
            yield _Frame(title, first, atoms, " ".join(numbers), is_plain)


def _is_remark(line: str) -> bool:
    return not line.strip() or line.lstrip().startswith(("#", ";", "!", "%", "```"))


def _starts_frame(lines: list[str]) -> bool:
    """A title may be blank, or look like a comment."""
    return len(lines) > 1 and lines[1].strip().isdecimal() and not "".join(lines[2:3]).strip().isdecimal()


def _is_numbered(atoms: list[str]) -> bool:
    """Whether each number from 1 on is there once. A selection that was cut from a larger system has others."""
    try:
        numbers = np.array([line[15:20] for line in atoms], np.int64)
    except ValueError:
        return False
    return np.array_equal(np.sort(numbers) if len(atoms) < _WRAP else numbers, np.arange(1, len(atoms) + 1) % _WRAP)
