"""What says how a result was made: the opening line, the record, and the metadata of pictures."""

import hashlib
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from commands import succeeds, words_of
from ovito.modifiers import PolyhedralTemplateMatchingModifier
from PIL import Image
from systems import MELTING, MODIFIERS, ROOT, SAMPLES

import ovito_structure_plugins as osp
from ovito_structure_plugins.bridge import papers

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]


def record(name):
    return json.loads(Path(f"{name}.record").read_text())


def test_the_opening_line_and_the_record_of_the_command():
    shutil.copy(MELTING, "a b.dump.gz")
    words = [
        "tcc",
        "a b.dump.gz",
        "--fc",
        "0.9",
        "--after",
        "lom --sigma 0.3",
        "--frames",
        "2:9:3",
        "--table",
        "t.json",
    ]
    opening = succeeds(*words, "--plot", "p.svg", "--jobs", 2).stderr.splitlines()[0]
    length = osp.open_trajectory(MELTING).compute(2).cell[0, 0]
    assert opening == (
        "Read 3 of 16 frames; 500 particles; types: 1; "
        f"cell: {' x '.join([f'{length:.5g}'] * 3)}, periodic in xyz; 3D. "
        "lom: references fcc; spacing automatic; sigma 0.3; threshold 0.8. "
        "tcc: neighbors modified_voronoi; fc 0.9; cutoff automatic."
    )
    found, rows = record("t.json"), json.loads(Path("t.json").read_text())
    assert sorted(os.listdir()) == ["a b.dump.gz", "p.svg", "t.json", "t.json.record"] and found["record_version"] == 1
    assert words_of(found["command"]) == ["ovito-structure", *words, "--plot", "p.svg"]
    assert found["command"] in Path("p.svg").read_text(encoding="utf-8")
    assert (
        found["versions"]["ovito-structure-plugins"] == osp.__version__ and found["versions"]["numpy"] == np.__version__
    )
    content = MELTING.read_bytes()
    assert found["inputs"] == [
        {"name": "a b.dump.gz", "size": len(content), "sha256": hashlib.sha256(content).hexdigest()}
    ]
    assert [method["parameters"] for method in found["methods"]] == [
        osp.LocalOrderMetricModifier(sigma=0.3).parameters(),
        osp.TopologicalClusterModifier(fc=0.9).parameters(),
    ]
    (run,) = found["runs"]
    assert run["frames"] == {"first": 2, "last": 8, "step": 3, "count": 3} and run["notes"] == []
    assert run["automatic"] == pytest.approx(
        {key: np.mean([row[key] for row in rows]) for key in ("LOM.spacing.fcc", "TCC.cutoff")}
    )
    assert {"10.1063/1.4832897", "10.1103/PhysRevB.97.064105"} < {paper["doi"] for paper in found["cite"]}


@pytest.mark.parametrize(
    "file, flags, words",
    [
        ("yukawa2d_solid.xyz", "", "; 2D."),
        ("confocal.csv", "", "cell: none, open boundaries; 3D"),
        (
            "kob_andersen.xyz",
            "--box 12 12 12 --tilt 12 0 0 --pbc xy",
            "types: A, B; cell: 12 x 16.971 x 12 at 90, 90, 45 degrees, periodic in xy;",
        ),
        ("kob_andersen.xyz", "--select ParticleIndex<99", "Read 1 frame; 2048 particles (99 selected);"),
    ],
)
def test_the_opening_line_shows_how_a_file_was_read(file, flags, words):
    assert words in succeeds("neighbors", SAMPLES / file, *flags.split()).stderr.splitlines()[0]


def test_the_command_of_a_python_call_repeats_it():
    modifier = osp.NeighborFinderModifier(neighbors="cutoff", pair_cutoffs={("1", "1"): 1.5}, create_bonds=False)
    options = {
        "frames": -2,
        "select": "Position.X < 6",
        "box": [9, 9.5, 10],
        "tilt": [1, 0, -2],
        "pbc": "xz",
        "scale": 1.1,
    }
    osp.compare_runs(MELTING, modifier, scan={"symmetrize": ["add", "none"]}, table="t.csv", **options)
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    Path("t.csv").unlink()
    succeeds(*words_of(record("t.csv")["command"])[1:])
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before


def test_foreign_steps_notes_and_the_automatic_gap_are_recorded():
    def nothing(frame, data):
        pass

    matching = PolyhedralTemplateMatchingModifier(rmsd_cutoff=0.2)
    matching.structures[matching.Type.ICO].enabled = True
    with osp.ignore_notes("short-trajectory", "lives-cut-off"):
        result = osp.analyze_lifetimes(
            MELTING, osp.ClusterLifetimeModifier(clusters="6A, FCC"), after=[matching, nothing], curves="c.csv"
        )
    found = record("c.csv")
    settings, function, _ = found["methods"]
    assert settings["parameters"]["rmsd_cutoff"] == 0.2 and settings["parameters"]["structures"][4]["enabled"]
    assert (
        "def nothing" in function["source"]
        and "ClusterLifetimeModifier(clusters='6A, FCC'), after=[" in found["command"]
    )
    assert found["runs"][0]["automatic"]["Lifetimes.max_gap"] == result.max_gap
    assert [note["text"] for note in found["runs"][0]["notes"]] == result.notes != []


def test_where_the_record_goes():
    modifier = osp.NeighborFinderModifier()
    osp.analyze_trajectory(MELTING, modifier, frames=":2")
    assert not os.listdir()
    osp.analyze_trajectory(MELTING, modifier, frames=":2", output="dump.*", output_format="lammps/dump")
    assert sorted(os.listdir()) == ["dump.0", "dump.1", "dump.all.record"]
    assert osp.analyze_trajectory("dump.*", modifier).notes == []
    with pytest.warns(osp.StructureWarning, match="dump.all.record is left from an earlier run"):
        osp.analyze_trajectory(MELTING, modifier, frames=":2", output="dump.*", output_format="xyz", record=False)


@pytest.mark.parametrize(
    "option, name",
    [("render", "é.png"), ("render", "é.jpg"), ("render", "é.gif"), ("plot", "é.png"), ("plot", "é.jpg")],
)
def test_pictures_hold_their_command(option, name):
    osp.analyze_trajectory(MELTING, osp.LocalOrderMetricModifier(), frames=0, size=(40, 32), **{option: name})
    with Image.open(name) as picture:
        picture.load()
        if name.endswith("gif"):  # it follows the last frame, where Pillow does not look
            assert record(name)["command"].encode()[:200] in Path(name).read_bytes()
        else:
            text = picture.info.get("Description") or picture.info["comment"].decode()
            assert text == record(name)["command"] and "é" in text


@pytest.mark.parametrize("kind", MODIFIERS)
def test_a_repr_shows_what_differs_from_the_defaults(kind):
    assert repr(kind()) == f"{kind.__name__}()"
    assert repr(kind(dimensions=2, only_selected=True)) == f"{kind.__name__}(only_selected=True, dimensions='2D')"


def test_the_manual_lists_every_paper():
    manual = (ROOT / "docs/references.md").read_text(encoding="utf-8").replace("*", "")
    cited = [paper for paper in vars(papers).values() if isinstance(paper, papers.Paper)]
    assert (
        len(cited) > 10 and [paper for paper in cited if paper.reference not in manual or paper.doi not in manual] == []
    )
