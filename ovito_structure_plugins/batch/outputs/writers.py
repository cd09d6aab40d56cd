"""The base of all writers, and the writers of tables, plots and the record."""

from pathlib import Path
from typing import ClassVar, Literal

from ovito.data import DataCollection

from ...bridge.measurement import Measurement
from ...bridge.method import Method
from ...files.reading.source import PathLike
from ...files.writing.staging import Staging, require_suffix
from ...kernels.engine.notes import Note
from ...pictures import plots
from ..inputs import FrameSource
from ..runs import Run, Study
from .comparison_charts import chart_of
from .record import record_of
from .rows import TABLE_SUFFIXES, as_json, write_rows

SUMMARY_VERSION = 1

WhichFrames = Literal["", "at the ends", "in all frames"]


class Writer:
    """One output. It writes to its `path`, which takes the name of the user's `file` when the study has ended."""

    name: str  # its keyword
    help: ClassVar[str]
    suffixes: ClassVar[tuple[str, ...]] = ()  # if only some will do
    needs_properties: WhichFrames = ""
    needs_tables: Literal["", "the histogram", "all"] = ""
    takes_frames = False  # whether `take_frame` is to be called

    def __init__(self, name: str, file: PathLike, study: Study, staging: Staging) -> None:
        self.name, self.file, self.study, self.staging = name, file, study, staging
        self.start()

    def start(self) -> None:
        """Reserves the `path`, and checks what it can at once, so that no long run fails late."""
        self.path = self.staging.path_for(self.file)
        if self.suffixes:
            require_suffix(self.path, self.suffixes)

    @classmethod
    def help_for(cls, method: Method) -> str:
        """The help of its flag; empty if the method cannot have this output."""
        return cls.help

    def check_input(self, source: FrameSource, frames: range) -> list[Note]:
        """Called for each input before the first frame of any."""
        return []

    def check_frame(self, source: FrameSource, run: Run, measurement: Measurement) -> None:
        """Called for each frame, in order."""

    def take_frame(self, run: Run, frame: int, data: DataCollection) -> None:
        """Called after `check_frame` with the frame and its results, which it may change."""

    def write_run(self, source: FrameSource, run: Run) -> None:
        """Called when a run is finished, while its input is open."""

    def finish(self, study: Study) -> None:
        """Called when all runs are finished."""


class TableWriter(Writer):
    """One of the method's own tables. In a comparison, the first columns say which run a row is of."""

    suffixes = TABLE_SUFFIXES

    def finish(self, study: Study) -> None:
        keys = [study.keys_of(run) if study.compares else {} for run in study.runs]
        tables = [run.result.table(self.name, run.measurements, study.request.errors) for run in study.runs]
        columns = dict.fromkeys([*keys[0], *(name for names, _ in tables for name in names)])
        has_times = any(name in ("time", "Time", "relaxation_time") for name in columns)
        units = [study.unit_of(run) if has_times else {} for run in study.runs]
        rows = (key | row | unit for key, (_, rows), unit in zip(keys, tables, units, strict=True) for row in rows)
        write_rows(self.path, [*columns, *units[0]], rows)


class FilesWriter(Writer):
    """One of the method's own files. The first text gets the user's name, and each further one its label after that."""

    def start(self) -> None:
        super().start()
        require_suffix(self.path, self.study.runs[0].method.own_files[self.name].suffixes)

    def finish(self, study: Study) -> None:
        first, names, paths = Path(self.file), [dict[str, str]() for _ in study.runs], list[Path]()
        try:
            for place, run in enumerate(study.runs):
                for label, text in run.result.files(self.name).items():
                    suffix = f"{place + 1}_{label}" if study.compares else label
                    file = first.with_stem(f"{first.stem}_{suffix}") if paths else first
                    paths.append(self.staging.path_for(file) if paths else self.path)
                    paths[-1].write_text(text, encoding="utf-8")
                    names[place][label] = str(file)
        except Exception:
            self.staging.withdraw(paths)
            raise
        if not paths:
            raise ValueError("nothing was found to write in it")
        for run, written in zip(study.runs, names, strict=True):
            run.result.written = written


class SummaryWriter(Writer):
    name, help = "summary", "Write each run's means and errors, one row per attribute (.csv or .json)."
    suffixes = TABLE_SUFFIXES

    def finish(self, study: Study) -> None:
        units = [study.unit_of(run) for run in study.runs for _ in run.result.estimates]
        rows = [
            row | {"summary_version": SUMMARY_VERSION} | (unit if study.runs[0].method.needs_all_frames else {})
            for row, unit in zip(study.summary(), units, strict=True)
        ]
        write_rows(self.path, list(rows[0]), rows)


class DataTablesWriter(Writer):
    name, needs_tables = "data_tables", "all"

    @classmethod
    def help_for(cls, method: Method) -> str:
        return "" if method.needs_all_frames else "Write each frame's histograms and member lists as one line of JSON."

    def finish(self, study: Study) -> None:
        with self.path.open("w", encoding="utf-8") as lines:
            for run in study.runs:
                keys = study.keys_of(run) if study.compares else {}
                for measurement in run.measurements:
                    tables = {name: table.as_lists() for name, table in measurement.tables.items()}
                    row = measurement.as_row()
                    last = {name: row[name] for name in ("time", "replica") if name in row}
                    lines.write(as_json({**keys, "frame": measurement.frame, **tables, **last}) + "\n")


class PlotWriter(Writer):
    name = "plot"

    def start(self) -> None:
        super().start()
        plots.require_plottable(Path(self.file))
        if self.study.compares or any(len(each.frames) == 1 for each in self.study.inputs):
            self.needs_tables = "the histogram"

    @classmethod
    def help_for(cls, method: Method) -> str:
        return f"{method.plot_help}, or compare the runs (.png, .pdf or .svg)."

    def finish(self, study: Study) -> None:
        plots.save_plot(chart_of(study), self.path, study.command, study.request.figure_style())


class RecordWriter(Writer):
    def finish(self, study: Study) -> None:
        self.path.write_text(as_json(record_of(study), indent=1) + "\n", encoding="ascii")
