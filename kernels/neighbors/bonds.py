"""The list of each particle's neighbors, and how finders fill it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import inline, kernel, view
from ..engine.runner import call_on_each, map_blocks
from ..engine.simd import LANES, lanes_below, load, padded, part
from ..engine.tasks import Task, portion
from ..space.keys import displacement, image_of, particle_of
from ..space.lengths import TIE
from ..space.search import Batch, Search
from ..space.space import Space
from ..space.stack import Stack
from ..space.tree import Tree, frame_of


class BondList(NamedTuple):
    """Sorted particle i has the neighbors `keys[offsets[i]:offsets[i + 1]]`."""

    offsets: Array
    keys: Array


def stack_bonds(stack: Stack, lists: Sequence[BondList]) -> BondList:
    """The bonds of a stack, from those of its frames."""
    sizes = [len(bonds.keys) for bonds in lists]
    firsts, keys = np.cumsum([0, *sizes]), padded(sum(sizes), np.int64)
    offsets = np.concatenate([*(bonds.offsets[:-1] for bonds in lists), firsts[-1:]])
    offsets[:-1] += stack.for_each_particle(firsts[:-1])
    np.concatenate([bonds.keys for bonds in lists], out=keys)
    keys += np.repeat(stack.starts, sizes)
    return BondList(offsets, keys)


def unstack_bonds(stack: Stack, bonds: BondList) -> list[BondList]:
    """The bonds of each frame, from those of a stack. It renumbers the keys in place, so `bonds` is used up."""
    firsts = bonds.offsets[[*stack.starts, -1]]
    bonds.keys[:] -= np.repeat(stack.starts, np.diff(firsts))
    return [
        BondList(bonds.offsets[part.start : part.stop + 1] - first, bonds.keys[first:end])
        for part, first, end in zip(stack.parts, firsts.tolist(), firsts[1:].tolist(), strict=False)
    ]


@inline
def has_neighbor(bonds: BondList, key: int, other: int) -> bool:
    """Whether `other` is a neighbor of `key`; either may be in any image."""
    at = np.uint64(particle_of(key))
    stop, sought, hits = bonds.offsets[at + np.uint64(1)], other - image_of(key), 0
    for place in range(bonds.offsets[at], stop, LANES):
        hits |= (load(bonds.keys, place) == sought) & lanes_below(stop - place)
    return hits != 0


class LengthLimits(NamedTuple):
    """A bond is kept if it is shorter than `table[types[i], types[j]]`.

    For a `Stack`, the tables of the frames stand one below the other.
    """

    types: Array
    table: Array


class Rows(NamedTuple):
    """The neighbors of one block's particles, in the order in which they were settled."""

    first: int  # the block's first particle
    starts: Array
    counts: Array
    keys: Array
    used: Array  # one number: how many keys are filled


@view
def next_keys(rows: Rows) -> Array:
    """Where a finder writes the neighbors of its next particle."""
    return part(rows.keys, rows.used[0], len(rows.keys))


@inline
def close_row(rows: Rows, particle: int, count: int) -> None:
    rows.starts[particle - rows.first], rows.counts[particle - rows.first] = rows.used[0], count
    rows.used[0] += count


class Block:
    """A block of particles for which a finder collects neighbors."""

    def __init__(self, start: int, stop: int, search: Search) -> None:
        self.start, self.stop, self.search = start, stop, search
        starts, counts = np.zeros((2, stop - start), np.int64)
        self._rows = Rows(start, starts, counts, np.empty(0, np.int64), np.zeros(1, np.int64))

    def rows_with_room(self, room: int) -> Rows:
        used = self._rows.used[0]
        if used + room > len(self._rows.keys):
            keys = np.empty(2 * used + room, np.int64)
            keys[:used] = self._rows.keys[:used]
            self._rows = self._rows._replace(keys=keys)
        return self._rows

    def rows_for(self, batch: Batch) -> Rows:
        """Rows with room for all that a batch has found."""
        return self.rows_with_room(batch.starts[-1])

    def in_order(self, limits: LengthLimits | None) -> tuple[Array, Array]:
        """The number of neighbors of each particle, and all their keys."""
        rows, tree = self._rows, self.search.space.tree
        keys = np.empty(rows.used[0], np.int64)
        _put_in_order(rows, keys)
        if limits is not None:
            keys = keys[: _drop_long(tree, limits, self.start, rows.counts, keys)].copy()
        return rows.counts.astype(np.int32), keys


Finder = Callable[[Block], None]


def collect_bonds(
    space: Space | Stack, finder: Finder, limits: LengthLimits | None, most: int | None = None
) -> Task[BondList]:
    """Run a finder on all blocks. With `most`, stop as soon as a particle has more neighbors than that."""

    def work(start: int, stop: int, search: Search) -> tuple[Array, Array]:
        block = Block(start, stop, search)
        finder(block)
        counts, keys = block.in_order(limits)
        if most is not None:
            require_at_most(space, counts, most, start)
        return counts, keys

    kernels = getattr(finder, "__code__", type(finder)), limits is None
    finding = map_blocks(space.count, work, lambda: Search(space), smallest=1024, kernels=kernels)
    blocks = yield from portion(finding, 0.0, 0.95)
    offsets = np.concatenate([[0], *(counts for counts, _ in blocks)]).cumsum(dtype=np.int64)
    keys, parts = padded(offsets[-1], np.int64), {place: block[1] for place, block in enumerate(blocks)}
    ends = np.cumsum([len(moved) for moved in parts.values()]).tolist()
    blocks.clear()
    # The newest first, since the allocator gives memory back from the end of its heap.
    moves = [(parts, place, keys, end) for place, end in enumerate(ends)][::-1]
    yield from portion(call_on_each(_move, moves, space.count), 0.95, 1.0)
    return BondList(offsets, keys)


def _move(parts: dict[int, Array], place: int, keys: Array, end: int) -> None:
    """Copy a block's keys to where they end at `end`, and free them."""
    moved = parts.pop(place)
    keys[end - len(moved) : end] = moved


def require_at_most(space: Space | Stack, counts: Array, most: int, first: int = 0) -> None:
    if counts.max(initial=0) > most:
        raise ValueError(
            f"Particle {space.label(first + int(counts.argmax()))} has {counts.max()} bonds, and the limit is {most}. "
            "Set a shorter cutoff, or choose another definition of neighbors."
        )


@kernel
def _put_in_order(rows: Rows, keys: Array) -> None:
    used = 0
    for row in range(len(rows.counts)):
        source, target = part(rows.keys, rows.starts[row], len(rows.keys)), part(keys, used, len(keys))
        for k in range(rows.counts[row]):
            target[k] = source[k]
        used += rows.counts[row]


@kernel
def _drop_long(tree: Tree, limits: LengthLimits, first: int, counts: Array, keys: Array) -> int:
    read = kept = 0
    for row in range(len(counts)):
        top = frame_of(tree, first + row)[1]
        before, lengths = kept, limits.table[top // 3 * limits.table.shape[1] + limits.types[first + row]]
        for key in keys[read : read + counts[row]]:
            x, y, z = displacement(tree.points, tree.lattice[top:], first + row, key)
            keys[kept] = key
            kept += x * x + y * y + z * z < (lengths[limits.types[particle_of(key)]] * (1 - TIE)) ** 2
        read += counts[row]
        counts[row] = kept - before
    return kept
