"""Gaussian noise that depends on the seed and the particle alone."""

from typing import Any

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import inline, kernel
from ..engine.runner import map_blocks
from ..engine.simd import LANES
from ..engine.tasks import Task, portion
from ..space.lengths import mean_without_strays
from ..space.nearest import nearest_distances
from ..space.space import Space
from .intruders import Noise
from .settings import per_particle


def make_noise(space: Space, samples: int, perturbation: float, seed: int, identifiers: Any) -> Task[Noise]:
    """Noise of `perturbation` times the mean nearest-neighbor distance, leaving stray particles out of that mean."""
    if identifiers is not None and per_particle(identifiers, space.count, "an identifier").dtype.kind not in "iu":
        raise ValueError("Particle identifiers must be integers.")
    names = (space.order if identifiers is None else np.asarray(identifiers)[space.order]).astype(np.uint64)
    scale = perturbation * mean_without_strays((yield from portion(nearest_distances(space), 0.0, 0.6)))
    steps = np.zeros((space.count, 3, -(-samples // LANES) * LANES), np.float32)

    def work(start: int, stop: int, scratch: None) -> float:
        return _draw(names[start:stop], np.uint64(int(seed) % 2**64), samples, space.dimensions, steps[start:stop])

    longest = max((yield from portion(map_blocks(space.count, work), 0.6, 1.0)), default=0.0)
    return Noise(steps, scale, 1.001 * scale * longest)


@inline
def _mix(state: np.uint64) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood 2014)."""
    state += np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state ^ state >> np.uint64(31)


@kernel
def _draw(names: Array, seed: np.uint64, samples: int, dimensions: int, steps: Array) -> float:
    """Fill all samples but the first by Marsaglia's polar method. Returns the longest step."""
    longest2 = 0.0
    for i in range(len(names)):
        state, spare, has_spare = _mix(_mix(seed) ^ names[i]), 0.0, False
        for sample in range(1, samples):
            length2 = 0.0
            for axis in range(dimensions):
                value = spare
                if not has_spare:
                    u = v = radius2 = 0.0
                    while not 0.0 < radius2 < 1.0:
                        state = _mix(state)
                        u = np.int64(state >> np.uint64(32)) * 2.0**-31 - 1.0
                        v = np.int64(state & np.uint64(0xFFFFFFFF)) * 2.0**-31 - 1.0
                        radius2 = u * u + v * v
                    factor = np.sqrt(-2.0 * np.log(radius2) / radius2)
                    value, spare = u * factor, v * factor
                has_spare = not has_spare
                steps[i, axis, sample] = value
                length2 += value * value
            longest2 = max(longest2, length2)
    return np.sqrt(longest2)
