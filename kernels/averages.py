"""The mean of a correlated series, and its error by blocks (Flyvbjerg and Petersen 1989). Imports no numba."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .engine.arrays import Array

_FEWEST_BLOCKS = 4
_CHUNK = 4096
_MOST_WAITING = 64  # frames; even the smallest sums take a kilobyte each
_STEP = 1e-30  # of the imaginary part that takes a derivative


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
    """The means of the whole blocks of one length. Each is a number, or an array of those of several series."""

    count: int = 0
    mean: Any = 0.0
    squares: Any = 0.0  # about that mean
    unpaired: Array | None = None  # the last, if it waits for the other half of a longer block

    def extend(self, means: Array) -> Array:
        """Returns the means of the blocks of twice the length that these complete."""
        mean, count = means.sum(axis=0) / len(means), self.count + len(means)
        offsets, shift = means - mean, mean - self.mean
        self.squares += (offsets * offsets).sum(axis=0) + shift * shift * self.count * len(means) / count
        self.count, self.mean = count, self.mean + shift * len(means) / count
        means = means if self.unpaired is None else np.concatenate([self.unpaired, means])
        self.unpaired = means[-1:].copy() if len(means) % 2 else None
        return (means[:-1:2] + means[1::2]) / 2


class _Blocks:
    """Running sums for each length of block."""

    def __init__(self) -> None:
        self._levels: list[_Level] = []

    @property
    def frames(self) -> int:
        return self._levels[0].count if self._levels else 0

    def extend(self, means: Array) -> None:
        depth = 0
        with np.errstate(invalid="ignore"):
            while len(means):
                if depth == len(self._levels):
                    self._levels.append(_Level())
                means, depth = self._levels[depth].extend(means), depth + 1

    def error(self) -> tuple[Any, Any]:
        """Of each series, and whether it has settled."""
        levels = [level for level in self._levels if level.count >= _FEWEST_BLOCKS]
        if not levels:
            return math.nan, False
        errors = np.array([np.sqrt(level.squares / (level.count - 1) / level.count) for level in levels])
        with np.errstate(all="ignore"):
            is_long = (8.0 ** np.arange(len(errors)) > (2 * self.frames * (errors / errors[0]) ** 4).T).T | (
                errors[0] == 0
            )
        first = np.take_along_axis(errors, is_long.argmax(axis=0, keepdims=True), 0)[0]
        return np.where(is_long.any(axis=0), first, errors.max(axis=0)), is_long.any(axis=0)


class BlockSums:
    """The mean and the error of one series, which comes in parts. NaN is left out."""

    def __init__(self) -> None:
        self._blocks, self._first, self._total = _Blocks(), 0.0, 0.0

    def extend(self, values: Array) -> None:
        values = values[~np.isnan(values)]
        if len(values) and not self._blocks.frames:
            self._first = float(values[0])
        # Summed in order, so that the mean does not depend on how the series is cut into parts.
        self._total = float(np.cumsum(np.append(self._total, values))[-1])
        self._blocks.extend(values - self._first)  # a constant then has an error of exactly 0

    def estimate(self) -> Estimate:
        frames, (error, settled) = self._blocks.frames, self._blocks.error()
        return Estimate(self._total / frames if frames else math.nan, float(error), bool(settled), frames)


class PooledErrors:
    """The errors of quantities that are worked out from sums over all frames, such as ratios.

    To first order, a frame moves each quantity by its derivative along that frame's excess over the average frame.
    These moves form a series, whose error is taken by blocks.
    """

    def __init__(self, quantities: Callable[[Array], Array], total: Array, frames: int) -> None:
        """`quantities` must not change when all sums are scaled alike. It takes complex sums, and a stack of them."""
        self._quantities, self._total, self._average = quantities, total, total / max(frames, 1)
        self._blocks, self._waiting = _Blocks(), list[Array]()

    def add(self, sums: Array) -> None:
        self._waiting.append(sums)
        if len(self._waiting) == _MOST_WAITING or len(self._waiting) * sums.size > 16 * _CHUNK:
            self._sum_up()

    def result(self) -> tuple[Array, Array, Array]:
        """The quantities, their errors, and whether each error has settled."""
        self._sum_up()
        with np.errstate(all="ignore"):
            values = self._quantities(self._total)
        errors, settled = self._blocks.error()
        is_rounding = errors < 1e-12 * np.abs(values)
        errors = np.where(np.isnan(values), np.nan, np.where(is_rounding, 0.0, errors))
        return values, errors, (settled | is_rounding) & ~np.isnan(errors)

    def _sum_up(self) -> None:
        if self._waiting:
            with np.errstate(all="ignore"):  # an imaginary step gives a derivative without a difference's rounding
                moved = self._quantities(self._average + 1j * _STEP * (np.array(self._waiting) - self._average))
            self._blocks.extend(moved.imag / _STEP)
            self._waiting.clear()
