"""Asks the tree which particle is nearest to a point of a Voronoi cell, however far out that lies.

With weights, "nearest" means of least power: the squared distance less the weight.
"""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array, Triple
from ..engine.jit import helper, inline
from ..space.keys import MAX_IMAGE, NO_NEIGHBOR, displacement, pack_image, particle_of, shift_of
from ..space.space import Space
from ..space.tree import SKIP, START, STOP, Tree, traversal_stack
from .radii import Weights


class Noise(NamedTuple):
    """In sample s, particle i is moved by `scale * steps[i, :, s]`. Sample 0 is the true one."""

    steps: Array
    scale: float
    longest: float  # no particle moves farther


NO_NOISE = Noise(np.zeros((1, 3, 1), np.float32), 0.0, 0.0)


class Scene(NamedTuple):
    """What one thread needs to build Voronoi cells."""

    tree: Tree
    weights: Weights
    noise: Noise
    stack: Array
    larger: Array  # room for `list_larger`
    flat: bool
    spacing: float
    resolution: float
    horizon: float  # cells are followed this far


def new_scene(space: Space, weights: Weights, noise: Noise = NO_NOISE) -> Scene:
    horizon = 2 * space.extent + float(space.periods.sum())
    if len(space.periods) < space.dimensions:
        # At a flat open surface, rounding alone makes cells meet at spacing^2 / resolution.
        horizon += space.spacing * min(1e5, 0.01 * space.spacing / max(space.resolution, 1e-300))
    flat, stack = space.dimensions == 2, traversal_stack(space.tree)
    return Scene(
        space.tree, weights, noise, stack, np.empty(64, np.int64), flat, space.spacing, space.resolution, horizon
    )


@inline
def narrowest_face(scene: Scene, distance: float, reach: float) -> float:
    """Below this width a face is the rounded image of an edge or a vertex; six decimals in a file are allowed for."""
    length = min(distance, 2 * scene.spacing)
    return 3e-6 * length + 2 * scene.resolution * max(1.0, reach / distance)


@inline
def weight_of(scene: Scene, key: int) -> float:
    """0 for the largest particles, and below that for the others."""
    weights = scene.weights.of_particle
    return weights[np.uint64(particle_of(key))] if len(weights) else 0.0


@inline
def safe_radius(known: float, weight: float) -> float:
    """No particle beyond the `known` distance has a plane nearer than this, which may be negative."""
    return 0.5 * (known + weight / known) if known > 0 else -1.0


@inline
def moved(noise: Noise, sample: int, particle: int) -> Triple:
    if sample == 0:
        return 0.0, 0.0, 0.0
    step = noise.steps[particle]
    return noise.scale * step[0, sample], noise.scale * step[1, sample], noise.scale * step[2, sample]


@inline
def moved_displacement(scene: Scene, sample: int, particle: int, key: int) -> Triple:
    x, y, z = displacement(scene.tree.points, scene.tree.lattice, particle, key)
    here, there = moved(scene.noise, sample, particle), moved(scene.noise, sample, particle_of(key))
    return x + there[0] - here[0], y + there[1] - here[1], z + there[2] - here[2]


@inline
def _depth(point: Triple, x: float, y: float, z: float) -> float:
    """Positive if the point is nearer to (x, y, z) than to the origin. Exact even for a far point."""
    return x * (point[0] - 0.5 * x) + y * (point[1] - 0.5 * y) + z * (point[2] - 0.5 * z)


@inline
def _depth_in_box(boxes: Array, node: int | np.int64, offset: Triple, margin: float, point: Triple) -> float:
    x = min(max(point[0], boxes[node, 0] + offset[0] - margin), boxes[node, 3] + offset[0] + margin)
    y = min(max(point[1], boxes[node, 1] + offset[1] - margin), boxes[node, 4] + offset[1] + margin)
    z = min(max(point[2], boxes[node, 2] + offset[2] - margin), boxes[node, 5] + offset[2] + margin)
    return _depth(point, x, y, z)


@inline
def _box_depth(scene: Scene, node: int | np.int64, offset: Triple, margin: float, point: Triple) -> float:
    weights = scene.weights.of_node
    return _depth_in_box(scene.tree.boxes, node, offset, margin, point) + (0.5 * weights[node] if len(weights) else 0.0)


@helper
def _images_near(dual: Array, target: Triple, radius: float, spread: float) -> tuple[int, int]:
    """The images within `radius` of the target that can be nearest to a point within `spread` of it.

    In a reduced basis, the image nearest to a point is at most two cells from it.
    """
    norm = np.sqrt(dual[0] * dual[0] + dual[1] * dual[1] + dual[2] * dual[2])
    middle = target[0] * dual[0] + target[1] * dual[1] + target[2] * dual[2]
    reach = min(radius * norm + 1e-6, 2.0 + spread * norm)
    if norm == 0.0:
        return 0, 1
    return int(max(np.floor(middle - reach), -MAX_IMAGE)), int(min(np.floor(middle + reach), MAX_IMAGE)) + 1


@inline
def _image_box(tree: Tree, target: Triple, radius: float, spread: float) -> tuple[int, ...]:
    """The number of such images, the first one along each cell vector, and how many lie along the first two."""
    a0, a1 = _images_near(tree.dual[0], target, radius, spread)
    b0, b1 = _images_near(tree.dual[1], target, radius, spread)
    c0, c1 = _images_near(tree.dual[2], target, radius, spread)
    return max(a1 - a0, 0) * max(b1 - b0, 0) * max(c1 - c0, 0), a0, b0, c0, a1 - a0, b1 - b0


@inline
def _image_at(images: tuple[int, ...], index: int) -> int:
    _, a0, b0, c0, along_a, along_b = images
    return pack_image(a0 + index % along_a, b0 + index // along_a % along_b, c0 + index // (along_a * along_b))


@helper
def list_larger(scene: Scene, particle: int, known: float, safe: float, keys: Array) -> int:
    """List the particles beyond the `known` distance whose planes lie nearer than `safe`, at most half of it.

    Only larger particles can, so this passes by most of the tree. Returns their number, or -1 if they do not fit.
    """
    tree, weights, count = scene.tree, scene.weights, 0
    points, nodes, weight = tree.points, tree.nodes, weight_of(scene, particle)
    x, y, z = points[0, particle], points[1, particle], points[2, particle]
    images = _image_box(tree, (x, y, z), safe + np.sqrt(safe * safe - weight), safe)
    known2 = known * known * (1 - 1e-9)
    for index in range(images[0]):
        image = _image_at(images, index)
        shift = shift_of(tree.lattice, image)
        offset, node = (shift[0] - x, shift[1] - y, shift[2] - z), 0
        while node < len(nodes):
            gap2 = -2 * _depth_in_box(tree.boxes, node, offset, 0.0, (0.0, 0.0, 0.0))
            if not _is_nearer(max(gap2, known2), weight - weights.of_node[node], safe):
                node = nodes[node, SKIP]
                continue
            for j in range(nodes[node, START], nodes[node, STOP] if nodes[node, SKIP] == node + 1 else 0):
                d2 = (points[0, j] + offset[0]) ** 2 + (points[1, j] + offset[1]) ** 2 + (points[2, j] + offset[2]) ** 2
                if d2 >= known2 and _is_nearer(d2, weight - weights.of_particle[j], safe):
                    if count == len(keys):
                        return -1
                    keys[count] = image + j
                    count += 1
            node += 1
    return count


@inline
def _is_nearer(d2: float, excess: float, safe: float) -> bool:
    """Whether the plane toward a particle at this squared distance, with `excess` less weight, lies within `safe`."""
    return d2 + excess < 0 or (d2 + excess) ** 2 < 4 * safe * safe * d2


@helper
def deepest_intruder(scene: Scene, sample: int, particle: int, point: Triple) -> int:
    """The key of the particle nearest to `point`, given from `particle`; NO_NEIGHBOR if that is the nearest itself."""
    tree, stack = scene.tree, scene.stack
    points, nodes, weight = tree.points, tree.nodes, weight_of(scene, particle)
    step, margin = moved(scene.noise, sample, particle), scene.noise.longest if sample else 0.0
    x, y, z = points[0, particle] + step[0], points[1, particle] + step[1], points[2, particle] + step[2]
    target = (x + point[0], y + point[1], z + point[2])
    radius = np.sqrt(point[0] * point[0] + point[1] * point[1] + point[2] * point[2] - weight) + margin
    images = _image_box(tree, target, radius, 0.0)
    best, best_key = 0.5 * weight, NO_NEIGHBOR
    for index in range(images[0]):
        image = _image_at(images, index)
        shift = shift_of(tree.lattice, image)
        offset = (shift[0] - x, shift[1] - y, shift[2] - z)
        stack[0], height = 0, 1
        while height:
            height -= 1
            node = stack[height]
            if _box_depth(scene, node, offset, margin, point) <= best:
                continue
            if nodes[node, SKIP] != node + 1:
                left, right = node + 1, np.int64(nodes[node + 1, SKIP])
                if _box_depth(scene, left, offset, margin, point) > _box_depth(scene, right, offset, margin, point):
                    left, right = right, left
                stack[height], stack[height + 1] = left, right
                height += 2
                continue
            for j in range(np.int64(nodes[node, START]), np.int64(nodes[node, STOP])):
                step = moved(scene.noise, sample, j)
                dx, dy = points[0, j] + step[0] + offset[0], points[1, j] + step[1] + offset[1]
                depth = _depth(point, dx, dy, points[2, j] + step[2] + offset[2]) + 0.5 * weight_of(scene, j)
                if depth > best and image + j != particle:
                    best, best_key = depth, image + j
    return best_key
