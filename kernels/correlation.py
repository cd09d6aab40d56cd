"""The bond-order correlator d_l(i, j) (van Meel et al. 2012, section III C)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .bond_order import VANISHING, bond_order
from .engine.arguments import list_text
from .engine.arrays import Array, mean_or_nan
from .engine.jit import inline, kernel
from .engine.notes import Note
from .engine.runner import map_blocks
from .engine.simd import LANES, lanes_below, load, root, splat, total, where
from .engine.tabular import Columns, Tabular
from .engine.tasks import Task, finish, portion
from .libraries.door import takes_objects
from .neighbors.bonds import BondList
from .neighbors.domains import Domains, find_domains
from .neighbors.find import Network, find_bonds
from .neighbors.pairs import each_bond_once, pairs_of_keys
from .neighbors.settings import NeighborInputs, NeighborSettings, PairCutoffs
from .space.keys import displacement, particle_of
from .space.space import Space, build_space

MAX_DEGREE = 12
USUAL_NUCLEUS_BONDS = {2: 4, 3: 7}  # by dimensions: over half of a close-packed shell


@dataclass
class Correlations(Tabular):
    """Per-particle arrays are in the order of the input."""

    solid_bonds: Array
    mean_correlation: Array  # 0 for a particle with no neighbors
    bond_values: Array  # d_l of each bond in `pairs`
    nuclei: Domains
    cutoff: float
    pair_cutoffs: dict[str, float]  # those found by "auto"
    notes: list[Note]
    _directions: Array = field(repr=False)
    _space: Space = field(repr=False)
    _network: Network = field(repr=False)
    bond_order: Array | None = None  # q_l, or the size of psi_l for flat data. This and the rest need `output_order`.
    mean_bond_order: Array | None = None  # the same, averaged with the neighbors before the size is taken
    bond_angle: Array | None = None  # for flat data: the phase of psi_l over l, in radians
    global_order: float | None = None  # the same as `bond_order`, averaged over all particles before the size is taken

    def __repr__(self) -> str:
        return f"<Correlations of {len(self.solid_bonds)} particles: mean {mean_or_nan(self.bond_values):.4g}>"

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        columns = {"solid_bonds": self.solid_bonds, "mean_correlation": self.mean_correlation}
        order = {"bond_order": self.bond_order, "mean_bond_order": self.mean_bond_order, "bond_angle": self.bond_angle}
        return {"particles": lambda: {**columns, "nucleus": self.nuclei.labels, **order}}

    @cached_property
    def pairs(self) -> Array:
        """(M, 2) particle indices, each bond once."""
        bonds = self._network.bonds
        return pairs_of_keys(self._space, bonds, each_bond_once(bonds, self._network.one_sided))[0]

    def between(self, pairs: Any) -> Array:
        """d_l for any pairs of particles, neighbors or not."""
        ranks = self._space.rank[np.asarray(pairs, dtype=np.int64).reshape(-1, 2)]
        values = np.empty(len(ranks))
        for start in range(0, len(ranks), 65536):
            one, other = self._directions[ranks[start : start + 65536].T]
            values[start : start + 65536] = np.einsum("ij,ij->i", one, other)
        return values.clip(-1, 1)


@takes_objects
def correlate_bonds(
    positions: Any,
    cell: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    *,
    degree: int = 6,
    threshold: float = 0.7,
    nucleus_bonds: int = 0,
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
    use_radii: bool | None = None,
    radii: ArrayLike | None = None,
    types: ArrayLike | None = None,
    type_names: Mapping[Any, str] | None = None,
    identifiers: ArrayLike | None = None,
    bonds: ArrayLike | None = None,
    bond_images: ArrayLike | None = None,
    dimensions: int | str | None = None,
    output_order: bool = False,
) -> Correlations:
    """Measure how alike the surroundings of each two neighbors are, and find crystal nuclei (van Meel et al. 2012).

    A bond's correlation is d_l(i, j) = Re(q_l(i) . q_l(j)*) / (|q_l(i)| |q_l(j)|), and 0 where a q_l vanishes.
    `solid_bonds` counts each particle's bonds above `threshold`. Connected particles with at least
    `nucleus_bonds` of them form a nucleus; 0 means 7, or 4 for flat data.
    `output_order` also gives each particle's Steinhardt parameter q_l, or its hexatic order psi_l for flat data.
    See `find_neighbors` for the other arguments.
    """
    settings = NeighborSettings(
        neighbors, fc, cutoff, list_text(pair_cutoffs), symmetrize, second_shell, samples, perturbation, seed, tolerance
    ).with_radii(use_radii, radii)
    inputs = NeighborInputs(types, type_names, identifiers, bonds, bond_images, radii)
    space = finish(build_space(positions, cell, pbc, dimensions))
    return finish(correlate(space, settings, inputs, degree, threshold, nucleus_bonds, output_order))


def correlate(
    space: Space,
    settings: NeighborSettings,
    inputs: NeighborInputs,
    degree: int,
    threshold: float,
    nucleus_bonds: int,
    output_order: bool = False,
) -> Task[Correlations]:
    if degree not in range(1, MAX_DEGREE + 1):
        raise ValueError(f"degree must be a whole number from 1 to {MAX_DEGREE}, not {degree}.")
    if not -1 <= threshold <= 1:
        raise ValueError(f"threshold must lie between -1 and 1, not {threshold}.")
    if not (nucleus_bonds >= 0 and nucleus_bonds % 1 == 0):
        raise ValueError(f"nucleus_bonds must be a whole number above 0, or 0 for automatic, not {nucleus_bonds}.")
    nucleus_bonds = nucleus_bonds or USUAL_NUCLEUS_BONDS[space.dimensions]
    network = yield from portion(find_bonds(space, settings, inputs), 0.0, 0.6)
    yield "Correlating bond order"
    bonds, tree, recurrence = network.bonds, space.tree, _recurrence(int(degree))
    directions = np.zeros((space.count, 2 * int(degree) + 1))
    solid, mean = np.empty(space.count, np.int32), np.empty(space.count)
    sizes = np.empty(space.count if output_order else 0)

    def expand(start: int, stop: int, vectors: Array) -> None:
        _unit_harmonics(tree.points, tree.lattice, bonds, start, stop, recurrence, vectors, directions, sizes)

    def compare(start: int, stop: int, scratch: None) -> Array:
        values = np.empty(bonds.offsets[stop] - bonds.offsets[start])
        _correlate(bonds, start, stop, directions, float(threshold), values, solid, mean)
        return values[each_bond_once(bonds, network.one_sided, start, stop)]

    yield from portion(map_blocks(space.count, expand, lambda: np.ones((3, LANES)), kernels=_unit_harmonics), 0.6, 0.8)
    values = np.concatenate(
        [np.empty(0), *(yield from portion(map_blocks(space.count, compare, kernels=_correlate), 0.8, 0.95))]
    )
    nuclei = yield from portion(find_domains(space, bonds, solid >= nucleus_bonds), 0.95, 0.98)
    order = (yield from portion(bond_order(space, bonds, directions, sizes), 0.98, 1.0)) if output_order else ()
    return Correlations(
        space.unsort(solid),
        space.unsort(mean),
        values,
        nuclei,
        network.cutoff,
        network.pair_cutoffs,
        network.notes,
        directions,
        space,
        network,
        *order,
    )


def _recurrence(degree: int) -> Array:
    """For normalized Legendre functions without sin^m: P_m, then a and b of P_n = a z P_(n-1) - b P_(n-2)."""
    table = np.zeros((degree + 1, degree + 1, 2))
    for m in range(degree + 1):
        # Orders m and -m count once each, as cosine and sine.
        table[m, m, 0] = math.sqrt((2 if m else 1) * math.prod((2 * k + 1) / (2 * k) for k in range(1, m + 1)))
        for n in range(m + 1, degree + 1):
            a = math.sqrt((4 * n * n - 1) / (n * n - m * m))
            table[m, n] = a, a * math.sqrt(abs(((n - 1) ** 2 - m * m) / (4 * (n - 1) ** 2 - 1)))
    return table


@kernel
def _unit_harmonics(
    points: Array,
    lattice: Array,
    bonds: BondList,
    start: int,
    stop: int,
    recurrence: Array,
    vectors: Array,
    out: Array,
    sizes: Array,
) -> None:
    """Each particle's q_l in real spherical harmonics, scaled to length 1. `sizes` gets its size, unless empty."""
    degree = len(recurrence) - 1
    for i in range(start, stop):
        q, end = out[i], bonds.offsets[i + 1]
        for place in range(bonds.offsets[i], end, LANES):
            for lane in range(min(LANES, end - place)):
                to = displacement(points, lattice, i, bonds.keys[place + lane])
                vectors[0, lane], vectors[1, lane], vectors[2, lane] = to
            x, y, z = load(vectors[0], 0), load(vectors[1], 0), load(vectors[2], 0)
            inverse = 1.0 / root(x * x + y * y + z * z)
            x, y, z = x * inverse, y * inverse, z * inverse
            cosine, sine = where(lanes_below(end - place), splat(1.0), 0.0), splat(0.0)
            for m in range(degree + 1):
                legendre, previous = splat(recurrence[m, m, 0]), splat(0.0)
                for n in range(m + 1, degree + 1):
                    legendre, previous = z * legendre * recurrence[m, n, 0] - previous * recurrence[m, n, 1], legendre
                q[degree + m] += total(legendre * cosine)
                q[degree - m] += total(legendre * sine)
                cosine, sine = cosine * x - sine * y, cosine * y + sine * x
        length = np.sqrt(_dot(q, q))
        vanishes = length <= VANISHING * (end - bonds.offsets[i]) * np.sqrt(len(q))
        for m in range(len(q)):
            q[m] = 0.0 if vanishes else q[m] / length
        if len(sizes):
            sizes[i] = 0.0 if vanishes else length / ((end - bonds.offsets[i]) * np.sqrt(len(q)))


@inline
def _dot(one: Array, other: Array) -> float:
    product = 0.0
    for m in range(len(one)):
        product += one[m] * other[m]
    return product


@kernel
def _correlate(
    bonds: BondList,
    start: int,
    stop: int,
    directions: Array,
    threshold: float,
    values: Array,
    solid: Array,
    mean: Array,
) -> None:
    for i in range(start, stop):
        count, summed = 0, 0.0
        for place in range(bonds.offsets[i], bonds.offsets[i + 1]):
            value = min(max(_dot(directions[i], directions[particle_of(bonds.keys[place])]), -1.0), 1.0)
            values[place - bonds.offsets[start]] = value
            count, summed = count + (value > threshold), summed + value
        solid[i], mean[i] = count, summed / max(bonds.offsets[i + 1] - bonds.offsets[i], 1)
