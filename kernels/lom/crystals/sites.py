"""Sorts the particles of an ideal cell into kinds of site, by their shells. Lengths are in units of d.

To fit M neighbors, a shell has the M + M // 2 nearest points, and any that tie with the last.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...engine.arrays import Array
from ...engine.tasks import finish
from ...space.keys import split_keys
from ...space.search import Search
from ...space.space import build_space
from ..orientations import frame_of
from .cells import Crystal

MOST_KINDS = 200
MOST_SHELL_POINTS = 192

_TIE = 0.01  # points this much farther than the last of a shell belong to it
_ROUNDING = 0.03  # shells are equal if no point is farther than this from its like; allows for 0.33 as a third
_MOST_PARTICLES = 20_000


class SiteKind(NamedTuple):
    """The particles of a crystal's cell that have equal shells."""

    count_in_cell: int
    types: str  # theirs, such as "Fe" or "Fe/Cr"; "" if they have none
    position: Array  # of the first one, in units of the cell vectors
    shell: Array  # the vectors from that one to the points of its shell, nearest first, in units of d
    maps: Array  # the rotations and reflections that turn this shell into those of all of them


class PointSites(NamedTuple):
    """The sites that the points of one shell are."""

    kinds: Array  # counted from 0
    maps: Array  # for each point, a rotation or reflection that turns the shell of its kind into its own


def find_site_kinds(name: str, crystal: Crystal, neighbors: int) -> tuple[list[SiteKind], list[PointSites]]:
    """The kinds in the order in which the cell first lists them, and the sites in the shell of each."""
    size = neighbors + neighbors // 2
    around, others = surroundings(name, crystal, size)
    radii = np.linalg.norm(around, axis=2)
    left, kinds, in_shells = np.arange(len(around)), list[SiteKind](), []
    kind_of, map_of = np.zeros(len(around), int), np.zeros((len(around), 3, 3))
    while len(left):
        if len(kinds) == MOST_KINDS:
            raise ValueError(
                f"The crystal {name} has over {MOST_KINDS} kinds of site, as a snapshot would. "
                "Give an ideal cell, or keep fewer of its particles with crystal_types."
            )
        first = left[0]
        shell = around[first, radii[first] <= radii[first, size - 1] + _TIE]
        if _sines(shell[0], shell[:neighbors]).max() < 0.1:
            raise ValueError(
                f"In the crystal {name}, the {neighbors} nearest neighbors of a site lie on a line. "
                "Check its cell, or raise crystal_neighbors."
            )
        alike = left[np.abs(radii[left, :size] - radii[first, :size]).max(axis=1) <= _ROUNDING]
        members, maps = _equal_sites(shell[:size], around, alike, map_of)
        kind_of[members] = len(kinds)
        in_shells.append(others[first, : len(shell)])
        types = "/".join(Counter(crystal.types[member] for member in members))
        position = np.linalg.solve(crystal.cell.T, crystal.positions[first])
        kinds.append(SiteKind(len(members), types, position, shell, maps))
        left = np.setdiff1d(left, members)
    return kinds, [PointSites(kind_of[sites], map_of[sites]) for sites in in_shells]


def surroundings(name: str, crystal: Crystal, size: int) -> tuple[Array, Array]:
    """The vectors from each particle to a few more neighbors than its shell can hold, and which particles those are."""
    if len(crystal.positions) > _MOST_PARTICLES:
        raise ValueError(f"The crystal {name} has over {_MOST_PARTICLES} particles. Give one ideal unit cell.")
    try:
        space = finish(build_space(crystal.positions, crystal.cell, True, 3))
        for count in (size + 24, MOST_SHELL_POINTS + 1):
            keys, distances = Search(space).nearest(0, space.count, count)
            spacing = distances[:, 0].mean()
            if (distances[:, -1] > distances[:, size - 1] + (_TIE + _ROUNDING) * spacing).all():
                break
    except ValueError as error:
        raise ValueError(f"In the crystal {name}: {error}") from None
    if distances[:, 0].min() < 0.1 * np.median(distances[:, 11]):
        raise ValueError(
            f"The crystal {name} has two particles only {distances[:, 0].min():.2g} apart, "
            "perhaps on opposite faces of the cell. Delete one of each such pair."
        )
    if (distances[:, -1] <= distances[:, size - 1] + _TIE * spacing).any():
        raise ValueError(f"A shell of the crystal {name} has over {MOST_SHELL_POINTS} points. Lower crystal_neighbors.")
    others, images = split_keys(keys)
    points = space.tree.points.T[: space.count]
    vectors = points[others] + images @ space.tree.lattice - points[:, None]
    return space.unsort(vectors) / spacing, space.unsort(space.order[others])


def _equal_sites(shell: Array, around: Array, candidates: Array, map_of: Array) -> tuple[Array, Array]:
    """Those candidates around which the shell is found again, and all the maps that turn it there.

    One map for each of them is written to `map_of`.
    """
    own = np.array([np.eye(3), *maps_onto(shell, around[candidates[0]], _ROUNDING)])
    members, maps, turn = [candidates[:1]], [own], np.eye(3)
    map_of[candidates[0]], candidates = turn, candidates[1:]
    while len(candidates):
        # One map serves all the sites that differ only by a translation, so a supercell costs little.
        served = np.arange(len(candidates))
        for point in (shell @ turn.T)[::-1]:
            served = served[((around[candidates[served]] - point) ** 2).sum(axis=2).min(axis=1) <= _ROUNDING**2]
            if not len(served):
                break
        members.append(candidates[served])
        map_of[candidates[served]] = turn
        candidates = np.delete(candidates, served)
        while len(candidates):
            site, candidates = candidates[:1], candidates[1:]
            if (found := next(maps_onto(shell, around[site[0]], _ROUNDING), None)) is not None:
                map_of[site] = turn = found
                members.append(site)
                maps.append(turn @ own)
                break
    return np.sort(np.concatenate(members)), np.concatenate(maps)


def maps_onto(shell: Array, points: Array, tolerance: float) -> Iterator[Array]:
    """The rotations and reflections that take each point of a shell to within `tolerance` of one of the `points`."""
    for rough in rough_maps(shell, points, tolerance):
        gaps = (points**2).sum(axis=1) - 2 * (shell @ rough.T) @ points.T
        if not (gaps.min(axis=1) + (shell**2).sum(axis=1)).max() <= max(10 * tolerance, 0.01) ** 2:
            continue
        paired = points[gaps.argmin(axis=1)]
        left, _, right = np.linalg.svd(paired.T @ shell + 1e-6 * rough)  # which settles the hand of a flat shell
        if np.linalg.norm(shell @ (left @ right).T - paired, axis=1).max() <= tolerance:
            yield left @ right


def rough_maps(shell: Array, points: Array, tolerance: float) -> Array:
    """The rotations and reflections that take two points of a shell to two of the `points` with like lengths."""
    sines = _sines(shell[0], shell)
    one, other = shell[0], shell[np.argmax(sines >= 0.7 * sines.max())]
    radii = np.linalg.norm(points, axis=1)
    ones, others = (points[np.abs(radii - np.linalg.norm(point)) <= tolerance] for point in (one, other))
    chords = np.linalg.norm(ones[:, None] - others, axis=2)
    i, j = np.nonzero(np.abs(chords - np.linalg.norm(one - other)) <= 2 * tolerance)
    with np.errstate(invalid="ignore"):  # two points in line have no frame, and NaN matches nothing
        targets = frame_of(ones[i], others[j])
    sources = frame_of(one, other) * np.array([[1.0, 1.0, 1.0], [1.0, -1.0, 1.0]])[:, :, None]
    return (targets.transpose(0, 2, 1)[:, None] @ sources).reshape(-1, 3, 3)


def _sines(one: Array, others: Array) -> Array:
    return np.linalg.norm(np.cross(one, others), axis=1) / np.linalg.norm(others, axis=1) / np.linalg.norm(one)
