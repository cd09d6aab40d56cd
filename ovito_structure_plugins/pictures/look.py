"""Settles how some frames are to look. A render and a saved scene share this."""

from typing import Any

from ovito.data import DataCollection
from ovito.modifiers import ColorCodingModifier
from ovito.pipeline import Pipeline
from ovito.qt_compat import QtCore
from ovito.vis import ColorLegendOverlay, TextLabelOverlay

from ..bridge.frame import read_frame
from ..bridge.names import HIGHLIGHT, property_in_words
from ..kernels.engine.tasks import finish
from . import emphasis
from .coloring import Coloring, as_plain_text
from .style import Style

_MOST_BONDS_SHOWN = 7  # per particle; more would hide the particles, and be slow to render


class Look:
    """The colors, sizes and bonds of a picture, from the user's style and from all the frames that it shows."""

    def __init__(self, pipeline: Any, frames: range, style: Style) -> None:
        self.style, self.has_highlight = style, HIGHLIGHT in pipeline.compute(frames[0]).particles
        self.pipeline = Pipeline(head=pipeline.head)  # in which the analyzed particles are selected
        if self.has_highlight:
            self.pipeline.modifiers.append(emphasis.select_analyzed)
        self.coloring, found = Coloring(style.color_by), None
        for data in map(self.pipeline.compute, frames):
            self.coloring.observe(data, style.only_selected)
            found = found or emphasis.found_by(data, style.color_by)
        self.first = first = self.pipeline.compute(frames[0])
        # What a method has found stands out even without a highlight. A slice shows the inside as it is.
        self.marking = emphasis.marking_property(first, style.color_by) or (None if style.slab else found)
        self.with_bonds = _shows_bonds(first, style.only_selected)
        touching, self.is_flat = _touching_radius(first, style.only_selected)
        bonded, alone = (0.5, 0.9) if self.marking else (0.55, 1.0)
        share = bonded if self.with_bonds else alone
        self.radius = style.radius or share * touching  # of the particles that stand out
        self.unit = self.radius / share  # the other sizes keep their proportion to it
        self.pale_radius = 0.17 * self.unit

    def style_bonds(self, vis: Any) -> None:
        vis.width = 0.24 * self.unit

    def style_cell(self, vis: Any) -> None:
        vis.line_width, vis.rendering_color = 0.05 * self.unit, (0.3, 0.3, 0.3)

    def legend_of_types(self, pipeline: Any, name: str, count: int) -> ColorLegendOverlay:
        """A legend of the named types of that particle property."""
        size = min(0.055 * count, 0.85)
        legend = self._legend(size, min(0.032, 0.75 * size / count))
        legend.pipeline, legend.property = pipeline, f"particles/{name}"
        return legend

    def legend_of_numbers(self) -> ColorLegendOverlay:
        """A color bar. Its `modifier` is yet to be put into the pipeline."""
        legend = self._legend(0.5, 0.032)
        legend.modifier = self.color_coding()
        legend.format_string = "%.0f" if legend.modifier.end_value >= 1000 else "%.3g"
        return legend

    def color_coding(self) -> ColorCodingModifier:
        coloring = self.coloring
        found = (float(coloring.low), float(coloring.high)) if coloring.low <= coloring.high else (0.0, 1.0)
        low, high = self.style.color_range or found
        return ColorCodingModifier(
            property=coloring.name, start_value=low, end_value=high, gradient=ColorCodingModifier.Viridis()
        )

    def _legend(self, size: float, font_size: float) -> ColorLegendOverlay:
        name = self.coloring.name
        return ColorLegendOverlay(
            title="Cluster" if name == HIGHLIGHT else as_plain_text(property_in_words(name)),
            orientation=QtCore.Qt.Orientation.Vertical,
            alignment=QtCore.Qt.AlignmentFlag.AlignLeft | QtCore.Qt.AlignmentFlag.AlignVCenter,
            offset_x=0.02,
            legend_size=size,
            font_size=font_size / size,  # fonts are relative to the legend
            label_size=0.9,
        )


def corner_label(text: str, pipeline: Any) -> TextLabelOverlay:
    """A label at the top left. In its text, OVITO replaces [name] by that attribute."""
    return TextLabelOverlay(text=text, pipeline=pipeline, font_size=0.04, text_color=(0, 0, 0), offset_y=-0.01)


def _shows_bonds(data: DataCollection, only_selected: bool) -> bool:
    if data.particles.bonds is None:
        return False
    count = len(read_frame(data).analyzed(only_selected).positions)
    return HIGHLIGHT in data.particles or 2 * data.particles.bonds.count <= _MOST_BONDS_SHOWN * count


def _touching_radius(data: DataCollection, only_selected: bool) -> tuple[float, bool]:
    """A radius at which neighbors just touch, in any length unit; and whether the data is flat."""
    from ..kernels.neighbors.modified_voronoi import twice_median_distance

    space = finish(read_frame(data).analyzed(only_selected).space())
    return 0.27 * finish(twice_median_distance(space)) or 0.5, space.dimensions == 2
