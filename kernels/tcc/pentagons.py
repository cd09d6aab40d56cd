"""The other clusters built from sp5b and sp5c: 8A, 8B, 10W, 12B and 13A."""

from ..engine.arrays import Record
from ..engine.bits import each, first, size
from ..engine.jit import helper
from ..engine.simd import WORD_LANES, load_word
from ..neighbors.bonds import BondList
from .catalog import C8A, C8B, C10W, C12B, C13A, SP5B, SP5C
from .rings import has_one, ring_at
from .shell import bit, bonded, comes_first, found, outer_bonded_to, spindles_of, within


@helper
def detect_8a(shell: Record, bonds: BondList) -> None:
    """8A: two sp5 rings that share four particles, once per set.

    Both are sp5c with the same spindles, or an sp5b's spindle is one of the sp5c's,
    or both are sp5b with different spindles.
    """
    for i in range(shell.ring_count[SP5C]):
        r, s = ring_at(shell, SP5C, i)
        for j in range(i):
            q, t = ring_at(shell, SP5C, j)
            if s == t and size(r & q) == 4 and comes_first(shell, s):
                found(shell, C8A, r | q, s)
        for j in range(shell.ring_count[SP5B]):
            if size(r & shell.ring[SP5B, j]) == 4:
                found(shell, C8A, r | shell.ring[SP5B, j], s)
    for i in range(shell.ring_count[SP5B]):
        ring = shell.ring[SP5B, i]
        for word in range(0, shell.slots, WORD_LANES):
            unbonded = ring - (load_word(shell.within, word) & ring)
            for lane in each(has_one(unbonded)):
                if comes_first(shell, word + lane):
                    _detect_8a_of_two_sp5b(shell, bonds, ring, word + lane)


@helper
def _detect_8a_of_two_sp5b(shell: Record, bonds: BondList, ring: int, t: int) -> None:
    """The second ring has y in the place of x, and the spindle t."""
    path = ring & within(shell, t)
    x = first(ring & ~path)
    ends = within(shell, x) & path
    a, b = first(ends), first(path & ~ends)
    e, d = first(ends & ~(1 << a)), first(path & ~ends & ~(1 << b))
    for y in outer_bonded_to(shell, path, ends, 0):
        if not bonded(shell, bonds, y, t):
            continue
        if spindles_of(shell, bonds, (y, a, b, d, e))[0] != 1:
            continue
        # The only other way to this set: the rings c-x-y-t-b and c-x-y-t-d, with the spindles a and e.
        common = within(shell, x) & within(shell, y) & within(shell, t)
        twin = t > shell.count and within(shell, y) >> x & 1 != 0
        twin = twin and size(common & within(shell, b)) == 1 and size(common & within(shell, d)) == 1
        if not twin or (comes_first(shell, a) and comes_first(shell, e)):
            found(shell, C8A, ring, y, t)


@helper
def detect_8b(shell: Record) -> None:
    """8B: an sp5c, and an outside particle bonded to its spindle c and to exactly two ring particles."""
    for index in range(shell.ring_count[SP5C]):
        ring, s = ring_at(shell, SP5C, index)
        for x in each(shell.all & ~ring):
            if size(within(shell, x) & ring) == 2:
                found(shell, C8B, ring | 1 << x, s)


@helper
def detect_10w(shell: Record) -> None:
    """10W: a particle with 9 bonds that is the spindle of exactly six sp5b, whose rings cover its neighbors."""
    if shell.count == 9 and shell.ring_count[SP5B] == 6:
        covered = 0
        for index in range(6):
            covered |= shell.ring[SP5B, index]
        if covered == shell.all:
            found(shell, C10W, covered)


@helper
def detect_12b(shell: Record, bonds: BondList) -> None:
    """12B: an sp5c with spindles c and s, and exactly five other sp5c at c whose other spindle is bonded to s.

    With the six rings, c and s make exactly 12 particles.
    13A: a 12B, and an sp5c at c whose ring is the five outer particles and whose other spindle is outside.
    """
    count = shell.ring_count[SP5C]
    for i in range(count if count >= 6 else 0):
        central, s = ring_at(shell, SP5C, i)
        others, rings = 0, central
        for j in range(count):
            ring, u = ring_at(shell, SP5C, j)
            if bonded(shell, bonds, s, u):
                others, rings = others + 1, rings | ring
        rings &= ~bit(shell, s)
        if others != 5 or size(rings) != 10:
            continue
        found(shell, C12B, rings, s)
        for j in range(count):
            ring, u = ring_at(shell, SP5C, j)
            if ring == rings & ~central and u != s and not bit(shell, u) & rings:
                found(shell, C13A, rings, s, u)
