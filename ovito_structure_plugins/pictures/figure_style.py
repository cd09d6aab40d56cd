"""How large a plot is, and which of its panels are drawn. Imports neither OVITO nor matplotlib."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..kernels.engine.arguments import split_list

FIGURE_OPTIONS = ("journal", "plot_width", "font_size", "panels")
USUAL_SIZE = (1000, 800)

_INCHES = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72}
_COLUMN, _COLUMN_FONT = 8.6 * _INCHES["cm"], 8.0


class FigureStyle(NamedTuple):
    width: float | None = None  # in inches, if it is for print
    font_size: float = 10.0
    panels: Sequence[str] = ()
    size: tuple[int, int] | None = None  # in pixels


def as_figure_style(
    journal: bool = False,
    plot_width: str | float | None = None,
    font_size: float | None = None,
    panels: str | Sequence[str | int] = "",
    size: Any = USUAL_SIZE,
) -> FigureStyle:
    """Checks the options of a plot. A width without a unit is in inches."""
    width = _COLUMN if journal else None
    if plot_width is not None:
        match = re.fullmatch(r"\s*(\d*\.?\d+)\s*(in|cm|mm|pt|)\s*", str(plot_width).lower())
        if not match or not 1 <= (width := float(match[1]) * _INCHES[match[2] or "in"]) <= 50:
            raise ValueError(f"plot_width must be from 1 to 50 inches, such as 8.6cm or 3.4in, not {plot_width!r}.")
    if font_size is not None and not (isinstance(font_size, int | float) and 4 <= font_size <= 40):
        raise ValueError(f"font_size must be from 4 to 40 points, not {font_size!r}.")
    names = [str(name).strip() for name in (panels.split(",") if isinstance(panels, str) else panels)]
    wide, high = map(int, split_list(size))
    pixels = None if (wide, high) == USUAL_SIZE else (wide, high)
    return FigureStyle(width, font_size or (_COLUMN_FONT if journal else 10.0), list(filter(None, names)), pixels)
