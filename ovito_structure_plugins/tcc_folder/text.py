"""Opens text files however an editor has saved them, and words the errors found in them."""

import codecs
import math
from collections.abc import Iterator
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def error_at(path: Path, line: int, cause: str) -> ValueError:
    return ValueError(f"{path}, line {line}: {cause}")


def find_file(folder: Path, name: str) -> Path:
    """The file of that name, or else the only one that differs in letter case, as on Windows and macOS."""
    path = folder / name
    if not path.exists() and path.parent.is_dir():
        matches = [other for other in path.parent.iterdir() if other.name.lower() == path.name.lower()]
        path = matches[0] if len(matches) == 1 else path
    if not path.is_file():
        raise ValueError(f"{path}: no such file.")
    return path


def numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Each line, without the white space around it, after its number."""
    with path.open("rb") as raw:
        head = raw.read(4)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in head[:2]:
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    # Bytes of an older code page can matter only in a file name, where they are passed on as they are.
    with path.open(encoding=encoding, errors="surrogateescape" if encoding == "utf-8-sig" else "replace") as lines:
        for number, line in enumerate(lines, 1):
            yield number, line.strip().strip("\x1a\ufeff")


def read_number(path: Path, line: int, text: str, what: str) -> float:
    try:
        value = float(text.replace("_", " "))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        hint = " Use a decimal point, and spaces between numbers." if "," in text else ""
        raise error_at(path, line, f"{what} must be a finite number, not {text!r}.{hint}")
    return value
