"""Several small frames side by side, so that one call of a kernel serves them all."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from ..engine.arrays import Array
from ..engine.simd import LANES
from ..engine.tasks import Result, Task
from ..engine.together import has_company, together
from .space import Space
from .tree import Tree


class Stack:
    """Offers what the search needs of a `Space`. The particles of different frames never meet.

    No frame may be empty, and all must have the same numbers of dimensions and of periodic directions. Each keeps its
    own cell, which a kernel must look up with `frame_of`.
    """

    def __init__(self, frames: Sequence[Space]) -> None:
        trees, self.counts = [frame.tree for frame in frames], [frame.count for frame in frames]
        sizes = [len(tree.nodes) for tree in trees]
        self.count, self.dimensions = sum(self.counts), frames[0].dimensions
        self.starts, roots = np.cumsum([0, *self.counts[:-1]]), np.cumsum([0, *sizes[:-1]])
        self.parts = [
            slice(start, start + count) for start, count in zip(self.starts.tolist(), self.counts, strict=True)
        ]
        points = np.concatenate([*(tree.points[:, :-LANES] for tree in trees), np.zeros((3, LANES))], axis=1)
        self.tree = Tree(points, *map(np.concatenate, list(zip(*trees, strict=True))[1:]))
        self.tree.nodes[:] += np.repeat(np.column_stack([self.starts, self.starts, roots]), sizes, axis=0)
        self.tree.leaf[:] += self.for_each_particle(roots)
        self.nearest = np.concatenate([frame.nearest for frame in frames])
        self.node_spacings = np.concatenate([frame.node_spacings for frame in frames])
        for frame, part in zip(frames, self.parts, strict=True):
            frame.stack, frame.nearest = self, self.nearest[part]
        # The largest of the frames' lengths are safe for all of them.
        self.periods = np.max([frame.periods for frame in frames], axis=0)
        self.spacing = max(frame.spacing for frame in frames)
        self.extent = np.inf if len(self.periods) else max(frame.extent for frame in frames)

    def for_each_particle(self, values: Sequence[float] | Array) -> Array:
        """Repeats one value for each frame."""
        return np.repeat(values, self.counts)

    def label(self, particle: int) -> int:
        """The particle's index in the stack. No user sees it: after an error, each frame is analyzed again alone."""
        return particle


def in_stack(
    function: Callable[[Stack, Any, list[Any]], Task[list[Result]]], space: Space, settings: Hashable, item: Any = None
) -> Task[Result | None]:
    """This frame's result of `function(stack, settings, items)`, for a stack of all like frames with equal settings.

    It is None if the caller must do the work alone; see `together`.
    """
    if not (space.count and has_company()):
        return None
    return (yield from together(_stacked, (function, settings, space.dimensions, len(space.periods)), (space, item)))


def _stacked(shared: tuple[Any, ...], given: list[tuple[Space, Any]]) -> Task[list[Any]]:
    (function, settings, *_), (frames, items) = shared, zip(*given, strict=True)
    stack = frames[0].stack  # that of an earlier step, if it holds just these frames
    if not (stack and len(stack.parts) == len(frames) and all(frame.stack is stack for frame in frames)):
        stack = Stack(frames)
    results: list[Any] = yield from function(stack, settings, list(items))
    return results
