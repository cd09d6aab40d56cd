"""Takes several runs from one start, and averages how far each particle moves (Widmer-Cooper et al. 2004)."""

import math
from typing import Any

import numpy as np

from ..averages import Estimate, mean_of_replicas
from ..engine.arrays import Array
from ..engine.notes import Note, one_per_subject
from ..motion.clock import Clock
from ..motion.doubts import doubts_on_paths
from ..motion.lags import AUTOMATIC, TOLERANCE, require_lag
from ..motion.paths import Paths, in_both
from ..motion.relaxation import LEVEL, scattering_of
from ..motion.sequence import FrameSequence
from ..space.cell import dual_basis
from .frame import MovingFrame
from .result import MOST_TYPES, TOO_MANY_TYPES, Propensity
from .states import less_cages

_SAME_PLACE = 1e-3  # of the distance between neighbors
_FEW_RUNS = 10


class Ensemble:
    """Takes each run's frames in order, and one run after another."""

    def __init__(self, lag: int, dt: float = 1.0) -> None:
        self._lag, self._sequence, self._notes = require_lag(lag), FrameSequence(), list[Note]()
        self._first: MovingFrame | None = None
        self._names: list[str] = []  # of the runs
        self._paths, self._clock, self._place = Paths(), Clock(dt), 0  # within the current run
        self._dt, self._times = dt, np.empty(0)  # since the start, in the first run
        self._timesteps: list[Any] = []  # this and the next three: by frame
        self._sums: list[Array] = []  # by particle: its distances, and in how many runs it was present
        self._scattering: list[float] = []
        self._means: list[list[Array]] = []  # by run: over all particles, and over those of each type

    @property
    def runs(self) -> int:
        return len(self._names)

    def start_run(self, name: str) -> None:
        self._end_run()
        self._names.append(name)
        self._paths, self._clock, self._place = Paths(), Clock(self._dt), 0

    def add(self, frame: MovingFrame, label: int | None = None, time: float | None = None) -> None:
        """Without a `time`, the frame's timestep is taken, or else its place."""
        self._sequence.add(frame.followed, frame.notes, label)
        self._first = first = self._first or frame
        identifiers, motion = frame.followed.identifiers, frame.followed.motion
        if self._place == 0:
            self._require_same_start(first, frame)
        if len(self._names) == 1:
            self._timesteps.append(frame.followed.timestep)
            self._sums.append(np.zeros((2, len(first.followed.identifiers))))
            self._scattering.append(0.0)
            self._means.append([])
        self._require_same_time(frame.followed.timestep)
        self._clock.add(frame.followed, time, label)
        at_start, now = in_both(first.followed.identifiers, identifiers)
        distances = np.full(len(first.types), np.nan)
        ways = less_cages(self._paths.add(frame.followed)[now], at_start, len(distances), first.cages)
        distances[at_start] = np.linalg.norm(ways, axis=1)
        self._sums[self._place] += [np.nan_to_num(distances), is_known := ~np.isnan(distances)]
        distances, types = distances[is_known], first.types[is_known]
        wavenumber = 2 * math.pi / (first.followed.motion.spacing or math.nan)
        self._scattering[self._place] += float(scattering_of(wavenumber * distances, motion.dimensions).sum())
        totals, counts = (
            np.append(x.sum(), np.bincount(types, x, len(first.type_names))[:MOST_TYPES])
            for x in (distances, np.ones(len(types)))
        )
        self._means[self._place].append(totals / np.where(counts > 0, counts, np.nan))
        self._place += 1

    def finish(self) -> Propensity:
        self._end_run()
        if self._first is None or len(self._names) < 2 or len(self._sums) < 2:
            raise ValueError("Propensity needs at least two runs from one start, each a file of at least two frames.")
        require_lag(self._lag, len(self._sums))
        totals, counts = np.moveaxis(np.array(self._sums), 1, 0)
        first, values, notes = self._first, totals / np.where(counts > 0, counts, np.nan), self._doubts()
        lag, scattering = self._lag, np.array(self._scattering) / counts.sum(axis=1).clip(1)
        if lag == AUTOMATIC:
            lag = 1 + int(np.abs(scattering[1:] - LEVEL).argmin())
            if not (scattering <= LEVEL).any():
                wording = "The system does not relax within the runs, so the lag is the longest, {lag} frames."
                notes.append(Note("no-relaxation", wording, lag=(lag := len(values) - 1)))
        table, runs = self._table(first, values, slice(None)), len(self._names)
        errors, *by_type = mean_of_replicas(np.transpose(self._means, (1, 2, 0)))[1]
        estimates = {"propensity": Estimate(float(table["Propensity"][lag]), float(errors[lag]), True, runs)}
        for name in first.quantities:
            for measure in ("Pearson", "Spearman"):
                estimates[f"{measure.lower()}.{name}"] = Estimate(
                    float(table[f"{measure} {name}"][lag]), math.nan, False, runs
                )
        types = first.type_names if len(first.type_names) <= MOST_TYPES else []
        return Propensity(
            table=table,
            by_type={name: self._table(first, values, first.types == code) for code, name in enumerate(types)},
            errors={"Propensity": errors},
            errors_by_type={name: {"Propensity": by_type[code]} for code, name in enumerate(types)},
            lag=lag,
            properties=list(first.quantities),
            estimates=estimates,
            notes=notes + [TOO_MANY_TYPES] * (types != first.type_names),
            runs=runs,
            identifiers=first.followed.identifiers,
            values=values,
        )

    def _table(self, first: MovingFrame, values: Array, chosen: Array | slice) -> dict[str, Array]:
        values = values[:, chosen]
        table = {"Lag": np.arange(len(values))} | (
            {} if None in self._timesteps else {"Timestep": np.array(self._timesteps)}
        )
        known = np.count_nonzero(~np.isnan(values), axis=1)
        table["Propensity"] = np.nansum(values, axis=1) / np.where(known, known, np.nan)
        for name, quantity in first.quantities.items():
            own = first.smoothed.get(name, quantity.values)[chosen]
            table[f"Pearson {name}"], table[f"Spearman {name}"] = np.array(
                [_correlations(own, row) for row in values]
            ).T
        return table | {"Time": self._times}

    def _doubts(self) -> list[Note]:
        wording = "The propensity is from only {runs} runs. Its noise weakens the correlations; use several tens."
        few = [Note("few-runs", wording, runs=len(self._names))] * (len(self._names) < _FEW_RUNS)
        return one_per_subject([*self._sequence.notes, *self._notes, *few])

    def _end_run(self) -> None:
        if self._place != len(self._sums):
            raise self._unlike(f"it has {self._place} frames, not {len(self._sums)}")
        if self._place < 2:
            return
        times = self._clock.elapsed()
        self._times = times if self.runs == 1 else self._times
        if len(off := np.flatnonzero(np.abs(times - self._times) > 2 * TOLERANCE * np.diff(times).min())):
            raise self._unlike(f"its frame {off[0]} is {times[off[0]]:g} after its start, not {self._times[off[0]]:g}")
        doubts = doubts_on_paths(self._paths, self._clock.timing().period > 1)
        self._notes = one_per_subject([*self._notes, *self._clock.notes(), *doubts])

    def _require_same_time(self, timestep: Any) -> None:
        if self._place == len(self._timesteps):
            raise self._unlike(f"it has more than {self._place} frames")
        if timestep != self._timesteps[self._place]:
            raise self._unlike(
                f"its frame {self._place} has the timestep {timestep}, not {self._timesteps[self._place]}"
            )

    def _require_same_start(self, first: MovingFrame, frame: MovingFrame) -> None:
        one, other = first.followed.motion, frame.followed.motion
        if not np.array_equal(first.followed.identifiers, frame.followed.identifiers):
            raise self._unlike("it starts with other particles")
        apart = other.positions - one.positions
        apart -= np.rint(apart @ dual_basis(one.lattice).T) @ one.lattice
        if (farthest := np.linalg.norm(apart, axis=1).max(initial=0)) > _SAME_PLACE * one.spacing:
            raise self._unlike(f"it starts differently, with a particle {farthest:.3g} away")

    def _unlike(self, how: str) -> ValueError:
        return ValueError(
            f"{self._names[-1]} is unlike {self._names[0]}: {how}. "
            "The runs must agree in their first frame and their timesteps."
        )


def _correlations(one: Array, other: Array) -> tuple[float, float]:
    """Pearson's and Spearman's, over the particles that have both values."""
    is_known = ~np.isnan(one + other)
    one, other = one[is_known], other[is_known]
    if len(one) < 2 or np.ptp(one) == 0 or np.ptp(other) == 0:
        return math.nan, math.nan
    return float(np.corrcoef(one, other)[0, 1]), float(np.corrcoef(_ranks(one), _ranks(other))[0, 1])


def _ranks(values: Array) -> Array:
    """Equal values share the mean of their ranks."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Array = (np.cumsum(counts) - (counts - 1) / 2)[places]
    return ranks
