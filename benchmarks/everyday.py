"""The work that users have most: many small frames, the default settings, and whole crystals."""

import argparse
import gzip
import statistics
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from cases import CASES, against_peer, seconds, tiled, write_tcc_folder
from measuring import header, repeated, row, timed_command
from ovito.io import import_file

import ovito_structure_plugins as osp

_COMMAND = sys.executable, "-m", "ovito_structure_plugins"
_CASES = (
    "TCC, all 41, all defaults",
    "Neighbor finder, all defaults",
    "Cutoff, automatic",
    "LOM laves_c15, crystal",
    "LOM five ices, dense water",
    "LOM ice_ic and ice_ih, water",
)


def everyday(options: argparse.Namespace) -> None:
    header("Work", "Seconds", "Ratio", "Aim")
    if options.trajectory:
        text = gzip.decompress(Path(options.trajectory).read_bytes())
        with tempfile.TemporaryDirectory() as folder:
            for cells in _further_frames(text, Path(folder)):
                row(*cells)
            if options.original:
                row(*_against_original(text, Path(folder), options.original))
    for name in _CASES:
        _, ours, ratio = against_peer(CASES[name])
        row(f"{name}, over {CASES[name].peer}", f"{ours:.2f}", f"{ratio:.2f}", CASES[name].target)


def _further_frames(text: bytes, folder: Path) -> Iterator[tuple[str, str, str, float | str]]:
    """Times a frame of a long run. Start-up is left out, by taking off the time of a run of one frame."""
    (folder / "run.dump").write_bytes(repeated(text, 8))
    pipeline, large = import_file(folder / "run.dump"), tiled("wahnstrom", 4)
    frames, particles = pipeline.num_frames - 1, pipeline.compute().particles.count

    def of_a_frame(*flags: str, **environment: str) -> float:
        command = *_COMMAND, "tcc", "run.dump", "--clusters", "13A", *flags
        whole, first = (timed_command(*command, *rest, cwd=folder, **environment)[0] for rest in ([], ["--frames", 0]))
        return (whole - first) / frames

    def in_large_frame(**settings: float) -> float:
        make = partial(osp.TopologicalClusterModifier, clusters="13A", **settings)
        return statistics.median(seconds(large, make) for _ in range(7)) * particles / large.particles.count

    of_a_frame()  # fills the cache
    sizes = f"per particle, {particles:,} over {large.particles.count:,}"
    for name, timed, aim in (
        (f"13A by the command, {sizes}", lambda: (of_a_frame(), in_large_frame()), 1.5),
        ("The same with `--cutoff 1.8`", lambda: (of_a_frame("--cutoff", "1.8"), in_large_frame(cutoff=1.8)), 1.5),
        ("13A by the command, one thread over all", lambda: (of_a_frame(OVITO_THREAD_COUNT="1"), of_a_frame()), 1.7),
        ("13A by the command, `--jobs 2` over none", lambda: (of_a_frame("--jobs", "2"), of_a_frame()), ""),
    ):
        pairs = [timed() for _ in range(3)]
        yield name, f"{np.median(pairs, axis=0)[0]:.4f}", f"{statistics.median(a / b for a, b in pairs):.2f}", aim


def _against_original(text: bytes, folder: Path, original: str) -> tuple[str, str, str, float]:
    (folder / "run.dump").write_bytes(text)
    frames = list(import_file(folder / "run.dump").frames)
    length = frames[0].cell[0, 0]
    write_tcc_folder(folder, [np.mod(data.particles.positions, length) - length / 2 for data in frames], length)
    commands = [*_COMMAND, "tcc-ini", "."], [original]
    timed_command(*commands[0], cwd=folder)
    pairs = [[timed_command(*command, cwd=folder)[0] for command in commands] for _ in range(3)]
    name = f"The original program over `tcc-ini`, {len(frames)} frames with start-up"
    return name, f"{np.median(pairs, axis=0)[0]:.2f}", f"{statistics.median(b / a for a, b in pairs):.1f}", 15
