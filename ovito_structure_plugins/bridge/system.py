"""The particles, types and cell of a frame, as data and in words. Imports no OVITO."""

from typing import NamedTuple

import numpy as np

from ..kernels.engine.arrays import Array
from ..kernels.engine.packing import packable
from .time import NO_TIME, Time

_MOST_TYPES_NAMED = 10


@packable
class System(NamedTuple):
    """The count, types and cell of a frame, before any selection."""

    particles: int
    types: list[str]  # those that occur
    cell: Array | None  # its vectors as rows
    periodic: str  # such as "xy"


class Opening(NamedTuple):
    """What a run starts with. It is shown to the user, so that a misreading is seen."""

    system: System
    selected: int | None
    dimensions: int
    time: Time = NO_TIME
    length_unit: str = ""  # if lengths are not the numbers in the file

    def particles_in_words(self) -> str:
        selected = "" if self.selected is None else f" ({self.selected} selected)"
        return f"{self.system.particles} particles{selected}"

    def types_in_words(self) -> str:
        names = self.system.types
        more = f" and {len(names) - _MOST_TYPES_NAMED} more" * (len(names) > _MOST_TYPES_NAMED)
        return ", ".join(names[:_MOST_TYPES_NAMED]) + more

    def cell_in_words(self) -> str:
        if self.system.cell is None:
            return "none, open boundaries"
        vectors, periodic = self.system.cell, self.system.periodic
        lengths = np.linalg.norm(vectors, axis=1)
        units = vectors / np.where(lengths > 0, lengths, 1)[:, None]
        angles = np.degrees(np.arccos((units[[1, 0, 0]] * units[[2, 2, 1]]).sum(axis=1).clip(-1, 1)))
        words = " x ".join(f"{length:.5g}" for length in lengths)
        words += f" at {', '.join(f'{angle:.4g}' for angle in angles)} degrees" * (not np.allclose(angles, 90))
        return f"{words}, " + (f"periodic in {periodic}" if periodic else "open boundaries")

    def line(self, frames: range, available: int) -> str:
        count = f"{len(frames)} of {available}" if len(frames) < available else str(available)
        parts = [f"{count} frames" if available > 1 else "1 frame", self.particles_in_words()]
        parts += [f"types: {self.types_in_words() or 'none'}", f"cell: {self.cell_in_words()}", f"{self.dimensions}D"]
        units = {"lengths": self.length_unit, "times": self.time.unit}
        return "; ".join([*parts, *(f"{name} in {unit}" for name, unit in units.items() if unit)])
