"""Finds the shifts that lay the particles around a seed onto other particles.

The seed's *core* is its nearest neighbors. It is shifted from the seed to each further neighbor in turn.
The *misfit* is the root mean square distance from the shifted core to the nearest particles, in units of d.
"""

from typing import Any, NamedTuple

import numpy as np

from ..engine.arrays import Array, Triple
from ..engine.jit import helper, inline, kernel
from ..engine.runner import map_blocks
from ..engine.tasks import Task
from ..lom.crystals.vectors import column, dot, minus, plus, scaled
from ..space.distances import gap_squared, images_within
from ..space.keys import NO_NEIGHBOR, displacement, particle_of
from ..space.search import Search
from ..space.space import Space
from ..space.tree import SKIP, START, STOP, Tree

WORST_MISFIT = 0.34
CLEAR_MISFIT = 0.27  # which no liquid reaches
NO_TYPES = np.zeros(0, np.int32)

_CAP = 0.6  # in d; no particle counts as farther
_CORE, _SCREENING_CORE, _SCREENING_SHIFTS = 40, 24, 64


class Shifts(NamedTuple):
    """By seed, and by neighbor."""

    vectors: Array
    misfits: Array  # infinite for a shift that is plainly no translation
    spacings: Array  # d around each seed


class _Effort(NamedTuple):
    core: int
    first: int  # of the keys to shift to
    rounds: int  # of refinement
    enough: int  # translations, after which a seed is done
    rate: float  # a shift is dropped once its squares pass `rate` times the particles so far plus `grace`
    grace: float


_QUICK = _Effort(_SCREENING_CORE, 0, 1, 4, 0.11, 1.5)


def try_shifts(space: Space, seed: int, nearest: Array, chosen: Array, worst: float) -> tuple[Array, Array, float]:
    """The shifts to the `chosen` of a seed's `nearest` keys that misfit by less than about `worst`.

    Gives their vectors in units of d, their misfits, and d.
    """
    keys = np.concatenate([nearest[:_CORE], nearest[chosen]])
    effort = _Effort(_CORE, _CORE, 3, len(keys), 1.3 * worst**2, 3.0)
    (vectors,), (misfits,), (spacing,) = _run(space, np.array([seed]), keys[None], NO_TYPES, effort)
    return vectors[np.isfinite(misfits)] / spacing, misfits[np.isfinite(misfits)], spacing


def screen(space: Space, probes: Array, codes: Array, shifts: int = _SCREENING_SHIFTS) -> Task[Array]:
    """A quick misfit of each probe's translations to its `shifts` nearest, which tells the promising seeds.

    With `codes`, a particle must land on one of its type, and a core of one type does not count.
    """
    misfits = np.empty(len(probes))

    def work(start: int, stop: int, search: Search) -> None:
        nearest = search.nearest_to(probes[start:stop], shifts)[0]
        found = _run(space, probes[start:stop], nearest, codes, _QUICK).misfits
        misfits[start:stop] = np.partition(found, 1, axis=1)[:, 1]

    yield from map_blocks(len(probes), work, lambda: Search(space), 16384 // shifts)
    return misfits


def _run(space: Space, seeds: Array, nearest: Array, codes: Array, effort: _Effort) -> Shifts:
    shifts = Shifts(np.zeros((*nearest.shape, 3)), np.full(nearest.shape, np.inf), np.full(len(seeds), np.nan))
    _shift_cores(space.tree, seeds, nearest, codes, effort, np.empty((3, _CORE + 1)), shifts)
    return shifts


@kernel
def _shift_cores(
    tree: Tree, seeds: Array, nearest: Array, codes: Array, effort: _Effort, core: Array, shifts: Shifts
) -> None:
    for row in range(len(seeds)):
        seed, keys, found, strangers = seeds[row], nearest[row], 0, 0
        if keys[_CORE - 1] == NO_NEIGHBOR:
            continue
        core[0, _CORE] = core[1, _CORE] = core[2, _CORE] = 0.0
        for i in range(_CORE):
            core[0, i], core[1, i], core[2, i] = displacement(tree.points, tree.lattice, seed, keys[i])
            if len(codes) and i < effort.core:
                strangers += codes[particle_of(keys[i])] != codes[seed]
        d = shifts.spacings[row] = _spacing(core)
        if len(codes) and strangers < 2:
            continue
        for j in range(effort.first, len(keys)):
            if keys[j] == NO_NEIGHBOR or found == effort.enough:
                break
            shift, misfit = displacement(tree.points, tree.lattice, seed, keys[j]), 0.0
            for attempt in range(effort.rounds):
                if misfit < np.inf:
                    misfit, shift = _misfit(tree, seed, keys, core, codes, effort, shift, d, attempt == 0)
            if misfit < WORST_MISFIT and dot(shift, shift) > (_CAP * d) ** 2:
                shifts.misfits[row, j], found = misfit, found + 1
                shifts.vectors[row, j, 0], shifts.vectors[row, j, 1], shifts.vectors[row, j, 2] = shift


@inline
def _spacing(core: Array) -> float:
    """The mean distance to the nearest neighbor, of the inner third of a core."""
    total = 0.0
    for i in range(_CORE // 3):
        least = np.inf
        for j in range(_CORE + 1):
            gap = minus(column(core, i), column(core, j))
            least = min(least, dot(gap, gap)) if i != j else least
        total += np.sqrt(least)
    return total / (_CORE // 3)


@inline
def _misfit(
    tree: Tree, seed: int, keys: Array, core: Array, codes: Array, effort: _Effort, shift: Triple, d: float, rough: bool
) -> tuple[float, Triple]:
    """Also gives the shift, refined by the mean residual. A `rough` one is refined after each particle."""
    center, cap = column(tree.points, seed), (_CAP * d) ** 2
    squares, paired, sums = 0.0, 1, (0.0, 0.0, 0.0)
    for i in range(effort.core):
        place = plus(plus(center, column(core, i)), shift)
        other, gap = _nearest_particle(tree, place, cap)
        if other < 0 or (len(codes) > 0 and codes[other] != codes[particle_of(keys[i])]):
            squares += cap
        elif rough:
            squares, paired = squares + dot(gap, gap) * paired / (paired + 1), paired + 1
            shift = plus(shift, scaled(gap, 1 / paired))
        else:
            squares, paired, sums = squares + dot(gap, gap), paired + 1, plus(sums, gap)
        if squares > effort.rate * (i + 1 + effort.grace) * d * d:
            return np.inf, shift
    return np.sqrt(squares / effort.core) / d, plus(shift, scaled(sums, 1 / paired))


@helper
def _nearest_particle(tree: Tree, place: Triple, best: float) -> tuple[int, Triple]:
    """The nearest particle within the squared distance `best`, or -1, and the vector to it."""
    lattice, dual, nodes = tree.lattice, tree.dual, tree.nodes
    for axis in range(3):
        place = minus(place, scaled(_row(lattice, axis), np.floor(dot(place, _row(dual, axis)))))
    x, y, z = place
    low_a, high_a = images_within(dual, 0, x, y, z, best)
    low_b, high_b = images_within(dual, 1, x, y, z, best)
    low_c, high_c = images_within(dual, 2, x, y, z, best)
    nearest, vector = -1, place
    for a in range(low_a, high_a + 1):
        for b in range(low_b, high_b + 1):
            for c in range(low_c, high_c + 1):
                image = plus(
                    plus(scaled(_row(lattice, 0), a), scaled(_row(lattice, 1), b)), scaled(_row(lattice, 2), c)
                )
                x, y, z = point = plus(place, image)
                node = 0
                while node < len(nodes):
                    at: Any = np.uint64(node)
                    if gap_squared(tree.boxes, at, x, y, z) >= best:
                        node = nodes[at, SKIP]
                        continue
                    node += 1
                    for j in range(nodes[at, START], nodes[at, STOP] if nodes[at, SKIP] == node else 0):
                        other: Any = np.uint64(j)
                        gap = minus(column(tree.points, other), point)
                        if dot(gap, gap) < best:
                            best, nearest, vector = dot(gap, gap), j, gap
    return nearest, vector


@inline
def _row(matrix: Array, at: int) -> Triple:
    return matrix[at, 0], matrix[at, 1], matrix[at, 2]
