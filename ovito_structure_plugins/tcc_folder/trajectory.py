"""The box file and the plain xyz file of a run folder."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..files.fields import plain_number, read_number
from ..files.messages import error_at, quoted
from ..files.rows import read_count
from ..files.text import is_filler, numbered_lines
from ..kernels.engine.arrays import Array

FIXED, PER_FRAME, TRICLINIC = 1, 2, 3
_BOX_COLUMNS = ("timestep", "Lx", "Ly", "Lz", "xy", "xz", "yz")

Lines = list[tuple[int, str]]


class Frame(NamedTuple):
    number: int
    line: int  # of its first particle
    is_a: Array
    positions: Array
    cell: Array | None


def read_cells(path: Path, kind: int, frames: int) -> Iterator[Array]:
    """Each frame's cell vectors as rows. A first line that is not all numbers is a title."""
    names = _BOX_COLUMNS[: 7 if kind == TRICLINIC else 4]
    lines, line, needed = _box_lines(path, len(names)), 1, 1 if kind == FIXED else frames
    for index in range(needed):
        line, text = next(lines, (line + 1, ""))
        if not text:
            cause = f"the file ends after {index} box lines, and {needed} are needed."
            raise error_at(path, line, cause)
        words = text.split()
        if len(words) < len(names):
            raise error_at(path, line, f"expected the {len(names)} numbers {' '.join(names)}, but found {len(words)}.")
        values = [read_number(path, line, word, name) for word, name in zip(words[1:], _BOX_COLUMNS[1:], strict=False)]
        lx, ly, lz, xy, xz, yz = [*values, 0.0, 0.0, 0.0][:6]
        if min(lx, ly, lz) <= 0:
            raise error_at(path, line, "the box lengths must be above 0.")
        if kind != TRICLINIC and (xy or xz or yz):
            raise error_at(path, line, f"there are tilts, but box_type is {kind}. Set it to 3, or delete them.")
        yield from itertools.repeat(np.array([[lx, 0, 0], [xy, ly, 0], [xz, yz, lz]]), frames // needed)


def _box_lines(path: Path, width: int) -> Iterator[tuple[int, str]]:
    is_first = True
    for line, text in numbered_lines(path):
        if is_filler(text):
            continue
        words = text.partition("#")[0].split()
        numbers = sum(plain_number(word) is not None for word in words)
        # A faulty first box is no title, and must not be skipped as one.
        is_box = numbers >= min(width, 4) - 1 and (len(words) <= 7 and plain_number(words[0]) is not None)
        if words and (is_box or not is_first):
            yield line, " ".join(words)
        is_first = False


def count_frames(path: Path, most: int) -> int:
    count = sum(1 for _ in itertools.islice(_frame_lines(path), most))
    if count == 0:
        raise error_at(path, 1, "the file holds no frame.")
    return count


def read_frames(path: Path, cells: Iterator[Array | None]) -> Iterator[Frame]:
    """As many frames as there are cells. A, a or 1 is species A, and all else B."""
    for number, (cell, lines) in enumerate(zip(cells, _frame_lines(path), strict=False)):
        rows = [text.split() for _, text in lines]
        try:
            positions = np.array([row[1:4] for row in rows], dtype=np.float64).reshape(len(rows), 3)
        except ValueError:
            positions = np.full((len(rows), 3), np.nan)
        if not np.isfinite(positions).all():
            positions = np.array([_read_position(path, *numbered) for numbered in lines])
        is_a = np.array([row[0] in ("A", "a", "1") for row in rows], dtype=bool)
        yield Frame(number, lines[0][0] if lines else 0, is_a, positions, cell)


def _read_position(path: Path, line: int, text: str) -> list[float]:
    words = text.split()
    if len(words) < 4:
        raise error_at(path, line, f"expected a species and three coordinates, not {quoted(text)}.")
    return [read_number(path, line, word, "a coordinate") for word in words[1:4]]


def _frame_lines(path: Path) -> Iterator[Lines]:
    lines = numbered_lines(path)
    for line, text in lines:
        if is_filler(text):
            continue
        count = read_count(path, line, text)
        next(lines, None)  # the comment
        body = list(itertools.islice((numbered for numbered in lines if numbered[1]), count))
        if len(body) < count:
            raise error_at(
                path, line, f"this frame has {count} particles, but the file ends after {len(body)} of them."
            )
        yield body
