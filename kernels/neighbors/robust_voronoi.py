"""Robustified Voronoi neighbors (Çamkıran et al. 2022, appendices A and B).

Two cells share a face if some point of the plane between the two particles is nearer to them than
to any other. That is a small convex program, far cheaper than the cell, and it is solved for
eight samples at once, one in each lane of a vector.
"""

from typing import Any

import numpy as np

from ..engine.arrays import Array, Record, Triple
from ..engine.bits import each, size
from ..engine.jit import helper, inline, kernel
from ..engine.simd import (
    LANES,
    Vector,
    aligned,
    lanes_below,
    larger,
    largest,
    load,
    smaller,
    splat,
    store,
    where,
    widen,
)
from ..engine.tasks import Task
from ..space.keys import NO_NEIGHBOR, displacement, particle_of
from ..space.lengths import TIE
from ..space.pool import Points
from ..space.search import Batch, order_ties, row_of
from ..space.space import Space
from .bonds import Block, Finder, Rows, close_row, next_keys
from .intruders import Scene, deepest_intruder, narrowest_face, new_scene, safe_radius, weight_of
from .noise import make_noise
from .polytope import FULL, KEY, Polytope, grown, new_polytope
from .radii import NO_WEIGHTS, Weights
from .settings import NeighborSettings
from .voronoi import find_faces

_EXPECTED = {2: 18.0, 3: 44.0}
_MOST_CANDIDATES = 192  # beyond this, as for a stray particle, whole cells are cheaper
_MOST_PLANES = 320
_PLANE = 4 * LANES  # x, y, z and offset in each sample
_DONE, _WIDEN, _NEEDS_CELLS = range(3)

# Scratch space for the votes on one particle's neighbors.
_BALLOT = np.dtype(
    [
        ("planes", np.float64, _MOST_PLANES * _PLANE),  # toward each candidate
        ("shift", np.float64, _MOST_PLANES),  # what the weights add to each offset
        ("point", np.float64, _PLANE),
        ("clearance", np.float64, _MOST_PLANES),  # a sorted plane is at least this far away, squared
        ("sorted", np.int64),  # how many planes are in order of distance
        ("keys", np.int64, _MOST_PLANES),
        ("active", np.int64, _MOST_PLANES),  # the planes that have moved the point
        ("used", np.int64, _MOST_PLANES),  # whether each plane is active
        ("votes", np.int64, _MOST_PLANES),
    ]
)


def robust_voronoi_finder(
    space: Space, settings: NeighborSettings, identifiers: Any, weights: Weights = NO_WEIGHTS
) -> Task[Finder]:
    """The finder lists each particle's neighbors nearest first."""
    samples, ratio = int(settings.samples), (1.0 + settings.tolerance) * (1 + TIE)
    noise = yield from make_noise(space, samples, settings.perturbation, settings.seed, identifiers)

    def find(block: Block) -> None:
        scene = new_scene(space, weights, noise)
        ballot = aligned(1, _BALLOT)

        def settle(batch: Batch) -> Array:
            rows, states = block.rows_for(batch), np.empty(len(batch.particles), np.int64)
            _vote(scene, batch, samples, ratio, ballot, rows, states)
            cell = new_polytope()
            for row in np.flatnonzero(states == _NEEDS_CELLS).tolist():
                while not _vote_by_cells(scene, batch, row, samples, ratio, cell, rows):
                    cell = grown(cell)
            return states != _WIDEN

        block.search.widening(block.start, block.stop, _EXPECTED[space.dimensions], settle)

    return find


@inline
def _count_candidates(near: Points, ratio: float) -> int:
    count = 0
    while count < len(near.keys) and near.d2[count] <= ratio * ratio * near.d2[0]:
        count += 1
    return count


@kernel
def _vote(scene: Scene, batch: Batch, samples: int, ratio: float, ballots: Array, rows: Rows, states: Array) -> None:
    ballot = ballots[0]
    for row in range(len(batch.particles)):
        near, particle, searched = row_of(batch, row), batch.particles[row], batch.radii[row]
        count = _count_candidates(near, ratio)
        order_ties(near, min(count, 2 * LANES))
        if count > _MOST_CANDIDATES and (count < len(near.keys) or searched == np.inf):
            states[row] = _NEEDS_CELLS
        elif searched < np.inf and (count == 0 or searched * searched <= ratio * ratio * near.d2[0]):
            states[row] = _WIDEN
        elif count > _MOST_CANDIDATES or not _count_votes(scene, particle, near, searched, count, samples, ballot):
            states[row] = _NEEDS_CELLS
        else:
            keys, kept = next_keys(rows), 0
            for j in range(count):
                keys[kept] = near.keys[j]
                kept += 2 * ballot.votes[j] > samples
            close_row(rows, particle, kept)
            states[row] = _DONE


@helper
def _count_votes(
    scene: Scene, particle: int, near: Points, searched: float, count: int, samples: int, ballot: Record
) -> bool:
    """Count the votes of the first `count` candidates, as far as they matter. False if out of room."""
    loaded = min(len(near.keys), _MOST_CANDIDATES)
    weight, slack = weight_of(scene, particle), 2 * scene.noise.longest
    safe = safe_radius((searched if loaded == len(near.keys) else np.sqrt(near.d2[loaded])) - slack, weight)
    ballot.sorted = loaded
    for k in range(loaded):
        least = 0.998 * np.sqrt(near.d2[k]) - slack
        ballot.votes[k], ballot.clearance[k] = 0, max(safe_radius(least, weight) if weight else 0.5 * least, 0.0) ** 2
    for first in range(0, samples, LANES):
        planes = loaded
        for k in range(loaded):
            _set_plane(scene, ballot, k, particle, near.keys[k], (near.x[k], near.y[k], near.z[k]), first)
        for j in range(count):
            # The votes that this group of samples must give for a majority to stay possible.
            needed = samples // 2 + 1 - ballot.votes[j] - max(samples - first - LANES, 0)
            before = -1
            while before < planes:
                lanes, sure = _find_point(ballot, j, planes, lanes_below(samples - first), needed, safe, scene.horizon)
                before = planes
                if size(lanes) < needed or 2 * (ballot.votes[j] + size(sure)) > samples:
                    break
                if planes + LANES > _MOST_PLANES:
                    return False
                planes = _add_intruders(scene, ballot, particle, planes, lanes & ~sure, first)
            ballot.votes[j] += size(lanes)
    return True


@inline
def _set_plane(scene: Scene, ballot: Record, k: int, particle: int, key: int, to: Triple, first: int) -> None:
    here, there = scene.noise.steps[np.uint64(particle)], scene.noise.steps[np.uint64(particle_of(key))]
    x = (widen(load(there[0], first)) - widen(load(here[0], first))) * scene.noise.scale + to[0]
    y = (widen(load(there[1], first)) - widen(load(here[1], first))) * scene.noise.scale + to[1]
    z = (widen(load(there[2], first)) - widen(load(here[2], first))) * scene.noise.scale + to[2]
    distance = np.sqrt(to[0] * to[0] + to[1] * to[1] + to[2] * to[2])
    ballot.shift[k] = 0.5 * (weight_of(scene, particle) - weight_of(scene, key))
    # Planes are moved inward, so that contact at an edge or a vertex leaves no point.
    offset = (x * x + y * y + z * z) * 0.5 + (ballot.shift[k] - 0.5 * distance * narrowest_face(scene, distance, 0.0))
    for index, values in enumerate((x, y, z, offset)):
        store(ballot.planes, k * _PLANE + index * LANES, values)
    ballot.keys[k] = key


@inline
def _plane(planes: Array, k: int) -> tuple[Vector, Vector, Vector, Vector]:
    at = k * _PLANE
    return load(planes, at), load(planes, at + LANES), load(planes, at + 2 * LANES), load(planes, at + 3 * LANES)


@inline
def _first_violated(ballot: Record, count: int, lanes: int, x: Vector, y: Vector, z: Vector) -> tuple[int, int]:
    """A plane that is not active and has the point in front of it, and the lanes in which it does."""
    radius2, k = largest(where(lanes, x * x + y * y + z * z, 0.0)), 0
    while k < count:
        kx, ky, kz, offset = _plane(ballot.planes, k)
        violated = (kx * x + ky * y + kz * z > offset) & lanes
        if violated and not ballot.used[np.uint64(k)]:
            return k, violated
        if ballot.clearance[np.uint64(k)] > radius2 and k < ballot.sorted:
            k = ballot.sorted - 1
        k += 1
    return 0, 0


@inline
def _find_point(
    ballot: Record, j: int, count: int, lanes: int, needed: int, safe: float, horizon: float
) -> tuple[int, int]:
    """Find the point of j's plane that is nearest to the particle and behind all other planes (Seidel 1991).

    Returns the lanes that have one, and those of them where no unknown particle can be nearer to it.
    Gives up once fewer than `needed` lanes are left.
    """
    jx, jy, jz, _ = _plane(ballot.planes, j)
    length2 = jx * jx + jy * jy + jz * jz
    j_offset = length2 * 0.5 + ballot.shift[j]
    share = j_offset / length2 if ballot.shift[j] else splat(0.5)
    x, y, z = jx * share, jy * share, jz * share
    ballot.used[j] = 1
    active = 0
    while size(lanes) >= needed:
        k, violated = _first_violated(ballot, count, lanes, x, y, z)
        if not violated:
            break
        kx, ky, kz, k_offset = _plane(ballot.planes, k)
        # The new point lies on the line where the planes j and k meet: at (px, py, pz) + t (dx, dy, dz).
        dx, dy, dz = jy * kz - jz * ky, jz * kx - jx * kz, jx * ky - jy * kx
        inverse = 1.0 / (dx * dx + dy * dy + dz * dz)
        ax, ay, az = kx * j_offset - jx * k_offset, ky * j_offset - jy * k_offset, kz * j_offset - jz * k_offset
        px, py, pz = (ay * dz - az * dy) * inverse, (az * dx - ax * dz) * inverse, (ax * dy - ay * dx) * inverse
        low, high = splat(-np.inf), splat(np.inf)
        for index in range(active):
            mx, my, mz, m_offset = _plane(ballot.planes, ballot.active[index])
            slope = mx * dx + my * dy + mz * dz
            room = (m_offset - mx * px - my * py - mz * pz) / larger(slope, 0.0 - slope)
            falling = slope < 0.0
            low, high = where(falling, larger(0.0 - room, low), low), where(falling, high, smaller(room, high))
        t = smaller(larger(low, 0.0), high)
        x, y, z = where(violated, px + t * dx, x), where(violated, py + t * dy, y), where(violated, pz + t * dz, z)
        lanes &= (low <= high) & (x * x + y * y + z * z < horizon * horizon) | ~violated
        ballot.active[active], ballot.used[k] = k, 1
        active += 1
    ballot.used[j] = 0
    for index in range(active):
        ballot.used[ballot.active[index]] = 0
    for index, values in enumerate((x, y, z)):
        store(ballot.point, index * LANES, values)
    return lanes, lanes & (x * x + y * y + z * z < safe * abs(safe))


@helper
def _add_intruders(scene: Scene, ballot: Record, particle: int, planes: int, lanes: int, first: int) -> int:
    """Add the plane of any particle that is nearer to one of these lanes' points. Returns the new count."""
    for lane in each(lanes):
        point = (ballot.point[lane], ballot.point[LANES + lane], ballot.point[2 * LANES + lane])
        key = deepest_intruder(scene, first + lane, particle, point)
        is_new = key != NO_NEIGHBOR
        for k in range(planes):
            is_new &= ballot.keys[k] != key
        if is_new:
            to = displacement(scene.tree.points, scene.tree.lattice, particle, key)
            _set_plane(scene, ballot, planes, particle, key, to, first)
            return planes + 1
    return planes


@kernel
def _vote_by_cells(
    scene: Scene, batch: Batch, row: int, samples: int, ratio: float, cell: Polytope, rows: Rows
) -> bool:
    """Decide one row from a whole cell in each sample. False if the cell needs more room."""
    near, particle = row_of(batch, row), batch.particles[row]
    count, votes = _count_candidates(near, ratio), next_keys(rows)
    for j in range(count):
        votes[j] = 0
    for sample in range(samples):
        faces = find_faces(scene, sample, particle, near, batch.radii[row], cell)
        if cell.counts[FULL]:
            return False
        for face in range(faces):
            for j in range(0, count, LANES):
                for lane in each((load(near.keys, j) == cell.lists[KEY, face]) & lanes_below(count - j)):
                    votes[j + lane] += 1
    kept = 0
    for j in range(count):
        if 2 * votes[j] > samples:
            votes[kept] = near.keys[j]
            kept += 1
    close_row(rows, particle, kept)
    return True
