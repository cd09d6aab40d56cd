"""One writer for each kind of output. Each checks what it can when it is made, so that no long run fails at its end."""

import pickle
from pathlib import Path
from typing import Any

from ovito.data import DataCollection
from ovito.pipeline import Pipeline

from ..bridge.base import StructureModifier
from ..bridge.parameters import TypeColorParameters
from ..bridge.snapshot import Snapshot
from ..files.reading.trajectory import Trajectory
from ..files.writing.export import export
from ..files.writing.output_formats import cell_of, choose_format, losses, require_fit
from ..files.writing.staging import require_suffix
from ..pictures import plots, renders
from .frames import FrameResult
from .rows import TABLE_SUFFIXES, RowLog, as_row, json_line


class Writer:
    needs_columns = needs_tables = False
    notes: tuple[str, ...] = ()

    def add(self, result: FrameResult) -> None:
        """Takes the frames in order."""
        raise NotImplementedError

    def finish(self, means: dict[str, float]) -> None:
        pass


class RowKeeper(Writer):
    def __init__(self) -> None:
        self.rows: list[dict[str, Any]] = []

    def add(self, result: FrameResult) -> None:
        self.rows.append(as_row(result))


class TableWriter(Writer):
    def __init__(self, path: Path, scratch: Path) -> None:
        require_suffix(path, TABLE_SUFFIXES)
        self._path, self._log = path, RowLog(scratch / "rows")

    def add(self, result: FrameResult) -> None:
        self._log.add(as_row(result))

    def finish(self, means: dict[str, float]) -> None:
        self._log.write(self._path)


class PlotWriter(Writer):
    def __init__(self, path: Path, scratch: Path, modifier: StructureModifier, frames: range) -> None:
        self._path, self._log, self._figure = path, RowLog(scratch / "rows"), plots.new_figure(path)
        self._layout, self._is_single = plots.LAYOUTS[modifier.profile.attribute_prefix], len(frames) == 1
        if isinstance(modifier, TypeColorParameters):
            self._layout = self._layout._replace(colors=modifier.type_colors(self._layout.colors))
        self.needs_tables = self._is_single and self._layout.histogram is not None

    def add(self, result: FrameResult) -> None:
        if self._is_single:
            plots.draw_one_frame(self._figure, self._layout, result.attributes, result.tables)
        else:
            self._log.add(as_row(result))

    def finish(self, means: dict[str, float]) -> None:
        if not self._is_single:
            plots.draw_over_time(self._figure, self._layout, means, self._log)
        self._figure.savefig(self._path)


class DataTablesWriter(Writer):
    needs_tables = True

    def __init__(self, path: Path) -> None:
        self._path = path

    def add(self, result: FrameResult) -> None:
        with self._path.open("a", encoding="utf-8") as lines:
            lines.write(json_line({"frame": result.frame, **result.tables}))


class Replay:
    """Results kept on disk, and a pipeline that attaches them to their frames. OVITO exports only from a pipeline."""

    def __init__(self, trajectory: Trajectory, scratch: Path) -> None:
        self.trajectory, self._folder = trajectory, scratch

    def keep(self, result: FrameResult) -> None:
        if not (path := self._folder / str(result.frame)).exists():
            path.write_bytes(pickle.dumps(result))

    def pipeline(self) -> Any:
        pipeline = Pipeline(head=self.trajectory.pipeline.head)
        pipeline.modifiers.append(self.attach)
        return pipeline

    def attach(self, frame: int, data: DataCollection) -> None:
        if (path := self._folder / str(frame)).exists():
            pickle.loads(path.read_bytes()).attach(data)

    def require_property(self, name: str, result: FrameResult) -> None:
        data = self.trajectory.read(result.frame).clone()
        result.attach(data)
        Snapshot(data, False, "auto").scalar(name)


class TrajectoryWriter(Writer):
    needs_columns = True

    def __init__(self, path: Path, format_name: str | None, replay: Replay, frames: range) -> None:
        self._path, self._replay, self._frames = path, replay, frames
        self._format = choose_format(path, format_name, frames)
        for frame in dict.fromkeys((frames[-1], frames[0])):  # a sheared run starts upright
            cell = cell_of(replay.trajectory.read(frame))
            require_fit(self._format, path, cell, frame)
        self.notes = tuple(losses(self._format, cell))

    def add(self, result: FrameResult) -> None:
        require_fit(self._format, self._path, result.cell, result.frame)
        self._replay.keep(result)

    def finish(self, means: dict[str, float]) -> None:
        export(self._replay.pipeline(), self._path, self._format, self._frames)


class RenderWriter(Writer):
    needs_columns = True

    def __init__(self, path: Path, replay: Replay, frames: range, style: renders.Style) -> None:
        self._path, self._replay, self._style, self._first = path, replay, style, frames[0]
        self._frames = renders.frames_to_show(path, frames)
        renders.require_renderer()

    def add(self, result: FrameResult) -> None:
        if result.frame == self._first:  # shows a wrong color_by at once
            self._replay.require_property(self._style.color_by, result)
        if result.frame in self._frames:
            self._replay.keep(result)

    def finish(self, means: dict[str, float]) -> None:
        renders.draw(self._replay.pipeline(), self._path, self._frames, self._style)
