"""Rings and the basic clusters: sp3a to sp5c."""

from ..engine.arrays import Record
from ..engine.bits import above, each, first, size
from ..engine.jit import helper, inline
from ..engine.simd import WORD_LANES, Vector
from .catalog import SP3A, SP4A, SP5A
from .shell import MAX_RINGS, NONE, bonded_to, comes_first, found, within


@inline
def ring_at(shell: Record, kind: int, index: int) -> tuple[int, int]:
    """A basic cluster with the center as a spindle: its ring, and its other spindle or NONE."""
    return shell.ring[kind, index], shell.spindle[kind, index]


@inline
def without_first(mask: Vector) -> Vector:
    """A set of particles without its lowest one. It also takes a vector of sets."""
    return mask & mask - 1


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
