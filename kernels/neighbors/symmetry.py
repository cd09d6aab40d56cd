"""Finds neighbors that are one-sided, and removes or completes them in place."""

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import kernel
from ..engine.runner import call, map_blocks
from ..engine.simd import LANES
from ..engine.tasks import Task
from ..space.keys import MAX_PARTICLES
from .bonds import BondList, has_neighbor


def find_one_sided(bonds: BondList) -> Task[Array]:
    """The places in `bonds.keys` of the neighbors that do not have the particle as theirs."""

    def work(start: int, stop: int, scratch: None) -> Array:
        places = np.empty(bonds.offsets[stop] - bonds.offsets[start], np.int64)
        return places[: _list_one_sided(bonds, start, stop, places)].copy()

    blocks = yield from map_blocks(
        len(bonds.offsets) - 1, work, block_size=8192, smallest=4096, kernels=_list_one_sided
    )
    return np.concatenate([np.empty(0, np.int64), *blocks])


def owners_of(bonds: BondList, places: Array) -> Array:
    return np.searchsorted(bonds.offsets, places, side="right") - 1


def remove(bonds: BondList, places: Array) -> Task[BondList]:
    yield from call(_remove, bonds, places, particles=len(bonds.offsets))
    return BondList(bonds.offsets, bonds.keys[: bonds.offsets[-1]])


def add_reverse(bonds: BondList, places: Array) -> Task[BondList]:
    keys = bonds.keys[places]
    targets = keys & MAX_PARTICLES
    order = np.argsort(targets, kind="stable")
    reverse = owners_of(bonds, places) - (keys - targets)
    storage, count = bonds.keys.base, len(bonds.keys) + len(places)
    assert storage is not None
    storage.resize(count + LANES, refcheck=False)  # the caller gives up `bonds`, whose keys may move
    bonds = BondList(bonds.offsets, storage[:count])
    yield from call(_insert, bonds, targets[order], reverse[order], particles=len(bonds.offsets))
    return bonds


@kernel
def _list_one_sided(bonds: BondList, start: int, stop: int, places: Array) -> int:
    offsets, keys, count = bonds.offsets, bonds.keys, 0
    for i in range(start, stop):
        for place in range(offsets[i], offsets[i + 1]):
            if not has_neighbor(bonds, keys[np.uint64(place)], i):
                places[count] = place
                count += 1
    return count


@kernel
def _remove(bonds: BondList, places: Array) -> None:
    offsets, keys = bonds.offsets, bonds.keys
    for removed in range(1, len(places) + 1):
        stop = places[removed] if removed < len(places) else len(keys)
        for place in range(places[removed - 1] + 1, stop):
            keys[np.uint64(place - removed)] = keys[np.uint64(place)]
    removed = 0
    for i in range(len(offsets)):
        while removed < len(places) and places[removed] < offsets[i]:
            removed += 1
        offsets[i] -= removed


@kernel
def _insert(bonds: BondList, targets: Array, new_keys: Array) -> None:
    """Append keys to the rows of rising targets, moving the rows back to front."""
    offsets, keys, shift = bonds.offsets, bonds.keys, len(targets)
    for i in range(len(offsets) - 2, -1, -1):
        end = offsets[i + 1]
        offsets[i + 1] = end + shift
        while shift and targets[shift - 1] == i:
            shift -= 1
            keys[end + shift] = new_keys[shift]
        for place in range(end - 1, offsets[i] - 1, -1):
            keys[np.uint64(place + shift)] = keys[np.uint64(place)]
