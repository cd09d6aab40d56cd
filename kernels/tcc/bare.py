"""Bare rings: sp3a, sp4a and sp5a. They have no spindle to be found from, so their first member counts them."""

import numpy as np

from ..engine.arrays import Record
from ..engine.bits import above, each, first, size
from ..engine.jit import helper, inline
from ..engine.simd import WORD_LANES, load_word
from ..neighbors.bonds import BondList
from .catalog import SP3A, SP4A, SP5A
from .shell import NONE, bonded, comes_first, found, found_with, maybe_bonded, within, without_first
from .worklist import entry, only_if, put


@inline
def _is_bare(spindles: int) -> bool:
    return spindles == 0 or size(spindles) > 2


@helper
def detect_bare_rings(shell: Record, bonds: BondList) -> None:
    """sp3a, sp4a, sp5a: a ring with no spindle, or more than two.

    The ring runs center-a-b, center-a-x-b or center-a-x-y-b, so its spindles are in the shell.
    The *ends* of an outer particle x are the later shell particles bonded to it.
    """
    later = shell.later
    for a in each(later):
        for b in each(later & above(a) & within(shell, a)):
            if _is_bare(within(shell, a) & within(shell, b)):
                found(shell, SP3A, 0, a, b)
    # Pick the later outer particles that have ends.
    slots, tags, ends, count = shell.picked[0], shell.tags, shell.picked[2], 0
    for x in range(shell.count + 1, shell.slots):
        at = np.uint64(count)
        slots[at], tags[at], ends[at] = x, np.int16(shell.key[np.uint64(x)]), within(shell, x) & later
        count += (ends[at] != 0) & comes_first(shell, x)
    listed = 0
    for i in range(count):
        may_have_unbonded_ends = (size(ends[i]) > 2) | (without_first(ends[i]) & ~within(shell, first(ends[i])) != 0)
        listed = put(shell, 0, listed, only_if(may_have_unbonded_ends, ends[i]), slots[i])
    for place in range(listed):
        own, x = entry(shell, 0, place)
        _detect_sp4a(shell, x, own)
    for word in range(0, count if shell.wanted >> SP5A & 1 else 0, WORD_LANES):
        listed = 0
        for i in range(word + 1, count):
            x, earlier = slots[np.uint64(i)], ~(-1 << min(i - word, WORD_LANES))
            near = maybe_bonded(shell, bonds, x, word) & _may_close_ring(shell, word, x, ends[np.uint64(i)])
            listed = put(shell, 0, listed, near & earlier, x)
        for place in range(listed):
            lanes, x = entry(shell, 0, place)
            for lane in each(lanes):
                _detect_sp5a(shell, bonds, x, slots[np.uint64(word + lane)])


@inline
def _detect_sp4a(shell: Record, x: int, ends: int) -> None:
    for a in each(without_first(ends)):
        for b in each(ends & ~above(a) & ~(1 << a | within(shell, a))):
            if _is_bare(within(shell, a) & within(shell, x) & within(shell, b)):
                found_with(shell, SP4A, 0, (a, x, b, NONE, NONE))


@inline
def _detect_sp5a(shell: Record, bonds: BondList, x: int, y: int) -> None:
    for a in each(shell.later & within(shell, x) & ~within(shell, y)):
        for b in each(shell.later & within(shell, y) & ~within(shell, x) & ~within(shell, a)):
            spindles = within(shell, a) & within(shell, x) & within(shell, y) & within(shell, b)
            if _is_bare(spindles) and bonded(shell, bonds, x, y):
                found_with(shell, SP5A, 0, (a, x, y, b, NONE))


@inline
def _may_close_ring(shell: Record, word: int, x: int, ends: int) -> int:
    """The picked particles of a word that may be the y of a five-ring with x. This quick test rules out most.

    y must lack one of x's ends, and have an end that is bonded neither to x nor to all of x's ends.
    """
    last = first(without_first(ends) | only_if(size(ends) == 1, ends))
    barred = within(shell, x) | only_if(size(ends) <= 2, within(shell, first(ends)) & within(shell, last))
    theirs = load_word(shell.picked[2], word)
    return ~((theirs & ~barred == 0) | (theirs & ends == ends))
