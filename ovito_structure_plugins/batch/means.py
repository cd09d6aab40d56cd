"""The summary of a run."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

_OF_THE_FRAME = ("domains", "nuclei", "pair_cutoffs")  # what follows these in an attribute's name is no kind


class Means:
    """The running mean of each attribute, over the frames that have particles and in which it is a number."""

    def __init__(self) -> None:
        self._sums: dict[str, float] = defaultdict(float)
        self._counts: Counter[str] = Counter()
        self.texts: dict[str, str] = {}
        self._particles = self._frames = self.empty_frames = 0

    def add(self, values: dict[str, Any], particles: int) -> None:
        self._particles += particles
        self._frames += particles > 0
        self.empty_frames += particles == 0
        for name, value in values.items():
            if isinstance(value, str):
                self.texts[name] = value
                continue
            counts = particles > 0 and not math.isnan(value)
            self._sums[name] += value if counts else 0.0
            self._counts[name] += counts

    @property
    def particles(self) -> float:
        return self._particles / max(self._frames, 1)

    def result(self) -> dict[str, float]:
        return {
            name: total / self._counts[name] if self._counts[name] else math.nan for name, total in self._sums.items()
        }


def format_means(means: dict[str, Any]) -> str:
    """Attributes named method.quantity.kind as a table of kinds, then the others."""
    by_kind: dict[str, dict[str, float]] = defaultdict(dict)
    single = []
    for name, value in means.items():
        quantity, _, kind = name.partition(".")[2].partition(".")
        if kind and quantity not in _OF_THE_FRAME:
            by_kind[kind][quantity] = value
        else:
            figure = value if isinstance(value, str) else "-" if math.isnan(value) else f"{value:.6g}"
            single.append(f"{' '.join([*quantity.split('_'), *kind.split()])}: {figure}")
    quantities = list(dict.fromkeys(quantity for values in by_kind.values() for quantity in values))
    rows = [[kind, *(_format(name, values.get(name)) for name in quantities)] for kind, values in by_kind.items()]
    table = align([["", *(name.replace("_", " ") for name in quantities)], *rows]) if rows else []
    return "\n".join([*table, *single])


def _format(quantity: str, value: float | None) -> str:
    if value is None or math.isnan(value):
        return "-"
    if quantity == "counts":
        return f"{value:.1f}".removesuffix(".0")
    return f"{100 * value:.2f} %" if quantity in ("gross", "net", "net_by_size") else f"{value:.5g}"


def align(rows: list[list[str]]) -> Iterable[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        row[0].ljust(widths[0])
        + "".join(cell.rjust(width + 3) for cell, width in zip(row[1:], widths[1:], strict=True))
        for row in rows
    ]
