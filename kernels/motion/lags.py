"""Which frames are compared with which, for any spacing of their times. Imports no numba."""

import math
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array

AUTOMATIC = -1
TOLERANCE = 0.1  # of the shortest step: a time that is off by less counts as exact

_LAGS = sorted(factor << power for factor in (1, 3) for power in range(30))
_LEAST_PRESENT = 0.75  # of an even grid
_MOST_LAGS = 100  # from a single start


def require_lag(lag: int, frames: float = math.inf) -> int:
    """Returns the lag, if it is automatic or fits into a run of so many frames."""
    if not (isinstance(lag, int | np.integer) and (lag == AUTOMATIC or lag > 0)):
        raise ValueError(f"lag must be a whole number of frames above 0, or -1 for automatic, not {lag!r}.")
    if lag >= frames:
        raise ValueError(f"A lag of {lag} needs more frames than the {frames} of the run. Shorten it.")
    return int(lag)


class Timing(NamedTuple):
    """How a run's frames are spaced. An even grid has blocks of one place, and a run without a pattern is one block."""

    frame_at: Array  # by place, which is what lags count: its frame, or -1 where an even grid lacks one
    offsets: Array  # the times of a block's places, from its first
    step: float  # the time from one block to the next; 0 if there is only one

    @property
    def period(self) -> int:
        return len(self.offsets)

    def lags(self, own: int = AUTOMATIC) -> list[int]:
        """Those within a block, then 1, 2, 3, 4, 6, 8, 12, ... blocks up to half the run; and one's `own`."""
        within, blocks = np.arange(1, self.period), len(self.frame_at[:: self.period])
        if blocks == 1 and len(within) > _MOST_LAGS:
            logs = np.log(self.offsets[1:])
            within = within[[np.abs(logs - aim).argmin() for aim in np.linspace(logs[0], logs[-1], _MOST_LAGS)]]
        lags = {*within.tolist(), *(lag * self.period for lag in _LAGS if lag <= blocks // 2), own} - {AUTOMATIC}
        return [lag for lag in sorted(lags) if len(self.pairs(lag))]

    def pairs(self, lag: int) -> Array:
        """A row for each start: its frame, and that of its end.

        For a lag from 2^k up to 2^(k+1) blocks, the first frame of every max(1, 2^k / 4)th block is a start.
        """
        stride = self.period * max(1, (1 << (lag // self.period).bit_length()) // 8)
        pairs = np.column_stack([self.frame_at[:-lag:stride], self.frame_at[lag::stride]])
        present: Array = pairs[(pairs >= 0).all(axis=1)]
        return present

    def time_of(self, lag: int) -> float:
        return _rounded(lag // self.period * self.step + self.offsets[lag % self.period])

    def end_of(self, frame: int, lag: int) -> int:
        """The frame that is the lag's time after this one; -1 if there is none."""
        place = int(np.argmax(self.frame_at == frame))
        is_comparable = place % self.period == 0 or lag % self.period == 0
        return int(self.frame_at[place + lag]) if is_comparable and place + lag < len(self.frame_at) else -1


def nearest_lag(lags: Array, times: Array, time: float) -> int:
    """The row of the lag that is nearest to a time: in t on an even grid, else in log t. For NaN, the last row."""
    misses = times - time if np.allclose(times / lags, times[0] / lags[0]) else np.log(times / time)
    return len(lags) - 1 if math.isnan(time) else int(np.abs(misses).argmin())


def timing_of(times: Array) -> Timing:
    """The first pattern that fits two or more rising times: an even grid, blocks, or none."""
    times, steps, frames = times - times[0], np.diff(times), np.arange(len(times))
    tolerance = TOLERANCE * steps.min()
    places = np.append(0, np.rint(steps / steps[steps < 1.5 * steps.min()].mean()).cumsum())
    if len(times) >= _LEAST_PRESENT * (places[-1] + 1):
        step = _slope(places, times)
        if np.ptp(times - step * places) < 2 * tolerance:
            frame_at = np.full(int(places[-1]) + 1, -1)
            frame_at[places.astype(int)] = frames
            return Timing(frame_at, np.zeros(1), step)
    periods = np.arange(2, len(steps) // 2 + 1)
    for odd in (steps.argmax(), steps.argmin()):  # these must recur, which rules out most periods at little cost
        periods = periods[np.abs(steps[odd % periods] - steps[odd % periods + periods]) < 4 * tolerance]
    for period in periods.tolist():
        blocks, within = np.divmod(frames, period)
        step = _slope(blocks[::period], times[::period])
        rest = times - step * blocks
        offsets = np.bincount(within, rest) / np.bincount(within)
        if np.abs(rest - offsets[within]).max() < tolerance:
            return Timing(frames, offsets - offsets[0], step)
    return Timing(frames, times, 0.0)


def _slope(places: Array, times: Array) -> float:
    centered = places - places.mean()
    return _rounded((centered * times).sum() / (centered * centered).sum())


def _rounded(time: float) -> float:
    """Without the last digits, which are noise, so that three steps of 0.1 are 0.3."""
    return float(f"{time:.14g}")
