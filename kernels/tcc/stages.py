"""The detectors in groups, so that only those which the chosen clusters need are compiled and loaded."""

import functools
from typing import Any

import numba
import numpy as np

from ..engine.ahead import compile_ahead, compile_rest
from ..engine.arrays import Array, Record
from ..engine.jit import stage
from ..engine.linking import address_of, caller_for
from ..neighbors.bonds import BondList
from .bare import detect_bare_rings
from .catalog import kinds
from .crystals import detect_bcc_9, detect_fcc, detect_hcp
from .fivefold import detect_sp5c_pairs
from .fourfold import detect_6a, detect_sp4b_neighbors, detect_sp4c_pairs
from .pentagons import detect_8a, detect_8b, detect_10w, detect_12b
from .rings import find_shell_rings
from .shell import SHELL
from .threefold import detect_6z, detect_7k, detect_7t, detect_8k

_BARE = kinds("sp3a sp4a sp5a")
_6A, _6Z, _7K, _7T = kinds("6A"), kinds("6Z"), kinds("7K"), kinds("7T_a 7T_s")
_8A, _8B, _8K, _10W, _12B = kinds("8A"), kinds("8B"), kinds("8K"), kinds("10W"), kinds("12B 13A")
_FCC, _HCP, _BCC_9 = kinds("FCC"), kinds("HCP"), kinds("BCC_9")
_SP4B_NEIGHBORS = kinds("9A 10A")
_SP4C_PAIRS = kinds("9K 10K 11A 11F 12E 12K 13K")
_SP5C_PAIRS = kinds("9B 10B 11B 11C 11E 11W 12A 12D 13B")

# The kinds that need the rings of each size in the shell.
_THREE_RINGS = kinds("sp3a sp3b sp3c") | _7K | _7T | _FCC
_FOUR_RINGS = kinds("sp4a sp4b sp4c") | _6A | _SP4B_NEIGHBORS | _SP4C_PAIRS | _BCC_9
_FIVE_RINGS = kinds("sp5a sp5b sp5c") | _8A | _8B | _10W | _12B | _SP5C_PAIRS


@stage
def _rings(shell: Record, bonds: BondList, points: Array, lattice: Array) -> None:
    wanted = shell.wanted
    find_shell_rings(shell, wanted & _THREE_RINGS != 0, wanted & _FOUR_RINGS != 0, wanted & _FIVE_RINGS != 0)


@stage
def _small(shell: Record, bonds: BondList, points: Array, lattice: Array) -> None:
    if shell.wanted & _BARE:
        detect_bare_rings(shell, bonds)
    if shell.wanted & _6A:
        detect_6a(shell)
    if shell.wanted & _6Z:
        detect_6z(shell)
    if shell.wanted & _7K:
        detect_7k(shell)
    if shell.wanted & _7T:
        detect_7t(shell)
    if shell.wanted & _8A:
        detect_8a(shell, bonds)
    if shell.wanted & _8B:
        detect_8b(shell)
    if shell.wanted & _8K:
        detect_8k(shell)
    if shell.wanted & _10W:
        detect_10w(shell)
    if shell.wanted & _SP4B_NEIGHBORS:
        detect_sp4b_neighbors(shell, bonds)


@stage
def _icosahedral(shell: Record, bonds: BondList, points: Array, lattice: Array) -> None:
    detect_12b(shell, bonds)


@stage
def _fourfold(shell: Record, bonds: BondList, points: Array, lattice: Array) -> None:
    detect_sp4c_pairs(shell, bonds)


@stage
def _fivefold(shell: Record, bonds: BondList, points: Array, lattice: Array) -> None:
    detect_sp5c_pairs(shell, bonds, points, lattice)


@stage
def _crystals(shell: Record, bonds: BondList, points: Array, lattice: Array) -> None:
    if shell.wanted & _FCC:
        detect_fcc(shell, points, lattice)
    if shell.wanted & _HCP:
        detect_hcp(shell)
    if shell.wanted & _BCC_9:
        detect_bcc_9(shell)


# The rings come first, as the other stages read them.
# Two processes compile this list from its two ends, so the quickest stage is in the middle.
_KINDS_OF_STAGES = (
    (_rings, _THREE_RINGS | _FOUR_RINGS | _FIVE_RINGS),
    (_small, _BARE | _6A | _6Z | _7K | _7T | _8A | _8B | _8K | _10W | _SP4B_NEIGHBORS),
    (_fivefold, _SP5C_PAIRS),
    (_icosahedral, _12B),
    (_fourfold, _SP4C_PAIRS),
    (_crystals, _FCC | _HCP | _BCC_9),
)
_ROW, _MATRIX = numba.int64[::1], numba.float64[:, ::1]
_ARGUMENTS = (numba.from_dtype(SHELL), numba.types.NamedUniTuple(_ROW, 2, BondList), _MATRIX, _MATRIX)
call_stage = caller_for(_ARGUMENTS)


@functools.lru_cache(maxsize=64)
def announce_stages(wanted: int) -> None:
    """Let spare cores compile the stages of these kinds, which will soon be needed."""
    compile_ahead(_groups_for(wanted), _ARGUMENTS)


@functools.lru_cache(maxsize=64)
def stages_for(wanted: int) -> Array:
    """The addresses for `call_stage`."""
    compile_rest(groups := _groups_for(wanted), _ARGUMENTS)
    return np.array([address_of(group, _ARGUMENTS) for group in groups], np.int64)


def _groups_for(wanted: int) -> list[Any]:
    return [group for group, found in _KINDS_OF_STAGES if found & wanted]
