"""The frames of one run, from files or from a user's pipeline."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from ovito.data import DataCollection
from ovito.modifiers import ExpressionSelectionModifier
from ovito.pipeline import Pipeline
from ovito.qt_compat import QtCore

from ..bridge.frame import read_frame
from ..bridge.system import Opening, System
from ..files.messages import one_line
from ..files.reading.patterns import expand
from ..files.reading.source import Source
from ..files.reading.trajectory import SharedTrajectory, Trajectory
from ..files.skipping import SkipGuard
from ..kernels.engine.notes import Note
from ..kernels.libraries.door import sources_of, wait_for_all_frames
from ..properties import read_property
from .request import Request


class FileFrames:
    def __init__(self, trajectory: Trajectory) -> None:
        self._trajectory, self.pipeline, self.notes = trajectory, trajectory.pipeline, trajectory.notes
        self.name, self.select = trajectory.source.name, trajectory.source.select
        self.files = [name for name in trajectory.inputs if name]
        self.file_numbers = {Path(name): number for number, name in enumerate(trajectory.opened.originals)}
        self.read, self.choose, self.close = trajectory.read, trajectory.choose, trajectory.close
        self.length_unit, self.steps = trajectory.length_unit, list[Any]()

    @contextlib.contextmanager
    def shared(self) -> Iterator["_SharedFiles"]:
        with self._trajectory.shared() as shared:
            yield _SharedFiles(shared, self)


class _SharedFiles:
    """Stands for the files in any process."""

    def __init__(self, shared: SharedTrajectory, opened: FileFrames | None = None) -> None:
        self._shared, self._opened = shared, opened

    def __reduce__(self) -> tuple[Any, ...]:
        return _SharedFiles, (self._shared,)

    def open(self) -> FileFrames:
        self._opened = self._opened or FileFrames(self._shared.open())
        return self._opened


class PipelineFrames:
    """A user's pipeline, which stays as it is. It cannot leave this process."""

    def __init__(self, pipeline: Pipeline, select: str) -> None:
        wait_for_all_frames(pipeline)
        self.pipeline, self.select, self.notes = Pipeline(head=pipeline.head), select, list[Note]()
        self.length_unit, self.steps = "", list(pipeline.modifiers)
        if select:
            self.pipeline.modifiers.append(ExpressionSelectionModifier(expression=select))
        self.files = _files_of(pipeline)
        self.name = self.files[0] if self.files else "The pipeline"
        self.file_numbers = {Path(name): number for number, name in enumerate(self.files)}
        self._guard = SkipGuard()

    def choose(self, wanted: slice) -> range:
        frames = range(self.pipeline.num_frames)
        if not frames[wanted]:
            raise ValueError(f"{self.name}: none of its frames, 0 to {frames[-1]}, is in the range asked for.")
        return frames[wanted]

    def read(self, frame: int) -> DataCollection:
        self._guard.before_reading(frame)
        try:
            data = self.pipeline.compute(frame)
        except RuntimeError as error:
            raise ValueError(f"{self.name}, frame {frame}: {one_line(error)}") from None
        if data.particles is None:
            raise ValueError(f"{self.name}, frame {frame}: it holds no particles.")
        return data

    def open(self) -> "PipelineFrames":
        return self

    def shared(self) -> contextlib.nullcontext["PipelineFrames"]:
        return contextlib.nullcontext(self)

    def close(self) -> None:
        pass


FrameSource = FileFrames | PipelineFrames


def open_input(given: Any, request: Request) -> FrameSource:
    """Opens a file, a pattern, a list of them, or a pipeline."""
    if not isinstance(given, Pipeline):
        return FileFrames(Trajectory(request.source_of(given)))
    source = request.source_of("pipeline")
    if source != Source(source.files, source.select):
        raise ValueError("A pipeline is analyzed as it is. Give the box, columns and the like to open_trajectory.")
    if request.jobs > 1 or request.scheduler is not None:
        raise ValueError("A pipeline cannot be sent to a worker. Give its files, and its steps as after.")
    return PipelineFrames(given, source.select)


def _files_of(pipeline: Pipeline) -> list[str]:
    """The local files of its source, and of modifiers that load a trajectory or a reference."""
    files: list[str] = []
    for source in sources_of(pipeline):
        urls = getattr(source, "source_path", ())
        for url in [urls] if isinstance(urls, str) else urls:
            with contextlib.suppress(ValueError):  # it is remote, or gone
                files += map(str, expand(QtCore.QUrl(url).toLocalFile()))
    return files


def system_of(data: DataCollection, with_types: bool = True) -> System:
    types, cell, names = data.particles.get("Particle Type") if with_types else None, data.cell, []
    if types is not None:
        column = read_property(types)
        names = sorted({column.type_names.get(number, str(number)) for number in np.unique(column.values).tolist()})
    if cell is None:
        return System(data.particles.count, names, None, "")
    periodic = "".join(axis for axis, flag in zip("xy" if cell.is2D else "xyz", cell.pbc, strict=False) if flag)
    return System(data.particles.count, names, np.array(cell[...])[:, :3].T, periodic)


def opening_of(source: FrameSource, data: DataCollection, dimensions: int | None) -> Opening:
    """What a run's first frame shows."""
    frame = read_frame(data).analyzed(bool(source.select), dimensions)
    selected = len(frame.positions) if source.select else None
    return Opening(system_of(data), selected, frame.count_dimensions(), frame.time, source.length_unit)


class OneOpenInput(contextlib.AbstractContextManager["OneOpenInput"]):
    """Keeps one input open at a time, since a study may have more than memory holds."""

    def __init__(self, request: Request) -> None:
        self._request, self._open = request, list[tuple[Any, FrameSource]]()

    def open(self, given: Any) -> FrameSource:
        if not self._open or self._open[0][0] is not given:
            self.__exit__()
            self._open.append((given, open_input(given, self._request)))
        return self._open[0][1]

    def __exit__(self, *error: object) -> None:
        while self._open:
            self._open.pop()[1].close()
