"""The matcher: a backtracking search from each particle, which can stop at any step and go on later."""

import numpy as np

from ..engine.arrays import Array, Record
from ..engine.bits import above, each, first, size
from ..engine.jit import helper, inline, kernel
from ..engine.simd import LANES, load
from ..neighbors.bonds import BondList, has_neighbor
from ..space.keys import image_of, particle_of, precedes
from .graph import MOST
from .plan import BONDED, DEGREE, FOLLOWERS, FOLLOWS, PARENT

MAX_SHELL = 64
_STEPS = 200_000  # between two returns to Python, which can then cancel

SEARCH = np.dtype(
    [
        ("anchor", np.int64),  # the particle in the place of the first step
        ("step", np.int64),  # 0 before an anchor is begun
        ("placed", np.int64, MOST),  # by step: a key, or a slot in the shell
        ("untried", np.int64, MOST),  # by step: a place in the list of bonds, or a mask of slots
        ("shell", np.int64, MAX_SHELL + LANES),  # the keys of the anchor's neighbors
        ("within", np.int64, MAX_SHELL),  # by slot: its bonds within the shell
        ("allowed", np.int64, MOST),  # by step: the slots that may take it, whatever the others are
    ],
    align=True,
)


@kernel
def match_along_bonds(searches: Array, bonds: BondList, plan: Array, stop: int, rows: Array) -> int:
    """Fill `rows` with the keys of occurrences, and return their number."""
    search, found, last = searches[0], 0, len(plan) - 1
    placed, untried, step = search.placed, search.untried, search.step
    for _ in range(_STEPS):
        if step == 0:
            if search.anchor == stop:
                break
            placed[0] = search.anchor
            if _degree(bonds, search.anchor) < plan[0, DEGREE]:
                search.anchor += 1
                continue
            step, untried[1] = 1, bonds.offsets[search.anchor]
        parent = placed[plan[step, PARENT]]
        if untried[step] == bonds.offsets[particle_of(parent) + 1]:
            step -= 1
            search.anchor += step == 0
            continue
        placed[step] = bonds.keys[untried[step]] + image_of(parent)
        untried[step] += 1
        if not _fits(bonds, plan, placed, step):
            continue
        if step < last:
            step += 1
            untried[step] = bonds.offsets[particle_of(placed[plan[step, PARENT]])]
            continue
        for column in range(len(plan)):
            rows[found, column] = placed[column]
        found += 1
        if found == len(rows):
            break
    search.step = step
    return found


@inline
def _degree(bonds: BondList, key: int) -> int:
    return bonds.offsets[particle_of(key) + 1] - bonds.offsets[particle_of(key)]


@inline
def _fits(bonds: BondList, plan: Array, placed: Array, step: int) -> bool:
    key = placed[step]
    for earlier in each(plan[step, FOLLOWS]):
        if not precedes(placed[earlier], key):
            return False
    for earlier in each(plan[step, BONDED] & ~(1 << plan[step, PARENT])):
        if not has_neighbor(bonds, key, placed[earlier]):
            return False
    for earlier in range(step - 1, -1, -1):
        if placed[earlier] == key:
            return False
        if not plan[step, BONDED] >> earlier & 1 and has_neighbor(bonds, key, placed[earlier]):
            return False
    return _degree(bonds, key) >= plan[step, DEGREE]


@kernel
def match_in_shells(searches: Array, bonds: BondList, plan: Array, stop: int, rows: Array) -> int:
    """The same for a motif whose first particle is bonded to all others: the search is over one shell's bit masks."""
    search, found, last = searches[0], 0, len(plan) - 1
    placed, untried, step = search.placed, search.untried, search.step
    for _ in range(_STEPS):
        if step == 0:
            if search.anchor == stop:
                break
            if not _load_shell(search, bonds, plan):
                search.anchor += 1
                continue
            step, untried[1] = 1, search.allowed[1]
        if not untried[step]:
            step -= 1
            search.anchor += step == 0
            continue
        placed[step] = first(untried[step])
        untried[step] &= untried[step] - 1
        if step < last:
            step += 1
            untried[step] = _candidates(search, plan, step)
            continue
        rows[found, 0] = search.anchor
        for column in range(1, len(plan)):
            rows[found, column] = search.shell[placed[column]]
        found += 1
        if found == len(rows):
            break
    search.step = step
    return found


@helper
def _load_shell(search: Record, bonds: BondList, plan: Array) -> bool:
    """False if the shell cannot hold the motif."""
    anchor, shell, within = search.anchor, search.shell, search.within
    count, fewest = _degree(bonds, anchor), MOST
    if count < len(plan) - 1:
        return False
    core, later = ~(-1 << count) if count < 64 else -1, 0
    for slot in range(count):
        shell[slot] = bonds.keys[bonds.offsets[anchor] + slot]
        later |= precedes(anchor, shell[slot]) << slot
    for slot in range(count):
        particle, mask = particle_of(shell[slot]), 0
        for place in range(bonds.offsets[particle], bonds.offsets[particle + 1]):
            key = bonds.keys[place] + image_of(shell[slot])
            for lane in range(0, count, LANES):
                mask |= (load(shell, lane) == key) << lane
        within[slot] = mask & core
    for step in range(1, len(plan)):
        fewest = min(fewest, plan[step, DEGREE] - 1)
    before = 0
    while core != before:  # dropping a slot with too few bonds takes bonds from others
        before = core
        for slot in each(before):
            core &= ~((size(within[slot] & core) < fewest) << slot)
    if size(core) < len(plan) - 1 or size(core & later) < plan[0, FOLLOWERS]:
        return False
    for step in range(1, len(plan)):
        allowed = 0
        for slot in each(core & later if plan[step, FOLLOWS] & 1 else core):
            has_room = size(core & above(slot)) >= plan[step, FOLLOWERS]  # else a clique would try all its subsets
            allowed |= (has_room & (size(within[slot] & core) >= plan[step, DEGREE] - 1)) << slot
        search.allowed[step] = allowed
    return True


@inline
def _candidates(search: Record, plan: Array, step: int) -> int:
    """Once the anchor is fixed, any order of the others breaks the symmetry, so that of the slots serves."""
    mask = search.allowed[step]
    for earlier in range(1, step):
        slot = search.placed[earlier]
        mask &= search.within[slot] if plan[step, BONDED] >> earlier & 1 else ~(search.within[slot] | 1 << slot)
        if plan[step, FOLLOWS] >> earlier & 1:
            mask &= above(slot)
    return mask


@kernel
def tally(rows: Array, counts: Array, centered: Array, center_mask: int) -> bool:
    """Count the rows that hold each particle, and mark their first ones. False if a count has overflowed."""
    signs = 0
    for row in range(len(rows)):
        centered[particle_of(rows[row, 0])] |= center_mask
        for key in rows[row]:
            counts[particle_of(key)] += 1
            signs |= counts[particle_of(key)]
    return signs >= 0
