"""Several small frames side by side, so that one call of a kernel serves them all."""

import functools
from collections.abc import Sequence

import numpy as np

from ..engine.arrays import Array
from ..engine.simd import LANES
from .space import Space
from .tree import Tree


class Stack:
    """Offers what the search needs of a `Space`. The particles of different frames never meet.

    No frame may be empty, and all must have the same numbers of dimensions and of periodic directions. Each keeps its
    own cell, which a kernel must look up with `frame_of`.
    """

    def __init__(self, frames: Sequence[Space]) -> None:
        trees, counts = [frame.tree for frame in frames], [frame.count for frame in frames]
        sizes = [len(tree.nodes) for tree in trees]
        self.frames, self.count, self.dimensions = frames, sum(counts), frames[0].dimensions
        self.starts, roots = np.cumsum([0, *counts[:-1]]), np.cumsum([0, *sizes[:-1]])
        self.parts = [slice(start, start + count) for start, count in zip(self.starts.tolist(), counts, strict=True)]
        points = np.zeros((3, self.count + LANES))
        self.tree = Tree(points, *map(np.concatenate, list(zip(*trees, strict=True))[1:]))
        self.tree.nodes[:] += np.repeat(np.column_stack([self.starts, self.starts, roots]), sizes, axis=0)
        self.tree.leaf[:] += self.for_each_particle(roots)
        self.nearest = np.full(self.count, np.nan)
        for frame, part in zip(frames, self.parts, strict=True):
            points[:, part], frame.nearest = frame.tree.points[:, : frame.count], self.nearest[part]
        # The largest of the frames' lengths are safe for all of them.
        self.periods = np.max([frame.periods for frame in frames], axis=0)
        self.spacing = max(frame.spacing for frame in frames)

    @functools.cached_property
    def extent(self) -> float:
        return max(frame.extent for frame in self.frames)

    @functools.cached_property
    def node_spacings(self) -> Array:
        return np.concatenate([frame.node_spacings for frame in self.frames])

    def for_each_particle(self, values: Sequence[float] | Array) -> Array:
        """Repeats one value for each frame."""
        return np.repeat(values, [frame.count for frame in self.frames])

    def unsort(self, values: Array) -> Array:
        return values.take(self._rank)

    @functools.cached_property
    def _rank(self) -> Array:
        order = np.concatenate([frame.order for frame in self.frames]) + self.for_each_particle(self.starts)
        rank = np.empty_like(order)
        rank[order] = np.arange(self.count)
        return rank

    def label(self, particle: int) -> int:
        """The index by which the user knows a sorted particle, within its frame."""
        place = int(np.searchsorted(self.starts, particle, side="right")) - 1
        return self.frames[place].label(particle - self.starts[place])
