"""The analysis for a modifier that looks at one frame at a time: its attributes by frame, and their means."""

import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from ovito.data import DataCollection

from ...kernels.averages import Estimate
from ...kernels.engine.notes import Note
from ...kernels.engine.tabular import Columns, Tabular, by_kind, columns_of
from ...kernels.engine.tasks import FrameTask, Task
from ...kernels.neighbors.rdf import Rdf
from ..frame import Snapshot
from ..measurement import Measurement, Observation
from ..panel.modifier import StructureModifier, analysis
from . import frame_charts
from .base import Analysis, Outcome, Table
from .charts import Chart, Histogram
from .printing import Values, by_method, footnote, format_means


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
        lines = [*format_means(values, self._with_errors), *footnote(values.values(), self._with_errors)]
        return "\n".join([self._heading(), *lines])

    def _heading(self) -> str:
        frames = f"Frame {self.frames[0]}"
        if len(self.frames) > 1:
            frames = f"Mean of {len(self.frames) - self.empty_frames} frames"
            frames += f" ({self.empty_frames} more are empty)" if self.empty_frames else ""
        return f"{frames}, {self.particles:.0f} particles"

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        pooled = self.rdf._tables() if self.rdf else {}
        return {"frames": self._by_frame, "summary": self._summary, "kinds": self._by_kind, **pooled}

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
            columns[quantity + "_error" * (part == "error")] = values
        return by_kind(**columns) if columns else {"kind": []}


class FrameByFrame(Analysis):
    tables = {"table": "Write one row per frame (.csv or .json)."}
    plot_help = "Plot the results over time"
    shows_data_tables = True

    modifier: StructureModifier

    def __init__(self, modifier: StructureModifier, wanted: Collection[str] = ()) -> None:
        super().__init__(modifier, wanted)
        self._rows: list[dict[str, Any]] = []

    def observe(self, data: DataCollection, is_first: bool) -> FrameTask:
        modifier = self.modifier
        snapshot = Snapshot(data, modifier.only_selected, modifier.dimensions)
        plan = modifier.plan(snapshot)

        def conclude(found: Any) -> Measurement:
            summary = plan.summarize(found)
            attributes, notes = modifier.as_attributes(summary), snapshot.notes + found.notes
            return Measurement(
                attributes, notes, self.own_part(found), lambda target: plan.write(target, found, summary)
            )

        return FrameTask(len(snapshot.positions), analysis(snapshot, plan), conclude)

    def own_part(self, found: Any) -> Any:
        """What a subclass keeps of a frame's result."""
        return None

    def add(self, observation: Observation) -> None:
        super().add(observation)
        if "keep_rows" in self.wanted:
            self._rows.append(observation.as_row())

    def finish(self, frames: range) -> Task[Outcome]:
        yield 1.0
        return MeansOutcome(self.result(frames), self.modifier)

    def result(self, frames: range) -> TrajectoryResult:
        estimates, means = self.means.estimates(), self.means
        return TrajectoryResult(
            frames,
            {name: estimate.mean for name, estimate in estimates.items()},
            self._rows,
            means.particles,
            means.empty_frames,
            means.texts,
            {name: estimate.error for name, estimate in estimates.items()},
            {name: estimate.settled for name, estimate in estimates.items()},
            _estimates=estimates,
            _with_errors="errors" in self.wanted,
        )


class MeansOutcome(Outcome):
    result: TrajectoryResult

    def __init__(self, result: TrajectoryResult, modifier: StructureModifier) -> None:
        self.result, self.estimates, self.texts, self.modifier = result, result._estimates, result.texts, modifier

    def text(self, with_errors: bool) -> str:
        return str(self.result)

    def table(self, output: str, observations: Sequence[Observation], with_errors: bool) -> Table:
        columns = dict.fromkeys(name for observation in observations for name in observation.as_row())
        return list(columns), map(Observation.as_row, observations)

    def chart(self, observations: Sequence[Observation]) -> Chart:
        layout = self.modifier.plot_layout()
        if len(observations) == 1:
            return frame_charts.of_one_frame(layout, observations[0])
        return frame_charts.over_time(layout, self.result.means, observations)

    def histograms(self, observations: Sequence[Observation]) -> list[Histogram]:
        return frame_charts.pooled_histograms(self.modifier.plot_layout(), observations)


def analysis_class_of(modifier: StructureModifier) -> type[Analysis]:
    return modifier.own_analysis() or FrameByFrame
