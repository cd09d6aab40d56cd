"""Tables, as CSV or JSON."""

import csv
import json
import math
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
        write_rows(path, list(self.columns), self)


def write_rows(path: Path, columns: list[str], rows: Iterable[dict[str, Any]]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as table:
        if path.suffix.lower() == ".json":
            table.write("[")
            table.writelines(
                ("\n" if index == 0 else ",\n") + json_line(row).rstrip() for index, row in enumerate(rows)
            )
            table.write("\n]\n")
        else:
            writer = csv.DictWriter(table, columns)
            writer.writeheader()
            writer.writerows({name: _as_text(value) for name, value in row.items()} for row in rows)


def _as_text(value: Any) -> Any:
    """NaN is empty, and a list its words. A spreadsheet must not run a file name as a formula."""
    if isinstance(value, float) and math.isnan(value):
        return None
    value = " ".join(map(str, value)) if isinstance(value, list) else value
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@") else value
