"""How well a mixture's favored cluster predicts its propensity, as Hocky et al. (2014) asked."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cache import CACHE
from results import print_table
from simulations import Simulation

import ovito_structure_plugins as osp

FOLDER = CACHE / "propensity"
STARTS, RUNS, FRAMES = 4, 10, 8


class Mixture(NamedTuple):
    density: float
    share_of_b: float
    pairs: tuple[tuple[float, float], ...]  # energy and length of A-A, A-B and B-B
    masses: tuple[float, float]
    temperature: float
    steps: int  # about one relaxation time
    cluster: str
    fc: float


MIXTURES = {
    "Wahnström": Mixture(1.296, 0.5, ((1, 1), (1, 11 / 12), (1, 5 / 6)), (2, 1), 0.62, 8000, "13A", 0.82),
    "Kob-Andersen": Mixture(1.2, 0.2, ((1, 1), (1.5, 0.8), (0.5, 0.88)), (1, 1), 0.5, 12000, "11A", 1.0),
}


def simulate(name: str) -> list[list[Path]]:
    """For each start, the dump of each run. Those that exist are kept."""
    mixture, folder = MIXTURES[name], FOLDER / name[0]
    files = [[folder / f"start{start}.run{run}.dump" for run in range(RUNS)] for start in range(STARTS)]
    if (folder / "done").exists():
        return files
    folder.mkdir(parents=True, exist_ok=True)
    pairs = zip(("1 1", "1 2", "2 2"), mixture.pairs, strict=True)
    coefficients = "\n".join(f"pair_coeff {pair} {energy} {size} {2.5 * size}" for pair, (energy, size) in pairs)
    simulation, temperature = Simulation(f"""
        atom_modify map yes
        lattice fcc {mixture.density}
        region box block 0 6 0 6 0 6
        create_box 2 box
        create_atoms 1 box
        set group all type/ratio 2 {mixture.share_of_b} 1
        mass 1 {mixture.masses[0]}
        mass 2 {mixture.masses[1]}
        pair_style lj/cut/opt 2.5
        {coefficients}
        pair_modify shift yes
        neigh_modify every 1 delay 0 check yes
        velocity all create 3 1 mom yes
        fix run all nvt temp 3 3 0.5
        timestep 0.002
        run 5000
        timestep 0.005
    """), mixture.temperature  # fmt: skip
    simulation.do(f"fix run all nvt temp {temperature} {temperature} 0.5\nrun {6 * mixture.steps}")
    for start, runs in enumerate(files):
        simulation.do(f'run {2 * mixture.steps}\nreset_timestep 0\nwrite_dump all custom "{folder}/start" id x y z')
        for run, file in enumerate(runs):
            simulation.do(f"""
                read_dump "{folder}/start" 0 x y z box no
                velocity all create {temperature} {1 + RUNS * start + run} mom yes dist gaussian
                dump frames all custom {mixture.steps // FRAMES} "{file}" id type x y z
                run {mixture.steps}
                undump frames
            """)
    (folder / "done").touch()
    return files


def propensity_rows() -> list[list[Any]]:
    """Spearman's correlation in the last frame, as the mean over the starts and its standard error."""
    rows = []
    for name, mixture in MIXTURES.items():
        tcc = osp.TopologicalClusterModifier(clusters=mixture.cluster, fc=mixture.fc, cutoff=1.8)
        row, column = [name, mixture.cluster], f"Spearman TCC_{mixture.cluster}"
        for smoothing in (0.0, 1.9):
            modifier = osp.MobilityModifier(isoconfigurational=True, smoothing=smoothing, lag=FRAMES)
            results = [osp.analyze_mobility(runs, modifier, after=[tcc]) for runs in simulate(name)]
            for tables in ([result.table for result in results], [result.by_type["1"] for result in results]):
                values = [table[column][-1] for table in tables]
                row.append(f"{np.mean(values):.2f} ± {np.std(values, ddof=1) / len(values) ** 0.5:.2f}")
        rows.append(row)
    return rows


def hocky() -> None:
    columns = [f"{particles}, {how}" for how in ("as it is", "smoothed over 1.9") for particles in ("All", "Large")]
    print_table(["Mixture", "Cluster", *columns], *propensity_rows())
