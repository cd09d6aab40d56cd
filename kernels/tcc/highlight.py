"""The bonds within chosen clusters. A bond from one cluster to another is not among them."""

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import kernel
from ..neighbors.bonds import BondList
from ..neighbors.pairs import each_bond_once, pairs_of_keys
from ..space.keys import image_of, particle_of
from ..space.space import Space


@kernel
def mark_bonds(bonds: BondList, clusters: Array, marks: Array) -> None:
    """Takes a row of keys for each cluster. Threads may share `marks`, since they only set it."""
    for row in range(len(clusters)):
        for key in clusters[row]:
            for place in range(bonds.offsets[particle_of(key)], bonds.offsets[particle_of(key) + 1]):
                if marks[place]:
                    continue
                other = bonds.keys[place] + image_of(key)
                for member in clusters[row]:
                    if member == other:
                        marks[place] = True


def marked_pairs(space: Space, bonds: BondList, marks: Array) -> tuple[Array, Array]:
    return pairs_of_keys(space, bonds, marks & each_bond_once(bonds, np.empty(0, np.int64)))
