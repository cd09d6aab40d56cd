"""Compares the types of a fit's pairs, which tells an ordered alloy from its disordered form.

The geometry cannot tell apart the sites of L1_2, nor the ways to turn them. So each kind of site has several
*labelings*: the types of the site and of its shell's points, one for each such pose.
"""

import functools
from collections import Counter
from typing import NamedTuple

import numpy as np

from ...engine.arrays import Array, Record
from ...engine.bits import size
from ...engine.jit import helper
from ...engine.species import Species
from ...space.keys import particle_of
from .cells import Crystal
from .shells import prepare_crystal
from .sites import rough_maps, surroundings

_ALIKE = 0.25  # in d; thermal motion may hide a root mean square difference of shells that is smaller
_MOST_COMPARISONS = 1500  # of a kind with a site; past that, each kind takes only the sites that are most like it


class Ordering(NamedTuple):
    codes: Array  # the type of each sorted particle; empty if types play no part
    starts: Array  # the labelings of kind k, counted from 0, are rows `starts[k]` to `starts[k + 1]`
    labelings: Array  # the site's type and then the points', as places in `wanted`
    wanted: Array  # for each of the crystal's types, commonest first: its code among the particles, or -1
    by_name: bool  # else each of the crystal's types may stand for any one type of particle


NO_ORDERING = Ordering(np.zeros(0, np.int32), np.zeros(0, np.int64), np.zeros((0, 1), np.int32), np.zeros(0, int), True)


def make_ordering(name: str, crystal: Crystal, neighbors: int, species: Species, by_name: bool) -> Ordering:
    """What `types_agree` needs. A crystal of one type puts no demand on the particles."""
    if not crystal.is_ordered:
        return NO_ORDERING
    names, starts, labelings = find_labelings(name, crystal, neighbors)
    wanted = np.array([species.names.index(kind) if kind in species.names else -1 for kind in names])
    return Ordering(species.codes, starts, labelings, wanted, by_name)


@functools.lru_cache(maxsize=32)
def find_labelings(name: str, crystal: Crystal, neighbors: int) -> tuple[list[str], Array, Array]:
    kinds = prepare_crystal(name, crystal, neighbors)[0]
    names = [kind for kind, _ in Counter(crystal.types).most_common()]
    codes = np.array([names.index(kind) for kind in crystal.types], np.int32)
    around, others = surroundings(name, crystal, neighbors + neighbors // 2)
    radii = np.linalg.norm(around, axis=2)
    # Sites that have each type at the same distances are equal. The weight fades, so that ties at the end have no say.
    weights = np.maximum(radii[:, -1].min() - radii, 0.0)
    marks = np.column_stack([codes, *(((codes[others] == code) * weights).sum(axis=1) for code in range(len(names)))])
    sites = np.unique(marks.round(3), axis=0, return_index=True)[1]
    by_kind, width = [], 1 + max(len(kind.shell) for kind in kinds)
    for kind in kinds:
        gaps = ((radii[sites, :neighbors] - np.linalg.norm(kind.shell[:neighbors], axis=1)) ** 2).mean(axis=1)
        count = min(np.count_nonzero(gaps < (_ALIKE / 2) ** 2), _MOST_COMPARISONS // len(kinds))
        rows = []
        for site in sites[np.argsort(gaps, kind="stable")[:count]]:
            partners = _partners(kind.shell, around[site], neighbors)
            rows.append(np.column_stack([np.full(len(partners), codes[site]), codes[others[site, partners]]]))
        by_kind.append(np.pad(np.unique(np.concatenate(rows), axis=0), ((0, 0), (0, width - 1 - len(kind.shell)))))
    return names, np.cumsum([0, *map(len, by_kind)]), np.ascontiguousarray(np.concatenate(by_kind), np.int32)


def _partners(shell: Array, points: Array, neighbors: int) -> Array:
    """For each way to lay the shell nearly onto the points, the point that each of its own comes to."""
    maps = rough_maps(shell, points, _ALIKE)
    for part, most in ((shell[: min(8, neighbors)], 1.3 * _ALIKE), (shell[:neighbors], 1.3 * _ALIKE), (shell, _ALIKE)):
        turned = part @ maps.transpose(0, 2, 1)
        partners = ((points**2).sum(axis=1) - 2 * turned @ points.T).argmin(axis=2)
        is_near = ((turned - points[partners])[:, :neighbors] ** 2).sum(axis=2).mean(axis=1) < most**2
        partners = partners[is_near]
        left, _, right = np.linalg.svd(points[partners].transpose(0, 2, 1) @ part + 1e-6 * maps[is_near])
        maps = left @ right
    return partners


@helper
def types_agree(work: Record, ordering: Ordering, kind: int, particle: int, nearest: Array, count: int) -> bool:
    """Whether nine in ten pairs of the best fit have the same type, in some labeling."""
    own, pairs = work.own_type, count + 1
    own[0] = ordering.codes[particle]
    for i in range(count):
        own[i + 1] = ordering.codes[particle_of(nearest[i])]
    for i in range(0 if ordering.by_name else pairs):
        work.alike[i] = 0
        for j in range(pairs):
            work.alike[i] |= int(own[i] == own[j]) << j
    for row in range(ordering.starts[kind], ordering.starts[kind + 1]):
        agreeing, used = 0, 0
        for label in range(len(ordering.wanted)):
            labeled, most, taken = 0, 0, 0
            for i in range(pairs):
                is_labeled = ordering.labelings[row, work.best_partner[i - 1] + 1 if i else 0] == label
                labeled |= int(is_labeled) << i
                most += int(is_labeled and ordering.by_name and own[i] == ordering.wanted[label])
            for i in range(0 if ordering.by_name else pairs):
                if size(work.alike[i] & labeled & ~used) > most:
                    most, taken = size(work.alike[i] & labeled), work.alike[i]
            agreeing, used = agreeing + most, used | taken
        if 10 * agreeing >= 9 * pairs:
            return True
    return False
