"""What the methods share that follow particles from frame to frame."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...bridge.frame import Frame
from ...bridge.measurement import Measurement
from ...bridge.method import Method
from ...bridge.results.base import Accumulator
from ...bridge.time import NO_TIME, Time
from ...kernels.engine.arrays import Array
from ...kernels.motion.frame import Tracks
from ...kernels.space.cell import as_lattice, as_positions


@dataclass(frozen=True, kw_only=True, eq=False)
class FollowingMethod(Method):
    needs_all_frames = True

    def details(self, found: Any) -> Any:
        return found._replace(notes=[])  # the measurement has them


class FollowingAccumulator(Accumulator):
    """Hands each frame to a kernel's `follower` of the particles, and finds out what the times are counted in."""

    def __init__(self, frames: range, wanted: Collection[str], follower: Any) -> None:
        super().__init__(frames, wanted)
        self.follower = follower
        self._first: Time | None = None
        self._passes = self._is_mixed = False

    def add(self, measurement: Measurement) -> None:
        super().add(measurement)
        time = measurement.time
        first = self._first = self._first or time
        if time.name != first.name and "frame" not in (time.name, first.name):
            raise ValueError(
                f"Frame {measurement.frame} has a {time.name}, but the first has a {first.name}. "
                "Analyze the files apart."
            )
        self._passes |= time != first
        self._is_mixed |= time.name != first.name
        details = measurement.details._replace(notes=measurement.notes)
        self.follower.add(details, measurement.frame, None if time.name == "frame" else time.value)

    @property
    def clock(self) -> Time:
        """A time of the kind in which the results are. The kernels count frames where the times are of no use."""
        return self._first if self._first and self._passes and not self._is_mixed else NO_TIME


def tracks_of(frame: Frame) -> Tracks:
    """What it takes to follow all particles, selected or not."""
    names = "Position", "Particle Identifier", "Untracked", "Periodic Image"
    positions, identifiers, untracked, images = map(frame.of_all, names)
    points, is_flat = as_positions(positions if frame.total else []), frame.dimensions == 2
    points = points * [1, 1, 0] if is_flat else points
    time = frame.time.value if frame.timestep is None and frame.time.name == "time" else frame.timestep
    cell = as_lattice(frame.cell, frame.pbc, is_flat)
    return Tracks(points, cell, frame.origin, identifiers, untracked, images, time, frame.is_first)


def followed_in(frame: Frame) -> tuple[Array, Array | slice]:
    """The identifiers of the analyzed particles that are followed, and which those are."""
    identifiers, untracked = frame.column("Particle Identifier"), frame.column("Untracked")
    identifiers = frame.original(np.arange(len(frame.positions))) if identifiers is None else identifiers
    chosen = slice(None) if untracked is None else untracked == 0
    return identifiers[chosen], chosen
