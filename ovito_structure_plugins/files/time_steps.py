"""The modifiers that set times, and that drop or average frames. Stored sessions name this module, so it stays."""

import hashlib
import itertools
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from ovito.data import DataCollection
from ovito.pipeline import ModifierInterface
from traits.api import Any as AnyTrait
from traits.api import Bool, Float, Int, Str

from .averaging import mean_positions
from .formats.columns import IDENTIFIER
from .formats.times import TIME, TIME_UNIT, TIMESTEP, declared_time, gromacs_time, short_unit

_MOST_UNEVEN = 2.5  # the longest step in time over the shortest; it allows for a dropped frame


class ReadTime(ModifierInterface):
    """Sets `Time` and `Time Unit` from wherever the file has them. The traits are those of its `Clock`."""

    unit, factor, has_timesteps = Str(visible=False), Float(1, visible=False), Bool(True, visible=False)
    names, times, factors = AnyTrait(visible=False), AnyTrait(visible=False), AnyTrait(visible=False)

    def modify(self, data: DataCollection, *, frame: int, **kwargs: Any) -> None:
        attributes = data.attributes
        time, unit = (self.times[frame], "") if self.times else stated_time(attributes, self.names)
        attributes.pop(TIME, None)  # an equal value would keep its type
        factor = self.factors.get(Path(attributes["SourceFile"]).as_posix()) if self.factors else self.factor
        if time is not None and factor and math.isfinite(time):
            attributes[TIME] = time * factor
            if unit or self.unit:
                attributes[TIME_UNIT] = unit or self.unit
        if not self.has_timesteps:
            attributes.pop(TIMESTEP, None)


class CountTime(ModifierInterface):
    """Sets `Time` to `dt` times the timestep, or times the frame's place."""

    dt, by_timestep = Float(1, visible=False), Bool(False, visible=False)

    def modify(self, data: DataCollection, *, frame: int, **kwargs: Any) -> None:
        if self.by_timestep and TIMESTEP not in data.attributes:
            raise ValueError("it has no timestep for --dt to multiply, but the first has. Analyze the files apart.")
        data.attributes.pop(TIME, None)
        data.attributes[TIME] = self.dt * (data.attributes[TIMESTEP] if self.by_timestep else frame)
        data.attributes.pop(TIME_UNIT, None)


class KeepFrames(ModifierInterface):
    """Leaves only these frames in the trajectory."""

    frames = AnyTrait(visible=False)

    def compute_trajectory_length(self, **kwargs: Any) -> int:
        return len(self.frames)

    def modify(self, data: DataCollection, *, frame: int, input_slots: Any, **kwargs: Any) -> None:
        if (kept := self.frames[min(frame, len(self.frames) - 1)]) != frame:
            other = input_slots["upstream"].compute(kept)
            del data.objects[:]
            data.objects.extend(other.objects)


class AveragePositions(ModifierInterface):
    """Replaces the positions by their means over `count` frames. OVITO's own modifier also changes all else."""

    count, first_step = Int(1, visible=False), Float(0, visible=False)  # the latter in time, 0 if it is not known

    def input_caching_hints(self, frame: int, *, input_slots: Any, **kwargs: Any) -> list[int]:
        """The frames to average. OVITO keeps them, so each is read once."""
        stop = min(frame + self.count // 2 + 1, input_slots["upstream"].num_frames)
        return list(range(max(frame - (self.count - 1) // 2, 0), stop))

    def modify(self, data: DataCollection, *, frame: int, input_slots: Any, **kwargs: Any) -> None:
        window = self.input_caching_hints(frame, input_slots=input_slots)
        frames = [input_slots["upstream"].compute(other) for other in window]
        steps = np.diff([time_of(each) for each in frames])
        if np.nan_to_num(steps).any():
            if steps.min() <= 0:
                raise ValueError(
                    "the time repeats or falls near this frame, so --average would mix two runs. "
                    "Join a restart with --continuous, or part the runs with --replicas or --each."
                )
            steps = np.append(steps, self.first_step or steps[0])
            if steps.max() > _MOST_UNEVEN * steps.min():
                raise ValueError(
                    f"--average needs evenly spaced frames, but these are from {steps.min():g} to {steps.max():g} "
                    "apart. Leave it out, or save evenly spaced frames."
                )
        if data.particles.count:
            data.particles_.positions_[...] = mean_positions(frames, window.index(frame))


def stated_time(attributes: Mapping[str, Any], names: tuple[str, ...]) -> tuple[float | None, str]:
    """The time in the first of these attributes, or else in the comment line or a PDB's title; and its unit."""
    name = next((name for name in names if name in attributes), None)
    if name is None and (time := gromacs_time(str(attributes.get("_struct.title", "")))) is not None:
        return time, "ps"
    time, unit = declared_time(f"time={attributes[name]}" if name else str(attributes.get("Comment", "")))
    return time, unit or short_unit(str(attributes.get("time_unit", attributes.get(TIME_UNIT, ""))))


def time_of(data: DataCollection) -> float:
    """The frame's time, or else its timestep, or NaN."""
    time = data.attributes.get(TIME, data.attributes.get(TIMESTEP))
    return float(time) if isinstance(time, int | float) else math.nan


def continuous_frames(frames: Iterable[DataCollection]) -> tuple[int, ...]:
    """The frames that are left of a restarted run when its overlaps are cut out.

    They are earlier than all later ones, and none equals the one before it.
    """
    stamps, digests = zip(*((time_of(data), _digest(data)) for data in frames), strict=True)
    times, kept = np.array(stamps), list(range(len(stamps)))
    if np.ptp(times) > 0:  # else they are missing, or placeholders
        earliest_later = np.minimum.accumulate(np.append(times, np.inf)[::-1])[::-1][1:]
        kept = np.flatnonzero(times < earliest_later).tolist()
    later = [now for last, now in itertools.pairwise(kept) if not digests[now] or digests[now] != digests[last]]
    return (kept[0], *later)


def _digest(data: DataCollection) -> bytes:
    """A checksum of the positions, whatever the order of identified rows. Empty if there are none."""
    if not data.particles.count:
        return b""
    order = np.argsort(data.particles[IDENTIFIER][...]) if IDENTIFIER in data.particles else slice(None)
    return hashlib.sha256((np.asarray(data.particles.positions[...])[order] + 0.0).tobytes()).digest()  # -0 is 0
