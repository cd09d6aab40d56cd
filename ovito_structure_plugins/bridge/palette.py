"""Default colors of structure types."""

import colorsys
from collections.abc import Sequence

import numpy as np

Color = tuple[float, float, float]

OTHER: Color = (0.85, 0.85, 0.85)

# As in OVITO's own structure modifiers, so that pictures compare at a glance.
FCC: Color = (0.4, 1.0, 0.4)
HCP: Color = (1.0, 0.4, 0.4)
BCC: Color = (0.4, 0.4, 1.0)
ICOSAHEDRAL: Color = (0.95, 0.8, 0.2)
SIMPLE_CUBIC: Color = (0.63, 0.08, 1.0)
CUBIC_DIAMOND: Color = (0.07, 0.63, 1.0)
HEXAGONAL_DIAMOND: Color = (1.0, 0.54, 0.0)


def palette(names: Sequence[str], fixed: dict[str, Color], common: str = "") -> dict[str, Color]:
    """Each name without a fixed color gets the one least like those before it; the `common` ones choose first."""
    shades = ((0.65, 0.92), (0.6, 0.75), (0.35, 0.95), (0.4, 0.78))
    choices = np.array([colorsys.hsv_to_rgb(hue / 24, *shade) for hue in range(24) for shade in shades])
    colors = dict(fixed)
    for name in [*common.split(), *names]:
        if name not in colors:
            taken = np.array([OTHER, (0.45, 0.45, 0.45), *colors.values()])
            distances = ((choices[:, None] - taken) ** 2 @ [3, 4, 2]).min(axis=1)
            red, green, blue = choices[distances.round(9).argmax()].tolist()
            colors[name] = (red, green, blue)
    return {name: colors[name] for name in names}
