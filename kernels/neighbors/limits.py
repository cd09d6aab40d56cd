"""Settles how long a bond may be, from the given cutoffs and the automatic ones."""

import itertools
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.tasks import Task, portion
from ..space.space import Space
from .bonds import LengthLimits
from .minima import PairMinima, first_minimum, pair_minima
from .modified_voronoi import twice_median_distance
from .settings import AUTO, NeighborInputs, NeighborSettings, pair_cutoff_table, per_particle
from .type_names import names_of

_MOST_TYPES = 32
_FEW_PAIRS = 20


class Cutoffs(NamedTuple):
    overall: float  # 0 if none applies
    by_pair: LengthLimits  # infinite where none applies
    found: dict[str, float]  # the automatic pair cutoffs, by names such as "A-B"
    notes: list[Note]


def choose_cutoffs(
    space: Space, settings: NeighborSettings, inputs: NeighborInputs, radii: Array | None
) -> Task[Cutoffs]:
    """With `radii`, all are in units of contact."""
    method, cutoff, found, notes = settings.neighbors, float(settings.cutoff), dict[str, float](), list[Note]()
    if settings.pair_cutoffs == AUTO:
        types, table, found, notes = yield from portion(_automatic_pairs(space, inputs, radii), 0.0, 0.7)
    else:
        types, table = pair_cutoff_table(settings.pair_cutoffs, inputs, space.count)
        types = types[space.order]
    if not cutoff and method == "modified_voronoi":
        cutoff = yield from portion(twice_median_distance(space), 0.7, 1.0)
    elif not cutoff and method == "cutoff":
        cutoff = (yield from portion(first_minimum(space, radii), 0.7, 1.0)) if np.isnan(table).any() else table.max()
    if method == "cutoff":
        table = np.where(np.isnan(table), cutoff, table)
    else:
        table = np.fmin(table, cutoff or np.inf)
    return Cutoffs(float(cutoff), LengthLimits(types, table), found, notes)


def _automatic_pairs(
    space: Space, inputs: NeighborInputs, radii: Array | None
) -> Task[tuple[Array, Array, dict[str, float], list[Note]]]:
    given = np.ones(space.count, int) if inputs.types is None else per_particle(inputs.types, space.count, "a type")
    present, types = np.unique(given[space.order], return_inverse=True)
    if len(present) > _MOST_TYPES:
        raise ValueError(
            f'pair_cutoffs="auto" takes up to {_MOST_TYPES} types, and there are {len(present)}. '
            "For many sizes, set use_radii instead."
        )
    names = names_of(present.tolist(), inputs)
    names = names if len(set(names)) == len(names) else [str(value) for value in present.tolist()]
    types, notes = types.astype(np.int32), []
    if len(names) > 1:
        minima = yield from pair_minima(space, types, radii)
        table, notes = minima.cutoffs, _doubts(minima, names)
    else:
        table = np.full((1, 1), (yield from first_minimum(space, radii)))
    # OVITO numbers named types as they come, so only the order of the names is the same in every frame.
    pairs = itertools.combinations_with_replacement(sorted(range(len(names)), key=names.__getitem__), 2)
    return types, table, {f"{names[a]}-{names[b]}": float(table[a, b]) for a, b in pairs}, notes


def _doubts(minima: PairMinima, names: list[str]) -> list[Note]:
    rare = [(a, b) for a, b in np.argwhere(np.triu((minima.cutoffs > 0) & (minima.pairs < _FEW_PAIRS)))]
    doubts = (
        ("pair-cutoff-rare", "rests on few pairs", rare),
        (
            "pair-cutoff-distant",
            "takes in second neighbors, as these particles do not touch",
            [(b, b) for b in minima.distant],
        ),
        (
            "pair-cutoff-inferred",
            "follows from those of the other pairs, as its own g(r) has no first minimum",
            [(b, b) for b in minima.inferred],
        ),
    )
    return [
        Note(
            code,
            "The automatic cutoff of {pairs} " + doubt + ". Give pair_cutoffs as numbers to choose.",
            pairs=", ".join(f"{names[a]}-{names[b]}" for a, b in pairs),
        )
        for code, doubt, pairs in doubts
        if pairs
    ]
