"""Whether a series drifts, and from where on it is steady. Imports no numba."""

import math
from typing import NamedTuple

import numpy as np

from .averages import BlockSums, mean_and_error

_FEWEST_FRAMES = 20
_ERRORS = 5
_STRAIGHT = 0.9  # the share of the variance that a line explains
_ROUNDING = 1e-6  # some kernels work in single precision


class Drift(NamedTuple):
    in_errors: float  # how far apart the next two are
    early: float  # the mean of the first quarter
    late: float  # that of the last half
    steady_from: int | None  # how many values to leave out, NaN not counted; None if it never becomes steady


def drift_of(sums: BlockSums) -> Drift | None:
    """Compares the first quarter of a series with its last half. Past 256 values, whole blocks stand in for them."""
    values, offset, length = sums.block_means()
    count = len(values)
    if count < _FEWEST_FRAMES or np.ptp(values) <= _ROUNDING * abs(offset):
        return None
    early, late = values[: count // 4], values[count // 2 :]
    # A rare cluster has one value in most frames. A short burst of it is no drift, unless the run begins with it.
    usual = np.median(late)
    if np.mean(late == usual) > 0.5 and (values[: max(3, count // 50)] == usual).any():
        return None
    apart = abs(early.mean() - late.mean()) / math.sqrt(1 + len(late) / len(early))
    least_error = 0.1 * values.std() / math.sqrt(len(late))
    in_errors = apart / max(least_error, mean_and_error(late).error) if apart > _ERRORS * least_error else 0.0
    # A steady climb inflates the error of the last half as much as the difference, so it needs a test of its own.
    if in_errors <= _ERRORS and np.corrcoef(values, np.arange(count))[0, 1] ** 2 < _STRAIGHT:
        return None
    # The squared naive error of each rest (White 1997). A very short one could have the least by chance.
    backward, kept = values[::-1] - values[-1], np.arange(1, count + 1)
    squares = (np.cumsum(backward**2) - np.cumsum(backward) ** 2 / kept) / kept**2
    start = int(squares[max(4, count // 10) :][::-1].argmin())
    means = float(offset + early.mean()), float(offset + late.mean())
    return Drift(float(in_errors), *means, start * length if 0 < start < count / 2 else None)
