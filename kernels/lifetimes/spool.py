"""A list that lives in a temporary file, so that memory does not grow with the frames."""

import array
import pickle
import tempfile
import threading
import weakref
from collections.abc import Iterator
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Spool(Generic[Item]):
    def __init__(self) -> None:
        self._file, self._lock = tempfile.TemporaryFile(buffering=0), threading.Lock()
        self._ends = array.array("q", [0])
        weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return len(self._ends) - 1

    def append(self, item: Item) -> None:
        rest = memoryview(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))
        try:
            with self._lock:
                self._file.seek(self._ends[-1])
                while rest:
                    rest = rest[self._file.write(rest) :]
                self._ends.append(self._file.tell())
        except OSError as error:
            cure = "Set TMPDIR to a folder with more room; a max_gap of your own needs less."
            raise OSError(f"Cannot keep the clusters in the temporary folder: {error.strerror}. {cure}") from None

    def __getitem__(self, index: int) -> Item:
        with self._lock:
            self._file.seek(self._ends[index])
            content, size = bytearray(), self._ends[index + 1] - self._ends[index]
            while len(content) < size and (part := self._file.read(size - len(content))):
                content += part
        return pickle.loads(content)

    def __iter__(self) -> Iterator[Item]:
        return map(self.__getitem__, range(len(self)))
