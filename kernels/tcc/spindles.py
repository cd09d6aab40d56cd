"""The spindles of clusters: the members that are spindles of the basic clusters within them (Williams 2007, Fig. 6)."""

import numpy as np

from ..engine.arrays import Array
from ..engine.bits import each, first, size
from ..engine.jit import helper, kernel
from ..neighbors.bonds import BondList, has_neighbor
from ..space.keys import image_of, particle_of
from .catalog import BUILT_FROM, kinds
from .shell import neighbors_of


def mark_spindles(bonds: BondList, name: str, clusters: Array, marks: Array) -> None:
    """Takes a row of keys for each cluster. Threads may share `marks`, since they only set it.

    Every basic cluster within a cluster counts if it is of a kind that the rule names, even one that the rule does
    not need.
    """
    _mark(bonds, clusters, kinds(BUILT_FROM[name]), np.empty(clusters.shape[1], np.int64), marks)


@kernel
def _mark(bonds: BondList, clusters: Array, parts: int, near: Array, marks: Array) -> None:
    """`parts` is a mask of basic kinds. `near` is room for each member's mask of bonds within its cluster."""
    for row in range(len(clusters)):
        members, is_loaded = clusters[row], False
        for place in range(len(members)):
            if marks[particle_of(members[place])]:
                continue
            if not is_loaded:
                _load_bonds(bonds, members, near)
                is_loaded = True
            ring = near[place]
            while ring and not _makes_part(bonds, members, near, ring, parts):
                ring = (ring - 1) & near[place]  # the next subset of its neighbors
            if ring:
                marks[particle_of(members[place])] = True


@helper
def _load_bonds(bonds: BondList, members: Array, near: Array) -> None:
    """A particle that fills two roles gets its bonds in the first only."""
    distinct = 0
    for one in range(len(members)):
        near[one], is_new = 0, True
        for other in range(one):
            is_new &= members[one] != members[other]
        for other in each(distinct if is_new else 0):
            if has_neighbor(bonds, members[one], members[other]):
                near[one] |= 1 << other
                near[other] |= 1 << one
        distinct |= is_new << one


@helper
def _makes_part(bonds: BondList, members: Array, near: Array, ring: int, parts: int) -> bool:
    """Whether these members are the ring of a basic cluster among `parts`, with all its spindles in the cluster."""
    if not 3 <= size(ring) <= 5:
        return False
    inside = -1
    for a in each(ring):
        if size(near[a] & ring) != 2:
            return False
        inside &= near[a]
    if size(inside) > 2 or not parts >> (3 * (size(ring) - 3) + size(inside)) & 1:
        return False
    spindles, start = 0, members[first(ring)]
    for key in neighbors_of(bonds, start):
        is_spindle = True
        for a in each(ring):
            is_spindle &= has_neighbor(bonds, members[a], key + image_of(start))
        spindles += is_spindle
    return spindles == size(inside)
