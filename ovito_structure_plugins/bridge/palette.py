"""Default colors of structure types, chosen to differ for color-blind readers too."""

import functools
from collections.abc import Sequence

import numpy as np

from ..kernels.engine.arrays import Array

Color = tuple[float, float, float]

OTHER: Color = (0.85, 0.85, 0.85)
REST: Color = (0.45, 0.45, 0.45)  # the rare types, which a legend merges

# The hues of OVITO's own structure modifiers, so that pictures compare at a glance. Here they differ in lightness too.
FCC: Color = (0.35, 0.85, 0.55)
HCP: Color = (0.75, 0.13, 0.13)
BCC: Color = (0.2, 0.25, 0.85)
ICOSAHEDRAL: Color = (0.98, 0.75, 0.05)
SIMPLE_CUBIC: Color = (0.45, 0.1, 0.5)
CUBIC_DIAMOND: Color = (0.07, 0.63, 1.0)
HEXAGONAL_DIAMOND: Color = (1.0, 0.54, 0.0)

# On linear RGB: normal vision, then no red, green or blue cones (Machado, Oliveira and Fernandes 2009).
_VISIONS = np.array(
    [
        np.eye(3),
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
        [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
    ]
)
# The two steps to Oklab, in which distance follows the difference that is seen.
_TO_CONES = np.array([[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]])
_TO_OKLAB = np.array([[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]])
_WEIGHTS = np.array([0.7, 1.0, 1.0])  # lightness counts less, since a render shades each sphere
_SHARES = np.array([[0.6], [1.0], [1.0], [1.0]])  # so normal vision gets a wider margin, and with it varied hues


def palette(names: Sequence[str], fixed: dict[str, Color], common: str = "") -> dict[str, Color]:
    """Each name without a fixed color gets the one least like those before it, to the reader who sees them most alike.

    The `common` names choose first, then the others from the last back: pictures mostly show the large clusters.
    """
    choices, seen = _choices()
    colors = dict(fixed)
    room = np.min([_distances(seen, color) for color in (OTHER, REST, *colors.values())], axis=0)
    for name in [*common.split(), *reversed(names)]:
        if name not in colors:
            red, green, blue = choices[room.round(9).argmax()].tolist()
            colors[name] = (red, green, blue)
            room = np.minimum(room, _distances(seen, colors[name]))
    return {name: colors[name] for name in names}


def for_series(names: Sequence[str]) -> dict[str, Color]:
    """Colors for names that have none of their own."""
    return palette(names, dict(zip(names, ((0.15, 0.45, 0.8), (0.9, 0.45, 0.1)), strict=False)))


@functools.cache
def _choices() -> tuple[Array, Array]:
    """Colors that are neither gray nor glaring, and show both as a line on white and on a shaded sphere."""
    grid = np.indices((11, 11, 11)).reshape(3, -1).T / 10
    seen = _as_seen(grid)
    lightness, chroma = seen[0, :, 0], np.hypot(seen[0, :, 1], seen[0, :, 2])
    fit = (lightness > 0.38) & (lightness < 0.87) & (chroma > 0.06) & (chroma < 0.21)
    return grid[fit], seen[:, fit]


def _as_seen(colors: Array) -> Array:
    """The Oklab coordinates of colors, for each kind of vision."""
    linear = np.where(colors > 0.04045, ((colors + 0.055) / 1.055) ** 2.4, colors / 12.92)
    return np.cbrt((linear @ _VISIONS.transpose(0, 2, 1)).clip(0, 1) @ _TO_CONES.T) @ _TO_OKLAB.T


def _distances(seen: Array, color: Color) -> Array:
    return (_SHARES * np.linalg.norm((seen - _as_seen(np.array([color]))) * _WEIGHTS, axis=2)).min(axis=0)
