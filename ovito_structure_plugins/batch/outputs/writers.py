"""The writers of tables, plots and the record. Each checks what it can when it is made, so no long run fails late."""

from pathlib import Path
from typing import Literal

from ovito.data import DataCollection

from ...bridge.measurement import Observation
from ...files.writing.staging import require_suffix
from ...kernels.engine.notes import Note
from ...pictures import plots
from ..inputs import Input
from ..runs import Run, Study
from .comparison_charts import chart_of
from .record import record_of
from .rows import TABLE_SUFFIXES, as_json, write_rows

SUMMARY_VERSION = 1


class Writer:
    needs_properties: Literal["", "at the ends", "in all frames"] = ""
    needs_tables: Literal["", "the histogram", "all"] = ""
    takes_frames = False  # whether `take_frame` is to be called

    def check_input(self, source: Input, frames: range) -> list[Note]:
        """Called for each input before the first frame of any."""
        return []

    def check_frame(self, source: Input, run: Run, observation: Observation) -> None:
        """Called for each frame, in order."""

    def take_frame(self, run: Run, frame: int, data: DataCollection) -> None:
        """Called after `check_frame` with the frame and its results, which it may change."""

    def write_run(self, source: Input, run: Run) -> None:
        """Called when a run is finished, while its input is open."""

    def finish(self, study: Study) -> None:
        """Called when all runs are finished."""


class TableWriter(Writer):
    """One of the analysis' tables, or the summary. In a comparison, the first columns say which run a row is of."""

    def __init__(self, path: Path, output: str) -> None:
        require_suffix(path, TABLE_SUFFIXES)
        self._path, self._output = path, output

    def finish(self, study: Study) -> None:
        if self._output == "summary":
            rows = [row | {"summary_version": SUMMARY_VERSION} for row in study.summary()]
            write_rows(self._path, list(rows[0]), rows)
            return
        keys = [study.keys_of(run) if study.compares else {} for run in study.runs]
        tables = [run.outcome.table(self._output, run.observations, study.request.errors) for run in study.runs]
        columns = dict.fromkeys([*keys[0], *(name for names, _ in tables for name in names)])
        write_rows(
            self._path, list(columns), (key | row for key, (_, rows) in zip(keys, tables, strict=True) for row in rows)
        )


class DataTablesWriter(Writer):
    needs_tables = "all"

    def __init__(self, path: Path) -> None:
        self._path = path

    def finish(self, study: Study) -> None:
        with self._path.open("w", encoding="utf-8") as lines:
            for run in study.runs:
                keys = study.keys_of(run) if study.compares else {}
                for observation in run.observations:
                    lines.write(as_json({**keys, "frame": observation.frame, **(observation.tables or {})}) + "\n")


class PlotWriter(Writer):
    def __init__(self, path: Path, study: Study) -> None:
        plots.require_plottable(path)
        self._path = path
        if study.compares or len(study.subjects[0].frames) == 1:
            self.needs_tables = "the histogram"

    def finish(self, study: Study) -> None:
        plots.save_plot(chart_of(study), self._path, study.command)


class RecordWriter(Writer):
    def __init__(self, path: Path) -> None:
        self._path = path

    def finish(self, study: Study) -> None:
        self._path.write_text(as_json(record_of(study), indent=1) + "\n", encoding="ascii")
