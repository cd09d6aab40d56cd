"""VASP's POSCAR, CONTCAR and XDATCAR. OVITO knows their plainest form only, so ASE reads the others for it."""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..messages import error_at, one_line
from .input_file import InputFile, ReadingHints
from .line_cursor import LineCursor, are_plain_numbers, as_vector, leading_numbers
from .text import TextFile

_LONGEST_HEADER = 16  # lines; VASP wraps the names and counts of many species
_MODE = re.compile(r"\s*(?:[A-Za-z]|$)")
_NEXT_STEP = "Direct configuration="
_FLAGS = re.compile(r"[ \t][TF](?=\s|$)")  # of selective dynamics


class _Header(NamedTuple):
    lines: list[str]  # as in the file: the title, the scale, three cell vectors, and the names and counts
    names: list[str]  # none in VASP 4
    counts: list[int]

    @property
    def is_plain(self) -> bool:
        scale, vectors = self.lines[1].split(), self.lines[2:5]
        species = [self.names, list(map(str, self.counts))][not self.names :]
        return (
            bool(self.lines[0].strip())  # OVITO would skip a blank title
            and are_plain_numbers(self.lines[1:5])
            and [len(line.split()) for line in vectors] == [3, 3, 3]
            and len(scale) == 1
            and float(scale[0]) > 0
            and [line.split() for line in self.lines[5:]] == species
        )


class _Frame(NamedTuple):
    header: _Header
    mode: str  # the line that says Direct or Cartesian
    line: int  # of the first position
    positions: list[str]
    velocities: list[str]  # after their own mode, if there are any
    is_plain: bool


class VaspFile(InputFile):
    name, importer = "vasp", "POSCARImporter"

    @staticmethod
    def recognizes(file: TextFile) -> bool:
        lines = file.first_lines(_LONGEST_HEADER + 1)
        header = _header_of(lines)
        if header is None or len(lines) <= len(header.lines):
            return False
        mode = lines[len(header.lines)]
        return bool(re.match(r"\s*[sdck]", mode, re.IGNORECASE) or (header.names and not mode.strip()))

    def inspect(self, hints: ReadingHints) -> None:
        # By this name OVITO knows to look for further frames.
        self.copy_name = "XDATCAR" if self._has_several_frames() else "POSCAR"

    def has_plain_frames(self) -> bool:
        is_misnamed = self.copy_name == "XDATCAR" and "XDATCAR" not in self.file.path.name
        return not is_misnamed and all(frame.is_plain for frame in self._frames())

    def corrected_frames(self) -> Iterator[list[str]]:
        for index, frame in enumerate(self._frames(), 1):
            header, (cell, fractions) = frame.header, self._read_with_ase(frame)
            species = [" ".join(map(str, words)) for words in (header.names, header.counts) if words]
            title = header.lines[0].strip() or "untitled"
            velocities = frame.velocities if self.copy_name == "POSCAR" else []
            yield [title, "1.0", *cell, *species, f"{_NEXT_STEP} {index}", *fractions, *velocities]

    def _has_several_frames(self) -> bool:
        frames = self._frames()
        next(frames)
        try:
            return next(frames, None) is not None
        except ValueError:  # reported when the file is copied
            return True

    def _read_with_ase(self, frame: _Frame) -> tuple[list[str], list[str]]:
        """The lines of the cell vectors, and of the positions as fractions of them."""
        from ase.io.vasp import read_vasp

        path, header = self.file.path, frame.header
        scale, *vectors = (" ".join(leading_numbers(line)[:3]) for line in header.lines[1:5])
        positions = [as_vector(path, number, line) for number, line in enumerate(frame.positions, frame.line)]
        # ASE takes only elements, and would drop the rest of a name such as Fe_pv. So it is not told the names.
        lines = ["", scale, *vectors, "X", str(len(positions)), frame.mode.strip() or "Direct", *positions, ""]
        try:
            atoms = read_vasp(io.StringIO("\n".join(lines)))
            fractions = atoms.get_scaled_positions(wrap=False)
        except (RuntimeError, ValueError) as error:
            cause = f"the scale or cell above is faulty ({one_line(error)}). Correct it."
            raise error_at(path, frame.line, cause) from None
        cell, rows = ([f"{x!r} {y!r} {z!r}" for x, y, z in rows.tolist()] for rows in (atoms.cell[:], fractions))
        return cell, rows

    def _frames(self) -> Iterator[_Frame]:
        lines, header, is_run = LineCursor(self.file), None, "XDATCAR" in self.file.path.name
        while header is None or not lines.is_at_end:
            is_first, headers = header is None, 0
            while found := _header_of(lines.peek(_LONGEST_HEADER)):  # some runs start with two
                header, headers = found, headers + 1
                lines.take(len(found.lines))
            if header is None:
                cause = "expected a title, a scale, three cell vectors, and the names and numbers of the atoms."
                raise error_at(lines.path, lines.number, cause)
            (mode,) = lines.take(1)
            is_plain = headers < 2 and not mode[:1].isspace() and (not headers or header.is_plain)
            if mode.lstrip().startswith(("S", "s")):
                (mode,) = lines.take(1)
            if not _MODE.match(mode) or not (headers or _starts_step(mode)):
                raise error_at(lines.path, lines.number - 1, "expected Direct or Cartesian, or a whole header.")
            line, positions = lines.number, lines.take(sum(header.counts))
            as_vector(lines.path, lines.number - 1, positions[-1])
            is_plain &= mode[:1].isalpha() and are_plain_numbers([_FLAGS.sub("", "\n".join(positions))])
            is_plain &= is_first or mode.startswith(_NEXT_STEP)
            following = lines.peek(len(positions) + 2)
            is_run |= "config" in mode.lower() or following[:: len(positions) + 1] == [mode, mode]
            velocities: list[str] = []
            if not is_run:
                velocities, is_plain_end = _take_appendix(lines, header)
                is_plain &= is_plain_end
            elif following and not "".join(following).strip():
                lines.take(len(following))
                is_plain = False
            yield _Frame(header, mode, line, positions, velocities, is_plain)


def _starts_step(line: str) -> bool:
    return not line.strip() or line.lstrip().lower().startswith(("direct", "cart", "konfig"))


def _header_of(lines: list[str]) -> _Header | None:
    """The header that these lines start with, if they do."""
    sizes = [len(leading_numbers(line)) for line in lines[1:5]]
    if len(lines) < 6 or not 1 <= sizes[0] <= 3 or sizes[1:] != [3, 3, 3]:
        return None
    names: list[str] = []
    counts: list[int] = []
    for length, line in enumerate(lines[5:], 6):
        if numbers := leading_numbers(line):
            if not all(number.isdecimal() and len(number) < 10 for number in numbers):
                return None
            counts += map(int, numbers)
            if len(counts) >= len(names):
                return _Header(lines[:length], names[: len(counts)], counts) if sum(counts) else None
        elif counts:  # the further words after the names were a comment
            return _Header(lines[: length - 1], names[: len(counts)], counts) if sum(counts) else None
        elif words := re.split("[!#]", line)[0].split():
            names += words
        else:
            return None
    return None


def _take_appendix(lines: LineCursor, header: _Header) -> tuple[list[str], bool]:
    """Pass what follows a POSCAR's positions. Gives the velocities, and whether OVITO can take all that as it is."""
    start, count, velocities = lines.number, sum(header.counts), []
    first, second = [*lines.peek(2), "", ""][:2]
    if _header_of(lines.peek(_LONGEST_HEADER)):
        return [], False
    if len(leading_numbers(first)) >= 3:
        raise error_at(lines.path, start, f"there are more positions than the {count} of the header. Correct that.")
    is_grid = not first.strip() and re.fullmatch(r"(?:\s*[1-9]\d*){3}\s*", second) and len(second.split()) == 3
    if is_grid and len(lines.peek(3)[-1].split()) != 3:  # the density of a CHGCAR or the like
        lines.skip_rest()
        return [], True
    if first.lstrip().lower().startswith("l") and len(lines.peek(8)) == 8:  # the lattice's velocities
        lines.take(8)
    block = lines.peek(count + 1)
    if len(block) > count and _MODE.match(block[0]) and all(len(leading_numbers(row)) == 3 for row in block[1:]):
        mode = "Direct" if block[0].lstrip().startswith(("D", "d")) else "Cartesian"
        velocities = [mode, *(" ".join(leading_numbers(row)) for row in lines.take(count + 1)[1:])]
    while not lines.is_at_end and not _header_of(lines.peek(_LONGEST_HEADER)):
        if lines.peek(1) == header.lines[:1] and header.lines[0].strip():
            break  # another structure, whose header is cut off
        lines.take(1)
    is_as_written = velocities and first[:1] == velocities[0][0] and are_plain_numbers(block[1:])
    return velocities, lines.number - start == (len(velocities) if is_as_written else 0)
