"""The writers of particles and renders. What cannot be written as it comes is played again at the end."""

import re
from pathlib import Path
from typing import Any

from ovito.data import DataCollection
from ovito.pipeline import Pipeline

from ...bridge.frame import read_frame
from ...bridge.measurement import Measurement
from ...bridge.names import HIGHLIGHT
from ...files.code_page import require_path_in_code_page
from ...files.reading.source import PathLike
from ...files.skipping import close_compressed_files
from ...files.writing.export import GrowingFile, export
from ...files.writing.output_formats import Cell, cell_of, choose_format, losses, require_fit
from ...files.writing.staging import Staging
from ...kernels.engine.notes import Note
from ...pictures import camera, renders
from ...pictures.look import Look
from ...pictures.painting import Painter
from ...pictures.style import Style
from ...properties import create_property
from ..driver import say
from ..inputs import FrameSource
from ..runs import Run, Study
from .writers import WhichFrames, Writer


def replay(source: FrameSource, run: Run) -> Any:
    """A pipeline that gives the frames of a finished run with their results."""

    def restore(frame: int, data: DataCollection) -> None:
        if frame in run.input.frames:
            place = run.input.frames.index(frame)
            run.measurements[place]._replace(tables={}).write(data)
            if run.method.needs_all_frames:
                particles = run.method.view_of(read_frame(data, frame))
                run.method.write(run.method.complete(run.result, particles, place), data)

    pipeline = Pipeline(head=source.pipeline.head)
    pipeline.modifiers.append(restore)
    return pipeline


def restored(as_read: DataCollection, measurement: Measurement) -> DataCollection:
    """A copy of a frame, with the properties that are known at once. No growing file takes our attributes."""
    measurement._replace(tables={}, attributes={}).write(data := as_read.clone())
    return data


def name_by_run(name: PathLike, runs: list[Run]) -> dict[Run, PathLike]:
    """A file for each run, with its name before the suffix: o.xyz.gz becomes o_T_0.45.xyz.gz.

    The mean of several replicas is shown by the first.
    """
    path = Path(name)
    stem, suffix = re.findall(r"(?is)^(.+?)((?:\.[^.]+)?(?:\.gz)?)$", path.name)[0] if path.name else ("", "")
    words = {run.passes[0]: re.sub(r"[^\w.+-]+", "_", run.name) for run in runs}
    return {run: path.with_name(f"{stem}_{word}{suffix}") if word else name for run, word in words.items()}


def paths_by_run(name: PathLike, runs: list[Run], staging: Staging, **options: bool) -> dict[Run, Path]:
    return {run: staging.path_for(path, **options) for run, path in name_by_run(name, runs).items()}


class RenderingWriter(Writer):
    """The base of the writers that give the particles a look."""

    needs_properties: WhichFrames = "at the ends"

    def check_frame(self, source: FrameSource, run: Run, measurement: Measurement) -> None:
        """Shows a wrong `color_by` or `slice` at once."""
        if measurement.frame == run.input.frames[0]:
            style, late = self._style(run), run.method.late_properties()
            data = restored(source.read(measurement.frame), measurement)
            if style.color_by not in late:
                read_frame(data).scalar(style.color_by, also=late)
            if style.slab:
                camera.slicer(style.slab, data)

    def render(self, source: FrameSource, run: Run, path: Path) -> range:
        """Returns the frames that it shows."""
        frames = run.method.shown_frames(run.input.frames, not renders.is_movie(path))
        renders.draw(replay(source, run), path, frames, self._style(run))
        return frames

    def _style(self, run: Run) -> Style:
        return self.study.request.style_for(run.method)._replace(command=self.study.command)


class TrajectoryWriter(RenderingWriter):
    name, needs_properties = "output", "in all frames"
    help = (
        "Write the trajectory with the new properties (.xyz, .dump and more), a row for each particle (.csv), "
        "or a scene with a legend (.ovito)."
    )

    def start(self) -> None:
        file, study = self.file, self.study
        close_compressed_files()  # a script may have read an earlier output, which Windows then cannot replace
        self._paths, self._name = paths_by_run(file, study.passes, self.staging, may_be_series=True), Path(file)
        longest = max((each.frames for each in study.inputs), key=len)
        self._format = choose_format(self._name, study.request.output_format, longest)
        for path in name_by_run(file, study.passes).values() if self._format.name == "netcdf/amber" else ():
            require_path_in_code_page(Path(path).resolve(), "NetCDF")
        self._is_recolored = bool(study.request.color_by) and self._format.has_columns
        self._radius, self._files = study.request.radius, dict[Run, GrowingFile]()
        must_wait = study.runs[0].method.needs_all_frames or self._is_recolored  # the colors span all frames
        self.takes_frames = not must_wait and GrowingFile.suits(self._name, self._format)
        for run, path in self._paths.items() if self.takes_frames else ():
            self._files[run] = GrowingFile(path, self._format, self.staging.scratch_folder())

    def check_input(self, source: FrameSource, frames: range) -> list[Note]:
        for frame in dict.fromkeys((frames[-1], frames[0])):  # a sheared run starts upright
            cell = cell_of(source.read(frame))
            require_fit(self._format, self._name, cell, frame)
        return losses(self._format, cell)

    def check_frame(self, source: FrameSource, run: Run, measurement: Measurement) -> None:
        vectors = measurement.system and measurement.system.cell
        require_fit(self._format, self._name, None if vectors is None else Cell(vectors.T, True), measurement.frame)
        if self._is_recolored:
            super().check_frame(source, run, measurement)

    def take_frame(self, run: Run, frame: int, data: DataCollection) -> None:
        if self._radius:
            self._add_radius(frame, data)
        self._files[run].add(frame, data)

    def write_run(self, source: FrameSource, run: Run) -> None:
        if self.takes_frames:
            self._files[run].finish()
            return
        pipeline, frames = replay(source, run), run.method.shown_frames(run.input.frames, False)
        if self._radius:
            pipeline.modifiers.append(self._add_radius)
        if self._is_recolored:
            pipeline.modifiers.append(Painter(Look(pipeline, frames, self._style(run))).color)
        export(pipeline, self._paths[run], self._format, frames)

    def finish(self, study: Study) -> None:
        """Says so if OVITO Basic will not show the file as one would expect."""
        selects = study.request.select or any(x.color_property() == HIGHLIGHT for x in study.runs[0].methods)
        cure = "To look at the results, write them with --basic FILE.xyz."
        if self._format.name == "ase/traj":
            say(f"OVITO Basic cannot open {self._name.name}. {cure}", study.request.progress)
        elif selects and self._format.has_columns and not study.request.basic:
            say(f"OVITO shows the selected particles of {self._name.name} in red. {cure}", study.request.progress)

    def _add_radius(self, frame: int, data: DataCollection) -> None:
        """Without the property, OVITO draws particles at the size of atoms in ångströms."""
        if "Radius" not in data.particles:
            create_property(data.particles_, "Radius", data=float(self._radius or 0))


class RenderWriter(RenderingWriter):
    name, help = "render", "Render the last frame (.png or .jpg), or all frames (.mp4 or .gif)."

    def start(self) -> None:
        self._paths = paths_by_run(self.file, self.study.runs, self.staging)
        renders.require_format(Path(self.file), self.study.request.transparent)
        if renders.is_movie(Path(self.file)):
            self.needs_properties = "in all frames"
        renders.require_renderer()

    def write_run(self, source: FrameSource, run: Run) -> None:
        if run in self._paths:
            self.render(source, run, self._paths[run])
