"""Walks through a text whose frames are runs of lines, without looking at each line."""

import re
from pathlib import Path

from ..messages import error_at, quoted
from .fields import plain_number
from .text import TextFile

_ODD_NUMBER = re.compile(r"[^-+.0-9eE \t\n]|[0-9.][-+]")


class LineCursor:
    def __init__(self, file: TextFile) -> None:
        self.path, self.number = file.path, 1  # of the next line
        self._blocks, self._lines, self._at = file.blocks(), list[str](), 0
        self._damage: ValueError | None = None

    def peek(self, count: int) -> list[str]:
        """The next lines; fewer at the end of the file."""
        while len(self._lines) - self._at < count:
            try:
                block = next(self._blocks)[1]
            except StopIteration:
                break
            except ValueError as error:  # the frames before it are still good
                self._damage = error
                break
            del self._lines[: self._at]
            self._lines += block
            self._at = 0
        return self._lines[self._at : self._at + count]

    def take(self, count: int) -> list[str]:
        """So many lines, which a frame needs."""
        lines = self.peek(count)
        if len(lines) < count:
            cause = f"the file breaks off: this frame needs {count} lines from here, and has {len(lines)}."
            raise self._damage or error_at(self.path, self.number, cause)
        self._at += count
        self.number += count
        return lines

    def skip_rest(self) -> None:
        self._blocks, self._lines, self._at = iter(()), [], 0

    @property
    def is_at_end(self) -> bool:
        if self.peek(1):
            return False
        if self._damage:
            raise self._damage
        return True


def are_plain_numbers(lines: list[str]) -> bool:
    """Whether the lines hold nothing but numbers as C writes them."""
    return not _ODD_NUMBER.search("\n".join(lines))


def leading_numbers(line: str) -> list[str]:
    """The numbers that a line starts with, as C writes them. Fortran ignores what follows them."""
    numbers = []
    for word in re.split("[!#]", line)[0].split():
        if (plain := plain_number(word)) is None:
            break
        numbers.append(plain)
    return numbers


def as_vector(path: Path, number: int, line: str) -> str:
    numbers = leading_numbers(line)
    if len(numbers) < 3:
        raise error_at(path, number, f"expected three numbers, not {quoted(line)}.")
    return " ".join(numbers[:3])
