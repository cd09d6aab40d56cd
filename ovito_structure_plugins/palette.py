"""Default colors of structure types."""

import colorsys
from collections.abc import Iterable

from .parameters import Color

# As in OVITO's own structure modifiers, so that pictures compare at a glance.
FCC: Color = (0.4, 1.0, 0.4)
HCP: Color = (1.0, 0.4, 0.4)
BCC: Color = (0.4, 0.4, 1.0)
ICOSAHEDRAL: Color = (0.95, 0.8, 0.2)
SIMPLE_CUBIC: Color = (0.63, 0.08, 1.0)
CUBIC_DIAMOND: Color = (0.07, 0.63, 1.0)
HEXAGONAL_DIAMOND: Color = (1.0, 0.54, 0.0)


def palette(names: Iterable[str], fixed: dict[str, Color]) -> dict[str, Color]:
    """Well separated, softer hues for the names that have no fixed color."""
    return {
        name: fixed.get(name)
        or colorsys.hsv_to_rgb((0.55 + 0.382 * k) % 1, 0.3 + 0.15 * (k % 3), 0.92 - 0.14 * (k % 2))
        for k, name in enumerate(names)
    }
