"""Each particle's bond order: q_l (Steinhardt et al. 1983), or psi_l for flat data."""

import math
from typing import NamedTuple

import numpy as np

from .engine.arrays import Array
from .engine.jit import kernel
from .engine.runner import map_blocks
from .engine.tasks import Task
from .neighbors.bonds import BondList
from .space.keys import particle_of
from .space.space import Space

# An order below this vanishes by symmetry, and its direction is only rounding.
VANISHING = 1e-5


class BondOrder(NamedTuple):
    of_particle: Array
    with_neighbors: Array  # Lechner and Dellago 2008
    angle: Array | None
    of_all: float


def bond_order(space: Space, bonds: BondList, directions: Array, sizes: Array) -> Task[BondOrder]:
    """From each sorted particle's q_l in real spherical harmonics, given as a unit vector and a size."""
    degree, angles = directions.shape[1] // 2, None
    if space.dimensions == 2:
        # In the plane, the harmonics of order l are cos(l θ) and sin(l θ), times this factor.
        factor = math.sqrt(2 * math.comb(2 * degree, degree) / 4**degree)
        moments = np.column_stack([directions[:, -1], directions[:, 0]]) * (sizes / factor)[:, None]
        sizes = np.hypot(*moments.T)
        angles = space.unsort(np.where(sizes > VANISHING, np.arctan2(moments[:, 1], moments[:, 0]) / degree, 0.0))
    else:
        moments = directions * sizes[:, None]
    averaged = np.empty(space.count)
    yield from map_blocks(
        space.count, lambda start, stop, _: _average(bonds, start, stop, moments, averaged), kernels=_average
    )
    of_all = float(np.linalg.norm(moments.mean(axis=0))) if space.count else math.nan
    return BondOrder(space.unsort(sizes.clip(max=1)), space.unsort(averaged.clip(max=1)), angles, min(of_all, 1.0))


@kernel
def _average(bonds: BondList, start: int, stop: int, moments: Array, out: Array) -> None:
    """The size of the mean of each particle's moments and its neighbors'."""
    for i in range(start, stop):
        squares = 0.0
        for m in range(moments.shape[1]):
            summed = moments[i, m]
            for place in range(bonds.offsets[i], bonds.offsets[i + 1]):
                summed += moments[particle_of(bonds.keys[place]), m]
            squares += summed * summed
        out[i] = np.sqrt(squares) / (1 + bonds.offsets[i + 1] - bonds.offsets[i])
