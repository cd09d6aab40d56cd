"""Finds the files that a name with `*` stands for. Imports no OVITO."""

import glob
import os
import re
from pathlib import Path

RECORD_SUFFIX = ".record"  # of the file that says how an output was made


def expand(pattern: str) -> list[Path]:
    """In natural order: run2 comes before run10. Only `*` is special, since folders are often named like "a [2]"."""
    if "*" not in pattern:
        if not os.path.isfile(pattern):
            raise ValueError(f"{pattern}: {'this is a folder' if os.path.isdir(pattern) else 'no such file'}.")
        return [Path(pattern)]
    found = filter(os.path.isfile, glob.glob(glob.escape(pattern).replace("[*]", "*")))
    paths = sorted((name for name in found if not name.endswith(RECORD_SUFFIX)), key=_natural_order)
    if not paths:
        raise ValueError(f"{pattern}: no file matches.")
    return list(map(Path, paths))


def numbered(pattern: str, paths: list[Path]) -> list[Path]:
    """Those in which each `*` stands for a number."""
    digits = re.compile(re.escape(os.path.normcase(pattern)).replace(r"\*", r"\d+"))
    return [path for path in paths if digits.fullmatch(os.path.normcase(path))]


def _natural_order(name: str) -> tuple[list[int | str], str]:
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name
