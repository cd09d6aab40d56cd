"""Everyday work: long trajectories of small frames, and the wait at first use."""

import argparse
import gzip
import statistics
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from cases import CASES, SAMPLES, seconds, tiled, write_tcc_folder
from measuring import header, row, timed_command
from ovito.io import import_file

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
        _commands(options)
        _further_frames(options)


def _seconds_to_find_neighbors(data: Any) -> float:
    positions, cell = np.array(data.particles.positions), np.array(data.cell)
    return timeit.timeit(lambda: osp.find_neighbors(positions, cell), number=1)


def _commands(options: argparse.Namespace) -> None:
    header("Command", "Seconds", "Peer", "Its seconds", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.dump").write_bytes(gzip.decompress(Path(options.trajectory).read_bytes()))
        frames = list(import_file(Path(folder, "run.dump")).frames)
        length = frames[0].cell[0, 0]
        write_tcc_folder(
            Path(folder), [np.mod(data.particles.positions, length) - length / 2 for data in frames], length
        )
        peers = {"Template matching": [sys.executable, "-c", _TEMPLATE_MATCHING], "Original": [options.original]}
        runs = {f"tcc run.dump --cutoff 1.8{jobs}": "Template matching" for jobs in ("", " --jobs 2")}
        runs |= {f"tcc-ini .{jobs}": "Original" for jobs in ("", " --jobs 2") if options.original}
        for words, peer in runs.items():
            commands = [sys.executable, "-m", "ovito_structure_plugins", *words.split()], peers[peer]
            pairs = [[timed_command(*command, cwd=folder)[0] for command in commands] for _ in range(3)]
            ours, theirs = np.median(pairs, axis=0)
            row(f"`{words}`", f"{ours:.2f}", peer, f"{theirs:.2f}", f"{statistics.median(a / b for a, b in pairs):.3f}")


def _further_frames(options: argparse.Namespace) -> None:
    header("Time per particle, 13A alone", "Milliseconds for each further frame", "Over that at 131,072", "Aim")
    text, large = gzip.decompress(Path(options.trajectory).read_bytes()), tiled("wahnstrom", 4)
    make = partial(osp.TopologicalClusterModifier, clusters="13A", cutoff=1.8)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.dump").write_bytes(4 * text)
        pipeline = import_file(Path(folder, "run.dump"))
        frames, particles = pipeline.num_frames - 1, pipeline.compute().particles.count
        for jobs in ("", " --jobs 2"):
            words = f"tcc run.dump --clusters 13A --cutoff 1.8{jobs}"
            command, pairs = [sys.executable, "-m", "ovito_structure_plugins", *words.split()], []
            for _ in range(3):
                whole, first = (timed_command(*command, *rest, cwd=folder)[0] for rest in ([], ["--frames", "0"]))
                in_large = statistics.median(seconds(large, make) for _ in range(5)) / large.particles.count
                pairs.append(((whole - first) / frames, in_large * particles))
            ours, ratio = statistics.median(a for a, _ in pairs), statistics.median(a / b for a, b in pairs)
            row(f"`{words}`", f"{1e3 * ours:.1f}", f"{ratio:.2f}", "" if jobs else 1.6)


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
