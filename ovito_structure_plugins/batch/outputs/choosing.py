"""Chooses the writers for a study, and works out what they need of the frames."""

import os
from pathlib import Path

from ...bridge.results.trajectory import analysis_class_of
from ...files.reading.patterns import RECORD_SUFFIX
from ...files.writing.staging import Staging
from ...kernels.engine.notes import Note
from ...subcommands import subcommand_of
from ..frames import Needs
from ..runs import Study
from .frame_writers import RenderWriter, TrajectoryWriter
from .report import ReportWriter
from .scene_writer import SceneWriter, is_scene
from .writers import DataTablesWriter, PlotWriter, RecordWriter, TableWriter, Writer


def choose_writers(study: Study, staging: Staging) -> tuple[list[Writer], list[Note]]:
    request, writers = study.request, list[Writer]()
    analysis = analysis_class_of(request.modifier)
    for name, path in request.outputs.items():
        if name in ("summary", *analysis.tables):
            writers.append(TableWriter(staging.path_for(path), name))
        elif name == "data_tables" and analysis.shows_data_tables:
            writers.append(DataTablesWriter(staging.path_for(path)))
        elif name in ("plot", "report"):
            writers.append((PlotWriter if name == "plot" else ReportWriter)(staging.path_for(path), study))
        elif name == "output" and is_scene(path, request.output_format):
            writers.append(SceneWriter(path, study, staging))
        elif name in ("output", "render"):
            writers.append((TrajectoryWriter if name == "output" else RenderWriter)(path, study, staging))
        else:
            raise TypeError(f"{subcommand_of(request.modifier)} has no output {name!r}.")
    if not writers:
        return [], []
    first = Path(next(iter(request.outputs.values())))
    record = first.with_name(first.name.replace("*", "all") + RECORD_SUFFIX)
    if request.record:
        return [*writers, RecordWriter(staging.path_for(record))], []
    wording = "{record} is left from an earlier run, and does not describe the new outputs. Delete it."
    return writers, [Note("stale-record", wording, record=record.name)] * os.path.exists(record)


def wishes_of(writers: list[Writer]) -> dict[str, str]:
    """Which properties and tables must be kept of the frames: the most that any writer needs."""

    def most(name: str, *choices: str) -> str:
        return next(
            (choice for choice in choices if any(getattr(writer, name) == choice for writer in writers)), "none"
        )

    return {
        "the properties kept for outputs": most("needs_properties", "in all frames", "at the ends"),
        "the tables kept for outputs": most("needs_tables", "all", "the histogram"),
    }


def needs_of(writers: list[Writer], study: Study, frames: range, in_this_process: bool) -> Needs:
    properties, tables = wishes_of(writers).values()
    histogram = study.request.modifier.plot_layout().histogram if tables == "the histogram" else None
    chosen = {"in all frames": frames, "at the ends": (frames[0], frames[-1])}.get(properties, ())
    whole_frames = in_this_process and any(writer.takes_frames for writer in writers)
    return Needs(chosen, tables == "all", histogram.table if histogram else "", whole_frames)
