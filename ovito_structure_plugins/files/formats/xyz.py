"""Looks at an xyz file before OVITO guesses its columns, and copies one that it would misread. Imports no OVITO."""

import itertools
import re
from collections.abc import Iterable, Iterator

from ..messages import error_at, quoted
from .columns import AXES, IDENTIFIER, RADIUS, TYPE, AmbiguousColumns, Columns, Z, resolve_columns
from .fields import SPACES, ColumnSample, find_separator, plain_number, split_row
from .input_file import ReadingHints
from .ipi import ipi_notes
from .rows import AROUND_COUNT, RowRules, read_count, read_rows
from .screening import ScreenedFile
from .text import TextFile, is_filler
from .times import Clock, declared_time
from .xyz_comments import declared_columns

_USUAL: Columns = (TYPE, *AXES)
_PROPERTIES = re.compile(r"""\bproperties\s*=\s*["']?([^\s"']+)""", re.IGNORECASE)
_LATTICE = re.compile(r'\b(lattice|origin)\s*=\s*"([^"]*)"', re.IGNORECASE)
_TYPED = re.compile(r"species|element|atom_types|.*type", re.IGNORECASE)
_SAMPLE_ROWS = 40
_OPEN_BABEL_CELL = 6  # lines after the rows
_USUAL_START = re.compile(r" *([1-9][0-9]{0,8})[ \r]*\n([^\n]*)\n *[A-Za-z]+(?:[ \t]+[-+.0-9eE]+){3}[ \r]*\n")
_DECLARES_COLUMNS = re.compile("columns|fields")


class XyzFile(ScreenedFile):
    name, importer = "xyz", "XYZImporter"
    heading = re.compile(rb"[ \t]*([0-9]{1,10})[ \t\r]*\n([^\n]*)\n")
    separator = SPACES

    @staticmethod
    def recognizes(file: TextFile) -> bool:
        return starts_like_xyz(file) and ".xyz" in file.path.name.lower()

    @staticmethod
    def is_heading(previous: bytes, line: bytes) -> bool:
        return previous.strip().isdigit() and "\xa0".encode() not in line

    def rows_after(self, heading: re.Match[bytes]) -> int:
        return int(heading[1]) + _OPEN_BABEL_CELL * (b"%PBC" in heading[2])

    def inspect(self, hints: ReadingHints) -> None:
        usual = None if hints.columns else _USUAL_START.match(self.file.start)
        if usual and not _DECLARES_COLUMNS.search(usual[2]):  # a series may have many thousands of files
            count, comment = int(usual[1]), usual[2]
        else:
            count, comment, rows = _first_particles(self.file)
            self._find_columns(hints.columns, comment, rows)
        self.expect(count)
        time, unit = declared_time(comment)
        self.clock = Clock(unit, 0.0 if count and time is None else 1.0)
        self.is_likely_clean &= self.separator == SPACES
        self.is_flat = self.columns is not None and Z not in self.columns
        try:
            self.notes = ipi_notes(comment)
        except ValueError as error:
            raise ValueError(f"{self.file.path}: {error}") from None

    def columns_of(self, comment: str, rows: list[list[str]]) -> Columns:
        return declared_columns(comment, rows) or _guess_columns(rows)

    def corrected_frames(self) -> Iterator[Iterable[str]]:
        path, lines = self.file.path, self.file.numbered_lines()
        for line, text in lines:
            if is_filler(text):
                continue
            count, comment = read_count(path, line, text), " ".join(next(lines, (0, ""))[1].split())
            rows = map(" ".join, read_rows(path, lines, line, count, self._rules(comment)))
            cell = (next(lines, (0, ""))[1] for _ in range(_OPEN_BABEL_CELL if "%PBC" in comment else 0))
            yield itertools.chain([str(count), _LATTICE.sub(_with_decimal_points, comment)], rows, cell)

    def _find_columns(self, given: tuple[str, ...], comment: str, rows: list[str]) -> None:
        if not all(len(row.split()) > 2 and ", " not in row and ";" not in row for row in rows[:2]):
            self.separator = (find_separator(rows[:9]) or SPACES).replace("\t", SPACES)
        if given:
            self.columns = resolve_columns(given)
        elif rows and not _PROPERTIES.search(comment):
            try:
                columns = self.columns_of(comment, [split_row(row, self.separator) for row in rows])
            except AmbiguousColumns as error:
                cure = "Name the columns, as in --columns id,type,x,y,z or --columns x,y,z,radius."
                raise ValueError(f"{self.file.path}: in rows like {quoted(rows[0])}, {error}. {cure}") from None
            self.columns = None if columns == _USUAL else columns

    def _rules(self, comment: str) -> RowRules:
        if self.columns is None and (declared := _PROPERTIES.search(comment)):
            parts = declared[1].split(":")
            kinds = [
                "type" if _TYPED.fullmatch(name) else kind.upper()
                for name, kind, size in zip(parts[::3], parts[1::3], parts[2::3], strict=False)
                for _ in range(int(size) if size.isdecimal() and len(size) < 5 else 1)
            ]
        else:
            kinds = [
                "type" if name and _TYPED.fullmatch(name) else "R" if name else "" for name in self.columns or _USUAL
            ]
        numbers = tuple(place for place, kind in enumerate(kinds) if kind in ("R", "I"))
        types = tuple(place for place, kind in enumerate(kinds) if kind == "type")
        identifier = self.columns.index(IDENTIFIER) if self.columns and IDENTIFIER in self.columns else None
        return RowRules(numbers, types, separator=self.separator, identifier=identifier)


class SphFile(XyzFile):
    """The .sph files of hard-sphere programs: xyz files with the box as their comment, and a radius in each row."""

    importer = ""  # only its name tells it from an xyz file whose comment has a step, a time and an energy

    @staticmethod
    def recognizes(file: TextFile) -> bool:
        return starts_like_xyz(file) and file.has_suffix(".sph")

    def columns_of(self, comment: str, rows: list[list[str]]) -> Columns:
        return (*_USUAL, RADIUS) if min(map(len, rows)) >= 5 else super().columns_of(comment, rows)


def starts_like_xyz(file: TextFile) -> bool:
    first = next((line for line in file.first_lines(6) if not is_filler(line)), "")
    return first.strip(AROUND_COUNT).isdecimal()


def _first_particles(file: TextFile) -> tuple[int, str, list[str]]:
    """The count, comment and first rows of the first frame that is not empty."""
    lines = enumerate(map(str.strip, file.first_lines(2 * _SAMPLE_ROWS)), 1)
    for line, text in lines:
        if not is_filler(text):
            count, comment = read_count(file.path, line, text), next(lines, (0, ""))[1]
            if count:
                rows = [row for _, row in lines if row][: min(count, _SAMPLE_ROWS)]
                if not rows:
                    raise error_at(file.path, line, f"this frame has {count} particles, but the file ends before them.")
                return count, comment, rows
    return 0, "", []


def _guess_columns(rows: list[list[str]]) -> Columns:
    """A type and three coordinates, as the format has it, unless the values say otherwise."""
    width = sorted(map(len, rows))[len(rows) // 2]  # a faulty row is reported when it is read
    rows = [row for row in rows if len(row) >= width]
    samples = [ColumnSample([row[place] for row in rows]) for place in range(min(width, 5))]
    shape = "".join("n" if sample.is_numeric else "t" for sample in samples)
    if width < 2 or shape.count("n") < 2:
        return _USUAL
    first, second = samples[:2]
    if (shape.startswith("ntnn") and first.is_whole) or (shape == "ttnnn" and first.is_index and not second.is_index):
        return (IDENTIFIER, *_USUAL)[:width]
    if shape in ("nnnt", "nn", "tnn"):
        return {"nnnt": (*AXES, TYPE), "nn": AXES[:2], "tnn": _USUAL[:3]}[shape]
    if shape == "nnn":
        if first.is_integer and not (second.is_whole and samples[2].is_whole) and not first.is_zero:
            raise AmbiguousColumns("the first column may be x or a type")
        return AXES
    if first.is_numeric:
        # Types repeat, and ids count up; whole coordinates, as in pixels, do neither.
        is_type = first.is_whole and first.largest < 1000 and (first.distinct <= max(8, 0.6 * first.count))
        is_counter = first.is_index and all(sample.is_numeric for sample in samples[:4]) and not second.is_whole
        is_counter |= first.is_index and first.largest <= first.count
        is_radius_last = width == 4 and not first.is_integer and samples[3].distinct == 1 and not samples[3].is_zero
        if not (is_type or is_counter) or (is_radius_last and first.distinct > 1):
            raise AmbiguousColumns("the first column is not like a type")
    if len(shape) == 5 and shape.endswith("nnn"):
        counts = second.is_whole and first.is_numeric and first.is_index and first.count > 1
        if (second.is_integer and not samples[2].is_integer) or counts or not second.is_numeric:
            raise AmbiguousColumns("the second column may be x, a type or an id")
    return _USUAL


def _with_decimal_points(match: re.Match[str]) -> str:
    numbers = [plain_number(word) for word in match[2].split()]
    return f'{match[1]}="{" ".join(map(str, numbers))}"' if len(numbers) in (3, 9) and all(numbers) else match[0]
