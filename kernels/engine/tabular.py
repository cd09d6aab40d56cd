"""Lets a result become a pandas table, and show as one in a notebook. Imports neither pandas nor numba."""

import html
import importlib
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .arrays import Array

Columns: TypeAlias = Mapping[str, Any]  # by name, a list or an array of values; None if the result has none

_MOST_ROWS_SHOWN = 200
_PARTICLES_SHOWN = 10


class Tabular:
    replicas: Sequence[Any] = ()  # if this result is the mean of several: each one's own

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        """By name, how each table is made. The first is the default."""
        raise NotImplementedError

    def to_pandas(self, table: str = "") -> Any:
        """One of the result's tables as a `pandas.DataFrame`. Kinds of cluster or structure have their names."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas. Install it with: pip install pandas") from None
        frame = pandas.DataFrame(self._columns(table))
        return frame.set_index("kind") if list(frame)[:1] == ["kind"] else frame

    def plot(self, ax: Any = None, panels: str | Sequence[str | int] = "", table: str = "") -> Any:
        """Draw one of the result's tables on matplotlib's axes, and return those. See `plot_table`."""
        # By its public name, since the kernels know nothing of pictures.
        package = importlib.import_module(__name__.partition(".")[0])
        return package.plot_table(self._columns_to_plot(table), ax, panels)

    def _columns(self, table: str) -> dict[str, Any]:
        tables = self._tables()
        if table and table not in tables:
            raise ValueError(f"There is no table {table!r}. Choose from: {', '.join(tables)}.")
        return _filled(tables[table or next(iter(tables))]())

    def _columns_to_plot(self, table: str) -> dict[str, Any]:
        return self._columns(table)

    def _repr_html_(self) -> str:
        tables = self._tables()
        name = "summary" if "summary" in tables else next(iter(tables))
        columns, most = _filled(tables[name]()), _PARTICLES_SHOWN if name == "particles" else _MOST_ROWS_SHOWN
        rows = list(itertools.islice(zip(*columns.values(), strict=True), most + 1))
        lines = [_html_row("th", columns), *(_html_row("td", row) for row in rows[:most])]
        lines += [_html_row("td", "…" * len(columns))] * (len(rows) > most)
        return f"<table><caption>{html.escape(repr(self).strip('<>'))}</caption>{''.join(lines)}</table>"


def by_kind(**quantities: Mapping[str, Any]) -> Columns:
    """A row for each kind, and a column for each quantity."""
    kinds = list(next(iter(quantities.values())))
    return {"kind": kinds, **{name: [values.get(kind) for kind in kinds] for name, values in quantities.items()}}


def columns_of(rows: Sequence[Mapping[str, Any]]) -> Columns:
    return {name: [row.get(name) for row in rows] for name in dict.fromkeys(itertools.chain.from_iterable(rows))}


def structure_names(types: Array, names: Sequence[str]) -> Array:
    """The names of structure types, whose ids count from 1."""
    return np.array(["Other", *names], object)[types]


def _filled(columns: Columns) -> dict[str, Any]:
    return {name: values for name, values in columns.items() if values is not None}


def _html_row(tag: str, cells: Iterable[Any]) -> str:
    texts = ("" if x is None or x != x else f"{x:.6g}" if isinstance(x, float | np.floating) else str(x) for x in cells)
    return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"
