"""From one seed particle to the phase around it: translations, lattice, sites, symmetry and name."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.species import Species
from ..space.search import Search
from ..space.space import Space
from .grains import Grain, Patch, gather_sites, grow_grain, make_patch
from .lattices import FLAT_HEIGHT, first_independent, lattice_of
from .naming import make_phase, with_composition
from .phase import MOST_SITES, Phase
from .superstructures import with_displacements, with_types
from .symmetry import Cell, Symmetry, find_symmetry
from .translations import try_shifts

# Among how many neighbors translations are sought. Each further stage is for when the last has failed.
_STAGES = (160, 1300, 8000)
_COPY = 2e-3  # a misfit below which the particles are copies of each other
_FEWEST_REPEATS = 3  # independent particles on each site, without which only its symmetry can vouch for a cell
_SMALLEST_FLAT_GRAIN = 400  # a dense flat liquid has large ordered patches


class Finding(NamedTuple):
    phase: Phase | None = None
    members: Array = np.zeros(0, np.int64)  # of the grain: sorted indices, nearest to the seed first
    lengths: Array = np.zeros(0)  # those of the first lattice and two more, by which to know the crystal again
    oversize: int = 0  # the particles in a cell that is past the limit
    copies: int = 0  # the particles in a cell that repeats exactly, but has no symmetry or is past the limit


class _Lattice(NamedTuple):
    vectors: Array  # in the unit of the input
    is_exact: bool
    count: float  # roughly, of the particles in its cell
    lengths: Array


def examine(space: Space, species: Species, seed: int, is_deep: bool, is_known: Callable[[Array], bool]) -> Finding:
    """`is_known` takes the `lengths` of a lattice, and spares the fit if it is not new. `is_deep` looks farther."""
    failure, lone_cell = Finding(), None
    for lattice in _lattices(space, seed, is_deep):
        if is_known(lattice.lengths):
            return Finding()
        if lattice.count > 1.3 * MOST_SITES and lattice.is_exact:
            failure = failure._replace(copies=round(lattice.count))
            continue
        patch = make_patch(space, seed, _patch_size(space, lattice), species.codes)
        vectors = lattice.vectors / patch.spacing
        vectors[space.dimensions :] = np.sign(vectors[space.dimensions :]) * [0, 0, FLAT_HEIGHT]
        sites = gather_sites(patch, vectors, lattice.count)
        grain = None if sites is None else grow_grain(patch, vectors, sites)
        if grain is None or not _is_extended(patch, grain):
            continue
        is_repeated = _repeats(patch, grain) >= _FEWEST_REPEATS
        if len(grain.sites) > MOST_SITES:
            failure = failure._replace(**{"oversize" if is_repeated else "copies": len(grain.sites)})
        elif is_repeated or (lattice.is_exact and _is_credible(patch, grain, _symmetry(patch, grain))):
            return _conclude(patch, grain, species, lattice)
        elif lattice.is_exact:
            failure, lone_cell = failure._replace(copies=len(grain.sites)), (patch, grain, species, lattice)
    return (lone_cell and _conclude_lone_cell(*lone_cell)) or failure


def _lattices(space: Space, seed: int, is_deep: bool) -> Iterator[_Lattice]:
    """The lattices worth a fit, the likeliest first."""
    dimensions, tried = space.dimensions, list[Array]()
    for stage in _STAGES:
        keys, distances = Search(space).nearest_to(np.array([seed]), _within_images(space, stage))
        (vectors,), (misfits,), (spacing,) = try_shifts(space, seed, keys[0])
        warm = np.sort(misfits[(misfits >= _COPY) & np.isfinite(misfits)])
        usual = warm[:6].mean() if len(warm) else 0.0
        for is_exact, limit in ((True, _COPY), (False, max(1.35 * usual, usual + 0.03))):
            lattice = lattice_of(vectors[misfits < limit] / spacing, dimensions)
            if lattice is None or not (is_exact or len(warm)):
                continue
            lengths = np.linalg.norm(lattice[:dimensions], axis=1) * spacing
            measure = abs(np.linalg.det(lattice[:dimensions, :dimensions])) * spacing**dimensions
            inner = distances[0, : min(np.count_nonzero(np.isfinite(distances)), 300)]
            radius = inner.mean() * (dimensions + 1) / dimensions  # of the ball that they fill
            count = measure * len(inner) / (np.pi * radius**2 if dimensions == 2 else 4 / 3 * np.pi * radius**3)
            if not any(np.allclose(lengths, other, 0.02) for other in tried):
                tried.append(lengths)
                yield _Lattice(lattice * spacing, is_exact, count, np.append(lengths, [inner[:12].mean(), inner[:100].mean()]))
        has_plane = len(first_independent(vectors[misfits < min(1.35 * usual, 0.27)] / spacing, 2)) >= dimensions - 1
        if stage == _STAGES[1] and not (is_deep or (has_plane and not tried)):
            return


def _within_images(space: Space, count: int) -> int:
    """The search spans only so many periodic images, which limits how many neighbors a thin wire has."""
    return max(64, min(count, space.count * 100 ** len(space.periods)))


def _patch_size(space: Space, lattice: _Lattice) -> int:
    """Enough particles to fix each site well, and to span the longest vector more than twice."""
    lengths = lattice.lengths[: space.dimensions]
    if space.dimensions == 2:
        return _within_images(space, int(np.clip(30 * lattice.count, 1500, 6000)))
    spanning = 4.2 * (1.25 * lengths.max()) ** 3 / lengths.prod() * lattice.count
    return _within_images(space, int(np.clip(max(50 * lattice.count, spanning), 3000, 16000)))


def _repeats(patch: Patch, grain: Grain) -> float:
    return len(np.unique(patch.originals[grain.members])) / len(grain.sites)


def _is_extended(patch: Patch, grain: Grain) -> bool:
    """Whether the cell repeats often enough to be no accident, as a period among randomly stacked layers would be."""
    dimensions, fills_patch = patch.dimensions, len(grain.members) >= 0.9 * len(patch.points)
    lengths = np.linalg.norm(grain.lattice[:dimensions], axis=1)
    is_layered = lengths[-1] > 2.2 * lengths[-2]
    if is_layered and _repeats(patch, grain) >= _FEWEST_REPEATS:
        # A periodic box repeats any stacking once. Then some particles' copies lie in the very next cell.
        originals = patch.originals[grain.members]
        order = np.argsort(originals, kind="stable")
        layers = np.diff(grain.steps[order, dimensions - 1])[np.diff(originals[order]) == 0]
        if np.count_nonzero(np.abs(layers) == 1) > 0.05 * len(originals):
            return False
    if fills_patch:
        return True
    levels = (patch.points[grain.members] @ np.linalg.inv(grain.lattice))[:, :dimensions]
    spans = np.ptp(np.quantile(levels, [0.02, 0.98], axis=0), axis=0)
    is_large = len(grain.members) >= (_SMALLEST_FLAT_GRAIN if dimensions == 2 else 100)
    return is_large and spans.min() >= 1.8 and (not is_layered or spans[-1] >= 3)


def _conclude(patch: Patch, grain: Grain, species: Species, lattice: _Lattice) -> Finding:
    if not lattice.is_exact:
        larger = with_displacements(patch, grain)
        grain = larger if _repeats(patch, larger) >= _FEWEST_REPEATS and _is_extended(patch, larger) else grain
    ordered = with_types(patch, grain)
    if ordered is not None and _is_credible(patch, ordered, symmetry := _symmetry(patch, ordered)):
        return _finding(patch, ordered, symmetry, species, lattice)
    return _finding(patch, grain, _symmetry(patch, grain), species, lattice)


def _conclude_lone_cell(patch: Patch, grain: Grain, species: Species, lattice: _Lattice) -> Finding | None:
    """One warm cell in a periodic box has no translation but the box's. Yet no liquid comes near a high symmetry."""
    for cell in (with_types(patch, grain), grain):
        if cell is not None and (symmetry := _symmetry(patch, cell, error=0.04)).order >= 8:
            return _finding(patch, cell, symmetry, species, lattice)
    return None


def _is_credible(patch: Patch, grain: Grain, symmetry: Symmetry) -> bool:
    """Whether a cell is more than a snapshot, which a periodic box or a tiling repeats whatever it holds."""
    return _repeats(patch, grain) >= _FEWEST_REPEATS or symmetry.order > 1 or len(symmetry.cell.sites) <= 8


def _symmetry(patch: Patch, grain: Grain, error: float = 0.0) -> Symmetry:
    """`error` is that of a site's coordinate. By default it follows from the scatter about the sites."""
    dimensions, count = patch.dimensions, len(grain.sites)
    repeats, noise = _repeats(patch, grain), np.sqrt((grain.residuals**2).sum(axis=1).mean() / dimensions)
    if repeats >= 2:
        error = error or noise / np.sqrt(repeats - 1)
    width = np.sqrt(np.linalg.eigvalsh(np.cov(patch.points[grain.members, :dimensions].T))[0])
    lattice = grain.lattice.copy()
    if dimensions == 2:  # the gap between the layers is that of the flat prototypes
        lattice[2] *= 10 * np.sqrt(np.linalg.det(lattice) / FLAT_HEIGHT / count) / FLAT_HEIGHT
    codes = np.zeros(count, int) if grain.site_codes is None else grain.site_codes
    cell = Cell(lattice, grain.sites @ np.linalg.inv(lattice) % 1, codes)
    return find_symmetry(cell, error, noise / width / np.sqrt(max(repeats, 1) * count))


def _finding(patch: Patch, grain: Grain, symmetry: Symmetry, species: Species, lattice: _Lattice) -> Finding:
    members = patch.particles[grain.members]
    members = members[np.sort(np.unique(members, return_index=True)[1])]
    phase = make_phase(symmetry.cell, patch.spacing, species.names, patch.dimensions == 2)
    phase = replace(phase, alternatives=symmetry.alternatives, fitted_particles=len(members))
    return Finding(with_composition(phase, species.codes[members], species.names), members, lattice.lengths)
