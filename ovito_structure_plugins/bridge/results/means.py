"""The mean and the error of each attribute over the frames."""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from ...kernels.averages import BlockSums, Estimate
from ...kernels.drift import Drift, drift_of
from ..names import naming_of

_FRAMES_AT_ONCE = 256  # numpy takes as long over one value as over so many


class Means:
    """Counts the frames that have particles, and for each attribute those in which it is a number.

    A count or a share of a type is 0 in the frames that lack that type, also before the type first appears.
    """

    def __init__(self) -> None:
        self._sums: dict[str, BlockSums] = defaultdict(BlockSums)
        self._waiting: dict[str, list[float]] = defaultdict(list)
        self._names: dict[str, None] = {}  # of all attributes so far
        self.texts: dict[str, str] = {}  # the attributes that are no numbers
        self._particles = self._frames = self.empty_frames = 0

    def add(self, attributes: dict[str, Any], particles: int) -> None:
        if attributes.keys() != self._names.keys():
            self._start([name for name in attributes if name not in self._names])
            attributes = with_zeros(attributes, self._names)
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

    @property
    def particles(self) -> float:
        return self._particles / max(self._frames, 1)

    def estimates(self) -> dict[str, Estimate]:
        self._sum_up()
        return {name: sums.estimate() for name, sums in self._sums.items()}

    def drifts(self) -> dict[str, Drift]:
        """The attributes that drift."""
        self._sum_up()
        return {name: drift for name, sums in self._sums.items() if (drift := drift_of(sums))}

    def _start(self, names: list[str]) -> None:
        """Gives each new part of a whole a 0 for every earlier frame in which that whole had a value."""
        if names and self._frames:
            self._sum_up()
            frames: dict[Any, int] = defaultdict(int)
            for name, sums in self._sums.items():
                frames[_whole_of(name)] = max(frames[_whole_of(name)], sums.frames)
            for name in filter(_whole_of, names):
                self._sums[name].extend(np.zeros(frames[_whole_of(name)]))
        self._names |= dict.fromkeys(names)

    def _sum_up(self) -> None:
        for name, values in self._waiting.items():
            self._sums[name].extend(np.array(values, np.float64))
        self._waiting.clear()


def with_zeros(attributes: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    """A frame's attributes, with 0 for those of the `names` that are counts or shares of a type that it lacks."""
    if not (missing := [name for name in names if name not in attributes and _whole_of(name)]):
        return attributes
    wholes = {
        _whole_of(name) for name, value in attributes.items() if isinstance(value, int | float) and value == value
    }
    return attributes | {name: 0 for name in missing if _whole_of(name) in wholes}


@functools.lru_cache(maxsize=16384)
def _whole_of(attribute: str) -> tuple[str, ...] | None:
    """What an attribute is a part of, such as all members of 11A for the share of one type among them."""
    naming = naming_of(attribute)
    for pattern in naming.parts:
        if match := re.match(pattern, attribute.removeprefix(naming.attribute_prefix)):
            return naming.attribute_prefix, pattern, *match.groups()
    return None
