"""What is timed, on which data, and against which of OVITO's modifiers."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from ovito.io import import_file
from ovito.modifiers import (
    CommonNeighborAnalysisModifier,
    PolyhedralTemplateMatchingModifier,
    ReplicateModifier,
    VoronoiAnalysisModifier,
)

import ovito_structure_plugins as osp

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"
PEERS = {
    "PTM": PolyhedralTemplateMatchingModifier,
    "CNA": CommonNeighborAnalysisModifier,
    "Voronoi": VoronoiAnalysisModifier,
    "Radical Voronoi": partial(VoronoiAnalysisModifier, use_radii=True),
}


class Case(NamedTuple):
    make: Callable[[], Any]
    peer: str
    target: float | None = None  # times the peer
    sample: str = "kob_andersen"
    tiles: int = 4


def _tcc(**options: Any) -> Any:
    return partial(osp.TopologicalClusterModifier, cutoff=1.8, **options)


def _finder(name: str, **options: Any) -> Any:
    return partial(osp.NeighborFinderModifier, neighbors=name, **{"create_bonds": False, **options})


def _lom(name: str, **options: Any) -> Any:
    return partial(osp.LocalOrderMetricModifier, references=name, **options)


CASES = {
    "TCC, all 41, all defaults": Case(osp.TopologicalClusterModifier, "PTM", 0.2),
    "TCC, all 41, fc 0.82": Case(_tcc(), "PTM", 0.25),
    "TCC, all 41, fc 1": Case(_tcc(fc=1.0), "PTM", 1.2),
    "TCC, 11A and 13A, fc 1": Case(_tcc(fc=1.0, clusters="11A, 13A"), "CNA", 1.25),
    "Motif Z12, Wahnström, fc 1": Case(_tcc(fc=1.0, clusters="Z12"), "CNA", 1.0, "wahnstrom"),
    "Motifs tetrahedron and four Z": Case(
        _tcc(fc=1.0, clusters="tetrahedron, Z12, Z14, Z15, Z16"), "PTM", 0.4, "wahnstrom"
    ),
    "SANN": Case(_finder("sann"), "CNA", 0.25),
    "Neighbor finder, all defaults": Case(osp.NeighborFinderModifier, "CNA", 0.4),
    "RAD": Case(_finder("rad"), "CNA", 0.6),
    "ASANN": Case(_finder("asann"), "CNA", 0.6),
    "Modified Voronoi": Case(_finder("modified_voronoi"), "CNA", 0.7),
    "Cutoff, automatic": Case(_finder("cutoff"), "CNA", 0.35),
    "Cutoff, automatic by pair": Case(_finder("cutoff", pair_cutoffs="auto"), "CNA"),
    "Cutoff of 1.25 contacts, polydisperse": Case(
        _finder("cutoff", use_radii=True, cutoff=1.25), "CNA", None, "polydisperse", 5
    ),
    "Radical Voronoi, polydisperse": Case(
        _finder("voronoi", use_radii=True), "Radical Voronoi", 0.5, "polydisperse", 5
    ),
    "Voronoi": Case(_finder("voronoi"), "Voronoi", 0.5),
    "Robustified Voronoi": Case(_finder("robust_voronoi"), "Voronoi"),
    "Bond correlation": Case(osp.BondCorrelationModifier, "CNA"),
    "Extracopularity": Case(osp.ExtracopularityModifier, "Voronoi", 0.5),
    "LOM fcc, crystal": Case(_lom("fcc"), "PTM", 0.5, "lj_fcc", 5),
    "LOM fcc, crystal, exact": Case(_lom("fcc", exact=True), "PTM", None, "lj_fcc", 5),
    "LOM fcc, liquid": Case(_lom("fcc"), "PTM", 0.5, "lj_liquid"),
    "LOM fcc, liquid, exact": Case(_lom("fcc", exact=True), "PTM", None, "lj_liquid"),
    **{
        f"LOM {name}, liquid": Case(_lom(name), "PTM", 0.6 if name == "hcp" else None, "lj_liquid")
        for name in ("hcp", "bcc", "ico", "sc", "tetrahedral")
    },
    **{f"LOM {name}, water": Case(_lom(name), "PTM", None, "mw_liquid", 5) for name in ("ice_ic", "ice_ih")},
    "LOM ice_ic and ice_ih, water": Case(_lom("ice_ic, ice_ih"), "PTM", 1.2, "mw_liquid", 5),
    "LOM laves_c15, crystal": Case(_lom("laves_c15"), "PTM", 0.8, "laves_c15"),
    "LOM five ices, dense water": Case(_lom("ice_ii, ice_iii, ice_v, ice_vi, ice_vii"), "PTM", 4.0, "water_dense", 7),
    **{
        f"LOM {name}, 2D liquid": Case(_lom(name), "CNA", None, "yukawa2d_liquid", 10)
        for name in ("hex2d", "square2d", "hex2d_second")
    },
}

# One case of each method, for the measurements that take long.
MAIN_CASES = (
    "TCC, all 41, fc 0.82",
    "Motif Z12, Wahnström, fc 1",
    "Motifs tetrahedron and four Z",
    "SANN",
    "RAD",
    "ASANN",
    "Radical Voronoi, polydisperse",
    "Modified Voronoi",
    "Voronoi",
    "Bond correlation",
    "LOM fcc, liquid",
    "Extracopularity",
)


def tiled(sample: str, tiles: int) -> Any:
    data = import_file(str(SAMPLES / f"{sample}.xyz")).compute()
    data.apply(ReplicateModifier(num_x=tiles, num_y=tiles, num_z=tiles if data.cell.pbc[2] else 1))
    return data


def seconds(data: Any, make: Callable[[], Any]) -> float:
    """The whole modifier, from reading the positions to writing its outputs."""
    copy, modifier = data.clone(), make()
    start = time.perf_counter()
    copy.apply(modifier)
    return time.perf_counter() - start


def against_peer(case: Case) -> tuple[int, float, float]:
    """The number of particles, our seconds, and their ratio to the peer's."""
    data = tiled(case.sample, case.tiles)
    seconds(tiled(case.sample, 1), case.make)
    # Each run is paired with one of the peer, so that both see the same state of the machine.
    pairs = [(seconds(data, case.make), seconds(data, PEERS[case.peer])) for _ in range(5 if case.target else 1)]
    return data.particles.count, statistics.median(a for a, _ in pairs), statistics.median(a / b for a, b in pairs)


def write_tcc_folder(folder: Path, frames: list[Any], length: float) -> None:
    with (folder / "sample.xyz").open("w") as xyz:
        for positions in frames:
            xyz.write(f"{len(positions)}\n\n")
            np.savetxt(xyz, positions, "A %.6f %.6f %.6f")
    (folder / "box.txt").write_text(f"#\n0 {length} {length} {length}\n")
    (folder / "inputparameters.ini").write_text(f"[Run]\nframes = {len(frames)}\n[Simulation]\ncell_list = 1\n")
