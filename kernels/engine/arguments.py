"""The spellings that arguments may have, alike in flags, modifiers and array functions. Imports no numba."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np


def split_list(items: str | Iterable[Any]) -> list[str]:
    """The words of a text separated by commas, semicolons or spaces, or of a list of such texts."""
    text = items if isinstance(items, str) else " ".join(map(str, items))
    return text.replace(",", " ").replace(";", " ").split()


def list_text(value: Any) -> str:
    """A text, a list of texts or a mapping such as {("A", "B"): 1.4}, as one text."""
    if isinstance(value, Mapping):
        value = [
            f"{key if isinstance(key, str) else '-'.join(map(str, key))}:{' '.join(map(str, np.ravel(item)))}"
            for key, item in value.items()
        ]
    return value if isinstance(value, str) else ", ".join(map(str, value))


def choose(name: str, value: Any, choices: Sequence[str]) -> str:
    """One of the choices, in any letter case."""
    for choice in choices:
        if isinstance(value, str) and value.lower() == choice.lower():
            return choice
    raise ValueError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")


def as_dimensions(dimensions: Any) -> int | None:
    """2, 3, or None for automatic."""
    spellings: dict[Any, int | None] = {2: 2, "2": 2, "2d": 2, 3: 3, "3": 3, "3d": 3, None: None, "auto": None}
    try:
        return spellings[dimensions.lower() if isinstance(dimensions, str) else dimensions]
    except (KeyError, TypeError):
        raise ValueError(f"dimensions must be 2D, 3D or auto (or 2, 3 or None), not {dimensions!r}.") from None


def as_periodic(pbc: Any) -> tuple[bool, bool, bool]:
    """One flag for each cell vector, from one flag, two or three, or letters such as "xy"."""
    if isinstance(pbc, str):
        letters = "" if pbc.lower() == "none" else pbc.lower()
        if not set(letters) <= set("xyz"):
            raise ValueError(f"pbc: {pbc!r} is not some of the letters x, y and z, or none.")
        return "x" in letters, "y" in letters, "z" in letters
    flags = np.asarray(pbc)
    if flags.shape not in ((), (2,), (3,)) or flags.dtype.kind not in "biuf":
        raise ValueError('pbc must be one flag, one flag for each cell vector, or letters such as "xy".')
    x, y, z = [*flags, *[False] * (3 - len(flags))] if flags.ndim else [flags] * 3
    return bool(x), bool(y), bool(z)
