"""A note tells the user that a result needs care. Imports no numba."""

from collections.abc import Iterable
from typing import Any

import numpy as np


class Note(str):
    """A code with values, which reads as its text. Programs go by `code` and `values`, as the wording may change.

    The wording is a template for `str.format`, so a user's own text belongs among the values.
    """

    code: str
    wording: str
    values: dict[str, Any]

    def __new__(cls, code: str, wording: str, /, **values: Any) -> "Note":
        note = super().__new__(cls, wording.format(**values))
        note.code, note.wording = code, wording
        note.values = {name: x.item() if isinstance(x, np.generic) else x for name, x in values.items()}
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.code, self.wording), self.values

    @property
    def subject(self) -> tuple[str, ...]:
        """The code, and the values that are texts. Notes that differ only in their figures have one subject."""
        return self.code, *(value for value in self.values.values() if isinstance(value, str))


def one_per_subject(notes: Iterable[Note]) -> list[Note]:
    """The first note on each subject."""
    first: dict[tuple[str, ...], Note] = {}
    for note in notes:
        first.setdefault(note.subject, note)
    return list(first.values())
