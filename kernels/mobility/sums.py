"""The sums over the particles of two frames, and the columns that follow from them."""

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import kernel
from ..motion.relaxation import BESSEL_STEP
from .states import State

MEASURES = ("In", "Out", "Staying", "Correlation")
WIDTH = 12  # sums in a row

# Where a row has each group's number, followed by its squared displacements; then the sums for the correlation.
ALL = IN = 0
OUT, STAYING, _NUMBER, _X, _XX, _D, _DD, _XD = 2, 4, 6, 7, 8, 9, 10, 11
_SCATTERING = 2  # in the row for all particles


@kernel
def add_pair(early: State, late: State, start: int, wavenumber: float, bessel: Array, sums: Array) -> None:
    """`sums` is by type and row. Row 0 is for all particles, and each other one for a property.

    `bessel` is the table of J0 in two dimensions, and empty in three.
    """
    i = 0
    for j in range(len(late.identifiers)):
        if late.since[j] > start:
            continue
        while early.identifiers[i] < late.identifiers[j]:  # it is there, having been present ever since
            i += 1
        square, kind = 0.0, early.types[i]
        for axis in range(3):
            square += (late.moved[j, axis] - early.moved[i, axis]) ** 2
        if np.isnan(square):  # its whole cage is gone
            continue
        length = np.sqrt(square)
        phase, place = wavenumber * length, wavenumber * length / BESSEL_STEP
        if not len(bessel) or np.isnan(phase):
            sums[kind, 0, _SCATTERING] += 1.0 if phase == 0 else np.sin(phase) / phase
        elif place < len(bessel) - 1:
            below = int(place)
            sums[kind, 0, _SCATTERING] += bessel[below] + (place - below) * (bessel[below + 1] - bessel[below])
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
    """From rows of sums: the MSD, each property's `MEASURES` and ratio of In to Out, and the scattering."""
    rows = np.moveaxis(sums[..., 1:, :], -1, 0)
    inside, outside, staying = (rows[group + 1] / rows[group] for group in (IN, OUT, STAYING))
    x, xx, d, dd, xd = rows[_X:] / rows[_NUMBER]
    spreads = (xx - x * x) * (dd - d * d)
    varies = ((xx - x * x).real > 1e-12 * xx.real) & ((dd - d * d).real > 1e-12 * dd.real)
    correlation = np.where(varies, (xd - x * d) / np.sqrt(spreads), np.nan)
    by_property = np.stack([inside, outside, staying, correlation, inside / outside], -1)
    msd, scattering = (sums[..., :1, column] / sums[..., :1, ALL] for column in (ALL + 1, _SCATTERING))
    return np.concatenate([msd, by_property.reshape(*sums.shape[:-2], 5 * (sums.shape[-2] - 1)), scattering], -1)
