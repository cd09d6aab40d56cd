"""The writers of a study: which there are, what they need of the frames, and what happens if one fails."""

import os
from collections.abc import Callable, Collection
from pathlib import Path

from ovito.data import DataCollection

from ...bridge.measurement import Measurement
from ...bridge.method import Method
from ...files.messages import one_line
from ...files.reading.patterns import RECORD_SUFFIX
from ...files.reading.source import PathLike
from ...files.writing.staging import Staging
from ...kernels.engine.notes import Note
from ...notes import warn
from ..inputs import FrameSource, OneOpenInput
from ..request import Request
from ..runs import Input, Run, Study
from .frame_writers import RenderWriter, TrajectoryWriter, restored
from .particle_table import ParticleTableWriter
from .report import ReportWriter
from .scene_writer import BasicWriter, SceneWriter
from .writers import DataTablesWriter, FilesWriter, PlotWriter, RecordWriter, SummaryWriter, TableWriter, Writer

# Besides the method's own tables. Each gets a flag and a keyword by its name.
WRITERS: list[type[Writer]] = [
    SummaryWriter,
    DataTablesWriter,
    TrajectoryWriter,
    PlotWriter,
    RenderWriter,
    ReportWriter,
    BasicWriter,
]


def outputs_of(method: Method) -> dict[str, str]:
    """The outputs that a method can have, each with its help. The record is named after the first that is given."""
    own = {name: output.help for group in (method.own_tables, method.own_files) for name, output in group.items()}
    others = {writer.name: text for writer in WRITERS if (text := writer.help_for(method))}
    return {name: (own | others)[name] for name in ("table", "summary", *own, *others)}


def chosen_outputs(request: Request, method: Method) -> dict[str, PathLike]:
    """The files that are asked for. A switch that keeps what this method does not have is no error."""
    possible, given = outputs_of(method), request.keywords()
    for name in (*request.own, *(writer.name for writer in WRITERS)):
        if given.get(name) is not None and name not in (*possible, *method.options) and not name.startswith("keep_"):
            raise TypeError(f"{method.naming.subcommand} has no output {name!r}, nor such an option.")
    return {name: given[name] for name in possible if given.get(name)}


def _kind_of_writer(name: str, study: Study) -> type[Writer]:
    """The writer of one of a study's outputs. For `output`, the file's name decides unless a format is given."""
    if name == "output" and not study.request.output_format:
        file = Path(study.outputs[name]).name.lower().removesuffix(".gz")
        if file.endswith((".csv", ".ovito")):
            return ParticleTableWriter if file.endswith(".csv") else SceneWriter
    if name in study.runs[0].method.own_files:
        return FilesWriter
    return next((writer for writer in WRITERS if writer.name == name), TableWriter)


class Outputs:
    """All writers of a study. One that fails is withdrawn, and the others go on."""

    def __init__(self, study: Study, staging: Staging) -> None:
        self._study, self._staging, self.notes = study, staging, list[Note]()
        self._writers: dict[str, Writer] = {}
        self._paths: dict[str, list[Path]] = {}  # under which each output grows
        self._failures: dict[str, Exception] = {}
        self._record: Writer | None = None
        for name, path in study.outputs.items():
            before = len(staging.paths)
            self._writers[name] = _kind_of_writer(name, study)(name, path, study, staging)
            self._paths[name] = staging.paths[before:]
        if study.outputs:
            first = Path(next(iter(study.outputs.values())))
            record = first.with_name(first.name.replace("*", "all") + RECORD_SUFFIX)
            if study.request.record:
                self._record = RecordWriter("record", record, study, staging)
            elif os.path.exists(record):
                wording = "{record} is left from an earlier run, and does not describe the new outputs. Delete it."
                self.notes.append(Note("stale-record", wording, record=record.name))
        self.takes_frames = any(writer.takes_frames for writer in self._writers.values())

    def needs(self, only_replayed: bool = False) -> dict[str, str]:
        """Which properties and tables must be kept of the frames: the most that any writer needs."""
        writers = [writer for writer in self._writers.values() if not (only_replayed and writer.takes_frames)]

        def most(name: str, *choices: str) -> str:
            return next((choice for choice in choices if any(getattr(x, name) == choice for x in writers)), "none")

        return {
            "the properties kept for outputs": most("needs_properties", "in all frames", "at the ends"),
            "the tables kept for outputs": most("needs_tables", "all", "the histogram"),
        }

    def frames_with_columns(self, frames: range, only_replayed: bool = False) -> Collection[int]:
        properties, _ = self.needs(only_replayed).values()
        return {"in all frames": frames, "at the ends": (frames[0], frames[-1])}.get(properties, ())

    def tables(self) -> Collection[str] | None:
        """The identifiers of the tables that are needed; None for all."""
        _, tables = self.needs().values()
        histogram = self._study.runs[0].method.layout().histogram if tables == "the histogram" else None
        return None if tables == "all" else [histogram.table] if histogram else []

    def check_input(self, each: Input, sources: OneOpenInput) -> list[Note]:
        checking = [x for x in self._writers.values() if type(x).check_input is not Writer.check_input]
        return [note for writer in checking for note in writer.check_input(sources.open(each.given), each.frames)]

    def take(
        self, source: FrameSource, run: Run, measurement: Measurement, last: tuple[int, DataCollection] | None
    ) -> None:
        """Shows a frame to each writer. `last` is a frame that need not be read again."""

        def show(writer: Writer) -> None:
            writer.check_frame(source, run, measurement)
            if writer.takes_frames:
                data = last[1] if last and last[0] == measurement.frame else source.read(measurement.frame)
                writer.take_frame(run, measurement.frame, restored(data, measurement))

        if run is self._study.passes[0] and measurement.frame == run.input.frames[0]:  # no work can be lost yet
            for writer in self._writers.values():
                show(writer)
        else:
            self._each(show, is_work_left=True)

    def write_run(self, source: FrameSource, run: Run) -> None:
        self._each(lambda writer: writer.write_run(source, run), is_work_left=run is not self._study.passes[-1])

    def finish(self) -> None:
        self._each(lambda writer: writer.finish(self._study), is_work_left=False)
        if self._record and self._writers:
            self._study.outputs = {name: self._study.outputs[name] for name in self._writers}
            self._writers["record"], self._paths["record"] = self._record, [self._record.path]
            self._each(lambda writer: writer.finish(self._study) if writer is self._record else None, False)

    def raise_failure(self) -> None:
        if not self._failures:
            return
        error = next(iter(self._failures.values()))
        causes = " ".join(self._cause(name) for name in self._failures)
        kind = next((kind for kind in (OSError, ValueError) if isinstance(error, kind)), RuntimeError)
        raise kind(f"{causes} The other outputs are written." if self._writers else causes) from error

    def _each(self, action: Callable[[Writer], None], is_work_left: bool) -> None:
        for name, writer in list(self._writers.items()):
            try:
                action(writer)
            except Exception as error:  # a library may raise anything
                self._failures[name] = error
                del self._writers[name]
                self._staging.withdraw(self._paths[name])
                if is_work_left and not self._writers:
                    self.raise_failure()
                if is_work_left:
                    warn(
                        Note("output-failed", "{cause} The run goes on for the other outputs.", cause=self._cause(name))
                    )

    def _cause(self, name: str) -> str:
        error, file = self._failures[name], self._paths[name][0].name
        cause = one_line(getattr(error, "strerror", None) or error).removesuffix(".") or type(error).__name__
        return f"{cause}." if cause.startswith(file) else f"{file} is not written: {cause}."
