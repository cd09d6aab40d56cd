"""Notes on frames that do not seem to form one trajectory."""

from collections.abc import Iterator

import numpy as np

from ..bridge.frame import Frame
from ..bridge.measurement import Measurement
from ..bridge.system import System
from ..kernels.engine.arrays import Array
from ..kernels.engine.notes import Note

# The shares by which these may change between files, unless the frames within a file show otherwise.
_USUAL_STEPS = {"the number of particles": 0.2, "the cell": 0.02}
_ROUNDING = 1e-5
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)  # any large odd numbers


def digest_of(frame: Frame) -> int:
    """A checksum of the positions that does not depend on their order."""
    if frame.total < 2 or "Position" not in frame.properties:
        return 0
    bits = np.ascontiguousarray(frame.properties["Position"].values, np.float64).view(np.uint64)
    mixed = bits @ _MIXERS
    return int((mixed ^ mixed >> np.uint64(29)).sum())


class Continuity:
    """Compares each frame with the one before."""

    def __init__(self, has_many_files: bool, has_own_cell: bool, checks_times: bool = True) -> None:
        """Starts with no frame. A file with a periodic cell of its own is a simulation's, which keeps its particles."""
        self._has_many_files, self._has_own_cell, self._checks_times = has_many_files, has_own_cell, checks_times
        self._first: Measurement | None = None
        self._last: Measurement | None = None
        self._largest_steps: Array | None = None  # between two frames of one file

    def follow(self, now: Measurement) -> Iterator[Note]:
        first, last = self._first, self._last
        self._first, self._last = first or now, now
        if first and last:
            yield from self._going_back(first, last, now)
            if self._has_many_files and last.system and now.system and last.system.particles and now.system.particles:
                steps = _steps(last.system, now.system)
                if last.file_number == now.file_number:
                    self._largest_steps = (
                        steps if self._largest_steps is None else np.maximum(self._largest_steps, steps)
                    )
                elif jumped := self.jump_between(last.system, now.system):
                    wording = (
                        "The files seem to hold different systems: at frame {frame}, from {files[0]} to {files[1]}, "
                        "there is a jump in {what}. They are averaged as one trajectory. "
                        "To analyze each apart, use --each."
                    )
                    yield Note("different-systems", wording, frame=now.frame, files=[last.file, now.file], what=jumped)

    def _going_back(self, first: Measurement, last: Measurement, now: Measurement) -> Iterator[Note]:
        """A note if the time does not rise, or a frame comes again. What follows particles refuses such times."""
        (time, name, _), is_new_file = now.time, now.file_number != last.file_number
        goes_back = self._checks_times and name == last.time.name and time <= last.time.value
        has_first_positions = 0 != now.digest == first.digest != last.digest and time > last.time.value
        if is_new_file and (has_first_positions or (goes_back and time == first.time.value)):
            wording = (
                "The run starts again at frame {frame}, with the file {files[0]}. For independent runs of one state, "
                "use --replicas; to analyze each file apart, use --each."
            )
            yield Note("starts-again", wording, frame=now.frame, files=[now.file])
        elif goes_back and not first.time == last.time == now.time:  # else it is a placeholder
            wording = (
                "The times are out of order: frame {frame} has {timestep:.12g}, after {last:.12g}. After a restart, "
                'use --continuous. If the shell listed the files, quote the pattern, as in "dump.*", to sort them.'
            )
            yield Note("timesteps-out-of-order", wording, frame=now.frame, timestep=time, last=last.time.value)
        elif self._checks_times and 0 != now.digest == last.digest:
            wording = (
                "Frame {frame} has the same positions as the one before, and counts twice. "
                "If a restart wrote it again, use --continuous."
            )
            yield Note("repeated-frame", wording, frame=now.frame)

    def jump_between(self, last: System, now: System) -> str:
        """What differs by more than it does within one simulation; empty if nothing does."""
        steps, allowed = _steps(last, now), np.array(list(_USUAL_STEPS.values()))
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
