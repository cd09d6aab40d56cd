"""One frame as plain arrays, which any thread may read."""

import functools
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from ovito.data import AttributeDataObject, DataCollection

from ..kernels.engine.arrays import Array
from ..kernels.engine.notes import Note
from ..kernels.engine.tasks import Result, Task, portion
from ..kernels.libraries.readers import is_2d_run
from ..kernels.neighbors.settings import NeighborInputs
from ..properties import Property, items_of, read_property
from .time import Time, time_of

if TYPE_CHECKING:
    from ..kernels.space.space import Space

_BONDS = ".bonds"  # among the names that were read; no property's name holds a dot
_NOTHING_SELECTED = Note(
    "nothing-selected",
    "No particle is selected, so there is nothing to analyze. Check the selection and the type names.",
)


@dataclass
class Frame:
    """The particles of a frame with their properties, its cell and its time.

    A method sees it through `analyzed`: `positions`, `column` and `scalar` are then of the particles that it analyzes.
    """

    total: int  # particles, selected or not
    properties: dict[str, Property]
    bond_properties: dict[str, Property] | None
    cell: Array | None  # its vectors as rows
    origin: Array
    pbc: Any
    dimensions: int | None  # None if the positions must tell
    time: Time
    timestep: Any
    is_first: bool = True  # of its trajectory
    replica: int = 0  # counted from 1; 0 without replicas
    marks: Array | None = None  # what a method's expression has selected
    chosen: Array | None = None  # the analyzed particles, unless those are all
    notes: list[Note] = field(default_factory=list)  # on what was read
    names_read: set[str] = field(default_factory=set)

    def analyzed(self, only_selected: bool = False, dimensions: int | None = None) -> "Frame":
        """The frame as a method with these settings sees it."""
        chosen = None
        if only_selected and self.total:
            if "Selection" not in self.properties:
                raise ValueError("only_selected needs a selection. Select particles first, or turn it off.")
            chosen = np.flatnonzero(self.properties["Selection"].values)
        notes = [_NOTHING_SELECTED] if chosen is not None and not len(chosen) else []
        return replace(self, chosen=chosen, dimensions=dimensions or self.dimensions, notes=notes, names_read=set())

    @functools.cached_property
    def positions(self) -> Array:
        positions = self.column("Position")
        if positions is None and self.total:
            raise ValueError("The particles have no positions. Map the file's columns to Position.")
        return np.zeros((0, 3)) if positions is None else positions

    def of_all(self, name: str) -> Array | None:
        """A property of all particles, selected or not, if it exists."""
        self.names_read.add(name)
        return self.properties[name].values if name in self.properties else None

    def column(self, name: str) -> Array | None:
        """A property of the analyzed particles, if it exists."""
        values = self.of_all(name)
        return values if values is None or self.chosen is None else values[self.chosen]

    def scalar(self, reference: str, also: Sequence[str] = ()) -> Array:
        """A property of the analyzed particles, or one component such as "Force.X". `also` are names to suggest."""
        name, _, component = (reference, "", "") if reference in self.properties else reference.rpartition(".")
        values = self.column(name)
        if values is None:
            names = ", ".join([*self.properties, *also])
            raise ValueError(f"There is no particle property {reference!r}. Choose from: {names}.")
        if values.ndim == 1 and not component:
            return values
        components = list(self.properties[name].components) or [str(k + 1) for k in range(values[:1].size)]
        if values.ndim == 1 or component.lower() not in [label.lower() for label in components]:
            choices = name if values.ndim == 1 else ", ".join(f"{name}.{label}" for label in components)
            raise ValueError(f"{reference!r} is not one number per particle. Choose from: {choices}.")
        return values[:, [label.lower() for label in components].index(component.lower())]

    def bonds(self) -> tuple[Array | None, Array | None, Array | None]:
        """The bonds between analyzed particles: their places among all bonds, their ends, and their images."""
        self.names_read.add(_BONDS)
        if (bonds := self.bond_properties) is None:
            return None, None, None
        pairs = bonds["Topology"].values if "Topology" in bonds else np.zeros((0, 2), np.int64)
        if len(pairs) and not 0 <= pairs.min() <= pairs.max() < self.total:
            raise ValueError("A bond names a particle that does not exist. Correct or delete that bond.")
        places = np.arange(len(pairs))
        if self.chosen is not None:
            pairs = self.spread(np.arange(len(self.chosen)), -1)[pairs]
            places = np.flatnonzero((pairs >= 0).all(axis=1))
        return places, pairs[places], bonds["Periodic Image"].values[places] if "Periodic Image" in bonds else None

    def neighbor_inputs(self, types: bool = False, identifiers: bool = False, bonds: bool = False) -> NeighborInputs:
        """Those of the further data that a kernel asks for."""
        inputs: dict[str, Any] = {}
        if types and (values := self.column("Particle Type")) is not None:
            inputs |= {"types": values, "type_names": self.properties["Particle Type"].type_names}
        if identifiers:
            inputs["identifiers"] = self.column("Particle Identifier")
        if bonds:
            _, inputs["bonds"], inputs["bond_images"] = self.bonds()
        return NeighborInputs(**inputs)

    def space(self) -> Task["Space"]:
        """Sorts the analyzed particles, so that their neighbors can be searched."""
        from ..kernels.space.space import build_space

        return build_space(self.positions, self.cell, self.pbc, self.dimensions, self.chosen)

    def with_space(self, analyze: Callable[["Space"], Task[Result]]) -> Task[Result]:
        """Runs a kernel on the sorted particles."""
        yield "Sorting particles"
        space = yield from portion(self.space(), 0.0, 0.05)
        return (yield from portion(analyze(space), 0.05, 1.0))

    def count_dimensions(self) -> int:
        """Whether the methods take the analyzed particles for 2D or for 3D."""
        from ..kernels.space.shape import dimensions_of

        return dimensions_of(self.positions, self.cell, self.pbc, self.dimensions)

    def wrapped(self, points: Array) -> Array:
        """The points, moved into the cell along its periodic directions."""
        from ..kernels.space.cell import as_lattice, dual_basis

        lattice = as_lattice(self.cell, self.pbc, self.dimensions == 2)
        inside: Array = points - np.floor((points - self.origin) @ dual_basis(lattice).T) @ lattice
        return inside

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

    def checksum(self, names: Iterable[str]) -> int:
        """A checksum of the cell, the time, the selection and these properties, such as the `names_read`.

        It changes with the input of an analysis, even where OVITO does not know that this has changed.
        """
        parts: list[Any] = [self.total, self.cell, self.origin, self.pbc, self.dimensions, self.time]
        parts += [self.marks, self.chosen]
        for name in sorted(names):
            if name == _BONDS and (bonds := self.bond_properties) is not None:
                parts += [name, *(bonds[part].values for part in ("Topology", "Periodic Image") if part in bonds)]
            elif column := self.properties.get(name):
                parts += [name, column.values, column.type_names, column.radii]
        sums = [(x.shape, zlib.crc32(np.ascontiguousarray(x).data)) if isinstance(x, np.ndarray) else x for x in parts]
        return zlib.crc32(ascii(sums).encode())


def read_frame(data: DataCollection, number: int = 0, is_first: bool = True) -> Frame:
    """The numbers of a frame, without a copy. It must be freed on the thread that has read it, like `data`."""
    if (particles := data.particles) is None:
        raise ValueError("The data holds no particles. Load a particle file, or move the modifier.")
    properties, bonds, cell, attributes = _numbers_in(particles), particles.bonds, data.cell, attributes_of(data)
    matrix = np.zeros((3, 4)) if cell is None else np.array(cell[...])
    timestep = attributes.get("Timestep")
    positions = properties["Position"].values if "Position" in properties else np.zeros((0, 3))
    is_flat = cell is not None and (cell.is2D or (timestep is not None and is_2d_run(positions, matrix)))
    return Frame(
        particles.count,
        properties,
        None if bonds is None else _numbers_in(bonds),
        None if cell is None else matrix[:, :3].T,
        matrix[:, 3],
        False if cell is None else tuple(cell.pbc),
        2 if is_flat else None,
        time_of(attributes, number),
        timestep,
        is_first,
    )


def attributes_of(data: DataCollection) -> dict[str, Any]:
    """All global attributes at once. OVITO's own mapping searches through all objects for each name."""
    return {item.identifier: item.value for item in items_of(data.objects) if isinstance(item, AttributeDataObject)}


def _numbers_in(container: Any) -> dict[str, Property]:
    return {name: read_property(values) for name, values in container.items() if values.dtype.kind in "biuf"}
