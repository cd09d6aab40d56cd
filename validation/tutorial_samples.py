"""Makes the tutorials' samples: nucleation.dump.gz, confocal.csv and mw_ice_stacked.xyz."""

import gzip
import tempfile
from pathlib import Path

import numpy as np
from ovito.io import import_file
from simulations import Simulation, lennard_jones
from water import MW_PARAMETERS

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"
STACKING = "ABCABCABABAB"  # of the ice's double layers, along z


def grow_a_nucleus(folder: str) -> None:
    """A Lennard-Jones liquid is melted around a small seed, and supercooled."""
    dump = Path(folder, "nucleation.dump")
    simulation = lennard_jones("fcc", (10, 10, 10), 1.0, 2.5, tail=False)
    simulation.do(f"""
        region ball sphere 5 5 5 2.1
        group seed region ball
        group melt subtract all seed
        velocity melt create 3.0 1 mom yes
        fix run melt nvt temp 3.0 3.0 0.5
        run 1500
        fix run melt nvt temp 0.68 0.68 0.1
        run 400
        unfix run
        velocity all create 0.68 2 mom yes
        fix run all npt temp 0.68 0.68 0.5 iso 5.68 5.68 2.5 drag 1
        reset_timestep 0
        dump out all custom 800 {dump} id type x y z
        dump_modify out sort id format float %.2f
        run 12000
        undump out
    """)
    (SAMPLES / "nucleation.dump.gz").write_bytes(gzip.compress(dump.read_bytes(), mtime=0))


def imitate_a_scan() -> None:
    """The half-grown crystal as particles of about 2 µm, in voxels of 0.2 × 0.2 × 0.5 µm and with errors."""
    random, data = np.random.default_rng(0), import_file(str(SAMPLES / "nucleation.dump.gz")).compute(9)
    lengths = np.diag(data.cell[...])
    microns = 2.0 * ((data.particles.positions[...] - data.cell[:, 3]) % lengths)
    microns = microns[microns[:, 2] < 1.2 * lengths[2]]  # the scan ends within the crystal
    voxels = (microns + random.normal(0, (0.03, 0.03, 0.06), microns.shape)) / (0.2, 0.2, 0.5)
    np.savetxt(SAMPLES / "confocal.csv", random.permutation(voxels), "%.2f", ",", header="x,y,z", comments="")


def stack_ice(folder: str) -> None:
    """mW water at 250 K and 1 atm, in double layers that follow STACKING."""
    bond = 2.69
    side = bond * (8 / 3) ** 0.5
    row = side * 3**0.5 / 2
    layer = np.array([(side * (i + j % 2 / 2), j * row, 0) for i in range(7) for j in range(8)])
    lengths = np.array([7 * side, 8 * row, len(STACKING) * 4 * bond / 3])
    positions = np.vstack(
        [
            layer + (0, "ABC".index(letter) * 2 * row / 3, place * 4 * bond / 3 + height)
            for place, letter in enumerate(STACKING)
            for height in (bond / 6, 7 * bond / 6)
        ]
    )
    potential = Path(folder, "mw.sw")
    potential.write_text(MW_PARAMETERS)
    atoms = "\n".join(f"create_atoms 1 single {x} {y} {z} remap yes" for x, y, z in positions)
    simulation = Simulation(f"""
        units real
        region box block 0 {lengths[0]} 0 {lengths[1]} 0 {lengths[2]}
        create_box 1 box
        {atoms}
        mass 1 18.015
        pair_style sw
        pair_coeff * * {potential} W
        timestep 5
        velocity all create 250 1 mom yes
        fix run all npt temp 250 250 500 aniso 1 1 2500
    """)
    ((positions, lengths),) = simulation.sample(1, 5000)
    cell = " ".join(f"{value:.4f}" for value in np.diag(lengths).ravel())
    comment = f'Lattice="{cell}" Properties=species:S:1:pos:R:3 model="mW ice, stacked {STACKING}, 250 K, 1 atm"'
    np.savetxt(
        SAMPLES / "mw_ice_stacked.xyz",
        positions,
        "O %.3f %.3f %.3f",
        header=f"{len(positions)}\n{comment}",
        comments="",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        grow_a_nucleus(scratch)
        imitate_a_scan()
        stack_ice(scratch)
