"""Opens a trajectory, and turns OVITO's complaints about it into one line."""

import contextlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
from ovito.data import DataCollection
from ovito.io import import_file
from ovito.modifiers import ExpressionSelectionModifier

_SCAN_FAILURE = re.compile(r'trajectory file "(.*?)" aborted .*? due to an error: "(.*)"', re.DOTALL)


def one_line(error: object) -> str:
    return " ".join(str(error).split())


@contextlib.contextmanager
def _native_messages() -> Iterator[list[str]]:
    """Collect what OVITO writes to standard error: a cut-off last frame is reported nowhere else."""
    messages: list[str] = []
    sys.stderr.flush()
    with tempfile.TemporaryFile() as sink:
        saved = os.dup(2)
        os.dup2(sink.fileno(), 2)
        try:
            yield messages
        finally:
            os.dup2(saved, 2)
            os.close(saved)
            sink.seek(0)
            messages.append(sink.read().decode(errors="replace"))


@dataclass(frozen=True)
class Source:
    """What to read, in a form that another process can open too."""

    files: tuple[str, ...]  # absolute, and maybe with a `*`
    select: str = ""
    cell: tuple[tuple[float, ...], ...] | None = None  # vectors as rows
    pbc: tuple[bool, ...] | None = None
    columns: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.files[0] if len(self.files) == 1 else f"{self.files[0]} and the other files"

    def open(self, frames: slice | None = None) -> Any:
        """The pipeline. A trajectory that breaks off is an error, unless `frames` ends before that."""
        for file in self.files:
            if "*" not in file and not Path(file).is_file():
                raise ValueError(f"{file}: no such file.")
        try:
            with _native_messages() as messages:
                pipeline = self._import()
                count = pipeline.num_frames
        except (RuntimeError, AttributeError, KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{self.name}: {one_line(error)}") from None
        failure = _SCAN_FAILURE.search(messages[0])
        if failure and frames is not None and not (frames.stop is not None and 0 <= frames.stop <= count):
            cure = f"Repair the file, or analyze the frames 0:{count} only."
            raise ValueError(f"{failure[1]}: {one_line(failure[2])} {cure}")
        if self.cell is not None or self.pbc is not None:
            pipeline.modifiers.append(self._set_cell)
        if self.select:
            pipeline.modifiers.append(ExpressionSelectionModifier(expression=self.select))
        return pipeline

    def _import(self) -> Any:
        location = list(self.files) if len(self.files) > 1 else self.files[0]
        options = {"columns": [column or None for column in self.columns]} if self.columns else {}
        try:
            # Left to guess, OVITO takes one frame from each file of a pattern, and at times from a single file.
            return import_file(location, multiple_frames=True, **options)
        except KeyError:  # readers written in Python lack that option
            return import_file(location, **options)

    def read(self, pipeline: Any, frame: int) -> DataCollection:
        try:
            with _native_messages():
                return pipeline.compute(frame)
        except (RuntimeError, ValueError) as error:
            paths = local_paths(pipeline)
            name = paths[frame] if len(paths) == pipeline.num_frames else self.name
            raise ValueError(f"{name}, frame {frame}: {one_line(error)}") from None

    def _set_cell(self, frame: int, data: DataCollection) -> None:
        if self.cell is None and data.cell is None:
            if any(self.pbc or ()):
                raise ValueError("Periodic boundaries need a cell, and the file has none. Give a box.")
            return
        if self.cell is not None:
            # Centered on the particles, since a box given as lengths has no origin.
            positions, vectors = np.asarray(data.particles.positions[...]), np.array(self.cell)
            center = np.nan_to_num(positions.mean(axis=0)) if len(positions) else np.zeros(3)
            data.create_cell(np.column_stack([vectors.T, center - vectors.sum(axis=0) / 2]), pbc=(True, True, True))
        if self.pbc is not None:
            data.cell_.pbc = self.pbc


def local_paths(pipeline: Any) -> list[Path]:
    """The files behind a pipeline, with patterns expanded."""
    paths: list[Path] = []
    for url in pipeline.source.get_source_paths():
        path = Path(url2pathname(urlparse(url).path))
        pattern = re.compile(re.escape(path.name).replace(r"\*", r"(\d+)"))
        numbered = [
            (match, other)
            for other in (path.parent.iterdir() if "*" in path.name else [])
            if (match := pattern.fullmatch(other.name))
        ]
        paths += [other for _, other in sorted(numbered, key=lambda item: int(item[0][1]))] or [path]
    return paths
