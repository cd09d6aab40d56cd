"""Runs the chosen neighbor finder and applies cutoffs and symmetry to its bonds."""

from dataclasses import dataclass

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.tasks import Task, portion
from ..space.nearest import nearest_distances
from ..space.search import CrowdedError, require_distinct
from ..space.space import Space
from ..space.stack import Stack
from .bonds import BondList, Finder, collect_bonds, require_at_most
from .cutoff import MAX_CANDIDATES, contact_finder, cutoff_finder
from .doubts import exact_ties, missing_bonds, odd_radii, split_shell
from .limits import Cutoffs, choose_cutoffs
from .modified_voronoi import modified_voronoi_finder, twice_median
from .pairs import given_bonds_finder
from .rad import rad_finder
from .radii import sorted_radii, weights_of
from .robust_voronoi import robust_voronoi_finder
from .sann import SannFinder
from .settings import NeighborInputs, NeighborSettings, per_particle
from .symmetry import add_reverse, find_one_sided, remove
from .voronoi import VoronoiFinder


@dataclass
class Network:
    """Bonds by sorted particle, and what the finder learned on the way."""

    bonds: BondList
    cutoff: float  # 0 if none applied
    pair_cutoffs: dict[str, float]  # the automatic ones
    one_sided_fraction: float  # before symmetrizing
    one_sided: Array  # the places in `bonds.keys` that are still one-sided
    notes: list[Note]  # on the input too
    sann: SannFinder | None = None
    volumes: Array | None = None  # of the radical cells


def find_bonds(
    space: Space, settings: NeighborSettings, inputs: NeighborInputs, most: int | None = None
) -> Task[Network]:
    """`most` is the number of bonds per particle that the caller can handle."""
    yield "Finding neighbors"
    method = settings.neighbors
    radii = sorted_radii(space, inputs.radii) if settings.use_radii else None
    contact = radii if method == "cutoff" else None
    try:
        cutoffs = yield from portion(choose_cutoffs(space, settings, inputs, contact), 0.0, 0.2)
        cutoff, table = cutoffs.overall, cutoffs.by_pair.table
        finder = yield from portion(_make_finder(space, settings, inputs, cutoffs, radii), 0.2, 0.3)
        searched = {"cutoff": table.max(), "modified_voronoi": cutoff}.get(method, np.inf)
        limits = cutoffs.by_pair if table.min() < searched and contact is None else None
        bonds = yield from portion(collect_bonds(space, finder, limits, most if method == "cutoff" else None), 0.3, 0.9)
    except CrowdedError as error:
        raise ValueError(
            f"Particle {error.particle} has more than {MAX_CANDIDATES} particles within the cutoff. "
            f"Set a shorter cutoff; {settings.cutoff_unit}."
        ) from None

    one_sided = yield from portion(find_one_sided(bonds), 0.9, 0.95)
    fraction = len(one_sided) / max(len(bonds.keys), 1)
    symmetrize = settings.symmetrize
    if method == "modified_voronoi" or contact is not None:  # these need only one end to see the other
        symmetrize, fraction = "add", 0.0
    if len(one_sided) and symmetrize != "none":
        bonds = yield from portion((add_reverse if symmetrize == "add" else remove)(bonds, one_sided), 0.95, 0.98)
        one_sided = one_sided[:0]
    if most is not None:
        require_at_most(space, np.diff(bonds.offsets), most)
    notes = space.notes() + cutoffs.notes + missing_bonds(space, settings, cutoff, len(bonds.keys))
    notes += yield from portion(exact_ties(space, settings, cutoff, contact), 0.98, 0.99)
    if settings.needs_types and not settings.pair_cutoffs and inputs.types is not None and cutoff:
        mixture = per_particle(inputs.types, space.count, "a type")
        notes += yield from portion(split_shell(space, cutoff, mixture), 0.99, 1.0)
    network = Network(bonds, cutoff, cutoffs.found, fraction, one_sided, notes)
    if isinstance(finder, VoronoiFinder) and settings.use_radii:
        network.volumes = finder.volumes
    if radii is not None:
        notes += odd_radii(space, settings, radii, network.volumes)
    if isinstance(finder, SannFinder):
        network.sann = finder
        if incomplete := int(np.count_nonzero(~finder.complete)):
            wording = "{count} {finder} shells are incomplete: the open system ran out of particles."
            network.notes.append(Note("incomplete-shells", wording, count=incomplete, finder=method.upper()))
    return network


def can_stack(settings: NeighborSettings) -> bool:
    """Whether `find_stacked_bonds` serves these settings."""
    return settings.neighbors == "modified_voronoi" and not settings.pair_cutoffs


def find_stacked_bonds(
    stack: Stack, settings: NeighborSettings, most: int
) -> Task[tuple[BondList, list[float], list[list[Note]]]]:
    """The modified Voronoi bonds of several frames, and each frame's cutoff and notes, as `find_bonds` gives them."""
    cutoffs = [float(settings.cutoff)] * len(stack.frames)
    if not settings.cutoff:
        nearest = yield from nearest_distances(stack)
        cutoffs = [twice_median(nearest[part]) for part in stack.parts]
    finder = modified_voronoi_finder(stack.for_each_particle(cutoffs), settings.fc)
    bonds = yield from collect_bonds(stack, finder, None)
    if len(one_sided := (yield from find_one_sided(bonds))):
        bonds = yield from add_reverse(bonds, one_sided)
    require_at_most(stack, np.diff(bonds.offsets), most)
    notes = []
    for space, cutoff, found in zip(stack.frames, cutoffs, np.diff(bonds.offsets[[*stack.starts, -1]]), strict=True):
        doubts = space.notes() + missing_bonds(space, settings, cutoff, found)
        notes.append(doubts + (yield from exact_ties(space, settings, cutoff, None)))
    return bonds, cutoffs, notes


def _make_finder(
    space: Space, settings: NeighborSettings, inputs: NeighborInputs, cutoffs: Cutoffs, radii: Array | None
) -> Task[Finder]:
    match settings.neighbors:
        case "sann":
            return SannFinder(space, settings.second_shell)
        case "asann":
            if space.dimensions == 2:  # duplicates may be why it is flat
                yield from require_distinct(space)
            return SannFinder(space, second_shell=False, anisotropic=True)
        case "rad":
            return rad_finder(space)
        case "modified_voronoi":
            return modified_voronoi_finder(cutoffs.overall, settings.fc)
        case "voronoi":
            return VoronoiFinder(space, (yield from weights_of(space, radii)))
        case "robust_voronoi":
            weights = yield from portion(weights_of(space, radii), 0.0, 0.1)
            return (yield from portion(robust_voronoi_finder(space, settings, inputs.identifiers, weights), 0.1, 1.0))
        case "cutoff":
            return (
                cutoff_finder(cutoffs.by_pair.table.max()) if radii is None else contact_finder(radii, cutoffs.by_pair)
            )
    yield from require_distinct(space)
    return given_bonds_finder(space, inputs)
