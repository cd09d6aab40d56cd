"""From the lives of one kind to its survival curves."""

import functools

import numpy as np

from ..averages import Estimate, mean_and_error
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
        self._born, self._lived = np.zeros((2, frames), np.int64)  # complete lives and their frames, by the first
        self._influence = np.zeros(frames)  # on the restricted mean, by the first frame
        self.cut_off = 0

    def add(self, first: Array, last: Array) -> None:
        complete = is_complete(first, last, self._frames, self._max_gap)
        lengths = (last - first + 1)[complete]
        np.add.at(self.complete, lengths, 1)
        np.add.at(self._born, first[complete], 1)
        np.add.at(self._lived, first[complete], lengths)
        late = first[~complete & (first > self._max_gap)].astype(np.int64)
        np.add.at(self._outlasting, (self._frames - 1 - self._max_gap - late).clip(0), 1)
        self.cut_off += len(first) - int(np.count_nonzero(complete))

    def mean(self) -> Estimate:
        """The mean of the complete lives. Its error comes from blocks of their first frames.

        The mean is a ratio of two sums over those frames. To first order, each frame moves it by the excess of
        its lives over the mean, divided by the lives that begin in an average frame.
        """
        starts = slice(self._max_gap + 1, max(self._frames - 1 - self._max_gap, 0))
        born, lived = self._born[starts], self._lived[starts]
        mean = float(lived.sum() / (born.sum() or np.nan))
        if np.count_nonzero(born) < 2:  # no spread can be seen
            return Estimate(mean, np.nan, False, len(born))
        return mean_and_error((lived - mean * born) / born.mean())._replace(mean=mean)

    def restricted_mean(self) -> Estimate:
        """The sum of the Kaplan-Meier curve as far as it is known. Its error needs `add_influence` of all lives."""
        starts = self._influence[self._max_gap + 1 : max(self._frames - 1 - self._max_gap, 0)]
        is_known = self.complete.any() or self._outlasting[1:].any()
        mean = float(np.nansum(self.kaplan_meier())) if is_known else np.nan
        if np.count_nonzero(self._born) < 2:  # no spread can be seen
            return Estimate(mean, np.nan, False, len(starts))
        return mean_and_error(starts * len(starts))._replace(mean=mean)

    def add_influence(self, first: Array, last: Array) -> None:
        """Takes the lives again, once all are added, and sums how those of each first frame move the restricted mean.

        To first order, a life raises it at each length at which it is at risk, and lowers it where it ends.
        """
        first, last = first[first > self._max_gap], last[first > self._max_gap]
        complete = is_complete(first, last, self._frames, self._max_gap)
        watched = np.where(complete, last - first + 1, self._frames - 1 - self._max_gap - first.astype(np.int64)).clip(
            0
        )
        gain, loss = self._gain_and_loss
        np.add.at(self._influence, first, gain[watched] - complete * loss[watched])

    @functools.cached_property
    def _gain_and_loss(self) -> tuple[Array, Array]:
        """By a life's length: what being at risk for so long adds to the restricted mean, and what ending takes."""
        ended, at_risk = self._ended_and_at_risk()
        area_beyond = _at_least(np.nan_to_num(self.kaplan_meier()))
        loss = np.nan_to_num(area_beyond / np.maximum(at_risk - ended, 1))
        return np.cumsum([0.0, *np.nan_to_num(loss * ended / at_risk)]), np.append(0.0, loss)

    def kaplan_meier(self) -> Array:
        """Item t - 1 is P(lifetime >= t)."""
        ended, at_risk = self._ended_and_at_risk()
        return np.cumprod([1.0, *(1 - ended / at_risk)])

    def greenwood_error(self) -> Array:
        """The standard error of the Kaplan-Meier curve, if the lives were independent."""
        ended, at_risk = self._ended_and_at_risk()
        terms = ended / (at_risk * np.maximum(at_risk - ended, 1))  # where all end, the curve is 0 anyway
        return self.kaplan_meier() * np.sqrt(np.cumsum([0.0, *terms]))

    def _ended_and_at_risk(self) -> tuple[Array, Array]:
        at_risk = _at_least(self.complete + self._outlasting)[:-1]
        return self.complete[1:-1], np.where(at_risk, at_risk, np.nan)

    def of_complete_lives(self) -> Array:
        return _at_least(self.complete) / (self.complete.sum() or np.nan)


def _at_least(tally: Array) -> Array:
    return np.cumsum(tally[::-1])[::-1][1:]
