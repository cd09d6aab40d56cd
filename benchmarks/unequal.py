"""Radical Voronoi on spheres whose sizes differ tenfold."""

import argparse
import statistics
import timeit
from typing import Any

import numpy as np
from cases import tiled
from measuring import header, row

import ovito_structure_plugins as osp


def _with_large_spheres(positions: Any, length: float) -> tuple[Any, Any]:
    """A liquid of small spheres, in which 64 large ones on a shaken lattice take a fifth of the room."""
    centers = (np.indices((4, 4, 4)).reshape(3, -1).T + np.random.default_rng(0).random((64, 3)) / 4) * length / 4
    for center in centers:
        offsets = positions - center
        positions = positions[np.linalg.norm(offsets - length * np.rint(offsets / length), axis=1) > 4.4 + 0.44]
    return np.vstack([positions, centers]), np.repeat([0.44, 4.4], [len(positions), len(centers)])


def systems() -> tuple[float, dict[str, tuple[Any, Any]]]:
    """The cube's edge, and by name the positions and radii."""
    data = tiled("kob_andersen", 4)
    positions, length = np.array(data.particles.positions), data.cell[0, 0]
    spread = 10 ** -np.random.default_rng(0).random(len(positions))
    return length, {
        "Equal spheres": (positions, np.full(len(positions), 0.44)),
        "Two sizes, 1 to 10": _with_large_spheres(positions, length),
        "All sizes from 1 to 10, overlapping": (positions, spread),
    }


def unequal(options: argparse.Namespace) -> None:
    header("Radical Voronoi", "Particles", "µs per particle", "Over equal spheres", "Aim")
    length, by_name = systems()

    def microseconds(positions: Any, radii: Any) -> float:
        elapsed = timeit.timeit(
            lambda: osp.find_neighbors(positions, [length] * 3, neighbors="voronoi", radii=radii), number=1
        )
        return 1e6 * elapsed / len(positions)

    microseconds(*(equal := by_name.pop("Equal spheres")))
    for name, system in by_name.items():
        pairs = [(microseconds(*system), microseconds(*equal)) for _ in range(3)]
        ours, ratio = statistics.median(a for a, _ in pairs), statistics.median(a / b for a, b in pairs)
        row(name, f"{len(system[0]):,}", f"{ours:.1f}", f"{ratio:.1f}", 4)
