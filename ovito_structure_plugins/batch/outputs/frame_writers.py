"""The writers of particles and renders. What cannot be written as it comes is played again at the end."""

import re
from pathlib import Path
from typing import Any

from ovito.data import DataCollection
from ovito.pipeline import Pipeline

from ...bridge.frame import Snapshot
from ...bridge.measurement import Observation
from ...bridge.results.trajectory import FrameByFrame, analysis_class_of
from ...bridge.tables import write_attributes
from ...files.reading.source import PathLike
from ...files.writing.export import GrowingFile, export
from ...files.writing.output_formats import Cell, cell_of, choose_format, losses, require_fit
from ...files.writing.staging import Staging
from ...kernels.engine.notes import Note
from ...pictures import camera, renders
from ...pictures.style import Style
from ..inputs import Input
from ..runs import Run, Study
from .writers import Writer


def replay(source: Input, run: Run) -> Any:
    """A pipeline that gives the frames of a finished run with their results."""

    def restore(frame: int, data: DataCollection) -> None:
        if frame in run.subject.frames:
            place = run.subject.frames.index(frame)
            _restore(run.observations[place], data)
            run.analysis.write_frame(data, place)

    pipeline = Pipeline(head=source.pipeline.head)
    pipeline.modifiers.append(restore)
    return pipeline


def restored(source: Input, observation: Observation) -> DataCollection:
    """A frame read again, with the results that are known at once."""
    _restore(observation, data := source.read(observation.frame).clone())
    return data


def _restore(observation: Observation, data: DataCollection) -> None:
    write_attributes(data, observation.attributes)
    if observation.changes:
        observation.changes.apply_to(data)


def name_by_run(name: PathLike, study: Study) -> dict[str, PathLike]:
    """In a comparison, each run's name goes before the suffix: o.xyz.gz becomes o_T_0.45.xyz.gz."""
    path = Path(name)
    stem, suffix = re.findall(r"(?is)^(.+?)((?:\.[^.]+)?(?:\.gz)?)$", path.name)[0] if path.name else ("", "")
    names = {run.name: re.sub(r"[^\w.+-]+", "_", run.name) for run in study.runs}
    return {run: path.with_name(f"{stem}_{word}{suffix}") if run else name for run, word in names.items()}


def _paths_by_run(name: PathLike, study: Study, staging: Staging) -> dict[str, Path]:
    return {run: staging.path_for(path) for run, path in name_by_run(name, study).items()}


class TrajectoryWriter(Writer):
    def __init__(self, name: PathLike, study: Study, staging: Staging) -> None:
        self._paths, self._name = _paths_by_run(name, study, staging), Path(name)
        longest = max((subject.frames for subject in study.subjects), key=len)
        self._format = choose_format(self._name, study.request.output_format, longest)
        request = study.request
        self._radius, self._files = request.radius, dict[str, GrowingFile]()
        is_known_at_once = issubclass(analysis_class_of(request.modifier), FrameByFrame)
        self.takes_frames = is_known_at_once and GrowingFile.suits(self._name, self._format)
        for name, path in self._paths.items() if self.takes_frames else ():
            self._files[name] = GrowingFile(path, self._format, staging.scratch_folder())
        if not self.takes_frames or request.checkpoint or request.jobs > 1 or request.scheduler is not None:
            self.needs_properties = "in all frames"

    def check_input(self, source: Input, frames: range) -> list[Note]:
        for frame in dict.fromkeys((frames[-1], frames[0])):  # a sheared run starts upright
            cell = cell_of(source.read(frame))
            require_fit(self._format, self._name, cell, frame)
        return losses(self._format, cell)

    def check_frame(self, source: Input, run: Run, observation: Observation) -> None:
        vectors = observation.system and observation.system.cell
        require_fit(self._format, self._name, None if vectors is None else Cell(vectors.T, True), observation.frame)

    def take_frame(self, run: Run, frame: int, data: DataCollection) -> None:
        if self._radius:
            self._add_radius(frame, data)
        self._files[run.name].add(frame, data)

    def write_run(self, source: Input, run: Run) -> None:
        if self.takes_frames:
            self._files[run.name].finish()
            return
        pipeline = replay(source, run)
        if self._radius:
            pipeline.modifiers.append(self._add_radius)
        export(
            pipeline,
            self._paths[run.name],
            self._format,
            run.analysis.shown_frames(run.subject.frames, False),
        )

    def _add_radius(self, frame: int, data: DataCollection) -> None:
        """Without the property, OVITO draws particles at the size of atoms in ångströms."""
        if "Radius" not in data.particles:
            data.particles_.create_property("Radius", data=float(self._radius or 0))


class RenderingWriter(Writer):
    """The base of the writers that render."""

    def __init__(self, study: Study) -> None:
        self._request, self._command, self.needs_properties = study.request, study.command, "at the ends"

    def check_frame(self, source: Input, run: Run, observation: Observation) -> None:
        """Shows a wrong `color_by` or `slice` at once."""
        if observation.frame == run.subject.frames[0]:
            style, late = self._style(run), run.analysis.late_properties()
            data = restored(source, observation)
            if style.color_by not in late:
                Snapshot(data, False, "auto").scalar(style.color_by, also=late)
            if style.slab:
                camera.slicer(style.slab, data)

    def render(self, source: Input, run: Run, path: Path) -> range:
        """Returns the frames that it shows."""
        frames = run.analysis.shown_frames(run.subject.frames, not renders.is_movie(path))
        renders.draw(replay(source, run), path, frames, self._style(run))
        return frames

    def _style(self, run: Run) -> Style:
        return self._request.style_for(run.modifier)._replace(command=self._command)


class RenderWriter(RenderingWriter):
    def __init__(self, name: PathLike, study: Study, staging: Staging) -> None:
        super().__init__(study)
        self._paths = _paths_by_run(name, study, staging)
        renders.require_format(Path(name), study.request.transparent)
        if renders.is_movie(Path(name)):
            self.needs_properties = "in all frames"
        renders.require_renderer()

    def write_run(self, source: Input, run: Run) -> None:
        self.render(source, run, self._paths[run.name])
