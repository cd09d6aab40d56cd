"""Lattices from lists of translations. Lengths are in units of d, and vectors are rows."""

import numpy as np

from ..engine.arrays import Array
from ..space.cell import reduction

FLAT_HEIGHT = 1000.0  # the third vector of a flat lattice, while it is fitted

_OUT_OF_LINE = 0.3  # a translation is independent of others if it leaves their line or plane by more


def first_independent(vectors: Array, count: int, tolerance: float = _OUT_OF_LINE) -> list[int]:
    """The places of the first `count` independent vectors, or of as many as there are."""
    places, left = list[int](), vectors.astype(float)
    while len(places) < count and (outside := np.flatnonzero((left**2).sum(axis=1) > tolerance**2)).size:
        places.append(int(outside[0]))
        unit = left[outside[0]] / np.linalg.norm(left[outside[0]])
        left = left - np.outer(left @ unit, unit)
    return places


def lattice_of(translations: Array, dimensions: int) -> Array | None:
    """The three shortest independent translations, refined by all that are their sums."""
    lengths = np.linalg.norm(translations, axis=1)
    order = np.argsort(lengths, kind="stable")
    translations, lengths = translations[order], lengths[order]
    places = first_independent(translations, dimensions)
    if len(places) < dimensions:
        return None
    lattice = np.vstack([translations[places], [[0.0, 0.0, FLAT_HEIGHT]]])[:3]
    reach = lengths[0]
    while reach < lengths[-1]:
        reach *= 2
        near = translations[lengths <= reach]
        steps = np.rint(near @ np.linalg.inv(lattice))
        gaps = near - steps @ lattice
        fits = (gaps**2).sum(axis=1) < _OUT_OF_LINE**2
        lattice = lattice + correction(steps[fits], gaps[fits])
    return reduced(lattice) if np.linalg.svd(lattice)[1].min() > 0.2 else None


def correction(steps: Array, gaps: Array) -> Array:
    """The change of a lattice that best closes the gaps at these multiples of its vectors. It is 0 where they are."""
    return np.linalg.solve(steps.T @ steps + 1e-3 * np.eye(3), steps.T @ gaps)


def reduced(lattice: Array) -> Array:
    """The same lattice by its shortest vectors, the shortest first, and right-handed."""
    lattice = reduction(np.ascontiguousarray(lattice)) @ lattice
    lattice = lattice[np.argsort(np.linalg.norm(lattice, axis=1), kind="stable")]
    return lattice * np.sign(np.linalg.det(lattice))


def steps_within(lattice: Array, radius: float) -> Array:
    """The whole multiples of the lattice's vectors up to this length, shortest first, from the zero vector on."""
    most = (radius * np.linalg.norm(np.linalg.inv(lattice), axis=0)).astype(int)
    steps = np.indices(2 * most + 1).reshape(3, -1).T - most
    lengths = np.linalg.norm(steps @ lattice, axis=1)
    return steps[np.argsort(lengths, kind="stable")[: np.count_nonzero(lengths <= radius)]]
