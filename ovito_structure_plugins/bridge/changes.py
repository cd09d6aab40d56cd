"""What other people's modifiers have done to a frame, as plain data, so that it can be done again without them."""

from typing import Any, NamedTuple

import numpy as np
from ovito.data import DataCollection

from ..kernels.engine.arrays import Array
from ..kernels.engine.packing import packable
from ..properties import Property, read_property, set_properties


@packable
class Changes(NamedTuple):
    """The properties and the cell that modifiers have changed. A property that was left alone is None."""

    particle_count: int
    particles: dict[str, Property | None]
    bonds: dict[str, Property | None] | None
    cell: tuple[Array, tuple[bool, ...], bool] | None  # matrix, periodic directions and the 2D flag, if they changed

    def apply_to(self, data: DataCollection) -> None:
        particles = data.particles_
        topology = (self.bonds or {}).get("Topology")
        if self.bonds is None or topology is not None:
            particles.bonds = None
        particles.count = self.particle_count
        _replace(particles, self.particles)
        if topology is not None:
            particles.create_bonds(count=len(topology.values))
        if self.bonds and any(self.bonds.values()):
            _replace(particles.bonds_, self.bonds)
        if self.cell is not None:
            data.create_cell(self.cell[0], pbc=self.cell[1]).is2D = self.cell[2]


def changes_between(before: DataCollection, after: DataCollection) -> Changes:
    bonds = None if after.particles.bonds is None else _changed(before.particles.bonds, after.particles.bonds)
    cell = after.cell
    new_cell = None if cell is None or cell is before.cell else (np.array(cell[...]), tuple(cell.pbc), cell.is2D)
    return Changes(after.particles.count, _changed(before.particles, after.particles), bonds, new_cell)


def _changed(before: Any, after: Any) -> dict[str, Property | None]:
    """The properties by name, with None for those left alone: OVITO keeps the very object of such a one."""
    return {
        name: None if before is not None and name in before and before[name] is values else _copied(values)
        for name, values in after.items()
    }


def _copied(values: Any) -> Property:
    view = read_property(values)
    return Property(view.values.copy(), view.types, view.components)


def _replace(container: Any, columns: dict[str, Property | None]) -> None:
    for name in set(container.keys()) - set(columns):
        del container[name]
    for name, column in columns.items():
        if column is None:
            continue
        if column.types and name in container and read_property(container[name]).types == column.types:
            container[f"{name}_"][...] = column.values  # the types keep their radii and masses
        else:
            set_properties(container, {name: column})
