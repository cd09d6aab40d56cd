"""The surroundings of one particle, the center, in the form that the detectors read.

Particles are numbered by *slot*. The center's neighbors (its shell) come first and have one bit
each, then the center, then the *outer* particles that are bonded to the shell.
`within[slot]` is the mask of shell particles to which a slot is bonded. It is 0 past the last slot.
Vectors look through the slots a *word* at a time: the 32 slots from a multiple of 32 on.
"""

import numpy as np

from ..engine.arrays import Array, Record
from ..engine.bits import each, first
from ..engine.jit import helper, inline, view
from ..engine.simd import LANES, WORD_LANES, Vector, aligned, load, load_word, part, store, where
from ..neighbors.bonds import BondList, has_neighbor
from ..space.keys import displacement, image_of, particle_of, precedes
from ..space.lengths import TIE
from ..space.search import lean
from .catalog import MERGED_LATER, NAMES, SP5C, kinds

MAX_BONDS = 64
MAX_RINGS = 2048  # of one kind around one particle
MAX_LISTED = 65536  # member lists around one particle
MAX_WORK = 4096  # entries of a list in worklist.py
NONE = -1
KIND_COLUMNS = (len(NAMES) + 15) // 16 * 16
ROW_LENGTH = 14  # the kind, then up to 13 members

_MAX_SLOTS = MAX_BONDS**2 + 256
_USUAL_BONDS = 13  # few particles have more
_TABLE_BITS = 13
_EMPTY = _MAX_SLOTS
_MERGED_LATER = kinds(MERGED_LATER)

SHELL = np.dtype(
    [
        # These come first, to stay aligned.
        ("within", np.int64, _MAX_SLOTS),
        ("tally", np.int32, (_MAX_SLOTS, KIND_COLUMNS)),  # how many clusters of each kind hold each slot
        ("touched", np.uint8, _MAX_SLOTS),  # whether an outer slot has any
        ("center", np.int64),  # its key
        ("count", np.int64),  # of its bonds
        ("all", np.int64),  # mask of the whole shell
        ("later", np.int64),  # mask of the shell particles for which `comes_first` holds
        ("slots", np.int64),
        ("key", np.int64, _MAX_SLOTS + 1),
        # A hash table from key to slot.
        ("table", np.uint16, 2**_TABLE_BITS),
        ("table_place", np.uint16, _MAX_SLOTS),
        # By kind, the basic clusters that have the center as a spindle: ring mask and other spindle.
        ("ring_count", np.int64, SP5C + 1),
        ("ring", np.int64, (SP5C + 1, MAX_RINGS)),
        ("spindle", np.int64, (SP5C + 1, MAX_RINGS)),
        # Room for the detectors' own lists.
        ("work_sets", np.int64, (3, MAX_WORK + 8)),
        ("work_tags", np.int64, (3, MAX_WORK + 8)),
        ("picked", np.int64, (3, _MAX_SLOTS + 40)),
        ("tags", np.int16, _MAX_SLOTS + 32),  # the last 16 bits of keys, of which a vector compares more
        ("scratch", np.int64, (6, MAX_RINGS)),
        # What to look for, and what was found.
        ("wanted", np.int64),
        ("listed", np.int64),
        ("overflow", np.int64),
        ("overcrowded_rings", np.int64),
        ("kinds_here", np.int64),
        ("totals", np.int64, KIND_COLUMNS),
        ("list_count", np.int64),
        ("lists", np.int64, (MAX_LISTED, ROW_LENGTH)),
    ],
    align=True,
)


def new_shell() -> Array:
    """One shell, in an array. Its large fields use memory only as far as they are filled."""
    shells = aligned(1, SHELL, np.empty)
    for name in ("slots", "within", "overflow", "tally", "touched", "list_count"):
        shells[name] = 0  # all else is written before it is read
    shells["table"] = _EMPTY
    return shells


def start_counting(shell: Record, wanted: int, listed: int) -> None:
    """Set the totals to 0, and say which kinds are to be found, and which of them listed."""
    shell["totals"] = 0
    shell["wanted"], shell["listed"] = wanted, listed | _MERGED_LATER


@inline
def _enter(shell: Record, key: int, slots: int) -> int:
    """The key's slot, which is `slots` if it is new. No branch depends on that."""
    place = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(64 - _TABLE_BITS)
    slot = np.uint64(shell.table[place])
    # Move on while another key has the place. `min` stands for `and`, which would add a branch.
    while min(np.uint64(shell.key[slot] ^ key), slot ^ np.uint64(_EMPTY)):
        place = (place + np.uint64(1)) & np.uint64(2**_TABLE_BITS - 1)
        slot = np.uint64(shell.table[place])
    slot = min(slot, np.uint64(slots))
    shell.key[slot] = key
    shell.table[place], shell.table_place[slot] = slot, place
    return np.int64(slot)  # type: ignore[return-value]  # numba's int() would keep it unsigned


@helper
def add_slot(shell: Record, key: int) -> int:
    """The slot of any particle, also one beyond the outer ones."""
    if shell.slots == _MAX_SLOTS:
        shell.overflow = 1
        return 0
    slot = _enter(shell, key, shell.slots)
    shell.slots += slot == shell.slots
    return slot


@view
def neighbors_of(bonds: BondList, key: int) -> Array:
    """The neighbors of the key's particle; add `image_of(key)` to each."""
    return part(bonds.keys, bonds.offsets[particle_of(key)], bonds.offsets[particle_of(key) + 1])


@helper
def load_shell(shell: Record, bonds: BondList, center: int) -> None:
    for slot in range(shell.slots):
        shell.table[shell.table_place[slot]] = _EMPTY
        shell.within[slot] = 0
    near = neighbors_of(bonds, center)
    count = len(near)
    shell.center, shell.count = center, count
    shell.kinds_here = shell.list_count = shell.overcrowded_rings = 0
    shell.all = ~(-1 << count) if count < 64 else -1
    for a in range(count + 1):
        _enter(shell, near[a] if a < count else center, a)
    # The shell's bonds go into one list first, since the processor mispredicts the end of each short loop.
    keys, masks, listed, later = shell.picked[0], shell.picked[1], 0, 0
    for a in range(count):
        later |= precedes(center, near[a]) << a
        theirs = neighbors_of(bonds, near[a])
        for k in range(0, max(len(theirs), 2 * LANES), LANES):
            store(keys, listed + k, load(theirs, min(k, len(theirs) - 1)) + image_of(near[a]))
            store(masks, listed + k, 1 << a)
        listed += len(theirs)
    slots = count + 1
    for k in range(listed):
        slot = _enter(shell, keys[k], slots)
        slots += slot == slots
        shell.within[np.uint64(slot)] |= masks[k]
    shell.slots, shell.later = slots, later


@inline
def within(shell: Record, slot: int) -> int:
    """The shell particles bonded to a slot. The unsigned index spares a test for negative ones."""
    return shell.within[np.uint64(slot)]


@inline
def without_first(mask: Vector) -> Vector:
    """A set of particles without its lowest one. It also takes a vector of sets."""
    return mask & mask - 1


@inline
def bonded_to(shell: Record, word: int, among: int, these: int) -> int:
    """The slots of a word that are bonded to all of `these`, and to no other shell particle in `among`."""
    return load_word(shell.within, word) & among == these


@helper
def _list_outer(shell: Record, among: int, these: int, row: int) -> int:
    count = 0
    for word in range(0, shell.slots, WORD_LANES):
        for lane in each(bonded_to(shell, word, among, these)):
            shell.picked[row, count] = word + lane
            count += word + lane > shell.count
    return count


@view
def outer_bonded_to(shell: Record, among: int, these: int, row: int) -> Array:
    """The outer slots that are `bonded_to` these. They are kept in this row of `picked`."""
    return part(shell.picked[row], 0, _list_outer(shell, among, these, row))


@inline
def bit(shell: Record, slot: int) -> int:
    """The slot's mask; empty if it is not in the shell."""
    return 1 << slot if slot < shell.count else 0


@inline
def comes_first(shell: Record, slot: int) -> bool:
    """Whether the center, rather than this slot, counts a cluster that both of them meet."""
    return precedes(shell.center, shell.key[np.uint64(slot)])


@helper
def bonded(shell: Record, bonds: BondList, one: int, other: int) -> bool:
    if min(one, other) < shell.count:
        return within(shell, max(one, other)) >> min(one, other) & 1 != 0
    return has_neighbor(bonds, shell.key[one], shell.key[other])


@inline
def maybe_bonded(shell: Record, bonds: BondList, slot: int, word: int) -> int:
    """The picked particles of a word that may be bonded to `slot`.

    It compares only tags, so it misses no bond, but `bonded` must confirm each one.
    """
    tags = load_word(shell.tags, word)
    misses, near = tags * 0 + 1, neighbors_of(bonds, shell.key[np.uint64(slot)])
    for k in range(max(len(near), _USUAL_BONDS)):  # a loop of fixed length is faster, so the last one repeats
        misses = where(tags == np.int16(near[np.uint64(min(k, len(near) - 1))]), 0, misses)
    return misses == 0


@helper
def is_tighter(shell: Record, points: Array, lattice: Array, members: int, rival: int) -> bool:
    """Choose between two sets by geometry, which ignores particle order: shorter bonds, then a fixed direction."""
    excess = total = side = 0.0
    for a in each(members ^ rival):
        x, y, z = displacement(points, lattice, shell.center, shell.key[a])
        sign = 1.0 if members >> a & 1 else -1.0
        excess += sign * (x * x + y * y + z * z)
        total += x * x + y * y + z * z
        side += sign * lean(x, y, z)
    return excess < 0 if abs(excess) > TIE * total else side < 0


@helper
def spindles_of(shell: Record, bonds: BondList, ring: tuple[int, int, int, int, int]) -> tuple[int, int]:
    """The number of spindles of any ring, and the key of one. Shorter rings repeat a slot."""
    count, spindle, start = 0, 0, shell.key[ring[0]]
    for near in neighbors_of(bonds, start):
        key, member = near + image_of(start), 1
        while member < 5 and has_neighbor(bonds, shell.key[ring[member]], key):
            member += 1
        if member == 5:
            count, spindle = count + 1, key
    return count, spindle


@inline
def found(shell: Record, kind: int, mask: int, a: int = NONE, b: int = NONE) -> None:
    """Count a cluster made of the center, the shell particles in `mask`, and up to two more slots."""
    found_with(shell, kind, mask, (a, b, NONE, NONE, NONE))


@helper
def found_with(shell: Record, kind: int, mask: int, others: tuple[int, int, int, int, int]) -> None:
    """Like `found`, with up to five more slots."""
    if not shell.wanted >> kind & 1:
        return
    if shell.listed >> kind & 1:
        _list_members(shell, kind, mask, others)
        if _MERGED_LATER >> kind & 1:
            return
    column = np.uint64(kind)
    shell.totals[column] += 1
    shell.kinds_here |= 1 << kind
    shell.tally[np.uint64(shell.count), column] += 1
    for a in each(mask):
        shell.tally[np.uint64(a), column] += 1
    for slot in others:
        if slot == NONE:
            break
        shell.tally[np.uint64(slot), column] += 1
        shell.touched[np.uint64(slot)] = 1


@helper
def _list_members(shell: Record, kind: int, mask: int, others: tuple[int, int, int, int, int]) -> None:
    """List the center, the others, then the mask along its bonds, which keeps a ring in order."""
    if shell.list_count == MAX_LISTED:
        shell.overflow = 1
        return
    row = shell.lists[shell.list_count]
    shell.list_count += 1
    row[0], row[1] = kind, shell.center
    column, slot = 2, shell.count
    for other in others:
        if other != NONE:
            row[column] = shell.key[other]
            column += 1
    while mask:
        slot = first(within(shell, slot) & mask if within(shell, slot) & mask else mask)
        mask &= ~(1 << slot)
        row[column] = shell.key[slot]
        column += 1
