"""Runs the chosen neighbor finder and applies cutoffs and symmetry to its bonds."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.tasks import Task, portion
from ..space.search import CrowdedError, require_distinct
from ..space.space import Space
from ..space.stack import Stack, in_stack
from .bonds import BondList, Finder, LengthLimits, collect_bonds, require_at_most, unstack_bonds
from .cutoff import MAX_CANDIDATES, contact_finder, cutoff_finder
from .doubts import exact_ties, missing_bonds, odd_radii, split_shell
from .limits import Cutoffs, choose_cutoffs
from .modified_voronoi import modified_voronoi_finder
from .pairs import given_bonds_finder
from .rad import rad_finder
from .radii import sorted_radii, weights_of
from .robust_voronoi import robust_voronoi_finder
from .sann import SannFinder, Shells
from .settings import NeighborInputs, NeighborSettings, per_particle
from .symmetry import add_reverse, find_one_sided, remove
from .voronoi import VoronoiFinder

_STACKED = ("sann", "asann", "rad", "modified_voronoi", "cutoff")  # the finders that need nothing but the search


@dataclass
class Network:
    """Bonds by sorted particle, and what the finder learned on the way."""

    bonds: BondList
    one_sided_fraction: float  # before symmetrizing
    one_sided: Array  # the places in `bonds.keys` that are still one-sided
    shells: Shells | None = None  # of SANN
    volumes: Array | None = None  # of the radical cells
    cutoff: float = 0.0  # 0 if none applied
    pair_cutoffs: dict[str, float] = field(default_factory=dict)  # the automatic ones
    notes: list[Note] = field(default_factory=list)  # on the input too


def find_bonds(
    space: Space, settings: NeighborSettings, inputs: NeighborInputs, most: int | None = None
) -> Task[Network]:
    """The bonds of a frame. `most` is the number per particle that the caller can handle."""
    yield "Finding neighbors"
    radii = sorted_radii(space, inputs.radii) if settings.use_radii else None
    contact = radii if _is_by_contact(settings) else None
    network = None
    try:
        cutoffs = yield from portion(choose_cutoffs(space, settings, inputs, contact), 0.0, 0.2)
        reach, limits = _reach_and_limits(settings, cutoffs)
        if settings.neighbors in _STACKED and radii is None:
            shared = settings, most, limits and limits.table.shape
            network = yield from in_stack(_search_stack, space, shared, (reach, limits))
        if network is None:
            finder = yield from portion(_make_finder(space, settings, inputs, cutoffs, reach, radii), 0.2, 0.3)
            (network,) = yield from portion(_search(space, settings, finder, limits, most), 0.3, 0.98)
    except CrowdedError as error:
        raise ValueError(
            f"Particle {error.particle} has more than {MAX_CANDIDATES} particles within the cutoff. "
            f"Set a shorter cutoff; {settings.cutoff_unit}."
        ) from None
    cutoff, bonds = cutoffs.overall, network.bonds
    notes = space.notes() + cutoffs.notes + missing_bonds(space, settings, cutoff, len(bonds.keys))
    notes += yield from portion(exact_ties(space, settings, cutoff, contact), 0.98, 0.99)
    if settings.needs_types and not settings.pair_cutoffs and inputs.types is not None and cutoff:
        mixture = per_particle(inputs.types, space.count, "a type")
        notes += yield from portion(split_shell(space, cutoff, mixture), 0.99, 1.0)
    if radii is not None:
        notes += odd_radii(space, settings, radii, network.volumes)
    if network.shells and (incomplete := space.count - int(np.count_nonzero(network.shells.complete))):
        wording = "{count} {finder} shells are incomplete: the open system ran out of particles."
        notes.append(Note("incomplete-shells", wording, count=incomplete, finder=settings.neighbors.upper()))
    network.cutoff, network.pair_cutoffs, network.notes = cutoff, cutoffs.found, notes
    return network


def _reach_and_limits(settings: NeighborSettings, cutoffs: Cutoffs) -> tuple[float, LengthLimits | None]:
    """How far the finder looks, and the limits by pair of types if those can drop a bond that it finds."""
    lengths = cutoffs.by_pair.table.ravel().tolist()
    reach = {"cutoff": max(lengths), "modified_voronoi": cutoffs.overall}.get(settings.neighbors, np.inf)
    return reach, cutoffs.by_pair if min(lengths) < reach and not _is_by_contact(settings) else None


def _is_by_contact(settings: NeighborSettings) -> bool:
    return settings.neighbors == "cutoff" and settings.use_radii


def _search(
    space: Space | Stack, settings: NeighborSettings, finder: Finder, limits: LengthLimits | None, most: int | None
) -> Task[list[Network]]:
    """Runs the finder and makes its bonds symmetric. Returns the network of each frame."""
    early_limit = most if settings.neighbors == "cutoff" else None
    bonds = yield from portion(collect_bonds(space, finder, limits, early_limit), 0.0, 0.88)
    one_sided = yield from portion(find_one_sided(bonds), 0.88, 0.95)
    firsts = bonds.offsets[[*space.starts, -1]] if isinstance(space, Stack) else bonds.offsets[[0, -1]]
    fractions, symmetrize = np.diff(np.searchsorted(one_sided, firsts)) / np.diff(firsts).clip(1), settings.symmetrize
    if settings.neighbors == "modified_voronoi" or _is_by_contact(settings):  # these need only one end to see the other
        symmetrize, fractions = "add", 0 * fractions
    if len(one_sided) and symmetrize != "none":
        bonds = yield from portion((add_reverse if symmetrize == "add" else remove)(bonds, one_sided), 0.95, 1.0)
        one_sided = one_sided[:0]
    if most is not None:
        require_at_most(space, np.diff(bonds.offsets), most)
    shells = finder.shells if isinstance(finder, SannFinder) else None
    if isinstance(space, Space):
        volumes = finder.volumes if isinstance(finder, VoronoiFinder) and settings.use_radii else None
        return [Network(bonds, fractions.item(), one_sided, shells, volumes)]
    places = np.split(one_sided, np.searchsorted(one_sided, firsts[1:-1]))
    return [
        Network(own, fraction, left - first, shells and Shells(shells.radius[part], shells.complete[part]))
        for own, fraction, left, first, part in zip(
            unstack_bonds(space, bonds), fractions.tolist(), places, firsts, space.parts, strict=False
        )
    ]


def _search_stack(
    stack: Stack, shared: tuple[NeighborSettings, int | None, Any], given: list[tuple[float, Any]]
) -> Task[list[Network]]:
    """Searches several frames at once. `given` is each frame's reach and limits."""
    (settings, most, _), (reaches, limits) = shared, zip(*given, strict=True)
    finder = _search_finder(stack, settings, stack.for_each_particle(reaches))
    stacked = limits[0] and LengthLimits(*map(np.concatenate, zip(*limits, strict=True)))
    return _search(stack, settings, finder, stacked, most)


def _search_finder(space: Space | Stack, settings: NeighborSettings, reach: float | Array) -> Finder:
    """One of the `_STACKED` finders."""
    match settings.neighbors:
        case "sann":
            return SannFinder(space, settings.second_shell)
        case "asann":
            return SannFinder(space, second_shell=False, anisotropic=True)
        case "rad":
            return rad_finder(space)
        case "modified_voronoi":
            return modified_voronoi_finder(reach, settings.fc)
    return cutoff_finder(reach)


def _make_finder(
    space: Space,
    settings: NeighborSettings,
    inputs: NeighborInputs,
    cutoffs: Cutoffs,
    reach: float,
    radii: Array | None,
) -> Task[Finder]:
    match settings.neighbors:
        case "voronoi":
            return VoronoiFinder(space, (yield from weights_of(space, radii)))
        case "robust_voronoi":
            weights = yield from portion(weights_of(space, radii), 0.0, 0.1)
            return (yield from portion(robust_voronoi_finder(space, settings, inputs.identifiers, weights), 0.1, 1.0))
        case "cutoff" if radii is not None:
            return contact_finder(radii, cutoffs.by_pair)
        case "bonds":
            yield from require_distinct(space)
            return given_bonds_finder(space, inputs)
        case "asann" if space.dimensions == 2:  # duplicates may be why it is flat
            yield from require_distinct(space)
    return _search_finder(space, settings, reach)
