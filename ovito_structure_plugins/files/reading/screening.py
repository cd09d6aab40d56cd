"""A quick search of a whole xyz or dump file for anything that OVITO would misread without a word.

Its readers take the number at the start of a field and drop the rest, so 1,5 is 1, 1.5D2 is 1.5, and the types
12B and 12D are both 12. They also take UTF-8 for Latin-1. Faults of structure they do report.
"""

from collections.abc import Callable

import numpy as np

from ...kernels.engine.arrays import Array
from ..formats.text import DAMAGE, MAX_LINE, TextFile

_CHUNK = 1 << 18  # stays in the processor's cache


def is_clean(file: TextFile, is_heading: Callable[[bytes, bytes], bool]) -> bool:
    """`is_heading(previous line, line)` tells the lines in which anything may stand."""
    kept, checked = b"", 0
    try:
        with file.opener(file.path, "rb") as stream:
            while chunk := stream.read(_CHUNK):
                text = kept + chunk + (b"\n" if len(chunk) < _CHUNK else b"")
                end = text.rfind(b"\n") + 1
                if len(text) - end > MAX_LINE or not _lines_are_clean(text, checked, end, is_heading):
                    return False
                start = text.rfind(b"\n", 0, max(end - 1, 0)) + 1
                kept, checked = text[start:], end - start
    except DAMAGE:
        return False
    return _lines_are_clean(kept + b"\n", checked, len(kept) + 1, is_heading)


def _lines_are_clean(text: bytes, start: int, stop: int, is_heading: Callable[[bytes, bytes], bool]) -> bool:
    if stop - start < 3:
        return True
    places = start + _suspects(np.frombuffer(text, np.uint8, stop - start, start))
    at = 0
    while at < len(places):
        place = int(places[at])
        begin, end = text.rfind(b"\n", 0, place) + 1, text.find(b"\n", place)
        previous = text[text.rfind(b"\n", 0, max(begin - 1, 0)) + 1 : begin]
        if not is_heading(previous, text[begin:end]):
            return False
        at = int(places.searchsorted(end))
    return True


def _suspects(codes: Array) -> Array:
    """The places of bytes beyond ASCII, and of digits and points followed by what does not continue a number."""
    shifted = codes - np.uint8(ord("+"))  # + , - . / and the digits become 0 to 14
    odd = (shifted[2:] > 14) | (codes[1:-1] | 32 != ord("e"))
    odd &= codes[1:-1] > ord("9")
    odd |= shifted[1:-1] <= 2
    odd &= shifted[:-2] - np.uint8(3) <= 11
    if codes.max() > 127:
        odd |= codes[:-2] > 127
    return np.flatnonzero(odd) if odd.any() else np.empty(0, np.intp)
