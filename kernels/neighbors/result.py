"""Neighbors from plain arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..engine.arguments import list_text
from ..engine.arrays import Array, mean_or_nan
from ..engine.notes import Note
from ..engine.tabular import Columns, Tabular
from ..engine.tasks import Task, finish, portion
from ..libraries.door import takes_objects
from ..space.space import Space, build_space
from .find import Network, find_bonds
from .pair_counts import count_pairs, rdf_notes
from .pairs import each_bond_once, pairs_of_keys
from .partial import PartialCoordination, count_by_types
from .rdf import Rdf, RdfBins, pool_rdf
from .sann import local_volumes
from .settings import NeighborInputs, NeighborSettings, PairCutoffs


@dataclass
class Neighbors(Tabular):
    """Per-particle arrays are in the order of the input."""

    coordination: Array
    cutoff: float  # the value used; 0 if there was none
    pair_cutoffs: dict[str, float]  # those found by "auto", by names such as "A-B"
    one_sided_fraction: float  # of all neighbors found, before symmetrizing
    shell_radius: Array | None  # SANN and ASANN
    local_volume: Array | None  # SANN, in a cell with a volume
    incomplete_shells: int | None  # SANN and ASANN
    voronoi_volume: Array | None  # of the radical cells: NaN for an open cell, 0 for none
    notes: list[Note]
    _space: Space = field(repr=False)
    _network: Network = field(repr=False)
    partial_coordination: PartialCoordination | None = None  # this and the next: if asked for
    rdf: Rdf | None = None
    _pair_counts: Array | None = field(default=None, repr=False)  # behind `rdf`, to be pooled with other frames'

    def __repr__(self) -> str:
        return (
            f"<Neighbors of {len(self.coordination)} particles: mean coordination {mean_or_nan(self.coordination):.4g}>"
        )

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        names = ("coordination", "shell_radius", "local_volume", "voronoi_volume")
        columns = {name: getattr(self, name) for name in names}
        if partial := self.partial_coordination:
            columns |= {f"coordination_{name}": counts for name, counts in partial.per_particle.items()}
        return {"particles": lambda: columns} | (self.rdf._tables() if self.rdf else {})

    @property
    def spacing(self) -> float:
        """A rough distance between particles."""
        return self._space.spacing

    @cached_property
    def _bonds(self) -> tuple[Array, Array]:
        bonds = self._network.bonds
        return pairs_of_keys(self._space, bonds, each_bond_once(bonds, self._network.one_sided))

    @property
    def pairs(self) -> Array:
        """(M, 2) particle indices, each bond once. A one-sided bond starts at the particle that has it."""
        return self._bonds[0]

    @property
    def images(self) -> Array:
        """(M, 3) integers: the bond (i, j) is `positions[j] - positions[i] + images @ cell`."""
        return self._bonds[1]


@takes_objects
def find_neighbors(
    positions: Any,
    cell: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    *,
    neighbors: str = "sann",
    fc: float = 0.82,
    cutoff: float = 0.0,
    pair_cutoffs: PairCutoffs = "",
    symmetrize: str = "remove",
    second_shell: bool = False,
    samples: int = 8,
    perturbation: float = 0.04,
    seed: int = 0,
    tolerance: float = 0.36,
    partial_coordination: bool = False,
    rdf_reach: float = 0.0,
    rdf_bins: int = 100,
    use_radii: bool | None = None,
    radii: ArrayLike | None = None,
    types: ArrayLike | None = None,
    type_names: Mapping[Any, str] | None = None,
    identifiers: ArrayLike | None = None,
    bonds: ArrayLike | None = None,
    bond_images: ArrayLike | None = None,
    dimensions: int | str | None = None,
) -> Neighbors:
    """Find each particle's neighbors; by default with SANN (van Meel et al. 2012).

    `positions` is (N, 3) or (N, 2). `cell` holds the cell vectors as rows, or their lengths; without
    one, boundaries are open. `pbc` is one flag, one per vector, or letters such as "xy"; periodic by default.
    `positions` may also be an ASE `Atoms`, an MDAnalysis `Universe` or `AtomGroup`, a GSD or HOOMD frame, or an
    OVITO `DataCollection`. That fills in the arguments that you leave out; its radii need `use_radii=True`.

    The options are the parameters of `NeighborFinderModifier`, and the data that some of them need:
    `types` for `pair_cutoffs` and `partial_coordination`, `identifiers` for the noise, `bonds` and `bond_images`
    for `neighbors="bonds"`, and `radii` for `use_radii`, which by default is on if they are given.
    """
    settings = NeighborSettings(
        neighbors, fc, cutoff, list_text(pair_cutoffs), symmetrize, second_shell, samples, perturbation, seed, tolerance
    ).with_radii(use_radii, radii)
    inputs = NeighborInputs(types, type_names, identifiers, bonds, bond_images, radii)
    bins, space = RdfBins(rdf_reach, rdf_bins).checked(), finish(build_space(positions, cell, pbc, dimensions))
    return finish(describe_neighbors(space, settings, inputs, partial_coordination, bins))


def describe_neighbors(
    space: Space, settings: NeighborSettings, inputs: NeighborInputs, by_types: bool, bins: RdfBins
) -> Task[Neighbors]:
    """The neighbors, with their numbers by type and their g(r) if those are asked for."""
    result = yield from portion(neighbors_in(space, settings, inputs), 0.0, 0.5 if bins.reach else 1.0)
    if by_types:
        result.partial_coordination = count_by_types(space, result._network.bonds, inputs)
    if bins.reach:
        counts = yield from portion(count_pairs(space, result._network.bonds, bins), 0.5, 1.0)
        result.rdf, result._pair_counts = pool_rdf(bins, [counts]), counts
        result.notes += rdf_notes(space)
    return result


def neighbors_in(space: Space, settings: NeighborSettings, inputs: NeighborInputs) -> Task[Neighbors]:
    needs_cells = settings.neighbors == "robust_voronoi" and settings.use_radii
    network = yield from portion(find_bonds(space, settings, inputs), 0.0, 0.5 if needs_cells else 1.0)
    if needs_cells:
        cells = replace(settings, neighbors="voronoi", cutoff=0.0, pair_cutoffs="", symmetrize="none")
        true = yield from portion(find_bonds(space, cells, inputs), 0.5, 1.0)
        network.volumes, network.notes = true.volumes, list(dict.fromkeys(network.notes + true.notes))
    coordination = space.unsort(np.diff(network.bonds.offsets).astype(np.int32))
    radius = volume = incomplete = None
    if (sann := network.shells) is not None:
        radius, incomplete = space.unsort(sann.radius), int(np.count_nonzero(~sann.complete))
        if space.volume > 0 and settings.neighbors == "sann" and not settings.second_shell:
            volume = space.unsort(local_volumes(sann.radius, sann.complete, space.dimensions, space.volume))
        network.shells = None
    return Neighbors(
        coordination,
        network.cutoff,
        network.pair_cutoffs,
        network.one_sided_fraction,
        radius,
        volume,
        incomplete,
        None if network.volumes is None else space.unsort(network.volumes),
        network.notes,
        space,
        network,
    )
