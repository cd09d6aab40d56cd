"""A phase's ideal cell as a CIF file. A site with mixed types gets the type X."""

import string
from collections.abc import Sequence

import gemmi
import numpy as np

from ..lom.crystals.cells import Crystal
from .symmetry import Cell, dataset_of


def cif_text(name: str, crystal: Crystal, parameters: Sequence[float]) -> str:
    """The text for a conventional cell. It lists the symmetry operations, so that no reader has to guess the origin."""
    names, codes = np.unique(crystal.types, return_inverse=True)
    reduced = crystal.positions @ np.linalg.inv(crystal.cell)
    spacing = (abs(np.linalg.det(crystal.cell)) / len(codes)) ** (1 / 3)
    dataset = dataset_of(Cell(crystal.cell / spacing, reduced, codes), 1e-4)
    document = gemmi.cif.Document()
    block = document.add_new_block(name)
    block.set_pair("_chemical_name_structure_type", gemmi.cif.quote(name))
    tags = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
    for tag, value in zip(tags, parameters, strict=True):
        block.set_pair(f"_cell_{tag}", f"{value:.9g}")
    block.set_pair("_space_group_IT_number", str(dataset.number))
    block.set_pair("_space_group_name_Hall", gemmi.cif.quote(dataset.hall))
    operations = block.init_loop("_space_group_symop_", ["operation_xyz"])
    for rotation, translation in zip(dataset.rotations, dataset.translations, strict=True):
        operation = gemmi.Op()
        operation.rot = (rotation * gemmi.Op.DEN).tolist()
        operation.tran = (np.rint(translation * gemmi.Op.DEN).astype(int) % gemmi.Op.DEN).tolist()
        operations.add_row([gemmi.cif.quote(operation.triplet())])
    sites = block.init_loop("_atom_site_", ["label", "type_symbol", "fract_x", "fract_y", "fract_z", "occupancy"])
    for number, site in enumerate(np.unique(dataset.equivalent_atoms), 1):
        label = _label(str(names[codes[site]]), codes[site])
        element = label if gemmi.Element(label).name == label else "X"
        sites.add_row([f"{label}{number}", element, *(f"{x:.8f}" for x in reduced[site].round(8) % 1), "1"])
    return document.as_string()


def _label(name: str, place: int) -> str:
    """A site's label is letters and then a number, so other names become Qa, Qb and so on."""
    if name.isascii() and name.isalpha():
        return name
    return "Q" * (1 + place // 26) + string.ascii_lowercase[place % 26] if name else "X"
