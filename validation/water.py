"""Simulations of water and ice for Martelli et al. (2018). The dumps hold one site for each molecule, in Å."""

from pathlib import Path

from cache import kept_in_folder
from simulations import Simulation

MW_PARAMETERS = "W W W 6.189 2.3925 1.8 23.15 1.2 -0.333333333 7.049556277 0.6022245584 4 0 0\n"
FREEZING_STEP = 10  # in femtoseconds
MOLECULES_PER_CUBIC_ANGSTROM = 0.60221 / 18.015  # at 1 g/cm³


def mw_water(folder: Path, particles: str) -> Simulation:
    """The mW model (Molinero and Moore 2009), for the box and the particles that the given commands make."""
    potential = folder / "mw.sw"
    potential.write_text(MW_PARAMETERS)
    return Simulation(f"""
        units real
        {particles}
        mass 1 18.015
        pair_style sw
        pair_coeff * * "{potential}" W
        neighbor 1.0 bin
        neigh_modify every 1 delay 0 check yes
        timestep 5
    """)


@kept_in_folder
def ices(folder: Path) -> None:
    """512 mW molecules as cubic ice and 768 as hexagonal ice, at 250 K and 1 atm."""
    wurtzite = " ".join(
        f"basis {x} {y} {z + lift}"
        for x, y, z in ((0, 0, 0), (0.5, 0.5, 0), (0.5, 5 / 6, 0.5), (0, 1 / 3, 0.5))
        for lift in (0, 3 / 8)
    )
    lattices = {
        "Ic": ("diamond 6.25", "0 4 0 4 0 4"),
        "Ih": (f"custom 4.42 a2 0 {3**0.5} 0 a3 0 0 {(8 / 3) ** 0.5} {wurtzite}", "0 6 0 4 0 4"),
    }
    for name, (lattice, cells) in lattices.items():
        simulation = mw_water(
            folder, f"lattice {lattice}\nregion box block {cells}\ncreate_box 1 box\ncreate_atoms 1 box"
        )
        simulation.do("velocity all create 500 1 mom yes\nfix run all npt temp 250 250 500 aniso 1 1 2500\nrun 3000")
        simulation.record(folder / f"{name}.dump", 40, 100)


@kept_in_folder
def freezing(folder: Path) -> None:
    """1,000 mW molecules at 190 K and 0.98 g/cm³ in a box of sides 1 : 1 : 4, around a seed of cubic ice."""
    side = (1000 / (0.98 * MOLECULES_PER_CUBIC_ANGSTROM) / 4) ** (1 / 3)
    simulation = mw_water(
        folder,
        f"""
        lattice diamond 6.25
        region box block {-side / 2} {side / 2} {-side / 2} {side / 2} {-2 * side} {2 * side} units box
        region ball sphere 0 0 0 8.5 units box
        region outside sphere 0 0 0 8.5 side out units box
        create_box 1 box
        create_atoms 1 region ball
        group seed region ball
        create_atoms 1 random $(1000-count(seed)) 1 outside overlap 2.4 maxtry 1000 units box
        group melt subtract all seed
        """,
    )
    simulation.do(f"""
        velocity melt create 300 1 mom yes
        fix run melt nvt temp 300 300 500
        run 3000
        timestep {FREEZING_STEP}
        fix run melt nvt temp 300 190 500
        run 3000
        unfix run
        velocity all create 190 2 mom yes
        fix run all nvt temp 190 190 1000
    """)
    simulation.record(folder / "mw.dump", 121, 2500)


@kept_in_folder
def cold_water(folder: Path) -> None:
    """216 molecules of TIP4P/2005 (Abascal and Vega 2005) at 240 K, first at 1 bar and then at 3 kbar."""
    molecule = folder / "water.mol"
    molecule.write_text(
        "water\n\n3 atoms\n2 bonds\n1 angles\n\n"
        "Coords\n\n1 0 0 0\n2 0.75695 0.58588 0\n3 -0.75695 0.58588 0\n\n"
        "Types\n\n1 1\n2 2\n3 2\n\nCharges\n\n1 -1.1128\n2 0.5564\n3 0.5564\n\n"
        "Bonds\n\n1 1 1 2\n2 1 1 3\n\nAngles\n\n1 1 2 1 3\n"
    )
    simulation = Simulation(f"""
        units real
        atom_style full
        lattice sc 3.11 origin 0.5 0.5 0.5
        region box block 0 6 0 6 0 6
        create_box 2 box bond/types 1 angle/types 1 extra/bond/per/atom 2 extra/angle/per/atom 1 &
            extra/special/per/atom 2
        molecule water "{molecule}"
        create_atoms 0 box mol water 1
        mass 1 15.9994
        mass 2 1.008
        pair_style lj/cut/tip4p/long/opt 1 2 1 1 0.1546 8.0
        pair_coeff * * 0 1
        pair_coeff 1 1 0.1852 3.1589
        pair_modify tail yes
        kspace_style pppm/tip4p 1e-4
        bond_style zero
        bond_coeff 1 0.9572
        angle_style zero
        angle_coeff 1 104.52
        neighbor 1.0 bin
        neigh_modify every 1 delay 0 check yes
        group oxygens type 1
        fix rigid all shake 1e-5 50 0 b 1 a 1
        velocity all create 300 1 mom yes
        fix run all nvt temp 350 350 20
        timestep 0.5
        run 1000
        timestep 2
        fix run all nvt temp 350 280 200
        run 4000
        unfix run
    """)
    for name, atmospheres, steps in (("1bar", 0.987, 30000), ("3kbar", 2961, 15000)):
        simulation.do(f"fix run all npt temp 240 240 200 iso {atmospheres} {atmospheres} 1000\nrun {steps}")
        simulation.record(folder / f"{name}.dump", 61, 250, group="oxygens")
