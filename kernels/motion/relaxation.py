"""The relaxation time: when the self-intermediate scattering function first falls to 1/e."""

import functools
import math

import numpy as np

from ..engine.arrays import Array
from ..engine.store import Store
from .frame import Followed
from .paths import Paths, in_both

_PARTICLES = 1000  # about so many are sampled
_FEW_STARTS, _MANY_STARTS = 16, 256  # starting frames: to find the place, and to measure there
LEVEL = math.exp(-1)


class Relaxation:
    """Keeps the paths of a sample of the particles on disk, and works out the time from them."""

    def __init__(self) -> None:
        self.paths = Paths()
        self._samples: Store[tuple[Array, Array]] = Store()  # by frame: identifiers and displacements
        self._share, self._wavenumber, self._dimensions = 1.0, math.nan, 3

    def add(self, followed: Followed) -> Array:
        """Returns how far each particle has moved since it first appeared."""
        identifiers, motion = followed.identifiers, followed.motion
        if not len(self._samples):
            self._share = _PARTICLES / max(len(identifiers), 1)
            self._wavenumber, self._dimensions = 2 * math.pi / (motion.spacing or math.nan), motion.dimensions
        # By a hash of the identifier, so that every frame samples the same particles.
        is_sampled = (
            identifiers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)
        ) < self._share * 2**24
        moved = self.paths.add(followed)
        self._samples.append((identifiers[is_sampled], moved[is_sampled]))
        return moved

    def time(self) -> float:
        """In frames; NaN if the function stays above 1/e."""
        longest, scattering = len(self._samples) - 1, functools.cache(self._scattering)
        low, high = 0, 1
        while not scattering(high, _FEW_STARTS) <= LEVEL and high < longest:
            low, high = high, min(max(high + 1, round(1.2 * high)), longest)
        # The few starting frames give the place only roughly.
        while low > 0 and scattering(low, _MANY_STARTS) <= LEVEL:
            low, high = int(low / 1.2), low
        while not scattering(high, _MANY_STARTS) <= LEVEL:
            if high == longest:
                return math.nan
            low, high = high, min(max(high + 1, round(1.2 * high)), longest)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if scattering(middle, _MANY_STARTS) <= LEVEL else (middle, high)
        above, below = scattering(low, _MANY_STARTS) if low else 1.0, scattering(high, _MANY_STARTS)
        return low + (above - LEVEL) / (above - below)

    def _scattering(self, lag: int, most_starts: int) -> float:
        total, count, starts = 0.0, 0, len(self._samples) - lag
        for start in np.linspace(0, starts - 1, min(starts, most_starts)).round().astype(int).tolist():
            (early, from_here), (late, to_there) = self._samples[start], self._samples[start + lag]
            before, after = in_both(early, late)
            ways = to_there[after] - from_here[before]
            phases = self._wavenumber * np.sqrt(np.einsum("ij,ij->i", ways, ways))
            total += float(scattering_of(phases, self._dimensions).sum())
            count += len(phases)
        return total / count if count else math.nan


def scattering_of(phases: Array, dimensions: int) -> Array:
    """The mean of cos(k . r) over the directions of k, for each product of the lengths."""
    return np.sinc(phases / np.pi) if dimensions == 3 else _bessel_j0(phases)


@functools.cache
def _bessel_table() -> tuple[Array, Array]:
    """J0(x) is the mean of cos(x sin t). Beyond the table it swings by under 0.06 around 0."""
    grid, angles = np.arange(0, 200, 0.02), (np.arange(64) + 0.5) * np.pi / 128
    return grid, np.cos(np.outer(grid, np.sin(angles))).mean(axis=1)


def _bessel_j0(values: Array) -> Array:
    return np.interp(values, *_bessel_table(), right=0.0)
