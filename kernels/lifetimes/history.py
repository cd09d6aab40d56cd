"""Takes the sightings of a trajectory in one pass, and turns them into lifetimes."""

import itertools
import math
from typing import Any

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.tasks import Task
from .frame import Graph, Sighting
from .relaxation import Relaxation
from .result import Lifetimes
from .spool import Spool
from .survival import Survival
from .tracking import Tracker

AUTOMATIC = -1
_MOST_NOTES = 100


class History:
    """The automatic gap is known only at the end, so until then the sightings wait in a temporary file."""

    def __init__(self, max_gap: int, keep_lives: bool) -> None:
        if not (isinstance(max_gap, int | np.integer) and AUTOMATIC <= max_gap < 2**31):
            raise ValueError(f"max_gap must be a whole number of frames, or -1 for automatic, not {max_gap!r}.")
        self.frames, self._keep_lives = 0, keep_lives
        self._tracker = None if max_gap == AUTOMATIC else Tracker(int(max_gap), keep_lives)
        self._waiting: Spool[tuple[Array, dict[str, Array], Graph]] = Spool()
        self._relaxation, self._notes = Relaxation(), dict[str, str]()
        self._indexed: list[int | None] = []
        self._timesteps: list[Any] = []
        self._pair_cutoffs: dict[str, Array] = {}  # the sum, and the frames
        self._result: Lifetimes | None = None

    def add(self, sighting: Sighting, label: int | None = None) -> None:
        """`label` is what to call the frame in a message, if not its place among those added."""
        self._require_same_particles(sighting, self.frames if label is None else label)
        seen = sighting.identifiers, sighting.clusters, sighting.graph
        if self._tracker is None:
            self._waiting.append(seen)
        else:
            self._tracker.add(*seen)
        self._relaxation.add(sighting.identifiers, sighting.motion)
        self._follow_timestep(sighting.timestep)
        for note in sighting.notes[: _MOST_NOTES - len(self._notes)]:  # one of each kind, whatever its figures
            self._notes.setdefault("".join(filter(str.isalpha, note)), note)
        for pair, length in sighting.pair_cutoffs.items():
            self._pair_cutoffs[pair] = self._pair_cutoffs.get(pair, 0) + np.array([length, 1])
        self.frames += 1

    def finish(self) -> Task[Lifetimes]:
        """It can be canceled, and called again."""
        if self.frames < 2:
            raise ValueError(
                f"Lifetimes need a trajectory, and there {'is one frame only' if self.frames else 'is no frame'}."
            )
        if self._result is not None:
            return self._result
        yield "Joining clusters into lives"
        relaxation, tracker = self._relaxation.time(), self._tracker
        if tracker is None:
            tracker = Tracker(0 if math.isnan(relaxation) else round(relaxation), self._keep_lives)
            for frame, seen in enumerate(self._waiting):
                tracker.add(*seen)
                yield frame / self.frames
        tallies = {name: Survival(self.frames, tracker.max_gap) for name in tracker.going}
        for part in itertools.chain(tracker.ended, [tracker.going]):
            for name, lives in part.items():
                tallies[name].add(lives.first, lives.last)
        self._result = Lifetimes(
            {name: int(tally.complete.sum()) for name, tally in tallies.items()},
            {name: tally.mean() for name, tally in tallies.items()},
            {name: tally.cut_off for name, tally in tallies.items()},
            {name: tally.kaplan_meier() for name, tally in tallies.items()},
            {name: tally.of_complete_lives() for name, tally in tallies.items()},
            relaxation,
            tracker.max_gap,
            self.frames,
            [*self._notes.values(), *self._doubts(relaxation, tallies)],
            tracker,
            pair_cutoffs={pair: float(total / count) for pair, (total, count) in self._pair_cutoffs.items()},
        )
        self._waiting = Spool()  # frees its file
        return self._result

    def _require_same_particles(self, sighting: Sighting, frame: int) -> None:
        if sighting.indexed is None and not len(sighting.identifiers) and self._indexed in ([], [None]):
            return  # an empty frame has no identifiers to show
        self._indexed = self._indexed or [sighting.indexed]
        (known,), cure = self._indexed, "Give the particles identifiers; for a table, link them and name the id column."
        if (known is None) != (sighting.indexed is None) and len(sighting.identifiers):
            raise ValueError(f"Only some frames have particle identifiers: frame {frame} differs. {cure}")
        if known != sighting.indexed:
            raise ValueError(
                f"Frame {frame} has {sighting.indexed or 0} particles, after {known}, "
                f"and without identifiers they cannot be matched. {cure}"
            )

    def _follow_timestep(self, timestep: Any) -> None:
        self._timesteps = [*self._timesteps[-2:], timestep]
        if None not in self._timesteps and len(steps := np.diff(self._timesteps)) == 2:
            if not math.isclose(*steps, rel_tol=1e-3):
                note = Note(
                    "uneven-timesteps",
                    "The timesteps are uneven ({timesteps}), but lifetimes are counted in frames. "
                    "Use a part of the trajectory that is evenly spaced.",
                    timesteps=", ".join(map(str, self._timesteps)),
                )
                self._notes.setdefault("uneven", note)

    def _doubts(self, relaxation: float, tallies: dict[str, Survival]) -> list[str]:
        notes = []
        if not self._relaxation.followed:
            notes.append(
                Note(
                    "unlinked", "No identifier is in two successive frames, so no life lasts. Link the particles first."
                )
            )
        elif math.isnan(relaxation):
            automatic = ", and the automatic max_gap is 0" if self._tracker is None else ""
            notes.append(
                Note("x", f"The system does not relax within the trajectory, so it has no relaxation time{automatic}.")
            )
        elif self.frames < 5 * relaxation:
            notes.append(
                f"The trajectory lasts only {self.frames / relaxation:.1f} relaxation times, "
                "so long lives are cut off. Use at least five."
            )
        elif relaxation < 1:
            notes.append(
                "The system relaxes within one frame, so lifetimes are not resolved. "
                "Save frames more often, and check that each particle keeps its identifier or its place."
            )
        if lasting := [name for name, tally in tallies.items() if tally.cut_off > tally.complete.sum()]:
            notes.append(
                f"Most lives of {', '.join(lasting)} reach an end of the trajectory, so the mean of the complete ones "
                "is too short. Use a longer trajectory."
            )
        return [note if isinstance(note, Note) else Note(note[:12], note) for note in notes]
