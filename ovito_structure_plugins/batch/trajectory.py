"""One call that takes a modifier through a trajectory and writes what is asked for."""

import contextlib
import os
import pickle
import uuid
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from ovito.data import DataCollection
from tqdm import tqdm

from ..bridge.base import StructureModifier
from ..bridge.notes import StructureWarning
from ..files.export import choose_format, export
from ..files.source import Source, local_paths
from ..files.staging import PathLike, Staging
from ..pictures import plots, renders
from .executors import ordered_map
from .frames import FrameJob, FrameResult
from .tables import TABLE_SUFFIXES, Means, RowLog, as_row, format_means, json_line

_MOST_NOTES = 10


@dataclass
class TrajectoryResult:
    frames: range
    means: dict[str, float]  # of each attribute over the frames
    rows: list[dict[str, Any]]  # one per frame, if they are kept
    particles: float  # analyzed per frame

    def __str__(self) -> str:
        frames = f"Mean of {len(self.frames)} frames" if len(self.frames) > 1 else f"Frame {self.frames[0]}"
        return f"{frames}, {self.particles:.0f} particles\n{format_means(self.means)}"


def analyze_trajectory(
    files: PathLike | Sequence[PathLike],
    modifier: StructureModifier,
    *,
    frames: slice | range | int = slice(None),
    select: str = "",
    box: Any = None,
    pbc: Sequence[bool] | None = None,
    columns: Sequence[str] = (),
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
    """Run a modifier on frames of any file that OVITO reads. The arguments are the flags of `ovito-structure`.

    `box` is three lengths or the cell vectors as rows. `scheduler` is the address of a Dask
    scheduler or a `Client`. With `keep_rows=False`, memory does not grow with the frames.
    """
    if not isinstance(modifier, StructureModifier):
        raise TypeError(f"Expected one of this package's modifiers, not {modifier!r}.")
    parameters = modifier.trait_get(modifier.parameter_names())
    modifier = type(modifier)(**parameters | {"only_selected": modifier.only_selected or bool(select)})
    if parameters.get("custom_file"):  # workers may have another working folder
        modifier.custom_file = os.path.abspath(modifier.custom_file)
    source, wanted = _as_source(files, select, box, pbc, columns), _as_slice(frames)
    pipeline = source.open(wanted)
    chosen = range(pipeline.num_frames)[wanted]
    if not chosen:
        raise ValueError(
            f"{source.name}: none of its frames, 0 to {pipeline.num_frames - 1}, is in the range asked for."
        )
    job = FrameJob(uuid.uuid4().hex, source, modifier, bool(output or render), bool(data_tables))
    job.use(pipeline)

    with Staging([*local_paths(pipeline), parameters.get("custom_file", "")]) as staging:
        # Everything is checked before the first frame, so that no long run fails at its end.
        named = {"table": table, "data_tables": data_tables, "output": output, "plot": plot, "render": render}
        paths = {kind: staging.path_for(path) for kind, path in named.items() if path}
        _require_suffix(paths.get("table"), TABLE_SUFFIXES)
        _require_suffix(paths.get("render"), renders.IMAGE_SUFFIXES + renders.MOVIE_SUFFIXES)
        format_name = choose_format(paths["output"], output_format, chosen) if output else ""
        figure = plots.new_figure(paths["plot"]) if plot else None
        if render:
            renders.require_renderer()
        color_by = color_by or modifier.profile.main_property
        scratch = staging.scratch() if paths else Path()
        log, rows = RowLog(scratch / "rows"), []
        is_image = bool(render) and paths["render"].suffix.lower() in renders.IMAGE_SUFFIXES

        def attach(frame: int, data: DataCollection) -> None:
            if (scratch / str(frame)).exists():
                pickle.loads((scratch / str(frame)).read_bytes()).attach(data)

        def keep(result: FrameResult) -> None:
            if keep_rows:
                rows.append(as_row(result))
            if table or plot:
                log.add(as_row(result))
            if data_tables:
                with paths["data_tables"].open("a", encoding="utf-8") as lines:
                    lines.write(json_line({"frame": result.frame, **result.tables}))
            if render and result.frame == chosen[0]:
                first = source.read(pipeline, result.frame).clone()
                result.attach(first)
                renders.Coloring(color_by).observe(first, modifier.only_selected)
            if output or (render and (not is_image or result.frame == chosen[-1])):
                (scratch / str(result.frame)).write_bytes(pickle.dumps(result))

        means, particles = _stream(job, chosen, jobs, scheduler, progress, keep)
        if table:
            log.write(paths["table"])
        if plot:
            plots.draw(figure, paths["plot"], modifier.profile.attribute_prefix, means, log)
        pipeline.modifiers.append(attach)
        if output:
            export(pipeline, paths["output"], format_name, chosen)
        if render:
            renders.render(pipeline, paths["render"], chosen, color_by, modifier.only_selected, size, fps)
    return TrajectoryResult(chosen, means, rows, particles)


def _stream(
    job: FrameJob, frames: range, jobs: int, scheduler: Any, progress: bool, keep: Callable[[FrameResult], None]
) -> tuple[dict[str, float], float]:
    """Returns the mean attributes and the mean number of particles."""
    means, particles, notes = Means(), 0, set[str]()
    with contextlib.closing(ordered_map(job, frames, jobs, scheduler)) as results:
        for result in tqdm(results, total=len(frames), unit="frame", leave=False, disable=None if progress else True):
            keep(result)
            means.add(result.attributes)
            particles += result.particles
            for note in result.notes:
                if note not in notes and len(notes) < _MOST_NOTES:
                    notes.add(note)
                    warnings.warn(note, StructureWarning, stacklevel=3)
    return means.result(), particles / len(frames)


def _as_source(files: Any, select: str, box: Any, pbc: Sequence[bool] | None, columns: Sequence[str]) -> Source:
    paths = tuple(os.path.abspath(file) for file in ([files] if isinstance(files, str | os.PathLike) else files))
    if not paths:
        raise ValueError("No file is given.")
    cell = None
    if box is not None:
        vectors = np.diag(box) if np.ndim(box) == 1 else np.asarray(box)
        if vectors.shape != (3, 3):
            raise ValueError("The box must be three lengths, or three cell vectors as rows.")
        cell = tuple(map(tuple, vectors.astype(float).tolist()))
    flags = None if pbc is None else tuple(np.broadcast_to(pbc, 3).astype(bool).tolist())
    return Source(paths, select, cell, flags, tuple(columns))


def _as_slice(frames: slice | range | int) -> slice:
    if not isinstance(frames, slice | range):
        return slice(frames, frames + 1 or None)
    if frames.step is not None and frames.step < 1:
        raise ValueError(f"The step between frames must be at least 1, not {frames.step}.")
    return slice(frames.start, frames.stop, frames.step)


def _require_suffix(path: Path | None, suffixes: tuple[str, ...]) -> None:
    if path is not None and path.suffix.lower() not in suffixes:
        raise ValueError(f"{path.name}: unknown kind of output. End the name in one of: {', '.join(suffixes)}.")
