"""Checks that a file that OVITO wrote is whole. Its writers do not report a failed last write."""

import errno
import os
import shutil
import tempfile
from pathlib import Path
from typing import BinaryIO

from ..formats.text import look_at

NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)

_ENDINGS = {".gif": b"\x00;", ".png": b"IEND\xaeB`\x82", ".jpg": b"\xff\xd9", ".jpeg": b"\xff\xd9"}


def cut_short(path: Path, cause: str = "the disk may be full") -> OSError:
    return OSError(f"{path.name}: it could not be written to its end ({cause}). Earlier files are untouched.")


def require_room(path: Path) -> None:
    """Raises an error if the file cannot grow by a byte. Whatever made a write fail makes this one fail too."""
    try:
        with path.open("r+b", buffering=0) as file:
            size = file.seek(0, os.SEEK_END)
            file.write(b"\0")
            os.fsync(file.fileno())
            file.truncate(size)
    except OSError as error:
        raise cut_short(path, str(error.strerror)) from None


def require_room_for(folder: Path, size: int) -> None:
    """Raises the error that writing so many bytes would. Setting them aside meets quotas and limits too."""
    if shutil.disk_usage(folder).free < size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if hasattr(os, "posix_fallocate"):
        with tempfile.TemporaryFile(dir=folder) as file:
            try:
                os.posix_fallocate(file.fileno(), 0, size)
            except OSError as error:
                if error.errno in NO_ROOM:
                    raise


def require_whole_text(path: Path) -> None:
    require_room(path)
    if not look_at(path).has_last_line_end():
        raise cut_short(path)


def require_whole_picture(path: Path) -> None:
    """Raises an error unless the file ends as its format says. On a shared disk, room may have come free again."""
    require_room(path)
    size, suffix = path.stat().st_size, path.suffix.lower()
    with path.open("rb") as file:
        if suffix in _ENDINGS:
            file.seek(max(size - 16, 0))
            is_whole = file.read().endswith(_ENDINGS[suffix])
        elif suffix == ".avi":
            is_whole = 0 < int.from_bytes(file.read(8)[4:], "little") <= size - 8
        else:
            is_whole = _boxes_are_whole(file, size)
    if not is_whole:
        raise cut_short(path)


def _boxes_are_whole(file: BinaryIO, size: int) -> bool:
    """Whether an MP4 or QuickTime file is a whole chain of boxes, with its index among them."""
    place, has_index = 0, False
    while place < size:
        file.seek(place)
        heading = file.read(16)
        length = int.from_bytes(heading[:4], "big")
        length = int.from_bytes(heading[8:], "big") if length == 1 else length
        if length < 8:
            return False
        place, has_index = place + length, has_index or heading[4:8] == b"moov"
    return place == size and has_index
