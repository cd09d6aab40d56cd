"""PDB files, of which OVITO would lose the cell after the first model, and a last model that has no end."""

import io
import itertools
import re
from collections.abc import Iterator

import numpy as np

from ...kernels.engine.arrays import Array
from ...kernels.engine.notes import Note
from ..messages import error_at, quoted
from .input_file import InputFile, ReadingHints
from .text import TextFile

_RECORD = re.compile(rb"\n(CRYST1|END)[^\n]*")
_XYZ = r"(?:[-\d ]{4}\.\d{3}){3}"
_FIRST_ATOM = re.compile(r"^(?:ATOM  |HETATM).{24}" + _XYZ, re.MULTILINE)
# An atom's line after stray characters, which OVITO would skip. One that is commented out is meant to be skipped.
_SHIFTED_ATOM = re.compile(r"\n(?!ATOM|HETATM|REMARK|[#!]).{1,8}?(?:ATOM |HETATM).*?" + _XYZ)
_ATOM = ("ATOM", "HETATM")
_END_OF_Z = 54  # the column


class PdbFile(InputFile):
    name, importer = "pdb", "PDBImporter"

    @staticmethod
    def recognizes(file: TextFile) -> bool:
        return file.has_suffix(".pdb") and bool(_FIRST_ATOM.search(file.start))

    def inspect(self, hints: ReadingHints) -> None:
        record = next((line for line in self.file.start.splitlines() if line.startswith("CRYST1")), "")
        group = record[55:66].strip()
        if not _is_no_cell(record):
            self.notes += unapplied(group)

    def is_clean(self) -> bool:
        """Every model must have its end, and a true cell of its own unless none has any."""
        if not self.file.is_plain:
            return False
        cells = models = ends = 0
        is_open = False  # atoms have come since the last end
        with self.file.unpacked() as unpacked:
            stream = io.BufferedReader(unpacked)
            while chunk := stream.read(1 << 20):
                text = b"\n" + chunk + stream.readline(1000)
                if _SHIFTED_ATOM.search(text.decode("latin-1")):
                    return False
                for record in _RECORD.finditer(text):
                    is_cell, is_model = record[1] == b"CRYST1", record[0].startswith(b"\nENDMDL")
                    if (is_cell and _is_no_cell(record[0][1:].decode("latin-1"))) or (is_model and ends):
                        return False  # OVITO counts a model twice if it comes after an END
                    cells, models, ends = cells + is_cell, models + is_model, ends + (not is_cell and not is_model)
                last_end, last_atom = text.rfind(b"\nEND"), max(text.rfind(b"\nATOM"), text.rfind(b"\nHETATM"))
                is_open = last_atom > last_end or (is_open and last_end < 0)
                last_line = text.rstrip(b" \r").removesuffix(b"\n").rpartition(b"\n")[2]
                if not last_line.strip():  # read as one more model
                    return False
        if unpacked.members > 1 or unpacked.damage:
            return False
        if (models or ends) and (is_open or (ends and not last_line.startswith(b"END"))):
            return False
        return cells == 0 or cells >= max(models, ends)

    def corrected_frames(self) -> Iterator[list[str]]:
        """Each model gets the last cell that came before it, and all end in the way that the first does."""
        cell, end, atoms, before, model = "", "", 0, 0, list[str]()
        for number, line in enumerate(self.file.lines(), 1):
            if line.startswith("CRYST1"):
                cell = "" if _is_no_cell(line) else line
            elif line.startswith(_ATOM):
                if len(line) < _END_OF_Z:
                    raise error_at(self.file.path, number, "this atom's line breaks off before the end of its z.")
                model += [cell, line] if cell and not atoms else [line]
                atoms, last = atoms + 1, number
            elif line.startswith("END") and atoms:
                end = end or line.split()[0]
                yield [*model, end]
                model, atoms, before = [], 0, atoms
            elif _SHIFTED_ATOM.match(f"\n{line}"):
                raise error_at(self.file.path, number, "there is something before ATOM or HETATM. Delete it.")
            elif line.strip() and not line.startswith("END"):
                model.append(line)
        if 0 < atoms < before:
            cause = f"the file breaks off: this model has no end, and {atoms} atoms where the one before has {before}."
            raise error_at(self.file.path, last, cause)
        if atoms or not end:
            yield [*model, end or "END"]
        elif end == "ENDMDL":
            yield [line for line in model if line.startswith("CONECT")]


def unapplied(group: str) -> list[Note]:
    """A note, unless the space group has no symmetry."""
    wording = "The space group {group} is not applied. If the file holds an asymmetric unit, expand it to P 1."
    is_trivial = group.replace(" ", "").upper() in ("", "P1", "1")
    return [] if is_trivial else [Note("space-group-not-applied", wording, group=quoted(group))]


def _is_no_cell(record: str) -> bool:
    """All zeros, or the format's own stand-in, a cube of 1 Å."""
    return bool(re.match(r"CRYST1(?:(?:\s+0\.?0*){3}|(?:\s+1\.?0*){3})(?:\s|$)", record))


def places_in_file(file: TextFile, positions: Array) -> Array:
    """For each particle that OVITO has read from the first model, its place among the file's atoms.

    OVITO gathers the atoms by chain and residue. Their serial numbers do not help, as they start again after 99999.
    """
    rows = ([line[30:38], line[38:46], line[46:54]] for line in file.lines() if line.startswith(_ATOM))
    written = np.array(list(itertools.islice(rows, len(positions))), dtype=np.float64)
    # Thousandths from the lowest corner, since OVITO may have shifted them all.
    in_file, as_read = (np.rint(1000 * (points - points.min(axis=0))) for points in (written, positions))
    places = np.empty(len(positions), np.int64)
    places[np.lexsort(as_read.T)] = np.lexsort(in_file.T)
    if not np.array_equal(in_file[places], as_read):
        raise ValueError(f"{file.path}: the order of its atoms cannot be told. Save the topology as a gro file.")
    return places
