"""Reads a DataCollection into plain arrays."""

import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from ovito.data import DataCollection

from ..kernels.engine.arguments import as_dimensions
from ..kernels.engine.arrays import Array
from ..kernels.engine.notes import Note
from ..kernels.engine.tasks import Task
from ..kernels.neighbors.settings import NeighborInputs

if TYPE_CHECKING:
    from ..kernels.motion.frame import Tracks
    from ..kernels.space.space import Space

NOTHING_SELECTED = Note(
    "nothing-selected",
    "No particle is selected, so there is nothing to analyze. Check the selection and the type names.",
)


class Snapshot:
    """The particles that a modifier analyzes: all of them, or the selected ones."""

    def __init__(self, data: DataCollection, only_selected: bool, dimensions: str | int | None) -> None:
        if data.particles is None:
            raise ValueError("The data holds no particles. Load a particle file, or move the modifier.")
        self.data, self.particles = data, data.particles
        self.total: int = self.particles.count
        self.chosen: Array | None = None
        if only_selected and self.total:
            if "Selection" not in self.particles:
                raise ValueError("only_selected needs a selection. Select particles first, or turn it off.")
            self.chosen = np.flatnonzero(np.asarray(self.particles["Selection"][...]))
        positions = self.column("Position")
        if positions is None and self.total:
            raise ValueError("The particles have no positions. Map the file's columns to Position.")
        self.positions = np.zeros((0, 3)) if positions is None else positions
        cell = data.cell
        self.cell: Array | None = None if cell is None else np.array(cell[...])[:, :3].T
        self.origin: Array = np.zeros(3) if cell is None else np.array(cell[...])[:, 3]
        self.pbc = False if cell is None else tuple(cell.pbc)
        self.dimensions = as_dimensions(dimensions) or (
            2 if cell is not None and (cell.is2D or _is_2d_run(data)) else None
        )
        self.notes = [NOTHING_SELECTED] if self.total and not len(self.positions) else []
        self._inputs: list[Any] = [self.positions, self.chosen, self.cell, self.pbc, self.dimensions, self.total]

    def column(self, name: str) -> Array | None:
        """A particle property for the analyzed particles, if it exists."""
        if name not in self.particles:
            return None
        values = np.asarray(self.particles[name][...])  # without [...], OVITO 3.15 refuses a second view
        return values if self.chosen is None else values[self.chosen]

    def scalar(self, reference: str, also: Sequence[str] = ()) -> Array:
        """A property, or one component such as "Force.X", for the analyzed particles. `also` are names to suggest."""
        name, _, component = (reference, "", "") if reference in self.particles else reference.rpartition(".")
        values = self.column(name)
        if values is None:
            names = ", ".join([*self.particles.keys(), *also])
            raise ValueError(f"There is no particle property {reference!r}. Choose from: {names}.")
        if values.ndim == 1 and not component:
            return values
        components = list(self.particles[name].component_names) or [str(k + 1) for k in range(values[:1].size)]
        if values.ndim == 1 or component.lower() not in [label.lower() for label in components]:
            choices = name if values.ndim == 1 else ", ".join(f"{name}.{label}" for label in components)
            raise ValueError(f"{reference!r} is not one number per particle. Choose from: {choices}.")
        return values[:, [label.lower() for label in components].index(component.lower())]

    def space(self) -> Task["Space"]:
        from ..kernels.space.space import build_space

        return build_space(self.positions, self.cell, self.pbc, self.dimensions, self.chosen)

    def bonds(self) -> tuple[Array | None, Array | None, Array | None]:
        """The bonds between analyzed particles: their places among all bonds, their ends, and their images."""
        bonds = self.particles.bonds
        if bonds is None:
            return None, None, None
        pairs = np.asarray(bonds["Topology"][...]) if "Topology" in bonds else np.zeros((0, 2), np.int64)
        if len(pairs) and not 0 <= pairs.min() <= pairs.max() < self.total:
            raise ValueError("A bond names a particle that does not exist. Correct or delete that bond.")
        places = np.arange(len(pairs))
        if self.chosen is not None:
            pairs = self.spread(np.arange(len(self.chosen)), -1)[pairs]
            places = np.flatnonzero((pairs >= 0).all(axis=1))
        images = np.asarray(bonds["Periodic Image"][...])[places] if "Periodic Image" in bonds else None
        return places, pairs[places], images

    def neighbor_inputs(self, types: bool = False, identifiers: bool = False, bonds: bool = False) -> NeighborInputs:
        """The further data that a finder asks for, which then counts for the `fingerprint`."""
        inputs: dict[str, Any] = {}
        if types and "Particle Type" in self.particles:
            inputs["types"] = self.column("Particle Type")
            inputs["type_names"] = {kind.id: kind.name for kind in self.particles["Particle Type"].types}
        if identifiers:
            inputs["identifiers"] = self.column("Particle Identifier")
        if bonds:
            _, inputs["bonds"], inputs["bond_images"] = self.bonds()
        self._inputs += inputs.values()
        return NeighborInputs(**inputs)

    @property
    def time(self) -> Any:
        """The timestep, or else the time, or None."""
        return self.data.attributes.get("Timestep", self.data.attributes.get("Time"))

    def tracks(self, is_first: bool = False) -> "Tracks":
        """What it takes to follow all particles, selected or not. It then counts for the `fingerprint`."""
        from ..kernels.motion.frame import Tracks
        from ..kernels.space.cell import as_lattice, as_positions

        positions, identifiers, untracked, images = (
            np.asarray(self.particles[name][...]) if name in self.particles else None
            for name in ("Position", "Particle Identifier", "Untracked", "Periodic Image")
        )
        self._inputs += [None if self.chosen is None else positions, identifiers, untracked, images, self.origin]
        positions = as_positions(positions if self.total else [])
        positions = positions * [1, 1, 0] if self.dimensions == 2 else positions
        cell = as_lattice(self.cell, self.pbc, self.dimensions == 2)
        return Tracks(positions, cell, self.origin, identifiers, untracked, images, self.time, is_first)

    def followed(self) -> tuple[Array, Array | slice]:
        """The identifiers of the particles that are followed through the frames, and which those are."""
        identifiers, marks = self.column("Particle Identifier"), self.column("Untracked")
        identifiers = self.original(np.arange(len(self.positions))) if identifiers is None else identifiers
        chosen = slice(None) if marks is None else marks == 0
        return identifiers[chosen], chosen

    def wrapped(self, points: Array) -> Array:
        """The points, moved into the cell along its periodic directions."""
        from ..kernels.space.cell import as_lattice, dual_basis

        lattice = as_lattice(self.cell, self.pbc, self.dimensions == 2)
        inside: Array = points - np.floor((points - self.origin) @ dual_basis(lattice).T) @ lattice
        return inside

    def depend_on(self, value: Any) -> None:
        """Let something else that the analysis reads count for the `fingerprint`."""
        self._inputs.append(value)

    def fingerprint(self) -> list[Any]:
        """Checksums of all that was read. They change with the input, even where OVITO does not know that it has."""
        return [
            (item.shape, zlib.crc32(np.ascontiguousarray(item).data)) if isinstance(item, np.ndarray) else item
            for item in self._inputs
        ]

    def spread(self, values: Array, fill: float = 0) -> Array:
        """Values of the analyzed particles as values of all particles."""
        if self.chosen is None:
            return values
        spread = np.full((self.total, *values.shape[1:]), fill, values.dtype)
        spread[self.chosen] = values
        return spread

    def original(self, indices: Array) -> Array:
        """Indices among the analyzed particles as indices among all."""
        return indices if self.chosen is None else self.chosen[indices]


def _is_2d_run(data: DataCollection) -> bool:
    """Whether a frame is of a 2D LAMMPS run, which lies at z = 0 in a periodic box from -h to h, and has no flag.

    Its usual height is one lattice spacing, so the positions of a perfect first frame also pass for a 3D crystal.
    """
    if "Timestep" not in data.attributes or data.particles.count < 16:
        return False
    cell = np.asarray(data.cell[...])
    height, upright = cell[2, 2], not (cell[2, :2].any() or cell[:2, 2].any())
    if not (upright and abs(cell[2, 3] + height / 2) <= 1e-6 * height):
        return False
    levels = np.asarray(data.particles.positions[...])[:, 2]
    return bool(abs(levels[0]) <= 1e-9 * height and np.abs(levels).max() <= 1e-9 * height)
