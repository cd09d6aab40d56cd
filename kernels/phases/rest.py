"""Describes the particles that are in no crystal, by their bonds and their topological clusters."""

import math

import numpy as np

from ..engine.arrays import Array
from ..engine.simd import padded
from ..engine.tasks import Task, portion
from ..neighbors.bonds import BondList
from ..neighbors.find import find_bonds
from ..neighbors.settings import NeighborInputs, NeighborSettings
from ..space.keys import MAX_PARTICLES
from ..space.space import Space
from ..tcc.catalog import SIZES
from ..tcc.finding import announce_kinds, find_clusters
from ..tcc.kinds import Shapes
from ..tcc.shell import MAX_BONDS
from .phase import Rest

_LARGE = [name for name, size in SIZES.items() if size >= 10]


def announce_clusters() -> None:
    """Let a spare core compile the detectors meanwhile."""
    announce_kinds(_LARGE)


def describe_rest(space: Space, in_rest: Array) -> Task[Rest]:
    """The bonds are the TCC's default ones, or Voronoi's in a plane. A cluster must lie wholly in the rest."""
    count, unknown = np.count_nonzero(in_rest), dict.fromkeys(_LARGE if space.dimensions == 3 else (), math.nan)
    if not count:
        return Rest(0.0 if space.count else math.nan, math.nan, unknown)
    announce_clusters()
    settings = NeighborSettings("modified_voronoi", fc=1.0 if space.dimensions == 2 else NeighborSettings.fc)
    bonds = (yield from portion(find_bonds(space, settings, NeighborInputs()), 0.0, 0.4)).bonds
    degrees = np.diff(bonds.offsets)
    rest = Rest(float(count / space.count), float(degrees[in_rest].mean()), unknown)
    if space.dimensions == 2 or degrees.max() > MAX_BONDS:
        return rest
    if count < space.count:
        kept = np.repeat(in_rest, degrees) & in_rest[bonds.keys & MAX_PARTICLES]
        places = np.flatnonzero(kept)
        keys = padded(len(places), np.int64)
        keys[:] = bonds.keys[places]
        bonds = BondList(np.searchsorted(places, bonds.offsets), keys)
    found = yield from portion(find_clusters(space, bonds, _LARGE, Shapes(), []), 0.4, 1.0)
    shares = {name: float(np.count_nonzero(found.per_particle[name]) / count) for name in _LARGE}
    return rest._replace(clusters=shares)
