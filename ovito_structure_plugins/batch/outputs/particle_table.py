"""The writer of `--output FILE.csv`: one row for each particle and frame."""

import contextlib
import gzip
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

import numpy as np
from ovito.data import DataCollection

from ...bridge.time import time_of
from ...files.writing.output_formats import columns_in_order
from ...properties import Property, read_property
from ..inputs import FrameSource
from ..runs import Run
from .frame_writers import paths_by_run, replay
from .rows import as_field
from .writers import Writer

_ROWS_AT_ONCE = 8192
_MISSING_TO_PANDAS = {"NA", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NaN", "nan", "NULL", "null", "None"}  # NA is sodium


class ParticleTableWriter(Writer):
    needs_properties = "in all frames"

    def start(self) -> None:
        if "*" in Path(self.file).name:
            raise ValueError(f"{self.file}: a table is one file for all frames, with a column frame. Leave out the *.")
        self._paths = paths_by_run(self.file, self.study.passes, self.staging)

    def write_run(self, source: FrameSource, run: Run) -> None:
        pipeline, frames = replay(source, run), run.method.shown_frames(run.input.frames, False)
        names: list[str] = []
        is_whole = False
        while not is_whole:  # twice if a later frame has more columns than the first, as for a new type
            with _opened(self._paths[run]) as table:
                is_whole = _write(table, names, (_columns(pipeline.compute(frame), frame) for frame in frames))


def _opened(path: Path) -> TextIO:
    if path.suffix.lower() == ".gz":  # the default level takes far longer than all the rest
        return gzip.open(path, "wt", compresslevel=2, encoding="utf-8", errors="replace", newline="")
    return path.open("w", encoding="utf-8", errors="replace", newline="")


def _write(table: TextIO, names: list[str], frames: Iterable[dict[str, Property]]) -> bool:
    """Writes the frames, and adds their columns to `names`. False if some came too late for the heading."""
    width = 0
    for columns in frames:
        names += [name for name in columns if name not in names]
        if not width:
            width = len(names)
            table.write(",".join(map(_text, names)) + "\n")
        count = len(columns["frame"].values)
        for start in range(0, count if len(names) == width else 0, _ROWS_AT_ONCE):
            rows = range(start, min(start + _ROWS_AT_ONCE, count))
            fields = [_fields(columns[name], rows) if name in columns else [""] * len(rows) for name in names]
            table.write("\n".join(map(",".join, zip(*fields, strict=True))) + "\n")
    return len(names) == width


def _columns(data: DataCollection, frame: int) -> dict[str, Property]:
    """A frame's columns, with one for each component of a vector."""
    particles, time = data.particles, time_of(data.attributes, frame)
    shared = {"frame": frame, "timestep": data.attributes.get("Timestep")}
    shared["time"] = f"{time.value:.15g}" if time.name == "time" else None
    columns = {  # as named types, so that each is spelled only once
        name: Property(np.zeros(particles.count, np.int8), [(0, str(value), ())])
        for name, value in shared.items()
        if value is not None
    }
    if "Particle Identifier" not in particles and particles.count:
        columns["Particle Index"] = Property(np.arange(particles.count))
    for name in columns_in_order(particles):
        if name != "Color":
            columns.update(
                _components(f"{name} (particle)" if name in shared else name, read_property(particles[name]))
            )
    return columns


def _components(name: str, column: Property) -> Iterator[tuple[str, Property]]:
    if column.values.ndim == 1:
        yield name, column
    else:
        for place, values in enumerate(column.values.T):
            yield f"{name}.{column.components[place] if column.components else place + 1}", Property(values)


def _fields(column: Property, rows: range) -> list[str]:
    values = column.values[rows.start : rows.stop]
    if values.dtype.kind == "f":
        return [f"{value:.10g}" if value == value else "" for value in values.tolist()]
    present, places = np.unique(values, return_inverse=True)
    names = column.type_names
    spelled = [_text(x) if isinstance(x, str) else str(x) for x in (names.get(x, x) for x in present.tolist())]
    return list(np.array(spelled, object)[places].tolist())


def _text(text: str) -> str:
    """A text as a field, which passes neither for a formula nor for a missing value. A number stays one."""
    with contextlib.suppress(ValueError):
        if math.isfinite(float(text)) and text == text.strip():
            return text
    field = f"'{text}" if text in _MISSING_TO_PANDAS else as_field(text)
    return '"' + field.replace('"', '""') + '"' if set(field) & set(',"\r\n') else field
