"""Gets each frame's time and its unit into an exported file. OVITO's writers round it, or leave it out.

- xyz: `Time=` and `time_unit=` in the comment line.
- LAMMPS dump: `ITEM: TIME`, and an `ITEM: UNITS` that refers only to the time.
- NetCDF: the variables `time`, `Time`, and one such as `Time in ps`.
- ASE: keys of each frame's `info`.
"""

from collections.abc import Iterator

from ovito.data import DataCollection

from ..formats.times import LAMMPS_UNITS, TIME, TIME_UNIT, short_unit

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

    @property
    def has_headings(self) -> bool:
        return bool(self._for_dump)

    def heading(self, frame: int, is_first: bool) -> bytes:
        """The lines that go before a frame of a dump."""
        if frame not in self._for_dump:
            return b""
        time, unit = self._for_dump[frame]
        units = f"ITEM: UNITS\n{_STYLES[unit]}\n" if is_first and unit in _STYLES else ""
        return f"{units}ITEM: TIME\n{time!r}\n".encode()

    def insert(self, lines: bytes, frames: Iterator[int], is_start: bool) -> bytes:
        """Some lines of a dump that OVITO has made, with a heading before each frame. It uses up those `frames`."""
        first, *others = lines.split(b"ITEM: TIMESTEP") if self.has_headings else [lines]
        headings = (self.heading(next(frames), is_start and not place) for place in range(len(others)))
        return first + b"".join(x + b"ITEM: TIMESTEP" + rest for x, rest in zip(headings, others, strict=True))
