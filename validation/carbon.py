"""Simulations of carbon at the states of van Meel et al. (2012), in Å.

The potential is LCBOP (Los and Fasolino 2003), which comes with LAMMPS. The paper used a later form, LCBOPI+.
"""

from pathlib import Path

from cache import kept_in_folder
from simulations import Simulation, shipped_potential

_GRAPHITE = f"custom 2.44 a2 0 {3**0.5} 0 a3 0 0 2.3 " + " ".join(
    f"basis {x} {(y + layer / 3) % 1} {layer / 2}"
    for x, y in ((0, 0), (0, 1 / 3), (0.5, 0.5), (0.5, 5 / 6))
    for layer in (0, 1)
)


def _carbon(lattice: str, cells: str) -> Simulation:
    return Simulation(f"""
        units metal
        lattice {lattice}
        region box block {cells}
        create_box 1 box
        create_atoms 1 box
        mass 1 12.011
        pair_style lcbop
        pair_coeff * * "{shipped_potential("C.lcbop")}" C
        neighbor 0.6 bin
        neigh_modify every 1 delay 0 check yes
        timestep 0.0005
    """)


@kept_in_folder
def carbon(folder: Path) -> None:
    """Graphite and a liquid at 30 GPa and 3,750 K; diamond and a liquid at 85 GPa and 5,000 K."""
    phases = {
        "graphite": (_GRAPHITE, "0 7 0 4 0 3", 3750, 30, "aniso"),
        "liquid_30GPa": ("sc 1.92", "0 8 0 8 0 8", 3750, 30, "iso"),
        "diamond": ("diamond 3.47", "0 4 0 4 0 4", 5000, 85, "iso"),
        "liquid_85GPa": ("sc 1.76", "0 8 0 8 0 8", 5000, 85, "iso"),
    }
    for name, (lattice, cells, kelvin, gigapascals, coupling) in phases.items():
        simulation, bars = _carbon(lattice, cells), 10_000 * gigapascals
        simulation.do(f"velocity all create {2 * kelvin} 1 mom yes")
        if name.startswith("liquid"):
            simulation.do(f"fix melt all nvt temp 10000 {kelvin} 0.02\nrun 1500\nunfix melt")
        steps = 2500 if name.startswith("liquid") else 1000
        simulation.do(f"fix run all npt temp {kelvin} {kelvin} 0.03 {coupling} {bars} {bars} 0.2 drag 1\nrun {steps}")
        simulation.record(folder / f"{name}.dump", 20, 50)
