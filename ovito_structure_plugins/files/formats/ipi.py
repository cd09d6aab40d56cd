"""The cell that i-PI writes into an xyz file's comment line, in a unit that need not be that of the positions."""

import re

import numpy as np

from ...kernels.engine.arrays import Array
from ...kernels.engine.notes import Note
from ..messages import quoted
from .line_cursor import leading_numbers

_CELL = re.compile(r"CELL[(\[{](abcABC|H|GENH)[)\]}]:?(.*)")
_QUANTITY = re.compile(r"\b([a-z_]+)\s?\{(\w*)\}")
_POSITIONS = ("positions", "x_centroid", "x_centroid_even", "x_centroid_odd")
_OTHER_VECTORS = re.compile(r"velocities|momenta|forces\w*|kinetic_\w+|[vpf]_centroid|r_gyration")
_BOHR = 0.529177210544
_ANGSTROMS = {
    **dict.fromkeys(("", "atomic_unit", "automatic", "bohr"), _BOHR),
    **dict.fromkeys(("angstrom", "ase"), 1.0),
    **{"meter": 1e10, "micrometer": 1e4, "nanometer": 10.0, "picometer": 0.01},
}


def ipi_cell(comment: str) -> Array | None:
    """The cell vectors as rows, in the unit of the positions."""
    match = _CELL.search(comment)
    if match is None:
        return None
    numbers, needed = np.array(leading_numbers(match[2]), np.float64), 6 if match[1] == "abcABC" else 9
    if len(numbers) < needed:
        raise ValueError(f"CELL({match[1]}) needs {needed} numbers, not {quoted(match[2])}. Correct the comment line.")
    if match[1] == "abcABC":
        vectors = from_lengths_and_angles(numbers[:3], numbers[3:6])
    else:  # i-PI's own matrix has the vectors as columns, and a general one as rows
        vectors = numbers[:9].reshape(3, 3).T if match[1] == "H" else numbers[:9].reshape(3, 3)
    of_positions, of_cell = (_ANGSTROMS[unit or ""] for unit in _units(comment))
    return vectors * (of_cell / of_positions)


def ipi_notes(comment: str) -> list[Note]:
    """A note if the cell is converted on the strength of a unit that the comment does not name."""
    if ipi_cell(comment) is None:
        return []
    units = _units(comment)
    if None not in units or _ANGSTROMS[units[0] or ""] == _ANGSTROMS[units[1] or ""]:
        return []
    wording = (
        "The comment line gives no unit for the {part}, so atomic units are taken, as in i-PI. "
        "If that is wrong, add {part}{{{unit}}} to it."
    )
    return [Note("ipi-unit-assumed", wording, part="cell" if units[0] else "positions", unit=units[0] or units[1])]


def _units(comment: str) -> tuple[str | None, str | None]:
    """Those of the positions and of the cell, where they are named."""
    named = {name: unit.lower() for name, unit in _QUANTITY.findall(comment)}
    units = next((named[name] for name in _POSITIONS if name in named), None), named.get("cell")
    if units[0] is None and (other := next(filter(_OTHER_VECTORS.fullmatch, named), None)):
        raise ValueError(f"it holds i-PI's {other}, not positions. Give the file of the positions.")
    for unit in units:
        if (unit or "") not in _ANGSTROMS:
            raise ValueError(f"the unit {quoted(str(unit))} is not known. Save it in angstrom or atomic_unit.")
    return units


def from_lengths_and_angles(lengths: Array, degrees: Array) -> Array:
    """The first vector lies along x, and the second in the xy plane."""
    alpha, beta, gamma = np.where(degrees == 90, 0.0, np.cos(np.radians(degrees)))
    try:
        directions = np.linalg.cholesky([[1, gamma, beta], [gamma, 1, alpha], [beta, alpha, 1]])
    except np.linalg.LinAlgError:
        raise ValueError(f"no cell has the angles {degrees.tolist()}. Correct them.") from None
    return directions * lengths[:, None]
