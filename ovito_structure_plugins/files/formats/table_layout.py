"""Works out from its first lines how a coordinate table is laid out. Imports no OVITO."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...kernels.engine.notes import Note
from ..messages import error_at, quoted
from .columns import (
    AXES,
    FRAME,
    IDENTIFIER,
    TYPE,
    AmbiguousColumns,
    Columns,
    is_known,
    places_of,
    property_name,
    resolve_columns,
    unit_of,
)
from .fields import SEPARATORS, SPACES, ColumnSample, count_numbers, find_separator, split_row, without_empty_end
from .text import TextFile, as_unicode, is_filler
from .times import unit_of_time_column

MAX_PREAMBLE = 1000  # lines before the first row
MAX_COLUMNS = 1000
COMMENT_MARKS = ("#", "%")

_SAMPLE_ROWS = 200
_SPREADSHEET_ERROR = re.compile(r"#(?:[^\s,;|]+[!?]|N/?[A-Z]|##+)(?:[,;|]|\s+[-+.\d])")
_UNNAMED = re.compile(r"(?:v|x|var|col|column|unnamed:?)? ?\d*", re.IGNORECASE)  # as R, MATLAB and pandas name columns


class NoTable(ValueError):
    pass


@dataclass(frozen=True)
class Layout:
    first_line: int  # of the first row
    separator: str
    width: int  # fields in a row
    least: int  # fields in a row without its empty ones at the end
    header: tuple[str, ...]
    columns: Columns
    is_numeric: tuple[bool, ...]
    is_chosen: bool  # by the user
    sample: list[list[str]]  # the fields of the first rows
    time: int | None  # the place of the column of times, which may be the frame column too

    @property
    def notes(self) -> list[Note]:
        units = [unit_of(name) for name, meaning in zip(self.header, self.columns, strict=False) if meaning in AXES]
        if len(set(units) - {""}) < 2:
            return []
        wording = "The header gives the coordinates in different units ({units}). Use --scale."
        return [Note("mixed-units", wording, units=", ".join(units))]


def is_comment(line: str) -> bool:
    """A row that starts with #DIV/0! is none."""
    return line.lstrip().startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(line.lstrip())


def find_layout(file: TextFile, given: Sequence[str] = ()) -> Layout:
    lines = _sample(file)
    body = [(number, line) for number, line in lines if not is_comment(line)]
    last = [line for _, line in body if re.search(r"\d", line)][-9:]
    separator = find_separator(last)
    if separator is None:
        found = "no format that OVITO reads, and no table with rows of two or more numbers"
        raise NoTable(
            f"{file.path}: this is {found}" + f" in its first {MAX_PREAMBLE} lines" * (len(lines) > 999) + "."
        )
    typical = [row for row in (split_row(line, separator) for line in last) if count_numbers(row) >= 2]
    width, least, numbers = Counter(
        (len(row), len(without_empty_end(row)), count_numbers(row)) for row in reversed(typical)
    ).most_common(1)[0][0]
    if width > MAX_COLUMNS:
        raise ValueError(f"{file.path}: {width} columns are over the limit of {MAX_COLUMNS}. Give each particle a row.")
    rows = {number: split_row(line, separator) for number, line in body}
    fitting = [number for number, row in rows.items() if len(row) == width and count_numbers(row) >= numbers]
    index_first = ColumnSample([rows[number][0] for number in fitting[-_SAMPLE_ROWS:]]).is_index
    header_line, header = _find_header(file, lines, fitting[:3][-1], separator, (width, least), index_first)
    if header:
        first_line = next(number for number, row in rows.items() if number > header_line and count_numbers(row))
    else:
        first_line, header = _find_first_row(rows, width, numbers)
    if first_line > MAX_PREAMBLE + 1:
        raise error_at(file.path, first_line, f"the rows start after more than the limit of {MAX_PREAMBLE} lines.")
    if len(given) > width:
        raise ValueError(f"{file.path}: --columns has {len(given)} names, but the rows have {width} columns.")
    sample = [row for number, row in rows.items() if number >= first_line and len(row) >= least][:_SAMPLE_ROWS]
    samples = [ColumnSample([row[place] if place < len(row) else "" for row in sample]) for place in range(width)]
    try:
        columns = resolve_columns(given, header) if given or header_line else _guess_columns(samples[:least], header)
    except AmbiguousColumns as error:
        example = "x=NAME,y=NAME,z=NAME" if header_line else "x,y,z,radius"
        raise ValueError(f"{file.path}: {error}. Name the columns, as in --columns {example}.") from None
    columns = (*columns, *[None] * width)[:width]
    time = _time_place(columns, header)
    if time is not None and FRAME not in columns:
        columns = (*columns[:time], FRAME, *columns[time + 1 :])
    _require_plain_commas(
        file, [row[place] for row in sample for place, name in enumerate(columns[:least]) if name in AXES]
    )
    is_numeric = tuple(sample.is_numeric for sample in samples)
    return Layout(first_line, separator, width, least, tuple(header), columns, is_numeric, bool(given), sample, time)


def _time_place(columns: Columns, header: list[str]) -> int | None:
    """The column that the user calls time, or else the first whose heading does, unless it is to be something else."""
    for place, (meaning, name) in enumerate(zip(columns, header, strict=False)):
        if "time" not in columns and meaning in (FRAME, property_name(name)) and unit_of_time_column(name) is not None:
            return place
    return columns.index("time") if "time" in columns else None


def _require_plain_commas(file: TextFile, numbers: list[str]) -> None:
    """Beside 987, the comma of 1,234 may group thousands."""
    with_commas = [number for number in numbers if "," in number]
    grouped = with_commas and all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", number) for number in with_commas)
    if grouped and any(re.fullmatch(r"-?\d{3}", number) for number in numbers):
        raise ValueError(
            f"{file.path}: the comma in {quoted(with_commas[0])} may be a decimal mark or group thousands. "
            "Save the numbers with decimal points and without groups."
        )


def _sample(file: TextFile) -> list[tuple[int, str]]:
    lines: list[tuple[int, str]] = []
    for first, block in file.blocks():
        room = MAX_PREAMBLE + _SAMPLE_ROWS - (first - 1)
        lines += [(number, as_unicode(line)) for number, line in enumerate(block[:room], first) if not is_filler(line)]
        if len(block) >= room or sum(len(line) for _, line in lines) > 1 << 21:
            break
    return lines


def _find_header(
    file: TextFile, lines: list[tuple[int, str]], stop: int, separator: str, widths: tuple[int, int], index_first: bool
) -> tuple[int, list[str]]:
    """The first line that names x and y and fits the rows. It may be a comment, with a separator of its own."""
    misfit = None
    for number, line in (item for item in lines if item[0] < stop):
        line = re.sub(r"^\s*[#%]+ *(?:\w+ ?: +)?", "", line)
        for mark in (separator, *SEPARATORS):
            names = split_row(re.sub(r"\s+(?=[(\[])", "", line) if mark == SPACES else line, mark)
            if not (places_of(AXES[0], names) and places_of(AXES[1], names)) or count_numbers(names):
                continue
            if len(names) == widths[0] or len(without_empty_end(names)) == widths[1]:
                return number, names
            if len(names) == widths[0] - 1 and index_first:  # R leaves its row names without a heading
                return number, ["", *names]
            places = [place for axis in AXES for place in places_of(axis, names)]
            if separator != SPACES or is_known(names[0]) or places != sorted(places):  # else a title
                misfit = misfit or (number, len(without_empty_end(names)))
    if misfit:
        hint = " Decimal commas need another separator than the comma." * (separator == "," and widths[1] > misfit[1])
        cause = f"the header has {misfit[1]} names, but the rows have {widths[1]} columns.{hint}"
        raise error_at(file.path, misfit[0], cause + " Correct it, or delete it and give --columns.")
    return 0, []


def _find_first_row(rows: dict[int, list[str]], width: int, numbers: int) -> tuple[int, list[str]]:
    """Where no header names x and y: the first row, even a faulty one, and any other header above it."""
    header: list[str] = []
    for number, row in rows.items():
        found, filled = count_numbers(row), [field for field in row if field]
        if not header and filled == [str(place) for place in range(len(filled))] and len(row) == width:
            later = [field for other, fields in rows.items() if other > number for field in fields[-2:]]
            if not ColumnSample(later).is_integer:  # pandas numbers the columns that have no names
                header = row
                continue
        if found == len(filled) or (len(row) == width and found >= max(numbers - 1, 1)):
            return number, header
        if not header and not found and len(row) in (width, width - 1) and len(filled) > 1:
            is_short = len(row) < width
            header = ["", *row] if is_short and all(map(_UNNAMED.fullmatch, row)) else [] if is_short else row
    raise AssertionError("the typical row is among these")


def _guess_columns(samples: list[ColumnSample], header: list[str]) -> Columns:
    """Only what can hardly be anything else: two or three coordinates, and perhaps a column of names."""
    if not all(map(_UNNAMED.fullmatch, header)):
        raise AmbiguousColumns(f"the header {quoted(' '.join(header))} does not name x and y")
    used = list(enumerate(samples))[1 if header[:1] == [""] else 0 :]
    numeric = [place for place, sample in used if sample.is_numeric]
    texts = [place for place, sample in used if not sample.is_numeric]
    if len(numeric) not in (2, 3) or len(texts) > 1:
        raise AmbiguousColumns(f"there are {len(used)} columns, and no header says which are x, y and z")
    counted = [samples[place].is_integer and not samples[place].is_zero for place in numeric]
    fractions = any(not samples[place].is_whole for place in numeric)
    if fractions and samples[0].count > 3 and any(counted):
        place = numeric[counted.index(True)] + 1
        raise AmbiguousColumns(f"column {place} has only whole numbers, so it may be a type, an id or a frame")
    meanings = {place: IDENTIFIER if samples[place].is_index else TYPE for place in texts}
    meanings |= zip(numeric, AXES, strict=False)
    return tuple(meanings.get(place) for place in range(len(samples)))
