"""Runs the detectors around each particle of a block, and adds up what they find."""

import threading
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array, Record
from ..engine.bits import each, size
from ..engine.jit import helper, kernel
from ..engine.simd import WIDE_LANES, WORD_LANES, aligned, load_wide, load_word, store
from ..engine.threads import Spare
from ..neighbors.bonds import BondList
from ..space.keys import particle_of
from ..space.space import Space
from ..space.stack import Stack
from ..space.tree import Tree, frame_of
from .catalog import NAMES
from .shell import KIND_COLUMNS, ROW_LENGTH, load_shell, new_shell, start_counting
from .stages import call_stage, stages_for


class Sums(NamedTuple):
    """What all threads add to, by sorted particle."""

    kinds: int  # mask of the kinds that `counts` has a row for
    counts: Array
    centered: Array  # mask of the kinds found around each particle
    held: Array  # mask of the kinds that hold each particle
    overcrowded: Array  # the rings with over two spindles that each particle has counted


class _Tally(NamedTuple):
    """One thread's counts for the particles it has met, so that threads rarely share memory."""

    row_of: Array  # by particle: 1 + its row, or 0
    particles: Array
    counts: Array
    lists: Array


def _new_scratch() -> tuple[Array, tuple[Array, Array, Array]]:
    """A shell, and the parts of a tally that suit any frame. Half of the rows hold the slots of one shell."""
    rows = 16384
    counts = aligned(rows * KIND_COLUMNS, np.int32).reshape(rows, KIND_COLUMNS)
    return new_shell(), (np.empty(rows, np.int32), counts, np.empty((8192, ROW_LENGTH), np.int64))


_scratch = Spare(_new_scratch)


class Detector:
    """One thread's share of a classification."""

    def __init__(self, space: Space | Stack, bonds: BondList, sums: Sums, listed: int, lock: threading.Lock) -> None:
        self._space, self._bonds, self._sums, self._lock = space, bonds, sums, lock
        self._listed, self._row_of = listed, np.zeros(space.count, np.int32)

    def run(self, start: int, stop: int) -> tuple[Array, Array]:
        """Add a block to the sums. Returns its totals by kind, and its member lists."""
        tree, sums, lists = self._space.tree, self._sums, []
        with _scratch.borrowed() as (shells, tables):
            shell, tally = shells[0], _Tally(self._row_of, *tables)
            start_counting(shell, sums.kinds, self._listed)
            around = shells, self._bonds, tree, tally, sums
            if not _detect_block.overloads:  # type: ignore[attr-defined]
                # Compile these before the stages, so that other processes have time for more of those.
                _detect_block(*around, np.empty(0, np.int64), start, start)
                _merge(tally, 0, sums)
            while start < stop:
                start, rows, listed = _detect_block(*around, stages_for(sums.kinds), start, stop)
                if shell["overflow"]:
                    raise ValueError(
                        f"The bonds around particle {self._space.label(start - 1)} form too many rings to classify. "
                        "Shorten the cutoff, or choose another definition of neighbors."
                    )
                with self._lock:
                    _merge(tally, rows, sums)
                lists += [tally.lists[:listed].copy(), shell["lists"][: shell["list_count"]].copy()]
            return shell["totals"][: len(NAMES)].copy(), np.concatenate(lists)


@kernel
def _detect_block(
    shells: Array,
    bonds: BondList,
    tree: Tree,
    tally: _Tally,
    sums: Sums,
    stages: Array,
    start: int,
    stop: int,
) -> tuple[int, int, int]:
    """Returns the next particle, and the rows and lists used. Lists that did not fit stay in the shell."""
    shell = shells[0]
    rows = listed = 0
    for center in range(start, stop):
        load_shell(shell, bonds, center)
        lattice = tree.lattice[frame_of(tree, center)[1] :]
        for address in stages:
            call_stage(address, (shell, bonds, tree.points, lattice))
        sums.centered[center], sums.overcrowded[center] = shell.kinds_here, shell.overcrowded_rings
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
    for word in range(0, shell.slots, WORD_LANES):
        is_near = ~(-1 << min(max(shell.count + 1 - word, 0), WORD_LANES))  # in the shell, or the center
        for lane in each(is_near | (load_word(shell.touched, word) > 0)):
            slot = np.uint64(word + lane)
            particle = particle_of(shell.key[slot])
            if tally.row_of[particle] == 0:
                tally.particles[rows] = particle
                rows += 1
                tally.row_of[particle] = rows
            target, source = tally.counts[tally.row_of[particle] - 1], shell.tally[slot]
            for kind in range(0, KIND_COLUMNS, WIDE_LANES):
                store(target, kind, load_wide(target, kind) + load_wide(source, kind))
                store(source, kind, load_wide(source, kind) * 0)
            shell.touched[slot] = 0
    return rows


@kernel
def _merge(tally: _Tally, rows: int, sums: Sums) -> None:
    for row in range(rows):
        particle, counts, filled = np.uint64(tally.particles[row]), tally.counts[row], 0
        for kind in range(0, KIND_COLUMNS, WIDE_LANES):
            filled |= (load_wide(counts, kind) > 0) << kind
        sums.held[particle] |= filled
        for kind in each(filled):
            sums.counts[np.uint64(size(sums.kinds & ~(-1 << kind))), particle] += counts[np.uint64(kind)]
        for kind in range(0, KIND_COLUMNS, WIDE_LANES):
            store(counts, kind, load_wide(counts, kind) * 0)
        tally.row_of[particle] = 0
