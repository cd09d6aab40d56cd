"""What modifiers have done to a frame, as plain data, so that it can be done again without them."""

from typing import Any, NamedTuple

import numpy as np
from ovito.data import DataCollection

from ..kernels.engine.arrays import Array
from ..kernels.engine.packing import packable
from ..properties import Kind, set_property


@packable
class Column(NamedTuple):
    values: Array
    types: list[Kind]
    components: list[str]


@packable
class Changes(NamedTuple):
    """The properties and the cell that modifiers have changed. A property that was left alone is None."""

    particle_count: int
    particles: dict[str, Column | None]
    bonds: dict[str, Column | None] | None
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


def new_tables(before: DataCollection, after: DataCollection, only: str = "") -> dict[str, Any]:
    """The tables that the modifiers have added, as lists by table and column."""
    tables = {name: table for name, table in after.tables.items() if only in ("", name)}
    return {name: _as_lists(table) for name, table in tables.items() if before.tables.get(name) is not table}


def _changed(before: Any, after: Any) -> dict[str, Column | None]:
    """The properties by name, with None for those left alone: OVITO keeps the very object of such a one."""
    return {
        name: None if before is not None and name in before and before[name] is values else _column(values)
        for name, values in after.items()
    }


def _column(values: Any) -> Column:
    array = np.array(values[...])
    array = array if array.dtype.kind in "biuf" else np.array(array.tolist(), str)
    return Column(array, _kinds(values), list(values.component_names))


def _kinds(values: Any) -> list[Kind]:
    return [(kind.id, kind.name, tuple(kind.color)) for kind in values.types]


def _replace(container: Any, columns: dict[str, Column | None]) -> None:
    for name in set(container.keys()) - set(columns):
        del container[name]
    for name, column in columns.items():
        if column is None:
            continue
        if column.types and name in container and _kinds(container[name]) == column.types:
            container[f"{name}_"][...] = column.values  # the types keep their radii and masses
        else:
            set_property(container, name, *column)


def _as_lists(table: Any) -> dict[str, Any]:
    lists: dict[str, Any] = {}
    if table.x is None and table.y is not None:
        lists[table.axis_label_x] = table.xy()[:, 0].tolist()
    for name, column in table.items():
        values = np.asarray(column[...])
        if len(column.types):
            lists[name] = [column.type_by_id(number).name for number in values.tolist()]
        elif values.ndim == 2 and column is table.y:
            labels = column.component_names or map(str, range(1, values.shape[1] + 1))
            lists[name] = dict(zip(labels, values.T.tolist(), strict=True))
        else:
            lists[name] = values.tolist()
    return lists
