"""The particles of each frame as mobility compares them, kept on disk. Imports no numba."""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.store import Store


class State(NamedTuple):
    """The followed particles of one frame. The last three have a row for each property."""

    identifiers: Array
    moved: Array
    types: Array
    since: Array  # the frame from which each has been present without a break
    groups: Array  # IN or OUT; -1 for a particle without a value
    inside_since: Array  # the frame from which each has been above the threshold; the next if it is not
    values: Array  # for the correlation


class States:
    """Each frame's state, with its cages if the motion is relative to them."""

    def __init__(self) -> None:
        self._store: Store[tuple[tuple[Array, ...], Array | None]] = Store()

    def append(self, state: State, cages: Array | None) -> None:
        small = state.values.clip(-128, 127)
        if np.array_equal(np.rint(small), state.values):  # as counts of clusters are, of which there may be dozens
            state = state._replace(values=small.astype(np.int8))
        inside_since = state.inside_since.astype(np.min_scalar_type(len(self._store) + 1))
        self._store.append((tuple(state._replace(inside_since=inside_since)), cages))

    def read(self, frame: int) -> tuple[State, Array | None]:
        (*rest, inside_since, values), cages = self._store[frame]
        return State._make([*rest, inside_since.astype(np.int32), values.astype(float, copy=False)]), cages


def ways_between(early: State, late: State, start: int, cages: Array | None) -> Array:
    """The displacements of the later particles; NaN for those that have not been present since the start."""
    stayed, ways = late.since <= start, np.full(late.moved.shape, np.nan)
    ranks = np.searchsorted(early.identifiers, late.identifiers[stayed])
    ways[stayed] = less_cages(late.moved[stayed] - early.moved[ranks], ranks, len(early.identifiers), cages)
    return ways


def less_cages(ways: Array, ranks: Array | slice, count: int, cages: Array | None) -> Array:
    """Each displacement less the mean of its neighbors', if there are `cages`; NaN if no neighbor is left.

    `ranks` are those of the moving particles among the `count` of the start.
    """
    if cages is None:
        return ways
    columns = np.zeros((4, count))
    columns[:3, ranks], columns[3, ranks] = ways.T, 1
    *sums, present = (np.bincount(cages[0], column[cages[1]], count)[ranks] for column in columns)
    relative: Array = ways - np.transpose(sums / np.where(present > 0, present, np.nan))
    return relative
