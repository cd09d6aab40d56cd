"""Analyzes one frame, in any process, and carries the outcome back as plain data."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from ovito.data import DataCollection

from ..bridge.base import StructureModifier, analysis
from ..bridge.outputs import write_attributes
from ..bridge.snapshot import Snapshot
from ..files.messages import one_line
from ..files.reading.trajectory import SharedTrajectory
from ..files.writing.output_formats import Cell, cell_of
from ..kernels.engine.arrays import Array
from ..kernels.engine.notes import Note
from ..kernels.engine.tasks import Task
from ..properties import Kind, set_property
from .overlap import FrameTask, FrameWork

NO_CELL = Note("no-cell", "The file has no cell, so the boundaries are open. For periodic ones, give a box.")
EMPTY = Note(
    "empty-frame", "Some frames have no particles. They have no means, and stay out of the means over the frames."
)


class Column(NamedTuple):
    values: Array
    types: list[Kind]


@dataclass
class FrameResult:
    frame: int
    file: str
    timestep: Any
    particles: int  # analyzed
    attributes: dict[str, Any]
    notes: list[Note]
    cell: Cell | None
    tables: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)
    bond_columns: dict[str, Column] = field(default_factory=dict)

    def attach(self, data: DataCollection) -> None:
        """Give the frame's input what the modifier would have."""
        write_attributes(data, self.attributes)
        for name, column in self.columns.items():
            set_property(data.particles_, name, *column)
        if "Topology" in self.bond_columns:
            data.particles_.bonds = None
            data.particles_.create_bonds(count=len(self.bond_columns["Topology"].values))
        for name, column in self.bond_columns.items():
            set_property(data.particles_.bonds_, name, column.values)


@dataclass(frozen=True)
class FrameJob(FrameWork[int, FrameResult]):
    trajectory: SharedTrajectory
    modifier: StructureModifier
    with_columns: bool
    with_tables: bool

    def begin(self, frame: int) -> FrameTask:
        before, modifier = self.trajectory.read(frame), self.modifier
        place = place_of(before, frame)
        with naming(place):
            snapshot = Snapshot(before, modifier.only_selected, modifier.dimensions)
            plan = modifier.plan(snapshot)

        def conclude(found: Any) -> FrameResult:
            after, summary = before, plan.summarize(found)
            if self.with_columns or self.with_tables:  # for a small frame, this takes as long as the analysis
                with naming(place):
                    plan.write(after := before.clone(), found, summary)
            attributes, notes = modifier.as_attributes(summary), snapshot.notes + found.notes
            result = describe_frame(before, frame, modifier.only_selected, attributes, notes)
            if self.with_columns:
                result.columns = _changed(before.particles, after.particles)
                result.bond_columns = _changed(before.particles.bonds, after.particles.bonds)
            if self.with_tables:
                result.tables = {
                    name: _as_lists(table) for name, table in after.tables.items() if name not in before.tables
                }
            return result

        return FrameTask(len(snapshot.positions), named(place, analysis(snapshot, plan)), conclude)


def place_of(data: DataCollection, frame: int) -> str:
    return f"{data.attributes.get('SourceFile')}, frame {frame}"


@contextlib.contextmanager
def naming(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {one_line(error)}") from None


def named(place: str, task: Task[Any]) -> Task[Any]:
    with naming(place):
        return (yield from task)


def describe_frame(
    data: DataCollection, frame: int, only_selected: bool, attributes: dict[str, Any], notes: list[Note]
) -> FrameResult:
    total = data.particles.count
    count = int(np.count_nonzero(data.particles["Selection"][...])) if only_selected and total else total
    notes = notes + [NO_CELL] * (data.cell is None) + [EMPTY] * (total == 0)
    file, timestep = str(data.attributes.get("SourceFile")), data.attributes.get("Timestep")
    return FrameResult(frame, file, timestep, count, attributes, notes, cell_of(data))


def _changed(before: Any, after: Any) -> dict[str, Column]:
    """A property that a modifier leaves alone stays the same object."""
    return {
        name: Column(np.array(values[...]), [(kind.id, kind.name, tuple(kind.color)) for kind in values.types])
        for name, values in (() if after is None else after.items())
        if before is None or name not in before or before[name] is not values
    }


def _as_lists(table: Any) -> dict[str, Any]:
    lists: dict[str, Any] = {}
    if table.x is None and table.y is not None:
        lists[table.axis_label_x] = table.xy()[:, 0].tolist()
    for name, column in table.items():
        values = np.asarray(column[...])
        if len(column.types):
            lists[name] = [column.type_by_id(number).name for number in values.tolist()]
        elif values.ndim == 2 and column is table.y:
            lists[name] = dict(zip(column.component_names, values.T.tolist(), strict=True))
        else:
            lists[name] = values.tolist()
    return lists
