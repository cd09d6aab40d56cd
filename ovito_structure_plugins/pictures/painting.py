"""Puts a look into the particles' own `Color` and `Radius`, so that a file shows it in any OVITO."""

from typing import Any

import numpy as np
from ovito.data import DataCollection
from ovito.pipeline import Pipeline

from ..bridge.names import HIGHLIGHT, SPINDLE
from ..kernels.engine.arrays import Array
from ..properties import create_property, read_property
from .coloring import RANKS
from .emphasis import PALE
from .look import Look

SELECTED, OWN_RADIUS = "Was_Selected", "Own_Radius"  # what `Selection` and `Radius` held


class Painter:
    def __init__(self, look: Look) -> None:
        self._look, self._type_colors = look, dict[str, tuple[float, ...]]()
        name = look.coloring.name if look.coloring.types else ""
        has_shades = name == HIGHLIGHT and any(other.startswith(SPINDLE) for other in look.first.particles.keys())
        # The property whose types a legend would list, if any. Ranks and shaded spindles need one of their own.
        self.typed = f"{name} Shade" if has_shades else f"{name} Rank" if name in RANKS else name

    def painted(self, results: Any) -> Pipeline:
        """A pipeline that gives those results with colors and radii, and with no selection."""
        pipeline = Pipeline(head=results.head)
        pipeline.modifiers.extend([self.color, self._resize])
        return pipeline

    def color(self, frame: int, data: DataCollection) -> None:
        """Writes `Color`. Each type keeps the color that it first had."""
        coloring = self._look.coloring
        if not self.typed:
            (colored := data.clone()).apply(self._look.color_coding())
            colors = np.array(colored.particles["Color"][...])
        elif self.typed != coloring.name:
            colors = coloring.colors(data)
        else:
            column = read_property(data.particles[self.typed])
            present, places = np.unique(column.values, return_inverse=True)
            names, own = column.type_names, {number: color for number, _, color in column.types}
            kept = [self._type_colors.setdefault(names[x], own[x]) if x in own else PALE for x in present.tolist()]
            colors = np.array(kept).reshape(-1, 3)[places]
        _overwrite(data, "Color", colors)

    def _resize(self, frame: int, data: DataCollection) -> None:
        """Writes `Radius`, and makes the particles small and pale that are not to stand out."""
        look, particles = self._look, data.particles_
        stands_out, radii = np.ones(particles.count, bool), np.full(particles.count, look.radius)
        if marking := look.marking or ("Selection" if look.style.only_selected else None):
            stands_out = np.asarray(particles[marking][...]) > 0
        if "Radius" in particles:
            own = np.array(particles["Radius"][...])
            is_overruled = look.marking or look.style.radius or look.with_bonds
            radii = radii if is_overruled else np.where(own > 0, own, radii)
            if is_overruled or marking:
                _overwrite(data, OWN_RADIUS, own)
        _overwrite(data, "Radius", np.where(stands_out, radii, look.pale_radius))
        _overwrite(data, "Color", np.where(stands_out[:, None], particles["Color"][...], PALE))
        if "Selection" in particles:  # the viewports would paint it red
            _overwrite(data, SELECTED, np.array(particles["Selection"][...], np.int32))
            del particles["Selection"]


def _overwrite(data: DataCollection, name: str, values: Array) -> None:
    """Sets a particle property. One that is there keeps its place among the columns."""
    if name in data.particles:
        data.particles_[f"{name}_"][...] = values
    else:
        create_property(data.particles_, name, data=values)
