"""The time and memory of identifying phases. Name some of: speed, growth, memory, first."""

import statistics
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from measuring import header, row, timed_command
from ovito.data import DataCollection
from ovito.io import import_file
from ovito.modifiers import PolyhedralTemplateMatchingModifier

from ovito_structure_plugins import identify_phases
from ovito_structure_plugins.kernels.engine.tasks import finish
from ovito_structure_plugins.kernels.lom.crystals import ordering, shells
from ovito_structure_plugins.kernels.phases.finding import Sample, find_phases
from ovito_structure_plugins.kernels.space.space import build_space

SAMPLES = Path(__file__).resolve().parents[1] / "sample_data"
ABOUT_100_000 = {"laves_c15": (4, 4, 4), "lj_liquid": (4, 4, 3)}
ABOUT_A_MILLION = {"laves_c15": (9, 9, 8), "lj_liquid": (8, 8, 8)}


def tiled(name: str, repeats: tuple[int, int, int]) -> tuple[Any, Any, Any]:
    """Positions, cell and types. A slight shake keeps the tiles from being copies, which would be easier."""
    data = import_file(str(SAMPLES / f"{name}.xyz")).compute()
    cell = np.array(data.cell[:, :3]).T
    positions = (data.particles.positions[...] + (np.indices(repeats).reshape(3, -1).T @ cell)[:, None]).reshape(-1, 3)
    positions += np.random.default_rng(0).normal(0, 0.002, positions.shape)
    return positions, cell * np.array(repeats)[:, None], np.tile(data.particles.particle_types[...], np.prod(repeats))


def seconds(work: Callable[..., Any], *arguments: Any) -> float:
    """The median of three runs, none of which may use the tables that the last one made."""
    times = []
    for _ in range(3):
        shells.prepare_crystal.cache_clear()
        ordering.find_labelings.cache_clear()
        start = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def _match_templates(positions: Any, cell: Any) -> None:
    data = DataCollection()
    data.create_particles(count=len(positions)).create_property("Position", data=positions)
    data.create_cell(np.column_stack([cell.T, np.zeros(3)]))
    data.apply(PolyhedralTemplateMatchingModifier())


def speed() -> None:
    header("Sample", "Particles", "Identification (s)", "Template matching (s)", "Ratio")
    for name, repeats in ABOUT_100_000.items():
        positions, cell, types = tiled(name, repeats)
        ours, theirs = (
            seconds(identify_phases, positions, cell, True, types),
            seconds(_match_templates, positions, cell),
        )
        row(name, f"{len(positions):,}", f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}")


def growth() -> None:
    """Finding the cells of particles that are already sorted, as they are for any method."""
    header("Sample", "Finding the cells at 100,000 (s)", "At a million (s)", "Ratio")
    for name in ABOUT_100_000:
        times = []
        for sizes in (ABOUT_100_000, ABOUT_A_MILLION):
            positions, cell, types = tiled(name, sizes[name])
            sample = Sample(finish(build_space(positions, cell)), types)
            times.append(seconds(lambda frame: finish(find_phases(frame)), sample))
        row(name, *(f"{figure:.2f}" for figure in (*times, times[1] / times[0])))


def memory() -> None:
    """The peak of all that Python and numpy allocate; kernels allocate nothing."""
    header("Sample", "Bytes per particle")
    for name, repeats in ABOUT_100_000.items():
        positions, cell, types = tiled(name, repeats)
        identify_phases(*tiled(name, (1, 1, 1))[:2])
        tracemalloc.start()
        identify_phases(positions, cell, types=types)
        row(name, f"{tracemalloc.get_traced_memory()[1] / len(positions):.0f}")
        tracemalloc.stop()


def first() -> None:
    header("First answer, with an empty cache (s)", "In the next process (s)")
    with tempfile.TemporaryDirectory() as folder:
        command = sys.executable, "-m", "ovito_structure_plugins", "identify", str(SAMPLES / "laves_c15.xyz")
        times = [timed_command(*command, cwd=folder, NUMBA_CACHE_DIR=folder)[0] for _ in range(2)]
    row(*(f"{figure:.1f}" for figure in times))


def phases(options: Any = None) -> None:
    for part in (speed, growth, memory, first):
        part()


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, growth, memory, first)}
    for name in sys.argv[1:] or parts:
        parts[name]()
