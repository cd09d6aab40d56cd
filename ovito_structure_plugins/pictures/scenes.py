"""Saves results as an OVITO session that holds only objects of the free OVITO Basic, and so needs no Python."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import ovito
from ovito import modifiers
from ovito.data import ElementType, ParticleType
from ovito.io import import_file
from ovito.pipeline import Pipeline

from ..bridge.names import HIGHLIGHT
from ..bridge.time import time_of
from ..files.messages import one_line
from ..files.writing.completeness import require_room
from ..files.writing.scene_data import DataFile, write_bonds, write_particles
from ..properties import Kind
from . import camera
from .coloring import as_plain_text
from .look import Look, corner_label
from .painting import SELECTED, Painter
from .style import Style


class ScenePaths(NamedTuple):
    """The files of a scene. They lie in one folder, since OVITO looks for a session's files relative to it."""

    session: Path
    particles: Path
    bonds: Path


def save_scene(results: Any, paths: ScenePaths, frames: range, style: Style) -> None:
    """Writes the frames of a pipeline, and a session that reads them and shows them as a render would.

    With bonds, a frame without a timestep gets its own number as one.
    """
    look = Look(results, frames, style)
    painter = Painter(look)
    written, typed = painter.painted(results), painter.typed
    if typed and typed != style.color_by:
        written.modifiers.append(lambda frame, data: look.coloring.add_as_types(data, typed))
    particles = write_particles(written, paths.particles, frames)
    bonds = None if look.first.particles.bonds is None else write_bonds(written, paths.bonds, frames)
    try:
        pipeline = _load(particles, bonds, look, typed)
        _require_same(pipeline.compute(0).particles, written.compute(frames[0]).particles)
        _scene_of(pipeline, look, typed, len(particles.types.get(typed, ())), len(frames)).save(str(paths.session))
    except RuntimeError as error:
        cause = one_line(error).replace(str(paths.session), paths.session.name)
        raise RuntimeError(f"{paths.session.name}: {cause}") from None
    require_room(paths.session)


def _load(particles: DataFile, bonds: DataFile | None, look: Look, typed: str) -> Pipeline:
    """A pipeline that reads the files, and gives the types their names and colors back."""
    options = {"multiple_frames": True, "rescale_reduced_coords": False}
    pipeline = import_file(str(particles.path), input_format="xyz", columns=particles.columns, **options)
    if bonds:
        pipeline.modifiers.append(loader := modifiers.LoadTrajectoryModifier(title="Load the bonds (keep lowest)"))
        loader.source.load(
            str(bonds.path), input_format="lammps/dump/local", columns=bonds.columns, multiple_frames=True
        )
    data = pipeline.compute(0)
    data.particles.vis.radius = look.radius
    if data.cell is not None:
        look.style_cell(data.cell.vis)
    if bonds:
        look.style_bonds(data.particles.bonds.vis)
        data.particles.bonds.vis.enabled = look.with_bonds and not _has_bonds_to_hidden(look)
    for name, kinds in particles.types.items():
        labeled = [(number, as_plain_text(label), color) for number, label, color in kinds] if name == typed else kinds
        pipeline.modifiers.append(_type_editor(name, labeled))
    return pipeline


def _has_bonds_to_hidden(look: Look) -> bool:
    """Whether some bond ends on a particle that was not analyzed, as the input's own bonds may."""
    particles = look.first.particles
    return look.style.only_selected and not np.all(particles["Selection"][...][particles.bonds.topology[...]])


def _require_same(read: Any, meant: Any) -> None:
    """Refuses data that reads back otherwise than it was written: OVITO misplaces a column without a word."""
    pairs = [(read, meant)] + [(read.bonds, meant.bonds)] * (meant.bonds is not None)
    for container, original in pairs:
        for name, values in original.items():
            if original.count and values.dtype.kind in "biuf" and not len(values.types):
                again = np.asarray(container[name][...]) if name in container else np.zeros(0)
                if again.shape != values.shape or not np.allclose(again, values[...], 1e-6, 0, equal_nan=True):
                    raise RuntimeError(f"OVITO does not read {name} back as it was written. Write xyz instead.")


def _type_editor(name: str, kinds: list[Kind]) -> Any:
    editor = modifiers.EditTypesModifier(property=f"particles/{name}", title=f"Names and colors of {name}")
    make = ParticleType if name == "Particle Type" else ElementType  # one of another class would be added twice
    editor.edited_types.extend([make(id=number, name=label, color=color) for number, label, color in kinds])
    return editor


def _scene_of(pipeline: Pipeline, look: Look, typed: str, type_count: int, frame_count: int) -> Any:
    """A scene of its own, with one viewport, so that the user's stays as it is."""
    scene, style = ovito.Scene(), look.style
    viewport = scene.viewports.maximized_vp = scene.viewports.active_vp
    viewport.preview_mode = True  # else the legend does not show
    if typed:
        viewport.overlays.append(legend := look.legend_of_types(pipeline, typed, max(type_count, 1)))
        legend.aspect_ratio = max(type_count, 1)  # square swatches
    else:
        viewport.overlays.append(legend := look.legend_of_numbers())
        legend.modifier.enabled = False  # the data has these colors, and it would paint over the user's
        pipeline.modifiers.append(legend.modifier)
    # What a user adds lands below these steps, so none of them may touch the selection.
    if style.only_selected:
        analyzed = f"{HIGHLIGHT} >= 0" if look.has_highlight else SELECTED
        hiding = {"output_property": "Radius", "expressions": [f"{analyzed} ? Radius : {1e-6 * look.unit:.1e}"]}
        pipeline.modifiers.append(modifiers.ComputePropertyModifier(title="Hide what was not analyzed", **hiding))
    if style.slab:
        pipeline.modifiers.append(camera.slicer(style.slab, look.first))
    if frame_count > 1 and (time := time_of(look.first.attributes, 0)).name != "frame":
        label = f"{time.name} [{time.name.title()}] {time.unit}"
        viewport.overlays.append(corner_label(label.strip(), pipeline))
    for overlay in viewport.overlays:
        overlay.font = "Arial"  # the default is this process's, which has none before it has rendered
    scene.pipelines.append(pipeline)
    scene.selected_pipeline = pipeline
    for each in scene.viewports.viewports:
        each.zoom_all()
    camera.aim(viewport, pipeline.compute(0), style._replace(scale_bar=None), look.is_flat, look.unit)
    scene.anim.last_frame, scene.anim.frames_per_second = frame_count - 1, style.fps
    scene.render_settings.size, scene.render_settings.generate_alpha = style.size, style.transparent
    return scene
