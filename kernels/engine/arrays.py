"""Type names for what kernels take, and the mean of what they give."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

Triple: TypeAlias = tuple[float, float, float]

# One element of a structured array: a kernel's scratch space behind a single pointer.
Record: TypeAlias = Any


def mean_or_nan(values: Array) -> float:
    """The mean, or NaN if there are no values, as 0 would pass for a result."""
    return float(values.mean()) if len(values) else float("nan")


def median(values: Array) -> float:
    """The median of a short row without NaN. `np.median` spends ten times as long on its arguments."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
