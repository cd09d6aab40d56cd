"""The relaxation time: when the self-intermediate scattering function first falls to 1/e."""

import functools
import math
from itertools import accumulate

import numpy as np

from ..engine.arrays import Array
from ..engine.store import Store
from .frame import Followed
from .paths import Paths, in_both

_PARTICLES = 1000  # about so many are sampled
_FEW_STARTS, _MANY_STARTS = 16, 256  # starting frames: to find the place, and to measure there
_BATCH = 8  # frames that are stored as one item, since each costs more to read than its bytes do
LEVEL = math.exp(-1)
BESSEL_STEP = 0.02


class Relaxation:
    """Keeps the paths of a sample of the particles on disk, and works out the time from them.

    The wave number is 2 pi over the first frame's median nearest-neighbor distance.
    """

    def __init__(self) -> None:
        self.paths = Paths()
        self._batches: Store[tuple[Array, Array, list[int]]] = Store()  # joined samples, and the edges between them
        self._latest: list[tuple[Array, Array]] = []  # by frame: identifiers and displacements
        self._share, self.wavenumber, self.dimensions = 1.0, math.nan, 3

    def add(self, followed: Followed) -> Array:
        """Returns how far each particle has moved since it first appeared."""
        identifiers, motion = followed.identifiers, followed.motion
        if not self._latest:
            self._share = _PARTICLES / max(len(identifiers), 1)
            self.wavenumber, self.dimensions = 2 * math.pi / (motion.spacing or math.nan), motion.dimensions
        # By a hash of the identifier, so that every frame samples the same particles.
        is_sampled = (
            identifiers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)
        ) < self._share * 2**24
        moved = self.paths.add(followed)
        if len(self._latest) == _BATCH:
            names, ways = zip(*self._latest, strict=True)
            self._batches.append((np.concatenate(names), np.concatenate(ways), [0, *accumulate(map(len, names))]))
            self._latest.clear()
        self._latest.append((identifiers[is_sampled], moved.compress(is_sampled, axis=0)))
        return moved

    def time(self, frame_at: Array) -> float:
        """In steps of an even grid that has these frames, or -1 for none. NaN if the function stays above 1/e."""
        longest, scattering = len(frame_at) - 1, functools.cache(functools.partial(self._scattering, frame_at))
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

    def _scattering(self, frame_at: Array, lag: int, most_starts: int) -> float:
        read = functools.lru_cache(3)(self._batches.__getitem__)

        def sample(frame: int) -> tuple[Array, Array]:
            batch, place = divmod(int(frame), _BATCH)
            if batch == len(self._batches):
                return self._latest[place]
            identifiers, moved, edges = read(batch)
            return identifiers[edges[place] : edges[place + 1]], moved[edges[place] : edges[place + 1]]

        total, count, starts = 0.0, 0, np.flatnonzero((frame_at[:-lag] >= 0) & (frame_at[lag:] >= 0))
        for start in starts[np.linspace(0, len(starts) - 1, min(len(starts), most_starts)).round().astype(int)]:
            (early, from_here), (late, to_there) = sample(frame_at[start]), sample(frame_at[start + lag])
            before, after = in_both(early, late)
            ways = to_there[after] - from_here[before]
            phases = self.wavenumber * np.sqrt(np.einsum("ij,ij->i", ways, ways))
            total += float(scattering_of(phases, self.dimensions).sum())
            count += len(phases)
        return total / count if count else math.nan


def first_fall(times: Array, scattering: Array, is_even: bool) -> float:
    """When the function first falls to 1/e; NaN if never. It is interpolated in t if `is_even`, and else in log t."""
    times, scattering = np.append(0, times[~np.isnan(scattering)]), np.append(1, scattering[~np.isnan(scattering)])
    if not (row := int(np.argmax(scattering <= LEVEL))):
        return math.nan
    share = (scattering[row - 1] - LEVEL) / (scattering[row - 1] - scattering[row])
    early, late = times[row - 1 : row + 1]
    return float(early + share * (late - early) if is_even or not early else early * (late / early) ** share)


def scattering_of(phases: Array, dimensions: int) -> Array:
    """The mean of cos(k . r) over the directions of k, for each product of the lengths."""
    return np.sinc(phases / np.pi) if dimensions == 3 else _bessel_j0(phases)


@functools.cache
def bessel_table() -> tuple[Array, Array]:
    """J0(x) is the mean of cos(x sin t). Beyond the table it swings by under 0.06 around 0."""
    grid, angles = np.arange(0, 200, BESSEL_STEP), (np.arange(64) + 0.5) * np.pi / 128
    return grid, np.cos(np.outer(grid, np.sin(angles))).mean(axis=1)


def _bessel_j0(values: Array) -> Array:
    return np.interp(values, *bessel_table(), right=0.0)
