"""From the lives of one kind to its survival curves."""

import functools

import numpy as np

from ..averages import Estimate, mean_and_error
from ..engine.arrays import Array


def is_complete(first: Array, last: Array, frames: int, max_gap: int) -> Array:
    """Whether a life can neither have begun before the trajectory nor go on after it."""
    return (first > max_gap) & (last < frames - 1 - max_gap)


class Survival:
    """Index t of each tally is a lifetime of t steps of the even grid."""

    def __init__(self, places: Array, max_gap: int) -> None:
        """`places` has each frame's place on the grid. Lives are given in frames, and so is `max_gap`."""
        self._places, self._max_gap, frames = places, max_gap, int(places[-1]) + 1
        gap = min(max_gap, len(places) - 1)
        self._starts = slice(int(places[gap]) + 1, int(places[-1 - gap]))  # the places that a complete life may hold
        self.complete = np.zeros(frames + 1, np.int64)
        self._outlasting = np.zeros(frames + 1, np.int64)  # by the last length at which their end would have shown
        self._born, self._lived = np.zeros((2, frames), np.int64)  # complete lives and their frames, by the first
        self._influence = np.zeros(frames)  # on the restricted mean, by the first frame
        self.cut_off = 0

    def add(self, first: Array, last: Array) -> None:
        first, last, complete = self._on_grid(first, last)
        lengths = (last - first + 1)[complete]
        np.add.at(self.complete, lengths, 1)
        np.add.at(self._born, first[complete], 1)
        np.add.at(self._lived, first[complete], lengths)
        np.add.at(self._outlasting, (self._starts.stop - first[~complete & (first >= self._starts.start)]).clip(0), 1)
        self.cut_off += len(first) - int(np.count_nonzero(complete))

    def _on_grid(self, first: Array, last: Array) -> tuple[Array, Array, Array]:
        return self._places[first], self._places[last], is_complete(first, last, len(self._places), self._max_gap)

    def mean(self) -> Estimate:
        """The mean of the complete lives. Its error comes from blocks of their first frames.

        The mean is a ratio of two sums over those frames. To first order, each frame moves it by the excess of
        its lives over the mean, divided by the lives that begin in an average frame.
        """
        born, lived = self._born[self._starts], self._lived[self._starts]
        mean = float(lived.sum() / (born.sum() or np.nan))
        if np.count_nonzero(born) < 2:  # no spread can be seen
            return Estimate(mean, np.nan, False, len(born))
        return mean_and_error((lived - mean * born) / born.mean())._replace(mean=mean)

    def restricted_mean(self) -> Estimate:
        """The sum of the Kaplan-Meier curve as far as it is known. Its error needs `add_influence` of all lives."""
        starts = self._influence[self._starts]
        is_known = self.complete.any() or self._outlasting[1:].any()
        mean = float(np.nansum(self.kaplan_meier())) if is_known else np.nan
        if np.count_nonzero(self._born) < 2:  # no spread can be seen
            return Estimate(mean, np.nan, False, len(starts))
        return mean_and_error(starts * len(starts))._replace(mean=mean)

    def add_influence(self, first: Array, last: Array) -> None:
        """Takes the lives again, once all are added, and sums how those of each first frame move the restricted mean.

        To first order, a life raises it at each length at which it is at risk, and lowers it where it ends.
        """
        first, last, complete = self._on_grid(first[first > self._max_gap], last[first > self._max_gap])
        watched = np.where(complete, last - first + 1, self._starts.stop - first).clip(0)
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
