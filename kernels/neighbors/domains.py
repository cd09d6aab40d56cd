"""Domains: sets of chosen particles that are connected by bonds, and whether they join their own periodic images."""

from dataclasses import dataclass

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import helper, kernel
from ..engine.runner import call
from ..engine.tasks import Task, portion
from ..space.keys import particle_of, unpack_image
from ..space.space import Space
from .bonds import BondList


@dataclass
class Domains:
    """Domain k is row k - 1 of the last four arrays. The largest comes first."""

    labels: Array  # by particle, in the order of the input: its domain, or 0
    sizes: Array
    percolation: Array  # the number of independent directions in which it joins its own image
    gyration: Array  # its radius of gyration; NaN if it percolates
    centers: Array  # its centroid, within the cell; NaN if it percolates

    def __repr__(self) -> str:
        return f"<Domains: {len(self.sizes)}, the largest of {self.sizes.max(initial=0)} particles>"

    @property
    def size_of_particles(self) -> Array:
        """The size of each particle's domain, or 0."""
        return np.concatenate([np.zeros(1, np.int32), self.sizes])[self.labels]

    def summary(self) -> dict[str, int]:
        largest, percolation = (int(values.max(initial=0)) for values in (self.sizes, self.percolation))
        return {"count": len(self.sizes), "largest": largest, "percolation": percolation}


def find_domains(space: Space, bonds: BondList, chosen: Array) -> Task[Domains]:
    """`chosen` is by sorted particle. A one-sided bond connects too."""
    members = np.flatnonzero(chosen)
    roots, images = np.arange(space.count), np.zeros((space.count, 3), np.int64)
    yield from portion(call(_join, bonds, chosen, members, roots, images, particles=space.count), 0.0, 0.5)
    is_root = np.zeros(space.count, bool)
    is_root[roots[members]] = True
    numbers, count = (np.cumsum(is_root) - 1)[roots], int(is_root.sum())
    ranks = np.zeros(count, np.int32)
    windings = np.zeros((count, 3), np.int64)
    arguments = bonds, chosen, members, numbers, images, windings, ranks
    yield from portion(call(_rank_windings, *arguments, particles=space.count), 0.5, 1.0)

    own, points = numbers[members], space.tree.points
    sizes = np.bincount(own, minlength=count)
    offsets = points[:, members] - points[:, roots[members]] + space.tree.lattice.T @ images[members].T
    centers = np.array([np.bincount(own, axis, count) for axis in offsets]) / sizes
    squares = np.bincount(own, ((offsets - centers[:, own]) ** 2).sum(axis=0), count)
    gyration = np.where(ranks > 0, np.nan, np.sqrt(squares / sizes))
    # Of equal sizes, the more extended comes first, so that particle order seldom has a say.
    order = np.lexsort((-gyration, -ranks, -sizes))
    places, labels = np.empty(count, np.int32), np.zeros(space.count, np.int32)
    places[order] = np.arange(1, count + 1)
    labels[members] = places[own]
    centroids = space.in_given_cell((points[:, np.flatnonzero(is_root)] + centers).T)
    centroids[ranks > 0] = np.nan
    return Domains(space.unsort(labels), sizes[order].astype(np.int32), ranks[order], gyration[order], centroids[order])


@kernel
def _join(bonds: BondList, chosen: Array, members: Array, parents: Array, images: Array) -> None:
    """Union-find. In the end each member has its root as its parent, and the image in which it is joined to it."""
    for i in members:
        root = _find_root(parents, images, i)
        for place in range(bonds.offsets[i], bonds.offsets[i + 1]):
            j = particle_of(bonds.keys[place])
            if not chosen[j] or parents[j] == root:
                continue
            other = _find_root(parents, images, j)
            if other == root:
                continue
            step = unpack_image(bonds.keys[place])
            low, high, sign = (root, other, 1) if root < other else (other, root, -1)
            for axis in range(3):
                images[high, axis] = sign * (images[i, axis] + step[axis] - images[j, axis])
            parents[high] = low
            root = _find_root(parents, images, i)
    for i in members:
        _find_root(parents, images, i)


@helper
def _find_root(parents: Array, images: Array, start: int) -> int:
    """Also hangs every particle on the way directly from the root."""
    root, a, b, c = start, 0, 0, 0
    while parents[root] != root:
        a, b, c = a + images[root, 0], b + images[root, 1], c + images[root, 2]
        root = parents[root]
    while start != root:
        above, da, db, dc = parents[start], images[start, 0], images[start, 1], images[start, 2]
        parents[start], images[start, 0], images[start, 1], images[start, 2] = root, a, b, c
        start, a, b, c = above, a - da, b - db, c - dc
    return root


@kernel
def _rank_windings(
    bonds: BondList, chosen: Array, members: Array, numbers: Array, images: Array, spans: Array, ranks: Array
) -> None:
    """A bond that does not fit the images closes a path around the cell.

    A domain's span is its one winding at rank 1, and the normal of its two at rank 2.
    """
    for i in members:
        domain = numbers[i]
        for place in range(bonds.offsets[i], bonds.offsets[i + 1]):
            j = particle_of(bonds.keys[place])
            if ranks[domain] == 3:
                break
            if not chosen[j]:
                continue
            a, b, c = unpack_image(bonds.keys[place])
            a, b, c = a + images[i, 0] - images[j, 0], b + images[i, 1] - images[j, 1], c + images[i, 2] - images[j, 2]
            if not a | b | c:
                continue
            x, y, z = spans[domain, 0], spans[domain, 1], spans[domain, 2]
            if ranks[domain] == 1:
                a, b, c = y * c - z * b, z * a - x * c, x * b - y * a
            if (a * x + b * y + c * z if ranks[domain] == 2 else a | b | c) != 0:
                spans[domain, 0], spans[domain, 1], spans[domain, 2] = a, b, c
                ranks[domain] += 1
