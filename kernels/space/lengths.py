"""How lengths are compared and averaged."""

import numpy as np

from ..engine.arrays import Array

# Lengths that agree to this relative precision are equal, so that rounding never decides a tie.
TIE = 1e-9

_STRAY = 10  # times the median distance


def mean_without_strays(distances: Array) -> float:
    """The mean of neighbor distances, which one far particle must not carry off. NaN is left out; 0 if none remain."""
    distances = distances[~np.isnan(distances)]
    return float(distances[distances <= _STRAY * np.median(distances)].mean()) if len(distances) else 0.0
