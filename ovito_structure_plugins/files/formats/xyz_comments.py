"""The cell, timestep and columns that atooms, RUMD, i-PI, LAMMPS and others put into an xyz file's comment line."""

import re

import numpy as np

from ...kernels.engine.arrays import Array
from .columns import AXES, IDENTIFIER, RADIUS, TYPE, Columns, places_of
from .fields import plain_number
from .ipi import ipi_cell
from .line_cursor import leading_numbers

_CELL = re.compile(
    r"\b(?:cell|boxLengths|sim_box)\s*[:=]\s*(?:(\w+SimulationBox),)?([\d.,eEdD+-]+(?:(?<=,) [\d.,eE+-]+)*)"
)
_STEP = re.compile(r"\b(?:step|timestep|timeStepIndex)\s*[:=]\s*(\d{1,18})(?![\d.])", re.IGNORECASE)
_COLUMNS = re.compile(r"\b(?:columns|fields)\s*[:=]\s*(\S+)")

_TYPE_FIELDS = ("name", "species", "type", "id")  # in atooms, id is the species
_FIELDS = {**dict.fromkeys(_TYPE_FIELDS, TYPE), **dict(zip("xyz", AXES, strict=True)), "radius": RADIUS}
_FIELDS[IDENTIFIER] = IDENTIFIER


def declared_cell(comment: str) -> Array | None:
    """The cell vectors as rows; the third is zero in a 2D run."""
    if (vectors := ipi_cell(comment)) is not None:
        return vectors
    match = _CELL.search(comment)
    numbers = [plain_number(word.strip()) for word in match[2].strip(",").split(",")] if match else []
    if match is None or not all(numbers):
        return None
    lengths = [float(str(number)) for number in numbers]
    if match[1] == "LeesEdwardsSimulationBox" and len(lengths) == 4:  # the images along y are shifted along x
        return np.array([[lengths[0], 0, 0], [lengths[3], lengths[1], 0], [0, 0, lengths[2]]])
    if match[1] in (None, "RectangularSimulationBox") and len(lengths) in (2, 3) and min(lengths) > 0:
        return np.diag([*lengths, 0.0][:3])
    return None


def sph_cell(comment: str) -> Array | None:
    """The cell vectors of an .sph file as rows, from two or three lengths or from the vectors themselves."""
    numbers = np.array(leading_numbers(comment), np.float64)
    if len(numbers) == 9:
        return numbers.reshape(3, 3)
    return np.diag([*numbers, 0.0][:3]) if len(numbers) in (2, 3) and numbers[:2].min() > 0 else None


def declared_timestep(comment: str) -> int | None:
    match = _STEP.search(comment)
    return int(match[1]) if match else None


def declared_columns(comment: str, rows: list[list[str]]) -> Columns | None:
    match = _COLUMNS.search(comment)
    if match is None:
        return None
    cell, fields = declared_cell(comment), [name.removeprefix("particle.") for name in match[1].lower().split(",")]
    dimensions = 2 if re.search(r"\bndim[:=]2", comment) or (cell is not None and not cell[2].any()) else 3
    is_typed = set(fields) & set(_TYPE_FIELDS[:3])
    for place in places_of(IDENTIFIER, [name if is_typed or name != "id" else "" for name in fields])[:1]:
        fields[place] = IDENTIFIER
    fields = ["" if is_typed and name == "id" else name for name in fields]
    columns: list[str | None] = []
    for name in fields:
        if name in ("pos", "position", "position_unfolded") and AXES[0] not in columns:
            columns += AXES[:dimensions]
        elif name in ("vel", "velocity", "force", "position_unfolded"):
            columns += [None] * dimensions
        else:
            columns.append(None if _FIELDS.get(name) in columns else _FIELDS.get(name))
    if AXES[0] not in columns or AXES[1] not in columns:
        return None
    if len(columns) != min(map(len, rows)):  # some field has several columns, and shifts those after it
        if None in columns[: columns.index(AXES[0])]:
            return None
        columns = columns[: [*columns, None].index(None)]
    if IDENTIFIER in columns and "id" in match[1].lower().split(","):
        place = columns.index(IDENTIFIER)
        if len({tuple(row[place : place + 1]) for row in rows}) < len(rows):  # it numbers the species
            columns[place] = None
    while columns[-1] is None:
        columns.pop()
    return tuple(columns)
