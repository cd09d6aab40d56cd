"""A convex polytope, cut down plane by plane.

Every vertex has three planes and three neighbors; neighbor k lies along the edge that leaves
plane k. Where more planes meet, as in a perfect lattice, there are several vertices and faces of
no width. A cut only ever removes a patch of vertices without holes (Sugihara's topology-first
rule), so that rounding cannot break the structure.
"""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array, Triple
from ..engine.bits import each, size
from ..engine.jit import helper, inline
from ..engine.simd import LANES, lanes_below, larger, largest, load, splat, store, where

WALLS = 6  # the first planes bound the starting box

# Rows of `Polytope.real`.
X, Y, Z, _HEIGHT, NORMAL, _OFFSET, AREA, PERIMETER, REACH = 0, 1, 2, 3, 4, 7, 8, 9, 10
# Columns of `Polytope.vertices`. STATE is the plane that removed the vertex, or one of the states below.
_PLANE, _NEIGHBOR, STATE = 0, 3, 6
UNCHECKED, CHECKED = -1, -2
# Rows of `Polytope.lists`.
KEY, _TOUCHED, _ON_PLANE, _FREE, _PATCH, _NEW = range(6)
# Items of `Polytope.counts`.
VERTICES, PLANES, _FREE_COUNT, FULL, EMPTY = range(5)


class Polytope(NamedTuple):
    real: Array
    vertices: Array
    lists: Array
    counts: Array


def new_polytope(capacity: int = 248) -> Polytope:
    return Polytope(
        np.zeros((REACH + 1, capacity)),
        np.zeros((capacity, 8), np.int64),
        np.zeros((6, capacity), np.int64),
        np.zeros(5, np.int64),
    )


def grown(cell: Polytope) -> Polytope:
    return new_polytope(4 * len(cell.vertices))


@helper
def reset_to_box(cell: Polytope, half: Triple) -> None:
    real, vertices = cell.real, cell.vertices
    for v in range(8):
        mirrored = (v ^ v >> 1 ^ v >> 2) & 1
        for axis in range(3):
            k = (3 - axis) % 3 if mirrored else axis  # all vertices list their planes in the same sense
            real[axis, v] = half[axis] if v >> axis & 1 else -half[axis]
            vertices[v, _PLANE + k], vertices[v, _NEIGHBOR + k] = 2 * axis + (v >> axis & 1), v ^ 1 << axis
        vertices[v, STATE] = UNCHECKED
    for plane in range(WALLS):
        for axis in range(3):
            real[NORMAL + axis, plane] = 2.0 * (plane & 1) - 1.0 if axis == plane >> 1 else 0.0
        real[_OFFSET, plane], cell.lists[_TOUCHED, plane] = half[plane >> 1], 0
    cell.counts[VERTICES], cell.counts[PLANES], cell.counts[_FREE_COUNT] = 8, WALLS, 0
    cell.counts[FULL] = cell.counts[EMPTY] = 0


@inline
def farthest_squared(cell: Polytope, z_weight: float) -> float:
    count, most = cell.counts[VERTICES], splat(0.0)
    for v in range(0, count, LANES):
        x, y, z = load(cell.real[X], v), load(cell.real[Y], v), load(cell.real[Z], v)
        most = larger(where(lanes_below(count - v), x * x + y * y + z * z * z_weight, 0.0), most)  # skips NaN
    return largest(most)


@inline
def cut(cell: Polytope, normal: Triple, offset: float, key: int) -> bool:
    """Keep the part where `normal . x <= offset`. Returns whether it changed; if nothing is left, it is EMPTY."""
    real, count = cell.real, cell.counts[VERTICES]
    highest, top, above = 0.0, -1, 0
    for v in range(0, count, LANES):
        heights = load(real[X], v) * normal[0] + load(real[Y], v) * normal[1] + load(real[Z], v) * normal[2] - offset
        store(real[_HEIGHT], v, heights)
        lanes = (heights > 0.0) & lanes_below(count - v)
        above += size(lanes)
        for lane in each(lanes):
            height = real[_HEIGHT, np.uint64(v + lane)]
            top, highest = v + lane if height > highest else top, height if height > highest else highest
    if top < 0:
        return False
    if above == count - cell.counts[_FREE_COUNT]:
        cell.counts[EMPTY] = 1
        return False
    plane = cell.counts[PLANES]
    # A cut adds at most one vertex for each plane.
    if count + plane + LANES > len(cell.vertices):
        cell.counts[FULL] = 1
        return False
    real[NORMAL, plane], real[NORMAL + 1, plane], real[NORMAL + 2, plane] = normal
    real[_OFFSET, plane], cell.lists[KEY, plane], cell.lists[_TOUCHED, plane] = offset, key, 0
    cell.counts[PLANES] = plane + 1
    _replace_patch(cell, plane, _grow_patch(cell, plane, top))
    return True


@inline
def _grow_patch(cell: Polytope, plane: int, top: int) -> int:
    """Mark the vertices above the plane, spreading from the highest, and count them."""
    vertices, patch, touched = cell.vertices, cell.lists[_PATCH], cell.lists[_TOUCHED]
    patch[0], vertices[top, STATE] = top, plane
    for k in range(3):
        touched[np.uint64(vertices[top, _PLANE + k])] = plane
    done, count = 0, 1
    while done < count:
        v = np.uint64(patch[np.uint64(done)])
        done += 1
        for edge in range(3):
            w = np.uint64(vertices[v, _NEIGHBOR + edge])
            if not (cell.real[_HEIGHT, w] > 0.0) & (vertices[w, STATE] != plane):
                continue
            shared = seen = 0
            for k in range(3):
                shared += vertices[np.uint64(vertices[w, _NEIGHBOR + k]), STATE] == plane
                seen += touched[np.uint64(vertices[w, _PLANE + k])] == plane
            # Joining by one edge while touching the patch elsewhere would close it into a ring.
            if (shared == 2) | (seen == 2):
                patch[np.uint64(count)], vertices[w, STATE] = w, plane
                count += 1
                for k in range(3):
                    touched[np.uint64(vertices[w, _PLANE + k])] = plane
    return count


@inline
def _replace_patch(cell: Polytope, plane: int, removed: int) -> None:
    """Put a vertex on each edge that leaves the patch, and join these into the new face."""
    real, vertices, lists = cell.real, cell.vertices, cell.lists
    added, free, count = 0, cell.counts[_FREE_COUNT], cell.counts[VERTICES]
    for index in range(removed):
        v = np.uint64(lists[_PATCH, index])
        leaving = 0
        for k in range(3):
            leaving |= (vertices[np.uint64(vertices[v, _NEIGHBOR + k]), STATE] != plane) << k
        for edge in each(leaving):
            w = np.uint64(vertices[v, np.uint64(_NEIGHBOR + edge)])
            u = np.uint64(lists[_FREE, np.uint64(free - 1)] if free else count)
            count, free = count + (free == 0), free - (free > 0)
            one, two = vertices[v, np.uint64((edge + 1) % 3)], vertices[v, np.uint64((edge + 2) % 3)]
            vertices[u, _PLANE], vertices[u, _PLANE + 1], vertices[u, _PLANE + 2] = plane, one, two
            vertices[u, _NEIGHBOR], vertices[u, STATE] = w, UNCHECKED
            back = (vertices[w, _NEIGHBOR + 1] == np.int64(v)) + 2 * (vertices[w, _NEIGHBOR + 2] == np.int64(v))
            vertices[w, np.uint64(_NEIGHBOR + back)] = u
            lists[_ON_PLANE, np.uint64(one)], lists[_NEW, np.uint64(added)] = u, u
            added += 1
            if not _interpolate(real, u, v, w):
                _intersect(real, u, plane, one, two)
    for index in range(added):
        u = np.uint64(lists[_NEW, index])
        following = lists[_ON_PLANE, np.uint64(vertices[u, _PLANE + 2])]
        vertices[u, _NEIGHBOR + 1], vertices[np.uint64(following), _NEIGHBOR + 2] = following, u
    for index in range(removed):
        v = np.uint64(lists[_PATCH, index])
        real[X, v] = real[Y, v] = real[Z, v] = np.nan  # above no plane
        lists[_FREE, np.uint64(free + index)] = v
    cell.counts[_FREE_COUNT], cell.counts[VERTICES] = free + removed, count


@inline
def _interpolate(real: Array, u: np.uint64, v: np.uint64, w: np.uint64) -> bool:
    """Place u where the plane crosses the edge v-w. Returns False if too many digits were lost."""
    near, far = (v, w) if real[_HEIGHT, v] < -real[_HEIGHT, w] else (w, v)
    share = real[_HEIGHT, near] / (real[_HEIGHT, near] - real[_HEIGHT, far]) if real[_HEIGHT, w] < 0.0 else 0.0
    before = after = 0.0
    for axis in range(3):
        start = real[axis, near]
        real[axis, u] = start + share * (real[axis, far] - start)
        before, after = before + abs(start), after + abs(real[axis, u])
    return before < 100.0 * after


@helper
def _intersect(real: Array, u: np.uint64, a: int, b: int, c: int) -> None:
    """Place u on three planes by Cramer's rule, unless they nearly share a line."""
    x = y = z = determinant = 0.0
    scale = 1.0
    for _ in range(3):
        cx = real[NORMAL + 1, b] * real[NORMAL + 2, c] - real[NORMAL + 2, b] * real[NORMAL + 1, c]
        cy = real[NORMAL + 2, b] * real[NORMAL, c] - real[NORMAL, b] * real[NORMAL + 2, c]
        cz = real[NORMAL, b] * real[NORMAL + 1, c] - real[NORMAL + 1, b] * real[NORMAL, c]
        x, y, z = x + real[_OFFSET, a] * cx, y + real[_OFFSET, a] * cy, z + real[_OFFSET, a] * cz
        determinant = real[NORMAL, a] * cx + real[NORMAL + 1, a] * cy + real[NORMAL + 2, a] * cz
        scale *= abs(real[NORMAL, a]) + abs(real[NORMAL + 1, a]) + abs(real[NORMAL + 2, a])
        a, b, c = b, c, a
    if abs(determinant) > 1e-5 * scale:
        real[X, u], real[Y, u], real[Z, u] = x / determinant, y / determinant, z / determinant


@helper
def measure_faces(cell: Polytope) -> None:
    """Fill in each plane's AREA times the length of its normal, PERIMETER, and squared REACH from the origin."""
    real, vertices, corner = cell.real, cell.vertices, cell.lists[_ON_PLANE]
    for index in range(cell.counts[PLANES]):
        real[AREA, index] = real[PERIMETER, index] = real[REACH, index] = 0.0
    for v in range(cell.counts[VERTICES]):
        for k in range(3 if vertices[v, STATE] < 0 else 0):
            corner[np.uint64(vertices[v, _PLANE + k])] = v
    for v in range(cell.counts[VERTICES]):
        if vertices[v, STATE] >= 0:
            continue
        x, y, z = real[X, v], real[Y, v], real[Z, v]
        for k in range(3):
            plane, w = np.uint64(vertices[v, _PLANE + k]), np.uint64(vertices[v, _NEIGHBOR + (k + 1) % 3])
            o = np.uint64(corner[plane])
            ax, ay, az = real[X, o] - x, real[Y, o] - y, real[Z, o] - z
            bx, by, bz = real[X, w] - x, real[Y, w] - y, real[Z, w] - z
            twice = (ay * bz - az * by) * real[NORMAL, plane] + (az * bx - ax * bz) * real[NORMAL + 1, plane]
            real[AREA, plane] += 0.5 * (twice + (ax * by - ay * bx) * real[NORMAL + 2, plane])
            real[PERIMETER, plane] += np.sqrt(bx * bx + by * by + bz * bz)
            reach = x * x + y * y + z * z
            real[REACH, plane] = reach if reach > real[REACH, plane] else real[REACH, plane]


@helper
def volume_of(cell: Polytope, flat: bool) -> float:
    """From the measured faces; a prism's area if `flat`. NaN if the cell reaches a wall, and so has no end."""
    real, volume = cell.real, 0.0
    for plane in range(WALLS - 2 * flat):
        if real[PERIMETER, plane] > 0.0:
            return np.nan
    for plane in range(WALLS, cell.counts[PLANES]):
        length2 = real[NORMAL, plane] ** 2 + real[NORMAL + 1, plane] ** 2 + real[NORMAL + 2, plane] ** 2
        volume += abs(real[AREA, plane]) * (real[_OFFSET, plane] / length2)
    return abs(real[AREA, WALLS - 1]) if flat else max(volume / 3, 0.0)
