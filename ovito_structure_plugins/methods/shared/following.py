"""What the methods share that follow particles from frame to frame."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...bridge.frame import Frame
from ...bridge.method import Method
from ...kernels.engine.arrays import Array
from ...kernels.motion.frame import Tracks
from ...kernels.space.cell import as_lattice, as_positions


@dataclass(frozen=True, kw_only=True, eq=False)
class FollowingMethod(Method):
    needs_all_frames = True

    def details(self, found: Any) -> Any:
        return found._replace(notes=[])  # the measurement has them


def tracks_of(frame: Frame) -> Tracks:
    """What it takes to follow all particles, selected or not."""
    positions, *others = map(frame.of_all, ("Position", "Particle Identifier", "Untracked", "Periodic Image"))
    points, is_flat = as_positions(positions if frame.total else []), frame.dimensions == 2
    identifiers, untracked, images = others
    time = frame.time.value if frame.timestep is None and frame.time.name == "time" else frame.timestep
    cell = as_lattice(frame.cell, frame.pbc, is_flat)
    return Tracks(
        points * [1, 1, 0] if is_flat else points,
        cell,
        frame.origin,
        identifiers,
        untracked,
        images,
        time,
        frame.is_first,
    )


def followed_in(frame: Frame) -> tuple[Array, Array | slice]:
    """The identifiers of the analyzed particles that are followed, and which those are."""
    identifiers, untracked = frame.column("Particle Identifier"), frame.column("Untracked")
    identifiers = frame.original(np.arange(len(frame.positions))) if identifiers is None else identifiers
    chosen = slice(None) if untracked is None else untracked == 0
    return identifiers[chosen], chosen
