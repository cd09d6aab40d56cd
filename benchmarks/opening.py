"""What it costs to open a file: clean ones against OVITO's own `import_file`, and tables by their size."""

import gzip
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from cases import SAMPLES
from ovito.io import import_file

import ovito_structure_plugins as osp

_READ_TABLE = """
import re, sys, time, ovito_structure_plugins as osp
open_trajectory = osp.open_trajectory
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
before, start = peak(), time.perf_counter()
pipeline = open_trajectory(sys.argv[1])
pipeline.compute(pipeline.num_frames - 1)
print(time.perf_counter() - start, 1024 * (peak() - before))
"""


def _seconds(function: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start


def clean_files() -> Iterator[tuple[str, str, str]]:
    """The case, milliseconds, and the ratio to OVITO's."""
    xyz, dump = (SAMPLES / "kob_andersen.xyz").read_bytes(), gzip.decompress((SAMPLES / "melting.dump.gz").read_bytes())
    with tempfile.TemporaryDirectory() as folder:
        for number in range(300):
            Path(folder, f"frame{number}.xyz").write_bytes(xyz)
        for case, name, content in (
            ("xyz, one frame of 2,048 particles", "one.xyz", xyz),
            ("xyz, 1,000 such frames", "long.xyz", xyz * 1000),
            ("xyz, 300 files of one frame", "frame*.xyz", None),
            ("dump, 3,200 frames of 500 particles", "long.dump", dump * 200),
            ("The same, compressed", "long.dump.gz", gzip.compress(dump * 200, 6)),
        ):
            path = Path(folder, name)
            if content:
                path.write_bytes(content)
            pairs = [
                (_seconds(osp.open_trajectory, path), _seconds(import_file, str(path), multiple_frames=True))
                for _ in range(201 if name == "one.xyz" else 15)
            ]
            ours, ratio = statistics.median(a for a, _ in pairs), statistics.median(a / b for a, b in pairs)
            yield case, f"{1e3 * ours:.1f}", f"{ratio:.2f}"


def tables() -> Iterator[tuple[str, str, str]]:
    """Rows, and for each the microseconds and bytes. Ten frames, with their rows mixed. Linux only."""
    random = np.random.default_rng(0)
    rows = np.column_stack([random.uniform(0, 500, (100_000, 3)), random.integers(0, 10, 100_000)])
    block = "".join(f"{x:.4f},{y:.4f},{z:.4f},{frame:.0f}\n" for x, y, z, frame in rows)
    with tempfile.TemporaryDirectory() as folder:
        for repeats in (1, 10, 100):
            Path(folder, "t.csv").write_text("x,y,z,frame\n" + block * repeats)
            elapsed, memory = map(
                float, subprocess.check_output([sys.executable, "-c", _READ_TABLE, Path(folder, "t.csv")]).split()
            )
            count = repeats * len(rows)
            yield f"{count:,}", f"{1e6 * elapsed / count:.2f}", f"{memory / count:.0f}"
