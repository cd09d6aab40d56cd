"""Draws saved tables and summaries again: the subcommand `plot`, and the function `plot_table`."""

import csv
import json
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..batch.outputs.table_charts import Row, chart_of_table
from ..batch.shell import join_words
from ..bridge.results.charts import Chart, chosen_panels
from ..files.reading.source import PathLike
from ..files.writing.staging import Staging
from ..pictures import plots
from ..pictures.figure_style import as_figure_style
from .registry import subcommands

_KEY_COLUMNS = {"run", "frame", "Lag", "Type", "Position", "r", "frames", "kind"}  # each of our tables has one
_TEXT_COLUMNS = ("attribute", "file", "kind", "Type", "time_unit")


def plot_table(table: PathLike | Mapping[str, Any], ax: Any = None, panels: str | Sequence[str | int] = "") -> Any:
    """Draw a table or a summary that we have saved, or one given by its columns, and return matplotlib's axes.

    Without `ax`, a new figure is made. `panels` chooses by words of the labels, by numbers from 1, or by the names of
    attributes; the default is the first. For several panels, give and get as many axes.
    """
    names = as_figure_style(panels=panels).panels
    if isinstance(table, Mapping):
        columns = (np.asarray(x).tolist() if isinstance(x, np.ndarray) else x for x in table.values())
        chart = _chart([dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)], names)
    else:
        chart = _chart(_read_rows(table), names, name=os.fspath(table))
    chart = chosen_panels(chart, names)
    if ax is None:
        ax = plots.new_axes(len(chart) if names else 1)
    plots.draw_on(np.ravel(ax).tolist(), chart)
    return ax


def plot_files(files: Sequence[str], plot: str, labels: str | None, **options: Any) -> None:
    """Draws one table, or several of one kind as runs side by side."""
    style, rows = as_figure_style(**options), list[Row]()
    plots.require_plottable(Path(plot))
    for file in files:
        own = _read_rows(file)
        if len(files) > 1:
            has_runs = len({row.get("run") for row in own}) > 1
            own = [{"run": None, **row} | {"run": f"{file}, {row['run']}" if has_runs else file} for row in own]
        rows += own
    chart = _chart(rows, style.panels, labels, files[0])
    with Staging(list(map(os.path.abspath, files))) as staging:
        plots.save_plot(chart, staging.path_for(plot), join_words(["ovito-structure", *sys.argv[1:]]), style)


def _chart(rows: Sequence[Row], panels: Sequence[str], labels: str | None = None, name: str = "The table") -> Chart:
    methods = [kind().prepare() for kind in subcommands().values()]
    try:
        chart = chart_of_table(rows, methods, panels, labels) if rows else []
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    except (KeyError, TypeError, IndexError):
        raise ValueError(f"{name}: some cells are not as we wrote them, or the tables are of several kinds.") from None
    if not chart:
        raise ValueError(f"{name}: it has nothing to plot.")
    return chart


def _read_rows(file: PathLike) -> list[Row]:
    try:
        with open(file, encoding="utf-8-sig", newline="") as text:
            if Path(file).suffix.lower() == ".json":
                rows: list[Row] = [dict(row) for row in json.load(text)]
            else:
                header, *lines = filter(None, csv.reader(text))
                cells = (map(_as_cell, zip(header, line, strict=True)) for line in lines)
                rows = [{name: x for name, x in row if name} for row in cells]  # pandas adds a nameless index
    except OSError as error:
        raise ValueError(f"{file}: {error.strerror}.") from None
    except (ValueError, TypeError, csv.Error):
        rows = [{}]
    if rows and (_KEY_COLUMNS.isdisjoint(rows[0]) or {"members", "x"} & rows[0].keys()):
        raise ValueError(f"{file}: this is no table as --table, --summary, --curves or --type-table writes it.")
    may_be_mixed = {"run", *(name for kind in subcommands().values() for name in kind.parameter_names())}
    for name in rows[0] if rows and "attribute" not in rows[0] else ("mean", "error"):
        column = [row.get(name) for row in rows]
        texts = [place for place, cell in enumerate(column) if isinstance(cell, str)]
        if texts and name not in may_be_mixed and any(isinstance(cell, int | float) for cell in column):
            raise ValueError(f"{file}: in row {texts[0] + 1}, {name} is {column[texts[0]]!r}, which is no number.")
    return rows


def _as_cell(item: tuple[str, str]) -> tuple[str, Any]:
    """A column's name and value, as they were before they went into a CSV file."""
    name, text = (part.strip().removeprefix("'") for part in item)
    if name in _TEXT_COLUMNS or text in ("", "True", "False"):
        return name, text if name in _TEXT_COLUMNS else {"True": True, "False": False}.get(text)
    for kind in (int, float):
        try:
            return name, kind(text)
        except ValueError:
            continue
    return name, text
