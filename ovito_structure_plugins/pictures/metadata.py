"""Writes into a rendered picture which command made it."""

import zlib
from pathlib import Path

from .. import __version__

SOFTWARE = f"OVITO Structure Plugins {__version__}"

_PNG_HEADER = 33  # bytes: the signature, and the chunk that must come first
_LONGEST_JPEG_COMMENT = 65_533


def add_command(path: Path, command: str) -> None:
    """Adds the command to a PNG, JPEG or GIF. It edits the bytes, since saving again would change the picture."""
    suffix, text = path.suffix.lower(), command.encode(errors="replace")
    if suffix == ".png":
        entries = ((b"Description", text), (b"Software", SOFTWARE.encode()))
        _insert(path, _PNG_HEADER, b"".join(_png_chunk(b"iTXt" + key + bytes(5) + value) for key, value in entries))
    elif suffix in (".jpg", ".jpeg"):
        text = text[:_LONGEST_JPEG_COMMENT]
        after_first_segment = 4 + int.from_bytes(path.read_bytes()[4:6], "big")
        _insert(path, after_first_segment, b"\xff\xfe" + (len(text) + 2).to_bytes(2, "big") + text)
    elif suffix == ".gif":
        blocks = (text[start : start + 255] for start in range(0, len(text), 255))
        _insert(path, -1, b"!\xfe" + b"".join(bytes([len(block)]) + block for block in blocks) + b"\0")


def _png_chunk(content: bytes) -> bytes:
    return (len(content) - 4).to_bytes(4, "big") + content + zlib.crc32(content).to_bytes(4, "big")


def _insert(path: Path, place: int, added: bytes) -> None:
    content = path.read_bytes()
    path.write_bytes(content[:place] + added + content[place:])
