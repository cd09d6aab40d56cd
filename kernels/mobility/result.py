"""The outcomes of mobility and of propensity. Imports no numba."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..averages import Estimate
from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.tabular import Columns, Tabular
from ..motion.lags import Timing
from .states import States, ways_between

MOST_TYPES = 32
TOO_MANY_TYPES = Note(
    "many-types", "There are over {most} particle types, so no table is given by type.", most=MOST_TYPES
)


@dataclass(repr=False, kw_only=True)
class _ByLag(Tabular):
    table: dict[str, Array]  # by column, a value for each lag
    by_type: dict[str, dict[str, Array]]  # the same for each particle type
    errors: dict[str, Array]  # the standard errors of `table`'s columns, where there are any
    errors_by_type: dict[str, dict[str, Array]] = field(default_factory=dict)
    lag: int  # one of the column `Lag`
    properties: list[str]
    estimates: dict[str, Estimate]  # at that lag, by names such as "correlation.TCC_11A"
    notes: list[Note]
    means: dict[str, float] = field(default_factory=dict)  # by attribute, for a result of `analyze_mobility`

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        return {"lags": self.with_errors, "types": self.stacked_by_type}

    def with_errors(self, settled: dict[str, Array] | None = None) -> dict[str, Array]:
        """The table with its errors, and any marks of those that have `settled`. Time and scattering come last."""
        columns = self.table | _named("Error", self.errors) | _named("Settled", settled or {})
        last = ("Time", "Scattering", "Error Scattering", "Settled Scattering")
        return {name: columns[name] for name in sorted(columns, key=last.__contains__)}

    def stacked_by_type(self) -> dict[str, Array]:
        """The tables of all types with their errors, one below the other."""
        tables = [table | _named("Error", self.errors_by_type[name]) for name, table in self.by_type.items()]
        columns = self.table | _named("Error", self.errors)
        stacked = {name: np.concatenate([values[:0], *(x[name] for x in tables)]) for name, values in columns.items()}
        return {"Type": np.repeat(np.array(list(self.by_type), str), len(self.table["Lag"])), **stacked}


def _named(word: str, columns: dict[str, Array]) -> dict[str, Array]:
    return {f"{word} {name}": values for name, values in columns.items()}


@dataclass(repr=False, kw_only=True)
class Mobility(_ByLag):
    """`table` has `Lag`, `MSD`, each property's `In`, `Out`, `Staying` and `Correlation`, `Time` and `Scattering`."""

    settled: dict[str, Array]  # if not, that error is a lower bound
    relaxation_frames: float  # the `Lag` that goes with `relaxation_time`
    relaxation_time: float
    frames: int
    _paths: tuple[States, Timing] | None = field(default=None)

    def __repr__(self) -> str:
        return f"<Mobility over {self.frames} frames: MSD {self.estimates['msd'].mean:.4g} at lag {self.lag}>"

    def distances(self, frame: int, identifiers: Array) -> Array:
        """How far these particles move from a frame in the time of `lag`.

        NaN unless they are present throughout, and there is a frame `lag` places later and just that time later.
        """
        if self._paths is None:
            raise ValueError("The paths were not kept. Set keep_paths.")
        (states, timing), frame, identifiers = self._paths, range(self.frames)[frame], np.asarray(identifiers)
        if (end := timing.end_of(frame, self.lag)) < 0:
            return np.full(len(identifiers), np.nan)
        (early, cages), (late, _) = states.read(frame), states.read(end)
        return _looked_up(
            late.identifiers, np.linalg.norm(ways_between(early, late, frame, cages), axis=1), identifiers
        )


@dataclass(repr=False, kw_only=True)
class Propensity(_ByLag):
    """`table` has `Lag`, any `Timestep`, `Propensity`, each property's `Pearson` and `Spearman`, and `Time`."""

    runs: int
    identifiers: Array  # rising
    values: Array  # by frame and particle: the mean over the runs of its distance from its start

    def __repr__(self) -> str:
        return f"<Propensity from {self.runs} runs: mean {self.estimates['propensity'].mean:.4g} at lag {self.lag}>"

    def of_particles(self, identifiers: Array) -> Array:
        """At `lag`; NaN for a particle that is not in the first frame."""
        return _looked_up(self.identifiers, self.values[self.lag], np.asarray(identifiers))


def _looked_up(rising: Array, values: Array, identifiers: Array) -> Array:
    places = np.searchsorted(rising, identifiers)
    return np.where(np.isin(identifiers, rising), np.append(values, np.nan)[places], np.nan)
