"""Converts between bond lists and pairs of input indices with images of the given cell."""

from typing import Any

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import kernel
from ..engine.runner import LONG_BLOCK, map_blocks
from ..engine.tasks import finish
from ..space.keys import IMAGE_UNITS, MAX_IMAGE, MAX_PARTICLES, particle_of, precedes, unpack_image
from ..space.space import Space
from .bonds import Block, BondList, Finder
from .settings import NeighborInputs


def keys_of_pairs(space: Space, inputs: NeighborInputs) -> tuple[Array, Array]:
    """Each given bond as a sorted particle and the key of its neighbor."""
    if inputs.bonds is None:
        raise ValueError('neighbors="bonds" needs bonds, and the data has none. Create them first, or choose a finder.')
    pairs = _integers(inputs.bonds, 2, "Bonds")
    if len(pairs) and not 0 <= pairs.min() <= pairs.max() < space.count:
        raise ValueError(f"A bond names a particle outside 0 to {space.count - 1}. Correct or delete that bond.")
    i, j = space.rank[pairs[:, 0]], space.rank[pairs[:, 1]]
    if inputs.bond_images is None:
        images = np.rint((space.tree.points[:, i] - space.tree.points[:, j]).T @ space.tree.dual.T).astype(np.int64)
    else:
        images = _integers(inputs.bond_images, 3, "Bond images")
        if len(images) != len(pairs):
            raise ValueError(f"There are {len(pairs)} bonds but {len(images)} bond images. Give one for each bond.")
        images = images @ np.rint(np.linalg.inv(space.to_cell_basis)).astype(np.int64)
        images += space.wraps[pairs[:, 1]] - space.wraps[pairs[:, 0]]
        images *= space.tree.lattice.any(axis=1)
    if np.abs(images).max(initial=0) > MAX_IMAGE:
        raise ValueError(f"A bond spans more than {MAX_IMAGE} cells. Correct the bonds' periodic images.")
    return i.astype(np.int64), j + images @ IMAGE_UNITS


def _integers(values: Any, columns: int, what: str) -> Array:
    array = np.asarray(values)
    if array.size and (array.ndim != 2 or array.shape[1] != columns or array.dtype.kind not in "iu"):
        raise ValueError(f"{what} must be integers of shape (M, {columns}), not {array.dtype} of shape {array.shape}.")
    return array.astype(np.int64).reshape(-1, columns)


def given_bonds_finder(space: Space, inputs: NeighborInputs) -> Finder:
    """The given bonds from both ends, without repeats and without bonds of a particle to itself."""
    i, keys = keys_of_pairs(space, inputs)
    j = keys & MAX_PARTICLES
    owners, keys = np.concatenate([i, j]), np.concatenate([keys, i - (keys - j)])
    order = np.lexsort((keys, owners))
    owners, keys = owners[order], keys[order]
    keep = owners != keys
    keep[1:] &= (owners[1:] != owners[:-1]) | (keys[1:] != keys[:-1])
    offsets, keys = np.searchsorted(owners[keep], np.arange(space.count + 1)), keys[keep]

    def find(block: Block) -> None:
        bounds = offsets[block.start : block.stop + 1]
        count = bounds[-1] - bounds[0]
        rows = block.rows_with_room(count)
        rows.starts[:], rows.counts[:], rows.used[0] = bounds[:-1] - bounds[0], np.diff(bounds), count
        rows.keys[:count] = keys[bounds[0] : bounds[-1]]

    return find


def each_bond_once(bonds: BondList, one_sided: Array, start: int = 0, stop: int | None = None) -> Array:
    """Marks one of the two keys of each bond, among the keys of a range of sorted particles."""
    stop = len(bonds.offsets) - 1 if stop is None else stop
    first, last = bonds.offsets[start], bonds.offsets[stop]
    chosen = np.empty(last - first, bool)
    _mark_earlier_ends(bonds, start, stop, chosen)
    chosen[one_sided[np.searchsorted(one_sided, first) : np.searchsorted(one_sided, last)] - first] = True
    return chosen


def pairs_of_keys(space: Space, bonds: BondList, chosen: Array) -> tuple[Array, Array]:
    """The chosen keys as input indices (i, j) and images S. The bond is `positions[j] - positions[i] + S @ cell`."""
    by_block = np.split(chosen, bonds.offsets[LONG_BLOCK:-1:LONG_BLOCK])
    before = np.cumsum([0, *map(np.count_nonzero, by_block)])
    pairs, images = np.empty((before[-1], 2), np.int32), np.empty((before[-1], 3), np.int32)
    tables = space.order, space.wraps.take(space.order, axis=0)

    def work(start: int, stop: int, scratch: None) -> None:
        rows = slice(before[start // LONG_BLOCK], before[start // LONG_BLOCK + 1])
        _write_pairs(bonds, start, stop, chosen, *tables, pairs[rows], images[rows])

    finish(map_blocks(space.count, work, block_size=LONG_BLOCK, smallest=LONG_BLOCK, kernels=_write_pairs))
    if not np.array_equal(space.to_cell_basis, np.eye(3)):
        images = images @ space.to_cell_basis.astype(np.int32)
    return pairs, images


@kernel
def _mark_earlier_ends(bonds: BondList, start: int, stop: int, chosen: Array) -> None:
    for i in range(start, stop):
        for place in range(bonds.offsets[i], bonds.offsets[i + 1]):
            chosen[np.uint64(place - bonds.offsets[start])] = precedes(i, bonds.keys[np.uint64(place)])


@kernel
def _write_pairs(
    bonds: BondList, start: int, stop: int, chosen: Array, order: Array, wraps: Array, pairs: Array, images: Array
) -> None:
    """Every key is written, and the next overwrites one that is not chosen. A branch would be hard to foresee."""
    count = 0
    for i in range(start, stop):
        for place in range(bonds.offsets[i], bonds.offsets[i + 1]):
            if count == len(pairs):
                return
            key, own, row = bonds.keys[np.uint64(place)], np.uint64(i), np.uint64(count)
            j, (a, b, c) = np.uint64(particle_of(key)), unpack_image(key)
            pairs[row, 0], pairs[row, 1] = order[own], order[j]
            images[row, 0] = a + wraps[own, 0] - wraps[j, 0]
            images[row, 1] = b + wraps[own, 1] - wraps[j, 1]
            images[row, 2] = c + wraps[own, 2] - wraps[j, 2]
            count += chosen[np.uint64(place)]
