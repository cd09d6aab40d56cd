"""The mean length of the bonds within each kind of cluster (Malins et al. 2013, Fig. 11c)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array, mean_or_nan
from ..engine.jit import kernel
from ..engine.runner import call
from ..engine.tasks import Task
from ..neighbors.bonds import BondList
from ..space.keys import displacement
from ..space.space import Space


class BondLengths(NamedTuple):
    """A bond counts once for a kind, however many of its clusters hold it. A mean of no bonds is NaN."""

    overall: float  # the mean of all bonds
    within: dict[str, float]  # by kind, the mean of the bonds between two members of one cluster

    @property
    def excess(self) -> dict[str, float]:
        """By kind, how much longer its bonds are than all bonds."""
        return {name: length - self.overall for name, length in self.within.items()}


def mean_bond_lengths(space: Space, bonds: BondList, marks: Mapping[str, Array]) -> Task[BondLengths]:
    """`marks` flags, for each kind, the places in `bonds.keys` that lie within its clusters."""
    lengths = np.empty(len(bonds.keys))
    yield from call(_measure_bonds, space.tree.points, space.tree.lattice, bonds, lengths, particles=space.count)
    return BondLengths(mean_or_nan(lengths), {name: mean_or_nan(lengths[inside]) for name, inside in marks.items()})


@kernel
def _measure_bonds(points: Array, lattice: Array, bonds: BondList, lengths: Array) -> None:
    for particle in range(len(bonds.offsets) - 1):
        for place in range(bonds.offsets[particle], bonds.offsets[particle + 1]):
            x, y, z = displacement(points, lattice, particle, bonds.keys[place])
            lengths[place] = np.sqrt(x * x + y * y + z * z)
