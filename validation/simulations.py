"""Molecular dynamics with LAMMPS: the driver, and the Lennard-Jones and Yukawa systems."""

import ctypes
import importlib.util
import sys
from pathlib import Path
from typing import Any

import numpy as np
from cache import kept_in_folder

Snapshot = tuple[Any, Any]  # positions and cell lengths


class Simulation:
    def __init__(self, commands: str) -> None:
        # The LAMMPS wheel does not look for the library where the mpich wheel puts it.
        for library in Path(sys.prefix, "lib").glob("libmpi.so.12"):
            ctypes.CDLL(str(library), ctypes.RTLD_GLOBAL)
        import lammps

        self._lammps = lammps.lammps(cmdargs=["-log", "none", "-screen", "none"])
        self.do(commands)

    def do(self, commands: str) -> None:
        self._lammps.commands_string(commands)

    def sample(self, count: int, steps: int) -> list[Snapshot]:
        snapshots = []
        for _ in range(count):
            self.do(f"run {steps}")
            low, high = self._lammps.extract_box()[:2]
            positions = self._lammps.numpy.extract_atom("x")[: self._lammps.get_natoms()]
            snapshots.append((np.array(positions), np.subtract(high, low)))
        return snapshots

    def record(self, path: Path, frames: int, steps: int, columns: str = "", group: str = "all") -> None:
        """Runs on, and writes a dump of so many frames, so many steps apart."""
        self.do(f"""
            reset_timestep 0
            dump frames {group} custom {steps} "{path}" id type x y z {columns}
            dump_modify frames sort id
            run {(frames - 1) * steps}
            undump frames
        """)


def shipped_potential(name: str) -> Path:
    """The path of a potential file that comes with the LAMMPS wheel."""
    return Path(importlib.util.find_spec("lammps").origin).parent / "share" / "lammps" / "potentials" / name


def lennard_jones(lattice: str, cells: tuple[int, int, int], density: float, cutoff: float, tail: bool) -> Simulation:
    return Simulation(f"""
        lattice {lattice} {density}
        region box block 0 {cells[0]} 0 {cells[1]} 0 {cells[2]}
        create_box 1 box
        create_atoms 1 box
        mass 1 1
        pair_style lj/cut {cutoff}
        pair_coeff 1 1 1 1
        pair_modify {"tail" if tail else "shift"} yes
        neigh_modify every 1 delay 0 check yes
    """)


def hold(simulation: Simulation, temperature: float, pressure: float, steps: int, coupling: str = "iso") -> None:
    simulation.do(f"""
        velocity all create {temperature} 1 mom yes
        fix run all npt temp {temperature} {temperature} 0.5 {coupling} {pressure} {pressure} 2.5 drag 1
        run {steps}
    """)


@kept_in_folder
def lj(folder: Path) -> None:
    """Lennard-Jones fcc, hcp, bcc and liquid at T = 0.92 and P = 5.68, with each particle's potential energy."""
    for phase in ("fcc", "hcp", "bcc", "liquid"):
        cells = (12, 7, 7) if phase == "hcp" else (8, 8, 8)
        simulation = lennard_jones("fcc" if phase == "liquid" else phase, cells, 1.0, 2.5, tail=False)
        simulation.do("compute energy all pe/atom")
        if phase == "liquid":
            hold(simulation, 3.0, 5.68, 1500)
        hold(simulation, 0.92, 5.68, 3000, "aniso" if phase == "hcp" else "iso")
        simulation.record(folder / f"{phase}.dump", 64, 50, "c_energy")


@kept_in_folder
def interfaces(folder: Path) -> None:
    """Lennard-Jones slabs normal to x: a crystal in its melt at T = 0.92 and P = 5.68, and a liquid in its vapor."""
    simulation = lennard_jones("fcc", (28, 6, 6), 1.03, 2.5, tail=False)
    simulation.do("""
        region middle block 9.9 17.9 INF INF INF INF
        group crystal region middle
        group melt subtract all crystal
        velocity melt create 6.0 1 mom yes
        fix run melt nvt temp 4.0 4.0 0.1
        run 1000
        unfix run
        velocity all create 0.92 2 mom yes
        fix run all nph x 5.68 5.68 1.0 drag 1
        # Each particle has its own bath: with one for all, the melt stays hotter than the crystal.
        fix bath all langevin 0.92 0.92 0.5 1 zero yes
        run 2500
    """)
    simulation.record(folder / "crystal.dump", 32, 50)

    # 4,860 particles at a mean density of 0.3, in a box of sides 2.5 : 1 : 1
    side = (4860 / 0.3 / 2.5) ** (1 / 3)
    simulation = lennard_jones("fcc", (15, 9, 9), 4 * (9 / side) ** 3, 2.5, tail=False)
    simulation.do(f"""
        change_box all x final 0 {1.2 * side} remap units box
        change_box all x final {-0.65 * side} {1.85 * side} units box
        velocity all create 1.0 1 mom yes
        fix move all nve
        fix bath all langevin 1.0 1.0 5.0 1 zero yes
        timestep 0.008
        run 8000
    """)
    simulation.record(folder / "vapor.dump", 64, 100)


@kept_in_folder
def yukawa(folder: Path) -> None:
    """exp(-r) / r at density 0.21, from a bcc lattice of 686 particles, taken through rising temperatures."""
    simulation = Simulation("""
        lattice bcc 0.21
        region box block 0 7 0 7 0 7
        create_box 1 box
        create_atoms 1 box
        mass 1 1
        pair_style yukawa 1.0 7.4
        pair_coeff 1 1 1.0
        neighbor 0.8 bin
        neigh_modify every 1 delay 0 check yes
        timestep 0.2
        fix move all nve
    """)
    for step in (0.1, 0.5, 1, 2, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8):
        temperature = step / 1000
        simulation.do(f"fix bath all langevin {temperature} {temperature} 20 1 zero yes\nrun 1500")
        simulation.record(folder / f"T{temperature:.4f}.dump", 16, 50)


def heated_crystal(lattice: str, temperatures: tuple[float, ...], pressure: float) -> list[list[Snapshot]]:
    """One Lennard-Jones crystal, taken through rising temperatures."""
    simulation = lennard_jones(lattice, (10, 6, 6) if lattice == "hcp" else (7, 7, 7), 1.05, 3.0, tail=True)
    runs = []
    for temperature in temperatures:
        hold(simulation, temperature, pressure, 3000, "aniso" if lattice == "hcp" else "iso")
        runs.append(simulation.sample(5, 200))
    return runs


def heated_yukawa_layer(temperatures: tuple[float, ...]) -> list[list[Snapshot]]:
    """exp(-r) / r in two dimensions at density 0.21, from a triangular lattice of 2,080 particles."""
    simulation = Simulation("""
        dimension 2
        lattice hex 0.21
        region box block 0 40 0 26 -0.25 0.25
        create_box 1 box
        create_atoms 1 box
        mass 1 1
        pair_style yukawa 1.0 9.0
        pair_coeff 1 1 1.0
        neighbor 1.0 bin
        neigh_modify every 1 delay 0 check yes
        timestep 0.1
        fix move all nve
    """)
    runs = []
    for temperature in temperatures:
        simulation.do(f"fix bath all langevin {temperature} {temperature} 30 1 zero yes\nfix flat all enforce2d")
        simulation.do("run 10000")
        runs.append([(positions[:, :2], cell[:2]) for positions, cell in simulation.sample(5, 400)])
        simulation.do("unfix flat")
    return runs
