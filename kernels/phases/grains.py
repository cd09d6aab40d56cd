"""Folds the particles around a seed into a cell, and fits that to the whole grain. Lengths are in units of d."""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array, median
from ..engine.jit import kernel
from ..lom.crystals.vectors import dot, times
from ..space.keys import MAX_PARTICLES, NO_NEIGHBOR, split_keys
from ..space.search import Search
from ..space.space import Space
from .lattices import correction

_ON_SITE = 0.45  # a particle is on a site if it is nearer than this
_NEIGHBORS = 12
_FEWEST_ON_SITES = 0.9


class Patch(NamedTuple):
    """The seed and the particles around it, nearest first. In a small periodic cell, a particle comes several times."""

    particles: Array  # sorted indices
    points: Array  # from the seed
    spacing: float  # d, in the unit of the input
    neighbors: Array  # a row of places in the patch for each; its own place for a neighbor beyond the patch
    originals: Array  # equal for particles that are exact copies: periodic images, or those of a tiled snapshot
    codes: Array  # of the types
    dimensions: int


class Grain(NamedTuple):
    """A cell, and the particles of a patch that lie on its sites."""

    lattice: Array
    sites: Array  # Cartesian
    site_codes: Array | None  # if the types are ordered
    members: Array  # places in the patch
    own_sites: Array  # this and the next two: by member
    steps: Array  # which cell it is in
    residuals: Array


def make_patch(space: Space, seed: int, count: int, codes: Array) -> Patch:
    search = Search(space)
    keys = search.nearest_to(np.array([seed]), count)[0][0]
    keys = np.concatenate([[seed], keys[keys != NO_NEIGHBOR]])
    particles, points = keys & MAX_PARTICLES, positions_of(space, keys)
    distinct, rows = np.unique(particles, return_inverse=True)
    around, distances = (values[rows] for values in search.nearest_to(distinct, _NEIGHBORS))
    around = around + (keys - particles)[:, None]
    order = np.argsort(keys)
    places = order[np.searchsorted(keys[order], around).clip(max=len(keys) - 1)]
    neighbors = np.where(keys[places] == around, places, np.arange(len(keys))[:, None])
    inner = np.sort(distances[:200, 0])
    spacing = min(median(inner), 1.4 * inner[len(inner) // 20])  # a few short bonds must not be taken for one site
    bonds = (positions_of(space, around[:, :2]) - points[:, None]).reshape(-1, 6)
    marks = np.rint(bonds / (1e-3 * spacing)).astype(np.int64) @ (1009 ** np.arange(6))
    originals = np.unique(marks, return_inverse=True)[1]
    return Patch(
        particles, (points - points[0]) / spacing, spacing, neighbors, originals, codes[particles], space.dimensions
    )


def positions_of(space: Space, keys: Array) -> Array:
    """Where the particles of these keys are, in their images."""
    particles, images = split_keys(keys)
    return space.tree.points.T[particles] + np.einsum("...a,ab->...b", images.astype(float), space.tree.lattice)


def first_ball(patch: Patch, lattice: Array) -> int:
    """How many of the nearest particles show each site several times."""
    lengths = np.linalg.norm(lattice[: patch.dimensions], axis=1)
    radius = max(0.8 * lengths.max(), 1.15 * lengths.prod() ** (1 / patch.dimensions))
    return max(80, int(np.count_nonzero((patch.points**2).sum(axis=1) <= radius**2)))


def gather_sites(patch: Patch, lattice: Array, expected: float) -> Array | None:
    """The places in the cell where the particles around the seed pile up, if nine in ten of them do."""
    members, sites = np.arange(min(first_ball(patch, lattice), len(patch.points))), np.zeros((0, 3))
    for _ in range(2):
        sites = _piles(patch.points[members], lattice, sites, int(3 * expected) + 16)
        grain = fit_cell(on_sites(patch, lattice, sites, None, members), _ON_SITE)
        lattice, sites = grain.lattice, grain.sites
    return sites if len(grain.members) >= _FEWEST_ON_SITES * len(members) else None


def _piles(points: Array, lattice: Array, known: Array, room: int, least: float = 0.4) -> Array:
    """The sites that the points fill: those that are `known`, and up to `room` new ones.

    A site needs the `least` share of the usual number of points.
    """
    sites, counts = np.vstack([known, np.zeros((room, 3))]), np.append(np.ones(len(known)), np.zeros(room))
    _nearest_sites(points, lattice, sites, counts, len(known))
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    sites, counts = sites[order], counts[order]
    gaps = (sites[:, None] - sites) @ np.linalg.inv(lattice)
    larger = ((((gaps - np.rint(gaps)) @ lattice) ** 2).sum(axis=2) < 0.55**2).argmax(axis=1)
    totals = np.bincount(larger[larger], counts, len(counts))  # a split site goes to its larger part
    return sites[totals > least * median(np.repeat(totals, totals.astype(int)))]


def grow_grain(patch: Patch, lattice: Array, sites: Array, site_codes: Array | None = None) -> Grain | None:
    """Fit the cell on a growing ball, to the particles that fit with their neighbors and are joined to the seed."""
    size, total, limit = first_ball(patch, lattice), len(patch.points), 0.0
    while True:
        size = min(size, total)
        ball = on_sites(patch, lattice, sites, site_codes, np.arange(size))
        neighbors = np.where(patch.neighbors[:size] < size, patch.neighbors[:size], np.arange(size)[:, None])
        squares = np.minimum((ball.residuals**2).sum(axis=1), _ON_SITE**2)
        limit = limit or min(0.1, 2.5 * median(squares) + 0.02)
        fits = squares[neighbors].mean(axis=1) < limit
        if site_codes is not None:
            fits &= (patch.codes[:size] != site_codes[ball.own_sites])[neighbors].mean(axis=1) < 0.2
        inside = _joined(fits, neighbors, first_ball(patch, lattice) // 2)
        if np.count_nonzero(inside) < 20:
            return None
        grain = fit_cell(subset(ball, inside), _ON_SITE)
        # A smaller ball, or a smaller cell, may not have told a site from a stray particle.
        # Around a site that it lacks, nothing fits. So the particles that the grain encloses count too.
        enclosed = inside | (inside[neighbors].mean(axis=1) > 0.3)
        sites = _piles(patch.points[:size][enclosed], grain.lattice, grain.sites, 32)
        grain = fit_cell(on_sites(patch, grain.lattice, sites, None, np.flatnonzero(inside)), _ON_SITE)
        if site_codes is not None:
            site_codes = type_table(patch.codes[grain.members], grain).argmax(axis=1)
            grain = grain._replace(site_codes=site_codes)
        if size == total:
            return grain if np.bincount(grain.own_sites, minlength=len(sites)).all() else None
        lattice, sites, size = grain.lattice, grain.sites, 3 * size


def with_rare_sites(patch: Patch, grain: Grain) -> Grain:
    """The grain with sites for the particles between its own too, where those fill the same place in some cells."""
    is_member = np.isin(np.arange(len(patch.points)), grain.members)
    inside = np.flatnonzero(is_member | (is_member[patch.neighbors].mean(axis=1) > 0.7))
    if len(inside) < 1.01 * len(grain.members):
        return grain
    sites = _piles(patch.points[inside], grain.lattice, grain.sites, 32, least=0.03)
    return fit_cell(on_sites(patch, grain.lattice, sites, None, inside), _ON_SITE)


def type_table(codes: Array, grain: Grain) -> Array:
    """By site and code, how many members there are."""
    width = codes.max(initial=0) + 1
    return np.bincount(grain.own_sites * width + codes, minlength=len(grain.sites) * width).reshape(-1, width)


def _joined(chosen: Array, neighbors: Array, first: int) -> Array:
    """The chosen particles that a path of such joins to one of the `first`."""
    if chosen.mean() > _FEWEST_ON_SITES:
        return chosen
    reached = chosen & (np.arange(len(chosen)) < first)
    front = np.flatnonzero(reached)
    while len(front):
        front = np.unique(neighbors[front])
        front = front[chosen[front] & ~reached[front]]
        reached[front] = True
    return reached


def subset(grain: Grain, chosen: Array | slice) -> Grain:
    return Grain(*grain[:3], *(values[chosen] for values in grain[3:]))


def on_sites(patch: Patch, lattice: Array, sites: Array, site_codes: Array | None, members: Array) -> Grain:
    """Give each of these particles its nearest site."""
    found = _nearest_sites(patch.points[members], lattice, np.ascontiguousarray(sites), np.zeros(0), len(sites))
    return Grain(lattice, sites, site_codes, members, *found)


def fit_cell(grain: Grain, reach: float = np.inf) -> Grain:
    """Least squares for the lattice and the sites together, on the members within `reach` of their sites."""
    grain = subset(grain, (grain.residuals**2).sum(axis=1) < reach**2)
    own, count = grain.own_sites, len(grain.sites)
    sizes = np.maximum(np.bincount(own, minlength=count), 1)[:, None]
    middles, offsets = (
        np.column_stack([np.bincount(own, axis, count) for axis in values.T]) / sizes
        for values in (grain.steps, grain.residuals)
    )
    steps, residuals = grain.steps - middles[own], grain.residuals - offsets[own]
    change = correction(steps, residuals)
    sites = grain.sites + offsets - middles @ change
    return grain._replace(lattice=grain.lattice + change, sites=sites, residuals=residuals - steps @ change)


def _nearest_sites(
    points: Array, lattice: Array, sites: Array, counts: Array, known: int
) -> tuple[Array, Array, Array]:
    own, steps, residuals = np.zeros(len(points), np.int64), np.zeros((len(points), 3)), np.zeros((len(points), 3))
    _fold(points, lattice.T.flatten(), np.linalg.inv(lattice).T.flatten(), sites, counts, known, own, steps, residuals)
    return own, steps, residuals


@kernel
def _fold(
    points: Array,
    lattice: Array,
    inverse: Array,
    sites: Array,
    counts: Array,
    known: int,
    own: Array,
    steps: Array,
    residuals: Array,
) -> None:
    """Find each point's nearest site. With `counts`, a site follows its points, and a point far from all starts one."""
    for i in range(len(points)):
        least = np.inf
        for site in range(known):
            x, y, z = points[i, 0] - sites[site, 0], points[i, 1] - sites[site, 1], points[i, 2] - sites[site, 2]
            a, b, c = times(inverse, (x, y, z))
            step = np.rint(a), np.rint(b), np.rint(c)
            gap = times(lattice, (a - step[0], b - step[1], c - step[2]))
            if dot(gap, gap) < least:
                least, own[i] = dot(gap, gap), site
                steps[i, 0], steps[i, 1], steps[i, 2] = step
                residuals[i, 0], residuals[i, 1], residuals[i, 2] = gap
        if len(counts) and least < _ON_SITE**2:
            counts[own[i]] += 1
            for axis in range(3):
                sites[own[i], axis] += residuals[i, axis] / counts[own[i]]
        elif known < len(counts):
            sites[known, 0], sites[known, 1], sites[known, 2] = points[i, 0], points[i, 1], points[i, 2]
            counts[known], known = 1, known + 1
