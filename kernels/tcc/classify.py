"""The classification of a bond network, from plain arrays."""

import threading
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..common import Array, Task, finish
from ..keys import MAX_PARTICLES
from ..neighbors.bonds import BondList
from ..neighbors.find import find_bonds
from ..neighbors.settings import NeighborInputs, NeighborSettings
from ..runner import call, map_blocks
from ..space import Space, build_space
from .catalog import MERGED_LATER, NAMES, SIZES, kinds, parse_clusters
from .detect import Detector, Sums
from .members import distinct_sets, in_documented_order
from .result import Clusters
from .shell import MAX_BONDS


def classify_clusters(
    positions: Any,
    cell: Any = None,
    pbc: Any = None,
    *,
    clusters: str | Iterable[str] = "all",
    members: bool = False,
    neighbors: str = "modified_voronoi",
    dimensions: int | None = None,
    **neighbor_options: Any,
) -> Clusters:
    """The topological cluster classification (Williams 2007; Malins et al. 2013).

    `positions` is (N, 3). `cell` holds the cell vectors as rows, or three lengths; without one,
    boundaries are open. `pbc` is one flag or three, and periodic by default. `members` asks for
    the member lists. The other options are those of `find_neighbors`.

    Published populations depend strongly on `fc` and the cutoff: quote both.
    """
    settings, inputs = NeighborSettings.with_inputs(neighbors=neighbors, **neighbor_options)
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
    network = yield from find_bonds(space, settings, inputs, MAX_BONDS)
    result = yield from classify_network(space, network.bonds, names, members)
    result.cutoff = network.cutoff
    result.notes += network.notes
    return result


def classify_network(space: Space, bonds: BondList, names: list[str], members: bool) -> Task[Clusters]:
    """Classify two-sided bonds, of which no particle has more than `MAX_BONDS`."""
    yield "Classifying clusters"
    # A row length of an odd number of cache lines keeps one particle's counts from evicting each other.
    counts = np.zeros((len(names), (space.count | 31) + 17), np.int32)
    sums = Sums(kinds(names), counts, np.zeros(space.count, np.int64))
    per_particle = dict(zip(names, counts[:, : space.count], strict=True))
    listed = [name for name in names if members or name in MERGED_LATER]
    listed_mask, lock = kinds(listed), threading.Lock()

    def work(start: int, stop: int, detector: Detector) -> tuple[Array, int, dict[str, Array]]:
        totals, overcrowded, rows = detector.run(start, stop)
        lists = {name: rows[rows[:, 0] == NAMES.index(name), 1 : 1 + SIZES[name]] for name in listed}
        for name in set(listed).difference(MERGED_LATER):
            lists[name] = space.order[lists[name] & MAX_PARTICLES]
        return totals, overcrowded, lists

    blocks = yield from map_blocks(space.count, work, lambda: Detector(space, bonds, sums, listed_mask, lock))
    totals = {name: sum(int(block[0][NAMES.index(name)]) for block in blocks) for name in names}
    member_lists = {}
    for name in listed:
        rows = np.concatenate([np.empty((0, SIZES[name]), np.int32), *(block[2].pop(name) for block in blocks)])
        if name in MERGED_LATER:
            rows = yield from call(distinct_sets, rows.astype(np.int64, copy=False))
            rows &= MAX_PARTICLES
            totals[name] = len(rows)
            per_particle[name][:] = np.bincount(rows.ravel(), minlength=space.count)
            sums.centered[rows[:, 0]] |= kinds(name)
            rows = space.order[rows]
        if members:
            member_lists[name] = in_documented_order(name, rows)
    yield from _unsort_in_place(space, [*per_particle.values(), sums.centered])
    notes = list(space.notes)
    if space.dimensions == 2 and space.count >= 3:
        notes.append("The data is flat, but the clusters are three-dimensional: only bare rings can be expected.")
    return Clusters(
        per_particle=per_particle,
        counts=totals,
        members=member_lists,
        overcrowded_rings=sum(block[1] for block in blocks),
        notes=notes,
        _centered=sums.centered,
    )


def _unsort_in_place(space: Space, rows: list[Array]) -> Task[None]:
    rank = space.rank.astype(np.intp)

    def work(start: int, stop: int, scratch: None) -> None:
        for row in rows[start:stop]:
            row[:] = row.take(rank, mode="clip")

    yield from map_blocks(len(rows), work, block_size=11)
