"""The outcomes of mobility and of propensity. Imports no numba."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..averages import Estimate
from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.store import Store
from ..engine.tabular import Columns, Tabular

MOST_TYPES = 32
TOO_MANY_TYPES = Note(
    "many-types", "There are over {most} particle types, so no table is given by type.", most=MOST_TYPES
)


@dataclass(repr=False, kw_only=True)
class _ByLag(Tabular):
    table: dict[str, Array]  # by column, a value for each lag
    by_type: dict[str, dict[str, Array]]  # the same for each particle type
    errors: dict[str, Array]  # the standard errors of `table`'s columns, where there are any
    lag: int  # in frames
    properties: list[str]
    estimates: dict[str, Estimate]  # at that lag, by names such as "correlation.TCC_11A"
    notes: list[Note]
    means: dict[str, float] = field(default_factory=dict)  # by attribute, for a result of `analyze_mobility`

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        errors = {f"Error {name}": values for name, values in self.errors.items()}
        return {"lags": lambda: self.table | errors, "types": self.stacked_by_type}

    def stacked_by_type(self) -> dict[str, Array]:
        """The tables of all types, one below the other."""
        tables = list(self.by_type.values())
        stacked = {
            name: np.concatenate([values[:0], *(x[name] for x in tables)]) for name, values in self.table.items()
        }
        return {"Type": np.repeat(np.array(list(self.by_type), str), len(self.table["Lag"])), **stacked}


@dataclass(repr=False, kw_only=True)
class Mobility(_ByLag):
    """`table` has `Lag`, `MSD`, and each property's `In`, `Out`, `Staying` and `Correlation`."""

    settled: dict[str, Array]  # if not, that error is a lower bound
    relaxation_frames: float
    frames: int
    _paths: Store[tuple[Array, Array, Array]] | None = field(default=None)  # identifiers, moved and since, by frame

    def __repr__(self) -> str:
        return f"<Mobility over {self.frames} frames: MSD {self.estimates['msd'].mean:.4g} at lag {self.lag}>"

    def distances(self, frame: int, identifiers: Array) -> Array:
        """How far these particles move from a frame to `lag` frames later; NaN unless they are present throughout."""
        if self._paths is None:
            raise ValueError("The paths were not kept. Set keep_paths.")
        frame, identifiers = range(self.frames)[frame], np.asarray(identifiers)
        if frame + self.lag >= self.frames:
            return np.full(len(identifiers), np.nan)
        (early, from_here, _), (late, to_there, since) = self._paths[frame], self._paths[frame + self.lag]
        late, to_there = late[since <= frame], to_there[since <= frame]
        return _looked_up(late, np.linalg.norm(to_there - from_here[np.searchsorted(early, late)], axis=1), identifiers)


@dataclass(repr=False, kw_only=True)
class Propensity(_ByLag):
    """`table` has `Lag`, any `Timestep`, the mean `Propensity`, and each property's `Pearson` and `Spearman`."""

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
