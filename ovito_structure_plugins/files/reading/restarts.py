"""Finds the frames that are left of a restarted run when its overlaps are cut out."""

import hashlib
from collections.abc import Iterable

import numpy as np
from ovito.data import DataCollection

from ..formats.columns import IDENTIFIER
from ..time_steps import time_of


def continuous_frames(frames: Iterable[DataCollection]) -> tuple[int, ...]:
    """Those that are earlier than all later ones, less any that then equals the one before it."""
    stamps, digests = zip(*((time_of(data), _digest(data)) for data in frames), strict=True)
    times, kept = np.array(stamps), list(range(len(stamps)))
    if np.ptp(times) > 0:  # else they are missing, or placeholders
        earliest_later = np.minimum.accumulate(np.append(times, np.inf)[::-1])[::-1][1:]
        kept = np.flatnonzero(times < earliest_later).tolist()
    pairs = zip(kept, kept[1:], strict=False)
    return (kept[0], *(now for last, now in pairs if not digests[now] or digests[now] != digests[last]))


def _digest(data: DataCollection) -> bytes:
    """A checksum of the positions, whatever the order of identified rows. Empty if there are none."""
    if not data.particles.count:
        return b""
    order = np.argsort(data.particles[IDENTIFIER][...]) if IDENTIFIER in data.particles else slice(None)
    return hashlib.sha256((np.asarray(data.particles.positions[...])[order] + 0.0).tobytes()).digest()  # -0 is 0
