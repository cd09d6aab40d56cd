"""Compares a cell with the prototypes and with other cells, and makes a phase of it."""

import functools
import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.arrays import Array
from ..lom.crystals.cells import Crystal, make_crystal
from ..lom.crystals.library import FLAT_NAMES, PROTOTYPES, library_crystal
from .lattices import steps_within
from .phase import Phase, mixed_formula, ordered_formula
from .symmetry import EXACT, Cell, dataset_of, find_symmetry, nearest_sites, primitive

MOST_STRAIN = 0.05

# How far sites may be from a prototype's, in units of the cube root of the volume per particle.
_MOST_MEAN_SHIFT, _MOST_SHIFT = 0.1, 0.2
_SYSTEMS = {  # by their last space group
    2: ("a", "triclinic"),
    15: ("m", "monoclinic"),
    74: ("o", "orthorhombic"),
    142: ("t", "tetragonal"),
    167: ("h", "trigonal"),
    194: ("h", "hexagonal"),
    230: ("c", "cubic"),
}


def make_phase(cell: Cell, unit: float, names: tuple[str, ...], is_flat: bool) -> Phase:
    """From a symmetric primitive cell, whose lengths are in `unit` and whose codes are places in `names`."""
    found, count = dataset_of(cell, EXACT), len(cell.sites)
    crystal = reference = _conventional(found, unit, names)
    types = crystal.types
    letter, system = next(value for last, value in _SYSTEMS.items() if found.number <= last)
    centering = found.international[0].replace("A", "C").replace("B", "C")
    pearson = f"{letter}{centering}{count if centering == 'R' else len(types)}"
    name, strain = _closest_prototype(_at_unit_density(cell), is_flat)
    if name:
        description = PROTOTYPES[name].description
        if found.international != PROTOTYPES[name].space_group:  # symmetry makes the fit many times faster
            reference = _conventional(dataset_of(find_symmetry(cell, 0.012, 0.008).cell, EXACT), unit, names)
    elif is_flat:
        description = "a flat lattice that is neither hexagonal, square nor honeycomb"
    else:
        description = f"a crystal of the {system} system that is not in the library"
    return Phase(
        name=name or f"{pearson}_{found.number}",
        prototype=name,
        description=description,
        formula=ordered_formula(types),
        space_group=int(found.number),
        space_group_symbol=found.international,
        pearson=pearson,
        primitive_count=count,
        crystal=crystal,
        reference=reference,
        strain=round(strain, 6),
        is_flat=is_flat,
    )


def _conventional(found: Any, unit: float, names: tuple[str, ...]) -> Crystal:
    lattice, types = found.std_lattice * unit, [names[code] for code in found.std_types]
    return make_crystal(found.international, found.std_positions @ lattice, lattice, types)


@functools.cache
def prototype_phase(name: str) -> Phase:
    """A prototype of one type as a phase, for where it has no lattice to fit. Its d is 1."""
    cell = _cell_of(library_crystal(name))
    others = (steps_within(cell.lattice, 6.0)[:, None] + cell.sites).reshape(-1, 3)
    spacing = np.sort(np.linalg.norm((others - cell.sites[:, None]) @ cell.lattice, axis=2))[:, 1].mean()
    return replace(make_phase(cell, 1 / spacing, ("",), name in FLAT_NAMES), strain=math.nan)


def with_composition(phase: Phase, codes: Array, names: tuple[str, ...]) -> Phase:
    """A phase whose types do not order takes its formula from its particles."""
    if phase.crystal.is_ordered or not len(codes):
        return phase
    formula = mixed_formula({names[code]: count for code, count in enumerate(np.bincount(codes).tolist()) if count})
    only = [name for name in names if formula == mixed_formula({name: 1})]
    types = (only[0] if only else "",) * len(phase.crystal.types)
    return replace(phase, formula=formula, crystal=replace(phase.crystal, types=types))


def are_equal(one: Phase, other: Phase) -> bool:
    """Whether two phases are one crystal, but for strain and size. Ordered ones must have the same types too."""
    if (one.crystal.is_ordered or other.crystal.is_ordered) and one.formula != other.formula:
        return False
    if one.prototype and other.prototype:
        return one.prototype == other.prototype
    if one.primitive_count != other.primitive_count:
        return False
    first, second = _cell_of(one.crystal), _cell_of(other.crystal)
    return _least_strain(first, second, None) <= MOST_STRAIN


def with_unique_names(phases: list[Phase]) -> list[Phase]:
    """The second phase of one name gets _2, and so on."""
    seen, renamed = Counter[str](), []
    for phase in phases:
        name = phase.prototype or f"{phase.pearson}_{phase.space_group}"
        seen[name] += 1
        renamed.append(replace(phase, name=f"{name}_{seen[name]}" if seen[name] > 1 else name))
    return renamed


def _closest_prototype(cell: Cell, is_flat: bool) -> tuple[str, float]:
    """The least strained one and its strain, or "" and NaN."""
    if is_flat:  # named by its geometry alone
        cell = _at_unit_density(primitive(cell._replace(codes=np.zeros_like(cell.codes))))
    strains = {"": MOST_STRAIN}
    for name, entry in PROTOTYPES.items():
        if entry.primitive_count == len(cell.sites) and (name in FLAT_NAMES) == is_flat and name != "ice_vii":  # is bcc
            strains[name] = _least_strain(_prototype(name)[0], cell, None if entry.needs_types else _prototype(name)[1])
    name = min(strains, key=strains.__getitem__)
    return name, strains[name] if name else math.nan


@functools.cache
def _prototype(name: str) -> tuple[Cell, Array]:
    """Its primitive cell, and which of the sites are equivalent."""
    cell = _cell_of(library_crystal(name, with_types=True))
    return cell, dataset_of(cell, EXACT).equivalent_atoms


def _cell_of(crystal: Crystal) -> Cell:
    codes = np.unique(crystal.types, return_inverse=True)[1]
    return primitive(_at_unit_density(Cell(crystal.cell, crystal.positions @ np.linalg.inv(crystal.cell), codes)))


def _at_unit_density(cell: Cell) -> Cell:
    return cell._replace(lattice=cell.lattice * (len(cell.sites) / abs(np.linalg.det(cell.lattice))) ** (1 / 3))


def _least_strain(model: Cell, cell: Cell, orbits: Array | None) -> float:
    """The least strain that makes the model equal to the cell, in either hand. Infinite if it is over the limit.

    The types must have the model's pattern. Given the model's `orbits`, it is enough that each of those has one type.
    """
    groups = model.codes if orbits is None else orbits
    if orbits is None and len(set(model.codes.tolist())) != len(set(cell.codes.tolist())):
        return math.inf
    for strain, basis in _like_bases(model.lattice, cell.lattice):
        turned = Cell(basis, cell.sites @ cell.lattice @ np.linalg.inv(basis), cell.codes)
        shifts = turned.sites - model.sites[0]
        for site in model.sites[1:4]:  # a few sites rule out most origins
            gaps = nearest_sites(turned, site + shifts)[1]
            shifts = shifts[(gaps**2).sum(axis=1) < (2 * _MOST_SHIFT) ** 2]
        for shift in shifts:
            partners, gaps = nearest_sites(turned, model.sites + shift)
            squares = ((gaps - gaps.mean(axis=0)) ** 2).sum(axis=1)
            is_near = squares.mean() < _MOST_MEAN_SHIFT**2 and squares.max() < _MOST_SHIFT**2
            pairs = set(zip(groups.tolist(), cell.codes[partners].tolist(), strict=True))
            if is_near and len(set(partners.tolist())) == len(partners) and len(pairs) == len(set(groups.tolist())):
                return strain
    return math.inf


def _like_bases(model: Array, lattice: Array) -> list[tuple[float, Array]]:
    """The bases of a lattice that are the model's but for a small strain, the least strained first."""
    lengths = np.linalg.norm(model, axis=1)
    steps = steps_within(lattice, 1.06 * lengths.max())
    sizes = np.linalg.norm(steps @ lattice, axis=1)
    a, b, c = (steps[np.abs(sizes / length - 1) < 0.06] for length in lengths)
    i, j, k = np.nonzero(np.abs(np.cross(a[:, None], b) @ c.T) == 1)
    bases = np.stack([a[i], b[j], c[k]], axis=1) @ lattice
    strains = np.abs(np.linalg.svd(np.linalg.inv(model) @ bases, compute_uv=False) - 1).max(axis=1)
    return [(float(strains[at]), bases[at]) for at in np.argsort(strains) if strains[at] <= MOST_STRAIN]
