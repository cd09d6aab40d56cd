"""Scores particles against phases by the local order metric, and measures their connected domains."""

from collections.abc import Sequence

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import inline, kernel
from ..engine.runner import call, map_blocks
from ..engine.species import Species
from ..engine.tasks import Task
from ..lom.crystals.cells import DEFAULT_NEIGHBORS
from ..lom.crystals.matching import Centers, Fits, crystal_matcher
from ..lom.crystals.ordering import make_ordering
from ..lom.crystals.shells import prepare_crystal
from ..lom.result import best_types
from ..lom.sharing import match_all
from ..space.keys import MAX_PARTICLES, NO_NEIGHBOR
from ..space.search import Search
from ..space.space import Space
from .phase import SMALLEST_DOMAIN, THRESHOLD, Phase

CLEARLY_BETTER = 0.15  # a difference of scores that heat hardly gives

_SIGMA = 0.25


def centers_at(space: Space, particles: Array) -> Task[Centers]:
    """These particles, which are sorted indices in rising order, with their neighbors."""
    nearest = np.empty((len(particles), DEFAULT_NEIGHBORS), np.int64)

    def work(start: int, stop: int, search: Search) -> None:
        nearest[start:stop] = search.nearest_to(particles[start:stop], DEFAULT_NEIGHBORS)[0]

    yield from map_blocks(len(particles), work, lambda: Search(space), kernels=Search.nearest)
    return Centers(space.tree.points, space.tree.lattice, particles.astype(np.int64), nearest)


def score(centers: Centers, species: Species, phase: Phase) -> Task[Fits]:
    return (yield from _fit_all(centers, species, [phase]))[0]


def score_all(centers: Centers, species: Species, phases: Sequence[Phase]) -> Task[list[Array]]:
    return [fits.values for fits in (yield from _fit_all(centers, species, phases))]


def _fit_all(centers: Centers, species: Species, phases: Sequence[Phase]) -> Task[list[Fits]]:
    prepared = []
    for phase in phases:
        shells = prepare_crystal(phase.pearson, phase.reference, DEFAULT_NEIGHBORS)[1]
        ordering = make_ordering(phase.pearson, phase.reference, DEFAULT_NEIGHBORS, species, by_name=True)
        prepared.append(crystal_matcher(centers, shells, ordering, _SIGMA))
        yield 0.0
    yield from match_all(len(centers.particles), [matcher for _, matcher in prepared])
    return [fits for fits, _ in prepared]


def best_phases(values: Sequence[Array], phases: Sequence[Phase], count: int) -> Array:
    """For each of `count` particles, 1 + the place of its best phase, or 0."""
    if not phases:
        return np.zeros(count, np.int32)
    names = [str(place) for place in range(len(phases))]
    ordered = [name for name, phase in zip(names, phases, strict=True) if phase.crystal.is_ordered]
    return best_types(dict(zip(names, values, strict=True)), names, THRESHOLD, ordered)


def stands_out(values: Sequence[Array], place: int) -> bool:
    """Whether a phase fits many of the other phases' particles clearly better than those do.

    Then it counts without a domain of its own. Else the small fcc wedges of a twinned particle would pass as hcp.
    """
    others = np.max([np.zeros(len(values[place])), *values[:place], *values[place + 1 :]], axis=0)
    count = np.count_nonzero((others > THRESHOLD) & (values[place] > others + CLEARLY_BETTER))
    return bool(count >= max(20, 0.05 * np.count_nonzero(others > THRESHOLD)))


def smallest_domain(space: Space) -> float:
    return min(SMALLEST_DOMAIN, space.count / 2)


def bonded_neighbors(phase: Phase) -> int:
    """To how many of its nearest a particle is joined. Those of a large cell may all be in its own molecule."""
    if phase.primitive_count > 4:
        return DEFAULT_NEIGHBORS
    return 6 if phase.is_flat else 12


def largest_domain(members: Array, nearest: Array) -> Task[int]:
    return int((yield from domain_sizes(members, nearest)).max(initial=0))


def domain_sizes(members: Array, nearest: Array) -> Task[Array]:
    """The size of each member's domain. They are sorted indices in rising order; `nearest` has their bonds' keys."""
    roots = np.arange(len(members))
    places = np.full(members.max(initial=0) + 1, -1, np.int32)
    places[members] = roots
    yield from call(_join, places, np.ascontiguousarray(nearest), roots, particles=len(members))
    return np.bincount(roots)[roots]


@kernel
def _join(places: Array, nearest: Array, roots: Array) -> None:
    for i in range(len(roots)):
        for key in nearest[i]:
            if key != NO_NEIGHBOR and key & MAX_PARTICLES < len(places) and places[key & MAX_PARTICLES] >= 0:
                one, other = _root(roots, i), _root(roots, int(places[key & MAX_PARTICLES]))
                roots[max(one, other)] = min(one, other)
    for i in range(len(roots)):
        roots[i] = roots[roots[i]]


@inline
def _root(roots: Array, at: int) -> int:
    while roots[at] != at:
        roots[at] = roots[roots[at]]
        at = roots[at]
    return at
