"""Molecular dynamics with LAMMPS. Each function returns snapshots as (positions, cell lengths)."""

import ctypes
import sys
from pathlib import Path
from typing import Any

import numpy as np

Snapshot = tuple[Any, Any]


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


def supercooled_phase(phase: str) -> list[Snapshot]:
    """Lennard-Jones fcc, hcp, bcc or liquid at T = 0.92 and P = 5.68."""
    cells = {"hcp": (12, 7, 7), "bcc": (8, 8, 8)}.get(phase, (8, 8, 8))
    simulation = lennard_jones("fcc" if phase == "liquid" else phase, cells, 1.0, 2.5, tail=False)
    if phase == "liquid":
        hold(simulation, 3.0, 5.68, 1500)
    hold(simulation, 0.92, 5.68, 3000, "aniso" if phase == "hcp" else "iso")
    return simulation.sample(10, 200)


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
