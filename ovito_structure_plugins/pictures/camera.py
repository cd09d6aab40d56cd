"""Aims the camera, cuts the slice and draws the scale bar."""

import math
from typing import Any

import numpy as np
from ovito.data import DataCollection
from ovito.modifiers import SliceModifier
from ovito.qt_compat import QtGui
from ovito.vis import PythonViewportOverlay, Viewport, ViewportOverlayInterface

from ..bridge.frame import read_frame
from ..kernels.engine.arrays import Array
from .coloring import as_plain_text
from .style import ScaleBar, Slab, Style

_FROM_ABOVE = np.array([0.0, 0.0, 1.0])
_FROM_A_CORNER = np.array([1.0, -2.0, 0.9]) / math.hypot(1.0, 2.0, 0.9)


def aim(viewport: Viewport, data: DataCollection, style: Style, is_flat: bool, radius: float) -> None:
    """Fits the particles and the cell into the picture, in parallel projection."""
    forward = -(style.view if style.view is not None else _FROM_ABOVE if is_flat else _FROM_A_CORNER)
    up = (0.0, 1.0, 0.0) if abs(forward[2]) > 0.999 else (0.0, 0.0, 1.0)
    right = np.cross(forward, up)
    right /= np.linalg.norm(right)
    axes = np.array([right, np.cross(right, forward), forward])
    seen, aspect = _outline(data) @ axes.T, style.size[0] / style.size[1]
    low, high = seen.min(axis=0) - 2 * radius, seen.max(axis=0) + 2 * radius
    # The left fifth of the picture is the legend's, and the bottom tenth that of a scale bar.
    bar, below = (style.scale_bar.length, 0.1) if style.scale_bar else (0.0, 0.0)
    half_height = 0.51 * max((high[1] - low[1]) / (1 - below), max(high[0] - low[0], bar) / (0.78 * aspect))
    center = (low + high) / 2 - half_height * np.array([0.2 * aspect, below, 0])
    if forward[2] == -1:
        viewport.type = Viewport.Type.Top
    else:
        viewport.type = Viewport.Type.Ortho
        viewport.camera_dir, viewport.camera_up = tuple(forward), up
    viewport.fov, viewport.camera_pos = half_height, tuple(np.array([*center[:2], low[2]]) @ axes)


def slicer(slab: Slab, data: DataCollection) -> SliceModifier:
    """OVITO's modifier that keeps the slab. One that misses the system is refused."""
    along = _outline(data) @ slab.normal
    low, high = slab.low, (along.min() + along.max()) / 2 if slab.high is None else slab.high
    if data.particles.count and (low > along.max() or high < along.min()):
        raise ValueError(
            f"slice: it misses the system, which reaches from {along.min():.4g} to {along.max():.4g} in that direction."
        )
    plane: dict[str, Any] = {"distance": (low + high) / 2, "slab_width": high - low}
    if math.isinf(high - low):
        plane = {"distance": high} if math.isinf(low) else {"distance": low, "inverse": True}
    return SliceModifier(normal=tuple(slab.normal), operate_on={"particles"}, **plane)


def scale_bar_overlay(bar: ScaleBar, viewport: Viewport, size: tuple[int, int]) -> PythonViewportOverlay:
    """A bar at the bottom left. The projection is parallel, so it holds at any depth."""
    width = 2 * viewport.fov * size[0] / size[1]
    length = bar.length or _round_down(0.25 * width)
    return PythonViewportOverlay(delegate=_Bar(share=length / width, text=f"{length:.10g} {bar.unit}".strip()))


class _Bar(ViewportOverlayInterface):
    share: float  # of the picture's width
    text: str

    def render(self, canvas: Any, **kwargs: Any) -> None:
        black = QtGui.QImage(1, 1, canvas.preferred_qimage_format)
        black.fill(QtGui.QColor("black"))
        canvas.draw_image(black, pos=(0.03, 0.03), size=(self.share, 0.012), anchor="south west")
        canvas.draw_text(as_plain_text(self.text), pos=(0.03, 0.05), font_size=0.032, anchor="south west")


def _round_down(length: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(length))
    return max((step * power for step in (2, 5) if step * power <= length), default=power)


def _outline(data: DataCollection) -> Array:
    """The points that a picture must hold: the particles, and the corners of a periodic cell."""
    points = read_frame(data).positions
    if data.cell is not None and any(data.cell.pbc):
        corners = np.array(np.meshgrid((0, 1), (0, 1), (0, 1), 1)).reshape(4, -1)
        points = np.vstack([points, (np.array(data.cell[...]) @ corners).T])
    return points if len(points) else np.zeros((1, 3))
