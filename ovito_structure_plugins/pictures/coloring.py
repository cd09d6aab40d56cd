"""Decides how one particle property is colored in all the frames of a render."""

import functools
import html
from collections import Counter

import numpy as np
from ovito.data import DataCollection

from ..bridge import palette
from ..bridge.frame import Frame, read_frame
from ..bridge.names import HIGHLIGHT, SPINDLE, structure_in_words
from ..kernels.engine.arrays import Array
from ..properties import Kind, Property, set_property

RANKS = ("Domain", "Nucleus")  # these number the groups of particles by falling size, with 0 for none

_MOST_TYPES = 10
_MOST_RANKS = 4
_REST = (-1, "Rest", palette.REST)


class Coloring:
    """Collects, over all frames to be shown, the range or the common types of one property."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.types: Counter[Kind] = Counter()
        self.low, self.high = np.inf, -np.inf

    def observe(self, data: DataCollection, only_selected: bool) -> None:
        values, kinds = self._read(read_frame(data).analyzed(only_selected))
        self.low, self.high = np.fmin.reduce(values, initial=self.low), np.fmax.reduce(values, initial=self.high)
        for kind in kinds:
            self.types[kind] += int(np.count_nonzero(values == kind[0]))

    def _read(self, frame: Frame) -> tuple[Array, list[Kind]]:
        values = frame.scalar(self.name).astype(float)
        column = frame.properties.get(self.name) or Property(values)
        kinds = [(number, column.type_names[number], color) for number, _, color in column.types]
        if self.name == HIGHLIGHT:
            return _with_spindles(frame, values, kinds)
        return values, _ranks() if self.name in RANKS else kinds

    def shown(self) -> list[Kind]:
        """The entries of the legend. It has room for few types, so the rare ones are merged."""
        present = [kind for kind, count in self.types.most_common() if count] or [_REST]
        if self.name in RANKS and self.high > _MOST_RANKS:
            return [*sorted(set(present) - {_REST}), (-1, "Smaller", palette.REST)]
        return sorted(present) if len(present) <= _MOST_TYPES else [*sorted(present[: _MOST_TYPES - 1]), _REST]

    def paint(self, frame: int, data: DataCollection) -> None:
        """Writes the legend's entries as `Structure Type`, and their colors."""
        shown, places = self.shown(), self._places(data)
        spell = structure_in_words if self.name == "Structure Type" else str
        kinds = [(place, as_plain_text(spell(label)), color) for place, (_, label, color) in enumerate(shown)]
        set_property(data.particles_, "Color", self.colors(data))
        set_property(data.particles_, "Structure Type", places, kinds)

    def colors(self, data: DataCollection) -> Array:
        """Each particle's color in the legend."""
        return np.array([kind[2] for kind in self.shown()]).reshape(-1, 3)[self._places(data)]

    def add_as_types(self, data: DataCollection, name: str) -> None:
        """Writes the legend's entries as a new property. A rank keeps its number, and the rest get the next."""
        shown = self.shown()
        ids = np.array([number if number >= 0 else max(shown)[0] + 1 for number, _, _ in shown], np.int32)
        kinds = [(number, *kind[1:]) for number, kind in zip(ids.tolist(), shown, strict=True)]
        is_marked = np.asarray(data.particles[self.name][...]) > 0  # the legend knows only the analyzed particles
        set_property(data.particles_, name, ids[self._places(data)] * is_marked, kinds)

    def _places(self, data: DataCollection) -> Array:
        """Each particle's place in the legend."""
        shown, values = self.shown(), self._read(read_frame(data))[0]
        places = np.full(len(values), len(shown) - 1, np.int32)
        for place, kind in enumerate(shown):
            places[values == kind[0]] = place
        return places


def _with_spindles(frame: Frame, values: Array, kinds: list[Kind]) -> tuple[Array, list[Kind]]:
    """Splits each highlighted kind whose spindles are marked into a light and a dark one. The ids are doubled."""
    split, shades = 2 * values, list[Kind]()
    for number, name, color in kinds:
        if (marks := frame.column(SPINDLE + name)) is None:
            shades.append((2 * number, name, color))
        else:
            split += (values == number) & (marks != 0)
            light, dark = tuple(0.4 + 0.6 * part for part in color), tuple(0.55 * part for part in color)
            shades += [(2 * number, name, light), (2 * number + 1, f"{name} spindle", dark)]
    return split, shades


def as_plain_text(text: str) -> str:
    """The label, escaped where OVITO would read it as HTML."""
    return f"<span>{html.escape(text)}</span>" if "<" in text or "&" in text else text


@functools.cache
def _ranks() -> list[Kind]:
    labels = ["1 (largest)", *map(str, range(2, _MOST_RANKS + 1))]
    colors = palette.palette(labels, {labels[0]: (0.9, 0.4, 0.1), labels[1]: (0.15, 0.5, 0.85)})
    return [(0, "None", palette.OTHER), *((rank, label, colors[label]) for rank, label in enumerate(labels, 1))]
