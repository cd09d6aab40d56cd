"""Tells the format of a file."""

import contextlib
from pathlib import Path

from ovito.nonpublic import FileImporter

from ..formats.cif import CifFile, MmcifFile
from ..formats.dcd import DcdFile
from ..formats.dl_poly import DlPolyFile
from ..formats.dump import DumpFile
from ..formats.gro import GroFile
from ..formats.input_file import InputFile, write_lines
from ..formats.lammps_data import LammpsDataFile
from ..formats.netcdf import NetcdfFile
from ..formats.pdb import PdbFile
from ..formats.table import TableFile
from ..formats.text import TextFile
from ..formats.vasp import VaspFile
from ..formats.xyz import SphFile, XyzFile, starts_like_xyz
from ..messages import one_line
from ..table_reader import CoordinateTableReader
from .copies import Copies

# The first that recognizes a file has it. If none does, OVITO is asked.
FORMATS = (
    DumpFile,
    XyzFile,
    SphFile,
    TableFile,
    GroFile,
    VaspFile,
    DlPolyFile,
    LammpsDataFile,
    PdbFile,
    CifFile,
    MmcifFile,
    DcdFile,
    NetcdfFile,
)

_BY_IMPORTER = {kind.importer: kind for kind in FORMATS if kind.importer}


def format_of(file: TextFile) -> type[InputFile]:
    if file.is_binary:
        return _binary_format_of(file)
    if not file.start.strip() and not any(line for _, line in file.numbered_lines()):
        raise ValueError(f"{file.path}: the file is empty.")
    if known := next((kind for kind in FORMATS if kind.recognizes(file)), None):
        return known
    # The first member of a gzip file, which is all that OVITO sees, may be short or empty.
    importer = _importer_of(file.path) if file.is_plain and not file.packing else _importer_of_decoded(file)
    if importer is None:
        return XyzFile if starts_like_xyz(file) else TableFile
    return _BY_IMPORTER.get(importer, InputFile)


def _binary_format_of(file: TextFile) -> type[InputFile]:
    path, importer = file.path, _importer_of(file.path)
    kind = _BY_IMPORTER.get(importer or "", InputFile)
    if kind in (XyzFile, PdbFile, CifFile) or DumpFile.recognizes(file):
        raise ValueError(f"{path}: there are NUL bytes in its text, so it is damaged. Save it again.")
    if importer is None:
        is_workbook = path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers")
        cure = "Save the sheet as CSV." if is_workbook else "Unpack it." if file.packing else "It is not text either."
        raise ValueError(f"{path}: OVITO does not know the format of this file. {cure}")
    return kind if kind in (DcdFile, NetcdfFile) else InputFile


def _importer_of(path: Path) -> str | None:
    """The name of the reader that OVITO would choose, unless that is ours."""
    try:
        reader = FileImporter.autodetect_format(str(path))
    except RuntimeError as error:
        raise ValueError(f"{path}: {one_line(error)}") from None
    is_ours = isinstance(getattr(reader, "delegate", None), CoordinateTableReader)
    return None if reader is None or is_ours else type(reader).__name__


def _importer_of_decoded(file: TextFile) -> str | None:
    with contextlib.closing(Copies()) as copies:
        start = copies.path_for(file.path.name)
        with start.open("wb") as out:
            write_lines(out, next(file.blocks(), (1, []))[1])
        return _importer_of(start)
