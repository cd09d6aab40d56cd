"""Writes arrays into a DataCollection as properties and tables."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from ovito.data import AttributeDataObject, DataCollection, DataTable, ElementType

from ..kernels.engine.arrays import Array
from ..properties import add_texts_as_types, set_property
from .frame import Snapshot
from .palette import Color

_HISTOGRAM_BINS = 100


def write_attributes(data: DataCollection, attributes: dict[str, Any]) -> None:
    earlier, added = set(data.attributes), []
    for name, value in attributes.items():
        if name in earlier:
            data.attributes[name] = value
        else:  # plain assignment searches all objects each time, which outlasts a small frame's analysis
            added.append(AttributeDataObject(identifier=name, value=value))
    data.objects.extend(added)


def write_particles(data: DataCollection, snapshot: Snapshot, columns: dict[str, Array]) -> None:
    particles = data.particles_
    for name, values in columns.items():
        set_property(particles, name, snapshot.spread(values))


def write_structure_types(
    data: DataCollection, snapshot: Snapshot, types: Array, colors: dict[str, Color], used: Collection[str], paint: bool
) -> None:
    """Writes `Structure Type`, whose ids are places in `colors`. Only "Other" and the `used` ones are declared."""
    types = snapshot.spread(types)
    kinds = [
        (number, name, color) for number, (name, color) in enumerate(colors.items()) if number == 0 or name in used
    ]
    set_property(data.particles_, "Structure Type", types, kinds)
    if paint:
        set_property(data.particles_, "Color", np.array(list(colors.values()), np.float32).take(types, axis=0))


def new_table(data: DataCollection, identifier: str, title: str, plot_mode: Any, rows: int) -> DataTable:
    if identifier in data.tables:
        data.objects.remove(data.tables[identifier])
    table = DataTable(identifier=identifier, title=title, plot_mode=plot_mode)
    table.count = rows
    data.objects.append(table)
    return table


def _add_series(table: DataTable, name: str, series: dict[str, Any]) -> None:
    values = np.column_stack(list(series.values()))
    if len(series) == 1:
        table.y = table.create_property(name, data=values[:, 0])
    else:
        table.y = table.create_property(name, data=values, components=list(series))


def write_bar_chart(
    data: DataCollection, identifier: str, title: str, axis: str, names: Sequence[str], series: dict[str, Any]
) -> DataTable:
    """Writes a table of fractions of the particles, with one bar per name and series."""
    table = new_table(data, identifier, title, DataTable.PlotMode.BarChart, len(names))
    table.x = table.create_property(axis, data=np.arange(len(names), dtype=np.int32))
    table.x.types.extend([ElementType(id=number, name=name) for number, name in enumerate(names)])
    _add_series(table, "Fraction", series)
    return table


def binned(values: Array, interval: tuple[float, float]) -> Array:
    return np.histogram(values, _HISTOGRAM_BINS, interval)[0]


def write_histogram(
    data: DataCollection, identifier: str, axis: str, counts: dict[str, Array], interval: tuple[float, float]
) -> None:
    """Writes a table of counts in equal bins over the interval, for one or more series."""
    bins = len(next(iter(counts.values())))
    table = new_table(data, identifier, f"{axis} histogram", DataTable.PlotMode.Histogram, bins)
    table.interval, table.axis_label_x = interval, axis
    _add_series(table, "Count", counts)


def write_curves(
    data: DataCollection, identifier: str, title: str, axes: tuple[str, str], curves: dict[str, Array]
) -> None:
    """Writes a table of curves over 1, 2, 3 and so on."""
    x = np.arange(1, len(next(iter(curves.values()))) + 1, dtype=np.int32)
    write_plotted_columns(data, identifier, title, (axes[0], x), axes[1], curves)


def write_plotted_columns(
    data: DataCollection, identifier: str, title: str, x: tuple[str, Array], y_name: str, curves: dict[str, Array]
) -> None:
    """Writes a table of curves that OVITO's data inspector draws together."""
    table = new_table(data, identifier, title, DataTable.PlotMode.Line, len(x[1]))
    table.x = table.create_property(x[0], data=x[1])
    _add_series(table, y_name, curves)


def write_columns(data: DataCollection, identifier: str, title: str, columns: dict[str, Array], y: str = "") -> None:
    """Writes a table with these columns; one of texts has them as its types. `y` is drawn against the first."""
    mode = DataTable.PlotMode.Line if y else DataTable.PlotMode.NoPlot
    table = new_table(data, identifier, title, mode, len(next(iter(columns.values()))))
    for place, (name, values) in enumerate(columns.items()):
        if values.dtype.kind == "U":
            added = add_texts_as_types(table, name, values)
        else:
            added = table.create_property(name, data=values)
        if y and (place == 0 or name == y):
            setattr(table, "y" if place else "x", added)
