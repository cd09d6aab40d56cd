"""A data table of one frame as plain data, the usual kinds of them, and the way to and from OVITO's."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from ovito.data import DataCollection, DataTable

from ..kernels.engine.arrays import Array
from ..kernels.engine.packing import packable
from ..properties import Property, named_numbers, read_property, set_properties, texts_as_types

_HISTOGRAM_BINS = 100


@packable
class Table(NamedTuple):
    title: str
    columns: dict[str, Property]
    plot: str = "NoPlot"  # how OVITO's data inspector draws it
    x: str = ""  # the column along that axis; for a histogram, the label of the axis
    y: str = ""
    interval: tuple[float, float] | None = None  # that a histogram's bins cover

    def with_columns(self, columns: Mapping[str, Any]) -> "Table":
        """With further columns, each a `Property` or what numpy takes for an array."""
        added = {name: x if isinstance(x, Property) else Property(np.asarray(x)) for name, x in columns.items()}
        return self._replace(columns=self.columns | added)

    def as_lists(self) -> dict[str, Any]:
        """A list for each column, with types by their names. Several series are a dictionary of lists."""
        lists: dict[str, Any] = {}
        if self.interval is not None:
            (low, high), bins = self.interval, len(self.columns[self.y].values)
            half = (high - low) / bins / 2
            lists[self.x] = np.linspace(low + half, high - half, bins).tolist()
        for name, (values, types, components, _) in self.columns.items():
            if types:
                names = {number: label for number, label, _ in types}
                lists[name] = [names[number] for number in values.tolist()]
            elif values.ndim == 2 and name == self.y:
                labels = components or map(str, range(1, values.shape[1] + 1))
                lists[name] = dict(zip(labels, values.T.tolist(), strict=True))
            else:
                lists[name] = values.tolist()
        return lists

    def write(self, data: DataCollection, identifier: str) -> None:
        if identifier in data.tables:
            data.objects.remove(data.tables[identifier])
        table = DataTable(identifier=identifier, title=self.title, plot_mode=getattr(DataTable.PlotMode, self.plot))
        table.count = len(next(iter(self.columns.values())).values)
        data.objects.append(table)
        if self.interval is not None:
            table.interval, table.axis_label_x = self.interval, self.x
        for name, added in set_properties(table, self.columns).items():
            if name in (self.x, self.y):
                setattr(table, "y" if name == self.y else "x", added)


def read_table(table: DataTable) -> Table:
    """A copy of the values of one of OVITO's tables."""
    columns = {name: read_property(values) for name, values in table.items()}
    columns = {name: column._replace(values=column.values.copy()) for name, column in columns.items()}
    if table.x is None and table.y is not None:
        columns = {table.axis_label_x: Property(np.array(table.xy()[:, 0])), **columns}
    return Table(table.title, columns, y="" if table.y is None else table.y.name)


def plain_table(title: str, columns: Mapping[str, Array], y: str = "") -> Table:
    """A table of these columns; one of texts has them as its types. `y` is drawn against the first."""
    typed = {name: texts_as_types(values) if values.dtype.kind == "U" else values for name, values in columns.items()}
    return (Table(title, {}, "Line", next(iter(columns)), y) if y else Table(title, {})).with_columns(typed)


def bar_chart(title: str, axis: str, names: Sequence[str], series: Mapping[str, Any]) -> Table:
    """A table of fractions of the particles, with one bar for each name and series."""
    bars = named_numbers(np.arange(len(names)), dict(enumerate(names)))
    return Table(title, {axis: bars, "Fraction": _as_one_column(series)}, "BarChart", axis, "Fraction")


def histogram(axis: str, counts: Mapping[str, Array], interval: tuple[float, float]) -> Table:
    """A table of counts in equal bins over the interval, for one or more series."""
    return Table(f"{axis} histogram", {"Count": _as_one_column(counts)}, "Histogram", axis, "Count", interval)


def binned(values: Array, interval: tuple[float, float]) -> Array:
    return np.histogram(values, _HISTOGRAM_BINS, interval)[0]


def curve_table(title: str, x: tuple[str, Array], y_name: str, curves: Mapping[str, Array]) -> Table:
    """A table of curves that OVITO's data inspector draws together."""
    return Table(title, {x[0]: Property(x[1]), y_name: _as_one_column(curves)}, "Line", x[0], y_name)


def _as_one_column(series: Mapping[str, Any]) -> Property:
    values = np.column_stack(list(series.values()))
    return Property(values[:, 0]) if len(series) == 1 else Property(values, components=list(series))
