"""What OVITO's GUI relies on, as far as its Python module shows it."""

import itertools
import os
import pickle
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import ovito
import pytest
from commands import python
from ovito.io import export_file, import_file
from ovito.modifiers import CreateBondsModifier
from ovito.vis import Viewport
from systems import MELTING, MODIFIERS, applied, collection, lattice, load, rotation, sample, tile
from traits.api import Range, Str

import ovito_structure_plugins as osp
from ovito_structure_plugins.files.reading import sites
from ovito_structure_plugins.kernels.lom.references import REFERENCES

pytestmark = pytest.mark.usefixtures("in_empty_folder")
every_modifier = pytest.mark.parametrize("kind", MODIFIERS)


@every_modifier
def test_every_text_has_a_field_and_every_spinner_safe_bounds(kind):
    for name in kind.parameter_names():
        trait, modifier = kind.class_traits()[name], kind()
        if isinstance(trait.default, str) and not hasattr(trait.handler, "values") and not name.endswith("_file"):
            assert trait.is_trait_type(Str) and (trait.ovito_placeholder or name == "mean_property"), name
        if trait.is_trait_type(Range):
            for bound in {trait.handler._low, trait.handler._high} - {None}:
                assert getattr(modifier.trait_set(**{name: bound}), name) == bound


def test_the_lowest_fc_and_width_can_be_evaluated():
    for kind, name in ((osp.NeighborFinderModifier, "fc"), (osp.LocalOrderMetricModifier, "sigma")):
        modifier = kind(**{name: kind.class_traits()[name].handler._low})
        assert applied(collection(*lattice("fcc")), modifier).tables


@every_modifier
def test_each_group_stands_together_and_the_input_last(kind):
    groups = [kind.class_traits()[name].ovito_group for name in kind.class_visible_traits()]
    runs = [group for group, _ in itertools.groupby(filter(None, groups))]
    assert len(runs) == len(set(runs)) and runs[-1] == "Input"
    names = kind.parameter_names()
    assert "fc" not in names or names[names.index("neighbors") :][:3] == ["neighbors", "fc", "cutoff"]


@every_modifier
def test_title_and_summary_in_the_pipeline_list(kind):
    (entry,) = (entry for entry in entry_points(group="OVITO.Modifier") if entry.value.endswith(f":{kind.__name__}"))
    assert entry.name.startswith(kind.profile.title)
    assert 0 < len(kind().get_pipeline_short_info()) < 30


@every_modifier
def test_an_evaluation_in_the_scene_does_not_cancel_itself(kind):
    """It would, by changing its title or a visual element that it holds."""
    pipeline, viewport = import_file(str(MELTING), multiple_frames=True), Viewport(type=Viewport.Type.Top)
    pipeline.modifiers.append(kind())
    pipeline.add_to_scene()
    try:
        viewport.zoom_all()
    except KeyboardInterrupt:
        pytest.fail("canceled")
    finally:
        pipeline.remove_from_scene()
    assert 3 < viewport.fov < 10


def test_the_gui_is_told_at_each_evaluation_and_scripts_are_not(monkeypatch, capsys):
    data, modifier = load("lj_fcc"), osp.NeighborFinderModifier(cutoff=0.3)
    with pytest.warns(osp.StructureWarning, match="no bonds"):
        applied(data, modifier)
    assert capsys.readouterr().out == ""
    monkeypatch.setattr(ovito, "gui_mode", True)
    for _ in range(2):
        applied(data, modifier)
        summary, note = capsys.readouterr().out.splitlines()
        assert summary == "Neighbors of 864 particles: mean coordination 0" and note.startswith(
            "Note: There are no bonds"
        )


def test_the_look_of_bonds_stays_from_frame_to_frame():
    pipeline, modifier = import_file(str(MELTING), multiple_frames=True), osp.NeighborFinderModifier()
    pipeline.modifiers.append(modifier)
    vis = pipeline.compute(0).particles.bonds.vis
    assert vis is modifier.bonds_vis and 0.15 < vis.width < 0.3
    vis.width, vis.enabled = 0.05, False
    modifier.neighbors = "voronoi"
    later = pipeline.compute(5).particles.bonds.vis
    assert (later.width, later.enabled) == (0.05, False)
    assert pickle.loads(pickle.dumps(modifier)).neighbors == "voronoi"


def test_custom_file_is_read_once_and_again_when_it_changes(monkeypatch):
    opened, trajectory = [], sites.Trajectory
    monkeypatch.setattr(sites, "Trajectory", lambda source: opened.append(source) or trajectory(source))
    np.savetxt("shell.csv", REFERENCES["fcc"].sites, delimiter=";")
    pipeline = import_file(str(MELTING), multiple_frames=True)
    pipeline.modifiers.append(osp.LocalOrderMetricModifier(references="fcc, ico, custom", custom_file="shell.csv"))
    for frame, name in ((0, "fcc"), (1, "fcc"), (2, "ico")):
        if name == "ico":
            np.savetxt("shell.csv", REFERENCES["ico"].sites, delimiter=";")
            os.utime("shell.csv", (1, 1))
        attributes = pipeline.compute(frame).attributes
        assert attributes["LOM.S.custom"] == pytest.approx(attributes[f"LOM.S.{name}"], abs=1e-3)
    assert len(opened) == 2


@pytest.mark.parametrize("name", ["fcc", "hcp", "tetrahedral"])
@pytest.mark.parametrize("place", ["corner", "face", "middle", "bounding box"])
@pytest.mark.parametrize("with_center", [False, True])
def test_a_reference_wrapped_across_its_cell(name, place, with_center):
    points = np.vstack([REFERENCES[name].sites, np.zeros((int(with_center), 3))])
    if place == "bounding box":
        cell, points = np.diag(np.ptp(points, axis=0)), points - points.min(axis=0)
    else:
        cell = np.array([[5, 0, 0], [1, 5, 0], [-1, 1, 6]]) @ rotation(0)
        center = {"corner": [0.01, 0, 0.98], "face": [0.5, 0.03, 0.5], "middle": [0.5] * 3}[place]
        points = (points @ np.linalg.inv(cell) + center) % 1 @ cell
    export_file(collection(points, cell), "shell.xyz", "xyz", columns=["Position"])
    modifier = osp.LocalOrderMetricModifier(references=[name, "custom"], custom_file=Path("shell.xyz"))
    attributes = applied(collection(*lattice("diamond" if name == "tetrahedral" else name, 2)), modifier).attributes
    assert attributes["LOM.S.custom"] == pytest.approx(1) == attributes[f"LOM.S.{name}"]


@pytest.mark.parametrize(
    "modifier",
    [
        *(kind() for kind in MODIFIERS if not hasattr(kind, "input_caching_hints")),
        osp.PhaseFinderModifier(),
        osp.NeighborFinderModifier(neighbors="cutoff"),
        osp.BondCorrelationModifier(neighbors="robust_voronoi"),
        osp.LocalOrderMetricModifier(references="fcc, sc"),
    ],
)
def test_progress_rises_from_0_to_1_once(modifier):
    steps = [step for step in modifier.modify(collection(*tile(*sample("lj_fcc"), 2))) if not isinstance(step, str)]
    assert steps == sorted(steps) and steps[0] <= 0.05 and steps[-1] == 1 and len(set(steps)) > 3


def test_the_first_yield_comes_before_numba():
    code = "import sys, ovito.data, ovito_structure_plugins as osp\n"
    code += "[next(getattr(osp, n)().modify(ovito.data.DataCollection())) for n in osp.__all__ if 'Modifier' in n]\n"
    assert python(code + "print('numba' in sys.modules)") == "False"


def test_render_leaves_the_scene_and_the_pipeline_as_they_were():
    other, pipeline = import_file(str(MELTING), multiple_frames=True), import_file(str(MELTING), multiple_frames=True)
    pipeline.modifiers.extend([CreateBondsModifier(cutoff=1.3), osp.LocalOrderMetricModifier()])
    other.add_to_scene(translation=(1, 2, 3), rotation=(0, 0, 0.5))
    pipeline.add_to_scene()

    def state():
        data, scene = pipeline.compute(1), ovito.scene
        look = data.cell.vis.line_width, tuple(data.cell.vis.rendering_color), data.particles.bonds.vis.width
        places = [(tuple(member.translation), tuple(member.rotation)) for member in scene.scene_root.children]
        return (
            look,
            places,
            list(scene.pipelines),
            scene.selected_pipeline,
            scene.anim.current_frame,
            len(pipeline.modifiers),
        )

    try:
        before = state()
        osp.render(pipeline, "a.png", frames=3, size=(64, 64))
        assert state() == before
    finally:
        other.remove_from_scene()
        pipeline.remove_from_scene()
