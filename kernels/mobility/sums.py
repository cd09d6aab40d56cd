"""The sums over the particles of two frames, and the columns that follow from them."""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import kernel

MEASURES = ("In", "Out", "Staying", "Correlation")
WIDTH = 12  # sums in a row

# Where a row has each group's number, followed by its squared displacements; then the sums for the correlation.
ALL = IN = 0
OUT, STAYING, _NUMBER, _X, _XX, _D, _DD, _XD = 2, 4, 6, 7, 8, 9, 10, 11


class State(NamedTuple):
    """The followed particles of one frame. The last three have a row for each property."""

    identifiers: Array
    moved: Array
    types: Array
    since: Array  # the frame from which each has been present without a break
    groups: Array  # IN or OUT; -1 for a particle without a value
    inside_since: Array  # the frame from which each has been above the threshold; the next if it is not
    values: Array  # for the correlation


@kernel
def add_pair(early: State, late: State, start: int, sums: Array) -> None:
    """`sums` is by type and row. Row 0 is for all particles, and each other one for a property."""
    i = 0
    for j in range(len(late.identifiers)):
        if late.since[j] > start:
            continue
        while early.identifiers[i] < late.identifiers[j]:  # it is there, having been present ever since
            i += 1
        square, kind = 0.0, early.types[i]
        for axis in range(3):
            square += (late.moved[j, axis] - early.moved[i, axis]) ** 2
        length = np.sqrt(square)
        sums[kind, 0, ALL] += 1
        sums[kind, 0, ALL + 1] += square
        for p in range(len(early.values)):
            row, group, x = p + 1, early.groups[p, i], early.values[p, i]
            if group >= 0:
                sums[kind, row, group] += 1
                sums[kind, row, group + 1] += square
            if late.inside_since[p, j] <= start:
                sums[kind, row, STAYING] += 1
                sums[kind, row, STAYING + 1] += square
            if not np.isnan(x):
                sums[kind, row, _NUMBER] += 1
                sums[kind, row, _X] += x
                sums[kind, row, _XX] += x * x
                sums[kind, row, _D] += length
                sums[kind, row, _DD] += square
                sums[kind, row, _XD] += x * length


def measures_of(sums: Array) -> Array:
    """From rows of sums: the MSD, then for each property its `MEASURES` and the ratio of In to Out."""
    rows = np.moveaxis(sums[..., 1:, :], -1, 0)
    inside, outside, staying = (rows[group + 1] / rows[group] for group in (IN, OUT, STAYING))
    x, xx, d, dd, xd = rows[_X:] / rows[_NUMBER]
    spreads = (xx - x * x) * (dd - d * d)
    varies = ((xx - x * x).real > 1e-12 * xx.real) & ((dd - d * d).real > 1e-12 * dd.real)
    correlation = np.where(varies, (xd - x * d) / np.sqrt(spreads), np.nan)
    by_property = np.stack([inside, outside, staying, correlation, inside / outside], -1)
    msd = sums[..., :1, ALL + 1] / sums[..., :1, ALL]
    return np.concatenate([msd, by_property.reshape(*sums.shape[:-2], 5 * (sums.shape[-2] - 1))], -1)
