"""Renders images and movies with a legend, without a screen."""

import base64
import copy
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from ovito import nonpublic
from ovito.data import DataCollection
from ovito.modifiers import ColorCodingModifier
from ovito.pipeline import Pipeline, StaticSource
from ovito.qt_compat import QtCore
from ovito.vis import BondsVis, ColorLegendOverlay, SimulationCellVis, TachyonRenderer, TextLabelOverlay, Viewport

from ..bridge.cluster_outputs import HIGHLIGHT
from ..bridge.snapshot import Snapshot
from ..files.messages import one_line
from ..files.reading.source import Frames, PathLike, as_slice
from ..files.writing.completeness import require_whole_picture
from ..files.writing.staging import Staging, require_suffix
from ..kernels.engine.tasks import finish
from ..properties import set_property
from . import emphasis
from .coloring import Coloring, as_plain_text
from .metadata import add_command

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg")
MOVIE_SUFFIXES = (".mp4", ".avi", ".mov", ".gif")

_MOST_BONDS_SHOWN = 7  # per particle; more would hide the particles, and be slow to render
_TIME_LABEL = "TimeLabel"


class Style(NamedTuple):
    color_by: str
    only_selected: bool
    size: tuple[int, int]
    fps: int
    command: str = ""  # for the metadata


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
        draw(pipeline, staged, chosen if is_movie(staged) else chosen[-1:], Style(color_by, only_selected, size, fps))
    return Picture(Path(path).resolve())


def is_movie(path: Path) -> bool:
    """Any other name than that of a picture or a movie is refused."""
    require_suffix(path, IMAGE_SUFFIXES + MOVIE_SUFFIXES)
    return path.suffix.lower() in MOVIE_SUFFIXES


def draw(pipeline: Any, path: Path, frames: range, style: Style) -> None:
    color_by, only_selected, size, fps, command = style
    has_highlight = HIGHLIGHT in pipeline.compute(frames[0]).particles
    if has_highlight:
        pipeline = Pipeline(head=pipeline.head)
        pipeline.modifiers.append(emphasis.select_analyzed)
    coloring = Coloring(color_by)
    for frame in frames:
        coloring.observe(pipeline.compute(frame), only_selected)
    first = pipeline.compute(frames[0])
    radius, flat = _particle_radius(first, only_selected)
    marking, with_bonds = emphasis.marking_property(first, color_by), _shows_bonds(first, only_selected)

    # Copies, since the caller's pipeline shares its visual elements with this one.
    bonds_vis = BondsVis() if first.particles.bonds is None else copy.copy(first.particles.bonds.vis)
    cell_vis = SimulationCellVis() if first.cell is None else copy.copy(first.cell.vis)
    bonds_vis.width, cell_vis.line_width, cell_vis.rendering_color = 0.24 * radius, 0.05 * radius, (0.3, 0.3, 0.3)

    def restyle(frame: int, data: DataCollection) -> None:
        if not with_bonds:
            data.particles_.bonds = None
        elif data.particles.bonds is not None:
            data.particles_.bonds_.vis = bonds_vis
        if only_selected:
            data.particles_.delete_elements(np.asarray(data.particles["Selection"][...]) == 0)
        set_property(data.particles_, "Radius", np.full(data.particles.count, radius * (0.55 if with_bonds else 1)))
        if data.cell is not None:
            data.cell_.vis = cell_vis
        data.attributes[_TIME_LABEL] = time_label(frame, data)

    staged = Pipeline(head=pipeline.head)
    staged.modifiers.append(restyle)
    if has_highlight and not is_movie(path):  # in a movie, the groups would jump as they meet and part
        staged.modifiers.append(emphasis.join_across_boundaries)
    viewport = _aim(staged.compute(frames[0]), flat, radius, size[0] / size[1])
    viewport.overlays.append(_color_with_legend(staged, coloring))
    if marking:
        staged.modifiers.append(lambda frame, data: emphasis.fade_the_rest(data, marking, radius, with_bonds))
    if is_movie(path):
        label = TextLabelOverlay(text=f"[{_TIME_LABEL}]", pipeline=staged, font_size=0.04, text_color=(0, 0, 0))
        label.offset_y = -0.01
        viewport.overlays.append(label)
    # Among many small particles, ambient occlusion turns the pale rest dark.
    renderer = TachyonRenderer(ambient_occlusion=not marking, ambient_occlusion_brightness=0.75, shadows=False)
    options = {"size": size, "renderer": renderer}
    viewport.scene = _scene_of(staged)
    try:
        if is_movie(path):
            viewport.render_anim(str(path), fps=fps, range=(frames[0], frames[-1]), every_nth=frames.step, **options)
        else:
            viewport.render_image(filename=str(path), frame=frames[0], **options)
    except RuntimeError as error:
        raise RuntimeError(f"{path.name}: {one_line(error).replace(str(path), path.name)}") from None
    require_whole_picture(path)
    if command:
        add_command(path, command)


def time_label(frame: int, data: DataCollection) -> str:
    for name in ("Timestep", "Time"):
        if isinstance(value := data.attributes.get(name), int | float):
            return f"{name.lower()} {value:{'d' if isinstance(value, int) else '.10g'}}"
    return f"frame {frame}"


def _shows_bonds(data: DataCollection, only_selected: bool) -> bool:
    if data.particles.bonds is None:
        return False
    count = len(Snapshot(data, only_selected, "auto").positions)
    return HIGHLIGHT in data.particles or 2 * data.particles.bonds.count <= _MOST_BONDS_SHOWN * count


def _color_with_legend(staged: Any, coloring: Coloring) -> ColorLegendOverlay:
    """Appends the modifier that colors, and returns its legend."""
    legend = ColorLegendOverlay(
        title="Cluster" if coloring.name == HIGHLIGHT else as_plain_text(coloring.name),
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
        legend.modifier = ColorCodingModifier(
            property=coloring.name, start_value=low, end_value=high, gradient=gradient
        )
        staged.modifiers.append(legend.modifier)
        legend.format_string = "%.0f" if high >= 1000 else "%.3g"
    legend.font_size, legend.label_size = 0.032 / legend.legend_size, 0.9  # fonts are relative to the legend
    return legend


def _particle_radius(data: DataCollection, only_selected: bool) -> tuple[float, bool]:
    """A radius at which neighbors just touch, in any length unit; and whether the data is flat."""
    from ..kernels.neighbors.modified_voronoi import twice_median_distance

    space = finish(Snapshot(data, only_selected, "auto").space())
    return 0.27 * finish(twice_median_distance(space)) or 0.5, space.dimensions == 2


def _aim(data: DataCollection, flat: bool, radius: float, aspect: float) -> Viewport:
    points = Snapshot(data, False, "auto").positions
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
    root = getattr(nonpublic, "SceneRoot", None) or nonpublic.Scene  # its name in OVITO 3.15
    scene, node = root(), nonpublic.SceneNode()
    node.pipeline = pipeline
    scene.children.append(node)
    return scene
