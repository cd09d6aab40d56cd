"""The distance from any points to the nearest of a set, through a tree of that set."""

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import helper, inline, kernel
from ..engine.runner import map_blocks
from ..engine.simd import LANES, load, smaller, smallest, splat
from ..engine.tasks import Task, portion
from .cell import dual_basis, reduction
from .doubts import sample_of
from .tree import SKIP, START, STOP, Tree, build_tree, traversal_stack

_IMAGES = 2  # to either side; in a reduced cell, no nearest image lies farther


def distances_to(points: Array, targets: Array, lattice: Array, dimensions: int, reach: float) -> Task[Array]:
    """To the nearest image of any target; `reach` where none is nearer. `lattice` has zeros for open directions."""
    lattice = np.ascontiguousarray(reduction(lattice) @ lattice)
    dual = dual_basis(lattice)
    # With the targets in the middle of the cell, the first image that is tried is mostly the nearest.
    shift = (0.5 - np.angle(np.exp(2j * np.pi * (sample_of(targets) @ dual.T)).sum(axis=0)) / (2 * np.pi)) @ lattice
    tree, _, _ = yield from portion(build_tree(targets + shift, lattice, dual, dimensions), 0.0, 0.1)
    tree.points[:, len(targets) :] = tree.points[:, :1]  # a vector may then read past a leaf's end, and meet targets
    points, distances = np.ascontiguousarray(points + shift), np.empty(len(points))

    def work(start: int, stop: int, stack: Array) -> None:
        _measure(tree, points[start:stop], float(reach), stack, distances[start:stop])

    searching = map_blocks(len(points), work, lambda: traversal_stack(tree), 8192, kernels=_measure)
    yield from portion(searching, 0.1, 1.0)
    return distances


@kernel
def _measure(tree: Tree, points: Array, reach: float, stack: Array, distances: Array) -> None:
    lattice, dual = tree.lattice, tree.dual
    for i in range(len(points)):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        for axis in range(3):
            image = np.floor(x * dual[axis, 0] + y * dual[axis, 1] + z * dual[axis, 2])
            x, y, z = x - image * lattice[axis, 0], y - image * lattice[axis, 1], z - image * lattice[axis, 2]
        best = _nearest_squared(tree, x, y, z, reach * reach, stack)
        low_a, high_a = images_within(dual, 0, x, y, z, best)
        low_b, high_b = images_within(dual, 1, x, y, z, best)
        low_c, high_c = images_within(dual, 2, x, y, z, best)
        for a in range(low_a, high_a + 1):
            for b in range(low_b, high_b + 1):
                for c in range(low_c, high_c + 1):
                    if a or b or c:
                        px = x + a * lattice[0, 0] + b * lattice[1, 0] + c * lattice[2, 0]
                        py = y + a * lattice[0, 1] + b * lattice[1, 1] + c * lattice[2, 1]
                        pz = z + a * lattice[0, 2] + b * lattice[1, 2] + c * lattice[2, 2]
                        best = _nearest_squared(tree, px, py, pz, best, stack)
        distances[i] = np.sqrt(best) if best < reach * reach else reach


@helper
def images_within(dual: Array, axis: int, x: float, y: float, z: float, squared: float) -> tuple[int, int]:
    """The shifts along one cell vector that bring a point within this distance of the cell."""
    u, v, w = dual[axis, 0], dual[axis, 1], dual[axis, 2]
    level, span = x * u + y * v + z * w, min(np.sqrt(squared * (u * u + v * v + w * w)), _IMAGES)
    return (int(np.ceil(-level - span)), int(np.floor(1 - level + span))) if u or v or w else (0, 0)


@helper
def _nearest_squared(tree: Tree, x: float, y: float, z: float, best: float, stack: Array) -> float:
    """The lesser of `best` and the squared distance to the tree's nearest point. The nearer child goes first."""
    nodes, points, depth = tree.nodes, tree.points, 1
    stack[0] = 0
    while depth:
        depth -= 1
        node = stack[depth]
        if gap_squared(tree.boxes, node, x, y, z) >= best:
            continue
        if nodes[node, SKIP] == node + 1:
            least = splat(best)
            for j in range(nodes[node, START], nodes[node, STOP], LANES):
                dx, dy, dz = load(points[0], j) - x, load(points[1], j) - y, load(points[2], j) - z
                least = smaller(least, dx * dx + dy * dy + dz * dz)
            best = smallest(least)
        else:
            near, far = node + 1, int(nodes[node + 1, SKIP])
            if gap_squared(tree.boxes, far, x, y, z) < gap_squared(tree.boxes, near, x, y, z):
                near, far = far, near
            stack[depth], stack[depth + 1] = far, near
            depth += 2
    return best


@inline
def gap_squared(boxes: Array, node: int, x: float, y: float, z: float) -> float:
    dx = max(boxes[node, 0] - x, x - boxes[node, 3], 0.0)
    dy = max(boxes[node, 1] - y, y - boxes[node, 4], 0.0)
    dz = max(boxes[node, 2] - z, z - boxes[node, 5], 0.0)
    return dx * dx + dy * dy + dz * dz
