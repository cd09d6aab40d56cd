"""The result of several runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..kernels.engine.tabular import Columns, Tabular, columns_of
from .runs import Study


class ComparedRun(NamedTuple):
    label: str | float  # of its files; a number if all labels are
    value: Any  # of the scanned parameter, or None
    result: Any  # what `analyze_trajectory` or `analyze_lifetimes` gives for this run alone


@dataclass(repr=False)
class Comparison(Tabular):
    runs: list[ComparedRun]  # by files, then by value
    parameter: str  # the scanned one, or ""
    summary: list[dict[str, Any]]  # the rows of `--summary`
    _text: str

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.runs)} runs>"

    def __str__(self) -> str:
        return self._text

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        return {"summary": lambda: columns_of(self.summary)}


def compare(study: Study) -> Comparison:
    runs = [ComparedRun(run.input.label, run.value, run.result.value) for run in study.runs]
    return Comparison(runs, study.scan.parameter, study.summary(), study.text())
