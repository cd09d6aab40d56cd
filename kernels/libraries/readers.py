"""Reads one frame of another library as the arguments of an array function. Imports no numba.

A cell has OVITO's layout, which holds the origin too. What the frame lacks is None or left out. What is seldom
needed and slow to get is a function.
"""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from ..engine.arrays import Array


def reader_for(system: Any) -> Callable[[Any], dict[str, Any]] | None:
    """The function that reads this object, which is recognized by what it has. None for anything else."""
    if hasattr(system, "has_positions") and hasattr(system, "triclinic_dimensions"):  # numpy would drop its box
        raise ValueError(
            "An MDAnalysis Timestep has no topology. Give the Universe or an AtomGroup; "
            "for some frames only, give (group for _ in universe.trajectory[::10])."
        )
    for reader, names in (
        (_read_ase, ("get_chemical_symbols", "pbc")),
        (read_mdanalysis, ("universe", "atoms")),
        (_read_hoomd, ("particles", "configuration")),
        (_read_ovito, ("particles", "attributes")),
    ):
        if all(hasattr(system, name) for name in names):
            return reader
    return None


def _read_ase(atoms: Any) -> dict[str, Any]:
    vectors, arrays = np.array(atoms.cell), atoms.arrays
    info = {str(key).lower(): value for key, value in atoms.info.items()}
    cell, timestep = np.column_stack([vectors.T, np.ravel(atoms.get_celldisp())]), _number(info.get("timestep"))
    # ASE names LAMMPS's types by their masses, which may be equal.
    has_finer_types = len(np.unique(arrays.get("type", ()))) > len(np.unique(atoms.numbers))
    return {
        "positions": atoms.get_positions(),
        "cell": cell if vectors.any() else None,
        "pbc": atoms.pbc & (vectors.any(axis=1) | ~vectors.any()),  # without any cell, pbc is an error
        "dimensions": 2 if timestep is not None and vectors.any() and is_2d_run(atoms.positions, cell) else None,
        "types": arrays["type"] if has_finer_types else np.array(atoms.get_chemical_symbols()),
        "identifiers": arrays.get("id"),
        "radii": arrays.get("radius", arrays.get("radii")),
        "time": _number(info.get("time")),
        "timestep": timestep,
    }


def read_mdanalysis(system: Any) -> dict[str, Any]:
    atoms, trajectory = system.atoms, system.universe.trajectory
    step, kind = trajectory.ts, getattr(trajectory, "active_reader", trajectory).format
    vectors = np.zeros((3, 3)) if step.dimensions is None else _from_lengths_and_angles(step.dimensions)
    if kind == "GSD" and step.dimensions is not None and (step.dimensions[3:] != 90).any():
        raise ValueError("MDAnalysis misreads the tilted box of a GSD file. Open the file with gsd.hoomd.open.")
    origin = -vectors.sum(axis=0) / 2 if kind == "GSD" else np.zeros(3)
    # These two readers make up a time from a dt of 1, as `step.time` does for those that store none.
    is_made_up = kind in ("LAMMPSDUMP", "MEMORY") and step.data.get("dt", 1) == 1
    has_time = ("time" in step.data or "dt" in step.data) and not is_made_up
    ids = getattr(system.universe.atoms, "ids", ())  # they repeat in large gro and PDB files

    def bonds() -> Array:
        places = np.zeros(len(system.universe.atoms), np.int64)
        places[atoms.ix] = np.arange(len(atoms))
        return np.asarray(places[atoms.intra_bonds.indices])

    return {
        "positions": atoms.positions,  # a copy, unlike those of the Timestep
        "cell": np.column_stack([vectors.T, origin]) if vectors.any() else None,
        "pbc": vectors.any(axis=1),
        "types": atoms.types.astype(str) if hasattr(atoms, "types") else None,
        "identifiers": lambda: atoms.ids if 0 < len(np.unique(ids)) == len(ids) else atoms.ix,
        "radii": _unless_default(getattr(atoms, "radii", None)),
        "bonds": lambda: bonds() if hasattr(atoms, "bonds") else None,
        "time": float(step.time) if has_time else None,
        "timestep": None if has_time else _number(step.data.get("step")),
    }


def _from_lengths_and_angles(box: Any) -> Array:
    """The cell vectors as rows, with the first along x and the second in the xy plane. A length may be 0."""
    lengths, angles = np.array(box, np.float64).reshape(2, 3)
    is_defined = np.roll(lengths, 1) * np.roll(lengths, 2) != 0
    bc, ac, ab = np.sin(np.radians(90 - np.where(is_defined, angles, 90)))  # the cosines, exactly 0 for right angles
    try:
        return np.asarray(lengths[:, None] * np.linalg.cholesky([[1, ab, ac], [ab, 1, bc], [ac, bc, 1]]))
    except np.linalg.LinAlgError:
        raise ValueError(f"No cell has the angles {angles.tolist()}. Correct the Universe's dimensions.") from None


def _read_hoomd(frame: Any) -> dict[str, Any]:
    particles, configuration, cell = frame.particles, frame.configuration, None
    is_flat = configuration.dimensions == 2
    if configuration.box is not None:
        x, y, z, xy, xz, yz = np.array(configuration.box, np.float64)  # the tilts are ratios, not lengths
        is_flat |= z == 0
        vectors = np.array([[x, 0, 0], [xy * y, y, 0], [0, 0, 1] if is_flat else [xz * z, yz * z, z]])
        cell = np.column_stack([vectors.T, -vectors.sum(axis=0) / 2])
    return {
        "positions": None if particles.position is None else np.array(particles.position),
        "cell": cell,
        "pbc": cell is not None and (True, True, not is_flat),
        "dimensions": 2 if is_flat else None,
        "types": particles.typeid,
        "type_names": dict(enumerate(particles.types or ())),
        "radii": None if particles.diameter is None else _unless_default(np.asarray(particles.diameter) / 2),
        "images": particles.image,
        "bonds": frame.bonds.group if frame.bonds.N else None,
        "timestep": _number(getattr(configuration, "step", None)),
    }


def _unless_default(radii: Array | None) -> Array | None:
    """GSD and HOOMD give each particle a diameter of 1 if nobody has set any."""
    return None if radii is None or (radii == 0.5).all() else radii


def _read_ovito(data: Any) -> dict[str, Any]:
    def column(container: Any, name: str) -> Array | None:
        return np.array(container[name][...]) if container is not None and name in container else None

    particles, timestep = data.particles, _number(data.attributes.get("Timestep"))
    if (positions := column(particles, "Position")) is None:
        return {"positions": np.zeros((0, 3)) if particles is not None and not particles.count else None}
    cell, types = None if data.cell is None else np.array(data.cell[...]), column(particles, "Particle Type")
    kinds = [] if types is None else list(particles["Particle Type"].types)
    is_flat = cell is not None and (data.cell.is2D or (timestep is not None and is_2d_run(positions, cell)))

    def radii() -> Array | None:
        """As in OVITO, a particle without a radius has that of its type."""
        values = own if (own := column(particles, "Radius")) is not None else np.zeros(len(positions))
        for kind in kinds:
            values[(values == 0) & (types == kind.id)] = getattr(kind, "radius", 0)
        return values if values.any() else None

    return {
        "positions": positions,
        "cell": cell,
        "pbc": cell is not None and tuple(data.cell.pbc),
        "dimensions": 2 if is_flat else None,
        "types": types,
        "type_names": {kind.id: kind.name or str(kind.id) for kind in kinds},
        "identifiers": column(particles, "Particle Identifier"),
        "untracked": column(particles, "Untracked"),
        "radii": radii,
        "images": column(particles, "Periodic Image"),
        "bonds": lambda: column(particles.bonds, "Topology"),
        "bond_images": lambda: column(particles.bonds, "Periodic Image"),
        "time": _number(data.attributes.get("Time")),
        "timestep": timestep,
    }


def is_2d_run(positions: Array, cell: Array) -> bool:
    """Whether a frame is of a 2D LAMMPS run, which lies at z = 0 in a periodic box from -h to h, and has no flag.

    Its usual height is one lattice spacing, so the positions of a perfect first frame also pass for a 3D crystal.
    """
    levels, height = positions[:, 2], cell[2, 2]
    if len(levels) < 16 or abs(levels[0]) > 1e-9 * height or abs(cell[2, 3] + height / 2) > 1e-6 * height:
        return False
    return bool(not (cell[2, :2].any() or cell[:2, 2].any()) and np.abs(levels).max() <= 1e-9 * height)


def _number(value: Any) -> Any:
    """A plain number, or None for anything else."""
    return np.asarray(value).item() if isinstance(value, numbers.Real) else None
