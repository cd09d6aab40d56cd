"""Reads a coordinate table into arrays, block by block. Imports no OVITO.

Tabs, semicolons, commas, bars or spaces separate the fields, which may be quoted. Rows of units and comments after
# or % are skipped. Each value of the frame column, or else of the time column, is a frame, in rising order.
"""

import contextlib
import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...kernels.engine.arrays import Array
from ...kernels.engine.notes import Note
from ..messages import error_at, quoted
from .columns import AXES, FRAME, IDENTIFIER, TYPE, UNTRACKED, Z, property_name
from .fields import SPACES, ColumnSample, plain_number, split_row, without_empty_end
from .identifiers import FIRST_NAMED, Identifiers, mark_untracked
from .input_file import InputFile, ReadingHints
from .summary_rows import LAST_ROWS, SummaryLabels, count_last_summaries
from .table_layout import COMMENT_MARKS, Layout, find_layout, is_comment
from .text import TextFile, as_unicode, is_filler
from .times import Clock, unit_of_time_column
from .xyz import starts_like_xyz

_DEPTH_LIKE = re.compile(r"slice|plane|depth|layer|stack|(?:.*_)?z(?:_.*)?", re.IGNORECASE)
_PLAIN_IDENTIFIER = re.compile(r"(?:particle|track)?_?(?:id|identifier)|particle|", re.IGNORECASE)
_SMALL = 1 << 20  # bytes, which are read in about the time that finding the layout takes


class TableFile(InputFile):
    """Our own reader takes a table as it is, so it needs no copy."""

    @staticmethod
    def recognizes(file: TextFile) -> bool:
        return file.path.suffix.lower() in (".csv", ".tsv") and not starts_like_xyz(file)

    def inspect(self, hints: ReadingHints) -> None:
        layout = find_layout(self.file, hints.columns)
        self.columns, self.notes, self.is_flat = hints.columns, layout.notes, Z not in layout.columns
        if (place := layout.time) is not None:
            unit = unit_of_time_column(layout.header[place] if layout.header else "") or ""
            is_alone = layout.columns[place] == FRAME
            is_whole = ColumnSample([row[place] for row in layout.sample if place < len(row)]).is_whole
            self.clock = Clock(unit, may_count=is_alone and not unit, has_timesteps=is_whole or not is_alone)
        if self.file.path.stat().st_size < _SMALL:  # of a series, the reader may see only the first file in time
            with contextlib.suppress(ValueError):  # the reader raises it again
                self.notes += read_table(self.file, layout).notes

    def is_clean(self) -> bool:
        return True


@dataclass
class Table:
    """The rows of one frame follow each other, in the order of the file."""

    values: dict[str, Array]  # by meaning
    type_names: list[str]  # the values of the type column are places in this list
    starts: Array  # of each frame, and the end of the last
    notes: list[Note]
    timesteps: Array | None = None  # the values of the frame column, if all are whole
    times: Array | None = None


def read_table(file: TextFile, layout: Layout) -> Table:
    parser = _Parser(file.path, layout)
    parts: dict[str, list[Array]] = {meaning: [] for meaning in parser.meanings.values()}
    for number, lines in file.blocks():
        skipped = max(layout.first_line - number, 0)
        for meaning, column in parser.parse(number + skipped, lines[skipped:]).items():
            parts[meaning].append(column)
    values = {meaning: np.concatenate(parts.pop(meaning)) for meaning in list(parts)}
    places = [layout.columns.index(axis) for axis in AXES if axis in values]
    if summaries := count_last_summaries([values[axis] for axis in AXES if axis in values], places, parser.last_rows):
        values = {meaning: column[:-summaries] for meaning, column in values.items()}
    names = list(parser.types)[: values[TYPE].max(initial=-1) + 1] if TYPE in values else []
    _require_known_depth(file.path, layout, values)
    if IDENTIFIER in values:
        _complete_identifiers(values, layout)
    wording = "Rows of {file} that hold totals, means or the like are no particles, and are left out: {rows} in all."
    summaries += parser.summary_rows
    notes = [Note("summary-rows", wording, file=file.path.name, rows=summaries)] if summaries else []
    count = len(values[AXES[0]])
    if FRAME not in values:
        return Table(values, names, np.array([0, count]), notes)
    if (np.diff(values[FRAME]) < 0).any():
        order = np.argsort(values[FRAME], kind="stable")
        for meaning in values:
            values[meaning] = values[meaning][order]
    frames = values.pop(FRAME)
    starts = np.concatenate([[0], np.flatnonzero(np.diff(frames)) + 1, [count]])
    if not layout.is_chosen and count > 8 and 2 * len(starts) > count:
        name = layout.header[layout.columns.index(FRAME)]
        raise ValueError(
            f"{file.path}: as a frame column, {quoted(name)} leaves hardly any particles in a frame. "
            f"If it is none, give --columns skip={name}."
        )
    frames, clock = frames[starts[:-1]], None if layout.time is None else layout.columns[layout.time]
    are_whole = np.all((frames == np.rint(frames)) & (np.abs(frames) < 2**53))
    table = Table(values, names, starts, notes, frames if are_whole else None)
    table.times = frames if clock == FRAME or not are_whole else None
    if clock and clock != FRAME:  # it stays a property too, as the slices of a stack may have times of their own
        times = values.get(clock, np.full(count, np.nan))
        first, last = np.minimum.reduceat(times, starts[:-1]), np.maximum.reduceat(times, starts[:-1])
        if np.isfinite(times).all() and (first[1:] > last[:-1]).all():
            table.times = first
        else:
            wording = "The column {column} is not taken as the time, as it is no number that rises from frame to frame."
            notes.append(Note("time-column-unused", wording, column=clock))
    return table


def _complete_identifiers(values: dict[str, Array], layout: Layout) -> None:
    """Adds the mark of the spots without a track, and the column under a name of its own."""
    numbers, place = values[IDENTIFIER], layout.columns.index(IDENTIFIER)
    name = property_name("".join(layout.header[place : place + 1]))
    if layout.is_numeric[place] and not (layout.is_chosen or _PLAIN_IDENTIFIER.fullmatch(name)):
        values.setdefault(name, numbers.copy())  # expressions may use a column such as Trajectory by its name
    if (is_untracked := mark_untracked(numbers)).any():
        values[UNTRACKED] = is_untracked


def _require_known_depth(path: Path, layout: Layout, values: dict[str, Array]) -> None:
    """A table without z is flat, unless it has a column like ImageJ's Slice, which may count depths or frames."""
    for name in () if Z in values or layout.is_chosen else values:
        if _DEPTH_LIKE.fullmatch(name) and np.ptp(values[name]) != 0:
            raise ValueError(
                f"{path}: there is no z, and the column {name} may be one. "
                f"Say what it is, with --columns z={name}, frame={name} or skip={name}."
            )


class _Parser:
    """numpy reads the blocks that are in perfect order. The others are read field by field, to name the fault."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._layout = path, layout
        self.meanings = {
            place: meaning
            for place, meaning in enumerate(layout.columns)
            if meaning and (layout.is_numeric[place] or meaning in (*AXES, FRAME, TYPE, IDENTIFIER))
        }
        self.types: dict[str, int] = {}
        self._needed = [place for place, meaning in self.meanings.items() if meaning in (*AXES, FRAME)]
        self._marks: set[str] = set()  # the decimal marks met so far
        kinds = ["f8" if self.meanings.get(place, TYPE) != TYPE else "O" for place in range(layout.width)]
        self._identifiers, self.summary_rows = Identifiers(), 0
        self._identifier = layout.columns.index(IDENTIFIER) if IDENTIFIER in layout.columns else None
        self._row_type = np.dtype([(str(place), kind) for place, kind in enumerate(kinds)])
        self._texts = [str(place) for place, kind in enumerate(kinds) if kind == "O"]
        type_place = layout.columns.index(TYPE) if TYPE in layout.columns else None
        self._summaries = SummaryLabels(path, layout.sample, type_place)
        self.last_rows: list[list[str]] = []  # the fields of the last rows that were taken for particles

    def parse(self, first: int, lines: list[str]) -> dict[str, Array]:
        columns = self._quickly(lines) or self._carefully(first, lines)
        return {
            meaning: self._type_numbers(columns[place]) if meaning == TYPE else np.array(columns[place], np.float64)
            for place, meaning in self.meanings.items()
        }

    def _type_numbers(self, names: Any) -> Array:
        numbers = {
            name: self.types.setdefault(as_unicode(name.strip()), len(self.types)) for name in dict.fromkeys(names)
        }
        return np.fromiter(map(numbers.__getitem__, names), np.int32, len(names))

    def _quickly(self, lines: list[str]) -> dict[int, Any] | None:
        text, separator = "\n".join(lines), self._layout.separator
        marks = {mark for mark in ".," if mark != separator and mark in text}
        if not text.strip() or len(marks | self._marks) > 1 or any(map(text.__contains__, COMMENT_MARKS)):
            return None
        if "," in marks:
            lines = text.replace(",", ".").split("\n")
        try:
            delimiter = None if separator == SPACES else separator
            rows = np.loadtxt(lines, self._row_type, comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
        except ValueError:
            return None
        # An unclosed quote joins rows.
        joined = '"' in text and len(rows) != len(lines) - lines.count("")
        if joined or not all(np.isfinite(rows[str(place)]).all() for place in self._needed):
            return None
        if any(self._summaries.may_be_among(rows[place]) for place in self._texts):
            return None
        if self._identifier is not None:
            given = np.nan_to_num(rows[str(self._identifier)], posinf=0.5, neginf=0.5)
            if (given != np.rint(given)).any() or (np.abs(given) >= FIRST_NAMED).any():  # they count as names
                return None
        self._marks |= marks
        last = itertools.islice(filter(str.strip, reversed(lines)), LAST_ROWS)
        self.last_rows = [*self.last_rows, *reversed([split_row(line, separator) for line in last])][-LAST_ROWS:]
        return {place: rows[str(place)] for place in self.meanings}

    def _carefully(self, first: int, lines: list[str]) -> dict[int, Any]:
        layout = self._layout
        columns: dict[int, list[Any]] = {place: [] for place in self.meanings}
        for number, line in enumerate(lines, first):
            if is_filler(line) or is_comment(line):
                continue
            fields = split_row(line.partition(" #")[0] if layout.separator == SPACES else line, layout.separator)
            if self._is_no_particle(number, fields):
                continue
            if len(fields) < layout.least or len(without_empty_end(fields)) > layout.width:
                cause = f"expected {layout.least} columns as in the other rows, not {len(fields)}: {quoted(line)}."
                raise error_at(self._path, number, cause)
            fields += [""] * (layout.width - len(fields))
            self.last_rows = [*self.last_rows[1 - LAST_ROWS :], fields[: layout.width]]
            for place, meaning in self.meanings.items():
                columns[place].append(fields[place] if meaning == TYPE else self._number(number, place, fields[place]))
        return columns

    def _is_no_particle(self, number: int, fields: list[str]) -> bool:
        if self._layout.header and tuple(fields) == self._layout.header:
            if FRAME not in self.meanings.values():
                cause = "the header comes again. If these are several frames, add a frame column or split the file."
                raise error_at(self._path, number, cause)
            return True
        if len(fields) >= self._layout.width and not any(fields[place] for place in self._needed):
            return True  # a remark beside the table
        is_summary = self._summaries.marks(number, fields)
        self.summary_rows += is_summary
        return is_summary

    def _number(self, line: int, place: int, text: str) -> float:
        if place == self._identifier:
            return self._identifiers[text]
        plain = plain_number(text)
        value = math.nan if plain is None else float(plain)
        if place in self._needed:
            name = self.meanings[place].removeprefix("Position.").lower()
            if not math.isfinite(value):
                found = quoted(text) if text else "an empty field"
                raise error_at(
                    self._path, line, f"{name} must be a finite number, not {found}. Correct or delete the row."
                )
            self._marks |= {mark for mark in ".," if mark in text}
            if len(self._marks) > 1:
                cause = (
                    f"{name} is {quoted(text)}, but other numbers have the other decimal mark. Use points throughout."
                )
                raise error_at(self._path, line, cause)
        return value
