"""The mean of a correlated series, and its error from summed autocovariances (Geyer 1992). Imports no numba."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .engine.arrays import Array

MOST_BLOCKS = 256
_FEWEST_FRAMES = 4
_FEWEST_REPLICAS = 4  # for an error that has settled
_CHUNK = 4096
_MOST_WAITING = 64  # frames; even the smallest sums take a kilobyte each
_STEP = 1e-30  # of the imaginary part that takes a derivative


class Estimate(NamedTuple):
    mean: float
    error: float  # the standard error of the mean; NaN with under four frames
    settled: bool  # if not, the series is too short or it drifts, and the error is more likely too small than too large
    frames: int  # in which the value is not NaN


def mean_and_error(series: Iterable[float]) -> Estimate:
    """The mean of successive values, and a standard error that allows for their being alike.

    The autocovariances are summed up to where noise takes over (Geyer 1992). NaN is left out. `series` may be a
    generator, since memory does not grow with its length.
    """
    sums, rest = BlockSums(), iter(series)
    while chunk := list(itertools.islice(rest, _CHUNK)):
        values = np.array(chunk, np.float64)
        if values.ndim != 1 or np.isinf(values).any():
            raise ValueError("The series must be one finite number, or NaN, for each frame.")
        sums.extend(values)
    return sums.estimate()


def mean_of_replicas(values: ArrayLike) -> tuple[Array, Array, Array]:
    """The mean of independent runs' values, its error, and whether that has settled. The first axis is the runs'.

    NaN is left out. The error is the standard deviation over the root of the number, and NaN from one value.
    """
    own = np.asarray(values, np.float64)
    count = np.count_nonzero(~np.isnan(own), axis=0)
    with np.errstate(all="ignore"):
        least = np.fmin.reduce(own)  # is taken out, so that equal values give just that value, and the error 0
        mean = least + np.nansum(own - least, axis=0) / count
        error = np.sqrt(np.nansum((own - mean) ** 2, axis=0) / (count * (count - 1)))
    return np.asarray(mean), np.asarray(error), np.asarray(count >= _FEWEST_REPLICAS)


class _Blocks:
    """Sums over equal blocks of frames, for one series or an array of them. The blocks double as the frames grow."""

    def __init__(self) -> None:
        self.frames, self._length, self._sums = 0, 1, np.zeros(0)

    def extend(self, values: Array) -> None:
        """Takes a row for each further frame."""
        if not len(values):
            return
        sums = self._sums if self.frames else values[:0]
        while self.frames + len(values) > MOST_BLOCKS * self._length:
            self._length *= 2
            sums = np.add.reduceat(sums, np.arange(0, len(sums), 2))
        room = -self.frames % self._length  # in the last block
        if room:
            sums[-1] += values[:room].sum(axis=0)
        if len(rest := values[room:]):
            sums = np.concatenate([sums, np.add.reduceat(rest, np.arange(0, len(rest), self._length))])
        self.frames, self._sums = self.frames + len(values), sums

    def error(self) -> tuple[Array, Array]:
        """The standard error of each series' mean, and whether it has settled.

        The n frames lie in k blocks. c[j] sums the products of the blocks' summed deviations, j blocks apart. Of the
        pairs c[0] + c[1], c[2] + c[3], ..., the first m are positive. T is twice their sum less c[0], but at least
        c[0]. The error is sqrt(T / max(1/4, 1 - max(1, 4m - 1) / k)) / n. It has settled if k >= 128 and 32 m <= k.
        """
        if self.frames < _FEWEST_FRAMES:
            return np.array(math.nan), np.array(False)
        count = len(self._sums)
        lengths = np.diff(np.minimum(self._length * np.arange(count + 1), self.frames))
        deviations = self._sums - np.multiply.outer(lengths, self._sums.sum(axis=0) / self.frames)

        def covariance(lag: int) -> Array:
            return np.asarray(np.einsum("i...,i...->...", deviations[: count - lag], deviations[lag:]))

        variance = covariance(0)
        total, pairs, is_positive = -variance, np.zeros(variance.shape, int), np.ones(variance.shape, bool)
        for lag in range(0, count - 1, 2):
            pair = covariance(lag) + covariance(lag + 1)
            is_positive &= pair > 0
            if not is_positive.any():
                break
            total, pairs = total + 2 * pair * is_positive, pairs + is_positive
        # Taking the deviations from the series' own mean has lowered each covariance. This share of them is left.
        left = np.maximum(0.25, 1 - np.maximum(1, 4 * pairs - 1) / count)
        is_long = (count >= MOST_BLOCKS // 2) & (32 * pairs <= count)
        return np.sqrt(np.maximum(total, variance) / left) / self.frames, is_long


class BlockSums:
    """The mean and the error of one series, which comes in parts. NaN is left out."""

    def __init__(self) -> None:
        self._blocks, self._first, self._total, self._varies = _Blocks(), 0.0, 0.0, False

    @property
    def frames(self) -> int:
        return self._blocks.frames

    def extend(self, values: Array) -> None:
        values = values[~np.isnan(values)]
        if len(values) and not self._blocks.frames:
            self._first = float(values[0])
        # Summed in order, so that the mean does not depend on how the series is cut into parts.
        self._total = float(np.cumsum(np.append(self._total, values))[-1])
        self._varies = self._varies or bool((values != self._first).any())
        self._blocks.extend(values - self._first)  # so a large offset costs no digits

    def estimate(self) -> Estimate:
        frames = self._blocks.frames
        error, settled = self._blocks.error() if self._varies or frames < _FEWEST_FRAMES else (0.0, True)
        return Estimate(self._total / frames if frames else math.nan, float(error), bool(settled), frames)

    def block_means(self) -> tuple[Array, float, int]:
        """The means of the whole blocks less an offset, that offset, and the length of a block."""
        blocks = self._blocks
        return blocks._sums[: blocks.frames // blocks._length] / blocks._length, self._first, blocks._length


class PooledErrors:
    """The errors of quantities that are worked out from sums over all frames, such as ratios.

    To first order, a frame moves each quantity by its derivative along that frame's excess over the average frame.
    These moves form a series, and the error is that of its mean.
    """

    def __init__(self, quantities: Callable[[Array], Array], total: Array, frames: int) -> None:
        """`quantities` must not change when all sums are scaled alike. It takes complex sums, and a stack of them."""
        self._quantities, self._total, self._average = quantities, total, total / max(frames, 1)
        self._blocks, self._waiting = _Blocks(), list[Array]()
        self._frames_with_value = np.array(0)

    def add(self, sums: Array) -> None:
        self._waiting.append(sums)
        if len(self._waiting) == _MOST_WAITING or len(self._waiting) * sums.size > 16 * _CHUNK:
            self._sum_up()

    def result(self) -> tuple[Array, Array, Array]:
        """The quantities, their errors, and whether each error has settled.

        A quantity that under four frames contribute to, such as the mean of a nearly empty bin, has no error.
        """
        self._sum_up()
        with np.errstate(all="ignore"):
            values = self._quantities(self._total)
            errors, settled = self._blocks.error()
        is_exact = errors <= 1e-12 * np.abs(values)
        is_unknown = np.isnan(values) | (self._frames_with_value < _FEWEST_FRAMES)
        errors = np.where(is_unknown, np.nan, np.where(is_exact, 0.0, errors))
        return values, errors, (settled | is_exact) & ~np.isnan(errors)

    def _sum_up(self) -> None:
        if not self._waiting:
            return
        frames = np.array(self._waiting)
        self._waiting.clear()
        with np.errstate(all="ignore"):  # an imaginary step gives a derivative without a difference's rounding
            self._blocks.extend(self._quantities(self._average + 1j * _STEP * (frames - self._average)).imag / _STEP)
            self._frames_with_value = self._frames_with_value + (~np.isnan(self._quantities(frames))).sum(axis=0)
