"""What a study adds to one run: an output, checkpoints, the record, errors, scans, chains and profiles."""

import argparse
import functools
import gzip
import shlex
import statistics
import sys
import tempfile
import time
import timeit
from pathlib import Path

from cases import CASES, seconds, tiled
from measuring import header, repeated, row, timed_command

import ovito_structure_plugins as osp
from ovito_structure_plugins.bridge.results.means import Means

_TCC = "tcc run.dump --cutoff 1.8"
_BALL = "Position.X^2 + Position.Y^2 + Position.Z^2 < 225"
_MOBILITY = "mobility run.dump --after 'tcc --cutoff 1.8 --clusters 13A'"
# Each command, the one that it is compared with, and the aim.
_PAIRS = {
    "A checkpoint and the record": (
        f"{_TCC} --table t.csv --checkpoint kept",
        f"{_TCC} --table t.csv --no-record",
        1.1,
    ),
    "`tcc --output` to a dump, over no output": (f"{_TCC} --output o.dump", _TCC, 1.7),
    "A scan of five values of `fc`, over the middle one": (f"{_TCC} --scan fc=0.8:0.88:0.02", f"{_TCC} --fc 0.84", 4),
    "`mobility` after `tcc --clusters 13A`, over that alone": (_MOBILITY, f"{_TCC} --clusters 13A", 1.6),
}


def long_runs(options: argparse.Namespace) -> None:
    header("Work", "Seconds", "Ratio", "Aim")
    _profiles()
    if not options.trajectory:
        return
    text = gzip.decompress(Path(options.trajectory).read_bytes())
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "run.dump")).write_bytes(text)
        _errors(file)
        for name, (ours, plain, aim) in _PAIRS.items():
            if options.match in name:
                _command(ours, folder)
                pairs = [(_command(ours, folder)[0], _command(plain, folder)[0]) for _ in range(5)]
                row(
                    name,
                    f"{statistics.median(a for a, _ in pairs):.2f}",
                    f"{statistics.median(a / b for a, b in pairs):.2f}",
                    aim,
                )
        if options.match in "Peak memory":
            _memory(folder, text)


def _memory(folder: str, text: bytes) -> None:
    def peak(words: str, count: int, frames: bytes) -> float:
        for number in range(count):
            Path(folder, f"{count}.{number}.dump").write_bytes(frames)
        return _command(words.replace("run.dump", f"{count}.*.dump"), folder)[1]

    ratio = peak(_MOBILITY, 1, repeated(text, 10)) / peak(_MOBILITY, 1, text)
    row("Peak memory of that `mobility` at ten times the frames", "", f"{ratio:.2f}", 1.1)
    short = b"ITEM: TIMESTEP".join(text.split(b"ITEM: TIMESTEP")[:61])
    ratio = peak(f"{_MOBILITY} --replicas", 20, short) / peak(f"{_MOBILITY} --replicas", 2, short)
    row("The same at 20 replicas of 60 frames, over 2", "", f"{ratio:.2f}", 1.1)


def _command(words: str, folder: str) -> tuple[float, float]:
    return timed_command(sys.executable, "-m", "ovito_structure_plugins", *shlex.split(words), cwd=folder)


def _errors(file: Path) -> None:
    """They are always worked out, so their own time is set against that of the run without its start-up."""
    modifier = osp.TopologicalClusterModifier(cutoff=1.8)
    osp.analyze_trajectory(file, modifier, frames=0)
    start, rows = time.perf_counter(), osp.analyze_trajectory(file, modifier).rows
    whole = time.perf_counter() - start

    def average() -> None:
        means = Means()
        for values in rows:
            means.add(values, values["particles"])
        means.estimates()

    own = statistics.median(timeit.repeat(average, number=1, repeat=5))
    row("Means with their errors, in `tcc`", f"{own:.3f}", f"{whole / (whole - own):.3f}", 1.03)


def _profiles() -> None:
    data, tcc = tiled("kob_andersen", 4), CASES["TCC, all 41, fc 0.82"].make
    analyzed = data.clone()
    analyzed.apply(tcc())
    for name, options, aim in (
        ("along z", {}, 1.05),
        ("by distance from a twentieth", {"along": "distance", "around": "fmod(ParticleIndex, 20) == 0"}, 1.25),
        ("by distance from a ball", {"along": "distance", "around": _BALL}, 1.25),
    ):
        make = functools.partial(osp.ProfileModifier, properties="TCC_12B, TCC_10B", **options)
        seconds(analyzed, make)
        pairs = [(seconds(analyzed, make), seconds(data, tcc)) for _ in range(7)]
        ratio = statistics.median(1 + a / b for a, b in pairs)
        row(
            f"A profile {name}, after the TCC of 131,072",
            f"{statistics.median(a for a, _ in pairs):.3f}",
            f"{ratio:.3f}",
            aim,
        )
