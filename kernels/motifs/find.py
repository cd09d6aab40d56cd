"""Runs the matcher over all particles, on threads."""

import threading
from collections.abc import Callable

import numpy as np

from ..engine.arrays import Array
from ..engine.runner import map_blocks
from ..engine.tasks import Task
from ..neighbors.bonds import BondList
from ..space.keys import MAX_PARTICLES, split_keys
from .graph import Motif
from .matching import SEARCH, match_along_bonds, match_in_shells, tally
from .plan import DEGREE, search_plan

_ROWS = 8192
_FARTHEST_IMAGE = 1000  # that a key can hold


def find_motif(
    bonds: BondList, motif: Motif, counts: Array, centered: Array, center_mask: int, take: Callable[[Array], None]
) -> Task[int]:
    """Add each occurrence to `counts`, set `center_mask` in `centered` at its center, and return their number.

    `take` gets them a few at a time, one row of keys each with any center first, and must copy what it keeps.
    It is never called by two threads at once. Nothing else is kept, so memory does not grow with their number.
    """
    plan, lock, canceled = search_plan(motif), threading.Lock(), threading.Event()
    is_one_shell = plan[0, DEGREE] == motif.size - 1
    match = match_in_shells if is_one_shell else match_along_bonds
    if not is_one_shell:
        _require_images_in_reach(bonds, motif)

    def work(start: int, stop: int, rows: Array) -> int:
        searches, total = np.zeros(1, SEARCH), 0
        searches["anchor"] = start
        while searches[0]["anchor"] < stop and not canceled.is_set():
            found = rows[: match(searches, bonds, plan, stop, rows)]
            total += len(found)
            with lock:
                if not tally(found, counts, centered, center_mask):
                    raise ValueError("A particle is in over 2 billion occurrences of a motif. Choose a rarer one.")
                if len(found):
                    take(found)
        return total

    try:
        return sum((yield from map_blocks(len(centered), work, lambda: np.empty((_ROWS, motif.size), np.int64))))
    finally:
        canceled.set()  # a block of an endless motif would never end by itself


def _require_images_in_reach(bonds: BondList, motif: Motif) -> None:
    images = split_keys(bonds.keys[bonds.keys & ~MAX_PARTICLES != 0])[1]
    if np.abs(images).max(initial=0) * motif.size > _FARTHEST_IMAGE:
        raise ValueError("The bonds span too many periodic images of the cell for so large a motif. Enlarge the cell.")
