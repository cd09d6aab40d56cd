"""Reads the entries of checkpoints of version 1, which release 0.3 wrote."""

from typing import Any, NamedTuple

import numpy as np

from ..bridge.changes import Changes
from ..bridge.measurement import Measurement
from ..bridge.system import System
from ..bridge.tables import Table
from ..bridge.time import time_of
from ..kernels.engine.notes import Note
from ..kernels.engine.packing import packable_as
from ..properties import Property

packable_as("Column", Property)


class _Observation(NamedTuple):
    frame: int
    particles: int
    attributes: dict[str, Any]
    notes: list[Note]
    details: Any
    file: str
    timestep: Any
    system: System | None
    file_number: int
    tables: dict[str, Any] | None  # as lists
    changes: Changes | None  # all properties and bonds, ours too


packable_as("Observation", _Observation)


def as_measurement(entry: Measurement | _Observation) -> Measurement:
    """An entry of any version. Version 1 kept no time but the timestep."""
    if isinstance(entry, Measurement):
        return entry
    tables = {name: _as_table(lists) for name, lists in (entry.tables or {}).items()}
    fields: dict[str, Any] = entry._asdict() | {"tables": tables}
    return Measurement(**fields, time=time_of({"Timestep": entry.timestep}, entry.frame))


def _as_table(lists: dict[str, Any]) -> Table:
    series = {name: values for name, values in lists.items() if isinstance(values, dict)}
    columns = {name: Property(np.column_stack([*x.values()]), components=list(x)) for name, x in series.items()}
    return Table("", {}, y=next(iter(series), "")).with_columns(lists | columns)
