"""Renders images and movies with a legend, without a screen."""

import base64
import copy
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from ovito.data import DataCollection
from ovito.modifiers import ColorCodingModifier
from ovito.nonpublic import SceneNode, SceneRoot
from ovito.pipeline import Pipeline, StaticSource
from ovito.qt_compat import QtCore
from ovito.vis import BondsVis, ColorLegendOverlay, SimulationCellVis, TachyonRenderer, Viewport

from ..bridge.cluster_outputs import HIGHLIGHT
from ..bridge.outputs import Kind, set_property
from ..bridge.palette import OTHER
from ..bridge.snapshot import Snapshot
from ..files.completeness import require_whole_picture
from ..files.messages import native_messages, one_line
from ..files.source import Frames, PathLike, as_slice
from ..files.staging import Staging, require_suffix
from ..kernels.engine.tasks import finish

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg")
MOVIE_SUFFIXES = (".mp4", ".avi", ".mov", ".gif")

_MOST_TYPES = 10
_REST = (-1, "Rest", (0.45, 0.45, 0.45))


class Style(NamedTuple):
    color_by: str
    only_selected: bool
    size: tuple[int, int]
    fps: int


class Picture:
    """A rendered file, which a notebook shows."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __repr__(self) -> str:
        return f"<Picture {self.path}>"

    def _repr_png_(self) -> bytes | None:
        return self.path.read_bytes() if self.path.suffix.lower() == ".png" else None

    def _repr_jpeg_(self) -> bytes | None:
        return self.path.read_bytes() if self.path.suffix.lower() in (".jpg", ".jpeg") else None

    def _repr_html_(self) -> str | None:
        tags = {
            ".gif": '<img src="data:image/gif;base64,{}">',
            ".mp4": '<video controls src="data:video/mp4;base64,{}"></video>',
        }
        tag = tags.get(self.path.suffix.lower())
        return tag and tag.format(base64.b64encode(self.path.read_bytes()).decode())


def require_renderer() -> None:
    try:
        viewport = Viewport()
        viewport.scene = _scene_of(Pipeline(source=StaticSource(data=DataCollection())))
        viewport.render_image(size=(8, 8), renderer=TachyonRenderer())
    except RuntimeError as error:
        raise RuntimeError(
            f"Rendering failed: {one_line(error).partition('. ')[0]}. "
            "On Debian or Ubuntu, install the packages libvulkan1 and mesa-vulkan-drivers."
        ) from None


class Coloring:
    """Collects, over all frames to be shown, the range or the common types of one property."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.types: Counter[Kind] = Counter()
        self.low, self.high = np.inf, -np.inf

    def observe(self, data: DataCollection, only_selected: bool) -> None:
        values = Snapshot(data, only_selected, "auto").scalar(self.name).astype(float)
        self.low, self.high = values.min(initial=self.low), values.max(initial=self.high)
        for kind in data.particles[self.name].types if self.name in data.particles else ():
            self.types[kind.id, kind.name or str(kind.id), tuple(kind.color)] += int(
                np.count_nonzero(values == kind.id)
            )

    def shown(self) -> list[Kind]:
        """A legend has room for few types, so the rare ones are merged."""
        present = [kind for kind, count in self.types.most_common() if count] or [_REST]
        return sorted(present) if len(present) <= _MOST_TYPES else [*sorted(present[: _MOST_TYPES - 1]), _REST]

    def paint(self, frame: int, data: DataCollection) -> None:
        shown = self.shown()
        values = np.asarray(data.particles[self.name][...])
        places = np.full(len(values), len(shown) - 1, np.int32)
        for place, kind in enumerate(shown):
            places[values == kind[0]] = place
        kinds = [(place, label, color) for place, (_, label, color) in enumerate(shown)]
        set_property(data.particles_, "Structure Type", places, kinds)
        set_property(data.particles_, "Color", np.array([kind[2] for kind in shown]).reshape(-1, 3)[places])


def render(
    pipeline: Pipeline,
    path: PathLike,
    frames: Frames = range(1),
    color_by: str = "Structure Type",
    only_selected: bool = False,
    size: tuple[int, int] = (1000, 800),
    fps: int = 10,
) -> Picture:
    """Render the last of the frames as an image, or all of them as a movie, colored by a particle property.

    The pipeline and OVITO's scene stay as they are.
    """
    chosen = frames if isinstance(frames, range) else range(pipeline.num_frames)[as_slice(frames)]
    if not chosen:
        raise ValueError(f"None of the frames, 0 to {pipeline.num_frames - 1}, is in the range asked for.")
    with Staging([]) as staging:
        staged = staging.path_for(path)
        draw(pipeline, staged, frames_to_show(staged, chosen), Style(color_by, only_selected, size, fps))
    return Picture(Path(path).resolve())


def frames_to_show(path: Path, frames: range) -> range:
    require_suffix(path, IMAGE_SUFFIXES + MOVIE_SUFFIXES)
    return frames if path.suffix.lower() in MOVIE_SUFFIXES else frames[-1:]


def draw(pipeline: Any, path: Path, frames: range, style: Style) -> None:
    color_by, only_selected, size, fps = style
    has_highlight = HIGHLIGHT in pipeline.compute(frames[0]).particles
    if has_highlight:
        pipeline = Pipeline(head=pipeline.head)
        pipeline.modifiers.append(_select_analyzed)
    coloring = Coloring(color_by)
    for frame in frames:
        coloring.observe(pipeline.compute(frame), only_selected)
    first = pipeline.compute(frames[0])
    radius, flat = _particle_radius(first, only_selected)

    # Copies, since the caller's pipeline shares its visual elements with this one.
    bonds_vis = BondsVis() if first.particles.bonds is None else copy.copy(first.particles.bonds.vis)
    cell_vis = SimulationCellVis() if first.cell is None else copy.copy(first.cell.vis)
    bonds_vis.width, cell_vis.line_width, cell_vis.rendering_color = 0.35 * radius, 0.06 * radius, (0.3, 0.3, 0.3)

    def restyle(frame: int, data: DataCollection) -> None:
        if only_selected:
            data.particles_.delete_elements(np.asarray(data.particles["Selection"][...]) == 0)
        bonds = data.particles.bonds
        set_property(data.particles_, "Radius", np.full(data.particles.count, radius * (1 if bonds is None else 0.5)))
        if bonds is not None:
            data.particles_.bonds_.vis = bonds_vis
        if data.cell is not None:
            data.cell_.vis = cell_vis

    staged = Pipeline(head=pipeline.head)
    staged.modifiers.append(restyle)
    legend = ColorLegendOverlay(
        title=color_by,
        orientation=QtCore.Qt.Orientation.Vertical,
        alignment=QtCore.Qt.AlignmentFlag.AlignLeft | QtCore.Qt.AlignmentFlag.AlignVCenter,
        offset_x=0.02,
        legend_size=0.5,
    )
    if coloring.types:
        staged.modifiers.append(coloring.paint)
        legend.pipeline, legend.property = staged, "particles/Structure Type"
        legend.legend_size = 0.055 * len(coloring.shown())
    else:
        low, high = (float(coloring.low), float(coloring.high)) if coloring.low <= coloring.high else (0.0, 1.0)
        gradient = ColorCodingModifier.Viridis()
        legend.modifier = ColorCodingModifier(property=color_by, start_value=low, end_value=high, gradient=gradient)
        staged.modifiers.append(legend.modifier)
        legend.format_string = "%.3g"
    if has_highlight:
        staged.modifiers.append(lambda frame, data: _fade_the_rest(data, radius))
    legend.font_size, legend.label_size = 0.03 / legend.legend_size, 0.85  # fonts are relative to the legend
    viewport = _aim(first, flat, only_selected, radius, size[0] / size[1])
    viewport.overlays.append(legend)
    options = {"size": size, "renderer": TachyonRenderer(ambient_occlusion_brightness=0.75, shadows=False)}
    viewport.scene = _scene_of(staged)
    try:
        with native_messages():
            if path.suffix.lower() in MOVIE_SUFFIXES:
                viewport.render_anim(
                    str(path), fps=fps, range=(frames[0], frames[-1]), every_nth=frames.step, **options
                )
            else:
                viewport.render_image(filename=str(path), frame=frames[0], **options)
    except RuntimeError as error:
        raise RuntimeError(f"{path.name}: {one_line(error).replace(str(path), path.name)}") from None
    require_whole_picture(path)


def _select_analyzed(frame: int, data: DataCollection) -> None:
    """A highlight has replaced the selection that was analyzed."""
    set_property(data.particles_, "Selection", (np.asarray(data.particles[HIGHLIGHT][...]) >= 0).astype(np.int8))


def _fade_the_rest(data: DataCollection, radius: float) -> None:
    stands_out = np.asarray(data.particles[HIGHLIGHT][...]) > 0
    full = radius * (0.9 if data.particles.bonds is None else 0.6)
    set_property(data.particles_, "Radius", np.where(stands_out, full, 0.22 * radius))
    set_property(data.particles_, "Color", np.where(stands_out[:, None], data.particles["Color"][...], OTHER))


def _particle_radius(data: DataCollection, only_selected: bool) -> tuple[float, bool]:
    """A radius at which neighbors just touch, in any length unit; and whether the data is flat."""
    from ..kernels.neighbors.modified_voronoi import twice_median_distance

    space = finish(Snapshot(data, only_selected, "auto").space())
    return 0.27 * finish(twice_median_distance(space)) or 0.5, space.dimensions == 2


def _aim(data: DataCollection, flat: bool, only_selected: bool, radius: float, aspect: float) -> Viewport:
    points = Snapshot(data, only_selected, "auto").positions
    if data.cell is not None and any(data.cell.pbc):
        corners = np.array(np.meshgrid((0, 1), (0, 1), (0, 1), 1)).reshape(4, -1)
        points = np.vstack([points, (np.array(data.cell[...]) @ corners).T])
    forward = np.array([0.0, 0.0, -1.0] if flat else [-1.0, 2.0, -0.9])
    forward /= np.linalg.norm(forward)
    right = np.cross(forward, [0, 1, 0] if flat else [0, 0, 1])
    axes = np.array([right / np.linalg.norm(right), np.cross(right, forward) / np.linalg.norm(right), forward])
    seen = (points if len(points) else np.zeros((1, 3))) @ axes.T
    low, high = seen.min(axis=0) - 2 * radius, seen.max(axis=0) + 2 * radius
    # The left fifth of the picture is the legend's.
    half_height = 0.51 * max(high[1] - low[1], (high[0] - low[0]) / (0.78 * aspect))
    camera = np.array([(low[0] + high[0]) / 2 - 0.2 * half_height * aspect, (low[1] + high[1]) / 2, low[2]]) @ axes
    viewport = Viewport(type=Viewport.Type.Top if flat else Viewport.Type.Ortho, fov=half_height)
    if not flat:
        viewport.camera_dir = tuple(forward)
    viewport.camera_pos = tuple(camera)
    return viewport


def _scene_of(pipeline: Any) -> Any:
    """A scene of its own: taking the caller's pipelines out of theirs would lose their placement."""
    scene, node = SceneRoot(), SceneNode()
    node.pipeline = pipeline
    scene.children.append(node)
    return scene
