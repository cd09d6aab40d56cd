"""Rewrites the particle rows of an xyz or dump file in the one form that OVITO reads rightly. Imports no OVITO."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..messages import error_at, quoted
from .fields import SPACES, plain_number, split_row
from .identifiers import Identifiers
from .type_names import spelled_for_ovito

MAX_PARTICLES = 2**31 - 1  # in one frame; OVITO's limit and the kernels'
AROUND_COUNT = ' \t\r,;"&'  # some .sph files mark the count with &

Lines = Iterator[tuple[int, str]]


class RowRules(NamedTuple):
    """By the places of the columns."""

    numbers: tuple[int, ...]
    types: tuple[int, ...]
    others: tuple[int, ...] = ()  # numbers or texts
    separator: str = SPACES
    identifier: int | None = None  # a name there becomes its number


def read_count(path: Path, line: int, text: str) -> int:
    digits = text.strip(AROUND_COUNT)
    if not (digits.isascii() and digits.isdigit()):
        raise error_at(path, line, f"expected the number of particles, not {quoted(text)}.")
    if len(digits) > 20 or int(digits) > MAX_PARTICLES:
        raise error_at(path, line, f"{quoted(digits)} particles are over the limit of {MAX_PARTICLES:,} in a frame.")
    return int(digits)


def read_rows(path: Path, lines: Lines, count_line: int, count: int, rules: RowRules) -> Iterator[list[str]]:
    """The fields of a frame's rows, as OVITO is to see them."""
    needed, done = max(rules.numbers + rules.types + rules.others, default=-1) + 1, 0
    identifiers = Identifiers()
    for line, text in lines if count else ():
        if not text:
            continue
        fields = text.split() if rules.separator == SPACES else split_row(text, rules.separator)
        if len(fields) < needed:
            cause = f"expected {needed} columns, not {quoted(text)}. The frame is to have {count} particles."
            raise error_at(path, line, cause)
        if rules.identifier is not None:
            if math.isnan(number := identifiers[fields[rules.identifier]]):
                raise error_at(path, line, "this particle has no identifier. Give it one, or delete its row.")
            fields[rules.identifier] = str(int(number))
        for place in rules.numbers:
            if (plain := plain_number(fields[place])) is None:
                raise error_at(path, line, f"column {place + 1} must be a number, not {quoted(fields[place])}.")
            fields[place] = plain
        for place in rules.others:
            fields[place] = plain_number(fields[place]) or fields[place]
        for place in rules.types:
            fields[place] = spelled_for_ovito(_whole_if_possible(fields[place]))
        if rules.separator != SPACES:
            fields = ["_".join(field.split()) or "_" for field in fields]
        yield fields
        done += 1
        if done == count:
            return
    if done < count:
        raise error_at(path, count_line, f"this frame has {count} particles, but the file ends after {done} of them.")


def _whole_if_possible(name: str) -> str:
    """numpy writes the type 2 as 2.000e+00."""
    plain = plain_number(name) if "." in name or "," in name else None
    return str(int(float(plain))) if plain and float(plain).is_integer() else name
