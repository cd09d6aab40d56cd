"""Clusters built from a pair of sp5c: 9B, 10B, 11B, 11C, 11E, 11W, 12A, 12D and 13B.

As in the rules, a pair at the center c has the rings r and q and the other spindles s and t.
"""

from ..engine.arrays import Array, Record
from ..engine.bits import each, first, size
from ..engine.jit import helper
from ..neighbors.bonds import BondList
from .catalog import C9B, C10B, C11B, C11C, C11E, C11W, C12A, C12D, C13B, SP5C, kinds
from .rings import matched, ring_at
from .shell import MAX_RINGS, NONE, bit, bonded, comes_first, found, found_with, is_tighter, outer_bonded_to, within

_FROM_10B = kinds("10B 11W")
_FROM_11E = kinds("11E 12D")


@helper
def detect_sp5c_pairs(shell: Record, bonds: BondList, points: Array, lattice: Array) -> None:
    """9B, 11C and 13B, and the clusters that grow from them.

    13B: a pair of sp5c at c with disjoint rings; s and t are not bonded;
    each ring particle is bonded to exactly one of the other ring.
    """
    for j in range(shell.ring_count[SP5C]):
        q, t = ring_at(shell, SP5C, j)
        for i in range(j):
            r, s = ring_at(shell, SP5C, i)
            if _is_9b(shell, i, j):
                found(shell, C9B, r | q)
                if shell.wanted & _FROM_10B:
                    _detect_10b(shell, i, j)
                if shell.count == 10:
                    _detect_11b(shell, r | q)
                if shell.wanted & _FROM_11E:
                    _detect_11e(shell, bonds, r, q, s, t)
                    _detect_11e(shell, bonds, q, r, t, s)
            elif s != t and size(r & q) == 2:
                _detect_11c(shell, points, lattice, r, q, s, t)
            elif s != t and not r & q and matched(shell, r, q, 1) and not bonded(shell, bonds, s, t):
                found(shell, C13B, r | q, s, t)


@helper
def _is_9b(shell: Record, i: int, j: int) -> bool:
    """9B: a pair of sp5c at c; s is in Q, t is in R; R and Q share two particles."""
    (r, s), (q, t) = ring_at(shell, SP5C, i), ring_at(shell, SP5C, j)
    return (size(r & q) == 2) & (bit(shell, s) & q != 0) & (bit(shell, t) & r != 0)


@helper
def _is_10b(shell: Record, i: int, j: int, k: int) -> bool:
    """10B: a 9B, and a third sp5c with spindles c and u, where u is in both R and Q.

    Its ring holds s, t and exactly one particle outside the 9B.
    """
    (r, s), (q, t), (ring, u) = ring_at(shell, SP5C, i), ring_at(shell, SP5C, j), ring_at(shell, SP5C, k)
    if not bit(shell, u) & r & q:
        return False
    return size(ring & (bit(shell, s) | bit(shell, t))) == 2 and size(ring & ~(r | q)) == 1 and _is_9b(shell, i, j)


@helper
def _detect_10b(shell: Record, i: int, j: int) -> None:
    """10B, once per trio of sp5c.

    11W: a 10B whose c has 10 bonds; its one outside neighbor is bonded to none of s, t and u.
    """
    for k in range(shell.ring_count[SP5C]):
        if not _is_10b(shell, i, j, k):
            continue
        # Of the ways to meet one trio, the one with the last third ring counts.
        if (k < j and _is_10b(shell, i, k, j)) or (k < i and _is_10b(shell, j, k, i)):
            continue
        (r, s), (q, t), (ring, u) = ring_at(shell, SP5C, i), ring_at(shell, SP5C, j), ring_at(shell, SP5C, k)
        members = r | q | ring
        found(shell, C10B, members)
        if shell.count == 10 and not within(shell, first(shell.all & ~members)) & (1 << s | 1 << t | 1 << u):
            found(shell, C11W, shell.all)


@helper
def _detect_11b(shell: Record, rings: int) -> None:
    """11B: a 9B whose c has 10 bonds. The two outside neighbors are bonded, and each to a couple of the 9B.

    The couples are disjoint and not bonded within; each of the four is bonded to one of the other couple.
    """
    x = first(shell.all & ~rings)
    y = first(shell.all & ~rings & ~(1 << x))
    one, other = within(shell, x) & rings, within(shell, y) & rings
    if within(shell, x) >> y & 1 and size(one) == 2 and size(other) == 2 and not one & other:
        unbonded = not (within(shell, first(one)) & one or within(shell, first(other)) & other)
        if unbonded and matched(shell, one, other, 1):
            found(shell, C11B, shell.all)


@helper
def _detect_11c(shell: Record, points: Array, lattice: Array, r: int, q: int, s: int, t: int) -> None:
    """11C: a pair of sp5c at c whose rings share two bonded particles.

    Just two bonds join the rest of R to the rest of Q: between each shared particle's next ones.
    12A: an 11C whose c has 11 bonds. Its nearest outside neighbor (there are more if c is not bonded
    to s or t) is bonded in the shell to just the two ring particles that are next to neither shared particle.
    """
    shared = r & q
    if not within(shell, first(shared)) & shared:
        return
    far = r ^ q
    for a in each(shared):
        next_in_r, next_in_q = within(shell, a) & r & ~q, within(shell, a) & q & ~r
        if within(shell, first(next_in_r)) & q & ~r != next_in_q:
            return
        far &= ~within(shell, a)
    if within(shell, first(far & r)) & q & ~r:
        return
    found(shell, C11C, r | q, s, t)
    if shell.count != 11:
        return
    outside = shell.all & ~(r | q | bit(shell, s) | bit(shell, t))
    nearest = first(outside)
    for x in each(outside & ~(1 << nearest)):
        if is_tighter(shell, points, lattice, 1 << x, 1 << nearest):
            nearest = x
    if within(shell, nearest) & ~outside == far:
        found(shell, C12A, r | q | 1 << nearest, s, t)


@helper
def _sp5c_through_center(shell: Record, bonds: BondList, a: int, s: int, t: int, row: int) -> int:
    """List the sp5c with the ring c-a-x-y-v and the spindles s and t. x, y and v go into three scratch rows."""
    spindles, count = 1 << s | 1 << t, 0
    all_three = spindles | 1 << a
    for x in outer_bonded_to(shell, all_three, all_three, 0):
        for y in outer_bonded_to(shell, all_three, spindles, 1):
            if not bonded(shell, bonds, x, y):
                continue
            for v in each(within(shell, y) & ~within(shell, x) & ~within(shell, a)):
                if within(shell, a) & within(shell, x) & within(shell, y) & within(shell, v) != spindles:
                    continue
                if count == MAX_RINGS:
                    shell.overflow = 1
                    return 0
                shell.scratch[row, count], shell.scratch[row + 1, count], shell.scratch[row + 2, count] = x, y, v
                count += 1
    return count


@helper
def _detect_11e(shell: Record, bonds: BondList, r: int, q: int, s: int, t: int) -> None:
    """11E: a 9B, and a third sp5c with spindles t and u, where u is in both R and Q.

    Its ring holds c, s, one more particle of just one of R and Q, and two outside the 9B.
    The same trio is met from c and from t.
    12D: an 11E, and a fourth sp5c with spindles s and u, whose ring holds c, t and one outside particle.
    """
    if not comes_first(shell, t):
        return
    rings = shell.scratch
    for u in each(r & q):
        for i in range(_sp5c_through_center(shell, bonds, s, t, u, 0)):
            x, y, v = rings[0, i], rings[1, i], rings[2, i]
            if not (r ^ q) >> v & 1:
                continue
            found(shell, C11E, r | q, x, y)
            if not shell.wanted >> C12D & 1:
                continue
            for j in range(_sp5c_through_center(shell, bonds, t, s, u, 3)):
                outside, added = 0, NONE
                for row in range(3, 6):
                    slot = rings[row, j]
                    if slot != x and slot != y and not bit(shell, slot) & (r | q):
                        outside, added = outside + 1, slot
                if outside == 1:
                    found_with(shell, C12D, r | q, (x, y, added, NONE, NONE))
