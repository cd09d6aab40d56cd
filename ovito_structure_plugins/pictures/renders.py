"""Renders images and movies with a legend, without a screen."""

import base64
import copy
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from ovito import nonpublic
from ovito.data import DataCollection
from ovito.pipeline import Pipeline, StaticSource
from ovito.vis import BondsVis, SimulationCellVis, TachyonRenderer, Viewport

from ..bridge.time import time_of
from ..files.messages import one_line
from ..files.reading.source import Frames, PathLike, as_slice
from ..files.writing.completeness import require_whole_picture
from ..files.writing.staging import Staging, require_suffix
from ..kernels.libraries.door import wait_for_all_frames
from ..properties import set_property
from . import camera, emphasis
from .look import Look, corner_label
from .metadata import add_command
from .style import Direction, ScaleBarText, Style, as_style

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg")
MOVIE_SUFFIXES = (".mp4", ".avi", ".mov", ".gif")

_TIME_LABEL, _STANDS_OUT = "TimeLabel", "Stands Out"
_CURES = {  # for a renderer that does not start
    "linux": "Install Mesa's Vulkan driver: on Debian or Ubuntu, the packages libvulkan1 and mesa-vulkan-drivers.",
    "win32": "Install or update the graphics driver, which must offer Direct3D 11.",
    "darwin": "OVITO needs the Mac's graphics processor, which a virtual machine or a remote login may lack.",
}


class Picture:
    """A rendered image or movie, which a notebook shows.

    Its `path` is None if it is only in memory. Its `viewport` is OVITO's view of it, for `ovito.gui.create_ipywidget`.
    """

    def __init__(self, viewport: Viewport, path: Path | None, content: bytes = b"") -> None:
        self.viewport, self.path = viewport, path
        self._content, self._suffix = content, path.suffix.lower() if path else ".png"

    def __repr__(self) -> str:
        return f"<Picture {self.path or 'in memory'}>"

    @property
    def content(self) -> bytes:
        """The bytes of its file, which is a PNG if it has no path."""
        return self.path.read_bytes() if self.path else self._content

    def _repr_png_(self) -> bytes | None:
        return self.content if self._suffix == ".png" else None

    def _repr_jpeg_(self) -> bytes | None:
        return self.content if self._suffix in (".jpg", ".jpeg") else None

    def _repr_html_(self) -> str | None:
        tags = {
            ".gif": '<img src="data:image/gif;base64,{}">',
            ".mp4": '<video controls src="data:video/mp4;base64,{}"></video>',
        }
        tag = tags.get(self._suffix)
        return tag and tag.format(base64.b64encode(self.content).decode())


def require_renderer() -> None:
    try:
        viewport = Viewport()
        viewport.scene = _scene_of(Pipeline(source=StaticSource(data=DataCollection())))
        viewport.render_image(size=(8, 8), renderer=TachyonRenderer())
    except RuntimeError as error:
        cure = _CURES.get(sys.platform, _CURES["linux"])
        raise RuntimeError(f"Rendering failed: {one_line(error).partition('. ')[0]}. {cure}") from None


def render(
    pipeline: Pipeline,
    path: PathLike | None = None,
    frames: Frames = range(1),
    color_by: str = "Structure Type",
    only_selected: bool = False,
    size: tuple[int, int] = (1000, 800),
    fps: int = 10,
    *,
    color_range: Sequence[float] | None = None,
    view: Direction | None = None,
    radius: float | None = None,
    slice: str | None = None,
    transparent: bool = False,
    scale_bar: ScaleBarText | None = None,
) -> Picture:
    """Render the last of the frames as an image, or all of them as a movie, colored by a particle property.

    Without a `path`, no file is left, and a notebook shows the image. `view` is the side to look from, such as "z"
    or (1, 1, 0). `slice` is a range to keep, such as "z=2:5". `scale_bar` is a length, a unit or both, such as
    "10 µm". The pipeline and OVITO's scene stay as they are.

    A legend has up to ten types, and merges the rarer ones into Rest. In a slice, the other particles are small and
    pale only beside a highlight, domains or nuclei.
    """
    style = as_style(color_by, only_selected, size, fps, color_range, view, radius, slice, transparent, scale_bar)
    wait_for_all_frames(pipeline)
    chosen = frames if isinstance(frames, range) else range(pipeline.num_frames)[as_slice(frames)]
    if not chosen:
        raise ValueError(f"None of the frames, 0 to {pipeline.num_frames - 1}, is in the range asked for.")
    if path is None:
        with tempfile.TemporaryDirectory() as folder:
            viewport = draw(pipeline, image := Path(folder, "picture.png"), chosen[-1:], style)
            return Picture(viewport, None, image.read_bytes())
    with Staging([]) as staging:
        staged = staging.path_for(path)
        require_format(staged, transparent)
        viewport = draw(pipeline, staged, chosen if is_movie(staged) else chosen[-1:], style)
    return Picture(viewport, Path(path).resolve())


def require_format(path: Path, transparent: bool) -> None:
    """Refuses a name that is not that of a picture or a movie, or whose format cannot be transparent."""
    require_suffix(path, IMAGE_SUFFIXES + MOVIE_SUFFIXES)
    if transparent and path.suffix.lower() != ".png":
        raise ValueError(f"{path.name}: only a .png can have a transparent background.")


def is_movie(path: Path) -> bool:
    return path.suffix.lower() in MOVIE_SUFFIXES


def draw(pipeline: Any, path: Path, frames: range, style: Style) -> Viewport:
    """Renders the frames to a movie, or the first of them to an image, and returns the view."""
    look = Look(pipeline, frames, style)
    staged, viewport = _stage(look, frames[0], is_movie(path))
    # Among many small particles, ambient occlusion turns the pale rest dark.
    renderer = TachyonRenderer(ambient_occlusion=not look.marking, ambient_occlusion_brightness=0.75, shadows=False)
    options = {"size": style.size, "renderer": renderer}
    try:
        if is_movie(path):
            viewport.overlays.append(corner_label(f"[{_TIME_LABEL}]", staged))
            span = {"range": (frames[0], frames[-1]), "every_nth": frames.step}
            viewport.render_anim(str(path), fps=style.fps, **span, **options)
        else:
            alpha = style.transparent and path.suffix.lower() == ".png"
            viewport.render_image(filename=str(path), frame=frames[0], alpha=alpha, **options)
    except RuntimeError as error:
        raise RuntimeError(f"{path.name}: {one_line(error).replace(str(path), path.name)}") from None
    require_whole_picture(path)
    if style.command:
        add_command(path, style.command)
    return viewport


def _stage(look: Look, first_frame: int, is_moving: bool) -> tuple[Pipeline, Viewport]:
    """A pipeline that gives the frames their look, and a viewport that shows it."""
    first, style, coloring = look.first, look.style, look.coloring
    # Copies, since the caller's pipeline shares its visual elements with this one.
    look.style_bonds(bonds_vis := BondsVis() if first.particles.bonds is None else copy.copy(first.particles.bonds.vis))
    look.style_cell(cell_vis := SimulationCellVis() if first.cell is None else copy.copy(first.cell.vis))

    def restyle(frame: int, data: DataCollection) -> None:
        if not look.with_bonds:
            data.particles_.bonds = None
        elif data.particles.bonds is not None:
            data.particles_.bonds_.vis = bonds_vis
        if style.only_selected:
            data.particles_.delete_elements(np.asarray(data.particles["Selection"][...]) == 0)
        set_property(data.particles_, "Radius", np.full(data.particles.count, look.radius))
        if look.marking:  # noted now, since painting numbers the types anew
            set_property(
                data.particles_, _STANDS_OUT, (np.asarray(data.particles[look.marking][...]) > 0).astype(np.int8)
            )
        if data.cell is not None:
            data.cell_.vis = cell_vis
        data.attributes[_TIME_LABEL] = str(time_of(data.attributes, frame))

    staged, viewport = Pipeline(head=look.pipeline.head), Viewport()
    staged.modifiers.append(restyle)
    if style.slab:
        staged.modifiers.append(camera.slicer(style.slab, first))
    elif look.has_highlight and not is_moving:  # in a movie, the groups would jump as they meet and part
        staged.modifiers.append(emphasis.join_across_boundaries)
    camera.aim(viewport, staged.compute(first_frame), style, look.is_flat, look.unit)
    if coloring.types:
        staged.modifiers.append(coloring.paint)
        viewport.overlays.append(look.legend_of_types(staged, "Structure Type", len(coloring.shown())))
    else:
        viewport.overlays.append(legend := look.legend_of_numbers())
        staged.modifiers.append(legend.modifier)
    if look.marking:
        staged.modifiers.append(
            lambda frame, data: emphasis.fade_the_rest(data, _STANDS_OUT, look.radius, look.pale_radius)
        )
    if style.scale_bar:
        viewport.overlays.append(camera.scale_bar_overlay(style.scale_bar, viewport, style.size))
    viewport.scene = _scene_of(staged)
    viewport.scene.anim.current_frame = first_frame
    return staged, viewport


def _scene_of(pipeline: Any) -> Any:
    """A new scene with this pipeline. Taking the caller's pipelines out of theirs would lose their placement."""
    root = getattr(nonpublic, "SceneRoot", None) or nonpublic.Scene  # its name in OVITO 3.15
    scene, node = root(), nonpublic.SceneNode()
    node.pipeline = pipeline
    scene.children.append(node)
    return scene
