"""Keeps the letters that Windows' code page lacks. OVITO writes text in it, and opens a few formats by it."""

import locale
import re
import sys
from pathlib import Path

CODE_PAGE = locale.getencoding() if sys.platform == "win32" else ""

_OPENED_BY_CODE_PAGE = {b"CDF": "NetCDF", b"\x89HDF": "NetCDF", b"\0\0\x07\xcb": "XTC"}  # by their first bytes


def escaped(text: str) -> str:
    """The text as ASCII, which every code page has. `unescaped` undoes that in the written file."""
    return re.sub(r"[^\0-\x7f]|U(?=NICODE)", lambda letter: f"UNICODE{ord(letter[0]):06X}", text)


def unescaped(text: bytes) -> bytes:
    """The UTF-8 that was meant."""
    return re.sub(rb"UNICODE((?:0[0-9A-F]|10)[0-9A-F]{4})", lambda x: chr(int(x[1], 16)).encode(errors="replace"), text)


def require_path_in_code_page(path: Path, format_name: str = "") -> None:
    """Refuses a path that the library of this format cannot open. Without a format, the file's start tells it."""
    whole = str(path.absolute())
    if not CODE_PAGE or not (lacking := [letter for letter in whole if not letter.encode(CODE_PAGE, "ignore")]):
        return
    if not format_name:
        with path.open("rb") as file:
            start = file.read(4)
        format_name = next((name for magic, name in _OPENED_BY_CODE_PAGE.items() if start.startswith(magic)), "")
    if format_name:
        raise ValueError(
            f"{whole}: on Windows, OVITO cannot open a {format_name} file whose path has a letter outside the "
            f"system's code page, such as '{lacking[0]}'. Use a folder and a name without such letters."
        )
