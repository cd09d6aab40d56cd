"""One call that takes a modifier through a trajectory and writes what is asked for."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from ..bridge.base import StructureModifier
from ..cluster_lifetime_modifier import ClusterLifetimeModifier
from ..files.reading.source import Frames, PathLike, as_slice, as_source
from ..files.reading.trajectory import Trajectory
from ..files.writing.staging import Staging
from ..notes import Notes
from ..pictures.renders import Style
from .executors import ordered_map, with_progress
from .frames import FrameJob
from .means import Means, format_means
from .writers import (
    DataTablesWriter,
    PlotWriter,
    RenderWriter,
    Replay,
    RowKeeper,
    TableWriter,
    TrajectoryWriter,
    Writer,
)

Modifier = TypeVar("Modifier", bound=StructureModifier)


@dataclass
class TrajectoryResult:
    frames: range
    means: dict[str, float]  # of each attribute over the frames that have particles
    rows: list[dict[str, Any]]  # one per frame, if they are kept
    particles: float  # analyzed per such frame
    empty_frames: int = 0
    texts: dict[str, str] = field(default_factory=dict)  # the attributes that are no numbers

    def __repr__(self) -> str:
        return f"<TrajectoryResult: {self._heading()}>"

    def __str__(self) -> str:
        return f"{self._heading()}\n{format_means(self.means | self.texts)}"

    def _heading(self) -> str:
        frames = f"Frame {self.frames[0]}"
        if len(self.frames) > 1:
            frames = f"Mean of {len(self.frames) - self.empty_frames} frames"
            frames += f" ({self.empty_frames} more are empty)" if self.empty_frames else ""
        return f"{frames}, {self.particles:.0f} particles"


def analyze_trajectory(
    files: PathLike | Sequence[PathLike],
    modifier: StructureModifier,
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
    data_tables: PathLike | None = None,
    output: PathLike | None = None,
    output_format: str | None = None,
    plot: PathLike | None = None,
    render: PathLike | None = None,
    color_by: str | None = None,
    size: tuple[int, int] = (1000, 800),
    fps: int = 10,
    keep_rows: bool = True,
    progress: bool = False,
) -> TrajectoryResult:
    """Run a modifier on frames of what `open_trajectory` reads. The arguments are the flags of `ovito-structure`.

    `scheduler` is the address of a Dask scheduler or a `Client`.
    With `keep_rows=False`, memory does not grow with the frames.
    """
    if isinstance(modifier, ClusterLifetimeModifier):
        raise TypeError("Lifetimes belong to a whole trajectory, not to its frames. Use analyze_lifetimes.")
    modifier = for_any_process(modifier, bool(select))
    source, wanted = as_source(files, select, box, tilt, pbc, columns, scale, topology, atom_style), as_slice(frames)
    with (
        contextlib.closing(Trajectory(source)) as trajectory,
        Staging([*trajectory.inputs, getattr(modifier, "custom_file", "")]) as staging,
    ):
        chosen, kept = trajectory.choose(wanted), RowKeeper()
        modifier = modifier.for_trajectory(lambda: trajectory.read(chosen[0]))
        writers: list[Writer] = [kept] if keep_rows else []
        if table:
            writers.append(TableWriter(staging.path_for(table), staging.scratch()))
        if data_tables:
            writers.append(DataTablesWriter(staging.path_for(data_tables)))
        if plot:
            writers.append(PlotWriter(staging.path_for(plot), staging.scratch(), modifier, chosen))
        if output or render:
            paths = [staging.path_for(path) for path in (output, render) if path]
            replay = Replay(trajectory, staging.scratch())
            style = Style(color_by or modifier.color_property(), modifier.only_selected, size, fps)
            writers += [TrajectoryWriter(paths[0], output_format, replay, chosen)] if output else []
            writers += [RenderWriter(paths[-1], replay, chosen, style)] if render else []
        means = _run(trajectory, modifier, chosen, writers, jobs, scheduler, progress)
    return TrajectoryResult(chosen, means.result(), kept.rows, means.particles, means.empty_frames, means.texts)


def for_any_process(modifier: Modifier, has_selection: bool) -> Modifier:
    """A copy, so that the caller's stays as it is."""
    if not isinstance(modifier, StructureModifier):
        raise TypeError(f"Expected one of this package's modifiers, not {modifier!r}.")
    parameters = modifier.trait_get(modifier.parameter_names())
    parameters["only_selected"] |= has_selection and not parameters.get("custom_from_selection")
    if parameters.get("custom_file"):  # workers may have another working folder
        parameters["custom_file"] = os.path.abspath(parameters["custom_file"])
    return type(modifier)(**parameters)


def _run(
    trajectory: Trajectory,
    modifier: StructureModifier,
    frames: range,
    writers: list[Writer],
    jobs: int,
    scheduler: Any,
    progress: bool,
) -> Means:
    needs = any(writer.needs_columns for writer in writers), any(writer.needs_tables for writer in writers)
    means, notes = Means(), Notes()
    notes.give(*trajectory.notes, *(note for writer in writers for note in writer.notes))
    with (
        trajectory.shared() as shared,
        contextlib.closing(ordered_map(FrameJob(shared, modifier, *needs), frames, jobs, scheduler)) as results,
    ):
        for result in with_progress(results, len(frames), progress):
            notes.give(*result.notes)
            notes.follow_timestep(result.frame, result.timestep)
            means.add(result.attributes, result.particles)
            for writer in writers:
                writer.add(result)
    for writer in writers:
        writer.finish(means.result())
    return means
