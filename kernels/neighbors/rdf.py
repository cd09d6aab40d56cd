"""g(r) of all pairs and of the accepted neighbors, pooled over frames (van Meel et al. 2012). Imports no numba."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..averages import PooledErrors
from ..engine.arrays import Array
from ..engine.store import Store
from ..engine.tabular import Columns, Tabular

MOST_BINS = 10_000
DISTANCE, ALL, NEIGHBORS, RATIO = "r", "g", "g Neighbors", "Ratio"


class RdfBins(NamedTuple):
    """Equal bins from 0 to `reach`, which is 0 if no g(r) is wanted."""

    reach: float = 0.0
    bins: int = 100

    def checked(self) -> "RdfBins":
        if not 0 <= self.reach < math.inf:
            raise ValueError(f"rdf_reach must be finite and not negative, not {self.reach}.")
        if not isinstance(self.bins, numbers.Integral) or not 1 <= self.bins <= MOST_BINS:
            raise ValueError(f"rdf_bins must be a whole number from 1 to {MOST_BINS}, not {self.bins!r}.")
        return RdfBins(float(self.reach), int(self.bins))

    @property
    def edges(self) -> Array:
        return np.linspace(0, self.reach, self.bins + 1)


@dataclass(repr=False)
class Rdf(Tabular):
    """Each dictionary is keyed by column, and each column has a value for each bin."""

    table: dict[str, Array]  # r, g, g Neighbors, Ratio, Pairs and Neighbor Pairs
    errors: dict[str, Array]  # the standard errors of both g and the ratio; NaN with under four frames
    settled: dict[str, Array]  # if not, the error may well be too small

    def __repr__(self) -> str:
        return f"<Rdf of {len(self.table[DISTANCE])} bins>"

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        return {"rdf": lambda: self.table}


def pool_rdf(bins: RdfBins, frames: list[Array] | Store[Array]) -> Rdf:
    """Each frame has three rows of counts: all pairs, the neighbors, and the pairs of an ideal gas.

    The counts are summed over the frames, and then divided. (i, j) and (j, i) both count, as does every image.
    """
    total = sum(frames, np.zeros((3, bins.bins)))
    pooled = PooledErrors(_quotients, total, len(frames))
    for counts in frames:
        pooled.add(counts)
    values, errors, settled = (dict(zip((ALL, NEIGHBORS, RATIO), rows, strict=True)) for rows in pooled.result())
    pairs, neighbors = total[:2].astype(np.int64)
    middles = (bins.edges[:-1] + bins.edges[1:]) / 2
    return Rdf({DISTANCE: middles, **values, "Pairs": pairs, "Neighbor Pairs": neighbors}, errors, settled)


def _quotients(counts: Array) -> Array:
    pairs, neighbors, ideal = np.moveaxis(counts, -2, 0)
    return np.stack([pairs / ideal, neighbors / ideal, neighbors / pairs], axis=-2)
