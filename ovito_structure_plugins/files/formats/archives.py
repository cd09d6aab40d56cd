"""Unpacks gzip, bzip2 and xz files, with all the members that `cat` or an appended run has joined."""

import bz2
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

GZIP = "gzip"

_MAGIC = {GZIP: b"\x1f\x8b", "bzip2": b"BZh", "xz": b"\xfd7zXZ"}
_UNPACKERS: dict[str, Callable[[], Any]] = {
    GZIP: lambda: zlib.decompressobj(16 + zlib.MAX_WBITS),
    "bzip2": bz2.BZ2Decompressor,
    "xz": lzma.LZMADecompressor,
}
_PACKED_CHUNK = 1 << 16


def packing_of(start: bytes) -> str:
    """The compression that a file's first bytes show, or an empty text."""
    return next((name for name, magic in _MAGIC.items() if start.startswith(magic)), "")


class Unpacked(io.RawIOBase):
    """The bytes that a file holds. They end where an archive breaks off, so that the frames before can be used.

    Python's own bz2 and lzma files take a damaged or padded later member for the end of the file.
    """

    def __init__(self, path: Path, packing: str, chunk: int) -> None:
        self.members, self.damage = 0, ""  # so far
        self._file, self._chunk, self._rest = path.open("rb"), chunk, b""
        # Pieces that are not empty, and no longer than `chunk`.
        self.chunks = self._unpack(_UNPACKERS[packing]) if packing else iter(lambda: self._file.read(chunk), b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self._rest or next(self.chunks, b"")
        size = min(len(buffer), len(piece))
        buffer[:size], self._rest = piece[:size], piece[size:]
        return size

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()

    def _unpack(self, new_unpacker: Callable[[], Any]) -> Iterator[bytes]:
        packed = b""
        while packed := packed or self._file.read(_PACKED_CHUNK):
            if not (packed := packed.lstrip(b"\0")):  # padding
                continue
            self.members += 1
            unpacker = new_unpacker()
            while not unpacker.eof:
                try:
                    piece = unpacker.decompress(packed, self._chunk)
                except (zlib.error, lzma.LZMAError, OSError) as error:
                    self.damage = str(error)
                    return
                packed = getattr(unpacker, "unconsumed_tail", b"")  # the others keep it themselves
                if piece:
                    yield piece
                elif not unpacker.eof and not (packed := packed or self._file.read(_PACKED_CHUNK)):
                    self.damage = "the archive has no end"
                    return
            packed = unpacker.unused_data
