"""Tells the format of a file."""

import contextlib
from pathlib import Path

from ovito.nonpublic import FileImporter

from ..formats.dump import starts_like_dump
from ..formats.text import TextFile, as_unicode
from ..formats.xyz import starts_like_xyz
from ..messages import one_line
from ..table_reader import CoordinateTableReader
from .copies import Copies

XYZ, DUMP, PDB, CIF = "xyz", "lammps/dump", "pdb", "cif"  # OVITO's names
TABLE, OTHER = "table", "other"

_BY_READER = {"XYZImporter": XYZ, "PDBImporter": PDB, "CIFImporter": CIF}
_TABLE_SUFFIXES = (".csv", ".tsv")


def format_of(file: TextFile) -> str:
    path = file.path
    if file.is_binary:
        reader = _reader_of(path)
        if reader in _BY_READER or starts_like_dump(file):
            raise ValueError(f"{path}: there are NUL bytes in its text, so it is damaged. Save it again.")
        if reader is None:
            is_workbook = path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers")
            cure = "Save the sheet as CSV." if is_workbook else "It is not text either."
            raise ValueError(f"{path}: OVITO does not know the format of this file. {cure}")
        return OTHER
    if not file.start.strip() and not any(line for _, line in file.numbered_lines()):
        raise ValueError(f"{path}: the file is empty.")
    if starts_like_dump(file):
        return DUMP
    is_counted = starts_like_xyz(file)  # reading its first lines also refuses an endless one
    if is_counted and ".xyz" in path.name.lower():
        return XYZ
    if not is_counted and path.suffix.lower() in _TABLE_SUFFIXES:
        return TABLE
    reader = _reader_of(path) if file.is_plain else _reader_of_decoded(file)
    if reader is None:
        return XYZ if is_counted else TABLE
    return _BY_READER.get(reader, OTHER)


def _reader_of(path: Path) -> str | None:
    """The name of the reader that OVITO would choose, unless that is ours."""
    try:
        reader = FileImporter.autodetect_format(str(path))
    except RuntimeError as error:
        raise ValueError(f"{path}: {one_line(error)}") from None
    is_ours = isinstance(getattr(reader, "delegate", None), CoordinateTableReader)
    return None if reader is None or is_ours else type(reader).__name__


def _reader_of_decoded(file: TextFile) -> str | None:
    with contextlib.closing(Copies()) as copies:
        start = copies.path_for(file.path)
        start.write_bytes(as_unicode("\n".join(next(file.blocks(), (1, []))[1])).encode() + b"\n")
        return _reader_of(start)
