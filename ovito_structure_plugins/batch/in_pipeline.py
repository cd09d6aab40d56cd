"""Runs a method that needs all frames within OVITO's pipeline: one pass, then a look-up for each frame."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from ovito.data import DataCollection

from ..bridge.frame import Frame
from ..bridge.measurement import Measurement
from ..bridge.method import Method
from ..bridge.panel.modifier import CACHE_ENTRY, StructureModifier
from ..bridge.results.base import Accumulator
from ..files.skipping import SkipGuard
from ..kernels.engine.signals import signals_held
from ..kernels.engine.tasks import Task, portion


@dataclass
class _Pass:
    """One pass over a trajectory. If OVITO cancels it, as when the frame changes, the next evaluation goes on."""

    key: Any
    method: Method
    accumulator: Accumulator
    checksums: list[int] = field(default_factory=list)  # of the frames that are added
    names_read: set[str] = field(default_factory=set)  # of the first frame, which is asked the most
    is_whole: bool = True  # no frame is added in part

    def add(self, measurement: Measurement, frame: Frame) -> None:
        """Adds a frame. Ctrl-C waits for the end; any other error marks the pass, so that it is never used again."""
        with signals_held():
            self.is_whole = False
            self.accumulator.add(measurement)
            self.names_read = self.names_read or frame.names_read
            self.checksums.append(frame.checksum(self.names_read))
            self.is_whole = True

    def holds_for(self, key: Any, number: int, frame: Frame) -> bool:
        is_same = number >= len(self.checksums) or self.checksums[number] == frame.checksum(self.names_read)
        return self.is_whole and self.key == key and is_same


class TrajectoryModifier(StructureModifier):
    """A modifier whose outputs depend on all frames."""

    needs_frames: ClassVar[str]  # the start of the error for a single frame

    def input_caching_hints(self, frame: int, **kwargs: Any) -> int:
        """Tells OVITO to keep only this frame. All frames are read, but each only once."""
        return frame

    def modify(self, data: DataCollection, *, frame: int = 0, data_cache: Any = None, **kwargs: Any) -> Task[None]:
        yield "Loading kernels"
        upstream = kwargs.get("input_slots", {}).get("upstream")
        count = 1 if upstream is None else upstream.num_frames
        if count < 2:
            raise ValueError(f"{self.needs_frames}, and there is one frame only. Load all of its frames.")
        number, guard = min(max(frame, 0), count - 1), SkipGuard()
        cache = {} if data_cache is None else data_cache.attributes
        method, key = self._prepared(cache)
        shown = method.view_of(method.read(data, number))

        def read(index: int) -> DataCollection:
            if index == number:
                return data
            guard.before_reading(index)
            return upstream.compute(index)

        run: Any = cache.get(CACHE_ENTRY)
        if run is None or not run.holds_for((count, key), number, shown):
            settled = method.settled(lambda with_steps=True: method.read(read(0)), ())
            run = cache[CACHE_ENTRY] = _Pass((count, key), settled, settled.accumulator(range(count), ["frames"]))
        while (index := len(run.checksums)) < count:
            yield f"Analyzing frame {index} of {count}"
            other = read(index)
            try:
                particles = method.view_of(method.read(other, index, index == 0))
                share = 0.8 * index / count, 0.8 * (index + 1) / count
                found = yield from portion(run.method.analyze(particles), *share, False)
            except ValueError as error:
                raise ValueError(f"Frame {index}: {error}") from None
            if not run.is_whole:
                raise RuntimeError("Another evaluation of this modifier has failed. Evaluate it again.")
            if len(run.checksums) == index:  # unless another evaluation was faster
                file = Path(str(other.attributes.get("SourceFile", "")))
                measurement = run.method.describe(found, particles)
                run.add(measurement._replace(frame=index, file=file.name, file_number=hash(file)), particles)
        result = yield from portion(run.accumulator.finish(), 0.8, 1.0)
        yield from self._conclude(method, method.complete(result, shown, number), data, result.value, result.notes)
