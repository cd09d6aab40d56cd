"""The classification of a bond network, from plain arrays."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..engine.arguments import list_text
from ..engine.arrays import Array
from ..engine.runner import call_on_each
from ..engine.tasks import Task, finish, portion
from ..libraries.door import takes_objects
from ..motifs.custom import Custom
from ..neighbors.domains import find_domains
from ..neighbors.settings import NeighborInputs, NeighborSettings, PairCutoffs
from ..space.keys import MAX_PARTICLES
from ..space.space import Space, build_space
from .bond_lengths import mean_bond_lengths
from .composition import CompositionCounter
from .finding import MemberReader, chosen_kinds, find_clusters, overcrowding_notes, prepare
from .highlight import mark_bonds, marked_pairs
from .kinds import parse_kinds, require_spindles, type_id
from .members import in_documented_order
from .result import Clusters, Highlight
from .spindles import mark_spindles


@takes_objects
def classify_clusters(
    positions: Any,
    cell: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    *,
    clusters: str | Iterable[str] = "all",
    members: bool = False,
    domains: str | Iterable[str] = "",
    highlight: str | Iterable[str] = "",
    composition: bool = False,
    bond_lengths: bool = False,
    spindles: str | Iterable[str] = "",
    custom_bonds: ArrayLike = "",
    custom_example: ArrayLike | None = None,
    custom_selection: ArrayLike | None = None,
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
    use_radii: bool | None = None,
    radii: ArrayLike | None = None,
    types: ArrayLike | None = None,
    type_names: Mapping[Any, str] | None = None,
    identifiers: ArrayLike | None = None,
    bonds: ArrayLike | None = None,
    bond_images: ArrayLike | None = None,
    dimensions: int | str | None = None,
) -> Clusters:
    """Find small clusters by their bonds: the topological cluster classification (Williams 2007; Malins et al. 2013).

    `members` asks for the member lists, and `composition` for what `types` they are made of. `domains` names
    the kinds whose particles form domains, and `highlight` those whose bonds are wanted.
    `bond_lengths` asks for the mean length of the bonds within each kind, and `spindles` names the kinds
    whose spindle particles are to be marked.
    `clusters` may also name the motifs in `MOTIF_NAMES`. "custom" is given by its bonds, such as "0-1 1-2 2-0",
    by the positions of an example, or by a selection of the particles.
    See `find_neighbors` for the other arguments.

    Published populations depend strongly on `fc` and the cutoff: quote both.
    In a poor bond network, one particle may fill two roles of an 11F or a 13K, and then counts twice.
    """
    settings = NeighborSettings(
        neighbors, fc, cutoff, list_text(pair_cutoffs), symmetrize, second_shell, samples, perturbation, seed, tolerance
    ).with_radii(use_radii, radii)
    inputs = NeighborInputs(types, type_names, identifiers, bonds, bond_images, radii)
    space = finish(build_space(positions, cell, pbc, dimensions))
    custom = Custom(custom_bonds, custom_example, custom_selection)
    options = cluster_options(clusters, members, domains, highlight, composition, bond_lengths, spindles)
    return finish(classify(space, settings, inputs, options, custom))


class ClusterOptions(NamedTuple):
    """What is asked of the classification, with the kinds by their standard names."""

    clusters: list[str]  # in the user's order
    members: bool = False
    domains: Sequence[str] = ()
    highlight: Sequence[str] = ()
    composition: bool = False
    bond_lengths: bool = False
    spindles: Sequence[str] = ()


def cluster_options(
    clusters: str | Iterable[str],
    members: bool,
    domains: str | Iterable[str],
    highlight: str | Iterable[str],
    composition: bool,
    bond_lengths: bool,
    spindles: str | Iterable[str],
) -> ClusterOptions:
    """Parses and checks those arguments of `classify_clusters`."""
    names, highlighted = parse_kinds(clusters), parse_kinds(highlight)
    marked = require_spindles(spindles, chosen_kinds(names) + highlighted)
    return ClusterOptions(names, members, parse_kinds(domains), highlighted, composition, bond_lengths, marked)


def classify(
    space: Space, settings: NeighborSettings, inputs: NeighborInputs, options: ClusterOptions, custom: Custom
) -> Task[Clusters]:
    """The kinds of the domains, highlight and spindles are found too, but count in no population unless chosen."""
    names, in_domains, highlighted = sorted(options.clusters, key=type_id), options.domains, options.highlight
    spindles = {name: np.zeros(space.count, bool) for name in options.spindles}
    wanted = {*names, *in_domains, *highlighted, *spindles}
    network, shapes = yield from portion(prepare(space, settings, inputs, wanted, custom), 0.0, 0.3)
    counter = CompositionCounter(inputs, space.order, shapes) if options.composition else None
    bonds, marks = network.bonds, np.zeros(len(network.bonds.keys) if highlighted else 0, bool)
    measured = {name: np.zeros(len(bonds.keys), bool) for name in names if options.bond_lengths}
    readers = [
        MemberReader(names if options.members else (), lambda name, keys: space.order[keys & MAX_PARTICLES]),
        MemberReader(highlighted, lambda name, keys: mark_bonds(bonds, keys, marks)),
        MemberReader(measured, lambda name, keys: mark_bonds(bonds, keys, measured[name])),
        MemberReader(spindles, lambda name, keys: mark_spindles(bonds, name, keys, spindles[name])),
    ]
    if counter:
        readers.append(MemberReader(names, lambda name, keys: counter.count(name, keys & MAX_PARTICLES)))
    findings = yield from portion(find_clusters(space, bonds, wanted, shapes, readers), 0.3, 0.93)
    found, lists = findings.per_particle, findings.read_members[0]
    per_particle, totals = {name: found[name] for name in names}, {name: findings.totals[name] for name in names}
    result = Clusters(
        per_particle,
        totals,
        {},
        findings.overcrowded_rings,
        network.notes + overcrowding_notes(findings.overcrowded_rings, space.count),
        findings.centered,
        findings.held,
        network.cutoff,
        shapes,
    )
    result.pair_cutoffs = network.pair_cutoffs
    result.spindles = {name: space.unsort(flags) for name, flags in spindles.items()}
    if in_domains:
        inside = functools.reduce(np.logical_or, (found[name] > 0 for name in in_domains))
        result.domains = yield from portion(find_domains(space, bonds, inside), 0.93, 0.96)
    if highlighted:
        firsts = np.zeros(space.count, np.int32)
        for name in reversed(highlighted):
            firsts[found[name] > 0] = type_id(name)
        result.highlight = Highlight(space.unsort(firsts), *marked_pairs(space, bonds, marks), space.spacing)
    if measured:
        result.bond_lengths = yield from portion(mean_bond_lengths(space, bonds, measured), 0.96, 0.96)
    if counter:
        result.composition = {name: counter.result(name) for name in names}
    for name in names if options.members else ():
        result.members[name] = in_documented_order(name, np.concatenate(lists.pop(name)), shapes.has_center(name))
    yield from portion(_unsort_in_place(space, [*per_particle.values(), findings.centered, findings.held]), 0.96, 1.0)
    return result


def _unsort_in_place(space: Space, rows: list[Array]) -> Task[Any]:
    rank = space.rank.astype(np.intp)
    return call_on_each(_reorder, [(rows[start : start + 11], rank) for start in range(0, len(rows), 11)], space.count)


def _reorder(rows: list[Array], rank: Array) -> None:
    for row in rows:
        row[:] = row.take(rank, mode="clip")
