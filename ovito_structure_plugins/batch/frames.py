"""Measures one frame, in any process, and carries what it gives back as plain data."""

import contextlib
import functools
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from ovito.data import DataCollection

from ..bridge.changes import changes_between
from ..bridge.frame import Frame, read_frame
from ..bridge.measurement import Measurement
from ..bridge.method import Method
from ..bridge.tables import read_table
from ..files.messages import one_line
from ..kernels.engine.notes import Note
from ..kernels.engine.tasks import FrameTask, Task, finish
from .chain import Chain, frame_for
from .continuity import digest_of
from .inputs import system_of
from .overlap import FrameWork

NO_CELL = Note("no-cell", "The file has no cell, so the boundaries are open. For periodic ones, give a box.")
EMPTY = Note(
    "empty-frame", "Some frames have no particles. They have no means, and stay out of the means over the frames."
)
_SELECTION_REPLACED = Note(
    "selection-replaced", "A step that runs first has replaced the selection, so other particles are analyzed."
)
_path = functools.lru_cache(maxsize=1)(Path)


@dataclass
class FrameJob(FrameWork[int, list[Measurement]]):
    """Reads a frame once, takes it through the chain, and measures it with each method."""

    shared: Any  # its `open` gives the input in this process
    chain: Chain
    methods: list[Method]
    names: list[str]  # what tells the methods apart in an error
    first_frame: int
    columns_in: Collection[int] = ()  # the frames whose columns and bonds an output needs
    tables: Collection[str] | None = ()  # the identifiers of those that one needs; None for all
    keeps_last: bool = False
    replica: int = 0
    last: tuple[int, DataCollection] | None = None  # if kept: the frame that was concluded last, as it was read

    def begin(self, number: int) -> FrameTask:
        source, notes = self.shared.open(), list[Note]()
        as_read = data = source.read(number)
        file = str(as_read.attributes.get("SourceFile", ""))
        place = f"{file or source.name}, frame {number}"
        with naming(place):
            if self.chain.has_foreign_steps:
                data = self.chain.run_pipeline(source.pipeline, number, notes)
            frame = read_frame(data, number, number == self.first_frame)
            frame.replica = self.replica
            start = self._start(number, _path(file), source, as_read, data, notes)._replace(digest=digest_of(frame))
            selection = as_read.particles.get("Selection") if source.select else None
            steps = self._run_steps(frame, data, None if selection is None else np.asarray(selection[...]) != 0)
            # OVITO evaluates an expression only on this thread, so all that comes before one must run here too.
            done = finish(steps) if any(each.has_expression for each in (*self.chain.methods, *self.methods)) else None

        def task() -> Task[list[Measurement]]:
            with naming(place):
                earlier, frames = done or (yield from steps)
            earlier, measurements = earlier.after(start), []
            for method, own, name in zip(self.methods, frames, self.names, strict=True):
                with naming(f"{place}, {name}" if name else place):
                    found = yield from method.measure(own, number in self.columns_in, self._needs_tables)
                measurements.append(self._completed(found, earlier, start))
            return measurements

        # The frame is among its defaults so that OVITO's arrays are freed on this thread.
        def conclude(measurements: list[Measurement], frame: Frame = frame, data: Any = data) -> list[Measurement]:
            self.last = (number, as_read) if self.keeps_last else None
            return measurements

        selected = frame.total if selection is None else int(np.count_nonzero(selection[...]))
        return FrameTask(selected, task(), conclude)

    @property
    def _needs_tables(self) -> bool:
        return self.tables is None or bool(self.tables)

    def _start(
        self, number: int, file: Path, source: Any, as_read: DataCollection, data: DataCollection, notes: list[Note]
    ) -> Measurement:
        """Where the frame is from, and what the steps that are not ours have made of it."""
        numbers = source.file_numbers
        system = system_of(data, with_types=len(numbers) > 1)
        notes += [note for note, holds in ((NO_CELL, system.cell is None), (EMPTY, not system.particles)) if holds]
        start = Measurement(notes=notes, frame=number, file=file.name, file_number=numbers.get(file, 0), system=system)
        if data is as_read:
            return start
        tables = {name: table for name, table in data.tables.items() if as_read.tables.get(name) is not table}
        return start._replace(
            attributes=_new_attributes(as_read, data),
            tables={name: read_table(table) for name, table in tables.items() if self._needs_tables},
            changes=changes_between(as_read, data) if number in self.columns_in else None,
        )

    def _run_steps(self, frame: Frame, data: DataCollection, selection: Any) -> Task[tuple[Measurement, list[Frame]]]:
        """What our methods that run first give, and the frame for each main method. `selection` is the run's."""
        earlier = Measurement()
        if self.chain.has_foreign_steps or any(method.needs_earlier_steps(frame) for method in self.methods):
            earlier = yield from self.chain.measure(frame, data, self._needs_tables)
        frames = [frame_for(method, frame, data, earlier) for method in self.methods]
        now = frames[0].properties.get("Selection") if selection is not None and self.chain.steps else None
        if now and len(now.values) == len(selection) and not np.array_equal(now.values != 0, selection):
            earlier = earlier._replace(notes=[*earlier.notes, _SELECTION_REPLACED])
        return earlier, frames

    def _completed(self, found: Measurement, earlier: Measurement, start: Measurement) -> Measurement:
        """A method's measurement with what came before it, cut down to what the outputs need."""
        whole = found.after(earlier)
        notes = list(whole.notes)
        if repeated := next((name for name in earlier.attributes if name in found.attributes), None):
            wording = (
                "A method that runs first writes attributes of the same names, such as {name}, and only the last "
                "method's are kept. To compare two settings, use --scan."
            )
            notes.append(Note("attributes-replaced", wording, name=repeated))
        with_columns = start.frame in self.columns_in
        return start._replace(
            attributes=found.attributes | whole.attributes if earlier.attributes else found.attributes,
            notes=notes,
            particles=found.particles,
            details=found.details,
            columns=whole.columns if with_columns else {},
            bonds=whole.bonds if with_columns else None,
            tables={name: table for name, table in whole.tables.items() if self.tables is None or name in self.tables},
            time=found.time,
            timestep=found.timestep,
            replica=found.replica,
        )


def _new_attributes(before: DataCollection, after: DataCollection) -> dict[str, Any]:
    """The numbers and texts that are new or changed."""
    earlier = dict(before.attributes)
    values = {name: x.item() if isinstance(x, np.generic) else x for name, x in after.attributes.items()}
    return {
        name: value
        for name, value in values.items()
        if isinstance(value, int | float | str) and not (name in earlier and str(earlier[name]) == str(value))
    }


@contextlib.contextmanager
def naming(place: str) -> Iterator[None]:
    """Starts the message of a `ValueError` with the place where it arose."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {one_line(error)}") from error.__cause__
