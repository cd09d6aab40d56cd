"""Sorts particles into a tree of boxes, halved until a box holds a handful.

Unlike a uniform grid, it stays linear in time and memory for gels, slabs and stray particles.
Nodes are stored depth first: the left child of a node is the next one.
In a `Stack`, the trees of several frames follow each other, and so do the rows of their lattices and duals.
"""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.bits import each, first, size
from ..engine.jit import helper, inline, kernel
from ..engine.runner import call
from ..engine.simd import LANES, lanes_below, larger, largest, load, smaller, smallest, splat, where
from ..engine.tasks import Task, portion

LEAF_SIZE = 24
_DENSITY_SAMPLE = 160  # the largest node from which a local density is estimated
MAX_DEPTH = 6400  # halvings of three axes over the whole range of a double

START, STOP, SKIP = 0, 1, 2


class Tree(NamedTuple):
    points: Array  # (3, N + padding), wrapped into the cell and sorted by leaf
    lattice: Array  # (3, 3) reduced periodic vectors as rows, zero if open
    dual: Array  # (3, 3), turns a point into cell coordinates
    nodes: Array  # (nodes, 3): START and STOP of its points, and SKIP, the node after its subtree
    boxes: Array  # (nodes, 6): lowest and highest corner
    leaf: Array  # (N,) the node that holds each point
    spacing: Array  # (nodes,) rough distance between the points around each leaf


def build_tree(positions: Array, lattice: Array, dual: Array, dimensions: int) -> Task[tuple[Tree, Array, Array]]:
    """Return the tree, the input index of each sorted point, and the image each input point was in."""
    count = len(positions)
    points, wraps = np.zeros((3, count + LANES)), np.empty((count, 3), np.int32)
    points[:, :count] = positions.T
    order, leaf = np.arange(count, dtype=np.int32), np.empty(count, np.int32)
    if not (yield from portion(call(_wrap, points, lattice, dual, wraps, particles=count), 0.0, 0.2)):
        raise ValueError("A particle lies more than a billion cells away. Check the positions and the cell.")
    # The second capacity always suffices, and is rarely needed.
    for capacity in (count // 3 + 16, 2 * count + 1):
        nodes, boxes = np.empty((capacity, 3), np.int32), np.empty((capacity, 6))
        spacing, stack = np.empty(capacity), np.empty((min(count, MAX_DEPTH) + 2, 3))
        tree = Tree(points, lattice, dual, nodes, boxes, leaf, spacing)
        used = yield from portion(call(_split, tree, order, stack, dimensions, particles=count), 0.2, 1.0)
        if used >= 0:
            break
    return tree._replace(nodes=nodes[:used], boxes=boxes[:used], spacing=spacing[:used]), order, wraps


def traversal_stack(tree: Tree) -> Array:
    """Room for the nodes that a depth-first walk puts aside."""
    return np.empty(min(len(tree.nodes), MAX_DEPTH) + 2, np.int64)


@inline
def frame_of(tree: Tree, particle: int) -> tuple[int, int]:
    """The root of the particle's tree, and the first row of its lattice. Both are 0, except in a `Stack`."""
    root = row = 0
    while tree.nodes[root, STOP] <= particle:
        root, row = tree.nodes[root, SKIP], row + 3
    return root, row


@kernel
def _wrap(points: Array, lattice: Array, dual: Array, wraps: Array) -> bool:
    for i in range(len(wraps)):
        x, y, z = points[0, i], points[1, i], points[2, i]
        for axis in range(3):
            image = np.floor(x * dual[axis, 0] + y * dual[axis, 1] + z * dual[axis, 2])
            if not abs(image) < 1e9:
                return False
            wraps[i, axis] = int(image)
            for column in range(3):
                points[column, i] -= image * lattice[axis, column]
    return True


@kernel
def _split(tree: Tree, order: Array, stack: Array, dimensions: int) -> int:
    """Build the nodes and return their number, or -1 if they do not fit."""
    points, nodes, boxes = tree.points, tree.nodes, tree.boxes
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(order), -1.0
    depth = 1 if len(order) else 0
    used = 0
    while depth:
        if used == len(nodes):
            return -1
        depth -= 1
        start, stop, spacing = int(stack[depth, 0]), int(stack[depth, 1]), stack[depth, 2]
        box = boxes[used]
        axis = _bound(points, start, stop, box)
        is_leaf = stop - start <= LEAF_SIZE or box[axis] == box[axis + 3]
        if spacing < 0 and (is_leaf or stop - start <= _DENSITY_SAMPLE):
            spacing = _spacing(box, stop - start, dimensions)
        nodes[used, START], nodes[used, STOP], nodes[used, SKIP] = start, stop, used + 1
        if is_leaf:
            if stop - start > 3:  # a dense leaf may have dilute surroundings
                spacing = min(spacing, 1.5 * _spacing(box, stop - start, dimensions))
            for i in range(start, stop):
                tree.leaf[i] = used
        else:
            middle = 0.5 * box[axis] + 0.5 * box[axis + 3]
            middle = middle if middle < box[axis + 3] else box[axis]
            cut = _partition(points, order, start, stop, axis, middle)
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = cut, stop, spacing
            stack[depth + 1, 0], stack[depth + 1, 1], stack[depth + 1, 2] = start, cut, spacing
            depth += 2
            nodes[used, SKIP] = -1
        tree.spacing[used] = spacing
        used += 1
    for node in range(used - 1, -1, -1):
        if nodes[node, SKIP] < 0:
            nodes[node, SKIP] = nodes[nodes[node + 1, SKIP], SKIP]
    return used


@helper
def _bound(points: Array, start: int, stop: int, box: Array) -> int:
    """Fill in the bounding box and return its longest axis."""
    longest = 0
    for axis in range(3):
        low = high = splat(points[axis, start])
        for i in range(start, stop, LANES):
            values = where(lanes_below(stop - i), load(points[axis], i), points[axis, start])
            low, high = smaller(low, values), larger(high, values)
        box[axis], box[axis + 3] = smallest(low), largest(high)
        if box[axis + 3] - box[axis] > box[longest + 3] - box[longest]:
            longest = axis
    return longest


@helper
def _partition(points: Array, order: Array, start: int, stop: int, axis: int, middle: float) -> int:
    """Move the points up to `middle` to the front, and return where the others begin."""
    values, cut = points[axis], start
    for front in range(start, stop, LANES):
        cut += size((load(values, front) <= middle) & lanes_below(stop - front))
    back, misplaced = cut - LANES, 0
    for front in range(start, cut, LANES):
        for lane in each((load(values, front) > middle) & lanes_below(cut - front)):
            while not misplaced:
                back += LANES
                misplaced = load(values, back) <= middle
            i, j = np.uint64(front + lane), np.uint64(back + first(misplaced))
            misplaced &= misplaced - 1
            for column in range(3):
                points[column, i], points[column, j] = points[column, j], points[column, i]
            order[i], order[j] = order[j], order[i]
    return cut


@helper
def _spacing(box: Array, count: int, dimensions: int) -> float:
    """The edge of the volume per point. A tight box lacks a margin, found by iteration."""
    x, y, z = box[3] - box[0], box[4] - box[1], box[5] - box[2]
    spacing = (x + y + z) / dimensions / count ** (1 / dimensions)
    for _ in range(2):
        area = (x + 0.4 * spacing) * (y + 0.4 * spacing) / count
        spacing = np.sqrt(area) if dimensions == 2 else (area * (z + 0.4 * spacing)) ** (1 / 3)
    return spacing
