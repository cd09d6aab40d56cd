"""CIF files. OVITO applies only the symmetry operations that are listed, so gemmi lists those of a space group."""

import re
from collections import Counter
from typing import Any, BinaryIO

import numpy as np

from ...kernels.engine.notes import Note
from ..messages import one_line, quoted
from .input_file import InputFile, ReadingHints
from .text import as_unicode

_OPERATIONS = ("_symmetry_equiv_pos_as_xyz", "_space_group_symop_operation_xyz")
_HALL = ("_space_group_name_Hall", "_symmetry_space_group_name_Hall")
_NAME = ("_space_group_name_H-M_alt", "_symmetry_space_group_name_H-M", "_space_group_name_H-M_ref")
_NUMBER = ("_space_group_IT_number", "_symmetry_Int_Tables_number")
_ORIGIN = ("_space_group_IT_coordinate_system_code",)
_MULTIPLICITY = ("_atom_site_symmetry_multiplicity", "_atom_site_site_symmetry_multiplicity")
_CELL = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
_DOTTED_TAG = re.compile(r"^(\s*_(?:space_group|space_group_symop|symmetry|symmetry_equiv))\.", re.I | re.MULTILINE)
_ORIGIN_SUFFIX = re.compile(r"\s(?:(S|O1)|(Z|O2))$|\(?origin choice (\d)\)?$", re.IGNORECASE)


class CifFile(InputFile):
    name, importer = "cif", "CIFImporter"

    def inspect(self, hints: ReadingHints) -> None:
        import gemmi

        text = "\n".join(as_unicode(line) for _, lines in self.file.blocks() for line in lines)
        plain, self._corrected = _DOTTED_TAG.sub(r"\1_", text), ""
        try:
            document = gemmi.cif.read_string(plain)
            blocks = [block for block in document if len(block.find_values("_atom_site_fract_x"))]
            if len(blocks) != 1:
                raise ValueError(
                    f"it holds {len(blocks)} structures. Save each in a file of its own."
                    if blocks
                    else "it lists no atoms with fractional coordinates. Choose another file."
                )
            (block,) = blocks
            if not all(_value(block, (f"_cell_{name}",)) for name in _CELL):
                raise ValueError("it has no whole cell. Give all three _cell_length and all three _cell_angle.")
            is_listed = any(len(block.find_values(tag)) for tag in _OPERATIONS)
            operations = [] if is_listed else self._operations(block)
        except (ValueError, RuntimeError) as error:
            cause = re.sub(r"^(?:string|data):(\d+)\S*", r"line \1:", one_line(error))
            raise ValueError(f"{self.file.path}: {cause}") from None
        if len(operations) > 1 or len(document) > 1 or plain != text:
            loop = ["loop_", _OPERATIONS[0], *operations] if operations else []
            self._corrected = "\n".join([block.as_string(), *loop, ""])

    def is_clean(self) -> bool:
        return not self._corrected and super().is_clean()

    def write_copy(self, out: BinaryIO, frame_ends: list[int]) -> None:
        if not self._corrected:
            return super().write_copy(out, frame_ends)
        out.write(self._corrected.encode())
        frame_ends.append(out.tell())

    def _operations(self, block: Any) -> list[str]:
        """Those of the space group that the block names; none if it names none."""
        import gemmi

        if hall := _value(block, _HALL):
            return [operation.triplet() for operation in gemmi.symops_from_hall(hall)]
        structure = gemmi.make_small_structure_from_block(block)
        groups = _settings(block, structure.cell)
        if len(groups) > 1:
            groups = self._choose_origin(block, structure, groups)
        return [operation.triplet() for group in groups for operation in group.operations()]

    def _choose_origin(self, block: Any, structure: Any, groups: list[Any]) -> list[Any]:
        """The one that gives the stated multiplicities or formula; else, with a note, the one with more room."""
        cells = {group.ext: _expanded(structure, group) for group in groups}
        fitting = [group for group in groups if _fits_statements(block, structure, cells[group.ext])]
        if len(fitting) == 1:
            return fitting
        group = max(groups, key=lambda group: round(_least_distance(structure.cell, cells[group.ext]), 2))
        wording = (
            "{file} does not say which of the two origins of {group} it uses. Origin choice {origin} is taken, as it "
            "brings no atoms closer than the other. To settle it, end the group's name with :1 or :2."
        )
        self.notes.append(Note("origin-choice", wording, file=self.file.path.name, group=group.hm, origin=group.ext))
        return [group]


def _value(block: Any, tags: tuple[str, ...]) -> str:
    """That of the first tag that has one."""
    import gemmi

    values = (gemmi.cif.as_string(value).strip() for tag in tags for value in block.find_values(tag))
    return next((value for value in values if value not in ("", "?", ".")), "")


def _settings(block: Any, cell: Any) -> list[Any]:
    """The space group that is named, in both of its origins if it has two and the file chooses none."""
    import gemmi

    name, number = _value(block, _NAME), _value(block, _NUMBER)
    if not (name or number):
        return []
    origin = _value(block, _ORIGIN)[:1]
    if suffix := _ORIGIN_SUFFIX.search(name):
        name, origin = name[: suffix.start()], suffix[3] or ("1" if suffix[1] else "2")
    cure = "Correct it, or list the operations in a _symmetry_equiv_pos_as_xyz loop."
    for spelling in _spellings(name) if name else [number]:
        found = [
            gemmi.find_spacegroup_by_name(spelling, cell.alpha, cell.gamma, prefer)
            for prefer in ((origin,) if origin in ("1", "2") else ("1", "2"))
        ]
        if found[0] is not None:
            break
    else:
        raise ValueError(f"the space group {quoted(name or number)} is unknown. {cure}")
    if not name and found[0].ext == "H":  # a number does not tell hexagonal from rhombohedral axes
        found = [gemmi.find_spacegroup_by_name(found[0].hm, cell.alpha, cell.gamma)]
    if number.isdigit() and int(number) != found[0].number:
        raise ValueError(f"the space group {quoted(name)} is not number {number}, as the file says. {cure}")
    if not cell.is_compatible_with_spacegroup(found[0], 1e-3 * max(cell.a, cell.b, cell.c) ** 2):
        raise ValueError(f"its cell does not have the symmetry of the space group {quoted(name or number)}. {cure}")
    return list({group.xhm(): group for group in found}.values())


def _spellings(name: str) -> list[str]:
    """The name without the brackets of P6(3)/mmc, and then also shortened, as from P 63/m 2/m 2/c."""
    name = re.sub("[()]", "", name)
    lattice, *axes = name.split() or [""]
    short = [axis.rpartition("/")[2] for axis in axes]
    return [name, " ".join([lattice, *axes[:1], *short[1:]]), " ".join([lattice, *short])]


def _expanded(structure: Any, group: Any) -> list[Any]:
    """All atoms of the cell."""
    structure.spacegroup_hall = group.hall
    structure.determine_and_set_spacegroup("H")
    return list(structure.get_all_unit_cell_sites())


def _fits_statements(block: Any, structure: Any, atoms: list[Any]) -> bool:
    """Whether the atoms have the multiplicities and the formula that the file gives, if any."""
    counts = Counter(atom.label for atom in atoms)
    stated = [value for tag in _MULTIPLICITY for value in block.find_values(tag)]
    if any(n.isdigit() and int(n) != counts[site.label] for n, site in zip(stated, structure.sites, strict=False)):
        return False
    formula = re.findall(r"([A-Z][a-z]?)(\d+\.?\d*)?", _value(block, ("_chemical_formula_sum",)))
    amounts = [(sum(atom.occ for atom in atoms if atom.element.name == name), float(n or 1)) for name, n in formula]
    units = [found / each for found, each in amounts if found and each]
    if (stated_units := _value(block, ("_cell_formula_units_Z",))).isdigit():
        units.append(int(stated_units))
    return not units or max(units) < 1.05 * min(units)


def _least_distance(cell: Any, atoms: list[Any]) -> float:
    fractions, vectors = np.array([atom.fract.tolist() for atom in atoms]), np.array(cell.orth.mat.tolist()).T
    least = np.inf
    for place in {atom.label: place for place, atom in enumerate(atoms)}.values():
        lengths = np.linalg.norm(((fractions - fractions[place] + 0.5) % 1 - 0.5) @ vectors, axis=1)
        least = lengths[lengths > 1e-3].min(initial=least)
    return float(least)
