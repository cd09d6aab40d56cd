"""Looks at a LAMMPS text dump, and copies one that OVITO would misread. Imports no OVITO."""

import re
from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

from ..messages import error_at, quoted
from .columns import Columns, resolve_columns
from .fields import plain_number
from .rows import RowRules, copy_rows, read_count, write_line
from .text import TextFile, is_filler

_POSITION = re.compile(r"(?:position\.?)?([xyz])(?:s|u|su)?", re.IGNORECASE)
_TYPED = re.compile(r"element|.*type|typelabel", re.IGNORECASE)
_LONGEST_HEADING = 100  # lines before a frame's particles


class DumpFile(NamedTuple):
    file: TextFile
    particles: int  # in the first frame
    columns: Columns | None  # None where OVITO's own choice is right

    @staticmethod
    def is_heading(previous: bytes, line: bytes) -> bool:
        return line.startswith(b"ITEM:") and line.isascii()

    def copy_frames(self, out: BinaryIO, frame_ends: list[int]) -> None:
        path, lines = self.file.path, self.file.numbered_lines()
        item, count, count_line, line, length = "", None, 0, 0, 0
        for line, text in lines:
            if is_filler(text):
                continue
            length += 1
            if text.startswith("ITEM:"):
                item = text = " ".join(text.split())
            elif not item or length > _LONGEST_HEADING:
                raise error_at(path, line, f"expected a line that starts with ITEM:, not {quoted(text)}.")
            elif item.startswith("ITEM: NUMBER OF ATOMS"):
                count, count_line = read_count(path, line, text), line
            elif not item.startswith("ITEM: UNITS"):
                numbers = [plain_number(word) for word in text.split()]
                if not all(numbers):
                    raise error_at(path, line, f"expected numbers, not {quoted(text)}.")
                text = " ".join(map(str, numbers))
            write_line(out, text)
            if item.startswith("ITEM: ATOMS"):
                if count is None:
                    raise error_at(path, line, "this frame has no ITEM: NUMBER OF ATOMS.")
                copy_rows(path, lines, count_line, count, _rules(self.columns or item.split()[2:]), out)
                frame_ends.append(out.tell())
                item, count, length = "", None, 0
        if item:
            raise error_at(path, line, "the file ends before this frame's particles.")


def _rules(names: Sequence[str | None]) -> RowRules:
    named = [(place, name) for place, name in enumerate(names) if name]
    numbers = tuple(place for place, name in named if _POSITION.fullmatch(name))
    types = tuple(place for place, name in named if _TYPED.fullmatch(name))
    return RowRules(numbers, types, tuple(place for place, _ in named if place not in numbers + types))


def starts_like_dump(file: TextFile) -> bool:
    return "ITEM: NUMBER OF ATOMS" in file.start[:1000] and "ITEM: ATOMS" in file.start[:2000]


def inspect_dump(file: TextFile, given: Sequence[str]) -> DumpFile:
    lines = [(line, text) for line, text in enumerate(map(str.strip, file.first_lines(40)), 1) if text]
    counts = (
        read_count(file.path, *following)
        for (_, text), following in zip(lines, lines[1:], strict=False)
        if text.startswith("ITEM: NUMBER OF ATOMS")
    )
    count, names = next(counts, 0), next((text.split()[2:] for _, text in lines if text.startswith("ITEM: ATOMS")), [])
    if given:
        by_name = any("=" in name for name in given)
        return DumpFile(file, count, resolve_columns(given, names if by_name else ()))
    axes = {match[1].lower() for match in map(_POSITION.fullmatch, names) if match}
    if not {"x", "y"} <= axes:
        raise ValueError(
            f"{file.path}: ITEM: ATOMS does not name x and y. Name the columns, as in --columns id,type,x,y,z."
        )
    return DumpFile(file, count, None)
