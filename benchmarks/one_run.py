"""Runs one case in a process of its own, and prints particles, seconds and peak extra bytes. Linux only."""

import ctypes
import re
import statistics
import sys
from pathlib import Path

from cases import CASES, seconds, tiled


def resident_bytes(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


case, tiles = CASES[sys.argv[1]], int(sys.argv[2])
seconds(tiled(case.sample, 1), case.make)
data = tiled(case.sample, tiles)
ctypes.CDLL(None).malloc_trim(0)
Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
before = resident_bytes("VmRSS")
elapsed = seconds(data, case.make)
memory = resident_bytes("VmHWM") - before
times = [elapsed]
while sum(times) < 3 or (len(times) < 3 and elapsed < 10):  # short runs are noisy
    times.append(seconds(data, case.make))
print(data.particles.count, statistics.median(times), memory)
