"""The chart of a table that we have saved, or that a result holds. Nothing is analyzed again."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...bridge.measurement import Measurement
from ...bridge.method import Method
from ...bridge.names import property_in_words, structure_in_words
from ...bridge.results import frame_charts
from ...bridge.results.charts import (
    NEUTRAL,
    Bars,
    BarSet,
    Chart,
    Curve,
    Curves,
    Histogram,
    Histograms,
    Layout,
    TablePlot,
    is_telling,
)
from ...bridge.results.columns import most_telling
from ...bridge.results.means import Means
from ...bridge.time import time_of
from ...kernels.averages import Estimate
from ..labels import given_labels
from ..scan import NO_SCAN, Scan, spelled
from .comparison_charts import Compared, chart_of_means, overlaid

Row = Mapping[str, Any]


def chart_of_table(rows: Sequence[Row], methods: Sequence[Method], panels: Sequence[str], labels: Any = None) -> Chart:
    """`methods` are all that there are. `panels` may name attributes, and `labels` names the runs anew."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    parameter = _scanned_in(rows, columns, methods)
    if {"attribute", "mean"} <= set(columns):
        layout = _layout_for([row["attribute"] for row in rows], methods, panels)
        return _chart_of_summary(rows, parameter, layout, labels)
    if {"frame", "particles"} <= set(columns):
        layout, runs = _layout_for(columns, methods, panels), _by_run(rows, ["run", parameter])
        if len(runs) == len(rows):  # one frame each
            means = [{**row, "attribute": name, "mean": row.get(name)} for row in rows for name in columns]
            return _chart_of_summary(means, parameter, layout, labels)
        charts = {name: _over_time(own, layout) for name, own in runs.items()}
    else:
        plots = ((plot, x, method) for method in methods for plot in method.table_plots for x in plot.x if x in columns)
        plot, x, method = next((each for each in plots if _drawn_columns(each[0], columns)), (None, "", None))
        if plot is None or method is None:
            return _chart_of_any(rows, columns)
        runs = _by_run(rows, ["run", parameter, "Type"])
        charts = {name: _curves(own, plot, x, method.layout()) for name, own in runs.items()}
    if labels is not None:
        given = given_labels(labels, len(charts))
        charts = {given.name_of(place): chart for place, chart in enumerate(charts.values())}
    return [*filter(is_telling, *charts.values())] if len(charts) == 1 else overlaid(charts)


def _scanned_in(rows: Sequence[Row], columns: list[str], methods: Sequence[Method]) -> str:
    """The column of the scanned parameter, if any. It follows `run`, or else it is known by varying within a run.

    Its name alone does not tell, since a table may also quote a parameter that was not scanned.
    """
    if columns[0] == "run" and columns[2:4] in (["attribute", "mean"], ["frame", "timestep"]):
        return columns[1]  # as we write it, perhaps for a user's method that is not imported here
    runs = {row.get("run") for row in rows}
    for name in columns:
        if any(name in method.given.values for method in methods):
            if columns[:2] == ["run", name] or len({(row.get("run"), row.get(name)) for row in rows}) > len(runs):
                return name
    return ""


def _by_run(rows: Sequence[Row], keys: list[str]) -> dict[str, list[Row]]:
    """The rows by a name for their values in the columns `keys`, as far as those differ."""
    runs, keys = defaultdict(list), [key for key in keys if len({row.get(key) for row in rows}) > 1]
    for row in rows:
        words = (spelled(row[key]) if key == "run" else f"{key.lower()} {spelled(row[key])}" for key in keys)
        runs[", ".join(words)].append(row)
    return runs


def _layout_for(attributes: list[str], methods: Sequence[Method], panels: Sequence[str]) -> Layout:
    """The layout of the method whose attributes come first, with a panel for each attribute that is asked for."""
    owners = (x for name in attributes for x in methods if name.startswith(x.naming.attribute_prefix))
    layout = next((method.layout() for method in owners if method.layout().means), Layout({}))
    named = {name: name for name in panels if name in attributes}
    named |= {f"{name}.": name for name in panels if "." in name and any(x.startswith(f"{name}.") for x in attributes)}
    sizes = {name: "largest domain\n(particles)" for name in attributes if name.endswith(".domains.largest")}
    means = {start: label for start, label in layout.means.items() if any(x.startswith(start) for x in attributes)}
    if not (means := named or sizes | means):
        raise ValueError("It has no attribute that is plotted by default. Name one with --panels.")
    return layout._replace(means=means, shadings={x: y for x, y in layout.shadings.items() if x in means})


def _chart_of_summary(rows: Sequence[Row], parameter: str, layout: Layout, labels: Any) -> Chart:
    estimates = defaultdict[tuple[Any, Any], dict[str, Estimate]](dict)
    for row in (row for row in rows if not isinstance(row["mean"], str)):
        estimate = Estimate(_number(row["mean"]), _number(row.get("error")), bool(row.get("settled")), 0)
        estimates[row.get("run", ""), row.get(parameter)][row["attribute"]] = estimate
    texts, values = (list(dict.fromkeys(key[part] for key in estimates)) for part in (0, 1))
    names = given_labels([spelled(text) or "run" for text in texts] if labels is None else labels, len(texts))
    scan = Scan(parameter, values) if parameter else NO_SCAN
    runs = [
        Compared(", ".join(filter(None, (names.name_of(place), scan.name_of(value)))), estimates[text, value])
        for place, text in enumerate(texts)
        for value in values
    ]
    return chart_of_means(runs, layout, names, scan)


def _over_time(rows: Sequence[Row], layout: Layout) -> list[Curves]:
    means, measurements = Means(), []
    for row in rows:
        attributes = {name: _number(x) for name, x in row.items() if "." in name and not isinstance(x, str)}
        stamps = {"Time": row.get("time"), "Timestep": row.get("timestep"), "Time Unit": row.get("time_unit") or ""}
        time, replica = time_of(stamps, row["frame"]), row.get("replica") or 0
        measurements.append(Measurement(attributes, time=time, frame=row["frame"], replica=replica))
        means.add(attributes, row["particles"])
    chart = frame_charts.over_time(layout, {name: x.mean for name, x in means.estimates().items()}, measurements)
    return [panel for panel in chart if isinstance(panel, Curves)]


def _drawn_columns(plot: TablePlot, columns: list[str]) -> dict[str, dict[str, tuple[int, str]]]:
    """By panel and column: which of the panel's names it matches, and the rest of its own name."""
    panels = {
        label: {
            column: (place, column.removeprefix(start))
            for place, start in enumerate(starts)
            for column in columns
            if column == start or (start[-1] in " ." and column.startswith(start))
        }
        for label, starts in plot.panels.items()
    }
    return {label: found for label, found in panels.items() if found}


def _curves(rows: Sequence[Row], plot: TablePlot, x: str, layout: Layout) -> list[Curves]:
    is_named, is_log = isinstance(rows[0][x], str), plot.x_label in plot.logarithmic
    rows = [row for row in rows if not is_log or _number(row[x]) > 0]
    places, unit = np.arange(len(rows)) if is_named else _column(rows, x), rows[0].get("time_unit")
    x_label, chart = f"{plot.x_label} ({unit})" if unit else plot.x_label if x == plot.x[0] else x.lower(), []
    for label, found in _drawn_columns(plot, list(rows[0])).items():
        columns = {name: _column(rows, name) for name in found}
        sizes = {kind: float(np.nanmax(np.abs(columns[name]), initial=0)) for name, (_, kind) in found.items()}
        colors = {
            kind: layout.colors.get(kind, color if kind else NEUTRAL) for kind, color in most_telling(sizes).items()
        }
        curves, has_pairs = [], len({place for place, _ in found.values()}) > 1
        for name, (place, kind) in found.items():
            if kind in colors:
                words = (name.removesuffix(kind) if has_pairs else "") + property_in_words(kind)
                errors = sum((np.nan_to_num(_column(rows, x)) for x in _error_columns(name, kind)), 0 * places)
                values = np.where(columns[name] > 0 if label in plot.logarithmic else True, columns[name], np.nan)
                style: Any = "points" if is_named else "dotted" if place and has_pairs else "marked"
                spread = {"errors" if is_named else "band": errors}
                curves.append(Curve(words, places, values, colors[kind], style, **spread))
        names = [row[x] for row in rows] if is_named else ()
        chart.append(
            Curves("" if is_named else x_label, label, curves, None, None, is_log, label in plot.logarithmic, names)
        )
    return chart


def _error_columns(name: str, kind: str) -> tuple[str, ...]:
    return f"Error {name}", f"error.{kind}", name.replace("mean", "error") if "mean" in name else ""


def _chart_of_any(rows: Sequence[Row], columns: list[str]) -> Chart:
    """For a table of kinds, bars of each column. For one of particles, a histogram of each."""
    chart: Chart = []
    for name in (name for name in columns if not any(isinstance(row.get(name), str | bool) for row in rows[:99])):
        if not np.isfinite(values := _column(rows, name)).any():
            continue
        if "kind" in columns:
            kinds = [structure_in_words(row["kind"]) for row in rows]
            chart.append(Bars(name, kinds, [BarSet("", values.tolist(), [NEUTRAL] * len(rows))]))
        else:
            values = values[np.isfinite(values)]
            is_whole = not (values % 1).any() and np.ptp(values) < 100
            low, high, margin = values.min(), values.max(), 1e-6 * np.abs(values).max()
            bins = np.arange(low - 0.5, high + 1) if is_whole else np.linspace(low - margin, high + margin, 51)
            counts, edges = np.histogram(values, bins)
            chart.append(Histograms(name, "particles", [Histogram("", edges, counts, NEUTRAL)]))
    return chart


def _column(rows: Sequence[Row], name: str) -> Any:
    return np.array([_number(row.get(name)) for row in rows])


def _number(value: Any) -> float:
    return math.nan if value is None or isinstance(value, str) else float(value)
