"""Takes the clusters of a trajectory's frames in one pass, and turns them into lifetimes."""

import itertools
import math

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.store import Store
from ..engine.tasks import Task
from ..motion.clock import Clock
from ..motion.doubts import doubts_on_paths
from ..motion.relaxation import Relaxation
from ..motion.sequence import FrameSequence
from . import doubts
from .frame import FrameClusters, Graph
from .result import Lifetimes
from .survival import Survival
from .tracking import Tracker

AUTOMATIC = -1
_NO_ROOM = (
    "Cannot keep the clusters in the temporary folder: {}. "
    "Set TMPDIR to a folder with more room; a max_gap of your own needs less."
)
_UNEVEN = (
    "Lifetimes need even steps in time, but the frames lie neither on an even grid, of which three quarters are "
    "present, nor in repeated blocks. Choose an evenly spaced part with --frames, or save frames at even steps."
)


class History:
    """Joins the frames that are added into lives.

    They wait on disk if the gap is automatic or they may be in blocks, since both are known only at the end.
    """

    def __init__(self, max_gap: int, allow_missing: bool, keep_lives: bool, dt: float = 1.0) -> None:
        if not (isinstance(max_gap, int | np.integer) and AUTOMATIC <= max_gap < 2**31):
            raise ValueError(f"max_gap must be a whole number of frames, or -1 for automatic, not {max_gap!r}.")
        self._sequence, self._options = FrameSequence(), (bool(allow_missing), keep_lives)
        self._tracker = None if max_gap == AUTOMATIC else Tracker(int(max_gap), *self._options)
        self._waiting: Store[tuple[Array, dict[str, Array], Graph]] = Store(failure=_NO_ROOM)
        self._relaxation, self._clock, self._skipped = Relaxation(), Clock(dt), 0  # the frames that do not wait
        self._pair_cutoffs: dict[str, Array] = {}  # the sum, and the frames
        self._cutoffs = 0.0
        self._result: Lifetimes | None = None

    @property
    def frames(self) -> int:
        return self._sequence.frames

    def add(self, frame: FrameClusters, label: int | None = None, time: float | None = None) -> None:
        """`label` is what to call the frame in a message. `time` defaults to its timestep, or else its place."""
        self._clock.add(frame.followed, time, label)
        self._sequence.add(frame.followed, frame.notes, label)
        seen = frame.followed.identifiers, frame.clusters, frame.graph
        # The second block begins no sooner than the first uneven step ends.
        if self._tracker is None or self.frames == 1 or not self._clock.is_even_so_far:
            self._waiting.append(seen)
        else:
            self._skipped += 1
        if self._tracker is not None:
            self._tracker.add(*seen)
        self._relaxation.add(frame.followed)
        for pair, length in frame.pair_cutoffs.items():
            self._pair_cutoffs[pair] = self._pair_cutoffs.get(pair, 0) + np.array([length, 1])
        self._cutoffs += frame.cutoff

    def finish(self) -> Task[Lifetimes]:
        """It can be canceled, and called again."""
        self._sequence.require_trajectory("Lifetimes need")
        if self._result is not None:
            return self._result
        yield "Joining clusters into lives"
        timing = self._clock.timing()
        if not timing.step:
            raise ValueError(_UNEVEN)
        frame_at = timing.frame_at[:: timing.period]
        relaxation, tracker, places = self._relaxation.time(frame_at), self._tracker, np.flatnonzero(frame_at >= 0)
        if tracker is None or timing.period > 1:
            automatic = 0 if math.isnan(relaxation) else round(relaxation)
            tracker = Tracker(automatic if tracker is None else tracker.max_gap, *self._options)
            for frame in range(0, self.frames, timing.period):
                tracker.add(*self._waiting[max(frame - self._skipped, 0)])
                yield frame / self.frames
        tallies = {name: Survival(places, tracker.max_gap) for name in tracker.going}
        for take in (Survival.add, Survival.add_influence):
            for part in itertools.chain(tracker.ended, [tracker.going]):
                for name, lives in part.items():
                    take(tallies[name], lives.first, lives.last)
        restricted = {name: tally.restricted_mean() for name, tally in tallies.items()}
        estimates, paths = {name: tally.mean() for name, tally in tallies.items()}, self._relaxation.paths
        result = Lifetimes(
            counts={name: int(tally.complete.sum()) for name, tally in tallies.items()},
            means={name: estimate.mean for name, estimate in estimates.items()},
            errors={name: estimate.error for name, estimate in estimates.items()},
            settled={name: estimate.settled for name, estimate in estimates.items()},
            restricted_means={name: estimate.mean for name, estimate in restricted.items()},
            restricted_errors={name: estimate.error for name, estimate in restricted.items()},
            restricted_settled={name: estimate.settled for name, estimate in restricted.items()},
            cut_off={name: tally.cut_off for name, tally in tallies.items()},
            survival={name: tally.kaplan_meier() for name, tally in tallies.items()},
            survival_errors={name: tally.greenwood_error() for name, tally in tallies.items()},
            complete_survival={name: tally.of_complete_lives() for name, tally in tallies.items()},
            relaxation_frames=relaxation,
            max_gap=tracker.max_gap,
            frames=len(frame_at),
            frame_time=timing.step,
            notes=[*self._sequence.notes, *self._clock.notes()],
            cutoff=self._cutoffs / self.frames,
            pair_cutoffs={pair: float(total / count) for pair, (total, count) in self._pair_cutoffs.items()},
            _tracker=tracker if tracker.keep_members else None,
            _places=np.repeat(places, timing.period)[: self.frames],
            _period=timing.period,
        )
        if timing.period > 1:
            wording = (
                "The frames come in blocks of {period}. Lifetimes use only the first of each, {step:g} apart in time."
            )
            result.notes.append(Note("first-frames-only", wording, period=timing.period, step=timing.step))
        result.notes += [
            # Lives do not depend on the paths, and a step of half a cell is far beyond the relaxation time.
            *(note for note in doubts_on_paths(paths) if note.code != "long-steps"),
            *doubts.doubts_on_time(result, paths, self._tracker is None),
            *doubts.doubts_on_missing_particles(paths.returns, tracker.max_gap, tracker.allow_missing),
            *doubts.doubts_on_ranking(result, {name: lives.members.shape[1] for name, lives in tracker.going.items()}),
        ]
        self._result = result
        self._waiting.close()
        return result
