"""Takes the frames of a trajectory in one pass, and sums the displacements by lag, type and property."""

import functools
import math
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from ..averages import Estimate, PooledErrors
from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.store import Store
from ..engine.tasks import Task, portion
from ..motion.clock import Clock
from ..motion.doubts import doubts_on_paths
from ..motion.lags import AUTOMATIC, TOLERANCE, Timing, nearest_lag, require_lag
from ..motion.paths import in_both
from ..motion.relaxation import Relaxation, bessel_table, first_fall
from ..motion.sequence import FrameSequence
from .frame import MovingFrame
from .result import MOST_TYPES, TOO_MANY_TYPES, Mobility
from .states import State, States, ways_between
from .sums import IN, MEASURES, OUT, WIDTH, add_pair, measures_of

_FEW_IN_A_GROUP = 100  # particles, summed over the starts
_HELD = 12  # frames in memory: the short lags, which have most of the starts, then read none twice
_ONE_START = Note(
    "one-start",
    "Most frames are evenly spaced, but some lie off the grid or too many are missing. So only the first frame is a "
    "start, and there are no errors. Choose an evenly spaced part with --frames.",
)


class Displacements:
    """Which frames are compared depends on all their times. So they wait on disk until the end."""

    def __init__(self, lag: int, keep_paths: bool, dt: float = 1.0) -> None:
        self._lag, self._sequence, self._relaxation = require_lag(lag), FrameSequence(), Relaxation()
        self._clock, self._states, self._keep_paths, self._is_relative = Clock(dt), States(), keep_paths, False
        self._last: State | None = None
        self._centers: dict[str, float] = {}  # by property; near its values, so that their squares lose no digits
        self._types: dict[str, int] = {}
        self._result: Mobility | None = None

    def add(self, frame: MovingFrame, label: int | None = None, time: float | None = None) -> None:
        """Without a `time`, the frame's timestep is taken, or else its place."""
        now = self._sequence.frames
        self._clock.add(frame.followed, time, label)
        self._sequence.add(frame.followed, frame.notes, label)
        self._last, self._is_relative = self._state_of(frame, now), frame.cages is not None
        self._states.append(self._last, frame.cages)

    def _state_of(self, frame: MovingFrame, now: int) -> State:
        identifiers, count = frame.followed.identifiers, len(frame.followed.identifiers)
        if now == 0:
            self._centers = {name: float(np.nan_to_num(x.values[:1]).sum()) for name, x in frame.quantities.items()}
        since = np.full(count, now, np.int32)
        groups, inside_since = (
            np.full((len(self._centers), count), OUT, np.int8),
            np.tile(since, (len(self._centers), 1)),
        )
        values = np.zeros(groups.shape)
        if last := self._last:
            before, after = in_both(last.identifiers, identifiers)
            since[after], inside_since[:, after] = last.since[before], last.inside_since[:, before]
        for row, (name, center) in enumerate(self._centers.items()):
            if own := frame.quantities.get(name):  # else a type that this frame lacks
                groups[row, own.values > own.threshold], groups[row, np.isnan(own.values)] = IN, -1
                values[row] = frame.smoothed.get(name, own.values)
            values[row] -= center
        inside_since[groups != IN] = now + 1
        codes = [min(self._types.setdefault(name, len(self._types)), MOST_TYPES - 1) for name in frame.type_names]
        moved = self._relaxation.add(frame.followed)
        types = np.array(codes or [0], np.int8)[frame.types]
        return State(identifiers, moved, types, since, groups, inside_since, values)

    def finish(self) -> Task[Mobility]:
        """It can be canceled, and called again."""
        self._sequence.require_trajectory("Mobility needs")
        if self._result is not None:
            return self._result
        timing = self._clock.timing()
        require_lag(self._lag, len(timing.frame_at))
        notes = [
            *self._sequence.notes,
            *self._clock.notes(),
            *doubts_on_paths(self._relaxation.paths, timing.period > 1),
        ]
        lags = timing.lags(self._lag)
        if self._lag not in (AUTOMATIC, *lags):
            raise ValueError(f"For a lag of {self._lag}, every start or its end is a missing frame. Choose another.")
        yield "Averaging the displacements"
        pairs, times = [timing.pairs(lag) for lag in lags], np.array([timing.time_of(lag) for lag in lags])
        totals, by_frame = yield from portion(self._sums(pairs), 0.0, 0.9)
        pooled = [PooledErrors(_all_and_by_type, total, len(own)) for total, own in zip(totals, pairs, strict=True)]
        for place, (rows, sums) in enumerate(by_frame):
            for row, own in zip(rows, sums, strict=True):
                pooled[row].add(own)
            yield 0.9 + 0.1 * place / len(by_frame)
        # Each is by all particles or type, then by lag and column.
        values, errors, settled = (np.stack(part, 1) for part in zip(*(x.result() for x in pooled), strict=True))
        relaxation_time, relaxation_frames, row = self._relaxation_and_row(timing, lags, times, values[0, :, -1])
        at_lag = map(Estimate, *(x[0, row, :-1].tolist() for x in (values, errors, settled)), repeat(len(pairs[row])))
        names = ["msd", *(f"{measure.lower()}.{name}" for name in self._centers for measure in (*MEASURES, "ratio"))]
        types = sorted(self._types.items()) if len(self._types) <= MOST_TYPES else []

        def table(by_lag: Array) -> dict[str, Array]:
            *columns, scattering = self._columns(by_lag).items()
            return dict([("Lag", np.array(lags)), *columns, ("Time", times), scattering])

        self._result = Mobility(
            table=table(values[0]),
            by_type={name: table(values[1 + code]) for name, code in types},
            errors=self._columns(errors[0]),
            errors_by_type={name: self._columns(errors[1 + code]) for name, code in types},
            settled=self._columns(settled[0]),
            lag=lags[row],
            properties=list(self._centers),
            estimates=dict(zip(names, at_lag, strict=True)),
            notes=[*notes, *self._doubts(timing, lags[row], relaxation_time, totals[row])],
            relaxation_frames=relaxation_frames,
            relaxation_time=relaxation_time,
            frames=self._sequence.frames,
            _paths=(self._states, timing) if self._keep_paths else None,
        )
        return self._result

    def _sums(self, pairs: list[Array]) -> Task[tuple[Array, Store[tuple[list[int], Array]]]]:
        """Takes each lag's pairs of frames. Returns its sums by type; and by end frame, the lags' rows and sums."""
        shape = (min(max(len(self._types), 1), MOST_TYPES), 1 + len(self._centers), WIDTH)
        totals, by_frame = np.zeros((len(pairs), *shape)), Store[tuple[list[int], Array]]()
        read, wavenumber = functools.lru_cache(_HELD)(self._states.read), self._relaxation.wavenumber
        bessel = bessel_table()[1] if self._relaxation.dimensions == 2 else np.empty(0)
        starts, ends = np.concatenate(pairs).T
        rows, order = np.repeat(np.arange(len(pairs)), list(map(len, pairs))), np.argsort(ends, kind="stable")
        edges = np.searchsorted(ends, np.arange(self._sequence.frames + 1), sorter=order)
        for end in np.flatnonzero(np.diff(edges)):
            chosen, (late, _) = order[edges[end] : edges[end + 1]], read(int(end))
            sums = np.zeros((len(chosen), *shape))
            for start, own in zip(starts[chosen].tolist(), sums, strict=True):
                (early, cages), moved = read(start), late
                if cages is not None:
                    moved = late._replace(moved=ways_between(early, late, start, cages))
                    early = early._replace(moved=np.zeros(early.moved.shape))
                add_pair(early, moved, start, wavenumber, bessel, own)
            totals[rows[chosen]] += sums
            by_frame.append((rows[chosen].tolist(), sums))
            yield float(end / self._sequence.frames)
        return totals, by_frame

    def _relaxation_and_row(
        self, timing: Timing, lags: list[int], times: Array, scattering: Array
    ) -> tuple[float, float, int]:
        """The relaxation time, the same as a lag, and the row of the lag to use."""
        is_even = timing.period == 1
        if is_even and timing.frame_at.min() == 0 and not self._is_relative:  # as for lifetimes, from every lag
            frames = self._relaxation.time(timing.frame_at)
            time = frames * timing.step
        else:
            time = first_fall(times, scattering, is_even)
            frames = float(np.interp(time, [0, *times], [0, *lags])) if time > 0 else math.nan
        row = nearest_lag(np.array(lags), times, time) if self._lag == AUTOMATIC else lags.index(self._lag)
        return time, frames, row

    def _columns(self, by_lag: Array) -> dict[str, Array]:
        names = ["MSD", *(f"{x} {name}" for name in self._centers for x in (*MEASURES, "Ratio")), "Scattering"]
        return {name: column for name, column in zip(names, by_lag.T, strict=True) if not name.startswith("Ratio ")}

    def _doubts(self, timing: Timing, lag: int, relaxation: float, sums: Array) -> Iterator[Note]:
        steps = np.diff(timing.offsets)
        if len(steps) > 4 and not timing.step and np.mean(np.abs(steps / np.median(steps) - 1) < 2 * TOLERANCE) > 0.5:
            yield _ONE_START
        if math.isnan(relaxation) and self._lag == AUTOMATIC:
            wording = "The system does not relax within the trajectory, so the lag is the longest, {lag} frames."
            yield Note("no-relaxation", wording, lag=lag)
        groups = sums.sum(axis=0)[1:, [IN, OUT]].min(axis=1)
        if rare := [name for name, count in zip(self._centers, groups, strict=True) if count < _FEW_IN_A_GROUP]:
            wording = (
                "Hardly any particles are above, or below, the threshold of {properties}, so their figures say little."
            )
            yield Note("nearly-empty-group", wording, properties=", ".join(rare))
        if len(self._types) > MOST_TYPES:
            yield TOO_MANY_TYPES


def _all_and_by_type(sums: Array) -> Array:
    return measures_of(np.concatenate([sums.sum(axis=-3, keepdims=True), sums], -3))
