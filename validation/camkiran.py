"""The table of results of Çamkıran et al. (2022) that needs a simulation."""

import numpy as np
from cache import simulated
from results import print_table
from simulations import heated_crystal

import ovito_structure_plugins as osp

MELTING_POINT = 0.69  # of Lennard-Jones at zero pressure


def heated_crystals() -> None:
    """Table III, for fcc and hcp."""
    published = {
        "fcc": (np.log2(66 / 4), (0.0, 0.1, 3.3, 20.0), (0.0, 0.0, 1.0, 6.6)),
        "hcp": (np.log2(66 / 6), (0.0, 1.5, 12.2, 37.6), (0.0, 0.2, 1.8, 7.0)),
    }
    shares, rows = (0.2, 0.4, 0.6, 0.8), []
    for lattice, (ideal, chances, deviations) in published.items():
        runs = simulated(heated_crystal, lattice, tuple(round(share * MELTING_POINT, 3) for share in shares), 0.0)
        for share, chance, deviation, run in zip(shares, chances, deviations, runs, strict=True):
            errors = np.abs(np.concatenate([osp.extracopularity(*frame).values for frame in run]) - ideal)
            ours = (100 * np.mean(errors > 1e-6), 100 * errors.mean() / ideal)
            rows.append([lattice, share, *(f"{x:.1f}" for x in (chance, ours[0], deviation, ours[1]))])
    print_table(["Crystal", "T / Tm", "Deviating, published (%)", "Ours", "RMAD, published (%)", "Ours"], *rows)
