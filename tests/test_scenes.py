"""`--output FILE.ovito`: a session that OVITO opens without this package."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import ovito
import pytest
from commands import command, python, succeeds
from systems import MELTING, SAMPLES

import ovito_structure_plugins as osp
from ovito_structure_plugins.methods.shared.clusters import CLUSTER_COLORS
from ovito_structure_plugins.pictures import scenes

pytestmark = pytest.mark.usefixtures("in_empty_folder")

GLASS = SAMPLES / "kob_andersen_cold.dump.gz"
HIGHLIGHT = {"fc": 1.0, "cutoff": 1.8, "clusters": "11A, 12D, 13A", "highlight": "11A, 13A"}
FOLDER = "moved #1 é"

# What a scene shows, as plain data, read by a process in which the package cannot be imported.
READER = """
import pickle, sys
from pathlib import Path
sys.modules["ovito_structure_plugins"] = None
import numpy as np
import ovito

def frame_of(data):
    particles, bonds = data.particles, data.particles.bonds
    return {
        "values": {name: np.array(values[...]) for name, values in particles.items()},
        "types": {name: {x.id: (x.name, tuple(x.color)) for x in values.types} for name, values in particles.items()},
        "bonds": bonds and {name: np.array(values[...]) for name, values in bonds.items()},
        "shows_bonds": bonds is not None and bonds.vis.enabled,
        "radius": particles.vis.radius,
        "cell": None if data.cell is None else (np.array(data.cell[...]), tuple(data.cell.pbc)),
        "timestep": data.attributes.get("Timestep"),
    }

found = {}
for path in Path(FOLDER).glob("*.ovito"):
    ovito.scene.load(str(path))
    (pipeline,), viewport = ovito.scene.pipelines, ovito.scene.viewports.active_vp
    legend = viewport.overlays[0]
    found[path.stem] = {
        "frames": [frame_of(pipeline.compute(frame)) for frame in range(ovito.scene.anim.last_frame + 1)],
        "objects": [type(x).__name__ for x in (pipeline.source, *pipeline.modifiers, *viewport.overlays)],
        "legend": (legend.modifier.start_value, legend.modifier.end_value) if legend.modifier else legend.property,
        "direction": tuple(viewport.camera_dir),
        "preview": viewport.preview_mode,
    }
    for step in pipeline.modifiers:
        step.enabled = step.enabled and step.title != "Hide what was not analyzed"
    found[path.stem]["unhidden"] = frame_of(pipeline.compute(0))
    found[path.stem]["xyz alone"] = frame_of(ovito.io.import_file(f"{path}.xyz").compute())
    # The desktop program puts what a user adds at the bottom.
    ovito.scene.load(str(path))
    (pipeline,) = ovito.scene.pipelines
    pipeline.modifiers.insert(0, ovito.modifiers.ExpressionSelectionModifier(expression="Position.X > 0.2"))
    pipeline.modifiers.insert(1, ovito.modifiers.AssignColorModifier(color=(0, 1, 0), keep_selection=True))
    found[path.stem]["edited"] = frame_of(pipeline.compute(0))
Path("found.pickle").write_bytes(pickle.dumps(found))
"""


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """Scenes by name, after their folder was copied elsewhere and deleted."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("scenes"))
        Path("made").mkdir()
        osp.analyze_trajectory(
            GLASS, osp.TopologicalClusterModifier(**HIGHLIGHT), frames="5:30:10", output="made/glass.ovito"
        )
        spindles = ("--clusters", "12D", "--highlight", "12D", "--spindles", "12D")
        succeeds("tcc", SAMPLES / "lj_liquid.xyz", *spindles, "--output", "made/spindles.ovito")
        nuclei = ("--frames", "0:3:2", "--color-by", "Nucleus", "--after", "neighbors")
        succeeds("correlation", SAMPLES / "nucleation.dump.gz", *nuclei, "--output", "made/nuclei.ovito")
        part = ("--select", 'ParticleType == "B"', "--slice", "z=:6", "--view", "x", "--radius", 0.3)
        succeeds("neighbors", SAMPLES / "kob_andersen_triclinic.xyz", *part, "--output", "made/part.ovito")
        Path("types.xyz").write_text("2\n\nSi 0 0 0\nZn 0.5 0 0\n0\n\n3\n\nAl 0 0 0\nZn 0.5 0 0\n12B 0 0.5 0\n")
        by_type = ("--neighbors", "cutoff", "--cutoff", 0.6, "--color-by", "Particle Type")
        succeeds("neighbors", "types.xyz", *by_type, "--output", "made/types.ovito")
        shutil.copytree("made", FOLDER, copy_function=shutil.copyfile)
        shutil.rmtree("made")
        python(f"FOLDER = {FOLDER!r}\n{READER}")
        return pickle.loads(Path("found.pickle").read_bytes())


def names_of(frame, name):
    return [frame["types"][name][number][0] for number in frame["values"][name]]


def test_it_holds_built_in_objects_only(opened):
    used = {name for scene in opened.values() for name in scene["objects"]}
    # OVITO's manual marks none of these as a feature of OVITO Pro, as it does "Color by type".
    modifiers = "LoadTrajectory EditTypes Slice ColorCoding ComputeProperty"
    assert used == {
        "FileSource",
        "ColorLegendOverlay",
        "TextLabelOverlay",
        *(f"{x}Modifier" for x in modifiers.split()),
    }


def test_each_frame_has_the_results_with_their_names_colors_and_bonds(opened):
    pipeline = osp.open_trajectory(GLASS)
    pipeline.modifiers.append(osp.TopologicalClusterModifier(**HIGHLIGHT))
    assert opened["glass"]["legend"] == "particles/Highlight"
    for frame, shown in zip(range(5, 30, 10), opened["glass"]["frames"], strict=True):
        data = pipeline.compute(frame)
        particles, values = data.particles, shown["values"]
        for name in ("Particle Identifier", "Position", "TCC_11A", "Center_13A", "Structure Type", "Highlight"):
            np.testing.assert_allclose(values[name], particles[name][...], rtol=1e-9)
        types = particles["Structure Type"]
        assert names_of(shown, "Structure Type") == [types.type_by_id(number).name for number in types[...]]
        is_11a, is_rest = (np.array(names_of(shown, "Highlight")) == name for name in ("11A", "Other"))
        assert is_11a.any() and np.allclose(values["Color"][is_11a], CLUSTER_COLORS["11A"])
        assert values["Radius"][is_rest].max() < 0.5 * values["Radius"][is_11a].min() < 0.25
        for name in ("Topology", "Periodic Image"):
            np.testing.assert_array_equal(shown["bonds"][name], particles.bonds[name][...])
        assert shown["shows_bonds"] and shown["timestep"] == data.attributes["Timestep"]
        np.testing.assert_allclose(shown["cell"][0], data.cell[...])


def test_nuclei_are_ranked_and_dense_bonds_are_there_but_hidden(opened):
    frame = opened["nuclei"]["frames"][1]
    assert names_of(frame, "Nucleus Rank").count("1 (largest)") == frame["values"]["Nucleus Size"].max() == 289
    assert not frame["shows_bonds"] and frame["bonds"]["Bond Correlation"].max() > 0.9


def test_spindles_are_dark(opened):
    (frame,) = opened["spindles"]["frames"]
    names, values = np.array(names_of(frame, "Highlight Shade")), frame["values"]
    np.testing.assert_array_equal(names == "12D spindle", values["Spindle_12D"] == 1)
    assert values["Color"][names == "12D spindle"].max() < values["Color"][names == "12D"].min()


def test_it_follows_the_selection_and_the_picture_options(opened):
    scene, data = opened["part"], osp.open_trajectory(SAMPLES / "kob_andersen_triclinic.xyz").compute()
    (frame,), positions = scene["frames"], data.particles.positions[...]
    is_b = data.particles.particle_types[...] == data.particles.particle_types.type_by_name("B").id
    is_seen = frame["values"]["Radius"] > 1e-5
    np.testing.assert_allclose(frame["values"]["Position"][is_seen], positions[is_b & (positions[:, 2] < 6)])
    assert frame["radius"] == pytest.approx(0.3) and scene["direction"] == pytest.approx((-1, 0, 0))
    assert 0 < scene["legend"][0] < scene["legend"][1]


@pytest.mark.parametrize("name", ["glass", "spindles", "nuclei", "part", "types"])
def test_the_legend_shows_and_what_a_user_adds_has_its_effect(opened, name):
    values = opened[name]["edited"]["values"]
    is_chosen = values["Position"][:, 0] > 0.2
    np.testing.assert_array_equal(values["Selection"] != 0, is_chosen)
    assert is_chosen.any() and (values["Color"][is_chosen] == (0, 1, 0)).all() and opened[name]["preview"]


@pytest.mark.parametrize("name", ["glass", "spindles", "nuclei", "types"])
def test_the_xyz_beside_it_has_its_look(opened, name):
    alone, shown = opened[name]["xyz alone"]["values"], opened[name]["frames"][0]["values"]
    assert "Selection" not in alone
    for column in ("Color", "Radius"):
        np.testing.assert_array_equal(alone[column], shown[column])


def test_what_was_not_analyzed_comes_back_small_and_pale(opened):
    values = opened["part"]["unhidden"]["values"]
    is_rest = values["Was_Selected"] == 0
    assert "Selection" not in values and is_rest.any() and values["Color"][is_rest].min() > 0.9
    assert 0.01 < values["Radius"][is_rest].max() < 0.1 and np.allclose(values["Radius"][~is_rest], 0.3)


def test_the_command_says_which_version_it_needs():
    said = succeeds("neighbors", MELTING, "--frames", 0, "--output", "a.ovito").stderr
    assert f"a.ovito needs OVITO {ovito.version_string} or newer. In an older one, open a.ovito.xyz." in said


def test_types_keep_their_names_as_they_come_and_go(opened):
    frames = opened["types"]["frames"]
    assert [names_of(frames[place], "Particle Type") for place in (0, 2)] == [["Si", "Zn"], ["Al", "Zn", "12B"]]
    assert [len(frame["values"].get("Position", ())) for frame in frames] == [2, 0, 3]
    np.testing.assert_array_equal(frames[0]["values"]["Color"][1], frames[2]["values"]["Color"][1])
    assert frames[2]["cell"] is None and len(frames[2]["bonds"]["Topology"]) == 2
    assert 0.1 < frames[0]["radius"] < 0.25


def test_it_leaves_other_files_and_the_users_scene_alone():
    Path("run.xyz").write_text("mine")
    before = len(ovito.scene.pipelines), len(ovito.scene.viewports.active_vp.overlays)
    succeeds("lom", MELTING, "--frames", 0, "--scan", "sigma=0.2,0.3", "--output", "run.ovito")
    made = {f"run_sigma_{value}.ovito{suffix}" for value in (0.2, 0.3) for suffix in ("", ".xyz")}
    assert {path.name for path in Path().iterdir()} == {"run.xyz", "run.ovito.record", *made}
    assert Path("run.xyz").read_text() == "mine"
    assert (len(ovito.scene.pipelines), len(ovito.scene.viewports.active_vp.overlays)) == before
    assert json.loads(Path("run.ovito.record").read_text())["outputs"] == {"output": "run.ovito"}


def test_a_failure_leaves_the_earlier_scene_and_its_data(monkeypatch):
    def fail(path):
        raise OSError("no room")

    succeeds("neighbors", MELTING, "--frames", 0, "--output", "a.ovito")
    earlier = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr(scenes, "require_room", fail)
    assert command("neighbors", MELTING, "--frames", 1, "--output", "a.ovito").returncode == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == earlier


@pytest.mark.parametrize(
    "name, cause",
    [("a.ovito", "this is an input"), ("b*.ovito", "one uncompressed"), ("b.ovito.gz", "one uncompressed")],
)
def test_wrong_names_are_refused(name, cause):
    shutil.copy(SAMPLES / "lj_fcc.xyz", "a.ovito.xyz")
    run = command("neighbors", "a.ovito.xyz", "--output", name)
    assert run.returncode == 1 and cause in run.stderr
    assert [path.name for path in Path().iterdir()] == ["a.ovito.xyz"]


@pytest.mark.parametrize("sample, radii", [("lj_fcc.xyz", (0.4, 0.4)), ("polydisperse.xyz", (0.25, 0.75))])
def test_a_radius_goes_into_plain_output_that_has_none(sample, radii):
    succeeds("neighbors", SAMPLES / sample, "--radius", 0.4, "--output", "a.xyz")
    written = ovito.io.import_file("a.xyz").compute().particles["Radius"][...]
    assert (written.min(), written.max()) == pytest.approx(radii, abs=0.01)
