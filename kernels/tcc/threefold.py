"""Clusters built from sp3c: 6Z, 7K, 7T_a, 7T_s and 8K.

The center c and a bond a-b of its shell form a ring, whose spindles are `sp3_spindles(a, b)`.
"""

from ..engine.arrays import Record
from ..engine.bits import above, each, first, size
from ..engine.jit import helper, inline
from .catalog import C6Z, C7K, C7T_A, C7T_S, C8K, SP3C
from .rings import ring_at
from .shell import MAX_WORK, bit, found, within, without_first
from .worklist import entry, only_if, put


@inline
def sp3_spindles(shell: Record, a: int, b: int) -> int:
    return within(shell, a) & within(shell, b)


@helper
def _sp3c_partners(shell: Record, b: int) -> int:
    """The particles u for which the ring {c, b, u} is an sp3c."""
    partners = 0
    for u in each(within(shell, b)):
        partners |= (size(sp3_spindles(shell, b, u)) == 2) << u
    return partners


@inline
def _6z_around(shell: Record, b: int, u: int, w: int) -> int:
    """The shell members of the 6Z made of the sp3c {c, b, u} and {c, b, w}, or 0."""
    one, other = sp3_spindles(shell, b, u), sp3_spindles(shell, b, w)
    return only_if((size(one) == 2) & (size(other) == 2) & (one & other == 0), 1 << b | one | other)


@helper
def detect_6z(shell: Record) -> None:
    """6Z: two sp3c whose rings share an edge, c-b, with no common spindle.

    The third ring particle of each is a spindle of the other.
    """
    for b in each(shell.later):
        partners = _sp3c_partners(shell, b)
        for u in each(without_first(partners)):
            for w in each(partners & ~above(u) & within(shell, u)):
                members = _6z_around(shell, b, u, w)
                if members:
                    found(shell, C6Z, members)


@helper
def detect_7t(shell: Record) -> None:
    """7T: a 6Z with shared edge c-b and third ring particles u and w, and an sp3c with spindle c.

    Its ring is {b, u, w} for 7T_s, and {b, u, x} for 7T_a, x being u's spindle other than w.
    Its other spindle is the seventh member.
    """
    count = shell.ring_count[SP3C]
    for start in range(0, count, MAX_WORK // 6):
        symmetric = asymmetric = 0
        for index in range(start, min(start + MAX_WORK // 6, count)):
            ring, seventh = ring_at(shell, SP3C, index)
            b, u, w = first(ring), first(without_first(ring)), first(without_first(without_first(ring)))
            for _ in range(3):
                symmetric = put(shell, 0, symmetric, _6z_around(shell, b, u, w), seventh)
                asymmetric = put(shell, 1, asymmetric, _6z_beyond(shell, b, u, w), seventh)
                asymmetric = put(shell, 1, asymmetric, _6z_beyond(shell, b, w, u), seventh)
                b, u, w = u, w, b
        for place in range(symmetric):
            found(shell, C7T_S, *entry(shell, 0, place))
        for place in range(asymmetric):
            found(shell, C7T_A, *entry(shell, 1, place))


@inline
def _6z_beyond(shell: Record, b: int, u: int, w: int) -> int:
    """The same as `_6z_around`, with the other spindle of {c, b, u} in the place of w."""
    beyond = sp3_spindles(shell, b, u) & ~(1 << w)
    return only_if(beyond != 0, _6z_around(shell, b, u, first(beyond) & 63))


@helper
def detect_7k(shell: Record) -> None:
    """7K: a pair of sp3c at c; the rings share two particles; s is not in Q, t not in R."""
    for i in range(shell.ring_count[SP3C]):
        r, s = ring_at(shell, SP3C, i)
        for j in range(i):
            q, t = ring_at(shell, SP3C, j)
            if size(r & q) == 2 and s != t and not (bit(shell, s) & q or bit(shell, t) & r):
                found(shell, C7K, r | q, s, t)


@helper
def detect_8k(shell: Record) -> None:
    """8K: three sp3c whose rings share an edge, c-b, with spindles {x, y}, {x, z} and {y, z}.

    The eight particles differ.
    """
    for b in each(shell.later):
        if size(within(shell, b)) < 6:  # b is bonded to the six others
            continue
        partners = _sp3c_partners(shell, b)
        for u in each(partners):
            for v in each(partners & above(u) & ~within(shell, u)):
                xy, xz = sp3_spindles(shell, b, u), sp3_spindles(shell, b, v)
                for w in each(partners & above(v) & ~(xy | xz)):
                    if sp3_spindles(shell, b, w) == xy ^ xz:
                        found(shell, C8K, 1 << b | 1 << u | 1 << v | 1 << w | xy | xz)
