"""The fixed cost of a small frame, and the wait at first use."""

import argparse
import gzip
import statistics
import sys
import tempfile
import timeit
from pathlib import Path
from typing import Any

import numpy as np
from cases import CASES, SAMPLES, seconds, tiled
from measuring import header, row, timed_command

import ovito_structure_plugins as osp

_TEMPLATE_MATCHING = """
from ovito.io import import_file
from ovito.modifiers import PolyhedralTemplateMatchingModifier
pipeline = import_file("run.dump")
pipeline.modifiers.append(PolyhedralTemplateMatchingModifier())
for frame in range(pipeline.num_frames):
    pipeline.compute(frame)
"""


def small_frames(options: argparse.Namespace) -> None:
    header("Time per particle", "Milliseconds at 2,048", "Over that at 131,072", "Aim")
    small, large = tiled("kob_andersen", 1), tiled("kob_andersen", 4)
    for name, aim, timed in (
        ("TCC modifier", 1.7, lambda data: seconds(data, CASES["TCC, all 41, fc 0.82"].make)),
        ("`find_neighbors`", 2.0, _seconds_to_find_neighbors),
    ):
        timed(small)
        pairs = [(statistics.median(timed(small) for _ in range(21)), timed(large) / 64) for _ in range(7)]
        row(name, f"{1e3 * np.median(pairs, axis=0)[0]:.1f}", f"{statistics.median(a / b for a, b in pairs):.2f}", aim)
    if options.trajectory:
        _against_template_matching(options)


def _seconds_to_find_neighbors(data: Any) -> float:
    positions, cell = np.array(data.particles.positions), np.array(data.cell)
    return timeit.timeit(lambda: osp.find_neighbors(positions, cell), number=1)


def _against_template_matching(options: argparse.Namespace) -> None:
    header("Command", "Seconds", "A script with template matching", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.dump").write_bytes(gzip.decompress(Path(options.trajectory).read_bytes()))
        for words in ("tcc run.dump --cutoff 1.8", "tcc run.dump --cutoff 1.8 --jobs 2"):
            commands = ["-m", "ovito_structure_plugins", *words.split()], ["-c", _TEMPLATE_MATCHING]
            pairs = [[timed_command(sys.executable, *each, cwd=folder)[0] for each in commands] for _ in range(3)]
            ours, theirs = np.median(pairs, axis=0)
            row(f"`{words}`", f"{ours:.2f}", f"{theirs:.2f}", f"{statistics.median(a / b for a, b in pairs):.2f}")


def first_use(options: argparse.Namespace) -> None:
    if not options.earlier:
        return
    header("First use, with an empty cache", "Seconds", "The earlier checkout", "Ratio", "Aim")
    for clusters, aim in (("all", 0.7), ("11A, 13A", "")):
        code = (
            "from ovito.io import import_file; import ovito_structure_plugins as osp; "
            f"data = import_file({str(SAMPLES / 'kob_andersen.xyz')!r}).compute(); "
            f"data.apply(osp.TopologicalClusterModifier(clusters={clusters!r}))"
        )
        pairs = [[_with_empty_cache(code, source) for source in (SAMPLES.parent, options.earlier)] for _ in range(3)]
        ours, theirs = np.median(pairs, axis=0)
        row(clusters, f"{ours:.1f}", f"{theirs:.1f}", f"{statistics.median(a / b for a, b in pairs):.2f}", aim)


def _with_empty_cache(code: str, source: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return timed_command(sys.executable, "-c", code, cwd=source, NUMBA_CACHE_DIR=cache)[0]
