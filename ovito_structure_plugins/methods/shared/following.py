"""The work on one frame, for the analyses that follow particles from frame to frame."""

from collections.abc import Callable
from typing import Any

from ...bridge.frame import Snapshot
from ...bridge.measurement import Measurement
from ...kernels.engine.tasks import FrameTask, Task, portion
from ...kernels.motion.frame import Tracks
from ...kernels.space.space import Space


def following_task(
    snapshot: Snapshot, is_first: bool, measure: Callable[[Space, Tracks], Task[Any]], sorting_share: float
) -> FrameTask:
    """Sorts the particles, in that share of the progress, and measures them. The result goes whole to `add`."""
    tracks, sorting = snapshot.tracks(is_first), snapshot.space()

    def task() -> Task[Any]:
        space = yield from portion(sorting, 0.0, sorting_share)
        return (yield from portion(measure(space, tracks), sorting_share, 1.0))

    def conclude(found: Any) -> Measurement:
        notes = snapshot.notes + found.notes
        return Measurement({}, notes, found._replace(notes=notes))

    return FrameTask(len(snapshot.positions), task(), conclude)
