"""From one seed particle to the phase around it: translations, lattice, sites, symmetry and name."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.species import Species
from ..space.search import Search
from ..space.space import Space
from .grains import Grain, Patch, gather_sites, grow_grain, make_patch, positions_of
from .lattices import FLAT_HEIGHT, first_independent, lattice_of
from .naming import make_phase, with_composition
from .phase import MOST_SITES, Phase
from .superstructures import with_displacements, with_types
from .symmetry import Cell, Symmetry, find_symmetry
from .translations import CLEAR_MISFIT, WORST_MISFIT, try_shifts

# Among how many neighbors translations are sought. Each further stage is for when the last has failed.
_STAGES = (160, 1300, 8000)
_COPY = 2e-3  # a misfit below which the particles are copies of each other
_FEWEST_REPEATS = 3  # independent particles on each site, without which only its symmetry can vouch for a cell
_SURE_STACK = 11.0  # in d; over so many layers past the first period, chance hardly repeats a stacking
_SMALLEST_FLAT_GRAIN = 400  # a dense flat liquid has large ordered patches


class Finding(NamedTuple):
    phase: Phase | None = None
    members: Array = np.zeros(0, np.int64)  # of the grain: sorted indices, nearest to the seed first
    lengths: Array = np.zeros(0)  # those of the first lattice and two more, by which to know the crystal again
    may_be_faults: bool = False
    spans_box: bool = False  # the cell has no name, and repeats along its longest vector only as the box does
    oversize: int = 0  # the particles in a cell that is past the limit
    copies: int = 0  # the particles in a cell that repeats, but has no symmetry or is far past the limit


class _Lattice(NamedTuple):
    vectors: Array  # in the unit of the input
    spacing: float
    is_exact: bool
    particles: float  # roughly, in its cell
    lengths: Array


def examine(space: Space, species: Species, seed: int, is_deep: bool, is_known: Callable[[Array], bool]) -> Finding:
    """`is_known` takes the `lengths` of a lattice, and spares the fit if it is not new. `is_deep` looks farther."""
    failure, lone_cell = Finding(), None
    for lattice in _lattices(space, seed, is_deep):
        if is_known(lattice.lengths):
            if lattice.is_exact and lattice.particles > 8:  # a box, which may yet hold a crystal
                continue
            break
        if lattice.particles > (1.3 if lattice.is_exact else 5) * MOST_SITES:  # a fit would take long
            failure = Finding(lengths=lattice.lengths, copies=round(lattice.particles))
            continue
        patch = make_patch(space, seed, _patch_size(space, lattice), species.codes)
        vectors = lattice.vectors / patch.spacing
        vectors[space.dimensions :] = np.sign(vectors[space.dimensions :]) * [0, 0, FLAT_HEIGHT]
        sites = gather_sites(patch, vectors, lattice.particles)
        grain = None if sites is None else grow_grain(patch, vectors, sites)
        if grain is None or not _is_extended(patch, grain):
            continue
        count, is_repeated = len(grain.sites), _repeats(patch, grain) >= _FEWEST_REPEATS
        if count > MOST_SITES:
            failure = Finding(lengths=lattice.lengths, oversize=count) if is_repeated else failure
        elif is_repeated or (lattice.is_exact and _is_credible(patch, grain, _symmetry(patch, grain))):
            return _conclude(patch, grain, species, lattice)
        elif lattice.is_exact:
            failure, lone_cell = Finding(lengths=lattice.lengths, copies=count), (patch, grain, species, lattice)
    return (lone_cell and _conclude_lone_cell(*lone_cell)) or failure


def _lattices(space: Space, seed: int, is_deep: bool) -> Iterator[_Lattice]:
    """The lattices worth a fit, the likeliest first."""
    dimensions, tried = space.dimensions, list[Array]()
    vectors, misfits, plane = np.zeros((0, 3)), np.zeros(0), np.zeros((0, 3))
    done, limit = 0, WORST_MISFIT
    for stage in _STAGES:
        if stage == _STAGES[-1] and not (is_deep or len(plane)):
            return
        (keys,), (distances,) = Search(space).nearest_to(np.array([seed]), _within_images(space, stage))
        chosen, done = np.arange(done, np.count_nonzero(np.isfinite(distances))), len(keys)
        if len(plane):  # the last translation leads to some particle right above the cell of the others
            offsets = positions_of(space, keys[chosen]) - space.tree.points[:, seed]
            chosen = chosen[np.abs(offsets @ np.linalg.pinv(plane)).max(axis=1) < 1.0]
        new_vectors, new_misfits, spacing = try_shifts(space, seed, keys, chosen, min(limit, WORST_MISFIT))
        vectors, misfits = np.vstack([vectors, new_vectors]), np.append(misfits, new_misfits)
        warm = np.sort(misfits[misfits >= _COPY])[:6]
        limit = max(1.35 * warm.mean(), warm.mean() + 0.03) if len(warm) else WORST_MISFIT
        for is_exact in (True, False):
            lattice = lattice_of(vectors[misfits < (_COPY if is_exact else limit)], dimensions)
            if lattice is not None:
                found = _measured(lattice * spacing, spacing, is_exact, distances[np.isfinite(distances)], dimensions)
                if not any(np.allclose(found.lengths, other, 0.02, 0) for other in tried):
                    tried.append(found.lengths)
                    yield found
        clear = vectors[misfits < min(limit, CLEAR_MISFIT)]
        plane = clear[first_independent(clear, dimensions)] * spacing
        plane = plane if len(plane) == dimensions - 1 and len(clear) >= 2 * len(plane) else plane[:0]
        limit = limit if len(warm) == 6 else WORST_MISFIT


def _measured(vectors: Array, spacing: float, is_exact: bool, distances: Array, dimensions: int) -> _Lattice:
    inner = distances[:150]
    radius = inner.mean() * (dimensions + 1) / dimensions  # of the ball that they fill
    density = len(inner) / (np.pi * radius**2 if dimensions == 2 else 4 / 3 * np.pi * radius**3)
    count = density * abs(np.linalg.det(vectors[:dimensions, :dimensions]))
    lengths = np.append(np.linalg.norm(vectors[:dimensions], axis=1), [inner[:12].mean(), inner.mean()])
    return _Lattice(vectors, spacing, is_exact, count, lengths)


def _within_images(space: Space, count: int) -> int:
    """The search spans only so many periodic images, which limits how many neighbors a thin wire has."""
    return max(64, min(count, space.count * 100 ** len(space.periods)))


def _patch_size(space: Space, lattice: _Lattice) -> int:
    """Enough particles to fix each site well, and to span the longest vector more than twice."""
    lengths = lattice.lengths[: space.dimensions]
    if space.dimensions == 2:
        return _within_images(space, int(np.clip(30 * lattice.particles, 1500, 6000)))
    radius = 1.25 * lengths[-1]
    if _is_layered(lengths):
        radius = max(radius, 0.6 * (lengths[-1] + _SURE_STACK * lattice.spacing))
    spanning = 4.2 * radius**3 / lengths.prod() * lattice.particles
    return _within_images(space, int(np.clip(max(50 * lattice.particles, spanning), 3000, 16000)))


def _repeats(patch: Patch, grain: Grain) -> float:
    return len(np.unique(patch.originals[grain.members])) / len(grain.sites)


def _is_layered(lengths: Array) -> bool:
    return bool(lengths[-1] > 2.2 * lengths[-2])


def _spans(patch: Patch, grain: Grain) -> Array:
    """Over how many cells the grain reaches along each vector."""
    levels = (patch.points[grain.members] @ np.linalg.inv(grain.lattice))[:, : patch.dimensions]
    return np.ptp(np.quantile(levels, [0.01, 0.99], axis=0), axis=0)


def _is_extended(patch: Patch, grain: Grain) -> bool:
    """Whether the grain is large enough to show that its cell repeats."""
    if len(grain.members) >= 0.9 * len(patch.points):
        return True
    fewest = _SMALLEST_FLAT_GRAIN if patch.dimensions == 2 else 100
    return len(grain.members) >= fewest and _spans(patch, grain).min() >= 1.8


def _may_be_stacked_by_chance(patch: Patch, grain: Grain) -> bool:
    """Whether the long period of a layered cell repeats too seldom to tell it from faults that lie at random."""
    if patch.dimensions == 2 or not _is_layered(np.linalg.norm(grain.lattice, axis=1)):
        return False
    if _repeats(patch, grain) < _FEWEST_REPEATS or np.abs(grain.residuals).max() < _COPY:
        return False  # an ideal cell is taken at its word
    height = 1 / np.linalg.norm(np.linalg.inv(grain.lattice)[:, 2])
    is_whole = len(grain.members) >= 0.97 * len(patch.points)  # else the part that repeats was picked from many
    is_short = _spans(patch, grain)[2] - 1 < max(1, (0.65 if is_whole else 1) * _SURE_STACK / height)
    return bool(is_short or _has_copies_in_next_cell(grain, patch.originals, 2))


def _has_copies_in_next_cell(grain: Grain, marks: Array, axis: int) -> bool:
    """Whether particles with equal marks lie one cell apart. A periodic box repeats whatever it holds in that way."""
    own = marks[grain.members]
    order = np.argsort(own, kind="stable")
    layers = np.diff(grain.steps[order, axis])[np.diff(own[order]) == 0]
    return bool(np.count_nonzero(np.abs(layers) == 1) > 0.05 * len(own))


def _conclude(patch: Patch, grain: Grain, species: Species, lattice: _Lattice) -> Finding:
    """The grain's phase, in a larger cell if it has one. A cell as long as the box only shows a gap or a layer."""
    if not lattice.is_exact:
        larger = with_displacements(patch, grain)
        is_boxed = any(_has_copies_in_next_cell(larger, patch.particles, axis) for axis in range(patch.dimensions))
        if _repeats(patch, larger) >= _FEWEST_REPEATS and _is_extended(patch, larger) and not is_boxed:
            grain = larger
    ordered = with_types(patch, grain)
    if ordered is not None and _is_credible(patch, ordered, symmetry := _symmetry(patch, ordered)):
        finding = _finding(patch, ordered, symmetry, species, lattice)
        if not finding.spans_box or len(ordered.sites) == len(grain.sites):
            return finding
    return _finding(patch, grain, _symmetry(patch, grain), species, lattice)


def _conclude_lone_cell(patch: Patch, grain: Grain, species: Species, lattice: _Lattice) -> Finding | None:
    """One warm cell in a periodic box has no translation but the box's. Yet no liquid comes near a high symmetry."""
    for cell in (with_types(patch, grain), grain):
        if cell is not None and (symmetry := _symmetry(patch, cell, error=0.04)).order >= 8 * _plain_order(patch):
            return _finding(patch, cell, symmetry, species, lattice)
    return None


def _is_credible(patch: Patch, grain: Grain, symmetry: Symmetry) -> bool:
    """Whether a cell is more than a snapshot, which a periodic box or a tiling repeats whatever it holds."""
    return _repeats(patch, grain) >= _FEWEST_REPEATS or symmetry.order > _plain_order(patch)


def _plain_order(patch: Patch) -> int:
    """How many operations any cell has. A flat one is its own mirror image."""
    return 2 if patch.dimensions == 2 else 1


def _symmetry(patch: Patch, grain: Grain, error: float = 0.0) -> Symmetry:
    """`error` is that of a site's coordinate. By default it follows from the scatter about the sites."""
    dimensions, count = patch.dimensions, len(grain.sites)
    repeats, noise = _repeats(patch, grain), np.sqrt((grain.residuals**2).sum(axis=1).mean() / dimensions)
    if repeats >= 2:
        error = error or noise / np.sqrt(repeats - 1)
    strain_error = noise / np.sqrt(max(repeats, 1) * count)
    if len(grain.members) > 1.3 * repeats * count:  # it spans a periodic box, which keeps its strain from fluctuating
        strain_error /= 4
    lattice = grain.lattice.copy()
    if dimensions == 2:  # the gap between the layers is that of the flat prototypes
        lattice[2] *= 10 * np.sqrt(np.linalg.det(lattice) / FLAT_HEIGHT / count) / FLAT_HEIGHT
    codes = np.zeros(count, int) if grain.site_codes is None else grain.site_codes
    cell = Cell(lattice, grain.sites @ np.linalg.inv(lattice) % 1, codes)
    return find_symmetry(cell, error, strain_error)


def _finding(patch: Patch, grain: Grain, symmetry: Symmetry, species: Species, lattice: _Lattice) -> Finding:
    members = patch.particles[grain.members]
    members = members[np.sort(np.unique(members, return_index=True)[1])]
    phase = make_phase(symmetry.cell, patch.spacing, species.names, patch.dimensions == 2)
    phase = replace(phase, alternatives=symmetry.alternatives, fitted_particles=len(members))
    phase = with_composition(phase, species.codes[members], species.names)
    # An ideal cell in a file of its own spans its box too, but is taken at its word.
    is_own_cell = not phase.prototype and len(grain.sites) == phase.primitive_count <= len(members) / 6
    spans_box = is_own_cell and _has_copies_in_next_cell(grain, patch.particles, patch.dimensions - 1)
    return Finding(phase, members, lattice.lengths, _may_be_stacked_by_chance(patch, grain), spans_box)
