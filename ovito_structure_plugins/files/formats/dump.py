"""Looks at a LAMMPS text dump, and copies one that OVITO would misread. Imports no OVITO."""

import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...kernels.engine.arrays import Array
from ..messages import error_at, quoted
from .columns import AXES, Columns, Z, resolve_columns
from .fields import plain_number
from .input_file import ReadingHints
from .rows import RowRules, read_count, read_rows
from .screening import ScreenedFile
from .text import TextFile, is_filler
from .times import LAMMPS_UNITS, Clock

_POSITION = re.compile(r"(?:position\.?)?([xyz])(?:s|u|su)?", re.IGNORECASE)
_SCALED = re.compile(r"[xyz]su?")
_TYPED = re.compile(r"element|.*type|typelabel", re.IGNORECASE)
_LONGEST_HEADING = 100  # lines before a frame's particles


class DumpFile(ScreenedFile):
    name = "lammps/dump"
    heading = re.compile(
        rb"ITEM: (?:TIME|UNITS)[^\n]*\n(?:[^\n]+\n){1,5}?ITEM: NUMBER OF ATOMS[ \r]*\n *([0-9]{1,10})[ \r]*\n"
        rb"(?:(?!ITEM: TIMESTEP)[^\n]+\n){0,20}?ITEM: ATOMS([^\n]*)\n"
    )

    @staticmethod
    def recognizes(file: TextFile) -> bool:
        return "ITEM: NUMBER OF ATOMS" in file.start[:1000] and "ITEM: ATOMS" in file.start[:2000]

    @staticmethod
    def is_heading(previous: bytes, line: bytes) -> bool:
        return line.startswith(b"ITEM:") and line.isascii()

    def rows_after(self, heading: re.Match[bytes]) -> int | None:
        return None if _mixed_places(heading[2].decode("latin-1"), self.columns) else int(heading[1])

    def inspect(self, hints: ReadingHints) -> None:
        path = self.file.path
        lines = [(line, text) for line, text in enumerate(map(str.strip, self.file.first_lines(40)), 1) if text]
        counts = [after for (_, text), after in itertools.pairwise(lines) if text.startswith("ITEM: NUMBER OF ATOMS")]
        self.expect(read_count(path, *counts[0]) if counts else 0)
        style, has_time = (re.search(rf"ITEM: {item}\s+(\S+)", self.file.start[:1000]) for item in ("UNITS", "TIME"))
        self.clock = Clock(LAMMPS_UNITS.get(style[1], "") if style else "", 1.0 if has_time else 0.0)
        names = next((text.split()[2:] for _, text in lines if text.startswith("ITEM: ATOMS")), [])
        if given := hints.columns:
            self.columns = resolve_columns(given, names if any("=" in name for name in given) else ())
            self.is_flat = Z not in self.columns
        elif not {"x", "y"} <= {match[1].lower() for match in map(_POSITION.fullmatch, names) if match}:
            raise ValueError(
                f"{path}: ITEM: ATOMS does not name x and y. Name the columns, as in --columns id,type,x,y,z."
            )

    def corrected_frames(self) -> Iterator[Iterable[str]]:
        path, lines = self.file.path, self.file.numbered_lines()
        item, count, count_line, line, heading = "", None, 0, 0, list[str]()
        for line, text in lines:
            if is_filler(text):
                continue
            if text.startswith("ITEM:"):
                item = text = " ".join(text.split())
                if item in heading:
                    raise error_at(path, line, "the frame before this one breaks off before its particles.")
            elif not item or len(heading) >= _LONGEST_HEADING:
                raise error_at(path, line, f"expected a line that starts with ITEM:, not {quoted(text)}.")
            elif item.startswith("ITEM: NUMBER OF ATOMS"):
                count, count_line = read_count(path, line, text), line
            elif not item.startswith("ITEM: UNITS"):
                numbers = [plain_number(word) for word in text.split()]
                if not all(numbers):
                    raise error_at(path, line, f"expected numbers, not {quoted(text)}.")
                text = " ".join(map(str, numbers))
            heading.append(text)
            if item.startswith("ITEM: ATOMS"):
                if count is None:
                    raise error_at(path, line, "this frame has no ITEM: NUMBER OF ATOMS.")
                names = item.split()[2:]
                rows = read_rows(path, lines, count_line, count, _rules(self.columns or names))
                if places := _mixed_places(" ".join(names), self.columns):
                    rows = iter(self._unscaled(line, heading, list(rows), places))
                yield itertools.chain(heading, map(" ".join, rows))
                item, count, heading = "", None, []
        if item:
            raise error_at(path, line, "the file ends before this frame's particles.")

    def _unscaled(self, line: int, heading: list[str], rows: list[list[str]], places: Sequence[int]) -> list[list[str]]:
        """Turn the columns at these places into lengths, and rename them in the heading."""
        names, size = heading[-1].split()[2:], len(places)
        try:
            vectors, origin = _cell(heading)
        except (ValueError, StopIteration):
            raise error_at(self.file.path, line, "scaled columns need the frame's whole ITEM: BOX BOUNDS.") from None
        vectors, origin, used = vectors[:size, :size], origin[:size], [names[place] for place in places]
        if len({name.endswith("u") for name in used}) > 1 and (vectors != np.diag(np.diag(vectors))).any():
            cause = f"in a tilted cell, the columns {' '.join(used)} give no position: some are scaled, some unwrapped."
            raise error_at(self.file.path, line, cause + " Dump all three alike, or choose others with --columns.")
        is_scaled = np.array([bool(_SCALED.fullmatch(name)) for name in used])
        values = np.array([[row[place] for place in places] for row in rows], np.float64).reshape(-1, size)
        # Each column is a linear function of the three fractions: one of them, or a length.
        to_columns = np.where(is_scaled, np.eye(size), vectors)
        fractions = (values - np.where(is_scaled, 0, origin)) @ np.linalg.pinv(to_columns)
        positions = np.where(is_scaled, origin + fractions @ vectors, values)
        for row, position in zip(rows, positions.tolist(), strict=True):
            for place, value in zip(places, position, strict=True):
                row[place] = repr(value)
        for place in places:
            names[place] = names[place][0] if _SCALED.fullmatch(names[place]) else names[place]
        heading[-1] = " ".join(["ITEM: ATOMS", *names])
        return rows


@functools.lru_cache(maxsize=16)
def _mixed_places(header: str, columns: Columns | None) -> tuple[int, ...]:
    """The places of x, y and z if only some of them are scaled. OVITO would take all three to be like the last."""
    names = header.split()
    if columns is None:  # it takes the first column for each axis
        axes = [match and match[1].lower() for match in map(_POSITION.fullmatch, names)]
        places = tuple(axes.index(axis) for axis in "xyz" if axis in axes)
    else:
        places = tuple(columns.index(axis) for axis in AXES if axis in columns[: len(names)])
    return places if len({bool(_SCALED.fullmatch(names[place])) for place in places}) > 1 else ()


def _cell(heading: list[str]) -> tuple[Array, Array]:
    """The cell vectors as rows, and the origin."""
    at = next(place for place, line in enumerate(heading) if line.startswith("ITEM: BOX BOUNDS"))
    bounds = np.array([line.split() for line in heading[at + 1 : at + 4]], np.float64).reshape(3, -1)
    if "abc" in heading[at]:
        vectors, origin = np.split(bounds, [3], axis=1)
        return vectors, origin.reshape(3)
    xy, xz, yz = bounds[:, 2:].reshape(3) if "xy" in heading[at] else (0, 0, 0)
    # The bounds are those of the upright box around the tilted cell.
    low = bounds[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    high = bounds[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    return np.diag(high - low) + [[0, 0, 0], [xy, 0, 0], [xz, yz, 0]], low


def _rules(names: Sequence[str | None]) -> RowRules:
    named = [(place, name) for place, name in enumerate(names) if name]
    numbers = tuple(place for place, name in named if _POSITION.fullmatch(name))
    types = tuple(place for place, name in named if _TYPED.fullmatch(name))
    return RowRules(numbers, types, tuple(place for place, _ in named if place not in numbers + types))
