"""DCD files. OVITO says nothing of a last frame that is cut off, nor of frames beyond the count in the header."""

import re
import struct
from typing import BinaryIO

from .input_file import InputFile, ReadingHints
from .times import Clock

_COUNT_PLACE, _STEP_PLACE = 8, 44
_AKMA = 0.04888821  # picoseconds in CHARMM's unit of time
_WRITES_AKMA = re.compile(rb"NAMD|OpenMM|CHARMM|CREATED BY USER|DCDWriter")  # the last is MDAnalysis


class DcdFile(InputFile):
    importer = "DCDImporter"

    def inspect(self, hints: ReadingHints) -> None:
        self._frame_size = 0  # stays so for the rare layouts, which are left to OVITO
        with self.file.path.open("rb") as file:
            start = file.read(96)
            order = "<" if start.startswith(b"\x54\0\0\0CORD") else ">"
            if len(start) < 96 or start[4:8] != b"CORD":
                return
            *settings, _, title_size = struct.unpack(f"{order}20I2I", start[_COUNT_PLACE:])
            title = file.read(min(title_size, 1000))
            file.seek(96 + title_size + 8)
            atoms = int.from_bytes(file.read(4), "little" if order == "<" else "big")
            self._start = file.tell() + 4
        self._promised, has_fixed_atoms, is_charmm = settings[0], settings[8], bool(settings[19])
        (step,) = struct.unpack_from(order + ("f" if is_charmm else "d"), start, _STEP_PLACE)
        if step in (0, 1):  # as programs write that do not know it
            self.clock = Clock(factor=0)
        elif _WRITES_AKMA.search(title):
            self.clock = Clock("ps", _AKMA)
        if not has_fixed_atoms:
            has_cell, has_fourth_axis = is_charmm and bool(settings[10]), is_charmm and settings[11] == 1
            self._frame_size = 56 * has_cell + (3 + has_fourth_axis) * (4 * atoms + 8)

    def is_clean(self) -> bool:
        if not self._frame_size:
            return True
        frames, rest = divmod(self.file.path.stat().st_size - self._start, self._frame_size)
        return not rest and not 0 < self._promised < frames

    def write_copy(self, out: BinaryIO, frame_ends: list[int]) -> None:
        with self.file.path.open("rb") as file:
            header, first_mark = bytearray(file.read(self._start)), b""
            header[_COUNT_PLACE : _COUNT_PLACE + 4] = bytes(4)  # so OVITO goes by the size
            out.write(header)
            while frame := file.read(min(self._frame_size, self.file.path.stat().st_size)):
                if len(frame) < self._frame_size or frame[:4] != (first_mark := first_mark or frame[:4]):
                    raise ValueError(f"{self.file.path}: the file breaks off in frame {len(frame_ends) - 1}.")
                out.write(frame)
                frame_ends.append(out.tell())
