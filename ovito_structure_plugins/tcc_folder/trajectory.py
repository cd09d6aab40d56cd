"""The box file and the plain xyz file of a run folder."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..kernels.engine.arrays import Array
from .text import error_at, numbered_lines, read_number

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
    """Each frame's cell vectors as rows. The first line is a title."""
    names = _BOX_COLUMNS[: 7 if kind == TRICLINIC else 4]
    lines = ((line, text) for line, text in numbered_lines(path) if text)
    line, needed = next(lines, (0, ""))[0], 1 if kind == FIXED else frames
    lines = ((line, text.partition("#")[0]) for line, text in lines if text[0] != "#")
    for index in range(needed):
        line, text = next(lines, (line + 1, ""))
        if not text:
            cause = f"the file ends after {index} box lines, and {needed} are needed. Its first line is a title."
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
            for (line, text), row in zip(lines, rows, strict=True):
                if len(row) < 4:
                    raise error_at(path, line, f"expected a species and three coordinates, not {text[:40]!r}.")
                for word in row[1:4]:
                    read_number(path, line, word, "a coordinate")
        is_a = np.array([row[0] in ("A", "a", "1") for row in rows], dtype=bool)
        yield Frame(number, lines[0][0] if lines else 0, is_a, positions, cell)


def _frame_lines(path: Path) -> Iterator[Lines]:
    lines = numbered_lines(path)
    for line, text in lines:
        if not text:
            continue
        if not (text.isdecimal() and len(text) < 12):
            raise error_at(path, line, f"expected the number of particles, not {text[:40]!r}.")
        body = list(itertools.islice(lines, int(text) + 1))[1:]
        if len(body) < int(text):
            raise error_at(path, line, f"this frame has {text} particles, but the file ends after {len(body)} of them.")
        yield body
