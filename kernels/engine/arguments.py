"""The spellings that arguments may have, alike in flags, modifiers and array functions. Imports no numba."""

from collections.abc import Iterable


def split_list(items: str | Iterable[str]) -> list[str]:
    """The words of a text separated by commas, semicolons or spaces, or of a list of such texts."""
    text = items if isinstance(items, str) else " ".join(map(str, items))
    return text.replace(",", " ").replace(";", " ").split()
