"""What a user asks of a render or a scene, read from the texts that flags and arguments share."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..kernels.engine.arguments import split_list
from ..kernels.engine.arrays import Array

Direction: TypeAlias = str | Sequence[float]
ScaleBarText: TypeAlias = str | float | bool

_AXES = {
    sign + axis: row * (-1 if sign == "-" else 1)
    for sign in ("", "+", "-")
    for axis, row in zip("xyz", np.eye(3), strict=True)
}
_LENGTH_AND_UNIT = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)?\s*(.*?)\s*", re.DOTALL)


class Slab(NamedTuple):
    """The particles between two planes. An open end is infinite."""

    normal: Array
    low: float
    high: float | None  # None for the middle of the system


class ScaleBar(NamedTuple):
    length: float  # 0 for a round length that suits the picture
    unit: str


class Style(NamedTuple):
    color_by: str
    only_selected: bool
    size: tuple[int, int]
    fps: int
    color_range: tuple[float, float] | None
    view: Array | None  # points from the particles to the camera
    radius: float | None
    slab: Slab | None
    transparent: bool
    scale_bar: ScaleBar | None
    command: str = ""  # for the metadata


def as_style(
    color_by: str,
    only_selected: bool,
    size: tuple[int, int],
    fps: int,
    color_range: Sequence[float] | None,
    view: Direction | None,
    radius: float | None,
    slice: str | None,
    transparent: bool,
    scale_bar: ScaleBarText | None,
) -> Style:
    """Checks the arguments of `render`, and gives them as numbers."""
    return Style(
        color_by,
        only_selected,
        size,
        fps,
        None if color_range is None else as_color_range(color_range),
        None if view is None else as_direction(view),
        None if radius is None else as_radius(radius),
        None if slice is None else as_slab(slice),
        bool(transparent),
        None if scale_bar is None or scale_bar is False else as_scale_bar(scale_bar),
    )


def as_color_range(limits: Sequence[float]) -> tuple[float, float]:
    numbers = _numbers(limits)
    if len(numbers) != 2 or not numbers[0] < numbers[1]:
        raise ValueError(f"color_range: {limits!r} is not two numbers, the lower one first.")
    return numbers[0], numbers[1]


def as_radius(radius: float) -> float:
    numbers = _numbers([radius])
    if len(numbers) != 1 or numbers[0] <= 0:
        raise ValueError(f"radius: {radius!r} is not a positive length.")
    return numbers[0]


def as_direction(given: Direction, name: str = "view") -> Array:
    """A unit vector, from an axis such as "z" or "-x", or from three numbers."""
    if isinstance(given, str) and given.strip().lower() in _AXES:
        return _AXES[given.strip().lower()]
    numbers = _numbers(given)
    if len(numbers) != 3 or not any(numbers):
        raise ValueError(
            f"{name}: {given!r} is no direction. Give an axis, such as z or -x, or a vector, such as 1,1,0."
        )
    return np.array(numbers) / math.hypot(*numbers)


def as_slab(text: str) -> Slab:
    """Reads a slab from "z=2:5", "z=:5" or "1,1,0=2:". A direction alone cuts away that half of the system."""
    direction, has_limits, limits = str(text).partition("=")
    normal = as_direction(direction, "slice")
    if not has_limits:
        return Slab(normal, -math.inf, None)
    low, has_colon, high = limits.partition(":")
    ends = [*(_numbers(low) if low.strip() else [-math.inf]), *(_numbers(high) if high.strip() else [math.inf])]
    if not has_colon or len(ends) != 2 or not ends[0] < ends[1] or np.isinf(ends).all():
        raise ValueError(f"slice: {limits!r} is not a range from low to high. Write it as in z=2:5, z=:5 or z=2:.")
    return Slab(normal, *ends)


def as_scale_bar(given: ScaleBarText) -> ScaleBar:
    """Reads a scale bar from a length, a unit, both ("10 µm"), or "auto"."""
    text = "" if given is True or str(given).strip().lower() == "auto" else str(given)
    parts = _LENGTH_AND_UNIT.fullmatch(text)
    assert parts
    is_bare_number = not isinstance(given, str | bool)
    if (parts[1] or is_bare_number) and not 0 < float(parts[1] or "nan") < math.inf:
        raise ValueError(f"scale_bar: the length in {given!r} is not a positive number.")
    return ScaleBar(float(parts[1] or 0), parts[2])


def _numbers(given: Any) -> list[float]:
    """The finite numbers of a text or a list; none if it holds anything else."""
    try:
        numbers = [float(word) for word in split_list(given)]
    except (TypeError, ValueError):
        return []
    return numbers if all(map(math.isfinite, numbers)) else []
