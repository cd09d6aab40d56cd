"""Whether a series drifts, and from where on it is steady. Imports no numba."""

import math
from typing import NamedTuple

import numpy as np

from .averages import BlockSums, mean_and_error

_FEWEST_FRAMES = 20
_ERRORS = 5


class Drift(NamedTuple):
    drifts: bool
    early: float  # the mean of the first quarter
    late: float  # that of the last half
    steady_from: int | None  # how many values to leave out, NaN not counted; None if it never becomes steady


def drift_of(sums: BlockSums) -> Drift:
    """Compares the first quarter of a series with its last half. Past 256 values, whole blocks stand in for them."""
    values, offset, length = sums.block_means()
    count = len(values)
    if count < _FEWEST_FRAMES:
        return Drift(False, math.nan, math.nan, 0)
    early, late = values[: count // 4], values[count // 2 :]
    means = float(offset + early.mean()), float(offset + late.mean())
    allowed_error = abs(early.mean() - late.mean()) / (_ERRORS * math.sqrt(1 + len(late) / len(early)))
    if allowed_error <= 0.1 * values.std() / math.sqrt(len(late)) or allowed_error <= mean_and_error(late).error:
        return Drift(False, *means, 0)
    # The squared naive error of each rest (White 1997). A very short one could have the least by chance.
    backward, kept = values[::-1] - values[-1], np.arange(1, count + 1)
    squares = (np.cumsum(backward**2) - np.cumsum(backward) ** 2 / kept) / kept**2
    start = int(squares[max(4, count // 10) :][::-1].argmin())
    return Drift(True, *means, start * length if 0 < start < count / 2 else None)
