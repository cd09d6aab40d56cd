"""Temporary copies of input files, in the form that OVITO reads rightly. Imports no OVITO."""

import atexit
import os
import re
import shutil
import tempfile
from pathlib import Path

_folders: dict[Path, int] = {}  # each with the process that made it


class Copies:
    """A folder that is made when it is first needed, and removed by `close` or when the process ends."""

    def __init__(self) -> None:
        self._folder: Path | None = None

    def path_for(self, name: str) -> Path:
        """The name is kept, since OVITO tells some formats by it."""
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="ovito-structure-"))
            _folders[self._folder] = os.getpid()
        name = re.sub(r"\.(?:gz|bz2|xz)$", "", name, flags=re.IGNORECASE)
        return Path(tempfile.mkdtemp(dir=self._folder)) / (name or "copy")

    def close(self) -> None:
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
            _folders.pop(self._folder, None)
            self._folder = None


@atexit.register
def remove_all() -> None:
    for folder, maker in list(_folders.items()):
        if maker == os.getpid():  # not the parent's, after a fork
            shutil.rmtree(folder, ignore_errors=True)
