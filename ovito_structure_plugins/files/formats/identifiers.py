"""Gives each name of a track or particle, such as Track_7, a number. Imports no OVITO."""

import hashlib
import math
import re

import numpy as np

from ...kernels.engine.arrays import Array
from ..messages import quoted

_NO_TRACK = ("", "none", "nan", "na", "n/a", "#n/a", "<na>", "null", "-")
_NUMBER = re.compile(r"[+-]?\d+(?:\.\d*(?:e[+-]?\d+)?|e[+-]\d+)?", re.ASCII | re.IGNORECASE)  # 1E2 may name a well
FIRST_NAMED = 10**15  # names get the numbers from here to nine times as much, which a float holds exactly


class Identifiers(dict[str, float]):
    """The number for each text: a whole number's own, or NaN for no track.

    A name's number comes from its letters alone, so it is the same in every frame, file and process.
    """

    def __init__(self) -> None:
        self._names: dict[int, str] = {}

    def __missing__(self, field: str) -> float:
        text = field.strip()
        number = float(plain) if _NUMBER.fullmatch(plain := text.replace(",", ".")) else math.nan
        if not (text.lower() in _NO_TRACK or (number.is_integer() and abs(number) < 9 * FIRST_NAMED)):
            digest = hashlib.blake2b(text.encode(errors="surrogateescape"), digest_size=8).digest()
            number = FIRST_NAMED + int.from_bytes(digest) % (8 * FIRST_NAMED)
            if (other := self._names.setdefault(number, text)) != text:
                raise ValueError(f"the identifiers {quoted(other)} and {quoted(text)} get one number. Rename one.")
        return self.setdefault(field, number)


def mark_untracked(numbers: Array) -> Array:
    """Which spots have no track: NaN, or a -1 with nothing below it. They get numbers beyond those of all tracks."""
    is_untracked = np.isnan(numbers) | ((numbers == -1) & ~(numbers < -1).any())
    numbers[is_untracked] = numbers[~is_untracked].max(initial=0) + 1 + np.arange(np.count_nonzero(is_untracked))
    return is_untracked
