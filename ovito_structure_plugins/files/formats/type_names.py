"""Type names as they must stand in an xyz or dump file for OVITO to keep them apart. Imports no OVITO."""

import contextlib
import re

_LIKE_A_NUMBER = re.compile(r"[+-]?\d")
_WHOLE_NUMBER = re.compile(r"[+-]?\d+(?:\.0*)?")


def spelled_for_ovito(name: str) -> str:
    """OVITO reads 12B as the number 12, and _12B as a name."""
    return f"_{name}" if _LIKE_A_NUMBER.match(name) and not _WHOLE_NUMBER.fullmatch(name) else name


def as_meant(name: str) -> str:
    """Undoes `spelled_for_ovito`, and OVITO's reading of UTF-8 as Latin-1."""
    with contextlib.suppress(UnicodeError):
        name = name.encode("latin-1").decode()
    return name[1:] if name == spelled_for_ovito(name[1:]) else name
