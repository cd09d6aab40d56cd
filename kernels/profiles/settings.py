"""The parameters of a profile, and their checks. Imports no numba."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..engine.arguments import choose, split_list
from ..engine.arrays import Array

AXES = ("x", "y", "z")
COORDINATES = (*AXES, "radius", "distance")
MOST_BINS = 100_000


class Box(NamedTuple):
    """A cell, or the box around the particles, as it lies in space."""

    vectors: Array  # as rows
    origin: Array


@dataclass(frozen=True)
class ProfileSettings:
    along: str = "z"
    bins: int = 50
    reach: float = 0.0
    limits: Any = ()  # two numbers, or none
    first_box: Box | None = None  # of a trajectory's first frame

    def __post_init__(self) -> None:
        object.__setattr__(self, "along", choose("along", self.along, COORDINATES))
        if self.bins not in range(1, MOST_BINS + 1):
            raise ValueError(f"bins must be a whole number from 1 to {MOST_BINS}, not {self.bins}.")
        if not 0 <= self.reach < math.inf:
            raise ValueError(f"reach must be finite and not negative, not {self.reach}.")
        try:
            limits = tuple(map(float, split_list(self.limits)))
        except (ValueError, TypeError):
            limits = (math.nan,)
        if limits and not (len(limits) == 2 and -math.inf < limits[0] < limits[1] < math.inf):
            raise ValueError(f'limits must be a lower and an upper coordinate, such as "0, 40", not {self.limits!r}.')
        object.__setattr__(self, "limits", limits)
        object.__setattr__(self, "bins", int(self.bins))
