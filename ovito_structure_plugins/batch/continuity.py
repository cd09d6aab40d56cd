"""Notes on frames that do not seem to form one trajectory."""

from collections.abc import Iterator

import numpy as np

from ..bridge.measurement import Measurement
from ..bridge.system import System
from ..kernels.engine.arrays import Array
from ..kernels.engine.notes import Note

# The shares by which these may change between files, unless the frames within a file show otherwise.
_USUAL_STEPS = {"the number of particles": 0.2, "the cell": 0.02}
_ROUNDING = 1e-5


class Continuity:
    """Compares each frame with the one before."""

    def __init__(self, has_many_files: bool, has_own_cell: bool) -> None:
        """Starts with no frame. A file with a periodic cell of its own is a simulation's, which keeps its particles."""
        self._has_many_files, self._has_own_cell, self._last = has_many_files, has_own_cell, list[Measurement]()
        self._largest_steps: Array | None = None  # between two frames of one file

    def follow(self, now: Measurement) -> Iterator[Note]:
        for last in self._last:
            yield from _timesteps_out_of_order(last, now)
            if self._has_many_files and last.system and now.system and last.system.particles and now.system.particles:
                steps = _steps(last.system, now.system)
                if last.file_number == now.file_number:
                    self._largest_steps = (
                        steps if self._largest_steps is None else np.maximum(self._largest_steps, steps)
                    )
                elif jumped := self._jumped(steps, last.system, now.system):
                    wording = (
                        "The files seem to hold different systems: at frame {frame}, from {files[0]} to {files[1]}, "
                        "there is a jump in {what}. They are averaged as one trajectory. "
                        "To analyze each apart, use --each."
                    )
                    yield Note("different-systems", wording, frame=now.frame, files=[last.file, now.file], what=jumped)
        self._last = [now]

    def _jumped(self, steps: Array, last: System, now: System) -> str:
        allowed = np.array(list(_USUAL_STEPS.values()))
        allowed[0] *= not (self._has_own_cell and now.periodic)
        if (seen := self._largest_steps) is not None:
            allowed = np.where(seen > _ROUNDING, np.maximum(allowed, 3 * seen), 0)
        jumped = [what for what, is_jump in zip(_USUAL_STEPS, steps > allowed + _ROUNDING, strict=True) if is_jump]
        return " and ".join(jumped + ["the types"] * (last.types != now.types))


def _steps(last: System, now: System) -> Array:
    """The relative changes of the count and of the cell's size. Shear changes neither, nor does an open cell count."""
    cell = float(last.periodic != now.periodic)
    if last.cell is not None and now.cell is not None and now.periodic and not cell and (last.cell != now.cell).any():
        rows = ["xyz".index(axis) for axis in now.periodic]
        before, after = (
            np.abs(np.linalg.qr(system.cell[rows].T)[1].diagonal()) for system in (last, now) if system.cell is not None
        )
        cell = float((np.abs(after - before) / np.maximum(before, after)).max())
    return np.array([abs(now.particles - last.particles) / max(now.particles, last.particles), cell])


def _timesteps_out_of_order(last: Measurement, now: Measurement) -> Iterator[Note]:
    if (
        isinstance(last.timestep, int | float)
        and isinstance(now.timestep, int | float)
        and now.timestep < last.timestep
    ):
        wording = (
            "The timesteps are out of order: frame {frame} has {timestep}, after {last}. "
            'If the shell listed the files, quote the pattern, as in "dump.*", to have them sorted by number.'
        )
        yield Note("timesteps-out-of-order", wording, frame=now.frame, timestep=now.timestep, last=last.timestep)
