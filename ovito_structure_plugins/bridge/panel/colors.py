"""Reads the colors that a user gives to types."""

import re

from ovito.qt_compat import QtGui

from ...kernels.engine.arguments import split_list
from ..palette import Color

# An item ends where the next type is named, since a triple may hold commas.
_NEXT_ITEM = re.compile(r"[,;](?=[^,;]*[:=])")


def with_colors(defaults: dict[str, Color], text: str) -> dict[str, Color]:
    """The defaults, changed by a text such as "13A:#ff8800, FCC:teal, Other:1 1 1"."""
    colors, names = dict(defaults), {name.lower(): name for name in defaults}
    for item in filter(str.strip, _NEXT_ITEM.split(text)):
        name, _, value = item.replace("=", ":").partition(":")
        color = _parse_color(value)
        if color is None or name.strip().lower() not in names:
            raise ValueError(
                f"colors: {item.strip()!r} is not type:#rrggbb, type:name or type:R G B. "
                f"The types are: {', '.join(colors)}."
            )
        colors[names[name.strip().lower()]] = color
    return colors


def _parse_color(text: str) -> Color | None:
    words = split_list(re.sub(r"[()\[\]]", " ", text))
    try:
        red, green, blue = levels = [float(word) for word in words]
    except ValueError:
        named = QtGui.QColor("".join(words))
        # Qt reads eight digits as opacity first, where the web has it last.
        valid = named.isValid() and not (words[0].startswith("#") and len(words[0]) not in (4, 7))
        return (named.red() / 255, named.green() / 255, named.blue() / 255) if valid else None
    full = 255 if max(levels) > 1 and all(level.is_integer() for level in levels) else 1
    return (red / full, green / full, blue / full) if all(0 <= level <= full for level in levels) else None
