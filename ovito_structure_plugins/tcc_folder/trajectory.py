"""The box file and the plain xyz file of a run folder."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..files.formats.fields import plain_number, read_number
from ..files.formats.rows import read_count
from ..files.formats.text import is_filler, look_at
from ..files.messages import error_at, quoted
from ..kernels.engine.arrays import Array

FIXED, TRICLINIC = 1, 3  # values of box_type; 2 has an upright box for each frame
_BOX_COLUMNS = ("timestep", "Lx", "Ly", "Lz", "xy", "xz", "yz")

_ROW = np.dtype([("species", "U2"), ("position", np.float64, 3)])  # two letters tell "A" from a longer name


class Frame(NamedTuple):
    number: int
    line: int  # of its first particle
    is_a: Array
    positions: Array
    cell: Array | None


def read_cells(path: Path, kind: int, frames: int) -> Iterator[Array]:
    """Each frame's cell vectors as rows. A first line that is not all numbers is a title."""
    names = _BOX_COLUMNS[: 7 if kind == TRICLINIC else 4]
    lines, line, needed = _box_lines(path), 1, 1 if kind == FIXED else frames
    for index in range(needed):
        line, text = next(lines, (line + 1, ""))
        if not text:
            raise error_at(path, line, f"the file ends after {index} box lines, and {needed} are needed.")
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


def _box_lines(path: Path) -> Iterator[tuple[int, str]]:
    is_first = True
    for line, text in look_at(path).numbered_lines():
        if is_filler(text):
            continue
        words = text.partition("#")[0].split()
        numbers = sum(plain_number(word) is not None for word in words)
        # A faulty first box is no title, and must not be skipped as one.
        is_box = numbers >= 3 and len(words) <= 7 and plain_number(words[0]) is not None
        if words and (is_box or not is_first):
            yield line, " ".join(words)
        is_first = False


def count_frames(path: Path, most: int) -> int:
    count = sum(1 for _ in itertools.islice(_frame_lines(path), most))
    if count == 0:
        raise error_at(path, 1, "the file holds no frame.")
    return count


def read_frames(path: Path, cells: Iterator[Array | None]) -> Iterator[Frame]:
    """Reads as many frames as there are cells. A, a or 1 is species A, and all else B."""
    for number, (cell, (lines, texts)) in enumerate(zip(cells, _frame_lines(path), strict=False)):
        try:
            rows = np.loadtxt(texts, _ROW, comments=None, usecols=range(4), ndmin=1) if texts else np.empty(0, _ROW)
            positions, species = np.ascontiguousarray(rows["position"]), rows["species"]
        except ValueError:
            positions = np.full((len(texts), 3), np.nan)
        if not np.isfinite(positions).all() or len(positions) != len(texts):
            positions = np.array([_read_position(path, *numbered) for numbered in zip(lines, texts, strict=True)])
            species = np.array([text.split()[0] for text in texts])
        is_a = (species == "A") | (species == "a") | (species == "1")
        yield Frame(number, lines[0] if texts else 0, is_a, positions, cell)


def _read_position(path: Path, line: int, text: str) -> list[float]:
    words = text.split()
    if len(words) < 4:
        raise error_at(path, line, f"expected a species and three coordinates, not {quoted(text)}.")
    return [read_number(path, line, word, "a coordinate") for word in words[1:4]]


def _frame_lines(path: Path) -> Iterator[tuple[Sequence[int], list[str]]]:
    """Each frame's particle lines, after their numbers."""
    lines, line = look_at(path).lines(), 0
    for text in lines:
        line += 1
        if is_filler(text):
            continue
        first, count = line, read_count(path, line, text.strip())
        next(lines, None)  # the comment
        texts, missing = list[str](), count
        while missing and (more := list(map(str.strip, itertools.islice(lines, missing)))):
            texts += more
            missing -= len(more) - more.count("")
        if missing:
            cause = f"this frame has {count} particles, but the file ends after {count - missing} of them."
            raise error_at(path, first, cause)
        line += 1 + len(texts)
        numbers: Sequence[int] = range(first + 2, line + 1)
        if len(texts) > count:  # some are blank
            numbers, texts = list(itertools.compress(numbers, texts)), list(filter(None, texts))
        yield numbers, texts
