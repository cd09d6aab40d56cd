"""One call that follows clusters through a trajectory and writes what is asked for."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike
from ovito.data import DataCollection

from ..bridge.snapshot import Snapshot
from ..cluster_lifetime_modifier import ClusterLifetimeModifier
from ..files.reading.source import Frames, PathLike, as_slice, as_source
from ..files.reading.trajectory import SharedTrajectory, Trajectory
from ..files.writing.staging import Staging, require_suffix
from ..kernels.engine.tasks import finish
from ..kernels.lifetimes.frame import Sighting
from ..kernels.lifetimes.history import History
from ..kernels.lifetimes.result import Lifetimes
from ..kernels.tcc.kinds import parse_kinds
from ..notes import Notes
from ..pictures import plots
from ..pictures.renders import Style
from . import lifetime_tables
from .executors import ordered_map, with_progress
from .frames import FrameResult, describe_frame, named, naming, place_of
from .overlap import FrameTask, FrameWork
from .rows import TABLE_SUFFIXES, write_rows
from .trajectory import for_any_process
from .writers import RenderWriter, Replay, TrajectoryWriter, Writer


@dataclass(frozen=True)
class _SightingJob(FrameWork[int, tuple[FrameResult, Sighting]]):
    trajectory: SharedTrajectory
    modifier: ClusterLifetimeModifier
    first_frame: int

    def begin(self, frame: int) -> FrameTask:
        data = self.trajectory.read(frame)
        with naming(place := place_of(data, frame)):
            seeing = self.modifier.sight(data, frame == self.first_frame)
        return FrameTask(
            data.particles.count,
            named(place, seeing),
            lambda sighting: (describe_frame(data, frame, self.modifier.only_selected, {}, []), sighting),
        )


class _LifetimeReplay(Replay):
    """A frame's properties are known only once all frames have been seen."""

    def __init__(self, trajectory: Trajectory, modifier: ClusterLifetimeModifier, frames: range) -> None:
        super().__init__(trajectory, Path())
        self._modifier, self._frames = modifier, frames
        self.result: Lifetimes | None = None

    def keep(self, result: FrameResult) -> None:
        pass

    def attach(self, frame: int, data: DataCollection) -> None:
        if self.result is not None and frame in self._frames:
            self._modifier.write_frame(data, self._frames.index(frame), self.result)

    def require_property(self, name: str, result: FrameResult) -> None:
        own = [f"Lifetime_{kind}" for kind in parse_kinds(self._modifier.clusters)]
        if name not in (*own, self._modifier.color_property()):
            Snapshot(self.trajectory.read(result.frame), False, "auto").scalar(name, also=own)


def analyze_lifetimes(
    files: PathLike | Sequence[PathLike],
    modifier: ClusterLifetimeModifier,
    *,
    frames: Frames = slice(None),
    select: str = "",
    box: ArrayLike | None = None,
    tilt: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    columns: str | Sequence[str | None] = (),
    scale: ArrayLike | None = None,
    topology: PathLike | None = None,
    atom_style: str = "",
    jobs: int = 1,
    scheduler: Any = None,
    table: PathLike | None = None,
    curves: PathLike | None = None,
    lives: PathLike | None = None,
    output: PathLike | None = None,
    output_format: str | None = None,
    plot: PathLike | None = None,
    render: PathLike | None = None,
    color_by: str | None = None,
    size: tuple[int, int] = (1000, 800),
    fps: int = 10,
    keep_lives: bool = False,
    progress: bool = False,
) -> Lifetimes:
    """Follow clusters through what `open_trajectory` reads. The arguments are the flags of `ovito-structure lifetimes`.

    Times count the frames that are chosen. With `keep_lives`, the result's `lives` and `longest` can be used.
    """
    if not isinstance(modifier, ClusterLifetimeModifier):
        raise TypeError(f"Expected a ClusterLifetimeModifier, not {modifier!r}.")
    modifier = for_any_process(modifier, bool(select))
    source, wanted = as_source(files, select, box, tilt, pbc, columns, scale, topology, atom_style), as_slice(frames)
    with (
        contextlib.closing(Trajectory(source)) as trajectory,
        Staging([*trajectory.inputs, modifier.custom_file]) as staging,
    ):
        chosen, writers = trajectory.choose(wanted), list[Writer]()
        modifier = modifier.for_trajectory(lambda: trajectory.read(chosen[0]))
        tables = [
            (staging.path_for(path), rows)
            for path, rows in zip((table, curves, lives), lifetime_tables.TABLES, strict=True)
            if path
        ]
        for path, _ in tables:
            require_suffix(path, TABLE_SUFFIXES)
        plot_path = staging.path_for(plot) if plot else None
        figure = plot_path and plots.new_figure(plot_path)
        replay = _LifetimeReplay(trajectory, modifier, chosen)
        if output:
            writers.append(TrajectoryWriter(staging.path_for(output), output_format, replay, chosen))
        if render:
            style = Style(color_by or modifier.color_property(), modifier.only_selected, size, fps)
            writers.append(RenderWriter(staging.path_for(render), replay, chosen, style))
        history, notes = History(modifier.max_gap, keep_lives or bool(lives or writers)), Notes()
        notes.give(*trajectory.notes, *(note for writer in writers for note in writer.notes))
        with (
            trajectory.shared() as shared,
            contextlib.closing(ordered_map(_SightingJob(shared, modifier, chosen[0]), chosen, jobs, scheduler)) as seen,
        ):
            for frame, sighting in with_progress(seen, len(chosen), progress):
                notes.give(*frame.notes, *sighting.notes)
                notes.follow_timestep(frame.frame, frame.timestep)
                history.add(sighting, frame.frame)
                for writer in writers:
                    writer.add(frame)
        result = replay.result = finish(history.finish())
        result.custom_bonds = modifier.custom_bonds
        notes.give(*result.notes)
        for path, rows in tables:
            write_rows(path, *rows(result, chosen))
        if plot_path:
            plots.draw_survival(figure, plot_path, result)
        for writer in writers:
            writer.finish({})
    return result
