"""From the kinds that hold each particle to the populations, in one pass."""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.bits import each
from ..engine.jit import kernel
from .kinds import KIND_NAMES, Shapes, type_id


class Populations(NamedTuple):
    types: Array  # each particle's first kind, as a structure type
    gross: Array  # this and the next two: numbers of particles, by structure type
    net: Array
    net_by_size: Array


def count_populations(held: Array, ranked: list[str], shapes: Shapes) -> Populations:
    """`held` is each particle's mask of kinds, of which only the `ranked` ones count."""
    scores, sizes = np.zeros((2, len(KIND_NAMES) + 1), np.int64)
    ids = [type_id(name) for name in ranked]
    scores[ids], sizes[ids] = range(len(ids), 0, -1), [shapes.size(name) for name in ranked]
    populations = Populations(np.empty(len(held), np.int32), *np.zeros((3, len(scores)), np.int64))
    _count(held, sum(1 << number - 1 for number in ids), scores, sizes, populations)
    return populations


@kernel
def _count(held: Array, chosen: int, scores: Array, sizes: Array, out: Populations) -> None:
    for i in range(len(held)):
        best = largest = 0  # the score is in the upper bits, and the structure type in the lowest byte
        for kind in each(held[i] & chosen):
            at = np.uint64(kind + 1)
            best, largest = max(best, scores[at] << 8 | kind + 1), max(largest, sizes[at])
        for kind in each(held[i] & chosen):
            at = np.uint64(kind + 1)
            out.gross[at] += 1
            out.net_by_size[at] += sizes[at] == largest
        out.types[i] = best & 255
        out.net[best & 255] += 1
