"""Splits rows into fields, and reads numbers however they are spelled. Imports no OVITO."""

import csv
import math
import re
from collections.abc import Sequence
from pathlib import Path

from ..messages import error_at, quoted

SPACES = " "  # as a separator: any run of white space
SEPARATORS = ("\t", ";", ",", "|", SPACES)

_PLAIN = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf|infinity)", re.ASCII | re.IGNORECASE)
# Fortran writes D for e, and drops the letter before an exponent of three digits.
_LOOSE = re.compile(r"([+-]?(?:\d+\.?\d*|\d*[.,]\d+))(?:[edq]([+-]?\d+)|(?<=[.,\d]{2})([+-]\d{3}))?", re.ASCII | re.I)
_WORD = re.compile(r'"[^"]*"|\S+')
_SEVERAL_NUMBERS = re.compile(r"[+-]?[\d.,]+(?:e[+-]?\d+)?\s+[+-]?[\d.]", re.IGNORECASE)


def plain_number(text: str) -> str | None:
    """The number as C and Python write it; None if the text is no number."""
    if _PLAIN.fullmatch(text):
        return text
    match = _LOOSE.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
    if match is None or (match[3] and match[1].lstrip("+-").isdigit()):
        return None
    exponent = match[2] or match[3]
    return match[1].replace(",", ".") + (f"e{exponent}" if exponent else "")


def read_number(path: Path, line: int, text: str, what: str, commas: bool = True) -> float:
    """A finite number. Without `commas`, a comma is no decimal mark."""
    plain = plain_number(text) if commas or "," not in text else None
    if plain is None or not math.isfinite(value := float(plain)):
        hint = " Use a decimal point, and spaces between numbers." if "," in text else ""
        raise error_at(path, line, f"{what} must be a finite number, not {quoted(text)}.{hint}")
    return value


def count_numbers(fields: Sequence[str]) -> int:
    return sum(plain_number(field) is not None for field in fields)


def split_row(line: str, separator: str) -> list[str]:
    """The fields, without quotes or the white space around them."""
    if '"' not in line:
        return line.split() if separator == SPACES else [field.strip() for field in line.split(separator)]
    if separator == SPACES:
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        return [
            field.strip() for field in next(csv.reader([line.rstrip("\r")], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def without_empty_end(fields: list[str]) -> list[str]:
    end = len(fields)
    while end and not fields[end - 1]:
        end -= 1
    return fields[:end]


def find_separator(lines: Sequence[str]) -> str | None:
    """The first that cuts most of the lines into two or more numbers, and leaves no numbers joined."""
    for separator in SEPARATORS:
        if separator != SPACES and not any(separator in line for line in lines):
            continue
        rows = [split_row(line, separator) for line in lines]
        good = sum(count_numbers(row) >= 2 and not any(map(_SEVERAL_NUMBERS.match, row)) for row in rows)
        aligned_by_tabs = (
            separator == "\t" and len(set(map(len, rows))) > 1 and len({len(line.split()) for line in lines}) == 1
        )
        if good and 2 * good >= len(rows) and not aligned_by_tabs:
            return separator
    return None


class ColumnSample:
    """What the first rows show of one column."""

    def __init__(self, fields: Sequence[str]) -> None:
        numbers = [float(plain) for plain in map(plain_number, fields) if plain is not None]
        self.count, self.distinct = len(fields), len(set(fields))
        self.is_numeric = 2 * len(numbers) >= len(fields) and bool(numbers)
        self.is_whole = self.is_numeric and all(number.is_integer() for number in numbers)
        self.is_integer = self.is_whole and not any("." in field or "," in field for field in fields)  # as written
        self.is_zero = self.is_numeric and not any(numbers)
        self.is_index = self.distinct == self.count and (self.is_whole or not self.is_numeric)
        self.largest = max(numbers, default=0.0)
