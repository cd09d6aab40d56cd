"""Takes the frames of a trajectory in one pass, and sums the displacements by lag, type and property."""

import math
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from ..averages import Estimate, PooledErrors
from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.store import Store
from ..engine.tasks import Task
from ..motion.doubts import doubts_on_paths
from ..motion.lags import AUTOMATIC, require_lag
from ..motion.paths import in_both
from ..motion.relaxation import Relaxation
from ..motion.sequence import FrameSequence
from .frame import MovingFrame
from .result import MOST_TYPES, TOO_MANY_TYPES, Mobility
from .sums import IN, MEASURES, OUT, WIDTH, State, add_pair, measures_of

_LAGS = sorted(factor << power for factor in (1, 3) for power in range(30))
_FEW_IN_A_GROUP = 100  # particles, summed over the starts


def _stride(lag: int) -> int:
    """The frames between two starts."""
    return max(1, (1 << lag.bit_length() - 1) // 4)


class Displacements:
    """Holds only the frames that a later one may yet be compared with: a few for each doubling of the lag."""

    def __init__(self, lag: int, keep_paths: bool) -> None:
        self._lag, self._sequence, self._relaxation = require_lag(lag), FrameSequence(), Relaxation()
        self._lags = sorted({*_LAGS, self._lag} - {AUTOMATIC})
        self._held: dict[int, State] = {}
        self._centers: dict[str, float] = {}  # by property; near its values, so that their squares lose no digits
        self._types: dict[str, int] = {}
        self._totals: dict[int, Array] = {}  # by lag: the sums by type
        self._by_frame: Store[dict[int, Array]] = Store()  # by lag, the sums of the pair that ends there
        self._paths: Store[tuple[Array, Array, Array]] | None = Store() if keep_paths else None
        self._result: Mobility | None = None

    def add(self, frame: MovingFrame, label: int | None = None) -> None:
        now = self._sequence.frames
        self._sequence.add(frame.followed, frame.notes, label)
        state, pairs = self._state_of(frame, now), {}
        shape = (min(max(len(self._types), 1), MOST_TYPES), 1 + len(self._centers), WIDTH)
        for lag in self._lags:
            if lag <= now and (now - lag) % _stride(lag) == 0:
                add_pair(self._held[now - lag], state, now - lag, sums := np.zeros(shape))
                pairs[lag], earlier = sums.sum(axis=0), self._totals.get(lag, sums[:0])
                sums[: len(earlier)] += earlier
                self._totals[lag] = sums
        self._by_frame.append(pairs)
        if self._paths is not None:
            self._paths.append((state.identifiers, state.moved, state.since))
        # A frame starts the lags up to eight times the largest power of 2 that divides it.
        self._held = {start: x for start, x in self._held.items() if not start or now - start < 8 * (start & -start)}
        self._held[now] = state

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
        if last := self._held.get(now - 1):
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
        types = np.array(codes or [0], np.int32)[frame.types]
        return State(identifiers, moved, types, since, groups, inside_since, values)

    def finish(self) -> Task[Mobility]:
        """It can be canceled, and called again."""
        self._sequence.require_trajectory("Mobility needs")
        frames = self._sequence.frames
        require_lag(self._lag, frames)
        if self._result is not None:
            return self._result
        yield "Averaging the displacements"
        lags, relaxation = (
            [lag for lag in self._lags if lag <= frames // 2 or lag == self._lag],
            self._relaxation.time(),
        )
        nearest = lags[-1] if math.isnan(relaxation) else min(lags, key=lambda lag: abs(lag - relaxation))
        chosen = nearest if self._lag == AUTOMATIC else self._lag
        starts = {lag: (frames - 1 - lag) // _stride(lag) + 1 for lag in lags}
        pooled = {lag: PooledErrors(measures_of, self._totals[lag].sum(axis=0), starts[lag]) for lag in lags}
        for frame, pairs in enumerate(self._by_frame):
            for lag in pooled.keys() & pairs.keys():
                pooled[lag].add(pairs[lag])
            yield frame / frames
        values, errors, settled = map(np.array, zip(*(each.result() for each in pooled.values()), strict=True))
        row = lags.index(chosen)
        at_lag = list(
            map(Estimate, values[row].tolist(), errors[row].tolist(), settled[row].tolist(), repeat(starts[chosen]))
        )
        names = ["msd", *(f"{measure.lower()}.{name}" for name in self._centers for measure in (*MEASURES, "ratio"))]
        self._result = Mobility(
            table={"Lag": np.array(lags), **self._columns(values)},
            by_type=self._tables_by_type(lags),
            errors=self._columns(errors),
            settled=self._columns(settled),
            lag=chosen,
            properties=list(self._centers),
            estimates=dict(zip(names, at_lag, strict=True)),
            notes=[*self._sequence.notes, *self._doubts(chosen, relaxation)],
            relaxation_frames=relaxation,
            frames=frames,
            _paths=self._paths,
        )
        return self._result

    def _columns(self, by_lag: Array) -> dict[str, Array]:
        names = ["MSD", *(f"{measure} {name}" for name in self._centers for measure in (*MEASURES, "Ratio"))]
        return {name: column for name, column in zip(names, by_lag.T, strict=True) if not name.startswith("Ratio ")}

    def _tables_by_type(self, lags: list[int]) -> dict[str, dict[str, Array]]:
        if len(self._types) > MOST_TYPES:
            return {}
        sums = np.zeros((max(len(self._types), 1), len(lags), 1 + len(self._centers), WIDTH))
        for place, lag in enumerate(lags):
            sums[: len(self._totals[lag]), place] = self._totals[lag]
        with np.errstate(all="ignore"):
            values = measures_of(sums)
        return {
            name: {"Lag": np.array(lags), **self._columns(values[code])} for name, code in sorted(self._types.items())
        }

    def _doubts(self, lag: int, relaxation: float) -> Iterator[Note]:
        yield from doubts_on_paths(self._relaxation.paths)
        if math.isnan(relaxation) and self._lag == AUTOMATIC:
            wording = "The system does not relax within the trajectory, so the lag is the longest, {lag} frames."
            yield Note("no-relaxation", wording, lag=lag)
        groups = self._totals[lag].sum(axis=0)[1:, [IN, OUT]].min(axis=1)
        if rare := [name for name, count in zip(self._centers, groups, strict=True) if count < _FEW_IN_A_GROUP]:
            wording = (
                "Hardly any particles are above, or below, the threshold of {properties}, so their figures say little."
            )
            yield Note("nearly-empty-group", wording, properties=", ".join(rare))
        if len(self._types) > MOST_TYPES:
            yield TOO_MANY_TYPES
