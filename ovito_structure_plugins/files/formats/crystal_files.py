"""What OVITO would lose of a PDB or CIF file: the cell after the first model, and the symmetry. Imports no OVITO."""

import re
from typing import BinaryIO

from ...kernels.engine.notes import Note
from ..messages import quoted
from .text import TextFile, as_unicode

_CELL_RECORD = re.compile(rb"\nCRYST1[^\n]*")
_GROUP = re.compile(
    r"^\s*_(?:symmetry_space_group_name_(?:H-M|Hall)|space_group[._]name_(?:H-M_\w+|Hall)"
    r"|symmetry_Int_Tables_number|space_group[._]IT_number)\s+(\S.*)",
    re.IGNORECASE | re.MULTILINE,
)
_OPERATIONS = re.compile(r"_symmetry_equiv_pos_as_xyz|_space_group_symop_operation_xyz", re.IGNORECASE)


def _is_no_cell(record: str) -> bool:
    """All zeros, or the format's own stand-in, a cube of 1 Å."""
    return bool(re.match(r"CRYST1(?:(?:\s+0\.?0*){3}|(?:\s+1\.?0*){3})(?:\s|$)", record))


def pdb_is_clean(file: TextFile) -> bool:
    """Whether every model has a true cell of its own, or none has any."""
    cells = models = ends = 0
    with file.opener(file.path, "rb") as stream:
        while chunk := stream.read(1 << 20):
            text = b"\n" + chunk + stream.readline(1000)
            records = _CELL_RECORD.findall(text)
            ends_blank = (
                not text.rstrip(b" \r").removesuffix(b"\n").rpartition(b"\n")[2].strip()
            )  # read as one more model
            if ends_blank or any(_is_no_cell(record[1:].decode("latin-1")) for record in records):
                return False
            cells, models, ends = cells + len(records), models + text.count(b"\nENDMDL"), ends + text.count(b"\nEND")
    return cells == 0 or cells >= max(models, ends - models)


def copy_pdb(file: TextFile, out: BinaryIO) -> None:
    """Each model gets the last cell that came before it."""
    cell, is_due = "", False
    for _, lines in file.blocks():
        for line in filter(str.strip, lines):
            if line.startswith("CRYST1"):
                cell, is_due = "" if _is_no_cell(line) else line + "\n", True
                continue
            if is_due and line.startswith(("ATOM", "HETATM")):
                line, is_due = cell + line, False
            is_due |= line.startswith("END")
            out.write(as_unicode(line).encode() + b"\n")


def pdb_notes(file: TextFile) -> list[Note]:
    record = next((line for line in file.start.splitlines() if line.startswith("CRYST1")), "")
    group = record[55:66].strip()
    if _is_no_cell(record) or group.replace(" ", "") in ("", "P1", "1"):
        return []
    wording = "The space group {group} is not applied. If the file holds an asymmetric unit, expand it to P 1."
    return [Note("space-group-not-applied", wording, group=quoted(group))]


def require_expandable_cif(file: TextFile) -> None:
    """OVITO applies the listed symmetry operations, and takes a file without them for P 1."""
    text = "\n".join(line for _, line in file.numbered_lines())
    groups = [value.partition("#")[0].strip("'\" ") for value in _GROUP.findall(text)]
    groups = [group for group in groups if group.replace(" ", "").upper() not in ("P1", "1", "?", ".", "")]
    if (groups or "symop.operation_xyz" in text) and not _OPERATIONS.search(text):
        named = f"the space group {quoted(groups[0])}" if groups else "a space group"
        raise ValueError(
            f"{file.path}: it has {named}, but no symmetry operations that OVITO reads, so atoms would be missing. "
            "Save it in P 1, or with a _symmetry_equiv_pos_as_xyz loop."
        )
