"""The classification of a bond network, from plain arrays."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..engine.arrays import Array
from ..engine.runner import map_blocks
from ..engine.tasks import Task, finish, portion
from ..neighbors.domains import find_domains
from ..neighbors.settings import NeighborInputs, NeighborSettings, PairCutoffs, neighbor_request
from ..space.keys import MAX_PARTICLES
from ..space.space import Space, build_space
from .catalog import NAMES, parse_clusters
from .census import Reader, chosen_kinds, find_network, take_census
from .composition import CompositionCounter
from .highlight import mark_bonds, marked_pairs
from .members import in_documented_order
from .result import Clusters, Highlight


def classify_clusters(
    positions: ArrayLike,
    cell: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    *,
    clusters: str | Iterable[str] = "all",
    members: bool = False,
    domains: str | Iterable[str] = "",
    highlight: str | Iterable[str] = "",
    composition: bool = False,
    neighbors: str = "modified_voronoi",
    fc: float = 0.82,
    cutoff: float = 0.0,
    pair_cutoffs: PairCutoffs = "",
    symmetrize: str = "remove",
    second_shell: bool = False,
    samples: int = 8,
    perturbation: float = 0.04,
    seed: int = 0,
    tolerance: float = 0.36,
    types: ArrayLike | None = None,
    type_names: Mapping[Any, str] | None = None,
    identifiers: ArrayLike | None = None,
    bonds: ArrayLike | None = None,
    bond_images: ArrayLike | None = None,
    dimensions: int | str | None = None,
) -> Clusters:
    """The topological cluster classification (Williams 2007; Malins et al. 2013).

    `members` asks for the member lists, and `composition` for what `types` they are made of. `domains` names
    the kinds whose particles form domains, and `highlight` those whose bonds are wanted.
    See `find_neighbors` for the other arguments.

    Published populations depend strongly on `fc` and the cutoff: quote both.
    """
    settings, inputs = neighbor_request(locals())
    space = finish(build_space(positions, cell, pbc, dimensions))
    return finish(classify(space, settings, inputs, Request(clusters, members, domains, highlight, composition)))


class Request(NamedTuple):
    clusters: str | Iterable[str]
    members: bool = False
    domains: str | Iterable[str] = ""
    highlight: str | Iterable[str] = ""
    composition: bool = False


def classify(space: Space, settings: NeighborSettings, inputs: NeighborInputs, request: Request) -> Task[Clusters]:
    """The kinds of the domains and the highlight are found too, but count in no population unless they are chosen."""
    names = chosen_kinds(request.clusters)
    in_domains, highlighted = parse_clusters(request.domains), parse_clusters(request.highlight)
    counter = CompositionCounter(inputs, space.order) if request.composition else None
    network = yield from portion(find_network(space, settings, inputs), 0.0, 0.3)
    bonds, marks = network.bonds, np.zeros(len(network.bonds.keys) if highlighted else 0, bool)
    readers = [
        Reader(names if request.members else (), lambda name, keys: space.order[keys & MAX_PARTICLES]),
        Reader(names if counter else (), lambda name, keys: counter and counter.count(name, keys & MAX_PARTICLES)),
        Reader(highlighted, lambda name, keys: mark_bonds(bonds, keys, marks)),
    ]
    census = yield from portion(take_census(space, bonds, {*names, *in_domains, *highlighted}, readers), 0.3, 0.93)
    found, (lists, make_ups, _) = census.per_particle, census.readings
    per_particle, totals = {name: found[name] for name in names}, {name: census.totals[name] for name in names}
    result = Clusters(
        per_particle, totals, {}, census.overcrowded_rings, network.notes, census.centered, network.cutoff
    )
    if in_domains:
        inside = functools.reduce(np.logical_or, (found[name] > 0 for name in in_domains))
        result.domains = yield from portion(find_domains(space, bonds, inside), 0.93, 0.96)
    if highlighted:
        firsts = np.zeros(space.count, np.int32)
        for name in reversed(highlighted):
            firsts[found[name] > 0] = NAMES.index(name) + 1
        result.highlight = Highlight(space.unsort(firsts), *marked_pairs(space, bonds, marks), space.spacing)
    if counter:
        result.composition = {name: counter.merged(name, blocks) for name, blocks in make_ups.items()}
    for name in list(lists):
        result.members[name] = in_documented_order(name, np.concatenate(lists.pop(name)))
    yield from portion(_unsort_in_place(space, [*per_particle.values(), census.centered]), 0.96, 1.0)
    return result


def _unsort_in_place(space: Space, rows: list[Array]) -> Task[None]:
    rank = space.rank.astype(np.intp)

    def work(start: int, stop: int, scratch: None) -> None:
        for row in rows[start:stop]:
            row[:] = row.take(rank, mode="clip")

    yield from map_blocks(len(rows), work, block_size=11)
