"""OVITO loses its place when it skips forward in a compressed file that it has kept open. This closes such files."""

from collections.abc import Hashable

from ovito.nonpublic import FileImporter


def close_compressed_files() -> None:
    """Has OVITO close those that it has read. While one is open, Windows can neither replace nor delete it."""
    FileImporter.flush_gzip_open_file_cache()


class SkipGuard:
    def __init__(self) -> None:
        self._last: tuple[Hashable, int] | None = None

    def before_reading(self, frame: int, reader: Hashable = None) -> None:
        """Closes the files, unless the same `reader` has just read this frame or the one before."""
        if self._last not in ((reader, frame), (reader, frame - 1)):
            close_compressed_files()
        self._last = reader, frame
