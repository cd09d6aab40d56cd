"""From the lives of one kind to its survival curves."""

import numpy as np

from ..engine.arrays import Array


def is_complete(first: Array, last: Array, frames: int, max_gap: int) -> Array:
    """Whether a life can neither have begun before the trajectory nor go on after it."""
    return (first > max_gap) & (last < frames - 1 - max_gap)


class Survival:
    """Index t of each tally is a lifetime of t frames."""

    def __init__(self, frames: int, max_gap: int) -> None:
        self._frames, self._max_gap = frames, max_gap
        self.complete = np.zeros(frames + 1, np.int64)
        self._outlasting = np.zeros(frames + 1, np.int64)  # by the last length at which their end would have shown
        self.cut_off = 0

    def add(self, first: Array, last: Array) -> None:
        complete = is_complete(first, last, self._frames, self._max_gap)
        np.add.at(self.complete, (last - first + 1)[complete], 1)
        late = first[~complete & (first > self._max_gap)].astype(np.int64)
        np.add.at(self._outlasting, (self._frames - 1 - self._max_gap - late).clip(0), 1)
        self.cut_off += len(first) - int(np.count_nonzero(complete))

    def mean(self) -> float:
        return float(self.complete @ np.arange(self._frames + 1) / (self.complete.sum() or np.nan))

    def kaplan_meier(self) -> Array:
        """Item t - 1 is P(lifetime >= t)."""
        at_risk = _at_least(self.complete + self._outlasting)[:-1]
        return np.cumprod([1.0, *(1 - self.complete[1:-1] / np.where(at_risk, at_risk, np.nan))])

    def of_complete_lives(self) -> Array:
        return _at_least(self.complete) / (self.complete.sum() or np.nan)


def _at_least(tally: Array) -> Array:
    return np.cumsum(tally[::-1])[::-1][1:]
