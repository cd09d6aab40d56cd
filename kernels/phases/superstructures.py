"""Looks for a larger cell in what a grain's cell leaves unexplained: small displacements, empty sites and types.

A few dozen particles cannot show a weak superstructure, but a grain's thousands can. In one, particles that lie
a long translation apart are more alike than those a short one apart. Thermal motion does the opposite.
"""

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import kernel
from .grains import Grain, Patch, fit_cell, grow_grain, on_sites, subset, type_table, with_rare_sites
from .lattices import first_independent, reduced, steps_within
from .phase import MOST_SITES

_MOST_TRANSLATIONS = 700
_AROUND_SEED = 300  # particles; an ordered precipitate may be a small part of its grain
_FEWEST_RIGHT = 0.9

# Columns of the sums over the pairs of one translation.
_PAIRS, _MISMATCHES, _INDEPENDENT, _SQUARES, _INSIDE, _MISSING = range(6)


def with_displacements(patch: Patch, grain: Grain) -> Grain:
    """The grain in a larger cell if its displacements or its empty sites repeat with one."""
    if 2 * len(grain.sites) > MOST_SITES:
        return grain
    every_site = with_rare_sites(patch, grain)
    steps, sums = _compare_translates(patch, every_site)
    with np.errstate(invalid="ignore", divide="ignore"):
        enough = sums[:, _INDEPENDENT] >= 0.2 * len(grain.members)
        squares = np.where(enough, sums[:, _SQUARES] / sums[:, _INDEPENDENT], np.inf)
        missing = np.where(sums[:, _INSIDE] >= 100, sums[:, _MISSING] / sums[:, _INSIDE], np.inf)
    originals = len(np.unique(patch.originals[grain.members]))
    larger = _supercell(patch, every_site, steps, squares, 1.04 + 4 / originals**0.5, 4e-4)
    if larger is None and originals > 3 * MOST_SITES:  # else the box itself would pass for the cell
        larger = _supercell(patch, every_site, steps, missing, 3.0, 0.015)
    return (larger and grow_grain(patch, larger.lattice, larger.sites)) or grain


def with_types(patch: Patch, grain: Grain) -> Grain | None:
    """The grain with a type for each site, in its own cell or a larger one, if the types order."""
    for part in (grain, subset(grain, slice(_AROUND_SEED))):
        codes = np.unique(patch.codes[part.members])
        if not 1 < len(codes) <= len(part.members) // 8:
            continue
        steps, sums = _compare_translates(patch, part)
        pairs = sums[:, _PAIRS]
        mismatches = np.where(pairs >= 0.2 * len(part.members), sums[:, _MISMATCHES] / np.maximum(pairs, 1), np.inf)
        larger = _supercell(patch, part, steps, mismatches, 1.5, 0.04)
        for cell in (larger, part):
            if cell is not None and (site_codes := _site_codes(patch.codes[cell.members], cell)) is not None:
                return grow_grain(patch, cell.lattice, cell.sites, site_codes)
    return None


def _site_codes(codes: Array, grain: Grain) -> Array | None:
    """Each site's commonest type, if nine in ten particles have that of their site, and chance would not give that."""
    kinds, codes = np.unique(codes, return_inverse=True)
    table = type_table(codes, grain)
    wrong = len(codes) - table.max(axis=1).sum()
    if wrong > (1 - _FEWEST_RIGHT) * len(codes) or 2 * wrong >= len(codes) - table.sum(axis=0).max():
        return None
    by_chance = np.outer(table.sum(axis=1), table.sum(axis=0))[table > 0] / len(codes)
    evidence = (table[table > 0] * np.log(table[table > 0] / by_chance)).sum()  # chance gives half the next term
    is_sure = table.any(axis=1).all() and evidence > (len(table) - 1) * (len(kinds) - 1) + 15
    return kinds[table.argmax(axis=1)] if is_sure else None


def _supercell(patch: Patch, grain: Grain, steps: Array, unlike: Array, factor: float, slack: float) -> Grain | None:
    """The grain in the cell of the shortest translations that are nearly as good as the best, if that is larger."""
    order = np.argsort(unlike, kind="stable")[: np.count_nonzero(np.isfinite(unlike))]
    best = order[first_independent(steps[order], patch.dimensions, 1e-6)]
    if len(best) < patch.dimensions:
        return None
    good = steps[unlike <= factor * unlike[best[-1]] + slack]
    multiples = np.vstack([good[first_independent(good, patch.dimensions, 1e-6)], [[0, 0, 1]]])[:3]
    cells = round(abs(np.linalg.det(multiples)))
    if cells == 1 or cells * len(grain.sites) > MOST_SITES:
        return None
    corner = np.abs(multiples).sum(axis=0)
    candidates = np.indices(2 * corner + 1).reshape(3, -1).T - corner
    within = np.rint(candidates @ np.linalg.inv(multiples) * cells)
    shifts = candidates[((within >= 0) & (within < cells)).all(axis=1)] @ grain.lattice
    sites = (shifts[:, None] + grain.sites).reshape(-1, 3)
    return fit_cell(on_sites(patch, reduced(multiples @ grain.lattice), sites, None, grain.members))


def _compare_translates(patch: Patch, grain: Grain) -> tuple[Array, Array]:
    """The short translations of the lattice, and sums over the pairs of members that each one joins."""
    points = patch.points[grain.members]
    radius = np.linalg.norm(points, axis=1).max()
    steps = steps_within(grain.lattice, 1.2 * radius)
    steps = steps[steps @ [1, 1000, 1000_000] > 0][:_MOST_TRANSLATIONS]  # one of t and -t
    cells = (grain.steps - grain.steps.min(axis=0)).astype(np.int64)
    shape = cells.max(axis=0) + 1 + np.abs(steps).max(axis=0, initial=0)
    strides = len(grain.sites) * np.array([shape[1] * shape[2], shape[2], 1])
    slots, table = cells @ strides + grain.own_sites, np.full(shape[0] * strides[0], -1, np.int32)
    table[slots] = np.arange(len(slots))
    marks = np.array([patch.codes[grain.members], patch.originals[grain.members]], np.int64)
    sums, vectors = np.zeros((len(steps), 6)), steps @ grain.lattice
    _sum_pairs(table, slots, steps @ strides, vectors, points, (radius - 0.5) ** 2, grain.residuals, marks, sums)
    return steps, sums


@kernel
def _sum_pairs(
    table: Array,
    slots: Array,
    offsets: Array,
    vectors: Array,
    points: Array,
    inside: float,
    residuals: Array,
    marks: Array,
    sums: Array,
) -> None:
    for t in range(len(offsets)):
        for i in range(len(slots)):
            slot = slots[i] + offsets[t]
            j = table[slot] if 0 <= slot < len(table) else -1
            x, y, z = points[i, 0] + vectors[t, 0], points[i, 1] + vectors[t, 1], points[i, 2] + vectors[t, 2]
            if x * x + y * y + z * z < inside:
                sums[t, _INSIDE] += 1
                sums[t, _MISSING] += j < 0
            if j >= 0:
                sums[t, _PAIRS] += 1
                sums[t, _MISMATCHES] += marks[0, i] != marks[0, j]
                if marks[1, i] != marks[1, j]:  # a particle is always like its copy
                    sums[t, _INDEPENDENT] += 1
                    for axis in range(3):
                        sums[t, _SQUARES] += (residuals[i, axis] - residuals[j, axis]) ** 2
