"""Clusters built from sp4b and sp4c: 6A, 9A, 9K, 10A, 10K, 11A, 11F, 12E, 12K and 13K.

As in the rules, a pair at the center c has the rings r and q and the other spindles s and t.
"""

import numpy as np

from ..engine.arrays import Record
from ..engine.bits import each, first, size
from ..engine.jit import helper
from ..engine.simd import LANES, WORD_LANES, lanes_below, load, load_word
from ..neighbors.bonds import BondList
from .catalog import C6A, C9A, C9K, C10A, C10K, C11A, C11F, C12E, C12K, C13K, SP4B, SP4C, kinds
from .rings import has_one, matched, ring_at
from .shell import (
    MAX_RINGS,
    NONE,
    add_slot,
    bit,
    bonded,
    comes_first,
    found,
    found_with,
    maybe_bonded,
    outer_bonded_to,
    spindles_of,
    within,
    without_first,
)
from .threefold import sp3_spindles

_FROM_11F = kinds("11F 12E 13K")


@helper
def detect_6a(shell: Record) -> None:
    """6A: an sp4c, once per set. An octahedron has up to three, and their first spindle counts it."""
    for index in range(shell.ring_count[SP4C]):
        ring, s = ring_at(shell, SP4C, index)
        is_first = comes_first(shell, s)
        for rival in each(0 if bit(shell, s) else ring):
            rival_spindles = within(shell, s)
            for side in each(within(shell, rival) & ring):
                rival_spindles &= within(shell, side)
            is_first &= size(rival_spindles) != 2 or comes_first(shell, rival)
        if is_first:
            found(shell, C6A, ring, s)


@helper
def detect_sp4c_pairs(shell: Record, bonds: BondList) -> None:
    """9K and 11A, and the clusters that grow from two sp4c with a common spindle.

    9K: a pair of sp4c at c; the rings share two particles; s is not in Q, t not in R.
    10K: a 9K whose c has fewer than 10 bonds and exactly one neighbor outside the 9K.
    11A: a pair of sp4c at c; each ring particle is bonded to exactly two of the other ring.
    """
    for i in range(shell.ring_count[SP4C]):
        r, s = ring_at(shell, SP4C, i)
        for j in range(i):
            q, t = ring_at(shell, SP4C, j)
            if size(r & q) == 2:
                if s != t and not (bit(shell, s) & q or bit(shell, t) & r):
                    found(shell, C9K, r | q, s, t)
                    outside = shell.all & ~(r | q | bit(shell, s) | bit(shell, t))
                    if shell.count < 10 and size(outside) == 1:
                        found(shell, C10K, r | q | outside, s, t)
                if shell.wanted & _FROM_11F:
                    _detect_11f(shell, bonds, r, q, s, t)
            elif not r & q and s != t and matched(shell, r, q, 2):
                found(shell, C11A, r | q, s, t)
                if shell.wanted >> C12K & 1:
                    _detect_12k(shell, r, q, s, t)


@helper
def _detect_12k(shell: Record, r: int, q: int, s: int, t: int) -> None:
    """12K: an 11A, and the only outside particle bonded to one of the eight triangles between its rings."""
    for a in each(r | q):
        triangle = 1 << a | within(shell, a) & (q if r >> a & 1 else r)
        caps, cap = 0, NONE
        for slot in range(shell.slots):
            outside = slot != shell.count and slot != s and slot != t and not bit(shell, slot) & (r | q)
            if outside and within(shell, slot) & triangle == triangle:
                caps, cap = caps + 1, slot
        if caps == 1:
            found_with(shell, C12K, r | q, (s, t, cap, NONE, NONE))


@helper
def _sp3c_with(shell: Record, a: int, spindles: int) -> int:
    """The particles x for which {c, a, x} is an sp3c with these two spindles."""
    thirds = 0
    for x in each(within(shell, a)):
        thirds |= (sp3_spindles(shell, a, x) == spindles) << x
    return thirds


@helper
def _detect_11f(shell: Record, bonds: BondList, r: int, q: int, s: int, t: int) -> None:
    """11F: two sp3c whose rings share c and are joined by one bond, d-e, and two sp4c at c.

    Each sp4c's ring is d, e and one spindle of either sp3c.
    13K: an 11F in which each sp3c has exactly one sister, with d (or e) replaced by an outside particle.
    """
    d = first(r & q)
    e = first(r & q & ~(1 << d))
    if not within(shell, d) >> e & 1:
        return
    d_spindles, e_spindles = within(shell, d) & (r ^ q), within(shell, e) & (r ^ q)
    for d_third in each(_sp3c_with(shell, d, d_spindles) & ~within(shell, e)):
        for e_third in each(_sp3c_with(shell, e, e_spindles) & ~within(shell, d) & ~within(shell, d_third)):
            core = r | q | 1 << d_third | 1 << e_third
            found(shell, C11F, core, s, t)
            outside = ~(core | bit(shell, s) | bit(shell, t))
            d_sisters = _sp3c_with(shell, d_third, d_spindles) & outside
            e_sisters = _sp3c_with(shell, e_third, e_spindles) & outside
            if size(d_sisters) == 1 and size(e_sisters) == 1:
                found_with(shell, C13K, core, (s, t, first(d_sisters), first(e_sisters), NONE))
            if shell.wanted >> C12E & 1 and s != t:
                _detect_12e(shell, bonds, core, d, e, s, t)


@helper
def _detect_12e(shell: Record, bonds: BondList, core: int, d: int, e: int, s: int, t: int) -> None:
    """12E: an 11F, and an sp3c with the spindles s and t whose ring is d, e and an outside particle."""
    edge = 1 << d | 1 << e
    for x in outer_bonded_to(shell, edge, edge, 0):
        if bonded(shell, bonds, x, s) and bonded(shell, bonds, x, t):
            if spindles_of(shell, bonds, (x, d, e, e, e))[0] == 2:
                found_with(shell, C12E, core, (s, t, x, NONE, NONE))


@helper
def detect_sp4b_neighbors(shell: Record, bonds: BondList) -> None:
    """9A and 10A. Beside an sp4b at c, both are made of couples x, y that each touch one half of its ring."""
    slots, halves, xs, ys = shell.picked[0], shell.picked[1], shell.scratch[0], shell.scratch[1]
    for index in range(shell.ring_count[SP4B]):
        ring, couples = shell.ring[SP4B, index], 0
        count = _pick_halves(shell, ring)
        if count <= WORD_LANES and not _may_join_halves(shell, bonds, ring, count):
            continue
        for i in range(count):
            for start in range(0, count if halves[i] >> first(ring) & 1 else 0, LANES):
                for lane in each((load(halves, start) == ring ^ halves[i]) & lanes_below(count - start)):
                    if couples == MAX_RINGS:
                        shell.overflow = 1
                        return
                    x, y = slots[i], slots[start + lane]
                    joined = bonded(shell, bonds, x, y)
                    if joined:
                        _detect_9a(shell, bonds, ring, x, y)
                    for k in range(couples):
                        if (shell.scratch[2, k] == joined) & (xs[k] != x) & (ys[k] != y):
                            _detect_10a(shell, bonds, ring, (x, y, xs[k], ys[k]), joined)
                    xs[couples], ys[couples], shell.scratch[2, couples] = x, y, joined
                    couples += 1


@helper
def _pick_halves(shell: Record, ring: int) -> int:
    """Pick the particles outside a ring that are bonded to exactly two of its members, and return their number.

    Row 0 of `picked` gets their slots, and row 1 the masks of those two members.
    """
    count = 0
    for word in range(0, shell.slots, WORD_LANES):
        touched = load_word(shell.within, word) & ring
        for lane in each(has_one(without_first(touched))):
            at, slot = np.uint64(count), word + lane
            shell.picked[0, at], shell.picked[1, at] = slot, within(shell, slot) & ring
            shell.tags[at] = np.int16(shell.key[np.uint64(slot)])
            count += bit(shell, slot) & ring == 0
    return count


@helper
def _may_join_halves(shell: Record, bonds: BondList, ring: int, count: int) -> bool:
    """Whether a couple could be bonded, or two couples could be the diagonals of a ring. Most often neither is so."""
    picked, near, opposite, is_possible = ~(-1 << count), shell.scratch[3], shell.scratch[4], False
    halves = load_word(shell.picked[1], 0)
    at_corner = ~(halves & 1 << first(ring) == 0) & picked
    for i in each(at_corner):
        near[i] = maybe_bonded(shell, bonds, shell.picked[0, i], 0)
        opposite[i] = (halves == ring ^ shell.picked[1, i]) & picked
        is_possible |= near[i] & opposite[i] != 0
        for k in each(near[i] & at_corner & ~(-1 << i)):
            is_possible |= (near[i] & opposite[k] != 0) & (near[k] & opposite[i] != 0)
    return is_possible


@helper
def _sole_spindle(shell: Record, bonds: BondList, edge: int, x: int, y: int) -> int:
    """The spindle of the ring made of a shell bond, x and y, if it is an sp4b; else NONE."""
    a = first(edge)
    count, spindle = spindles_of(shell, bonds, (x, y, a, first(edge & ~(1 << a)), a))
    return add_slot(shell, spindle) if count == 1 else NONE


@helper
def _detect_9a(shell: Record, bonds: BondList, ring: int, x: int, y: int) -> None:
    """9A: three sp4b; two rings share two particles, and their four others are the third ring.

    The three spindles differ and no two are bonded.
    """
    corner = first(ring)
    for side in each(within(shell, corner) & ring):
        edge = 1 << corner | 1 << side
        if size(within(shell, x) & edge) != 1:
            continue
        s, t = _sole_spindle(shell, bonds, edge, x, y), _sole_spindle(shell, bonds, ring & ~edge, x, y)
        if min(s, t) > shell.count and s != t and not bonded(shell, bonds, s, t):
            if comes_first(shell, s) and comes_first(shell, t):
                found_with(shell, C9A, ring, (x, y, s, t, NONE))


@helper
def _detect_10a(shell: Record, bonds: BondList, ring: int, couples: tuple[int, int, int, int], joined: bool) -> None:
    """10A: two sp4b with no particle in common and unbonded spindles.

    Each ring particle is bonded to exactly two of the other ring. `joined` couples are sides of that ring.
    """
    x, y, v, w = couples
    if (within(shell, x) ^ within(shell, v)) & ring == 0 and (x < v) != (y < w):
        return  # the same four, coupled the other way
    straight = bonded(shell, bonds, x, v)
    if not (straight or joined) or bonded(shell, bonds, y, w) != straight:
        return
    crossed = straight != joined
    if bonded(shell, bonds, x, w) == crossed and bonded(shell, bonds, y, v) == crossed:
        spindles, key = spindles_of(shell, bonds, (x, y, v, w, w))
        t = add_slot(shell, key) if spindles == 1 else NONE
        if t > shell.count and comes_first(shell, t):
            found_with(shell, C10A, ring, (x, y, v, w, t))
