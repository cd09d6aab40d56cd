"""The mean and the error of each attribute over the frames."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ...kernels.averages import BlockSums, Estimate

_FRAMES_AT_ONCE = 256  # numpy takes as long over one value as over so many


class Means:
    """Counts the frames that have particles, and for each attribute those in which it is a number."""

    def __init__(self) -> None:
        self._sums: dict[str, BlockSums] = defaultdict(BlockSums)
        self._waiting: dict[str, list[float]] = defaultdict(list)
        self.texts: dict[str, str] = {}  # the attributes that are no numbers
        self._particles = self._frames = self.empty_frames = 0

    def add(self, attributes: dict[str, Any], particles: int) -> None:
        self._particles += particles
        self._frames += particles > 0
        self.empty_frames += particles == 0
        for name, value in attributes.items():
            if isinstance(value, str):
                self.texts[name] = value
            else:
                self._waiting[name].append(value if particles else math.nan)
        if (self._frames + self.empty_frames) % _FRAMES_AT_ONCE == 0:
            self._sum_up()

    def replace(self, name: str, values: list[float]) -> None:
        """Sets an attribute's values in all frames anew."""
        self._sums[name], self._waiting[name] = BlockSums(), values

    @property
    def particles(self) -> float:
        return self._particles / max(self._frames, 1)

    def estimates(self) -> dict[str, Estimate]:
        self._sum_up()
        return {name: sums.estimate() for name, sums in self._sums.items()}

    def _sum_up(self) -> None:
        for name, values in self._waiting.items():
            self._sums[name].extend(np.array(values, np.float64))
        self._waiting.clear()
