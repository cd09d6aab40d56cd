"""Runs the detectors around each particle of a block, and adds up what they find."""

import threading
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array, Record
from ..engine.bits import each, size
from ..engine.jit import helper, kernel, view
from ..engine.simd import LANES, load, store
from ..neighbors.bonds import BondList
from ..space.keys import particle_of
from ..space.space import Space
from .catalog import NAMES, kinds
from .crystals import detect_bcc_9, detect_fcc, detect_hcp
from .fivefold import detect_sp5c_pairs
from .fourfold import detect_6a, detect_sp4b_neighbors, detect_sp4c_pairs
from .pentagons import detect_8a, detect_8b, detect_10w, detect_12b
from .rings import detect_bare_rings, find_shell_rings
from .shell import KIND_COLUMNS, ROW_LENGTH, load_shell, new_shell
from .threefold import detect_6z, detect_7k, detect_7t, detect_8k

_BARE = kinds("sp3a sp4a sp5a")
_6A, _6Z, _7K, _7T = kinds("6A"), kinds("6Z"), kinds("7K"), kinds("7T_a 7T_s")
_8A, _8B, _8K, _10W, _12B = kinds("8A"), kinds("8B"), kinds("8K"), kinds("10W"), kinds("12B 13A")
_FCC, _HCP, _BCC_9 = kinds("FCC"), kinds("HCP"), kinds("BCC_9")
_SP4B_NEIGHBORS = kinds("9A 10A")
_SP4C_PAIRS = kinds("9K 10K 11A 11F 12E 12K 13K")
_SP5C_PAIRS = kinds("9B 10B 11B 11C 11E 11W 12A 12D 13B")

_THREE_RINGS = kinds("sp3a sp3b sp3c") | _7K | _7T | _FCC
_FOUR_RINGS = kinds("sp4a sp4b sp4c") | _6A | _SP4B_NEIGHBORS | _SP4C_PAIRS | _BCC_9
_FIVE_RINGS = kinds("sp5a sp5b sp5c") | _8A | _8B | _10W | _12B | _SP5C_PAIRS


@view
def _detect_all(shell: Record, bonds: BondList, points: Array, lattice: Array) -> None:
    wanted = shell.wanted
    find_shell_rings(shell, wanted & _THREE_RINGS != 0, wanted & _FOUR_RINGS != 0, wanted & _FIVE_RINGS != 0)
    if wanted & _BARE:
        detect_bare_rings(shell, bonds)
    if wanted & _6A:
        detect_6a(shell)
    if wanted & _6Z:
        detect_6z(shell)
    if wanted & _7K:
        detect_7k(shell)
    if wanted & _7T:
        detect_7t(shell)
    if wanted & _8A:
        detect_8a(shell, bonds)
    if wanted & _8B:
        detect_8b(shell)
    if wanted & _8K:
        detect_8k(shell)
    if wanted & _10W:
        detect_10w(shell)
    if wanted & _12B:
        detect_12b(shell, bonds)
    if wanted & _SP4B_NEIGHBORS:
        detect_sp4b_neighbors(shell, bonds)
    if wanted & _SP4C_PAIRS:
        detect_sp4c_pairs(shell, bonds)
    if wanted & _SP5C_PAIRS:
        detect_sp5c_pairs(shell, bonds, points, lattice)
    if wanted & _FCC:
        detect_fcc(shell, points, lattice)
    if wanted & _HCP:
        detect_hcp(shell)
    if wanted & _BCC_9:
        detect_bcc_9(shell)


class Sums(NamedTuple):
    """What all threads add to, by sorted particle."""

    kinds: int  # mask of the kinds that `counts` has a row for
    counts: Array
    centered: Array  # mask of the kinds found around each particle


class _Tally(NamedTuple):
    """One thread's counts for the particles it has met, so that threads rarely share memory."""

    row_of: Array  # by particle: 1 + its row, or 0
    particles: Array
    counts: Array
    lists: Array


class Detector:
    """One thread's share of a classification."""

    def __init__(self, space: Space, bonds: BondList, sums: Sums, listed: int, lock: threading.Lock) -> None:
        self._space, self._bonds, self._sums, self._lock = space, bonds, sums, lock
        self._shells = new_shell(sums.kinds, listed)
        rows = 16384  # more than the slots of one shell
        self._tally = _Tally(
            np.zeros(space.count, np.int32),
            np.empty(rows, np.int32),
            np.zeros((rows, KIND_COLUMNS), np.int32),
            np.empty((8192, ROW_LENGTH), np.int64),
        )

    def run(self, start: int, stop: int) -> tuple[Array, int, Array]:
        """Add a block to the sums. Returns its totals by kind, overcrowded rings and member lists."""
        shell, tree, lists = self._shells[0], self._space.tree, []
        shell["totals"], shell["overcrowded_rings"] = 0, 0
        while start < stop:
            start, rows, listed = _detect_block(
                self._shells, self._bonds, tree.points, tree.lattice, start, stop, self._tally, self._sums.centered
            )
            if shell["overflow"]:
                raise ValueError(
                    f"The bonds around particle {self._space.label(start - 1)} form too many rings to classify. "
                    "Shorten the cutoff, or choose another definition of neighbors."
                )
            with self._lock:
                _merge(self._tally, rows, self._sums)
            lists += [self._tally.lists[:listed].copy(), shell["lists"][: shell["list_count"]].copy()]
        return shell["totals"][: len(NAMES)].copy(), int(shell["overcrowded_rings"]), np.concatenate(lists)


@kernel
def _detect_block(
    shells: Array, bonds: BondList, points: Array, lattice: Array, start: int, stop: int, tally: _Tally, centered: Array
) -> tuple[int, int, int]:
    """Returns the next particle, and the rows and lists used. Lists that did not fit stay in the shell."""
    shell = shells[0]
    rows = listed = 0
    for center in range(start, stop):
        load_shell(shell, bonds, center)
        _detect_all(shell, bonds, points, lattice)
        centered[center] = shell.kinds_here
        if shell.kinds_here:
            rows = _collect(shell, tally, rows)
        if shell.overflow or listed + shell.list_count > len(tally.lists) or 2 * rows > len(tally.counts):
            return center + 1, rows, listed
        for index in range(shell.list_count):
            for column in range(ROW_LENGTH):
                tally.lists[listed + index, column] = shell.lists[index, column]
        listed += shell.list_count
        shell.list_count = 0
    return stop, rows, listed


@helper
def _collect(shell: Record, tally: _Tally, rows: int) -> int:
    for slot in range(shell.slots):
        if slot <= shell.count or shell.touched[slot]:
            particle = particle_of(shell.key[slot])
            if tally.row_of[particle] == 0:
                tally.particles[rows] = particle
                rows += 1
                tally.row_of[particle] = rows
            target, source = tally.counts[tally.row_of[particle] - 1], shell.tally[slot]
            for kind in range(0, KIND_COLUMNS, LANES):
                store(target, kind, load(target, kind) + load(source, kind))
                store(source, kind, 0)
            shell.touched[slot] = 0
    return rows


@kernel
def _merge(tally: _Tally, rows: int, sums: Sums) -> None:
    for row in range(rows):
        particle, counts, filled = np.uint64(tally.particles[row]), tally.counts[row], 0
        for kind in range(0, KIND_COLUMNS, LANES):
            filled |= (load(counts, kind) > 0) << kind
        for kind in each(filled):
            sums.counts[np.uint64(size(sums.kinds & ~(-1 << kind))), particle] += counts[np.uint64(kind)]
        for kind in range(0, KIND_COLUMNS, LANES):
            store(counts, kind, 0)
        tally.row_of[particle] = 0
