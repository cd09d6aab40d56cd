"""Member lists: merging clusters with the same particles, and the documented order."""

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import helper, kernel
from ..engine.simd import LANES, load
from ..space.keys import image_of, particle_of, precedes
from .catalog import BASIC


def distinct_sets(rows: Array) -> Array:
    """Move to the front, and return, the rows of keys whose set of members has not come before in any image."""
    table = np.full(1 << (3 * len(rows) // 2).bit_length(), -1)
    return rows[: _keep_new_sets(rows, np.empty(len(rows), np.int64), table)]


@kernel
def _keep_new_sets(rows: Array, digests: Array, table: Array) -> int:
    kept = 0
    for index in range(len(rows)):
        digest = _digest(rows[index])
        place, is_new = digest & (len(table) - 1), True
        while table[place] >= 0 and is_new:
            is_new = digests[table[place]] != digest or not _are_one_set(rows[index], rows[table[place]])
            place = (place + 1) & (len(table) - 1)
        if is_new:
            for column in range(rows.shape[1]):
                rows[kept, column] = rows[index, column]
            table[place], digests[kept] = kept, digest
            kept += 1
    return kept


@helper
def _digest(keys: Array) -> int:
    """A hash of the particles, whatever their order and images."""
    digest = np.uint64(0)
    for key in keys:
        mixed = np.uint64(particle_of(key) + 1) * np.uint64(0x9E3779B97F4A7C15)
        digest += (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.int64(digest >> np.uint64(20))  # type: ignore[return-value]  # numba's int() would keep it unsigned


@helper
def _are_one_set(keys: Array, others: Array) -> bool:
    """Whether two rows hold the same members, in any order, once they are moved to the same image.

    A row must have 8 to 16 keys, all different, so that two vectors cover it.
    """
    shift, shared = image_of(_lowest(others)) - image_of(_lowest(keys)), 0
    front, back = load(others, 0), load(others, len(others) - LANES)
    for key in keys:
        shared += (front == key + shift) | (back == key + shift) != 0
    return shared == len(keys)


@helper
def _lowest(keys: Array) -> int:
    lowest: int = keys[0]
    for key in keys:
        lowest = key if precedes(key, lowest) else lowest
    return lowest


def in_documented_order(name: str, members: Array, has_center: bool) -> Array:
    """Order the columns and rows of particle indices that come as the detectors list them.

    Basic clusters: the ring, from its lowest index toward the lower of its two neighbors, then the
    spindles, rising. Clusters with a center: the center, then the rest, rising. Others: rising.
    """
    if name in BASIC:
        spindles = "abc".index(name[-1])
        members = np.hstack([_turned(members[:, spindles:]), np.sort(members[:, :spindles], axis=1)])
    else:
        fixed = int(has_center)
        members = np.hstack([members[:, :fixed], np.sort(members[:, fixed:], axis=1)])
    return members[np.lexsort(members.T[::-1])]


def _turned(rings: Array) -> Array:
    steps = np.arange(rings.shape[1])
    turned = np.take_along_axis(rings, (rings.argmin(axis=1)[:, None] + steps) % len(steps), axis=1)
    return np.where(turned[:, 1:2] > turned[:, -1:], turned[:, -steps], turned)
