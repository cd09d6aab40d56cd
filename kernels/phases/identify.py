"""Assigns particles to phases, and identifies the phases of plain arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..engine.arrays import Array, mean_or_nan
from ..engine.notes import Note
from ..engine.species import Species, as_species
from ..engine.tasks import Task, finish, portion
from ..libraries.door import takes_objects
from ..space.space import Space, build_space
from .finding import FoundPhases, Sample, find_phases
from .naming import with_composition
from .phase import Phase
from .rest import describe_rest
from .result import Identification
from .scoring import (
    best_phases,
    bonded_neighbors,
    centers_at,
    domain_sizes,
    largest_domain,
    score_all,
    smallest_domain,
    stands_out,
)

_TOUCHING, _SMALLEST_GROUP = 12, 10  # neighbors that join particles of any crystals; how many must be joined


@takes_objects
def identify_phases(
    positions: Any,
    cell: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    types: ArrayLike | None = None,
    *,
    type_names: Mapping[Any, str] | None = None,
    dimensions: int | str | None = None,
) -> Identification:
    """Find out which crystals a snapshot holds, with no candidates, and which particles are in each.

    It finds each crystal's lattice in the snapshot itself, fits the unit cell, and scores all particles against it
    by the local order metric. The phases come with the largest share first. A liquid has none.
    `types` has a name or number for each particle, and lets ordered alloys be told from random ones.
    See `find_neighbors` for the other arguments.
    """
    sample = Sample(finish(build_space(positions, cell, pbc, dimensions)), types, type_names)
    result = finish(assign_phases(sample, finish(find_phases(sample))))
    order = sorted(range(len(result.phases)), key=lambda place: -result.phases[place].share)
    ids = np.argsort([-1, *order]).astype(np.int32)
    phases = [result.phases[place] for place in order if result.phases[place].share > 0]
    return Identification(phases, result.rest, ids[result.structure_types], result.notes)


def assign_phases(sample: Sample, found: FoundPhases) -> Task[Identification]:
    """Give each particle of a frame its best phase. All phases stay, in their order, with their shares in this frame.

    A phase without a connected domain of 50 particles gets none, since a few of any liquid's pass by chance.
    """
    space, phases = sample.space, found.phases
    species = as_species(sample.types, space.order, sample.type_names)
    yield "Assigning particles"
    types = yield from portion(_best_phases(space, species, phases), 0.0, 0.8)
    yield "Describing the rest"
    rest = yield from portion(describe_rest(space, types == 0), 0.8, 1.0, texts=False)
    counted = [
        with_composition(replace(phase, share=mean_or_nan(types == k)), species.codes[types == k], species.names)
        for k, phase in enumerate(phases, 1)
    ]
    doubts = [_unsure(phase) for phase in counted if phase.alternatives and phase.share > 0]
    return Identification(counted, rest, space.unsort(types), [*space.notes(), *found.notes, *doubts])


def _unsure(phase: Phase) -> Note:
    wording = (
        "The space group of {name} is unsure: it may also be {alternatives}. "
        "A larger or colder crystal, or positions averaged over time, would settle it."
    )
    return Note("unsure-symmetry", wording, name=phase.name, alternatives=" or ".join(map(str, phase.alternatives)))


def _best_phases(space: Space, species: Species, phases: Sequence[Phase]) -> Task[Array]:
    if not phases or not space.count:
        return np.zeros(space.count, np.int32)
    centers = yield from portion(centers_at(space, np.arange(space.count)), 0.0, 0.15)
    values = yield from portion(score_all(centers, species, phases), 0.15, 0.95)
    types, has_domain = best_phases(values, phases, space.count), False
    for place in np.argsort(np.bincount(types, minlength=len(phases) + 1)[1:], kind="stable"):  # the rarest first
        members = np.flatnonzero(types == place + 1)
        for part in (members[:2000], members):  # a few mostly settle it
            joining = largest_domain(part, centers.nearest[part, : bonded_neighbors(phases[place])])
            if (yield from portion(joining, 0.95, 1.0)) >= smallest_domain(space):
                has_domain = True
                break
        else:
            if not stands_out(values, place):
                values[place][:] = 0.0
                types = best_phases(values, phases, space.count)
    if not has_domain:
        return np.zeros_like(types)
    # In a large melt, the particles that pass by chance can outnumber those of a crystallite.
    members = np.flatnonzero(types)
    sizes = yield from portion(domain_sizes(members, centers.nearest[members, :_TOUCHING]), 1.0, 1.0)
    types[members[sizes < min(_SMALLEST_GROUP, space.count / 2)]] = 0
    return types
