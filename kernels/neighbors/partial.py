"""Coordination by pair of types: how many neighbors of type B a particle of type A has."""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array, mean_or_nan
from ..space.keys import MAX_PARTICLES
from ..space.space import Space
from .bonds import BondList
from .settings import NeighborInputs, per_particle
from .type_names import distinct_names

_MOST_TYPES = 32


class PartialCoordination(NamedTuple):
    """Keyed by the names of the types, in alphabetical order."""

    per_particle: dict[str, Array]  # each particle's number of neighbors of the type
    means: dict[tuple[str, str], float]  # at (A, B): the mean number of B around an A; NaN if there is no A


def count_by_types(space: Space, bonds: BondList, inputs: NeighborInputs) -> PartialCoordination:
    if inputs.types is None and space.count:
        raise ValueError("partial_coordination needs particle types, and the data has none.")
    given = per_particle([] if inputs.types is None else inputs.types, space.count, "a type")
    present, places = np.unique(given, return_inverse=True)
    if len(present) > _MOST_TYPES:
        raise ValueError(f"partial_coordination takes up to {_MOST_TYPES} types, not {len(present)}. Merge some.")
    # With the types that are declared but absent, all frames of a file get the same outputs.
    values = list(dict.fromkeys([*present.tolist(), *(inputs.type_names or ())]))
    names = distinct_names(values if len(values) <= _MOST_TYPES else present.tolist(), inputs)
    place_of = {name: names.index(name) for name in sorted(names)}
    owners = np.repeat(np.arange(space.count, dtype=np.int32), np.diff(bonds.offsets))
    seen = places.astype(np.int8)[space.order][bonds.keys & MAX_PARTICLES]
    counts = {
        name: space.unsort(np.bincount(owners[seen == place], minlength=space.count).astype(np.int32))
        for name, place in place_of.items()
    }
    means = {(a, b): mean_or_nan(counts[b][places == place]) for a, place in place_of.items() for b in counts}
    return PartialCoordination(counts, means)
