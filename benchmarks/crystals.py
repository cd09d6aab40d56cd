"""How the time and memory of the search for whole crystals grow with the size of a frame."""

import argparse
import statistics
import subprocess
import sys
from pathlib import Path

from cases import CASES
from measuring import header, row

CRYSTAL_CASES = ("LOM laves_c15, crystal", "LOM five ices, dense water")


def _per_particle(name: str, tiles: int) -> tuple[float, float, float]:
    """The number of particles, and microseconds and bytes for each."""
    output = subprocess.check_output([sys.executable, Path(__file__).with_name("one_run.py"), name, str(tiles)])
    count, elapsed, memory = map(float, output.split())
    return count, 1e6 * elapsed / count, memory / count


def crystals(options: argparse.Namespace) -> None:
    header("Case", "Particles", "µs per particle", "At eight times as many", "Ratio", "Bytes per particle")
    for name in CRYSTAL_CASES:
        if options.match.lower() in name.lower():
            tiles = CASES[name].tiles
            (count, before, memory), large, after = (_per_particle(name, n) for n in (tiles, 2 * tiles, tiles))
            small = statistics.mean([before, after[1]])
            figures = f"{small:.1f}", f"{large[1]:.1f}", f"{large[1] / small:.2f}", f"{memory:.0f}, {large[2]:.0f}"
            row(name, f"{count:,.0f}", *figures)


if __name__ == "__main__":
    crystals(argparse.Namespace(match=" ".join(sys.argv[1:])))
