"""What the results share that are a table of columns over one coordinate."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...kernels.averages import Estimate
from ...kernels.engine.arrays import Array
from .. import palette
from .base import Rows
from .printing import align, format_value

MOST_DRAWN = 5


def as_rows(columns: Mapping[str, Array]) -> Rows:
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return list(columns), (dict(zip(columns, row, strict=True)) for row in rows)


def with_errors(result: Any) -> dict[str, Array]:
    """The result's table, then each column's error and whether that has settled."""
    errors = {f"Error {name}": values for name, values in result.errors.items()}
    return result.table | errors | {f"Settled {name}": x for name, x in result.settled.items()}


def estimates_in(result: Any, name: str) -> list[Estimate]:
    values = result.table[name]
    errors = result.errors.get(name, np.full(len(values), math.nan))
    settled = result.settled.get(name, np.ones(len(values), bool))
    return [Estimate(*parts, 0) for parts in zip(values.tolist(), errors.tolist(), settled.tolist(), strict=True)]


def format_columns(columns: Mapping[str, Sequence[Estimate]], shows_errors: bool) -> list[str]:
    def spell(value: float) -> str:
        return str(value) if isinstance(value, int) else f"{value:.4g}"

    cells = ([format_value(value, shows_errors, spell) for value in column] for column in columns.values())
    return align([list(columns), *map(list, zip(*cells, strict=True))])


def most_telling(scores: Mapping[str, float]) -> dict[str, palette.Color]:
    """A color for each of the few properties with the highest scores, in their own order."""
    best = sorted(scores, key=lambda name: -np.nan_to_num(scores[name], nan=-1))[:MOST_DRAWN]
    return palette.for_series([name for name in scores if name in best])
