"""CIF files as one of OVITO's file formats. Stored sessions name this module, so it stays."""

import contextlib
from pathlib import Path
from typing import Any

from ovito.data import DataCollection
from ovito.io import FileReaderInterface, import_file

from .formats.cif import CifFile
from .formats.input_file import ReadingHints
from .formats.text import look_at
from .reading.copies import Copies


class CifReader(FileReaderInterface):
    """Expands the sites anew at each reading, so that a session needs only the user's own file."""

    @staticmethod
    def detect(filename: str) -> bool:
        return CifFile.recognizes(look_at(Path(filename)))

    def parse(self, data: DataCollection, *, filename: str, **kwargs: Any) -> None:
        with contextlib.closing(Copies()) as copies:
            path = copies.path_for("cell.cif")
            path.write_bytes(CifFile(look_at(Path(filename)), ReadingHints()).text_in_p1.encode())
            expanded = import_file(str(path), input_format=CifFile.name).compute()
        for earlier in (item for item in (data.cell, data.particles) if item is not None):
            data.objects.remove(earlier)
        data.objects.extend([expanded.cell, expanded.particles])
