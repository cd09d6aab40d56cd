"""Crystals that ASE builds from their space groups, and so are independent of the package's library."""

import numpy as np
from ase.spacegroup import crystal


def _cubic(symbols, sites, group, **options):
    return crystal(symbols, sites, spacegroup=group, cellpar=[5, 5, 5, 90, 90, 90], **options)


def _hexagonal(symbols, sites, group, ratio):
    return crystal(symbols, sites, spacegroup=group, cellpar=[3, 3, 3 * ratio, 90, 90, 120])


_CEMENTITE = [(0.036, 0.25, 0.852), (0.186, 0.063, 0.328), (0.89, 0.25, 0.45)]

# By the name that is expected: the cell, its space group, and the particles in its primitive cell.
KNOWN = {
    "fcc": (_cubic("Cu", [(0, 0, 0)], 225), 225, 1),
    "bcc": (_cubic("Fe", [(0, 0, 0)], 229), 229, 1),
    "hcp": (_hexagonal("Mg", [(1 / 3, 2 / 3, 0.25)], 194, 1.624), 194, 2),
    "rock_salt": (_cubic(["Na", "Cl"], [(0, 0, 0), (0.5, 0.5, 0.5)], 225), 225, 2),
    "l12": (_cubic(["Al", "Ni"], [(0, 0, 0), (0, 0.5, 0.5)], 221), 221, 4),
    "wurtzite": (_hexagonal(["Zn", "O"], [(1 / 3, 2 / 3, 0), (1 / 3, 2 / 3, 0.38)], 186, 1.61), 186, 4),
    "laves_c15": (_cubic(["Mg", "Cu"], [(0.125,) * 3, (0.5,) * 3], 227, setting=2), 227, 6),
    "a15": (_cubic(["Si", "Cr"], [(0, 0, 0), (0.25, 0, 0.5)], 223), 223, 8),
    "cP12_205": (_cubic(["Fe", "S"], [(0, 0, 0), (0.385,) * 3], 205), 205, 12),  # pyrite
    "hR10_167": (_hexagonal(["Al", "O"], [(0, 0, 0.352), (0.306, 0, 0.25)], 167, 2.73), 167, 10),  # corundum
    "oP16_62": (crystal(["Fe", "Fe", "C"], _CEMENTITE, spacegroup=62, cellpar=[5.09, 6.74, 4.53, 90, 90, 90]), 62, 16),
}


def warm(name, count=700, noise=0.04, seed=0):
    """Positions, cell and types of about `count` particles, shaken by `noise` times their mean spacing."""
    atoms = KNOWN[name][0]
    spacing = (atoms.get_volume() / len(atoms)) ** (1 / 3)
    atoms = atoms.repeat(np.maximum(2, np.rint(spacing * count ** (1 / 3) / atoms.cell.lengths())).astype(int))
    shake = np.random.default_rng(seed).normal(0, noise * spacing, atoms.positions.shape)
    return atoms.positions + shake, np.array(atoms.cell), np.array(atoms.get_chemical_symbols())


def precipitate(repeats=9, radius=3.8):
    """A ball of L1_2 in a random alloy of the same lattice and composition, and each particle's depth in the ball."""
    atoms, random = KNOWN["l12"][0].repeat(repeats), np.random.default_rng(0)
    positions, types = atoms.positions * 2**0.5 / 5, np.array(atoms.get_chemical_symbols())
    cell = np.eye(3) * repeats * 2**0.5
    depths = radius - np.linalg.norm(positions - cell.sum(axis=0) / 2, axis=1)
    types[depths < 0] = random.permutation(types[depths < 0])
    return positions + random.normal(0, 0.05, positions.shape), cell, types, depths
