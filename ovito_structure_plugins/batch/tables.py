"""The per-frame table, as CSV or JSON, and the summary of a run."""

import csv
import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .frames import FrameResult

TABLE_SUFFIXES = (".csv", ".json")


def as_row(result: FrameResult) -> dict[str, Any]:
    timestep = {} if result.timestep is None else {"timestep": result.timestep}
    return {
        "frame": result.frame,
        **timestep,
        "file": Path(result.file).name,
        "particles": result.particles,
        **result.attributes,
    }


def json_line(value: Any) -> str:
    """Strict JSON, in which NaN is null."""
    return json.dumps(json.loads(json.dumps(value), parse_constant=lambda name: None)) + "\n"


class RowLog:
    """Rows kept on disk, since the columns are known only once all frames are done."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.columns: dict[str, None] = {}

    def add(self, row: dict[str, Any]) -> None:
        self.columns |= dict.fromkeys(row)
        with self._path.open("a", encoding="utf-8") as log:
            log.write(json_line(row))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        with self._path.open(encoding="utf-8") as log:
            yield from map(json.loads, log)

    def write(self, path: Path) -> None:
        with path.open("w", encoding="utf-8", errors="replace", newline="") as table:
            if path.suffix.lower() == ".json":
                table.writelines(("[\n" if index == 0 else ",\n") + json.dumps(row) for index, row in enumerate(self))
                table.write("\n]\n")
            else:
                writer = csv.DictWriter(table, list(self.columns))
                writer.writeheader()
                writer.writerows({name: _as_text(value) for name, value in row.items()} for row in self)


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a file name as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@") else value


class Means:
    """The running mean of each attribute, over the frames in which it is a number."""

    def __init__(self) -> None:
        self._sums: dict[str, float] = defaultdict(float)
        self._counts: Counter[str] = Counter()

    def add(self, values: dict[str, Any]) -> None:
        for name, value in values.items():
            self._sums[name] += 0.0 if math.isnan(value) else value
            self._counts[name] += not math.isnan(value)

    def result(self) -> dict[str, float]:
        return {
            name: total / self._counts[name] if self._counts[name] else math.nan for name, total in self._sums.items()
        }


def format_means(means: dict[str, float]) -> str:
    """Attributes named method.quantity.kind as a table of kinds, then the others."""
    by_kind: dict[str, dict[str, float]] = defaultdict(dict)
    single = []
    for name, value in means.items():
        quantity, _, kind = name.partition(".")[2].partition(".")
        if kind:
            by_kind[kind][quantity] = value
        else:
            single.append(f"{quantity.replace('_', ' ')}: {value:.6g}")
    quantities = list(dict.fromkeys(quantity for values in by_kind.values() for quantity in values))
    rows = [[kind, *(_format(name, values.get(name)) for name in quantities)] for kind, values in by_kind.items()]
    table = _align([["", *(name.replace("_", " ") for name in quantities)], *rows]) if rows else []
    return "\n".join([*table, *single])


def _format(quantity: str, value: float | None) -> str:
    if value is None or math.isnan(value):
        return "-"
    if quantity == "counts":
        return f"{value:.1f}".removesuffix(".0")
    return f"{100 * value:.2f} %" if quantity in ("gross", "net", "net_by_size") else f"{value:.5g}"


def _align(rows: list[list[str]]) -> Iterable[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        row[0].ljust(widths[0])
        + "".join(cell.rjust(width + 3) for cell, width in zip(row[1:], widths[1:], strict=True))
        for row in rows
    ]
