"""NetCDF files. OVITO leaves out the unit of their time, and the factor by which LAMMPS makes it of the timestep."""

import re
import struct

from .input_file import InputFile, ReadingHints
from .times import TIME, Clock, short_unit

# The variable `time` in the header, with its attributes. Counts have 4 or 8 bytes, and texts are padded with zeros.
_TIME = re.compile(
    rb"(?s)\x04time[\0\1]+\x0c\0+.(?:\0+\x05units\0+\x02\0+.(?P<unit>[a-z]+)"
    rb"|\0+\x0cscale_factor\0+(?:\x05\0+\x01(?P<f>.{4})|\x06\0+\x01(?P<d>.{8})))+"
)


class NetcdfFile(InputFile):
    importer = "AMBERNetCDFImporter"

    def inspect(self, hints: ReadingHints) -> None:
        super().inspect(hints)
        with self.file.path.open("rb") as file:
            header = file.read(1 << 16)
        if time := _TIME.search(header):
            factor = next((struct.unpack(f">{kind}", time[kind])[0] for kind in "fd" if time[kind]), 1.0)
            self.clock = Clock(short_unit((time["unit"] or b"").decode()), factor, ("time",))
        elif b"\x05OVITO" in header:  # it fills `time` with the frame's place; our exports name the unit
            unit = re.search(rb"Time in ([a-z]+)", header)
            self.clock = Clock(unit[1].decode() if unit else "", names=(TIME,))
