"""What one frame gives, as plain data that can go between processes and into a checkpoint."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import ovito
from ovito.data import AttributeDataObject, DataCollection

from ..kernels.engine.arrays import Array
from ..kernels.engine.notes import Note
from ..kernels.engine.packing import packable
from ..kernels.engine.signals import signals_held
from ..properties import Property, set_properties
from .changes import Changes
from .frame import Frame
from .system import System
from .tables import Table
from .time import NO_TIME, Time

_FARTHEST_IMAGE = 127  # that a bond can have from OVITO 3.18 on, which stores it in one byte
_NO_BONDS_WRITTEN = Note(
    "bonds-not-written",
    "OVITO gets no bonds: the unwrapped coordinates of some neighbors are more than {cells} cells apart, which it "
    'cannot store. The results are right. To get bonds, apply its "Wrap at periodic boundaries" first.',
    cells=_FARTHEST_IMAGE,
)


@packable
class Bonds(NamedTuple):
    """New bonds in place of any earlier ones, if `Topology` is among the properties; else properties of those."""

    properties: dict[str, Property]
    spacing: float = 0.0  # a rough distance between particles, to which their width is fitted

    @staticmethod
    def between(pairs: Array, images: Array, spacing: float) -> "Bonds":
        return Bonds({"Topology": Property(pairs), "Periodic Image": Property(images)}, spacing)

    @property
    def are_new(self) -> bool:
        return "Topology" in self.properties

    @property
    def fit_ovito(self) -> bool:
        """Whether this version of OVITO can store them."""
        if ovito.version < (3, 18, 0) or "Periodic Image" not in self.properties:
            return True
        images = self.properties["Periodic Image"].values
        return bool(max(images.max(initial=0), -images.min(initial=0)) <= _FARTHEST_IMAGE)

    @property
    def notes(self) -> list[Note]:
        return [] if self.fit_ovito else [_NO_BONDS_WRITTEN]


@packable
class Measurement(NamedTuple):
    attributes: dict[str, Any] = {}
    notes: Sequence[Note] = ()
    particles: int = 0  # that were analyzed
    details: Any = None  # whatever else the method's accumulator needs; it must be packable
    columns: dict[str, Property] = {}  # of all particles. This and the next two are left out if no output needs them.
    bonds: Bonds | None = None
    tables: dict[str, Table] = {}  # by identifier
    time: Time = NO_TIME
    timestep: Any = None
    replica: int = 0
    # The loop over the frames adds the rest.
    frame: int = 0  # its number in the input
    file: str = ""  # without its folder
    file_number: int = 0  # changes where another file begins
    system: System | None = None
    changes: Changes | None = None  # by steps that ran first and are not ours
    digest: int = 0  # of the positions in any order; 0 if it is not known

    def after(self, earlier: "Measurement") -> "Measurement":
        """With what a method that ran first has given, as far as this one does not replace it."""
        bonds = self.bonds or earlier.bonds
        if self.bonds and earlier.bonds and not self.bonds.are_new:
            bonds = earlier.bonds._replace(properties=earlier.bonds.properties | self.bonds.properties)
        return self._replace(
            attributes=earlier.attributes | self.attributes,
            notes=[*self.notes, *earlier.notes],
            columns=_joined(earlier.columns, self.columns),
            bonds=bonds,
            tables=_joined(earlier.tables, self.tables),
        )

    def added_to(self, frame: Frame) -> Frame:
        """The frame with these columns and bonds, as a later method reads it."""
        bonds = frame.bond_properties
        if self.bonds:
            bonds = self.bonds.properties if self.bonds.are_new else (bonds or {}) | self.bonds.properties
        return replace(frame, properties=frame.properties | self.columns, bond_properties=bonds)

    @signals_held()  # once for all properties
    def write(self, data: DataCollection) -> None:
        """Gives a frame these properties, bonds, tables and attributes."""
        if self.changes:
            self.changes.apply_to(data)
        particles = data.particles_ if self.columns or self.bonds else None
        set_properties(particles, self.columns)
        if self.bonds:
            _write_bonds(particles, self.bonds)
        for identifier, table in self.tables.items():
            table.write(data, identifier)
        _write_attributes(data, self.attributes)

    def as_row(self) -> dict[str, Any]:
        """Its row in the table of frames."""
        timestep = {} if self.timestep is None else {"timestep": self.timestep}
        row = {"frame": self.frame, **timestep, "file": self.file, "particles": self.particles} | self.attributes
        row |= {"time": self.time.value} if self.time.name == "time" else {}
        return row | ({"replica": self.replica} if self.replica else {})


def as_columns(columns: Mapping[str, Array | Property | None], frame: Frame) -> dict[str, Property]:
    """Columns of all particles. An array is of the analyzed ones, and the others get 0; a `Property` is of all."""
    return {
        name: column if isinstance(column, Property) else Property(frame.spread(np.asarray(column)))
        for name, column in columns.items()
        if column is not None
    }


def _joined(earlier: dict[str, Any], later: dict[str, Any]) -> dict[str, Any]:
    """Both in one. What is written again moves to the end, as in OVITO."""
    return {name: value for name, value in earlier.items() if name not in later} | later


def _write_bonds(particles: Any, bonds: Bonds) -> None:
    if bonds.are_new:
        look = None if particles.bonds is None else particles.bonds.vis
        particles.bonds = None
        if bonds.fit_ovito:
            particles.create_bonds(count=len(bonds.properties["Topology"].values))
            if look is not None:
                particles.bonds_.vis = look
    if particles.bonds is not None:
        set_properties(particles.bonds_, {name: Property(column.values) for name, column in bonds.properties.items()})


def _write_attributes(data: DataCollection, attributes: dict[str, Any]) -> None:
    earlier, added = set(data.attributes), []
    for name, value in attributes.items():
        if name in earlier:
            data.attributes[name] = value
        else:  # plain assignment searches all objects each time, which outlasts a small frame's analysis
            added.append(item := AttributeDataObject())
            item.identifier, item.value = name, value  # quicker than keywords
    data.objects.extend(added)
