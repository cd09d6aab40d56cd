"""Times commands, and prints tables."""

import itertools
import os
import re
import subprocess
import sys
import time
from typing import Any

import llvmlite.binding as llvm

from ovito_structure_plugins.kernels.engine.threads import thread_count


def processor() -> str:
    """Names the processor, and the vector instructions that the kernels are compiled for."""
    features = os.environ.get("NUMBA_CPU_FEATURES", llvm.get_host_cpu_features().flatten()).split(",")
    vectors = [name for name in ("avx512f", "avx2", "neon") if f"+{name}" in features]
    return f"Processor: {llvm.get_host_cpu_name()}; threads: {thread_count()}; vectors: {', '.join(vectors) or 'plain'}"


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def timed_command(*command: Any, cwd: Any = None, **environment: str) -> tuple[float, float]:
    """Seconds, and the peak memory in bytes of the command's largest process."""
    start = time.perf_counter()
    # A child starts out with its parent's peak, so a small process in between takes the measure.
    measure = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, stdout=s.DEVNULL); "
    measure += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    peak = subprocess.check_output(
        [sys.executable, "-c", measure, *map(str, command)],
        cwd=cwd,
        env=os.environ | environment,
        stderr=subprocess.DEVNULL,
    )
    return time.perf_counter() - start, 1024 * float(peak)


def repeated(dump: bytes, times: int) -> bytes:
    """The frames of a dump so many times over, with timesteps that keep rising."""
    steps = itertools.count()
    return re.sub(rb"TIMESTEP\n\d+", lambda _: b"TIMESTEP\n%d" % next(steps), times * dump)
