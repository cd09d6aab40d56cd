"""Joins the words of a command for this system's shell, and splits them."""

import re
import shlex
import subprocess
import sys
from collections.abc import Iterable

_PLAIN_ON_WINDOWS = re.compile(r"[\w./\\:=+-]+")


def join_words(words: Iterable[str]) -> str:
    """A line that can be pasted into a terminal."""
    return " ".join(map(_quoted_for_windows, words)) if sys.platform == "win32" else shlex.join(words)


def split_words(line: str) -> list[str]:
    """The words of a line with Unix quotes. On Windows a backslash stays, since it separates folders."""
    words = shlex.shlex(line, posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", "" if sys.platform == "win32" else "\\"
    return list(words)


def _quoted_for_windows(word: str) -> str:
    # Python quotes only a word with a space, but the shell would take the > of X>0 for a redirection.
    return word if _PLAIN_ON_WINDOWS.fullmatch(word) else subprocess.list2cmdline([f" {word}"]).replace(" ", "", 1)
