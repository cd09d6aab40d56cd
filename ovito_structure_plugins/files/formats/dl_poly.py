"""DL_POLY's CONFIG, REVCON and HISTORY. OVITO knows the headers of version 4 only, and trusts their counts."""

import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from ..messages import error_at, quoted
from .input_file import InputFile, write_lines
from .line_cursor import LineCursor, are_plain_numbers, as_vector, leading_numbers
from .text import TextFile

_KEYS = re.compile(r"\s*[0-2]\s+[0-7](?:\s|$)")  # how many vectors an atom has, and the kind of cell
_ODD_CELLS = {4: "a truncated octahedron", 5: "a rhombic dodecahedron", 7: "a hexagonal prism"}
_LONGEST_STEP = 0.1  # picoseconds


class _Frame(NamedTuple):
    title: str
    keys: tuple[int, int, int]  # the vectors after each position, the kind of cell, and the number of atoms
    step: str  # a HISTORY's record, as version 4 writes it
    cell: list[str]
    line: int  # of the first atom
    atoms: list[str]
    is_plain: bool


class DlPolyFile(InputFile):
    name, importer = "dlpoly", "DLPOLYImporter"

    @staticmethod
    def recognizes(file: TextFile) -> bool:
        lines = file.first_lines(8)
        if any(map(_is_step, lines[:1] + lines[2:3])):
            return True
        sizes = [len(leading_numbers(line)) for line in lines[2:7]]
        return sizes == [3, 3, 3, 0, 3] and bool(_KEYS.match(lines[1])) and len(lines[5].split()) <= 3

    def has_plain_frames(self) -> bool:
        verdicts = [frame.is_plain and are_plain_numbers(_vectors(frame)) for frame in self._frames()]
        is_history = _is_step(self.file.first_lines(3)[-1])
        return all(verdicts) and (not is_history or len(verdicts) == _promised_frames(self.file.first_lines(2)[-1]))

    def write_copy(self, out: BinaryIO, frame_ends: list[int]) -> None:
        """Writes the frames, and after each brings the header's count of them up to date."""
        for count, frame in enumerate(self._frames(), 1):
            lines = 2 + frame.keys[0]
            atoms = [
                as_vector(self.file.path, frame.line + place, line) if place % lines else " ".join(line.split())
                for place, line in enumerate(frame.atoms)
            ]
            if count == 1:
                write_lines(out, [frame.title])
                out.write(b"%d %d %d " % frame.keys)
                count_place = out.tell()
                write_lines(out, [" " * 10])
            write_lines(out, [*filter(None, [frame.step]), *frame.cell, *atoms])
            frame_ends.append(out.tell())
            if frame.step:
                out.seek(count_place)
                out.write(b"%10d" % count)
                out.seek(frame_ends[-1])

    def _frames(self) -> Iterator[_Frame]:
        lines = LineCursor(self.file)
        return _history(lines) if any(map(_is_step, lines.peek(3)[::2])) else iter([_configuration(lines)])


def _is_step(line: str) -> bool:
    return line.startswith("timestep") and bool(re.match(r"\s*\d+\s+\d+\s+[0-2]\s+[0-7]\s+\S", line[8:]))


def _promised_frames(keys: str) -> int:
    """Version 4 counts the frames in the header, and Classic does not."""
    numbers = leading_numbers(keys)
    return int(numbers[3]) if len(numbers) > 3 and numbers[3].isdecimal() else 0


def _vectors(frame: _Frame) -> list[str]:
    vectors = frame.atoms.copy()
    del vectors[:: 2 + frame.keys[0]]
    return vectors


def _history(lines: LineCursor) -> Iterator[_Frame]:
    title, promised, count, first_keys = "", 0, 0, None
    while not lines.is_at_end:
        is_plain, following = True, lines.peek(3)
        if len(following) == 3 and _is_step(following[2]):  # a header, also that of an appended run
            title, promised, is_plain = following[0], promised + _promised_frames(following[1]), not count
            lines.take(2)
        elif not following[0].strip():
            lines.take(1)
            continue
        (record,) = lines.take(1)
        numbers = leading_numbers(record[8:])
        if not _is_step(record) or len(numbers) < 5:
            raise error_at(lines.path, lines.number - 1, f"expected a whole timestep record, not {quoted(record)}.")
        keys = int(numbers[2]), int(numbers[3]), int(numbers[1])
        if keys != (first_keys := first_keys or keys):
            cause = "the number of atoms or the kind of records changes here. Split the file."
            raise error_at(lines.path, lines.number - 1, cause)
        time = numbers[5] if len(numbers) > 5 else repr(int(numbers[0]) * float(numbers[4]))
        step = " ".join(["timestep", *numbers[:5], time])
        cell, is_plain_cell = _take_cell(lines, keys[1])
        line, atoms = lines.number, lines.take(keys[2] * (2 + keys[0]))
        as_vector(lines.path, lines.number - 1, "".join(atoms[-1:]))
        count += 1
        is_plain &= is_plain_cell and step.split() == record.split()
        yield _Frame(title, keys, step, cell, line, atoms, is_plain)
    if count < promised:
        raise error_at(lines.path, lines.number, f"the file breaks off after {count} of its {promised} frames.")


def _configuration(lines: LineCursor) -> _Frame:
    title, record = lines.take(2)
    if not _KEYS.match(record):
        raise error_at(lines.path, 2, f"expected the keys levcfg and imcon, not {quoted(record)}.")
    numbers = [float(number) for number in leading_numbers(record)]
    vectors, boundaries = int(numbers[0]), int(numbers[1])
    cell, is_plain = _take_cell(lines, boundaries)
    line, atoms = lines.number, list[str]()
    while not lines.is_at_end:
        atoms += lines.take(len(lines.peek(10_000)))
    while atoms and not atoms[-1].strip():
        atoms.pop()
        is_plain = False
    count, rest = divmod(len(atoms), 2 + vectors)
    # Where others count the atoms, older REVCON files have the number of steps and then their length.
    is_step_count = len(numbers) == 4 and 0 < numbers[3] < _LONGEST_STEP
    promised = int(numbers[2]) if len(numbers) > 2 else count
    if rest or not count or (count < promised and not is_step_count):
        raise error_at(lines.path, lines.number - 1, f"the file breaks off after {count} whole atoms.")
    if count > promised > 0 and not is_step_count:
        raise error_at(lines.path, 2, f"the header has {promised} atoms, but the file has {count}. Correct it.")
    return _Frame(title, (vectors, boundaries, count), "", cell, line, atoms, is_plain and count == promised)


def _take_cell(lines: LineCursor, boundaries: int) -> tuple[list[str], bool]:
    """The lines of the cell, and whether they stand so in the file. Version 4 writes one without boundaries too."""
    if boundaries in _ODD_CELLS:
        cause = f"the cell is {_ODD_CELLS[boundaries]} (imcon {boundaries}). Convert it to a parallelepiped."
        raise error_at(lines.path, lines.number - 1, cause)
    if not boundaries and not leading_numbers("".join(lines.peek(1))):
        return [], True
    first, rows = lines.number, lines.take(3)
    cell = [as_vector(lines.path, number, row) for number, row in enumerate(rows, first)]
    return (cell, are_plain_numbers(rows)) if boundaries else ([], False)
