"""Finds the clusters of a bond network, counts them, and shows their members to those who ask."""

import threading
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.runner import call, map_blocks
from ..engine.tasks import Task, portion
from ..neighbors.bonds import BondList
from ..neighbors.find import Network, find_bonds
from ..neighbors.settings import NeighborInputs, NeighborSettings
from ..space.keys import MAX_PARTICLES
from ..space.space import Space
from .catalog import MERGED_LATER, NAMES, SIZES, kinds, parse_clusters
from .detect import Detector, Sums
from .members import distinct_sets
from .shell import MAX_BONDS


class Reader(NamedTuple):
    """`read(name, keys)` gets some clusters of a kind, one row each, on any thread. What it returns is collected."""

    kinds: Collection[str]
    read: Callable[[str, Array], Any]


class Census(NamedTuple):
    """Arrays are by sorted particle."""

    per_particle: dict[str, Array]
    totals: dict[str, int]
    centered: Array  # mask of the kinds found around each particle
    overcrowded_rings: int
    readings: list[dict[str, list[Any]]]  # by reader and kind


def chosen_kinds(clusters: str | Iterable[str]) -> list[str]:
    names = sorted(parse_clusters(clusters), key=NAMES.index)
    if not names:
        raise ValueError(f"No cluster is chosen. Choose from: all, {', '.join(NAMES)}.")
    return names


def find_network(space: Space, settings: NeighborSettings, inputs: NeighborInputs) -> Task[Network]:
    if settings.symmetrize == "none":
        raise ValueError('The cluster classification needs two-sided bonds. Set symmetrize to "remove" or "add".')
    network = yield from find_bonds(space, settings, inputs, MAX_BONDS)
    if space.dimensions == 2 and space.count >= 3:
        network.notes.append(
            "The data is flat, but the clusters are three-dimensional: only bare rings can be expected."
        )
    return network


def take_census(space: Space, bonds: BondList, names: Collection[str], readers: Sequence[Reader]) -> Task[Census]:
    yield "Classifying clusters"
    names = sorted(names, key=NAMES.index)
    # A row length of an odd number of cache lines keeps one particle's counts from evicting each other.
    counts = np.zeros((len(names), (space.count | 31) + 17), np.int32)
    sums = Sums(kinds(names), counts, np.zeros(space.count, np.int64))
    listed = [name for name in names if name in MERGED_LATER or any(name in reader.kinds for reader in readers)]
    listed_mask, lock = kinds(listed), threading.Lock()

    def read(name: str, keys: Array) -> list[Any]:
        return [reader.read(name, keys) if name in reader.kinds else None for reader in readers]

    def work(start: int, stop: int, detector: Detector) -> tuple[Array, int, dict[str, Any]]:
        totals, overcrowded, rows = detector.run(start, stop)
        found = {}
        for name in listed:
            keys = np.ascontiguousarray(rows[rows[:, 0] == NAMES.index(name), 1 : 1 + SIZES[name]])
            found[name] = distinct_sets(keys).copy() if name in MERGED_LATER else read(name, keys)
        return totals, overcrowded, found

    detecting = map_blocks(space.count, work, lambda: Detector(space, bonds, sums, listed_mask, lock))
    blocks = yield from portion(detecting, 0.0, 0.97)
    totals = sum((block[0] for block in blocks), np.zeros(len(NAMES), np.int64)).tolist()
    census = Census(
        dict(zip(names, counts[:, : space.count], strict=True)),
        {name: totals[NAMES.index(name)] for name in names},
        sums.centered,
        sum(block[1] for block in blocks),
        [{} for _ in readers],
    )
    for name in listed:
        parts, nothing = [block[2].pop(name) for block in blocks], np.empty((0, SIZES[name]), np.int64)
        if name in MERGED_LATER:
            keys = yield from portion(call(distinct_sets, np.concatenate([nothing, *parts])), 0.97, 0.97)
            parts = [read(name, keys)]
            keys &= MAX_PARTICLES
            census.totals[name] = len(keys)
            census.per_particle[name][:] = np.bincount(keys.ravel(), minlength=space.count)
            census.centered[keys[:, 0]] |= kinds(name)
        for reader, readings, outcomes in zip(
            readers, census.readings, zip(*parts or [read(name, nothing)], strict=True), strict=True
        ):
            if name in reader.kinds:
                readings[name] = list(outcomes)
    return census
