"""Gets each frame's time and its unit into an exported file. OVITO's writers round it, or leave it out."""

import gzip
from pathlib import Path

from ovito.data import DataCollection

from ..formats.times import LAMMPS_UNITS, TIME, TIME_UNIT, short_unit
from .completeness import cut_short

_STYLES = {unit: style for style, unit in LAMMPS_UNITS.items()}


class TimeStamps:
    def __init__(self, format_name: str) -> None:
        self._format, self._for_dump = format_name, dict[int, tuple[float, str]]()

    def step(self, frame: int, data: DataCollection) -> None:
        """Puts the time into the attributes that the format's writer keeps whole."""
        attributes = data.attributes
        time, unit = attributes.get(TIME), short_unit(str(attributes.get(TIME_UNIT, "")))
        if not isinstance(time, int | float):
            return
        if self._format == "lammps/dump":
            self._for_dump[frame] = float(time), unit
        elif self._format == "xyz":
            del attributes[TIME]  # an equal value would keep its type
            attributes.update({TIME: repr(float(time)), "time_unit": unit or None})
        elif self._format == "netcdf/amber":  # it takes no text, so the unit goes into a name
            attributes.pop(TIME_UNIT, None)
            attributes.update(dict.fromkeys([TIME, "time", f"Time in {unit}" if unit else TIME], float(time)))

    def heading(self, frame: int, is_first: bool) -> bytes:
        """The lines that go before a frame of a dump."""
        if frame not in self._for_dump:
            return b""
        time, unit = self._for_dump[frame]
        units = f"ITEM: UNITS\n{_STYLES[unit]}\n" if is_first and unit in _STYLES else ""
        return f"{units}ITEM: TIME\n{time!r}\n".encode()

    def insert_into(self, files: list[Path], frames: range) -> None:
        """Rewrites the dumps that OVITO has made of these frames, with those lines."""
        remaining = iter(frames)
        for path in files if self._for_dump else ():
            opener, copy = gzip.open if path.suffix.lower() == ".gz" else open, path.with_name(f".{path.name}")
            try:
                with opener(path, "rb") as old, opener(copy, "wb") as new:
                    while lines := old.readlines(1 << 20):
                        first, *others = b"".join(lines).split(b"ITEM: TIMESTEP")
                        new.write(first)
                        for rest in others:
                            new.write(self.heading(next(remaining), not new.tell()) + b"ITEM: TIMESTEP" + rest)
                copy.replace(path)
            except OSError as error:
                raise cut_short(path, str(error.strerror)) from None
