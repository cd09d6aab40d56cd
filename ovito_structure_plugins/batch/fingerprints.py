"""What identifies the files and the software of a run. Imports no OVITO."""

import hashlib
import importlib.metadata
import os
import sys
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from .. import __version__
from ..kernels.engine.threads import submit


class Fingerprints:
    """The size and checksum of each file. A thread works them out beside the run, once it is started."""

    def __init__(self, files: Iterable[str]) -> None:
        self.files = list(dict.fromkeys(filter(os.path.isfile, files)))  # a missing one gets its own error later
        self._canceled = threading.Event()
        self._future: Future[list[dict[str, Any]]] | None = None

    def start(self) -> "Future[list[dict[str, Any]]]":
        self._future = self._future or submit(lambda: [self._measure(file) for file in self.files])
        return self._future

    def result(self) -> list[dict[str, Any]]:
        return self.start().result()

    def close(self) -> None:
        self._canceled.set()

    def _measure(self, file: str) -> dict[str, Any]:
        digest, size = hashlib.sha256(), 0
        with open(file, "rb") as stream:
            while not self._canceled.is_set() and (chunk := stream.read(1 << 22)):
                digest.update(chunk)
                size += len(chunk)
        return {"name": shown_name(file), "size": size, "sha256": digest.hexdigest()}


def shown_name(file: str | os.PathLike[str]) -> str:
    """A file's path as the record gives it: relative to the working folder, if it lies within that."""
    path = Path(os.path.abspath(file))
    return (path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path).as_posix()


def versions(*libraries: str) -> dict[str, str]:
    """The versions of this package and of those libraries, by name."""
    return {"ovito-structure-plugins": __version__, **{name: version_of(name) for name in libraries}}


def version_of(library: str) -> str:
    try:
        return importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:  # OVITO Pro has its module built in
        return getattr(sys.modules.get(library), "version_string", "not found")
