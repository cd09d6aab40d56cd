"""Converts between bond lists and pairs of input indices with images of the given cell."""

from typing import Any

import numpy as np

from ..engine.arrays import Array
from ..space.keys import IMAGE_UNITS, MAX_IMAGE, MAX_PARTICLES, split_keys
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


def each_bond_once(
    bonds: BondList, one_sided: Array, start: int = 0, stop: int | None = None
) -> tuple[Array, Array, Array]:
    """For a range of sorted particles: the particle and key of each bond, and which of their keys these are."""
    stop = len(bonds.offsets) - 1 if stop is None else stop
    first, last = bonds.offsets[start], bonds.offsets[stop]
    owners = np.repeat(np.arange(start, stop, dtype=np.int32), np.diff(bonds.offsets[start : stop + 1]))
    keys = bonds.keys[first:last]
    others = keys.astype(np.int32) & MAX_PARTICLES
    chosen = (owners < others) | (owners == others) & (keys > owners)
    chosen[one_sided[np.searchsorted(one_sided, first) : np.searchsorted(one_sided, last)] - first] = True
    return owners[chosen], keys[chosen], chosen


def pairs_of_keys(space: Space, particles: Array, keys: Array) -> tuple[Array, Array]:
    """Input indices (i, j) and images S, such that the bond is `positions[j] - positions[i] + S @ cell`."""
    j, images = split_keys(keys)
    pairs = np.stack([space.order[particles], space.order[j]], axis=1)
    if space.wraps.any():
        images += space.wraps[pairs[:, 0]] - space.wraps[pairs[:, 1]]
    if not np.array_equal(space.to_cell_basis, np.eye(3)):
        images = images @ space.to_cell_basis
    return pairs, images.astype(np.int32)
