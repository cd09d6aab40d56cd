"""The relaxation time: when the self-intermediate scattering function first falls to 1/e."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..space.cell import dual_basis
from .frame import Motion
from .spool import Spool

_PARTICLES = 1000  # about so many are sampled
_FEW_STARTS, _MANY_STARTS = 16, 256  # starting frames: to find the place, and to measure there
_LEVEL = math.exp(-1)


class _Paths(NamedTuple):
    identifiers: Array
    since: Array  # the frame from which each has been there without a break
    moved: Array  # its way since then


class Relaxation:
    def __init__(self) -> None:
        self._paths: Spool[_Paths] = Spool()
        self._last: tuple[Array, Array, _Paths] | None = None
        self._share, self._wavenumber, self._dimensions = 1.0, math.nan, 3
        self.followed = 0  # the most particles that two successive frames had in common

    def add(self, identifiers: Array, motion: Motion) -> None:
        if self._last is None:
            self._share = _PARTICLES / max(len(identifiers), 1)
            self._wavenumber, self._dimensions = 2 * math.pi / (motion.spacing or math.nan), motion.dimensions
        # By a hash of the identifier, so that every frame samples the same particles.
        is_sampled = (
            identifiers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)
        ) < self._share * 2**24
        sampled = identifiers[is_sampled]
        paths = _Paths(sampled, np.full(len(sampled), len(self._paths), np.int32), np.zeros((len(sampled), 3)))
        if self._last is not None:
            last_identifiers, last_positions, last_paths = self._last
            before, now = _in_both(last_identifiers, identifiers)
            steps = motion.positions[now] - last_positions[before]
            steps -= np.rint(steps @ dual_basis(motion.lattice).T) @ motion.lattice
            steps -= steps.sum(axis=0) / max(len(steps), 1)
            self.followed = max(self.followed, len(steps))
            old, new = _in_both(last_paths.identifiers, sampled)
            paths.since[new], paths.moved[new] = last_paths.since[old], last_paths.moved[old] + steps[is_sampled[now]]
        self._paths.append(paths)
        self._last = identifiers, motion.positions, paths

    def time(self) -> float:
        """In frames; NaN if the function stays above 1/e."""
        longest, scattering = len(self._paths) - 1, functools.cache(self._scattering)
        low, high = 0, 1
        while not scattering(high, _FEW_STARTS) <= _LEVEL and high < longest:
            low, high = high, min(max(high + 1, round(1.2 * high)), longest)
        # The few starting frames give the place only roughly.
        while low > 0 and scattering(low, _MANY_STARTS) <= _LEVEL:
            low, high = int(low / 1.2), low
        while not scattering(high, _MANY_STARTS) <= _LEVEL:
            if high == longest:
                return math.nan
            low, high = high, min(max(high + 1, round(1.2 * high)), longest)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if scattering(middle, _MANY_STARTS) <= _LEVEL else (middle, high)
        above, below = scattering(low, _MANY_STARTS) if low else 1.0, scattering(high, _MANY_STARTS)
        return low + (above - _LEVEL) / (above - below)

    def _scattering(self, lag: int, most_starts: int) -> float:
        total, count, starts = 0.0, 0, len(self._paths) - lag
        for start in np.linspace(0, starts - 1, min(starts, most_starts)).round().astype(int).tolist():
            early, late = self._paths[start], self._paths[start + lag]
            before, after = _in_both(early.identifiers, late.identifiers)
            ways = (late.moved[after] - early.moved[before])[late.since[after] <= start]
            phases = self._wavenumber * np.sqrt(np.einsum("ij,ij->i", ways, ways))
            total += float((np.sinc(phases / np.pi) if self._dimensions == 3 else _bessel_j0(phases)).sum())
            count += len(phases)
        return total / count if count else math.nan


def _in_both(one: Array, other: Array) -> tuple[Array | slice, Array | slice]:
    if np.array_equal(one, other):
        return slice(None), slice(None)
    return np.intersect1d(one, other, assume_unique=True, return_indices=True)[1:]


@functools.cache
def _bessel_table() -> tuple[Array, Array]:
    """J0(x) is the mean of cos(x sin t). Beyond the table it swings by under 0.06 around 0."""
    grid, angles = np.arange(0, 200, 0.02), (np.arange(64) + 0.5) * np.pi / 128
    return grid, np.cos(np.outer(grid, np.sin(angles))).mean(axis=1)


def _bessel_j0(values: Array) -> Array:
    return np.interp(values, *_bessel_table(), right=0.0)
