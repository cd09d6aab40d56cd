"""Checks the lag, the number of frames over which a move is measured."""

import math

import numpy as np

AUTOMATIC = -1


def require_lag(lag: int, frames: float = math.inf) -> int:
    """Returns the lag, if it is automatic or fits into a run of so many frames."""
    if not (isinstance(lag, int | np.integer) and (lag == AUTOMATIC or lag > 0)):
        raise ValueError(f"lag must be a whole number of frames above 0, or -1 for automatic, not {lag!r}.")
    if lag >= frames:
        raise ValueError(f"A lag of {lag} needs more frames than the {frames} of the run. Shorten it.")
    return int(lag)
