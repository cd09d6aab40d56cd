"""Takes the clusters of a trajectory's frames in one pass, and turns them into lifetimes."""

import itertools
import math

import numpy as np

from ..engine.arrays import Array
from ..engine.store import Store
from ..engine.tasks import Task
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


class History:
    """Joins the frames that are added into lives. The automatic gap is known only at the end, so they wait on disk."""

    def __init__(self, max_gap: int, allow_missing: bool, keep_lives: bool) -> None:
        if not (isinstance(max_gap, int | np.integer) and AUTOMATIC <= max_gap < 2**31):
            raise ValueError(f"max_gap must be a whole number of frames, or -1 for automatic, not {max_gap!r}.")
        self._sequence, self._options = FrameSequence(), (bool(allow_missing), keep_lives)
        self._tracker = None if max_gap == AUTOMATIC else Tracker(int(max_gap), *self._options)
        self._waiting: Store[tuple[Array, dict[str, Array], Graph]] = Store(failure=_NO_ROOM)
        self._relaxation = Relaxation()
        self._pair_cutoffs: dict[str, Array] = {}  # the sum, and the frames
        self._cutoffs = 0.0
        self._result: Lifetimes | None = None

    @property
    def frames(self) -> int:
        return self._sequence.frames

    def add(self, frame: FrameClusters, label: int | None = None) -> None:
        """`label` is what to call the frame in a message, if not its place among those added."""
        self._sequence.add(frame.followed, frame.notes, label)
        seen = frame.followed.identifiers, frame.clusters, frame.graph
        if self._tracker is None:
            self._waiting.append(seen)
        else:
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
        relaxation, tracker = self._relaxation.time(), self._tracker
        if tracker is None:
            tracker = Tracker(0 if math.isnan(relaxation) else round(relaxation), *self._options)
            for frame, seen in enumerate(self._waiting):
                tracker.add(*seen)
                yield frame / self.frames
        tallies = {name: Survival(self.frames, tracker.max_gap) for name in tracker.going}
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
            frames=self.frames,
            notes=list(self._sequence.notes),
            cutoff=self._cutoffs / self.frames,
            pair_cutoffs={pair: float(total / count) for pair, (total, count) in self._pair_cutoffs.items()},
            _tracker=tracker if tracker.keep_members else None,
        )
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
