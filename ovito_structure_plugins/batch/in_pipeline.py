"""Runs an analysis of a whole trajectory within OVITO's pipeline: one pass, then a look-up for each frame."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from ovito.data import DataCollection

from ..bridge.measurement import Observation
from ..bridge.panel.modifier import CACHE_ENTRY, StructureModifier
from ..bridge.results.base import Analysis
from ..files.skipping import SkipGuard
from ..kernels.engine.signals import signals_held
from ..kernels.engine.tasks import Task, portion


@dataclass
class _Pass:
    """One pass over a trajectory. If OVITO cancels it, as when the frame changes, the next evaluation goes on."""

    key: Any
    analysis: Analysis
    fingerprints: list[Any] = field(default_factory=list)  # of the frames that are added
    is_whole: bool = True  # no frame is added in part

    def add(self, observation: Observation, fingerprint: Any) -> None:
        """Adds a frame. Ctrl-C waits for the end; any other error marks the pass, so that it is never used again."""
        with signals_held():
            self.is_whole = False
            self.analysis.add(observation)
            self.fingerprints.append(fingerprint)
            self.is_whole = True


class TrajectoryModifier(StructureModifier):
    """A modifier whose outputs depend on all frames. It names its `own_analysis`, and has no `plan`."""

    needs_frames: ClassVar[str]  # the start of the error for a single frame

    def fingerprint(self, data: DataCollection) -> int:
        """A checksum of all that the analysis reads of a frame, since OVITO does not know of every change."""
        raise NotImplementedError

    def input_caching_hints(self, frame: int, **kwargs: Any) -> int:
        """Tells OVITO to keep only this frame. All frames are read, but each only once."""
        return frame

    def modify(self, data: DataCollection, *, frame: int = 0, data_cache: Any = None, **kwargs: Any) -> Task[None]:
        yield "Loading kernels"
        upstream = kwargs.get("input_slots", {}).get("upstream")
        count = 1 if upstream is None else upstream.num_frames
        if count < 2:
            raise ValueError(f"{self.needs_frames}, and there is one frame only. Load all of its frames.")
        frame, key = min(max(frame, 0), count - 1), (count, self.trait_get(ovito_invalidate_cache=True))
        cache, guard = {} if data_cache is None else data_cache.attributes, SkipGuard()

        def read(index: int) -> DataCollection:
            if index == frame:
                return data
            guard.before_reading(index)
            return upstream.compute(index)

        run: Any = cache.get(CACHE_ENTRY)
        is_current = run is not None and run.is_whole and run.key == key
        if not is_current or run.fingerprints[frame : frame + 1] not in ([], [self.fingerprint(data)]):
            kind = self.own_analysis()
            assert kind is not None
            run = cache[CACHE_ENTRY] = _Pass(key, kind(self.for_trajectory(lambda: read(0)), ["frames"]))
        while (index := len(run.fingerprints)) < count:
            yield f"Analyzing frame {index} of {count}"
            other = read(index)
            try:
                particles, task, conclude = run.analysis.observe(other, index == 0)
                found = conclude((yield from portion(task, 0.8 * index / count, 0.8 * (index + 1) / count, False)))
            except ValueError as error:
                raise ValueError(f"Frame {index}: {error}") from None
            if not run.is_whole:
                raise RuntimeError("Another evaluation of this modifier has failed. Evaluate it again.")
            if len(run.fingerprints) == index:  # unless another evaluation was faster
                file = Path(str(other.attributes.get("SourceFile", "")))
                observation = Observation(index, particles, found.attributes, found.notes, found.own, file.name)
                run.add(observation._replace(file_number=hash(file)), self.fingerprint(other))
        outcome = yield from portion(run.analysis.finish(range(count)), 0.8, 1.0)
        run.analysis.modifier.trait_setq(**self.trait_get(ovito_invalidate_cache=False))
        yield from self.conclude(outcome.result, outcome.notes, lambda: run.analysis.write_frame(data, frame))
