"""The outcome of following clusters through a trajectory."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.store import Store
from ..engine.tabular import Columns, Tabular, by_kind
from ..engine.tasks import Task, finish
from .frame import ABSENT
from .survival import is_complete
from .tracking import Lives, Tracker


@dataclass
class Lifetimes(Tabular):
    """Times are in steps of the frames' even grid, unless a name has `time`.

    Each dictionary is keyed by the kinds, in the order in which they were asked for.
    """

    counts: dict[str, int]  # of complete lives
    means: dict[str, float]  # of complete lives; NaN if there are none
    errors: dict[str, float]  # the standard error of each mean
    settled: dict[str, bool]  # if not, that error is a lower bound
    restricted_means: dict[str, float]  # the sum of `survival`, which also uses the lives that the end cuts off
    restricted_errors: dict[str, float]
    restricted_settled: dict[str, bool]
    cut_off: dict[str, int]  # the lives that the ends of the trajectory may have cut short
    survival: dict[str, Array]  # item t - 1 is the Kaplan-Meier P(lifetime >= t)
    survival_errors: dict[str, Array]  # by Greenwood's formula; too small, as overlapping clusters end together
    complete_survival: dict[str, Array]  # the same as a share of the complete lives, as the papers have it
    relaxation_frames: float
    max_gap: int
    frames: int  # of the grid: missing ones count, and of a block only the first
    notes: list[Note]
    cutoff: float  # the longest bond, as a mean over the frames
    _tracker: Tracker | None = field(repr=False)  # if the lives are kept
    custom_bonds: str = ""  # the motif named "custom", if there is one
    pair_cutoffs: dict[str, float] = field(default_factory=dict)  # those found by "auto", as means over the frames
    _longest: Store[dict[str, Array]] | None = field(default=None, repr=False)  # by slot, from the last frame back
    frame_time: float = 1.0  # the time of one step
    _places: Array = field(default_factory=lambda: np.empty(0, int), repr=False)  # on the grid, for each given frame
    _period: int = 1  # the frames in a block

    @property
    def relaxation_time(self) -> float:
        return self.relaxation_frames * self.frame_time

    @property
    def mean_times(self) -> dict[str, float]:
        return self._in_time(self.means)

    @property
    def restricted_mean_times(self) -> dict[str, float]:
        return self._in_time(self.restricted_means)

    def _in_time(self, steps: dict[str, float]) -> dict[str, float]:
        return {name: value * self.frame_time for name, value in steps.items()}

    def __repr__(self) -> str:
        means = ", ".join(f"{name} {self.restricted_means[name]:.3g}" for name in self.ranking()[:5])
        return f"<Lifetimes over {self.frames} frames, relaxation time {self.relaxation_frames:.3g}: {means}>"

    def ranking(self) -> list[str]:
        """The kinds by falling restricted mean lifetime."""
        means = self.restricted_means
        return sorted(means, key=lambda name: 0 if math.isnan(means[name]) else -means[name])

    def lives(self, name: str) -> Lives:
        """All lives of a kind, complete or not: the frames `first` and `last`, and rows of rising `members`."""
        return Lives.joined([part[name] for part in self.lives_in_parts()])

    def lengths(self, lives: Lives) -> Array:
        """The lifetimes of these lives, in steps of the grid."""
        lengths: Array = self._places[lives.last] - self._places[lives.first] + 1
        return lengths

    def are_complete(self, lives: Lives) -> Array:
        return is_complete(lives.first // self._period, lives.last // self._period, self._used, self.max_gap)

    def lives_in_parts(self) -> Iterator[dict[str, Lives]]:
        """Like `lives`, for all kinds and a few at a time. A row that had a particle twice is filled up with -1."""
        identifiers = np.append(self._kept.identifiers, ABSENT)
        for frame in range(self._used + 1):
            part = {}
            for name, lives in self._ended(frame).items():
                lives = Lives(lives.first * self._period, lives.last * self._period, identifiers[lives.members])
                part[name] = lives.take(np.lexsort((*lives.members.T[::-1], lives.last, lives.first)))
            yield part

    def longest(self, frame: int, identifiers: Array) -> dict[str, Array]:
        """For each of these particles, the longest life that holds it in a frame, gaps included; 0 if none does.

        A block's frames all have the values of its first.
        """
        identifiers = np.asarray(identifiers, np.int64)
        is_known = np.isin(identifiers, self._kept.identifiers)
        if self._period == 1 and not is_known.all():
            raise ValueError(f"No particle of the trajectory has the identifier {identifiers[~is_known][0]}.")
        record = finish(self.index_by_frame())[self._used - 1 - range(len(self._places))[frame] // self._period]
        slots = np.full(len(identifiers), ABSENT)
        slots[is_known] = self._kept.slots_of(identifiers[is_known])
        return {name: np.append(values, 0)[slots].astype(np.int32) for name, values in record.items()}

    def index_by_frame(self) -> Task[Store[dict[str, Array]]]:
        """Works out all frames once. Going backward, each life is met before its frames are."""
        if self._longest is None:
            index: Store[dict[str, Array]] = Store()
            held = self._ended(self._used)
            for frame in reversed(range(self._used)):
                index.append({name: self._longest_in(frame, lives) for name, lives in held.items()})
                ended = self._ended(frame)
                held = {
                    name: Lives.joined([lives.take(lives.first < frame), ended[name]]) for name, lives in held.items()
                }
                yield 1 - frame / self._used
            self._longest = index
        return self._longest

    def _longest_in(self, frame: int, lives: Lives) -> Array:
        lives = lives.take((lives.first <= frame) & (frame <= lives.last))
        longest = np.zeros(len(self._kept.identifiers) + 1, np.int32)  # the last one is for ABSENT
        places = self._places[:: self._period]
        lengths = (places[lives.last] - places[lives.first] + 1).astype(np.int32)
        np.maximum.at(longest, lives.members.ravel(), np.repeat(lengths, lives.members.shape[1]))
        return longest[:-1].astype(np.min_scalar_type(self.frames))

    def _ended(self, frame: int) -> dict[str, Lives]:
        return self._kept.going if frame == self._used else self._kept.ended[frame]

    @property
    def _used(self) -> int:
        """The number of frames that the tracker took. It counts in those."""
        return len(self._kept.ended)

    @property
    def _kept(self) -> Tracker:
        if self._tracker is None:
            raise ValueError("The members of the lives were not kept. Set keep_lives.")
        return self._tracker

    def _columns_to_plot(self, table: str) -> dict[str, Any]:
        if table not in ("", "survival"):
            return self._columns(table)
        curves = {f"kaplan_meier.{name}": self.survival[name] for name in self.ranking()}
        errors = {f"error.{name}": values for name, values in self.survival_errors.items()}
        return {"time": np.arange(1, self.frames + 1) * self.frame_time, **curves, **errors}

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        def kinds() -> Columns:
            means = {name: self.means[name] for name in self.ranking()}
            return by_kind(
                mean=means,
                error=self.errors,
                settled=self.settled,
                count=self.counts,
                cut_off=self.cut_off,
                restricted_mean=self.restricted_means,
                restricted_error=self.restricted_errors,
                restricted_settled=self.restricted_settled,
                mean_time=self.mean_times,
                error_time=self._in_time(self.errors),
                restricted_mean_time=self.restricted_mean_times,
                restricted_error_time=self._in_time(self.restricted_errors),
            )

        steps = np.arange(1, self.frames + 1)
        return {"kinds": kinds, "survival": lambda: {"frames": steps, **self.survival, "time": steps * self.frame_time}}
