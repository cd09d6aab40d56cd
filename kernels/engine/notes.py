"""A note tells the user that a result needs care. Imports no numba."""

from collections.abc import Iterable
from typing import Any

import numpy as np


class Note(str):
    """A code with values, which reads as its text. Programs go by `code` and `values`, as the wording may change.

    The wording is a template for `str.format`, so a user's own text belongs among the values.
    """

    code: str
    values: dict[str, Any]

    def __new__(cls, code: str, wording: str, /, **values: Any) -> "Note":
        plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()}
        return restored_note(code, wording.format(**values), plain)

    def __reduce__(self) -> tuple[Any, ...]:
        return restored_note, (self.code, str(self), self.values)

    @property
    def subject(self) -> tuple[str, ...]:
        """The code, and the values that are texts. Notes that differ only in their figures have one subject."""
        return self.code, *(value for value in self.values.values() if isinstance(value, str))


def restored_note(code: str, text: str, values: dict[str, Any]) -> Note:
    """A note from its finished text."""
    note = str.__new__(Note, text)
    note.code, note.values = code, values
    return note


def one_per_subject(notes: Iterable[Note]) -> list[Note]:
    """The first note on each subject."""
    first: dict[tuple[str, ...], Note] = {}
    for note in notes:
        first.setdefault(note.subject, note)
    return list(first.values())
