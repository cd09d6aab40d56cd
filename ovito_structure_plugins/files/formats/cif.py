"""CIF files, of which OVITO would lose the symmetry if its operations are not listed."""

import re

from ..messages import quoted
from .input_file import InputFile, Request
from .text import TextFile

_GROUP = re.compile(
    r"^\s*_(?:symmetry_space_group_name_(?:H-M|Hall)|space_group[._]name_(?:H-M_\w+|Hall)"
    r"|symmetry_Int_Tables_number|space_group[._]IT_number)\s+(\S.*)",
    re.IGNORECASE | re.MULTILINE,
)
_OPERATIONS = re.compile(r"_symmetry_equiv_pos_as_xyz|_space_group_symop_operation_xyz", re.IGNORECASE)


class CifFile(InputFile):
    name, importer = "cif", "CIFImporter"

    def inspect(self, request: Request) -> None:
        _require_expandable(self.file)


def _require_expandable(file: TextFile) -> None:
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
