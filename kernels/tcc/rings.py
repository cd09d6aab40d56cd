"""Rings and the basic clusters: sp3a to sp5c."""

import numpy as np

from ..engine.arrays import Record
from ..engine.bits import above, each, first, size
from ..engine.jit import helper, inline
from ..engine.simd import WORD_LANES, Vector, load_word, where
from ..neighbors.bonds import BondList
from .catalog import SP3A, SP4A, SP5A
from .shell import MAX_RINGS, NONE, bonded, bonded_to, comes_first, found, found_with, neighbors_of, within


@inline
def ring_at(shell: Record, kind: int, index: int) -> tuple[int, int]:
    """A basic cluster with the center as a spindle: its ring, and its other spindle or NONE."""
    return shell.ring[kind, index], shell.spindle[kind, index]


@inline
def has_one(masks: Vector) -> int:
    """The lanes whose mask holds exactly one particle."""
    return (masks & masks - 1 == 0) & ~(masks == 0)


@helper
def each_bonded_to(shell: Record, ring: int, other: int, bonds: int) -> bool:
    """Whether every particle of `ring` is bonded to exactly so many of `other`."""
    for a in each(ring):
        if size(within(shell, a) & other) != bonds:
            return False
    return True


@inline
def matched(shell: Record, ring: int, other: int, bonds: int) -> bool:
    """Whether every particle of either set is bonded to exactly so many of the other."""
    return each_bonded_to(shell, ring, other, bonds) and each_bonded_to(shell, other, ring, bonds)


@helper
def find_shell_rings(shell: Record, three: bool, four: bool, five: bool) -> None:
    """Find the rings of the chosen sizes that have the center as a spindle, each from its lowest slot."""
    for kind in range(len(shell.ring_count)):
        shell.ring_count[kind] = 0
    for a in range(shell.count):
        near, far = within(shell, a) & above(a), ~within(shell, a) & above(a)
        for b in each(near):
            for e in each(near & above(b) & within(shell, b) if three else 0):
                _add_ring(shell, SP3A, 1 << a | 1 << b | 1 << e)
            for e in each(near & above(b) & ~within(shell, b) if four or five else 0):
                path = 1 << a | 1 << b | 1 << e
                for x in each(far & within(shell, b) & within(shell, e) if four else 0):
                    _add_ring(shell, SP4A, path | 1 << x)
                for x in each(far & within(shell, b) & ~within(shell, e) if five else 0):
                    for y in each(far & within(shell, e) & ~within(shell, b) & within(shell, x)):
                        _add_ring(shell, SP5A, path | 1 << x | 1 << y)


@helper
def _add_ring(shell: Record, bare_kind: int, ring: int) -> None:
    spindles, other = 1, NONE
    for word in range(0, shell.slots, WORD_LANES):
        others = _other_spindles(shell, word, ring)
        spindles += size(others)
        other = word + first(others) if others else other
    if spindles > 2:
        shell.overcrowded_rings += _is_first_spindle(shell, ring)
        return
    kind = bare_kind + spindles
    index = shell.ring_count[kind]
    if index == MAX_RINGS:
        shell.overflow = 1
        return
    shell.ring[kind, index], shell.spindle[kind, index] = ring, other
    shell.ring_count[kind] = index + 1
    if shell.wanted >> kind & 1 and (other == NONE or comes_first(shell, other)):
        found(shell, kind, ring, other)


@inline
def _other_spindles(shell: Record, word: int, ring: int) -> int:
    center = 1 << (shell.count - word) if word <= shell.count < word + WORD_LANES else 0
    return bonded_to(shell, word, ring, ring) & ~center


@helper
def _is_first_spindle(shell: Record, ring: int) -> bool:
    for word in range(0, shell.slots, WORD_LANES):
        for lane in each(_other_spindles(shell, word, ring)):
            if not comes_first(shell, word + lane):
                return False
    return True


@inline
def _is_bare(spindles: int) -> bool:
    return spindles == 0 or size(spindles) > 2


@helper
def detect_bare_rings(shell: Record, bonds: BondList) -> None:
    """sp3a, sp4a, sp5a: a ring with no spindle, or more than two. Its first member counts it.

    The ring runs center-a-b, center-a-x-b or center-a-x-y-b, so its spindles are in the shell.
    """
    later = shell.later
    for a in each(later):
        for b in each(later & above(a) & within(shell, a)):
            if _is_bare(within(shell, a) & within(shell, b)):
                found(shell, SP3A, 0, a, b)
    # The later outer particles, each with its tag and the later shell particles bonded to it.
    slots, tags, ends, count = shell.picked[0], shell.tags, shell.picked[2], 0
    for x in range(shell.count + 1, shell.slots):
        at = np.uint64(count)
        slots[at], tags[at], ends[at] = x, np.int16(shell.key[np.uint64(x)]), within(shell, x) & later
        count += (ends[at] != 0) & comes_first(shell, x)
    for i in range(count):
        x = slots[i]
        # A ring cannot go on through a particle that is bonded to x, or to each of x's ends.
        barred = within(shell, x) | _bonded_to_both(shell, ends[i])
        for word in range(0, i if shell.wanted >> SP5A & 1 else 0, WORD_LANES):
            near = maybe_bonded(shell, bonds, x, word) & ~(-1 << min(i - word, WORD_LANES))
            for j in each(near & _could_close(shell, word, ends[i], barred)):
                _detect_sp5a(shell, bonds, x, slots[np.uint64(word + j)])
        for a in each(ends[i] & above(first(ends[i])) if _has_unbonded(shell, ends[i]) else 0):
            for b in each(ends[i] & ~above(a) & ~(1 << a | within(shell, a))):
                if _is_bare(within(shell, a) & within(shell, x) & within(shell, b)):
                    found_with(shell, SP4A, 0, (a, x, b, NONE, NONE))


@inline
def _has_unbonded(shell: Record, ends: int) -> bool:
    return (size(ends) > 2) | (ends & ends - 1 & ~within(shell, first(ends)) != 0)


@inline
def _bonded_to_both(shell: Record, ends: int) -> int:
    """The shell particles bonded to all of one or two ends. With more ends it is empty, which bars too few."""
    last = ends & ends - 1 if size(ends) == 2 else ends
    return within(shell, first(ends)) & within(shell, first(last)) & -(size(ends) <= 2)


@inline
def _detect_sp5a(shell: Record, bonds: BondList, x: int, y: int) -> None:
    for a in each(shell.later & within(shell, x) & ~within(shell, y)):
        for b in each(shell.later & within(shell, y) & ~within(shell, x) & ~within(shell, a)):
            spindles = within(shell, a) & within(shell, x) & within(shell, y) & within(shell, b)
            if _is_bare(spindles) and bonded(shell, bonds, x, y):
                found_with(shell, SP5A, 0, (a, x, y, b, NONE))


@inline
def _could_close(shell: Record, word: int, ends: int, barred: int) -> int:
    """Which of the 32 picked particles from `word` on have an end that is not barred, and lack one of `ends`."""
    theirs = load_word(shell.picked[2], word)
    return ~((theirs & ~barred == 0) | (theirs & ends == ends))


@inline
def maybe_bonded(shell: Record, bonds: BondList, slot: int, word: int) -> int:
    """Which of the 32 picked particles from `word` on have the tag of a neighbor of `slot`."""
    tags = load_word(shell.tags, word)
    misses = tags * 0 + 1
    for near in neighbors_of(bonds, shell.key[np.uint64(slot)]):
        misses = where(tags == np.int16(near), 0, misses)
    return misses == 0
