"""Neighbors from plain arrays."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..engine.arrays import Array
from ..engine.tasks import Task, finish
from ..space.space import Space, build_space
from .find import Network, find_bonds
from .pairs import each_bond_once, pairs_of_keys
from .sann import local_volumes
from .settings import NeighborInputs, NeighborSettings


@dataclass
class Neighbors:
    """Per-particle arrays are in the order of the input."""

    coordination: Array
    cutoff: float  # the value used; 0 if there was none
    one_sided_fraction: float  # of all neighbors found, before symmetrizing
    shell_radius: Array | None  # this and the next two: SANN only
    local_volume: Array | None  # needs a cell with a volume
    incomplete_shells: int | None
    notes: list[str]
    _space: Space = field(repr=False)
    _network: Network = field(repr=False)

    @property
    def spacing(self) -> float:
        """A rough distance between particles."""
        return self._space.spacing

    @cached_property
    def _bonds(self) -> tuple[Array, Array]:
        return pairs_of_keys(self._space, *each_bond_once(self._network.bonds, self._network.one_sided)[:2])

    @property
    def pairs(self) -> Array:
        """(M, 2) particle indices, each bond once. A one-sided bond starts at the particle that has it."""
        return self._bonds[0]

    @property
    def images(self) -> Array:
        """(M, 3) integers: the bond (i, j) is `positions[j] - positions[i] + images @ cell`."""
        return self._bonds[1]


def find_neighbors(
    positions: Any, cell: Any = None, pbc: Any = None, *, dimensions: int | None = None, **options: Any
) -> Neighbors:
    """Find each particle's neighbors; by default with SANN (van Meel et al. 2012).

    `positions` is (N, 3) or (N, 2). `cell` holds the cell vectors as rows, or their lengths; without
    one, boundaries are open. `pbc` is one flag or one per vector, and periodic by default.

    The options are the parameters of `NeighborFinderModifier`, and the data that some of them need:
    `types` for `pair_cutoffs`, `identifiers` for the noise, `bonds` and `bond_images` for `neighbors="bonds"`.
    """
    settings, inputs = NeighborSettings.with_inputs(**options)
    return finish(neighbors_in(finish(build_space(positions, cell, pbc, dimensions)), settings, inputs))


def neighbors_in(space: Space, settings: NeighborSettings, inputs: NeighborInputs) -> Task[Neighbors]:
    network = yield from find_bonds(space, settings, inputs)
    coordination = space.unsort(np.diff(network.bonds.offsets).astype(np.int32))
    radius = volume = incomplete = None
    if (sann := network.sann) is not None:
        radius, incomplete = space.unsort(sann.radius), int(np.count_nonzero(~sann.complete))
        if space.volume > 0 and not settings.second_shell:
            volume = space.unsort(local_volumes(sann.radius, sann.complete, space.dimensions, space.volume))
        network.sann = None
    notes = space.notes + network.notes
    return Neighbors(
        coordination, network.cutoff, network.one_sided_fraction, radius, volume, incomplete, notes, space, network
    )
