"""Collects the times of a run's frames, and refuses those that do not rise."""

import array
import math
import numbers

import numpy as np

from ..engine.notes import Note
from .frame import Followed
from .lags import TOLERANCE, Timing, timing_of

_UNUSABLE = Note(
    "unusable-times",
    "The frames all have the same time, or only some have one. They are taken as evenly spaced, and counted instead.",
)


class Clock:
    def __init__(self, dt: float = 1.0) -> None:
        """`dt` multiplies the timestep, or else the place, of a frame that comes without a time."""
        if not (isinstance(dt, int | float | np.number) and 0 < dt < math.inf):
            raise ValueError(f"dt must be finite and above 0, not {dt!r}.")
        self._dt, self._times = dt, array.array("d")  # NaN for a frame without one
        self._last: Followed | None = None
        self._second_label, self._repeats = 1, list[Note]()
        self.is_even_so_far = True

    def add(self, frame: Followed, time: float | None, label: int | None) -> None:
        """`label` is what to call the frame in a message, if not its place among those added."""
        times, label = self._times, len(self._times) if label is None else label
        if time is None:
            time = float(frame.timestep) * self._dt if isinstance(frame.timestep, numbers.Real) else math.nan
        elif not (isinstance(time, int | float | np.number) and math.isfinite(time)):
            raise ValueError(f"The time of frame {label} must be a finite number, not {time!r}.")
        if len(times) == 1:
            self._second_label = label
        if len(times) > 1 and time > times[0] == times[1]:
            raise _not_rising(self._second_label, times[0], times[0], False)
        if times and time <= times[-1] and not time == times[0] == times[-1]:
            raise _not_rising(label, time, times[-1], time == times[0])
        if len(times) > 1 and abs((time - times[0]) / (times[1] - times[0] or math.nan) - len(times)) > TOLERANCE / 2:
            self.is_even_so_far = False
        times.append(time)
        last, self._last, positions = self._last, frame, frame.motion.positions
        if last and len(positions) > 1 and not self._repeats and np.array_equal(positions, last.motion.positions):
            wording = (
                "Frame {frame} has the same positions as the one before, so the motion seems slower than it is. "
                "If a restart wrote it twice, use --continuous."
            )
            self._repeats.append(Note("repeated-frame", wording, frame=label))

    def _has_times(self) -> bool:
        return bool(np.ptp(self._times) > 0)  # NaN is not

    def timing(self) -> Timing:
        return timing_of(self.elapsed())

    def elapsed(self) -> np.ndarray:
        """Each frame's time since the first."""
        return np.array(self._times) - self._times[0] if self._has_times() else self._dt * np.arange(len(self._times))

    def notes(self) -> list[Note]:
        return self._repeats if self._has_times() or np.isnan(self._times).all() else [*self._repeats, _UNUSABLE]


def _not_rising(label: int, time: float, last: float, starts_again: bool) -> ValueError:
    cause = f"The time {'repeats' if time == last else 'falls'}: frame {label} has {time:.12g}, after {last:.12g}."
    if starts_again:
        return ValueError(f"{cause} It starts again, as in another run. Use --replicas to average runs, or --each.")
    return ValueError(
        f"{cause} After a restart, use --continuous. For independent runs, use --replicas or --each. "
        'If the shell listed the files, quote the pattern, as in "dump.*", to have them sorted by number.'
    )
