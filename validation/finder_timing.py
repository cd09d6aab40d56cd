"""Table I of van Meel et al. (2012): what SANN and Voronoi cost beside a cutoff, on one thread."""

import os
import time
from typing import Any
from unittest import mock

import numpy as np
from cache import CACHE
from carbon import carbon
from hard_spheres import dense_spheres
from results import print_table
from simulations import lj
from van_meel import PHASES

import ovito_structure_plugins as osp

# In the order of PHASES
PUBLISHED = {
    "sann": (1.8, 2.4, 2.0, 2.1, 1.6, 1.4, 1.7, 1.5),
    "voronoi": (24.4, 37.7, 28.4, 28.5, 32.0, 38.0, 25.5, 30.0),
}


def timing() -> None:
    """Prints the table. Each frame is doubled along each axis, so that the fixed cost of a call counts little."""
    for simulate in (lj, dense_spheres, carbon):
        simulate()
    rows = []
    for place, (title, phase) in enumerate(PHASES.items()):
        data = osp.open_trajectory(str(CACHE / phase.file)).compute()
        cell, corners = np.diag(data.cell[...]), np.indices((2, 2, 2)).reshape(3, -1).T
        frame = (data.particles.positions[...] + (corners * cell)[:, None]).reshape(-1, 3), 2 * cell
        seconds = _least_seconds(frame, phase.cutoff)
        row = [title, f"{len(frame[0]):,}", f"{1000 * seconds['cutoff']:.1f}"]
        for finder, theirs in PUBLISHED.items():
            row += [f"{theirs[place]:.1f}", f"{seconds[finder] / seconds['cutoff']:.1f}"]
        rows.append(row)
    ratios = ["SANN / cutoff, published", "Ours", "Voronoi / cutoff, published", "Ours"]
    print_table(["Phase", "Particles", "Our cutoff (ms)", *ratios], *rows)


def _least_seconds(frame: Any, cutoff: float) -> dict[str, float]:
    """The best time of each finder. They take turns, so that a slow spell of the machine strikes all alike."""
    cutoffs = {"cutoff": cutoff, "sann": 0.0, "voronoi": 0.0}
    best = dict.fromkeys(cutoffs, np.inf)
    with mock.patch.dict(os.environ, OVITO_THREAD_COUNT="1"):
        for _ in range(25):
            for finder in cutoffs:
                start = time.perf_counter()
                osp.find_neighbors(*frame, neighbors=finder, cutoff=cutoffs[finder], symmetrize="none")
                best[finder] = min(best[finder], time.perf_counter() - start)
    return best
