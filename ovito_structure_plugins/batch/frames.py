"""Observes one frame, in any process, and carries the outcome back as plain data."""

import contextlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from ovito.data import DataCollection

from ..bridge.measurement import Measurement, Observation
from ..bridge.panel.modifier import StructureModifier
from ..bridge.results.trajectory import analysis_class_of
from ..files.messages import one_line
from ..kernels.engine.notes import Note
from ..kernels.engine.tasks import FrameTask, Task
from .chain import Chain
from .changes import changes_between, new_tables
from .inputs import system_of
from .overlap import FrameWork

NO_CELL = Note("no-cell", "The file has no cell, so the boundaries are open. For periodic ones, give a box.")
EMPTY = Note(
    "empty-frame", "Some frames have no particles. They have no means, and stay out of the means over the frames."
)
_SELECTION_REPLACED = Note(
    "selection-replaced", "A step that runs first has replaced the selection, so other particles are analyzed."
)


class Needs(NamedTuple):
    """What the outputs need of the frames besides their attributes. For a small frame, it doubles the work."""

    properties_in: Collection[int] = ()  # these frames
    all_tables: bool = False
    table: str = ""  # or only this one
    whole_frames: bool = False  # with their results, as OVITO's objects, which cannot leave the process


@dataclass
class FrameJob(FrameWork[int, list[Observation]]):
    """Reads a frame once, and observes it with each modifier."""

    shared: Any  # its `open` gives the input in this process
    chain: Chain
    modifiers: list[StructureModifier]
    names: list[str]  # what tells the modifiers apart in an error
    first_frame: int
    needs: Needs
    latest: dict[int, list[DataCollection]] = field(default_factory=dict)  # if needed, one whole frame by its number

    def begin(self, frame: int) -> FrameTask:
        source = self.shared.open()
        as_read = data = source.read(frame)
        place = f"{as_read.attributes.get('SourceFile', source.name)}, frame {frame}"
        analyses, is_first = [analysis_class_of(each)(each) for each in self.modifiers], frame == self.first_frame
        if self.chain.steps and (
            not self.chain.is_all_ours or any(each.needs_earlier_steps(is_first) for each in analyses)
        ):
            with naming(place):
                data = self.chain.run(source.pipeline, frame)
        places, parts = [place + f", {name}" * bool(name) for name in self.names], []
        for own_place, analysis in zip(places, analyses, strict=True):
            with naming(own_place):
                parts.append(analysis.observe(data, is_first))
        common = self._common_part(frame, as_read, data, source)

        def task() -> Task[list[Any]]:
            results = []
            for own_place, part in zip(places, parts, strict=True):
                with naming(own_place):
                    results.append((yield from part.task))
            return results

        def conclude(results: list[Any]) -> list[Observation]:
            observations, self.latest = [], {}
            for own_place, part, result in zip(places, parts, results, strict=True):
                with naming(own_place):
                    found = part.conclude(result)
                    observations.append(
                        self._completed(common._replace(particles=part.particles), found, as_read, data)
                    )
            return observations

        return FrameTask(parts[0].particles, task(), conclude)

    def whole_frame(self, frame: int, column: int) -> DataCollection | None:
        """A frame with the results of one of the modifiers, if this process has just observed it."""
        return self.latest[frame][column] if frame in self.latest else None

    def _common_part(self, frame: int, as_read: DataCollection, data: DataCollection, source: Any) -> Observation:
        """What does not depend on the modifier."""
        notes = self.chain.take_notes() + [NO_CELL] * (data.cell is None) + [EMPTY] * (data.particles.count == 0)
        attributes = {} if data is as_read else _new_attributes(as_read, data)
        if data is not as_read and source.select:
            before, after = (each.particles.get("Selection") for each in (as_read, data))
            if before is not None and after is not None and len(before) == len(after):
                notes += [_SELECTION_REPLACED] * (not np.array_equal(before[...] != 0, after[...] != 0))
        file, numbers = Path(str(as_read.attributes.get("SourceFile", ""))), source.file_numbers
        system, timestep = system_of(data, with_types=len(numbers) > 1), data.attributes.get("Timestep")
        return Observation(frame, 0, attributes, notes, None, file.name, timestep, system, numbers.get(file, 0))

    def _completed(
        self, common: Observation, found: Measurement, as_read: DataCollection, data: DataCollection
    ) -> Observation:
        needs, earlier, notes = self.needs, common.attributes, found.notes + common.notes
        if repeated := next((name for name in found.attributes if name in earlier), None):
            wording = (
                "A method that runs first writes attributes of the same names, such as {name}, and only the last "
                "method's are kept. To compare two settings, use --scan."
            )
            notes.append(Note("attributes-replaced", wording, name=repeated))
        attributes = found.attributes | {name: x for name, x in earlier.items() if name not in found.attributes}
        observation = common._replace(attributes=attributes, notes=notes, own=found.own)
        needs_properties, written = common.frame in needs.properties_in, data
        if found.write and (needs_properties or needs.whole_frames or needs.all_tables or needs.table):
            found.write(written := data.clone())
        if needs.whole_frames:
            self.latest.setdefault(common.frame, []).append(written.clone())
        if needs.all_tables or needs.table:
            observation = observation._replace(
                tables=new_tables(as_read, written, "" if needs.all_tables else needs.table)
            )
        return observation._replace(changes=changes_between(as_read, written) if needs_properties else None)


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
