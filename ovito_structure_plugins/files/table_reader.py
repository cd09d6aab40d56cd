"""Coordinate tables as one of OVITO's file formats. Stored sessions name this module, so it stays."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from ovito.data import DataCollection
from ovito.io import FileReaderInterface
from traits.api import Any as AnyTrait
from traits.api import Str

from ..kernels.engine.arrays import Array
from ..kernels.engine.notes import Note
from ..properties import create_property
from .formats.columns import AXES, DIAMETER, FRAME, IDENTIFIER, RADIUS, TYPE, UNTRACKED, parse_columns
from .formats.table import Table, read_table
from .formats.table_layout import NoTable, find_layout
from .formats.text import look_at
from .formats.times import TIME, TIMESTEP


class CoordinateTableReader(FileReaderInterface):
    """Reads rows of coordinates, as trackpy, ImageJ, R, numpy and spreadsheets save them."""

    columns = Str("", label="Columns", ovito_placeholder="from the header, or e.g. x,y,z,radius")

    # Rows may come in any order, so a file is read whole, and kept while its frames are asked for.
    _last = AnyTrait((None, None), transient=True, visible=False)

    @staticmethod
    def detect(filename: str) -> bool:
        """Whether the file is a coordinate table. OVITO asks its own readers first."""
        try:
            file = look_at(Path(filename))
            if file.is_binary:
                return False
            find_layout(file)
        except (NoTable, OSError):
            return False
        except ValueError:  # the user must name its columns; under another name, it may be for another extension
            return Path(filename).suffix.lower() in (".csv", ".tsv")
        return True

    def scan(self, filename: str, register_frame: Callable[..., None]) -> None:
        has_frames = FRAME in find_layout(look_at(Path(filename)), parse_columns(self.columns)).columns
        for index in range(len(self._table(filename).starts) - 1 if has_frames else 1):
            register_frame(frame_info=index)

    def parse(self, data: DataCollection, *, filename: str, frame_info: Any = None, **kwargs: Any) -> None:
        table, index = self._table(filename), frame_info or 0
        values = {name: column[table.starts[index] : table.starts[index + 1]] for name, column in table.values.items()}
        count = len(values[AXES[0]])
        particles = data.create_particles(count=count)
        for name in list(particles.keys()):  # of the frame that was read before
            del particles[name]
        particles.count = count
        positions = create_property(particles, "Position")
        for axis, name in enumerate(AXES):
            positions[:, axis] = values.pop(name, 0.0)
        if TYPE in values:
            _add_types(particles, values.pop(TYPE), table.type_names)
        if DIAMETER in values and RADIUS not in values:
            values[RADIUS] = values.pop(DIAMETER) / 2
        if UNTRACKED in values:
            create_property(particles, UNTRACKED, data=(values.pop(UNTRACKED) == 1).astype(np.int32))
        _add_properties(particles, values)
        for name, stamps, kind in ((TIMESTEP, table.timesteps, int), (TIME, table.times, float)):
            data.attributes.pop(name, None)
            if stamps is not None:
                data.attributes[name] = kind(stamps[index])

    def notes(self) -> list[Note]:
        """Those on the file that was read last."""
        return self._last[1].notes if self._last[1] else []

    def _table(self, filename: str) -> Table:
        status = os.stat(filename)
        key = (filename, status.st_mtime_ns, status.st_size, self.columns)
        known, table = self._last
        if known != key:
            file = look_at(Path(filename))
            table = read_table(file, find_layout(file, parse_columns(self.columns)))
            self.trait_setq(_last=(key, table))  # quietly, or OVITO would load the file anew
        return table


def _add_types(particles: Any, places: Array, names: list[str]) -> None:
    """Adds the particle types. Whole numbers stay their ids, and names are numbered in alphabetical order."""
    whole = [name.partition(".")[0] if name.partition(".")[2].strip("0") == "" else "" for name in names]
    if all(name.isascii() and name.isdigit() and len(name) < 10 for name in whole):
        numbers, labels = [int(name) for name in whole], [""] * len(names)
    else:
        ranks = {name: rank for rank, name in enumerate(sorted(names), 1)}
        numbers, labels = [ranks[name] for name in names], names
    types = create_property(particles, TYPE, data=np.array(numbers, np.int32)[places])
    for number, label in sorted(set(zip(numbers, labels, strict=True))):
        types.add_type_id(number, particles, name=label)


def _add_properties(particles: Any, values: dict[str, Array]) -> None:
    """Adds the other columns as properties. Those such as Velocity.X and Velocity.Y make one."""
    vectors: dict[str, dict[str, Array]] = {}
    for name, column in values.items():
        whole, _, component = name.partition(".")
        vectors.setdefault(whole, {})[component.upper()] = column
    for name, columns in vectors.items():
        standard = particles.standard_property_type_id(name) != 0
        if "" in columns:
            is_scalar = not standard or name in (IDENTIFIER, RADIUS, "Mass", "Charge", "Selection", "Cluster")
            create_property(particles, name if is_scalar else f"{name}_", data=columns[""])
        elif standard:
            added = create_property(particles, name)
            for place, component in enumerate(added.component_names):
                added[:, place] = columns.get(component.upper(), 0)
        else:
            create_property(particles, name, data=np.column_stack(list(columns.values())), components=list(columns))
