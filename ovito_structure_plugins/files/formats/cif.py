"""CIF files. OVITO gets a copy with all atoms of the cell, as its own expansion holds only for tidy files in Å."""

import re

import numpy as np

from ...kernels.engine.notes import Note
from ..messages import one_line
from .cif_items import Block, as_number, read_blocks
from .input_file import InputFile, ReadingHints
from .ipi import from_lengths_and_angles
from .pdb import unapplied
from .text import TextFile, as_unicode

_CELL = [f"_cell_{name}" for name in "length_a length_b length_c angle_alpha angle_beta angle_gamma".split()]
_GROUP = re.compile(r"""(?i)\s*_(?:symmetry|space_group)\S*(?:h-m\w*|hall|(?:it|tables)_number)\s+['"]?(\w[^'"#]*)""")
_COLUMNS = [f"_atom_site_{name}" for name in "label type_symbol occupancy fract_x fract_y fract_z".split()]


class CifFile(InputFile):
    name, importer = "cif", "CIFImporter"

    @staticmethod
    def recognizes(file: TextFile) -> bool:
        """By its reduced coordinates, which a macromolecule's mmCIF lacks."""
        is_likely = file.has_suffix(".cif") or re.search(r"(?im)^\s*data_", file.start)
        return bool(is_likely and re.search(r"(?i)_atom_site[._]fract_x", _text_of(file)))

    def inspect(self, hints: ReadingHints) -> None:
        try:
            blocks = [block for block in read_blocks(_text_of(self.file)) if block.column("_atom_site_fract_x")]
            if len(blocks) != 1:
                raise ValueError(
                    f"it holds {len(blocks)} structures. Save each in a file of its own."
                    if blocks
                    else "it lists no atoms with fractional coordinates. Choose another file."
                )
            self.text_in_p1 = self._in_p1(blocks[0])
        except ValueError as error:
            raise ValueError(f"{self.file.path}: {one_line(error)}") from None

    def is_clean(self) -> bool:
        return True  # for our own reader, which makes the copy

    def _in_p1(self, block: Block) -> str:
        from .cif_sites import Sites  # only here, since gemmi takes a while to load
        from .cif_symmetry import expand

        if not all(map(block.value, _CELL)):
            raise ValueError("it has no whole cell. Give all three _cell_length and all three _cell_angle.")
        cell = np.array([as_number(block.value(tag), tag) for tag in _CELL])
        if cell.min() <= 0:
            raise ValueError("the lengths and angles of its cell must be above 0. Correct them.")
        sites, name = Sites(block, from_lengths_and_angles(cell[:3], cell[3:])), self.file.path.name
        if sites.unlocated:
            wording = "{file} gives no true position for {sites}, so these sites are left out."
            self.notes.append(Note("unlocated-sites", wording, file=name, sites=one_line(", ".join(sites.unlocated))))
        cell[:3] += 1e-12 * (cell[:3] == 1)  # OVITO takes a length of exactly 1 for no cell
        lines = ["data_cell", *(f"{tag} {value}" for tag, value in zip(_CELL, cell, strict=True)), "loop_", *_COLUMNS]
        for site, orbit in zip(sites.located, expand(block, sites, name, self.notes), strict=True):
            start = f"'{'_'.join(site.label.split())}' {site.element}{site.charge} {site.occupancy}"
            lines += [f"{start} {x:.12f} {y:.12f} {z:.12f}" for x, y, z in orbit.round(12) % 1]
        return "\n".join([*lines, ""])


class MmcifFile(InputFile):
    """A CIF with Cartesian coordinates, which OVITO reads as they stand."""

    name, importer = "mmcif", "mmCIFImporter"

    @staticmethod
    def recognizes(file: TextFile) -> bool:
        """OVITO takes one with a short heading for a PDB file."""
        return "\n_atom_site.Cartn_x" in file.start

    def inspect(self, hints: ReadingHints) -> None:
        groups = (match[1].strip() for _, line in self.file.numbered_lines() if (match := _GROUP.match(line)))
        self.notes = unapplied(next(groups, ""))


def _text_of(file: TextFile) -> str:
    return "\n".join(map(as_unicode, file.lines()))
