"""The .sph files of hard-sphere programs: xyz files with the box as their comment, and a radius in each row."""

import numpy as np

from ...kernels.engine.arrays import Array
from .columns import AXES, RADIUS, TYPE, Columns
from .line_cursor import leading_numbers
from .text import TextFile
from .xyz import XyzFile, starts_like_xyz


class SphFile(XyzFile):
    importer = ""  # only its name tells it from an xyz file whose comment has a step, a time and an energy

    @staticmethod
    def recognizes(file: TextFile) -> bool:
        return starts_like_xyz(file) and file.has_suffix(".sph")

    def columns_of(self, comment: str, rows: list[list[str]]) -> Columns:
        return (TYPE, *AXES, RADIUS) if min(map(len, rows)) >= 5 else super().columns_of(comment, rows)


def sph_cell(comment: str) -> Array | None:
    """The cell vectors as rows, from two or three lengths or from the vectors themselves."""
    numbers = np.array(leading_numbers(comment), np.float64)
    if len(numbers) == 9:
        return numbers.reshape(3, 3)
    return np.diag([*numbers, 0.0][:3]) if len(numbers) in (2, 3) and numbers[:2].min() > 0 else None
