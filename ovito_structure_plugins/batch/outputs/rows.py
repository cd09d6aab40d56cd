"""Tables, as CSV or JSON."""

import csv
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TextIO

TABLE_SUFFIXES = (".csv", ".json")


def as_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON, in which NaN is null."""
    loose = json.dumps(value, default=lambda array: array.tolist())
    return json.dumps(json.loads(loose, parse_constant=lambda name: None), indent=indent)


def write_rows(path: Path, columns: list[str], rows: Iterable[dict[str, Any]]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as table:
        if path.suffix.lower() == ".json":
            table.write("[")
            table.writelines(("\n" if index == 0 else ",\n") + as_json(row) for index, row in enumerate(rows))
            table.write("\n]\n")
        else:
            write_csv(table, columns, rows)


def write_csv(table: TextIO, columns: list[str], rows: Iterable[dict[str, Any]]) -> None:
    writer = csv.writer(table)
    writer.writerow(map(as_field, columns))
    writer.writerows([as_field(row.get(name)) for name in columns] for row in rows)


def as_field(value: Any) -> Any:
    """A value as a field of a CSV: NaN is empty, a list is its words, and no text can pass for a formula."""
    if isinstance(value, float):
        return None if math.isnan(value) else value
    value = " ".join(map(str, value)) if isinstance(value, list) else value
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@") else value
