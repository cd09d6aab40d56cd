"""The crystal clusters: FCC, HCP and BCC_9."""

from ..engine.arrays import Array, Record
from ..engine.bits import above, each, first, size
from ..engine.jit import helper, inline
from .catalog import BCC_9, FCC, HCP, SP3B, SP3C, SP4B, SP4C
from .rings import each_bonded_to, ring_at
from .shell import NONE, found, is_tighter, within, without_first
from .threefold import sp3_spindles

# Scratch rows for the three-rings through the center.
_EDGE, _SPINDLES, _REACH = 0, 1, 2


@helper
def _list_edges(shell: Record, spindle_count: int) -> int:
    """List the shell bonds that make, with the center, a ring with so many spindles, and could be in a hexagon.

    In FCC and HCP, the hexagon's particles and their spindles each have four bonds or more within the shell.
    """
    rows, count, crowded = shell.scratch, 0, 0
    for a in range(shell.count if shell.count >= 12 else 0):
        crowded |= (size(within(shell, a)) >= 4) << a
    for a in each(crowded if size(crowded) >= 6 + 3 * spindle_count else 0):
        for b in each(within(shell, a) & above(a) & crowded):
            spindles = sp3_spindles(shell, a, b)
            rows[_EDGE, count], rows[_SPINDLES, count] = 1 << a | 1 << b, spindles
            rows[_REACH, count] = within(shell, a) | within(shell, b)
            count += (size(spindles) == spindle_count) & (spindles & ~crowded == 0)
    return count


@helper
def _keep_hcp_edges(shell: Record, count: int) -> int:
    """Drop the listed bonds that cannot be in HCP's hexagon, and return how many are left.

    In the hexagon, each end of a bond has a further neighbor that is bonded to neither of the bond's spindles.
    """
    rows, kept = shell.scratch, 0
    for i in range(count):
        edge, spindles = rows[_EDGE, i], rows[_SPINDLES, i]
        a, b, s, t = first(edge), first(without_first(edge)), first(spindles), first(without_first(spindles))
        free = ~(within(shell, s) | within(shell, t) | spindles)
        rows[_EDGE, kept], rows[_SPINDLES, kept], rows[_REACH, kept] = edge, spindles, rows[_REACH, i]
        kept += (within(shell, a) & free != 0) & (within(shell, b) & free != 0)
    return kept


@helper
def detect_fcc(shell: Record, points: Array, lattice: Array) -> None:
    """FCC: three sp3b whose rings share only c and whose spindles form a triangle.

    The six other ring particles form a hexagon with no bond across. An sp3b or sp3c at c adds three
    new particles, one over each hexagon edge that joins two sp3b. At most one per c.
    """
    count = _list_edges(shell, 1)
    edges, spindles, reach = shell.scratch[_EDGE], shell.scratch[_SPINDLES], shell.scratch[_REACH]
    best = 0
    for i in range(count):
        around_i = within(shell, first(spindles[i]))
        for j in range(i):
            if not (around_i & spindles[j] != 0) & (size(reach[i] & edges[j]) == 1):
                continue
            apexes = around_i & within(shell, first(spindles[j]))
            for k in range(j):
                if not apexes & spindles[k]:
                    continue
                hexagon = edges[i] | edges[j] | edges[k]
                nine = hexagon | spindles[i] | spindles[j] | spindles[k]
                if size(nine) != 9 or not each_bonded_to(shell, hexagon, hexagon, 2):
                    continue
                for kind in range(SP3B, SP3C + 1):
                    for index in range(shell.ring_count[kind]):
                        cap = shell.ring[kind, index]
                        if not cap & nine and _caps_hexagon(shell, cap, edges[i], edges[j], edges[k]):
                            if best == 0 or is_tighter(shell, points, lattice, nine | cap, best):
                                best = nine | cap
    if best:
        found(shell, FCC, best)


@helper
def _caps_hexagon(shell: Record, cap: int, one: int, two: int, three: int) -> bool:
    for a in each(one | two):
        for b in each(within(shell, a) & (three | (two if one >> a & 1 else 0))):
            if size(within(shell, a) & within(shell, b) & cap) != 1:
                return False
    return True


@inline
def _are_hcp_partners(shell: Record, i: int, j: int) -> bool:
    """Each of two rings touches the other sp3c at just one ring particle, and their spindles differ."""
    edges, spindles, reach = shell.scratch[_EDGE], shell.scratch[_SPINDLES], shell.scratch[_REACH]
    apart = (reach[i] & spindles[j] | reach[j] & spindles[i] | edges[i] & edges[j]) == 0
    return apart & (size(reach[i] & edges[j]) == 1) & (size(reach[j] & edges[i]) == 1)


@helper
def detect_hcp(shell: Record) -> None:
    """HCP: three sp3c whose rings share only c. The six other ring particles form a hexagon with no bond across.

    None of them is bonded to a spindle of another sp3c. The six spindles form two triangles.
    """
    count = _keep_hcp_edges(shell, _list_edges(shell, 2))
    edges, spindles = shell.scratch[_EDGE], shell.scratch[_SPINDLES]
    for i in range(count):
        for j in range(i):
            for k in range(j if _are_hcp_partners(shell, i, j) else 0):
                if not (_are_hcp_partners(shell, i, k) and _are_hcp_partners(shell, j, k)):
                    continue
                hexagon = edges[i] | edges[j] | edges[k]
                members = hexagon | spindles[i] | spindles[j] | spindles[k]
                if size(members) == 12 and each_bonded_to(shell, hexagon, hexagon, 2):
                    if _form_two_triangles(shell, spindles[i], spindles[j], spindles[k]):
                        found(shell, HCP, members)


@helper
def _form_two_triangles(shell: Record, one: int, two: int, three: int) -> bool:
    a = first(one)
    for b in each(within(shell, a) & two):
        for c in each(within(shell, a) & within(shell, b) & three):
            d, e = first(one & ~(1 << a)), first(two & ~(1 << b))
            if within(shell, d) >> e & 1 and within(shell, d) & within(shell, e) & three & ~(1 << c):
                return True
    return False


@inline
def _sp4_at(shell: Record, index: int) -> tuple[int, int]:
    """The sp4b and sp4c at the center, as one list."""
    count = shell.ring_count[SP4B]
    return ring_at(shell, SP4B if index < count else SP4C, index if index < count else index - count)


@helper
def _bcc_9_rings(shell: Record, i: int, j: int) -> int:
    (r, s), (q, t) = _sp4_at(shell, i), _sp4_at(shell, j)
    if r & q or (s == t and s != NONE):
        return 0
    for a in each(r | q):
        if size(within(shell, a) & (q if r >> a & 1 else r)) > 1:
            return 0
    return r | q


@helper
def detect_bcc_9(shell: Record) -> None:
    """BCC_9: two sp4b or sp4c with the spindle c and no other common particle, once per set.

    No ring particle is bonded to more than one of the other ring.
    """
    for i in range(shell.ring_count[SP4B] + shell.ring_count[SP4C]):
        for j in range(i):
            members = _bcc_9_rings(shell, i, j)
            is_first = members != 0
            for k in range(i if members else 0):
                for m in range(0 if _sp4_at(shell, k)[0] & ~members else k):
                    is_first &= _bcc_9_rings(shell, k, m) != members
            if is_first:
                found(shell, BCC_9, members)
