"""Joins the frames in which a cluster is found into lives."""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.bits import each, first
from ..engine.jit import helper, kernel
from ..engine.packing import packable
from ..engine.store import Store
from .frame import ABSENT, Graph


@packable
class Lives(NamedTuple):
    first: Array
    last: Array
    members: Array  # a row for each

    def take(self, chosen: Array) -> "Lives":
        return Lives(self.first[chosen], self.last[chosen], self.members[chosen])

    @staticmethod
    def joined(parts: "list[Lives]") -> "Lives":
        return Lives(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


class Tracker:
    """Holds only the lives that may yet go on. Particles are known by slots, numbered as they first appear."""

    def __init__(self, max_gap: int, allow_missing: bool, keep_members: bool) -> None:
        self.max_gap, self.allow_missing, self.keep_members = max_gap, allow_missing, keep_members
        self.identifiers = np.empty(0, np.int64)  # by slot
        self.ended: Store[dict[str, Lives]] = Store()  # by frame: the lives that were found there to be over
        self.going: dict[str, Lives] = {}
        self._last_identifiers, self._slots = self.identifiers, np.empty(0, np.int32)

    def add(self, identifiers: Array, clusters: dict[str, Array], graph: Graph) -> None:
        if not np.array_equal(identifiers, self._last_identifiers):
            self.identifiers = np.concatenate([self.identifiers, np.setdiff1d(identifiers, self.identifiers, True)])
            self._last_identifiers, self._slots = identifiers, self.slots_of(identifiers)
        ranks = np.full(len(self.identifiers), ABSENT, np.int32)
        ranks[self._slots] = np.arange(len(identifiers))
        slots = np.append(self._slots, np.int32(ABSENT))  # the index ABSENT is the last
        self.ended.append({name: self._advance(name, slots[rows], graph, ranks) for name, rows in clusters.items()})

    def slots_of(self, identifiers: Array) -> Array:
        order = np.argsort(self.identifiers)
        return order[np.searchsorted(self.identifiers, identifiers, sorter=order)].astype(np.int32)

    def _advance(self, name: str, seen: Array, graph: Graph, ranks: Array) -> Lives:
        frame = len(self.ended)
        new = Lives(np.full(len(seen), frame, np.int32), np.full(len(seen), frame, np.int32), seen)
        lives = Lives.joined([self.going.get(name, new.take(np.empty(0, int))), new])
        states, table = np.empty(len(lives.first), np.int8), np.full(1 << (2 * len(lives.first)).bit_length(), -1)
        _update(lives, frame, self.max_gap, self.allow_missing, graph, ranks, table, states)
        self.going[name], over = lives.take(states == _GOING), lives.take(states == _OVER)
        return over if self.keep_members else over._replace(members=over.members[:, :0])


_GOING, _OVER, _MERGED = range(3)


@kernel
def _update(
    lives: Lives, frame: int, max_gap: int, allow_missing: bool, graph: Graph, ranks: Array, table: Array, states: Array
) -> None:
    """The clusters of this frame come last, each as a new life. One with the set of an earlier life prolongs that."""
    members = lives.members
    for row in range(len(states)):
        place = _hash(members[row]) & (len(table) - 1)
        while table[place] >= 0 and not _are_equal(members[table[place]], members[row]):
            place = (place + 1) & (len(table) - 1)
        if table[place] >= 0:
            lives.last[table[place]], states[row] = frame, _MERGED
        else:
            table[place], states[row] = row, _GOING
    for row in range(len(states)):
        missed = frame - lives.last[row]
        if missed and (missed > max_gap or not _is_connected(members[row], allow_missing, graph, ranks)):
            states[row] = _OVER


@helper
def _hash(slots: Array) -> int:
    digest = np.uint64(0)
    for slot in slots:
        digest = (digest + np.uint64(slot + 1)) * np.uint64(0x9E3779B97F4A7C15)
    return int(digest >> np.uint64(33))


@helper
def _are_equal(one: Array, other: Array) -> bool:
    for column in range(len(one)):
        if one[column] != other[column]:
            return False
    return True


@helper
def _is_connected(slots: Array, allow_missing: bool, graph: Graph, ranks: Array) -> bool:
    """Whether enough members are present, and joined by the bonds among themselves. Each member is a bit."""
    unreached = present = missing = 0
    for column in range(len(slots)):
        if slots[column] != ABSENT:
            if ranks[slots[column]] == ABSENT:
                missing += 1
            else:
                unreached, present = unreached | 1 << column, present + 1
    if missing and not (allow_missing and present > missing):
        return False
    waiting = unreached & -unreached
    unreached ^= waiting
    while waiting and unreached:
        rank = ranks[slots[first(waiting)]]
        waiting &= waiting - 1
        for column in each(unreached):
            sought, is_bonded = ranks[slots[column]], False
            for place in range(graph.starts[rank], graph.stops[rank]):
                is_bonded |= graph.neighbors[place] == sought
            if is_bonded:
                unreached, waiting = unreached ^ 1 << column, waiting | 1 << column
    return unreached == 0
