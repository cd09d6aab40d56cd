"""The mean of a correlated series, and its error by blocks (Flyvbjerg and Petersen 1989). Imports no numba."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .engine.arrays import Array

_FEWEST_BLOCKS = 4
_CHUNK = 4096


class Estimate(NamedTuple):
    mean: float
    error: float  # the standard error of the mean; NaN with under four frames
    settled: bool  # if not, the series is too short or it drifts, and the error is a lower bound
    frames: int  # in which the value is not NaN


def mean_and_error(series: Iterable[float]) -> Estimate:
    """The mean of successive values, and a standard error that allows for their being alike.

    The values are averaged in blocks of 1, 2, 4 and so on (Flyvbjerg and Petersen 1989), and the error is that of
    the shortest blocks that are long enough (Lee et al. 2011). NaN is left out. `series` may be a generator:
    memory grows only with the logarithm of its length.
    """
    sums, rest = BlockSums(), iter(series)
    while chunk := list(itertools.islice(rest, _CHUNK)):
        values = np.array(chunk, np.float64)
        if values.ndim != 1 or np.isinf(values).any():
            raise ValueError("The series must be one finite number, or NaN, for each frame.")
        sums.extend(values)
    return sums.estimate()


@dataclass
class _Level:
    """The means of the whole blocks of one length."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0  # about that mean
    unpaired: tuple[float, ...] = ()  # the last, if it waits for the other half of a longer block

    def extend(self, means: Array) -> Array:
        """Returns the means of the blocks of twice the length that these complete."""
        mean, count = float(means.sum()) / len(means), self.count + len(means)
        offsets, shift = means - mean, mean - self.mean
        self.squares += float((offsets * offsets).sum()) + shift * shift * self.count * len(means) / count
        self.count, self.mean = count, self.mean + shift * len(means) / count
        means = np.concatenate([self.unpaired, means])
        self.unpaired = tuple(means[len(means) // 2 * 2 :].tolist())
        return (means[:-1:2] + means[1::2]) / 2

    @property
    def error(self) -> float:
        return math.sqrt(self.squares / (self.count - 1) / self.count)


class BlockSums:
    """Running sums for each length of block."""

    def __init__(self) -> None:
        self._levels: list[_Level] = []
        self._first = self._total = 0.0

    def extend(self, values: Array) -> None:
        values = values[~np.isnan(values)]
        if len(values) and not self._levels:
            self._first = float(values[0])
        # Summed in order, so that the mean does not depend on how the series is cut into parts.
        self._total = float(np.cumsum(np.append(self._total, values))[-1])
        with np.errstate(invalid="ignore"):
            means, depth = values - self._first, 0  # a constant then has an error of exactly 0
            while len(means):
                if depth == len(self._levels):
                    self._levels.append(_Level())
                means, depth = self._levels[depth].extend(means), depth + 1

    def estimate(self) -> Estimate:
        frames = self._levels[0].count if self._levels else 0
        mean = self._total / frames if frames else math.nan
        errors = [level.error for level in self._levels if level.count >= _FEWEST_BLOCKS]
        for depth, error in enumerate(errors):
            if errors[0] == 0 or 8**depth > 2 * frames * (error / errors[0]) ** 4:
                return Estimate(mean, error, True, frames)
        return Estimate(mean, max(errors, default=math.nan), False, frames)
