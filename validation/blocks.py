"""Kob-Andersen runs saved in blocks of logarithmic times: the tutorial's replicas, and a test of the relaxation time.

Run this file to make the samples in sample_data/replicas.
"""

import gzip
import tempfile
from pathlib import Path

from cache import ROOT, kept_in_folder
from simulations import Simulation

DT = 0.005
BLOCKS = (8192, 32768)  # in timesteps


def kob_andersen(cells: int, temperature: float, steps: int, seed: int) -> Simulation:
    """The liquid at density 1.2, melted and then held at the temperature for so many steps."""
    return Simulation(f"""
        lattice fcc 1.2
        region box block 0 {cells} 0 {cells} 0 {cells}
        create_box 2 box
        create_atoms 1 box
        set group all type/ratio 2 0.2 {seed}
        mass * 1
        pair_style lj/cut/opt 2.5
        pair_coeff 1 1 1 1 2.5
        pair_coeff 1 2 1.5 0.8 2
        pair_coeff 2 2 0.5 0.88 2.2
        pair_modify shift yes
        neigh_modify every 1 delay 0 check yes
        velocity all create 3 {seed} mom yes
        fix run all nvt temp 3 3 0.5
        timestep 0.002
        run 4000
        timestep {DT}
        fix run all nvt temp {temperature} {temperature} 0.5
        run {steps}
        reset_timestep 0
    """)


def dump_in_blocks(name: str, path: Path, block: int, factor: int) -> str:
    """The commands that save each block's first frame, and those 8, 8 × factor, … timesteps after it."""
    return f"""
        variable {name}_in equal step%{block}
        variable {name} equal step-v_{name}_in+((v_{name}_in==0)*8+v_{name}_in*{factor})
        dump {name} all custom 1 "{path}" id type x y z
        dump_modify {name} every v_{name} first yes sort id format float %.2f
    """


@kept_in_folder
def spacings(folder: Path) -> None:
    """One run of 864 particles at T = 0.5, saved evenly and in blocks of two lengths."""
    simulation = kob_andersen(6, 0.5, 60_000, 1)
    simulation.do(f'dump even all custom 512 "{folder / "even.dump"}" id type x y z')
    for block in BLOCKS:
        simulation.do(dump_in_blocks(f"b{block}", folder / f"{block}.dump", block, 2))
    simulation.do(f"run {10 * BLOCKS[-1]}")


def relaxation_times() -> None:
    from results import print_table

    import ovito_structure_plugins as osp

    files = {"Even, 2.56 apart": "even", **{f"Blocks of {block * DT:g}": block for block in BLOCKS}}
    results = [osp.analyze_mobility(spacings() / f"{x}.dump", osp.MobilityModifier(), dt=DT) for x in files.values()]
    even = results[0].relaxation_time
    rows = (
        [name, x.frames, x.relaxation_time, x.relaxation_time / even] for name, x in zip(files, results, strict=True)
    )
    print_table(["Frames", "Their number", "Relaxation time", "Over that of even frames"], *rows)


def make_replicas() -> None:
    for temperature, steps in ((0.6, 20_000), (0.5, 60_000)):
        folder = ROOT / "sample_data" / "replicas" / f"T{temperature}"
        folder.mkdir(parents=True, exist_ok=True)
        for number in range(1, 5):
            with tempfile.TemporaryDirectory() as scratch:
                simulation, dump = kob_andersen(5, temperature, steps, number), Path(scratch, "run.dump")
                simulation.do(dump_in_blocks("frames", dump, BLOCKS[0], 4) + f"run {8 * BLOCKS[0]}\nundump frames")
                (folder / f"run{number}.dump.gz").write_bytes(gzip.compress(dump.read_bytes(), mtime=0))


if __name__ == "__main__":
    make_replicas()
