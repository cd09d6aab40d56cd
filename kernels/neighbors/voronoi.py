"""Voronoi neighbors: particles whose cells share a face. A flat system's cells are prisms.

With weights the tessellation is radical: a face lies where two particles have equal power.
"""

import numpy as np

from ..engine.arrays import Array, Triple
from ..engine.jit import helper, kernel
from ..engine.simd import LANES, lanes_below, load
from ..space.keys import NO_NEIGHBOR, pack_image
from ..space.pool import Points
from ..space.search import Batch, row_of
from ..space.space import Space
from .bonds import Block, Rows, close_row, next_keys
from .intruders import (
    Scene,
    deepest_intruder,
    list_larger,
    moved_displacement,
    narrowest_face,
    new_scene,
    safe_radius,
    weight_of,
)
from .polytope import (
    AREA,
    CHECKED,
    EMPTY,
    FULL,
    KEY,
    NORMAL,
    PERIMETER,
    PLANES,
    REACH,
    STATE,
    UNCHECKED,
    VERTICES,
    WALLS,
    Polytope,
    X,
    Y,
    Z,
    cut,
    farthest_squared,
    grown,
    measure_faces,
    new_polytope,
    reset_to_box,
    volume_of,
)
from .radii import Weights

_EXPECTED = {2: 16.0, 3: 40.0}  # candidates, after which few cells still need the tree


class VoronoiFinder:
    """Also records, by sorted particle, the volume of each cell: NaN for an open one, and 0 where there is none."""

    def __init__(self, space: Space, weights: Weights) -> None:
        self._space, self._weights = space, weights
        self.volumes = np.zeros(space.count)

    def __call__(self, block: Block) -> None:
        scene, cell = new_scene(self._space, self._weights), new_polytope()

        def settle(batch: Batch) -> Array:
            nonlocal cell
            row = 0
            while row < len(batch.particles):
                rows = block.rows_with_room(16 * (len(batch.particles) - row) + len(cell.vertices))
                row = _keep_faces(scene, batch, row, cell, rows, self.volumes)
                if cell.counts[FULL]:
                    cell = grown(cell)
            return np.ones(row, dtype=bool)

        block.search.widening(block.start, block.stop, _EXPECTED[self._space.dimensions], settle)


@kernel
def _keep_faces(scene: Scene, batch: Batch, start: int, cell: Polytope, rows: Rows, volumes: Array) -> int:
    """Returns the first row not done, because the cell or the rows are full."""
    for row in range(start, len(batch.particles)):
        count = find_faces(scene, 0, batch.particles[row], row_of(batch, row), batch.radii[row], cell)
        keys = next_keys(rows)
        if cell.counts[FULL] or count > len(keys):
            return row
        for k in range(count):
            keys[k] = cell.lists[KEY, k]
        close_row(rows, batch.particles[row], count)
        volumes[batch.particles[row]] = 0.0 if cell.counts[EMPTY] else volume_of(cell, scene.flat)
    return len(batch.particles)


@helper
def find_faces(scene: Scene, sample: int, particle: int, near: Points, searched: float, cell: Polytope) -> int:
    """Build a particle's cell, put its neighbors at the front of `cell.lists[KEY]`, and count them.

    `near` holds all particles within `searched`. It is used for the true sample only.
    """
    z_weight = 0.0 if scene.flat else 1.0
    reset_to_box(cell, (scene.horizon, scene.horizon, scene.spacing if scene.flat else scene.horizon))
    weight, safe = weight_of(scene, particle), safe_radius(searched if sample == 0 else 0.0, weight_of(scene, particle))
    reach2 = limit2 = np.inf  # of the cell, and of the particles that can cut it
    for k in range(len(near.keys) if sample == 0 else 0):
        if near.d2[k] > limit2 or cell.counts[EMPTY]:
            break
        if _cut_for(scene, cell, weight, (near.x[k], near.y[k], near.z[k]), near.keys[k]) and k > 8:
            reach2 = farthest_squared(cell, z_weight)
            limit2 = 4 * reach2 if weight == 0.0 else (np.sqrt(reach2) + np.sqrt(reach2 - weight)) ** 2
    # Where sizes differ much, the largest particle makes `safe` small everywhere, though it is seldom near.
    wanted = min(np.sqrt(reach2) * (1 + 1e-9), 0.4999 * searched)
    if sample == 0 and safe < 0.6 * wanted and searched < np.inf and not cell.counts[EMPTY]:
        larger = list_larger(scene, particle, searched, wanted, scene.larger)
        for key in scene.larger[: max(larger, 0)]:
            if not (cell.counts[EMPTY] or _has_plane(cell, key)):
                _cut_for(scene, cell, weight, moved_displacement(scene, 0, particle, key), key)
        safe = safe if larger < 0 else wanted
    if reach2 > safe * abs(safe):
        _complete(scene, sample, particle, safe, cell)
    if cell.counts[EMPTY]:
        return 0
    measure_faces(cell)
    real, count = cell.real, 0
    for plane in range(WALLS, cell.counts[PLANES]):
        x, y, z = real[NORMAL, plane], real[NORMAL + 1, plane], real[NORMAL + 2, plane]
        distance = np.sqrt(x * x + y * y + z * z)
        narrowest = narrowest_face(scene, distance, np.sqrt(real[REACH, plane]))
        cell.lists[KEY, count] = cell.lists[KEY, plane]
        count += 2 * abs(real[AREA, plane]) > narrowest * real[PERIMETER, plane] * distance
    return count


@helper
def _cut_for(scene: Scene, cell: Polytope, weight: float, to: Triple, key: int) -> bool:
    """Cut by the plane toward a neighbor, nudged so that no four planes meet to within rounding."""
    d2 = to[0] * to[0] + to[1] * to[1] + to[2] * to[2]
    nudge = 1e-11 * (1 + 0.6180339887 * ((key ^ key >> 29) * 40503 & 1023) / 1024)
    offset = 0.5 * (d2 + (weight - weight_of(scene, key)))
    return cut(cell, to, offset + nudge * min(d2, 16 * scene.spacing * scene.spacing), key)


@helper
def _has_plane(cell: Polytope, key: int) -> bool:
    for plane in range(WALLS, cell.counts[PLANES], LANES):
        if (load(cell.lists[KEY], plane) == key) & lanes_below(cell.counts[PLANES] - plane):
            return True
    return False


@helper
def _complete(scene: Scene, sample: int, particle: int, safe: float, cell: Polytope) -> None:
    """Check against the tree each vertex beyond the safe radius, which an unknown particle could cut off."""
    real, vertices, lattice = cell.real, cell.vertices, scene.tree.lattice
    z_weight, period2, weight = 0.0 if scene.flat else 1.0, np.inf, weight_of(scene, particle)
    for axis in range(3):
        length2 = lattice[axis, 0] ** 2 + lattice[axis, 1] ** 2 + lattice[axis, 2] ** 2
        period2 = min(period2, length2) if length2 > 0 else period2
    # The particle's own images keep the vertices within a cell or two.
    for index in range(27 if 4 * farthest_squared(cell, z_weight) > period2 else 0):
        key = particle + pack_image(index % 3 - 1, index // 3 % 3 - 1, index // 9 - 1)
        is_image = key != particle
        for axis in range(3):
            is_open = lattice[axis, 0] == 0 and lattice[axis, 1] == 0 and lattice[axis, 2] == 0
            is_image &= not is_open or index // 3**axis % 3 == 1
        if is_image and not _has_plane(cell, key):
            _cut_for(scene, cell, weight, moved_displacement(scene, sample, particle, key), key)
    changed = True
    while changed and not cell.counts[FULL]:
        changed = False
        for v in range(cell.counts[VERTICES]):
            if vertices[v, STATE] != UNCHECKED or cell.counts[EMPTY]:
                continue
            vertices[v, STATE] = CHECKED
            x, y, z = real[X, v], real[Y, v], real[Z, v] * z_weight
            if x * x + y * y + z * z > safe * abs(safe):
                key = deepest_intruder(scene, sample, particle, (x, y, z))
                if key != NO_NEIGHBOR and not _has_plane(cell, key):
                    changed |= _cut_for(scene, cell, weight, moved_displacement(scene, sample, particle, key), key)
