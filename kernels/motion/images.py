"""Which periodic image a particle has moved to, where image flags or unwrapped coordinates tell."""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.packing import packable
from ..space.cell import components, dual_basis

# These lengths are in cell vectors.
LONG_STEP = 0.4  # the nearest image may then be the wrong one
_WRAPPED_WIDTH = 1.25  # LAMMPS's particles stick out a little between rebuilds
_VIBRATION = 0.1


@packable
class Images(NamedTuple):
    counts: Array  # the file has each particle at its position plus `counts @ lattice`
    cell: Array  # the periodic vectors as the file gives them
    origin: Array
    is_flagged: bool  # if not, the coordinates only stick out of the cell, and may or may not be unwrapped


def unwrapped(positions: Array, flags: Array | None, cell: Array, origin: Array) -> Array | None:
    """The positions in the images that the file names. None if it has no flags, and all fit into about one cell."""
    if not (len(positions) and cell.any()):
        return None
    fractions = components(positions, dual := dual_basis(cell))
    if flags is None:
        return positions if max(map(np.ptp, fractions.T)) > _WRAPPED_WIDTH else None
    flags = flags * cell.any(axis=1)
    # A file may have both, as xu beside ix. Then it takes minus the flags to bring the particles together.
    are_outside = np.floor(fractions - dual @ origin).any()
    is_unwrapped_already = are_outside and (fractions - flags).var(axis=0).sum() < fractions.var(axis=0).sum()
    return positions if is_unwrapped_already else positions + components(flags, cell.T)


def first_in_its_cell(first: Array, second: Array, images: Images) -> Array:
    """Where the file had the particles of a wrapped first frame, which does not keep its origin.

    That is the cell's, or 0, or minus half a cell, whichever makes the steps to the unwrapped `second` shortest.
    If all three fit badly, the cell is centered on the particles.
    """
    dual = dual_basis(images.cell).T
    origins = [images.origin @ dual, 0.0, -0.5, (second @ dual).mean(axis=0) - 0.5]
    choices = [first - np.floor(first @ dual - origin + 1e-9) * dual.any(axis=0) @ images.cell for origin in origins]
    misfits = np.array([(second - choice).var(axis=0).sum() for choice in choices])
    misfits[-1] *= 1 + 10 / len(first)  # more than it can gain by chance
    placed: Array = choices[misfits.argmin()]
    return placed


class Spreading:
    """Tells unwrapped coordinates from those that are wrapped molecule by molecule.

    One frame cannot show that. But unwrapped particles spread by as much as their steps add up to, and wrapped
    ones do not spread at all. Wrapping also jumps by nearly a whole cell, while true steps have all lengths.
    """

    def __init__(self, fractions: Array) -> None:
        self._variance = np.maximum(fractions.var(axis=0), 1 / 12 * fractions.any(axis=0)).sum()  # of a full cell
        self._width, self._squared_steps = np.ptp(fractions, axis=0), 0.0
        self.spreads = self.is_unwrapped = False

    def add(self, fractions: Array, steps: Array) -> None:
        """Takes the later positions and the steps as the file has them, in cell vectors."""
        lengths = np.abs(steps)
        self._squared_steps += (lengths[lengths > _VIBRATION] ** 2).sum() / len(steps)
        self.spreads = bool(fractions.var(axis=0).sum() - self._variance > self._squared_steps / 2)
        is_no_wrapping = (lengths > 0.5) & (np.abs(lengths - np.rint(lengths)) > 0.25)
        has_left = (np.ptp(fractions, axis=0) > self._width + 2).any()
        self.is_unwrapped = bool(self.spreads and (self.is_unwrapped or is_no_wrapping.any() or has_left))
