"""Turns a motif into the table that the matcher follows. Imports no numba."""

import functools

import numpy as np

from ..engine.arrays import Array
from .graph import Motif

# The columns. A row is one step of the search, and a mask has a bit for each earlier step.
BONDED, FOLLOWS, FOLLOWERS, DEGREE, PARENT = range(5)


@functools.lru_cache(maxsize=64)
def search_plan(motif: Motif) -> Array:
    """Each step places one particle: bonded to just the earlier ones in BONDED, and ordered after those in FOLLOWS.

    The order conditions leave one of the ways in which a symmetric motif fits a set (Grochow and Kellis 2007):
    a particle comes before all to which it can be moved by a symmetry that keeps the earlier ones in place.
    """
    order = _search_order(motif)
    bonded = np.array([[other in motif.near[one] for other in order] for one in order])
    distances, plan = _distances(bonded), np.zeros((motif.size, 5), np.int64)
    profiles = np.sort(distances, axis=1)
    fits = (profiles[:, None] == profiles).all(axis=2)
    for step in range(motif.size):
        earlier = np.flatnonzero(bonded[step, :step]).tolist()
        plan[step, [BONDED, DEGREE, PARENT]] = sum(1 << k for k in earlier), bonded[step].sum(), max(earlier, default=0)
        for other in range(step + 1, motif.size):
            can_swap = np.count_nonzero(distances[step] != distances[other]) == 2  # spares a clique the search
            if can_swap or fits[step, other] and _can_complete(distances, _moved(distances, fits, step, other)):
                plan[other, FOLLOWS] |= 1 << step
                plan[step, FOLLOWERS] += 1
        fits = _moved(distances, fits, step, step)
    return plan


def _search_order(motif: Motif) -> list[int]:
    """Each next particle has as many bonds to the earlier ones as can be, so that few candidates fit."""
    near, order = motif.near, list[int]()

    def promise(particle: int) -> tuple[int, int, int]:
        placed = set(order)
        closing = sum(len(near[other] & placed) for other in near[particle] - placed)  # rings that it helps to close
        return len(near[particle] & placed), closing, len(near[particle])

    while len(order) < motif.size:
        order.append(max((particle for particle in range(motif.size) if particle not in order), key=promise))
    return order


def _distances(bonded: Array) -> Array:
    distances = np.where(bonded, 1, len(bonded))
    np.fill_diagonal(distances, 0)
    for middle in range(len(bonded)):
        distances = np.minimum(distances, distances[:, [middle]] + distances[middle])
    return distances


def _moved(distances: Array, fits: Array, particle: int, image: int) -> Array:
    """What still fits once a particle goes to an image. A symmetry keeps all distances along bonds."""
    return fits & (distances[particle][:, None] == distances[image])


def _can_complete(distances: Array, fits: Array) -> bool:
    """Whether some symmetry is left. `fits[i, j]` says that particle i may still go to j."""
    choices = fits.sum(axis=1)
    if not (choices.all() and fits.any(axis=0).all()):
        return False
    if choices.max() == 1:
        images = fits.argmax(axis=1)
        return np.array_equal(distances[np.ix_(images, images)], distances)
    particle = int(np.where(choices > 1, choices, len(fits) + 1).argmin())
    return any(
        _can_complete(distances, _moved(distances, fits, particle, image))
        for image in np.flatnonzero(fits[particle]).tolist()
    )
