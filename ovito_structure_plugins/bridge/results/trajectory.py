"""The usual result of a trajectory: the attributes of each frame, and their means."""

import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from ...kernels.averages import Estimate
from ...kernels.engine.notes import Note
from ...kernels.engine.tabular import Columns, Tabular, by_kind, columns_of
from ...kernels.engine.tasks import Task
from ...kernels.neighbors.rdf import Rdf
from ..measurement import Measurement
from . import frame_charts
from .base import Accumulator, Result, Rows
from .charts import Chart, Histogram, Layout
from .means import with_zeros
from .printing import Values, by_method, footnote, format_means
from .replicas import frames_in_words


@dataclass
class TrajectoryResult(Tabular):
    frames: range
    means: dict[str, float]  # of each attribute over the frames that have particles
    rows: list[dict[str, Any]]  # one per frame, if they are kept
    particles: float  # analyzed per such frame
    empty_frames: int = 0
    texts: dict[str, str] = field(default_factory=dict)  # the attributes that are no numbers
    errors: dict[str, float] = field(default_factory=dict, compare=False)  # the standard error of each mean
    settled: dict[str, bool] = field(default_factory=dict, compare=False)  # if not, the error may well be too small
    notes: list[Note] = field(default_factory=list, compare=False)
    _estimates: dict[str, Estimate] = field(default_factory=dict, compare=False)
    _with_errors: bool = field(default=False, compare=False)  # in its text
    rdf: Rdf | None = field(default=None, compare=False)  # of the neighbor finder with `rdf_reach`, pooled

    def __repr__(self) -> str:
        return f"<TrajectoryResult: {self._heading()}>"

    def __str__(self) -> str:
        values: Values = {**self._estimates, **self.texts}
        lines = [*format_means(values, self._with_errors), *footnote(values.values(), self._with_errors, self.replicas)]
        return "\n".join([self._heading(), *lines])

    def _with(self, estimates: dict[str, Estimate]) -> Self:
        self.means = {name: estimate.mean for name, estimate in estimates.items()}
        self.errors = {name: estimate.error for name, estimate in estimates.items()}
        self.settled = {name: estimate.settled for name, estimate in estimates.items()}
        self._estimates = estimates
        return self

    def _heading(self) -> str:
        frames = f"Frame {self.frames[0]}"
        if self.replicas:
            frames = f"Mean of {frames_in_words(self, lambda each: len(each.frames) - each.empty_frames)}"
        elif len(self.frames) > 1:
            frames = f"Mean of {len(self.frames) - self.empty_frames} frames"
            frames += f" ({self.empty_frames} more are empty)" if self.empty_frames else ""
        return f"{frames}, {self.particles:.0f} particles"

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        pooled = self.rdf._tables() if self.rdf else {}
        return {"frames": self._by_frame, "summary": self._summary, "kinds": self._by_kind, **pooled}

    def _columns_to_plot(self, table: str) -> dict[str, Any]:
        return self._columns(table or ("frames" if len(self.rows) > (len(self.replicas) or 1) else "summary"))

    def _by_frame(self) -> Columns:
        if not self.rows:
            raise ValueError('The rows of the frames were not kept. Set keep_rows, or ask for the table "summary".')
        return columns_of(self.rows)

    def _summary(self) -> Columns:
        return columns_of([{"attribute": name, **value._asdict()} for name, value in self._estimates.items()])

    def _by_kind(self) -> Columns:
        table, columns = next(iter(by_method(self._estimates).values())), {}
        for quantity, part in itertools.product(table.quantities, ("mean", "error")):
            values = {kind: getattr(row.get(quantity), part, None) for kind, row in table.by_kind.items()}
            columns[quantity if part == "mean" else f"{quantity}_error"] = values
        return by_kind(**columns) if columns else {"kind": []}


class MeansAccumulator(Accumulator):
    def __init__(self, layout: Layout, frames: range, wanted: Collection[str]) -> None:
        super().__init__(frames, wanted)
        self.layout, self._rows = layout, list[dict[str, Any]]()

    def add(self, measurement: Measurement) -> None:
        super().add(measurement)
        if "keep_rows" in self.wanted:
            self._rows.append(measurement.as_row())

    def finish(self) -> Task[Result]:
        yield 1.0
        return MeansResult(self.value(), self.layout)

    def value(self) -> TrajectoryResult:
        estimates, means = self.means.estimates(), self.means
        rows = [with_zeros(row, estimates) for row in self._rows]
        value = TrajectoryResult(self.frames, {}, rows, means.particles, means.empty_frames, means.texts)
        value._with_errors = "errors" in self.wanted
        return value._with(estimates)


class MeansResult(Result):
    value: TrajectoryResult

    def __init__(self, value: TrajectoryResult, layout: Layout) -> None:
        self.value, self.estimates, self.texts, self._layout = value, value._estimates, value.texts, layout

    def average(self, replicas: Sequence[Self]) -> None:
        value, own = self.value._with(self.estimates), [each.value for each in replicas]
        value.rows = [with_zeros(row, self.estimates) for each in own for row in each.rows]
        value.particles = sum(each.particles for each in own) / len(own)
        value.empty_frames = sum(each.empty_frames for each in own)

    def text(self, with_errors: bool) -> str:
        return str(self.value)

    def table(self, name: str, measurements: Sequence[Measurement], with_errors: bool) -> Rows:
        if name != "table":  # one that these settings leave empty
            return [], []
        columns = list(dict.fromkeys(column for each in measurements for column in each.as_row()))
        columns.sort(key=lambda column: column in ("time", "replica"))  # the released columns keep their places
        return columns, (with_zeros(each.as_row(), self.estimates) for each in measurements)

    def chart(self, measurements: Sequence[Measurement]) -> Chart:
        if any(len(each.frames) == 1 for each in self.value.replicas or [self.value]):
            return frame_charts.of_one_frame(self._layout, self.estimates, measurements)
        return frame_charts.over_time(self._layout, self.value.means, measurements)

    def histograms(self, measurements: Sequence[Measurement]) -> list[Histogram]:
        return frame_charts.pooled_histograms(self._layout, measurements)
