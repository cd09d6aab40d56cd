"""Opens text files however they were saved: any encoding, line end or compression. Imports no OVITO."""

import codecs
import collections
import io
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..messages import error_at
from .archives import GZIP, Unpacked, packing_of

MAX_LINE = 1_000_000  # characters

_HEAD, _BLOCK = 1 << 13, 1 << 18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class TextFile(NamedTuple):
    """What the start of a file shows."""

    path: Path
    packing: str  # its compression, if any
    encoding: str
    start: str  # with its line ends as they are

    @property
    def is_binary(self) -> bool:
        return "\0" in self.start

    @property
    def is_plain(self) -> bool:
        """Whether OVITO's readers take its first bytes for the text that they are."""
        packed_as_named = self.packing == (GZIP if self.path.name.endswith(".gz") else "")
        has_lone_returns = "\r" in self.start and "\r" in self.start[:-1].replace("\r\n", "").removesuffix("\r")
        return packed_as_named and self.encoding == "utf-8" and not has_lone_returns

    def has_suffix(self, suffix: str) -> bool:
        """Also before others, as in run.gro.gz."""
        return suffix in map(str.lower, self.path.suffixes)

    def is_plain_throughout(self) -> bool:
        """Whether they also reach its end. They stop after the first member of a gzip file."""
        if not (self.is_plain and self.packing):
            return self.is_plain
        with self.unpacked() as stream:
            return all(stream.members == 1 for _ in stream.chunks) and not stream.damage

    def has_last_line_end(self) -> bool:
        """A file that was cut off seldom has one."""
        if not self.packing:
            with self.path.open("rb") as raw:
                raw.seek(max(self.path.stat().st_size - 1, 0))
                return raw.read() == b"\n"
        with self.unpacked() as stream:
            last = collections.deque(stream.chunks, maxlen=1)
        return not stream.damage and b"".join(last).endswith(b"\n")

    def unpacked(self, chunk: int = _BLOCK) -> Unpacked:
        return Unpacked(self.path, self.packing, chunk)

    def first_lines(self, count: int) -> list[str]:
        """As many whole lines as its start has, up to `count`; more is read only if it has very few."""
        text = self.start.replace("\r\r\n" if self._has_doubled_returns else "\r\n", "\n").replace("\r", "\n")
        lines = text.split("\n", count)[:-1]
        return lines if len(lines) >= min(count, 12) else next(self.blocks(), (1, []))[1][:count]

    @property
    def _has_doubled_returns(self) -> bool:
        """Left by a program on Windows that writes CR LF in text mode."""
        return "\r" in self.start and 0 < self.start.count("\r\r\n") == self.start.count("\n")

    def blocks(self) -> Iterator[tuple[int, list[str]]]:
        """Lists of lines, each after the number of its first. Bytes of an older code page become surrogates."""
        errors = "surrogateescape" if self.encoding.startswith("utf-8") else "replace"
        number, newline = 1, "\n" if self._has_doubled_returns else None
        with self.unpacked() as readable:
            text = io.TextIOWrapper(io.BufferedReader(readable), self.encoding, errors, newline)
            while block := text.read(_BLOCK):
                block += "" if block.endswith("\n") else text.readline(MAX_LINE + 1)
                lines = block.replace("\ufeff", "").replace("\x1a", "").split("\n")
                if len(lines[-1]) > MAX_LINE or (len(lines) > 1 and len(lines[-2]) > MAX_LINE):
                    line = number + max(range(len(lines)), key=lambda index: len(lines[index]))
                    raise error_at(self.path, line, f"longer than the limit of {MAX_LINE:,} characters.")
                if not lines[-1] or readable.damage:
                    lines.pop()
                yield number, lines
                number += len(lines)
        if readable.damage:
            raise error_at(self.path, number, f"the file is cut off or damaged ({readable.damage}).")

    def lines(self) -> Iterator[str]:
        return itertools.chain.from_iterable(lines for _, lines in self.blocks())

    def numbered_lines(self) -> Iterator[tuple[int, str]]:
        """Each line, without the white space around it, after its number."""
        return enumerate(map(str.strip, self.lines()), 1)


def look_at(path: Path) -> TextFile:
    with path.open("rb", buffering=0) as raw:
        start = raw.read(_HEAD)
    if packing := packing_of(start):
        with Unpacked(path, packing, _HEAD) as stream:
            start = io.BufferedReader(stream).read(_HEAD)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None) or _unmarked_encoding(start[:64])
    return TextFile(path, packing, encoding, start.decode(encoding, "replace"))


def _unmarked_encoding(start: bytes) -> str:
    for zeros, letters, name in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in letters:
            return name
    return "utf-8"


def as_unicode(text: str) -> str:
    """Bytes that were not UTF-8 are taken as Windows' Western code page. That can matter only in a name."""
    try:
        text.encode()
    except UnicodeEncodeError:
        return text.encode(errors="surrogateescape").decode("cp1252", "replace")
    return text


def is_filler(line: str) -> bool:
    """A blank line, a spreadsheet's empty row, or the fence around text that was copied from Markdown."""
    return not line.strip(' \t\r,;|"\xa0') or line.lstrip().startswith("```")
