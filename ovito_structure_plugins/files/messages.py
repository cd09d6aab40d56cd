"""Words what is wrong with a file in one short line. Imports no OVITO."""

import re
from pathlib import Path

_LONGEST_WORD, _LONGEST_LINE = 200, 600


def one_line(error: object) -> str:
    """Without line breaks, control characters or undecoded bytes, and cut in the middle if it is long."""
    text = "".join(letter if letter.isprintable() else "?" for letter in " ".join(str(error)[:100_000].split()))
    text = " ".join(_shortened(word, _LONGEST_WORD) for word in re.sub(r"\?{2,}", "?", text).split())
    return _shortened(text, _LONGEST_LINE)


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}...{text[3 - most // 2 :]}"


def quoted(text: str) -> str:
    """A piece of a user's file, fit for a message."""
    return f"'{_shortened(one_line(text[:1000]), 40)}'"


def error_at(path: Path, line: int, cause: str) -> ValueError:
    return ValueError(f"{path}, line {line}: {cause}")
