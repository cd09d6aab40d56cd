"""Lists of work that the commonest detectors fill without a branch.

The processor cannot foresee which particles are bonded, and each wrong guess costs dozens of instructions.
So one loop writes down every candidate but counts only the real ones, and a second loop goes through those.
An entry is a set of particles and a tag. The caller keeps a list's length, and sees that it stays within `MAX_WORK`.
"""

import numpy as np

from ..engine.arrays import Record
from ..engine.bits import first
from ..engine.jit import inline
from .shell import without_first


@inline
def put(shell: Record, row: int, length: int, particles: int, tag: int) -> int:
    """Append an entry unless its set is empty, and return the new length."""
    at = np.uint64(length)
    shell.work_sets[row, at], shell.work_tags[row, at] = particles, tag
    return length + (particles != 0)


@inline
def entry(shell: Record, row: int, place: int) -> tuple[int, int]:
    """An entry's set and its tag."""
    at = np.uint64(place)
    return shell.work_sets[row, at], shell.work_tags[row, at]


@inline
def take_one(shell: Record, row: int, place: int, length: int) -> tuple[int, int, int]:
    """An entry's first particle, its tag, and the new length. Its other particles go to the end of the list."""
    particles, tag = entry(shell, row, place)
    return first(particles), tag, put(shell, row, length, without_first(particles), tag)


@inline
def only_if(condition: bool, particles: int) -> int:
    """The set, or else the empty one."""
    return particles & -int(condition)
