"""The space group of a fitted cell, whose sites have errors. Lengths are in units of d."""

import os
import threading
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import spglib

from ..engine.arrays import Array
from .lattices import reduced
from .space_group import SpaceGroup

EXACT = 1e-3

# spglib takes a tolerance for single distances, so it only proposes groups. These are its multiples of the error.
_TOLERANCES = (2.0, 3.5, 5.0, 7.0, 10.0, 14.0)
_SITE_FLOOR, _STRAIN_FLOOR = 0.004, 0.004  # smaller distortions are not reported
_UNSURE = (0.85, 1.6)  # a group whose demand lies between these may or may not be right

_lock = threading.Lock()
os.environ.setdefault("SPGLIB_WARNING", "OFF")  # it would print each tolerance that does not work


class Cell(NamedTuple):
    lattice: Array
    sites: Array  # in units of the lattice's vectors
    codes: Array  # of their types


class Symmetry(NamedTuple):
    cell: Cell  # primitive, and exactly symmetric
    order: int  # of the point group
    alternatives: tuple[SpaceGroup, ...]


class _Proposal(NamedTuple):
    operations: int
    demand: float  # how far the cell must move to have them, as a share of what its errors allow
    cell: Cell
    is_primitive: bool = True


def dataset_of(cell: Cell, tolerance: float) -> Any:
    """What spglib finds, or None."""
    with _lock, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # on the way in which it reports errors
        try:
            return spglib.get_symmetry_dataset(tuple(cell), tolerance)  # type: ignore[arg-type]
        except getattr(spglib, "SpglibError", ()):
            return None


def find_symmetry(cell: Cell, error: float, strain_error: float) -> Symmetry:
    """The highest symmetry that the cell has within the standard errors of a site's coordinate and of the strain."""
    proposals = {1: _Proposal(1, 0.0, cell)}
    allowed_strain = float(np.hypot(4 * strain_error, _STRAIN_FLOOR))
    for tolerance in sorted({min(factor * max(error, _SITE_FLOOR), 0.4) for factor in _TOLERANCES}, reverse=True):
        if (found := dataset_of(cell, tolerance)) is None:
            continue
        if len(found.rotations) == max(proposals) > 1 and proposals[max(proposals)].demand < _UNSURE[0]:
            break  # the highest group came twice, and is sure
        for kept in _subgroups(cell.lattice, found.rotations, allowed_strain):
            new = _symmetrize(cell, found.rotations[kept], found.translations[kept], error, allowed_strain)
            if new is not None and new.demand <= proposals.get(new.operations, new).demand:
                proposals[new.operations] = new
    best = proposals[max(count for count, proposal in proposals.items() if proposal.demand <= 1)]
    if not best.is_primitive:  # a supercell hides the rotations that do not keep its lattice
        smallest = primitive(best.cell)
        if len(smallest.sites) < len(cell.sites):
            return find_symmetry(smallest, error * (len(smallest.sites) / len(cell.sites)) ** 0.5, strain_error)
    ranked = [proposals[count] for count in sorted(proposals, reverse=True)]
    others = [other for other in ranked if other.operations > best.operations and other.demand < _UNSURE[1]]
    if best.demand > _UNSURE[0]:
        others += [other for other in ranked if other.operations < best.operations and other.demand < best.demand][:1]
    groups = [*dict.fromkeys(_group_of(other.cell) for other in (best, *others))] if others else []
    return Symmetry(best.cell, best.operations, tuple(groups[1:]))


def _group_of(cell: Cell) -> SpaceGroup:
    found = dataset_of(cell, EXACT)
    return SpaceGroup(int(found.number), found.international)


def _subgroups(lattice: Array, rotations: Array, allowed_strain: float) -> Iterator[Array]:
    """Masks of all the operations, and of the largest group among them that the lattice has.

    A lattice is known far better than the sites are, but spglib has one tolerance for both.
    """
    yield np.ones(len(rotations), bool)
    turns = np.linalg.inv(lattice) @ rotations.transpose(0, 2, 1) @ lattice
    strains = np.abs(np.linalg.svd(turns, compute_uv=False) - 1).max(axis=1).round(9) / 2
    for limit in np.unique(strains[strains <= allowed_strain])[::-1] if strains.max() > allowed_strain / 2 else ():
        kept = np.unique(rotations[strains <= limit], axis=0)
        is_closed = len(np.unique((kept[:, None] @ kept).reshape(-1, 9), axis=0)) == len(kept)
        if is_closed and limit < strains.max():
            yield strains <= limit
            return


def _symmetrize(
    cell: Cell, rotations: Array, translations: Array, error: float, allowed_strain: float
) -> _Proposal | None:
    """Average the sites and the lattice over the operations. None if those do not permute the sites."""
    count = len(cell.sites)
    total, trace = np.zeros((count, 3)), 0.0
    for rotation, translation in zip(rotations, translations, strict=True):
        moved = cell.sites @ rotation.T + translation
        partners = nearest_sites(cell, moved, cell.codes)[0]
        if len(set(partners.tolist())) < count:
            return None
        gaps = moved - cell.sites[partners]
        gaps -= np.rint(gaps)
        total[partners] += gaps - gaps.mean(axis=0)  # the best translation leaves the centroid in place
        trace += np.trace(rotation) * (np.count_nonzero(partners == np.arange(count)) - 1)
    shifts = total / len(rotations)
    metric = (rotations.transpose(0, 2, 1) @ (cell.lattice @ cell.lattice.T) @ rotations).mean(axis=0)
    inverse = np.linalg.inv(cell.lattice)
    squares, axes = np.linalg.eigh(inverse @ metric @ inverse.T)
    lattice = cell.lattice @ (axes * np.sqrt(squares)) @ axes.T
    # With so many coordinates fixed by the group, their mean square shift is chi-squared.
    fixed = max(3 * (count - 1) - trace / len(rotations), 1.0)
    allowed = np.hypot(error * (1.3 + 3 / fixed**0.5), _SITE_FLOOR)
    site_demand = np.sqrt(((shifts @ cell.lattice) ** 2).sum() / fixed) / allowed
    strain_demand = np.abs(np.sqrt(squares) - 1).max() / allowed_strain
    symmetric = Cell(lattice, cell.sites + shifts, cell.codes)
    is_primitive = np.count_nonzero(np.trace(rotations, axis1=1, axis2=2) == 3) == 1
    return _Proposal(len(rotations), max(site_demand, strain_demand), symmetric, is_primitive)


def nearest_sites(cell: Cell, points: Array, codes: Array | None = None) -> tuple[Array, Array]:
    """The site that is nearest to each point, and the vector from it. With `codes`, the nearest of the point's type."""
    gaps = points[:, None] - cell.sites
    gaps = (gaps - np.rint(gaps)) @ cell.lattice
    squares = np.einsum("psa,psa->ps", gaps, gaps)
    partners = (squares if codes is None else squares + 1e9 * (codes[:, None] != cell.codes)).argmin(axis=1)
    return partners, gaps[np.arange(len(points)), partners]


def primitive(cell: Cell) -> Cell:
    """The smallest cell of an exactly symmetric one, by its shortest vectors."""
    found = dataset_of(cell, EXACT)
    kept = np.unique(found.mapping_to_primitive, return_index=True)[1]
    lattice = reduced(found.primitive_lattice)
    return Cell(lattice, cell.sites[kept] @ cell.lattice @ np.linalg.inv(lattice) % 1, cell.codes[kept])
