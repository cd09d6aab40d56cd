"""A crystal's shells in the form that the search reads.

Each shell, like each pattern, is scaled so that the mean distance of its M nearest points is 1.
"""

import functools
from typing import NamedTuple

import numpy as np

from ...engine.arrays import Array
from ...engine.simd import WIDE_LANES, aligned
from ..orientations import frame_of, quaternion_of
from .cells import Crystal
from .sites import PointSites, SiteKind, find_site_kinds, maps_onto

GRID = 24  # cells along each edge of a lookup grid
STEPS = 1024  # a point is packed into the top thirty bits of an integer: x, y and z, each with its sign

# Rows of `starts`. A start is a pair of shell points: their distances from the site and from each other.
# From POSE on come the first rows of a pose: shell, weight, and the quaternion from an anchor's axes to the shell.
FIRST_LENGTH, SECOND_LENGTH, CHORD, LONGER_LENGTH, LEEWAY, POSE = range(6)

_LIKE_LENGTHS = 0.35  # in d; the nearest neighbors, which are the anchors, tend to be the most displaced
_EXACT = 1e-3  # in d; a symmetry that is less exact spares no start
_FAR = 1e6


class Shells(NamedTuple):
    """One for each kind of site, and one for its mirror image if that differs."""

    neighbors: int  # M
    sizes: Array
    kinds: Array  # counted from 1
    scales: Array  # the unit of each shell's lengths, in d
    points: Array  # by shell, axis and point
    single: Array  # the same in single precision, filled up with far points
    symmetries: Array  # by shell, the quaternions that make of its orientation each equivalent one of the crystal
    steps: Array  # by shell and point: that point's own shell, and the quaternion from this shell to that
    reach: float  # the grids span from -reach to reach
    grids: Array  # by shell and cell: the nearest point, packed
    starts: Array  # in columns, by rising LONGER_LENGTH
    most_leeway: float


@functools.lru_cache(maxsize=32)
def prepare_crystal(name: str, crystal: Crystal, neighbors: int) -> tuple[list[SiteKind], Shells]:
    site_kinds, point_sites = find_site_kinds(name, crystal, neighbors)
    shells, kinds, scales, symmetries, starts, mirrors = list[Array](), [], [], [], [], []
    for number, kind in enumerate(site_kinds, 1):
        own = np.array([np.eye(3), *maps_onto(kind.shell, kind.shell, _EXACT)])
        proper = np.linalg.det(own) > 0
        scale = np.linalg.norm(kind.shell[:neighbors], axis=1).mean()
        mirrors.append(-np.eye(3) if proper.all() else own[~proper][0])
        for hand in (1.0, -1.0) if proper.all() else (1.0,):
            starts.append(_starts(hand * kind.shell / scale, own[proper], scale, len(shells)))
            shells.append(hand * kind.shell / scale)
            kinds.append(number)
            scales.append(scale)
            symmetries.append(_crystal_turns(hand, kind.maps))
    sizes = np.array([len(shell) for shell in shells])
    points = np.full((len(shells), 3, _whole_vectors(sizes.max())), _FAR)
    for row, shell in zip(points, shells, strict=True):
        row[:, : len(shell)] = shell.T
    reach = 1.001 * max(float(np.abs(shell).max()) for shell in shells)
    table = np.concatenate(starts)
    columns = np.zeros((table.shape[1], _whole_vectors(len(table))))
    columns[:LEEWAY] = np.nan  # which is like no length
    columns[:, : len(table)] = table[np.argsort(table[:, LONGER_LENGTH], kind="stable")].T
    most_turns = max(map(len, symmetries))
    return site_kinds, Shells(
        neighbors,
        sizes,
        np.array(kinds),
        np.array(scales),
        points,
        _in_single(points),
        np.array([np.resize(turns, (most_turns, 4)) for turns in symmetries]),
        _steps(np.array(kinds) - 1, point_sites, np.array(mirrors), sizes.max()),
        reach,
        np.concatenate([_grid(shell / reach) for shell in shells]),
        _in_single(columns),
        float(table[:, LEEWAY].max()),
    )


def _whole_vectors(count: int) -> int:
    return -(-count // WIDE_LANES) * WIDE_LANES


def _in_single(values: Array) -> Array:
    single = aligned(values.size, np.float32).reshape(values.shape)
    single[...] = values
    return single


def _starts(shell: Array, rotations: Array, scale: float, number: int) -> Array:
    """A row for each ordered pair of points that are not in line, but only one for pairs that a rotation exchanges."""
    count, radii = len(shell), np.linalg.norm(shell, axis=1)
    images = (radii**2 - 2 * shell @ rotations.transpose(0, 2, 1) @ shell.T).argmin(axis=2)
    pairs = (images[:, :, None] * count + images[:, None, :]).min(axis=0)
    units = shell / radii[:, None]
    i, j = np.nonzero((pairs == np.arange(count**2).reshape(count, count)) & (np.abs(units @ units.T) < 0.999))
    turns = quaternion_of(frame_of(units[i] - units[j], units[i] + units[j]).transpose(0, 2, 1))
    chords = np.linalg.norm(shell[i] - shell[j], axis=1)
    alike = np.tile([_LIKE_LENGTHS / scale, number, scale**2], (len(i), 1))
    return np.column_stack([radii[i], radii[j], chords, np.maximum(radii[i], radii[j]), alike, turns])


def _crystal_turns(hand: float, maps: Array) -> Array:
    """The rotations that turn the shells of the crystal into this one; of the inverted crystal if it has no such."""
    rotations = hand * maps[hand * np.linalg.det(maps) > 0]
    return quaternion_of((rotations if len(rotations) else maps).transpose(0, 2, 1))


def _steps(kinds: Array, point_sites: list[PointSites], mirrors: Array, most_points: int) -> Array:
    """The table `Shells.steps`. `mirrors` has, by kind, a reflection that turns its first shell into its last."""
    steps = np.zeros((len(kinds), most_points, 5))
    for shell, kind in enumerate(kinds):
        sites = point_sites[kind]
        is_second_hand = shell > 0 and kinds[shell - 1] == kind
        maps = -sites.maps if is_second_hand else sites.maps
        is_mirrored = np.linalg.det(maps) < 0
        targets = np.searchsorted(kinds, sites.kinds + is_mirrored) - is_mirrored  # the last shell if mirrored
        turns = np.where(is_mirrored[:, None, None], mirrors[sites.kinds], np.eye(3)) @ maps.transpose(0, 2, 1)
        steps[shell, : len(targets)] = np.column_stack([targets, quaternion_of(turns)])
    return steps


def _grid(shell: Array) -> Array:
    """For each cell of a grid from -1 to 1, the point that is nearest to its middle."""
    middles = (np.indices((GRID,) * 3, np.float32).reshape(3, -1).T + 0.5) * (2 / GRID) - 1
    nearest = ((shell**2).sum(axis=1) - 2 * np.einsum("ca,pa->cp", middles, shell)).argmin(axis=1)
    steps = np.floor(shell * (STEPS / 2)).astype(np.int64) % STEPS
    return (steps @ [4 * STEPS**2, 4 * STEPS, 4]).astype(np.uint32).view(np.int32)[nearest]
