"""A list that lives in a file, so that memory does not grow with the frames. Imports no numba."""

import array
import os
import struct
import tempfile
import threading
import weakref
import zlib
from collections.abc import Iterator
from typing import BinaryIO, Generic, TypeVar

from .packing import pack, unpack

Item = TypeVar("Item")

_HEADING = struct.Struct("<QI")  # an entry's length and checksum


class Store(Generic[Item]):
    """A list in a file, which grows at its end. An item that a killed process wrote in part does not count."""

    def __init__(self, file: BinaryIO | None = None, failure: str = "") -> None:
        """Goes on after the whole entries of an unbuffered `file`; the default is a new temporary one.

        `failure` is the error for a write that fails, with `{}` for the cause.
        """
        self._file = file or tempfile.TemporaryFile(buffering=0)
        self._failure = failure or "Cannot write to the temporary folder: {}. Set TMPDIR to one with more room."
        self._ends, self._lock = array.array("q", [0]), threading.RLock()
        self.close = weakref.finalize(self, self._file.close)
        size = self._file.seek(0, os.SEEK_END)
        while (start := self._ends[-1] + _HEADING.size) < size:
            length, checksum = _HEADING.unpack(self._read(self._ends[-1], start))
            if not 0 < length <= size - start or zlib.crc32(self._read(start, start + length)) != checksum:
                break
            self._ends.append(start + length)

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __getitem__(self, index: int) -> Item:
        item: Item = unpack(self._read(self._ends[index] + _HEADING.size, self._ends[index + 1]))
        return item

    def __iter__(self) -> Iterator[Item]:
        return map(self.__getitem__, range(len(self)))

    def append(self, item: Item) -> None:
        content = pack(item)
        rest = memoryview(_HEADING.pack(len(content), zlib.crc32(content)) + content)
        try:
            with self._lock:
                self._file.seek(self._ends[-1])
                while rest:
                    rest = rest[self._file.write(rest) :]
                self._ends.append(self._file.tell())
        except OSError as error:
            raise OSError(self._failure.replace("{}", str(error.strerror))) from None

    def keep_first(self, count: int) -> None:
        """Drops all that follows so many items."""
        del self._ends[count + 1 :]
        self._file.truncate(self._ends[-1])

    def _read(self, start: int, stop: int) -> bytearray:
        content = bytearray()
        with self._lock:
            self._file.seek(start)
            while len(content) < stop - start and (part := self._file.read(stop - start - len(content))):
                content += part
        return content
