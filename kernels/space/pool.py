"""Walks the tree once for a few particles that lie together, and pools all points that may be their neighbors."""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array, Triple
from ..engine.bits import size
from ..engine.jit import helper, inline
from ..engine.simd import LANES, Vector, aligned, counting, lanes_below, larger, load, store_chosen
from .keys import MAX_IMAGE, pack_image, shift_of
from .tree import SKIP, START, STOP, Tree, frame_of

OK, POOL_FULL, TOO_MANY_IMAGES = range(3)  # the outcomes of `gather`


class Points(NamedTuple):
    """Neighbors in columns, so that loops over them vectorize."""

    keys: Array
    x: Array
    y: Array
    z: Array
    d2: Array  # squared distance


def empty_points(capacity: int) -> Points:
    keys, x, y, z, d2 = aligned(5 * (capacity + LANES), np.float64, np.empty).reshape(5, -1)[:, :capacity]
    return Points(keys.view(np.int64), x, y, z, d2)


@inline
def squared_distances(pool: Points, place: int, center: Triple) -> Vector:
    """From a point to the eight of the pool from `place` on."""
    x, y, z = load(pool.x, place) - center[0], load(pool.y, place) - center[1], load(pool.z, place) - center[2]
    return x * x + y * y + z * z


@inline
def _gap(low: float, high: float, center: float, half: float) -> float:
    """The distance between two intervals."""
    below, beyond = low - center, center - high
    gap = (below if below > beyond else beyond) - half
    return gap if gap > 0.0 else 0.0


@helper
def _image_range(dual: Array, points: Array, group: Array, radius: float) -> tuple[int, int]:
    """The range of images along one cell vector that come within `radius` of a group of particles."""
    norm = np.sqrt(dual[0] * dual[0] + dual[1] * dual[1] + dual[2] * dual[2])
    if norm == 0.0:
        return 0, 1
    low, high = 1.0, 0.0
    for i in group:
        along = points[0, i] * dual[0] + points[1, i] * dual[1] + points[2, i] * dual[2]
        low, high = along if along < low else low, along if along > high else high
    reach = min(radius * norm + 1e-6, MAX_IMAGE + 2.0)
    return int(np.floor(max(low, -1.0) - reach)), int(np.floor(min(high, 2.0) + reach)) + 1


@helper
def _span(coordinates: Array, group: Array) -> tuple[float, float]:
    """The middle of a group along one axis, and half its width with room for rounding."""
    low, high = np.inf, -np.inf
    for i in group:
        low, high = min(low, coordinates[i]), max(high, coordinates[i])
    return 0.5 * (low + high), 0.5 * (high - low) + 1e-14 * (abs(low) + abs(high))


@helper
def gather(tree: Tree, group: Array, radius: float, pool: Points, lowest: int | np.int64) -> tuple[int, int]:
    """Pool every point within `radius` of the box around a group of particles. Returns their number, and the outcome.

    Leaves that end before the particle `lowest` are left out.
    """
    root, row = frame_of(tree, group[0])
    points, nodes, boxes = tree.points, tree.nodes, tree.boxes
    (x, hx), (y, hy), (z, hz) = _span(points[0], group), _span(points[1], group), _span(points[2], group)
    a0, a1 = _image_range(tree.dual[row], points, group, radius)
    b0, b1 = _image_range(tree.dual[row + 1], points, group, radius)
    c0, c1 = _image_range(tree.dual[row + 2], points, group, radius)
    reach2, count = radius * radius * (1 + 1e-6), 0
    for index in range((a1 - a0) * (b1 - b0) * (c1 - c0)):
        a, b, c = a0 + index % (a1 - a0), b0 + index // (a1 - a0) % (b1 - b0), c0 + index // ((a1 - a0) * (b1 - b0))
        if max(abs(a), abs(b), abs(c)) > MAX_IMAGE:
            return count, TOO_MANY_IMAGES
        image = pack_image(a, b, c)
        sx, sy, sz = shift_of(tree.lattice[row:], image)
        cx, cy, cz = x - sx, y - sy, z - sz
        node, end = root, nodes[root, SKIP]
        while node < end:
            at = np.uint64(node)
            gx = _gap(boxes[at, 0], boxes[at, 3], cx, hx)
            gy = _gap(boxes[at, 1], boxes[at, 4], cy, hy)
            gz = _gap(boxes[at, 2], boxes[at, 5], cz, hz)
            if gx * gx + gy * gy + gz * gz > reach2 or nodes[at, STOP] <= lowest:
                node = nodes[at, SKIP]
                continue
            node += 1
            if nodes[at, SKIP] != node:
                continue
            start, stop = nodes[at, START], nodes[at, STOP]
            if count + stop - start + 2 * LANES > len(pool.keys):
                return count, POOL_FULL
            for j in range(start, stop, LANES):
                px, py, pz = load(points[0], j), load(points[1], j), load(points[2], j)
                ex, ey = larger(larger(px - cx, cx - px) - hx, 0.0), larger(larger(py - cy, cy - py) - hy, 0.0)
                ez = larger(larger(pz - cz, cz - pz) - hz, 0.0)
                near = (ex * ex + ey * ey + ez * ez <= reach2) & lanes_below(stop - j)
                store_chosen(pool.keys, count, counting(image + j), near)
                store_chosen(pool.x, count, px + sx, near)
                store_chosen(pool.y, count, py + sy, near)
                store_chosen(pool.z, count, pz + sz, near)
                count += size(near)
    return count, OK
