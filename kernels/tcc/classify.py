"""The classification of a bond network, from plain arrays."""

import threading
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..engine.arrays import Array
from ..engine.runner import call, map_blocks
from ..engine.tasks import Task, finish, portion
from ..neighbors.bonds import BondList
from ..neighbors.find import find_bonds
from ..neighbors.settings import NeighborInputs, NeighborSettings, PairCutoffs, neighbor_request
from ..space.keys import MAX_PARTICLES
from ..space.space import Space, build_space
from .catalog import MERGED_LATER, NAMES, SIZES, kinds, parse_clusters
from .detect import Detector, Sums
from .members import distinct_sets, in_documented_order
from .result import Clusters
from .shell import MAX_BONDS


def classify_clusters(
    positions: ArrayLike,
    cell: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    *,
    clusters: str | Iterable[str] = "all",
    members: bool = False,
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

    `members` asks for the member lists. See `find_neighbors` for the other arguments.

    Published populations depend strongly on `fc` and the cutoff: quote both.
    """
    settings, inputs = neighbor_request(locals())
    space = finish(build_space(positions, cell, pbc, dimensions))
    return finish(classify(space, settings, inputs, clusters, members))


def classify(
    space: Space, settings: NeighborSettings, inputs: NeighborInputs, clusters: str | Iterable[str], members: bool
) -> Task[Clusters]:
    names = sorted(parse_clusters(clusters), key=NAMES.index)
    if not names:
        raise ValueError(f"No cluster is chosen. Choose from: all, {', '.join(NAMES)}.")
    if settings.symmetrize == "none":
        raise ValueError('The cluster classification needs two-sided bonds. Set symmetrize to "remove" or "add".')
    network = yield from portion(find_bonds(space, settings, inputs, MAX_BONDS), 0.0, 0.3)
    yield "Classifying clusters"
    # A row length of an odd number of cache lines keeps one particle's counts from evicting each other.
    counts = np.zeros((len(names), (space.count | 31) + 17), np.int32)
    sums = Sums(kinds(names), counts, np.zeros(space.count, np.int64))
    listed = [name for name in names if members or name in MERGED_LATER]
    blocks = yield from portion(_detect(space, network.bonds, sums, listed), 0.3, 0.95)
    per_particle = dict(zip(names, counts[:, : space.count], strict=True))
    totals = {name: sum(int(block.totals[NAMES.index(name)]) for block in blocks) for name in names}
    overcrowded, notes = sum(block.overcrowded for block in blocks), network.notes
    result = Clusters(per_particle, totals, {}, overcrowded, notes, sums.centered, network.cutoff)
    del network  # makes room for the member lists
    for name in listed:
        rows = np.concatenate([np.empty((0, SIZES[name]), np.int32), *(block.lists.pop(name) for block in blocks)])
        if name in MERGED_LATER:
            rows = yield from portion(call(distinct_sets, rows.astype(np.int64, copy=False)), 0.95, 0.95)
            rows &= MAX_PARTICLES
            totals[name] = len(rows)
            per_particle[name][:] = np.bincount(rows.ravel(), minlength=space.count)
            sums.centered[rows[:, 0]] |= kinds(name)
        if members:
            result.members[name] = in_documented_order(name, space.order[rows] if name in MERGED_LATER else rows)
    yield from portion(_unsort_in_place(space, [*per_particle.values(), sums.centered]), 0.95, 1.0)
    if space.dimensions == 2 and space.count >= 3:
        notes.append("The data is flat, but the clusters are three-dimensional: only bare rings can be expected.")
    return result


class _Findings(NamedTuple):
    totals: Array
    overcrowded: int
    lists: dict[str, Array]  # keys for the kinds that are merged later, else input indices


def _detect(space: Space, bonds: BondList, sums: Sums, listed: list[str]) -> Task[list[_Findings]]:
    listed_mask, lock = kinds(listed), threading.Lock()

    def work(start: int, stop: int, detector: Detector) -> _Findings:
        totals, overcrowded, rows = detector.run(start, stop)
        lists = {}
        for name in listed:
            keys = np.ascontiguousarray(rows[rows[:, 0] == NAMES.index(name), 1 : 1 + SIZES[name]])
            lists[name] = distinct_sets(keys).copy() if name in MERGED_LATER else space.order[keys & MAX_PARTICLES]
        return _Findings(totals, overcrowded, lists)

    return map_blocks(space.count, work, lambda: Detector(space, bonds, sums, listed_mask, lock))


def _unsort_in_place(space: Space, rows: list[Array]) -> Task[None]:
    rank = space.rank.astype(np.intp)

    def work(start: int, stop: int, scratch: None) -> None:
        for row in rows[start:stop]:
            row[:] = row.take(rank, mode="clip")

    yield from map_blocks(len(rows), work, block_size=11)
