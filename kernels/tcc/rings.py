"""Rings and the basic clusters: sp3a to sp5c."""

import numpy as np

from ..engine.arrays import Record
from ..engine.bits import above, each, first, size
from ..engine.jit import helper, inline
from ..engine.simd import LANES, WORD_LANES, Vector, counting, store_chosen
from .catalog import SP3A, SP4A
from .shell import MAX_RINGS, MAX_WORK, NONE, bonded_to, comes_first, found, within, without_first
from .worklist import entry, only_if, put, take_one

# The lists of work for a ring a-b-x-y-e. They hold the choices for its last particle, for e, and for x.
_RINGS, _BENDS, _ARMS = range(3)


@inline
def ring_at(shell: Record, kind: int, index: int) -> tuple[int, int]:
    """A basic cluster with the center as a spindle: its ring, and its other spindle or NONE."""
    return shell.ring[kind, index], shell.spindle[kind, index]


@inline
def has_one(masks: Vector) -> int:
    """The lanes whose mask holds exactly one particle."""
    return (without_first(masks) == 0) & ~(masks == 0)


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
    bonds = _list_bonds(shell)
    batch = MAX_WORK // (shell.count**2 // 4 + shell.count + 1)  # so many bonds cannot overfill a list
    for start in range(0, bonds, batch):
        for place in range(_list_rings(shell, start, min(start + batch, bonds), three, four, five)):
            lasts, path = entry(shell, _RINGS, place)
            for last in each(lasts):
                _add_ring(shell, SP3A + (SP4A - SP3A) * (size(path) - 2), path | 1 << last)


@inline
def _list_bonds(shell: Record) -> int:
    """List the bonds within the shell for `_bond_at`, and count them."""
    count = 0
    for a in range(shell.count):
        for b in range(0, max(shell.count, 2 * LANES), LANES):
            chosen = (within(shell, a) & above(a)) >> b & 255
            store_chosen(shell.picked[0], count, counting((a << 8) + b), chosen)
            count += size(chosen)
    return count


@inline
def _bond_at(shell: Record, index: int) -> tuple[int, int]:
    """The two ends of a bond, the lower slot first."""
    both = shell.picked[0, np.uint64(index)]
    return both >> 8, both & 255


@inline
def _list_rings(shell: Record, start: int, stop: int, three: bool, four: bool, five: bool) -> int:
    """List the rings a-b-e, a-b-x-e and a-b-x-y-e that start with a range of the bonds a-b. Returns the list's length.

    An entry has the choices for a ring's last particle, and its other particles as the tag.
    """
    rings = bends = arms = 0
    for index in range(start, stop):
        a, b = _bond_at(shell, index)
        thirds = within(shell, a) & above(b)
        rings = put(shell, _RINGS, rings, only_if(three, thirds & within(shell, b)), 1 << a | 1 << b)
        bends = put(shell, _BENDS, bends, only_if(four or five, thirds & ~within(shell, b)), index)
    place = 0
    while place < bends:
        e, index, bends = take_one(shell, _BENDS, place, bends)
        path, at_b, at_e = _bend(shell, index, e)
        rings = put(shell, _RINGS, rings, only_if(four, at_b & at_e), path)
        arms = put(shell, _ARMS, arms, only_if(five & (at_e & ~at_b != 0), at_b & ~at_e), index << 8 | e)
        place += 1
    place = 0
    while place < arms:
        x, both, arms = take_one(shell, _ARMS, place, arms)
        path, at_b, at_e = _bend(shell, both >> 8, both & 255)
        rings = put(shell, _RINGS, rings, at_e & ~at_b & within(shell, x), path | 1 << x)
        place += 1
    return rings


@inline
def _bend(shell: Record, index: int, e: int) -> tuple[int, int, int]:
    """The path b-a-e, and the particles that could go on from b and from e."""
    a, b = _bond_at(shell, index)
    far = ~within(shell, a) & above(a)
    return 1 << a | 1 << b | 1 << e, far & within(shell, b), far & within(shell, e)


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
    """The slots of a word that are spindles of the ring, besides the center."""
    center = 1 << (shell.count - word) if word <= shell.count < word + WORD_LANES else 0
    return bonded_to(shell, word, ring, ring) & ~center


@helper
def _is_first_spindle(shell: Record, ring: int) -> bool:
    for word in range(0, shell.slots, WORD_LANES):
        for lane in each(_other_spindles(shell, word, ring)):
            if not comes_first(shell, word + lane):
                return False
    return True
