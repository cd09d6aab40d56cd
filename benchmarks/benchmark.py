"""Prints the tables of docs/performance.md. Run it on an otherwise idle machine."""

import argparse
import gzip
import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np
from cases import CASES, MAIN_CASES, SAMPLES, against_peer, seconds, tiled, write_tcc_folder
from crystals import crystals
from everyday import everyday
from long_runs import long_runs
from measuring import header, processor, repeated, row, timed_command
from opening import clean_files, tables
from phases import phases
from small_frames import first_use, small_frames
from unequal import unequal

import ovito_structure_plugins as osp

HERE = Path(__file__).resolve().parent


def speed(options: argparse.Namespace) -> None:
    header("Case", "Particles", "Seconds", "Peer", "Ratio", "Aim")
    for name, case in CASES.items():
        if options.match.lower() in name.lower():
            count, ours, ratio = against_peer(case)
            row(name, f"{count:,}", f"{ours:.2f}", case.peer, f"{ratio:.2f}", case.target or "")


def peers(options: argparse.Namespace) -> None:
    import ase
    import freud
    import pyscal3

    data = tiled("kob_andersen", 4)
    positions, length = np.array(data.particles.positions), data.cell[0, 0]
    positions -= length * np.rint(positions / length)
    header("Peer", "Seconds", "Ours", "Times faster")
    system, candidates = (freud.Box.cube(length), positions), {"r_max": 2.0, "exclude_ii": True}
    atoms = ase.Atoms(positions=positions % length, cell=[length] * 3, pbc=True)
    theirs = {
        name: (timeit.timeit(run, number=1), case)
        for name, case, run in (
            ("freud's FilterSANN, r_max 2", "SANN", lambda: freud.locality.FilterSANN().compute(system, candidates)),
            ("freud's FilterRAD, r_max 2", "RAD", lambda: freud.locality.FilterRAD().compute(system, candidates)),
            (
                "pyscal3's SANN",
                "SANN",
                lambda: pyscal3.find_neighbors(atoms, method="cutoff", cutoff="sann", store_rows=False),
            ),
        )
    }
    if options.original:
        with tempfile.TemporaryDirectory() as folder:
            write_tcc_folder(Path(folder), [positions], length)
            theirs["The original TCC program"] = (
                timed_command(options.original, cwd=folder)[0],
                "TCC, all 41, fc 0.82",
            )
    for name, (elapsed, case) in theirs.items():
        ours = statistics.median(seconds(data, CASES[case].make) for _ in range(5))
        row(name, f"{elapsed:.1f}", f"{ours:.2f}", f"{elapsed / ours:.0f}")


def one_run(name: str, tiles: int, **environment: str) -> tuple[float, float]:
    """Microseconds and bytes per particle."""
    output = subprocess.check_output(
        [sys.executable, HERE / "one_run.py", name, str(tiles)], env=os.environ | environment
    )
    count, elapsed, memory = map(float, output.split())
    return 1e6 * elapsed / count, memory / count


def scaling(options: argparse.Namespace) -> None:
    header(
        "Case",
        "µs per particle at 131,072",
        "At 1,048,576",
        "Ratio",
        "Bytes per particle",
        "Ratio",
        "Gain over one thread",
    )
    for name in (*MAIN_CASES, "TCC, all 41, fc 1"):
        if options.match.lower() in name.lower():
            (before, least), serial = one_run(name, 4), one_run(name, 4, OVITO_THREAD_COUNT="1")[0]
            large, memory = one_run(name, 8)
            small = (before + one_run(name, 4)[0]) / 2
            row(
                name,
                f"{small:.1f}",
                f"{large:.1f}",
                f"{large / small:.2f}",
                f"{memory:.0f}",
                f"{memory / least:.2f}",
                f"{serial / small:.1f}",
            )


def ten_million(options: argparse.Namespace) -> None:
    header("Case", "Seconds for 10,061,824 particles", "Bytes per particle")
    for name in ("TCC, all 41, fc 0.82", "SANN", "Voronoi", "Bond correlation", "LOM fcc, liquid", "Extracopularity"):
        microseconds, memory = one_run(name, 17)
        row(name, f"{microseconds * 10.061824:.0f}", f"{memory:.0f}")


def start_up(options: argparse.Namespace) -> None:
    header("Modifier", "First use (s)", "Later, more than OVITO alone (s)")
    read = f"from ovito.io import import_file; data = import_file({str(SAMPLES / 'lj_fcc.xyz')!r}).compute()"
    for name in ("TopologicalCluster", "NeighborFinder", "BondCorrelation", "LocalOrderMetric", "Extracopularity"):
        ours = f"{read}; import ovito_structure_plugins as osp; data.apply(osp.{name}Modifier())"
        with tempfile.TemporaryDirectory() as cache:
            times = [timed_command(sys.executable, "-c", code, NUMBA_CACHE_DIR=cache)[0] for code in [ours, read] * 4]
        row(f"`{name}Modifier`", f"{times[0]:.0f}", f"{statistics.median(np.subtract(times[2::2], times[3::2])):.1f}")


def motifs(options: argparse.Namespace) -> None:
    import igraph

    header("Motif, on 2,048 particles", "Occurrences", "igraph (s)", "Ours (s)", "Times faster")
    data, finder = tiled("wahnstrom", 1), {"neighbors": "modified_voronoi", "fc": 1.0, "cutoff": 1.8}
    network = igraph.Graph(osp.find_neighbors(data.particles.positions, data.cell, **finder).pairs.tolist())
    for name in ("Z12", "tetrahedron"):
        pattern = igraph.Graph([tuple(map(int, bond.split("-"))) for bond in osp.MOTIF_BONDS[name].split()])
        start = time.perf_counter()
        matches = network.get_subisomorphisms_lad(pattern, induced=True)
        theirs, make = time.perf_counter() - start, partial(osp.TopologicalClusterModifier, clusters=name, **finder)
        count, ours = len(set(map(frozenset, matches))), statistics.median(seconds(data, make) for _ in range(9))
        assert count == osp.classify_clusters(data.particles.positions, data.cell, clusters=name, **finder).counts[name]
        row(name, count, f"{theirs:.1f}", f"{ours:.3f}", f"{theirs / ours:.0f}")


def lifetimes(options: argparse.Namespace) -> None:
    header("Domains of, at 131,072 particles", "Clusters", "Over the TCC alone", "Aim")
    data = tiled("kob_andersen", 4)
    for kinds, clusters in (("11A", "11A"), ("12B", "11A, 12B, 13A"), ("sp3c", "all")):
        plain = partial(osp.TopologicalClusterModifier, fc=1.0, cutoff=1.8, clusters=clusters)
        seconds(tiled("kob_andersen", 1), partial(plain, domains=kinds))
        ratios = [seconds(data, partial(plain, domains=kinds)) / seconds(data, plain) for _ in range(9)]
        row(kinds, clusters, f"{statistics.median(ratios):.2f}", 1.15)
    if options.trajectory:
        header("`lifetimes` of 10B, 11F, 12B and 13A", "Seconds", "Over `tcc`", "Aim", "Peak memory (MB)")
        text = gzip.decompress(Path(options.trajectory).read_bytes())
        for repeats, flags in ((1, ""), (1, "--jobs 2"), (10, "")):
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "run.dump").write_bytes(repeated(text, repeats))
                start, rest = [sys.executable, "-m", "ovito_structure_plugins"], f"run.dump --cutoff 1.8 {flags}"
                runs = [
                    [
                        timed_command(*start, name, "--clusters", "10B,11F,12B,13A", *rest.split(), cwd=folder)
                        for name in ("lifetimes", "tcc")
                    ]
                    for _ in range(5 if repeats == 1 else 1)
                ]
            elapsed, memory = np.median(runs, axis=0)[0]
            ratio = statistics.median(ours[0] / tcc[0] for ours, tcc in runs)
            row(
                f"{repeats * text.count(b'ITEM: TIMESTEP')} frames {flags}",
                f"{elapsed:.1f}",
                f"{ratio:.2f}",
                2,
                f"{memory / 1e6:.0f}",
            )


def opening(options: argparse.Namespace) -> None:
    header("Clean file", "Milliseconds", "Over OVITO's import_file")
    for cells in clean_files():
        row(*cells)
    header("Rows of a table", "µs per row", "Peak bytes per row")
    for cells in tables():
        row(*cells)


def main() -> None:
    parts = {
        part.__name__: part
        for part in (
            everyday,
            speed,
            peers,
            scaling,
            start_up,
            first_use,
            small_frames,
            long_runs,
            motifs,
            lifetimes,
            opening,
            crystals,
            phases,
            unequal,
            ten_million,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=parts, default=list(parts)[:-1], help="ten_million is left out by default"
    )
    parser.add_argument("--match", default="", help="only the speed and scaling cases with this in their name")
    parser.add_argument(
        "--original", type=os.path.abspath, metavar="PATH", help="the original TCC program, to time it too"
    )
    parser.add_argument(
        "--trajectory", metavar="PATH", help="a cold liquid as a .dump.gz, for the parts that run commands"
    )
    parser.add_argument("--earlier", type=os.path.abspath, metavar="FOLDER", help="an earlier checkout, for first_use")
    options = parser.parse_args()
    print(processor())
    for name in options.only:
        parts[name](options)


if __name__ == "__main__":
    main()
