"""Runs the chosen neighbor finder and applies cutoffs and symmetry to its bonds."""

from dataclasses import dataclass

import numpy as np

from ..engine.arrays import Array
from ..engine.tasks import Task, portion
from ..space.search import CrowdedError, require_distinct
from ..space.space import Space
from .bonds import BondList, Finder, LengthLimits, collect_bonds, require_at_most
from .cutoff import MAX_CANDIDATES, cutoff_finder, first_minimum
from .doubts import exact_ties, missing_bonds, split_shell
from .modified_voronoi import modified_voronoi_finder, twice_median_distance
from .pairs import given_bonds_finder
from .robust_voronoi import robust_voronoi_finder
from .sann import SannFinder
from .settings import NeighborInputs, NeighborSettings, pair_cutoff_table, per_particle
from .symmetry import add_reverse, find_one_sided, remove
from .voronoi import voronoi_finder


@dataclass
class Network:
    """Bonds by sorted particle, and what the finder learned on the way."""

    bonds: BondList
    cutoff: float  # 0 if none applied
    one_sided_fraction: float  # before symmetrizing
    one_sided: Array  # the places in `bonds.keys` that are still one-sided
    notes: list[str]  # on the input too
    sann: SannFinder | None = None


def find_bonds(
    space: Space, settings: NeighborSettings, inputs: NeighborInputs, most: int | None = None
) -> Task[Network]:
    """`most` is the number of bonds per particle that the caller can handle."""
    yield "Finding neighbors"
    method = settings.neighbors
    types, pair_table = pair_cutoff_table(settings.pair_cutoffs, inputs, space.count)
    try:
        cutoff = yield from portion(_choose_cutoff(space, settings, pair_table), 0.0, 0.2)
        table = np.where(np.isnan(pair_table), cutoff or np.inf, pair_table)
        if method != "cutoff":
            table = np.minimum(table, cutoff or np.inf)
        searched = float(table.max()) if method == "cutoff" and cutoff else cutoff
        finder = yield from portion(_make_finder(space, settings, inputs, searched), 0.2, 0.3)
        longest = searched if method in ("cutoff", "modified_voronoi") else np.inf
        limits = LengthLimits(types[space.order], table) if table.min() < longest else None
        bonds = yield from portion(collect_bonds(space, finder, limits, most if method == "cutoff" else None), 0.3, 0.9)
    except CrowdedError as error:
        raise ValueError(
            f"Particle {error.particle} has more than {MAX_CANDIDATES} particles within the cutoff. "
            "Set a shorter cutoff; its unit is that of the positions."
        ) from None

    one_sided = yield from portion(find_one_sided(bonds), 0.9, 0.95)
    fraction = len(one_sided) / max(len(bonds.keys), 1)
    symmetrize = settings.symmetrize
    if method == "modified_voronoi":  # by definition a bond needs only one end to see the other
        symmetrize, fraction = "add", 0.0
    if len(one_sided) and symmetrize != "none":
        bonds = yield from portion((add_reverse if symmetrize == "add" else remove)(bonds, one_sided), 0.95, 0.98)
        one_sided = one_sided[:0]
    if most is not None:
        require_at_most(space, np.diff(bonds.offsets), most)
    notes = space.notes() + missing_bonds(space, settings, cutoff, len(bonds.keys))
    notes += yield from portion(exact_ties(space, settings, cutoff), 0.98, 0.99)
    if settings.needs_types and not settings.pair_cutoffs and inputs.types is not None and cutoff:
        mixture = per_particle(inputs.types, space.count, "a type")
        notes += yield from portion(split_shell(space, cutoff, mixture), 0.99, 1.0)
    network = Network(bonds, cutoff, fraction, one_sided, notes)
    if isinstance(finder, SannFinder):
        network.sann = finder
        if incomplete := int(np.count_nonzero(~finder.complete)):
            network.notes.append(f"{incomplete} SANN shells are incomplete: the open system ran out of particles.")
    return network


def _choose_cutoff(space: Space, settings: NeighborSettings, pair_table: Array) -> Task[float]:
    if settings.cutoff or settings.neighbors not in ("cutoff", "modified_voronoi"):
        return float(settings.cutoff)
    if settings.neighbors == "cutoff" and not np.isnan(pair_table).any():
        return float(pair_table.max())
    twice_nearest = yield from portion(twice_median_distance(space), 0.0, 0.4)
    if settings.neighbors == "modified_voronoi":
        return twice_nearest
    return (yield from portion(first_minimum(space, twice_nearest / 2), 0.4, 1.0))


def _make_finder(space: Space, settings: NeighborSettings, inputs: NeighborInputs, cutoff: float) -> Task[Finder]:
    match settings.neighbors:
        case "sann":
            return SannFinder(space, settings.second_shell)
        case "modified_voronoi":
            return modified_voronoi_finder(cutoff, settings.fc)
        case "voronoi":
            return voronoi_finder(space)
        case "robust_voronoi":
            return (yield from robust_voronoi_finder(space, settings, inputs.identifiers))
        case "cutoff":
            return cutoff_finder(cutoff)
    yield from require_distinct(space)
    return given_bonds_finder(space, inputs)
