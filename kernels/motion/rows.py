"""Finds out whether a file without identifiers keeps its particles in one order."""

import numpy as np

from ..engine.arrays import Array
from ..space.cell import dual_basis
from ..space.doubts import sample_of

_FEWEST_ROWS = 8
_SAME_PLACE = 0.2  # the ball out to the nearest earlier particle, as a share of that out to the second nearest


class RowOrder:
    """Rows have changed places if they move far, but land where other rows were."""

    def __init__(self, spacing: float, dimensions: int) -> None:
        self._spacing, self._dimensions, self._most_tested = spacing, dimensions, 0
        self.is_doubtful = False

    def check(self, earlier: Array, later: Array, steps: Array, lattice: Array, spreads: bool) -> None:
        """`spreads` says that unwrapped positions spread with their steps, which shuffled ones do not."""
        far = np.flatnonzero(np.einsum("ij,ij->i", steps, steps) > self._spacing**2)
        if len(far) < _FEWEST_ROWS or spreads or not self._spacing:
            return
        are_most = 2 * len(far) > len(steps)
        if len(far) > 1.5 * self._most_tested:  # the search is too slow for every frame
            self._most_tested, dual = len(far), dual_basis(lattice).T
            ways = (earlier - point for point in sample_of(later[far], 24))
            gaps = (np.linalg.norm(way - np.rint(way @ dual) @ lattice, axis=1) for way in ways)
            nearest, second = np.array([np.partition(row, 1)[:2] for row in gaps]).T ** self._dimensions
            have_swapped = np.mean(nearest < _SAME_PLACE * second) > 0.8
            if have_swapped and are_most and len(far) >= 3 * _FEWEST_ROWS:
                raise ValueError(
                    "Nothing identifies the particles, and their order changes: most rows jump to where another "
                    "was in the frame before. Write identifiers (id in a LAMMPS dump), or sort each frame by them; "
                    "for a table, link the particles and name the id column."
                )
            self.is_doubtful |= bool(have_swapped)
        self.is_doubtful |= are_most
