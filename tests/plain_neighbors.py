"""The neighbor definitions by brute force. Each returns a set of (i, j, image)."""

import itertools

import numpy as np
from scipy.optimize import brentq
from scipy.spatial import ConvexHull, Delaunay


def images(positions, cell, pbc, reach):
    ranges = [range(-reach, reach + 1) if periodic else [0] for periodic in np.broadcast_to(pbc, len(cell))]
    shifts = np.array(list(itertools.product(*ranges)))
    labels = [(j, tuple(shift)) for shift in shifts.tolist() for j in range(len(positions))]
    return ((shifts @ cell)[:, None] + positions).reshape(-1, len(cell)), labels


def sorted_neighbors(positions, cell, pbc, reach=2):
    """For each particle: the labels of all others and the vectors to them, nearest first."""
    points, labels = images(positions, cell, pbc, reach)
    for position in positions:
        order = np.argsort(np.linalg.norm(points - position, axis=1))[1:300]
        yield [labels[k] for k in order], points[order] - position


def within_cutoff(positions, cell, pbc, cutoff, reach=2):
    return {
        (i, *label)
        for i, (labels, vectors) in enumerate(sorted_neighbors(positions, cell, pbc, reach))
        for label, vector in zip(labels, vectors, strict=True)
        if np.linalg.norm(vector) < cutoff
    }


def sann_shell(r, dimensions):
    """The number of neighbors and the radius, from sorted distances."""
    for m in range(3, len(r)):
        if dimensions == 3:
            radius = r[:m].sum() / (m - 2)
        else:
            radius = brentq(lambda x, shell=r[:m]: np.arccos(shell / x).sum() - np.pi, r[m - 1], 1e3 * r[m - 1])
        if radius < r[m]:
            return m, radius
    return len(r), None


def sann(positions, cell, pbc, second=False, reach=2):
    bonds, radii = set(), []
    for i, (labels, vectors) in enumerate(sorted_neighbors(positions, cell, pbc, reach)):
        r = np.linalg.norm(vectors, axis=1)
        skip = sann_shell(r, len(cell))[0] if second else 0
        m, radius = sann_shell(r[skip:], len(cell))
        bonds |= {(i, *label) for label in labels[skip : skip + m]}
        radii.append(radius)
    return bonds, radii


def modified_voronoi(positions, cell, pbc, cutoff, fc, reach=2):
    bonds = set()
    for i, (labels, vectors) in enumerate(sorted_neighbors(positions, cell, pbc, reach)):
        for k, to in enumerate(vectors[np.linalg.norm(vectors, axis=1) < cutoff]):
            if not any(to @ to / (j @ j + (to - j) @ (to - j)) > fc + 1e-6 for j in vectors[:k]):
                bonds.add((i, *labels[k]))
    return bonds | reverse(bonds)


def voronoi(positions, cell, pbc, reach=2):
    points, labels = images(positions, cell, pbc, reach)
    starts, others = Delaunay(points).vertex_neighbor_vertices
    home = [(k, i) for k, (i, shift) in enumerate(labels) if not any(shift)]
    return {(i, *labels[other]) for k, i in home for other in others[starts[k] : starts[k + 1]]}


def reverse(bonds):
    return {(j, i, tuple(-n for n in shift)) for i, j, shift in bonds}


def both_ways(result, dimensions=3):
    """The bonds of a `Neighbors` result, from both ends."""
    bonds = {
        (i, j, tuple(shift[:dimensions]))
        for (i, j), shift in zip(result.pairs.tolist(), result.images.tolist(), strict=True)
    }
    assert len(bonds) == len(result.pairs) and not bonds & reverse(bonds)
    return bonds | reverse(bonds)


def rad(positions, cell, pbc, reach=2):
    bonds = set()
    for i, (labels, vectors) in enumerate(sorted_neighbors(positions, cell, pbc, reach)):
        r = np.linalg.norm(vectors, axis=1)
        for j, label in enumerate(labels):
            if any(1 / r[j] ** 2 < vectors[j] @ vectors[k] / (r[j] * r[k]) / r[k] ** 2 for k in range(j)):
                break
            bonds.add((i, *label))
    return bonds


def asann(positions, cell, pbc, reach=2):
    bonds = set()
    for i, (labels, vectors) in enumerate(sorted_neighbors(positions, cell, pbc, reach)):
        r = np.linalg.norm(vectors, axis=1)
        m = sann_shell(r, 3)[0]
        radius = r[:m].sum() / (m - 2)
        weights = 1 - r[:m] / radius
        alpha = np.linalg.norm(weights @ vectors[:m]) / (radius * weights.sum())
        less = 2 * (1 - (alpha + np.sqrt(alpha**2 + 3 * alpha)) / 3)
        m = next((m for m in range(int(less) + 1, len(r)) if r[:m].sum() / (m - less) < r[m]), len(r))
        bonds |= {(i, *label) for label in labels[:m]}
    return bonds


def radical(positions, cell, pbc, radii, reach=2):
    """The lower hull of the points lifted to their power is the dual of the radical tessellation."""
    points, labels = images(positions, cell, pbc, reach)
    hull = ConvexHull(np.column_stack([points, (points**2).sum(axis=1) - np.resize(radii, len(points)) ** 2]))
    return {
        (labels[one][0], *labels[other])
        for simplex in hull.simplices[hull.equations[:, -2] < 0].tolist()
        for one in simplex
        if not any(labels[one][1])
        for other in simplex
        if other != one
    }


def in_contact(positions, cell, pbc, radii, cutoff, reach=2):
    points, labels = images(positions, cell, pbc, reach)
    distances = np.linalg.norm(points - positions[:, None], axis=2)
    touching = (distances > 0) & (distances < cutoff * (radii[:, None] + np.resize(radii, len(points))))
    return {(i, *labels[k]) for i, k in np.argwhere(touching).tolist()}
