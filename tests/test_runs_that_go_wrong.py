"""Types that come and go, inputs that change, and outputs that fail."""

import gzip
import json
import os
import tracemalloc
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas
import pytest
from commands import command, needs_signals, python, succeeds, words_of
from systems import MELTING, MODIFIERS, applied, collection, lattice

import ovito_structure_plugins as osp
from ovito_structure_plugins.files.writing.export import GrowingFile

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]


def write_xyz(frames, pbc="T T T"):
    """Each frame is types, positions and a cell or None. Returns the file's name."""
    with open("run.xyz", "w") as file:
        for types, positions, cell in frames:
            comment = "" if cell is None else f'Lattice="{" ".join(map(str, np.ravel(cell)))}" pbc="{pbc}"'
            file.write(f"{len(positions)}\n{comment}\n")
            file.writelines(f"{kind} {x} {y} {z}\n" for kind, (x, y, z) in zip(types, positions, strict=True))
    return "run.xyz"


@pytest.mark.parametrize("mixed", [[0], [3], [1, 2], [299]])
def test_a_type_counts_as_0_in_the_frames_that_lack_it(mixed):
    """In a mixed frame, one of FCC's four sublattices is B: each A has 4 of them, and each B 12 A."""
    positions, cell = lattice("fcc", 2)
    count = max(4, mixed[-1] + 1)
    run = write_xyz((("BAAA" if frame in mixed else "AAAA") * 8, positions, cell) for frame in range(count))
    share, neighbors = len(mixed) / count, osp.NeighborFinderModifier(partial_coordination=True)
    tcc = osp.TopologicalClusterModifier(clusters="FCC, 13A", output_composition=True)
    result = osp.analyze_trajectory(run, tcc, after=[neighbors], table="t.csv")
    assert [result.means[f"TCC.share_{kind}.FCC"] for kind in "AB"] == pytest.approx([1 - share / 4, share / 4])
    assert np.isnan(result.means["TCC.share_B.13A"])
    for means in (result.means, osp.analyze_trajectory(run, neighbors).means):
        pairs = [means[f"Neighbors.partial_coordination.{pair}"] for pair in ("A-A", "A-B", "B-A")]
        assert pairs == pytest.approx([12 - 4 * share, 4 * share, 12])
    for table in (pandas.read_csv("t.csv"), result.to_pandas()):
        assert table["TCC.share_B.FCC"].mean() == pytest.approx(share / 4)
        assert osp.mean_and_error(table["TCC.share_B.FCC"]).error == pytest.approx(result.errors["TCC.share_B.FCC"])
    profile = osp.analyze_trajectory(run, osp.ProfileModifier(properties="Particle Type", bins=1))
    assert profile.means["Profile.fraction.Particle Type B"] == pytest.approx(share / 4)
    assert profile.table["Fraction Particle Type B"] == pytest.approx([share / 4])


def test_a_flat_crystal_is_a_nucleus():
    positions, cell = lattice("triangular", 6)
    assert osp.correlate_bonds(positions, cell).nuclei.summary()["largest"] == len(positions)
    assert osp.correlate_bonds(positions, cell, nucleus_bonds=7).nuclei.summary()["largest"] == 0
    flat = np.pad(positions, ((0, 0), (0, 1))), np.pad(cell, (0, 1)) + np.diag([0, 0, 1])
    run = write_xyz([("A" * len(positions), *flat)], "T T F")
    assert "nucleus_bonds 4" in succeeds("correlation", run).stderr
    profile = osp.analyze_profile(run, osp.ProfileModifier(along="x", bins=1), after=[osp.BondCorrelationModifier()])
    assert profile.table["Fraction Solid Bonds"] == [1]


@pytest.mark.parametrize("along", ["z", "radius"])
@pytest.mark.parametrize("has_cell", [True, False])
def test_a_film_that_stands_still_is_not_smeared_by_a_shrink_wrapped_box(along, has_cell):
    film = np.indices((4, 4, 2)).reshape(3, -1).T + 0.45
    heights = (9.0, 5.0, 7.0, 13.0)
    frames = [("A" * 33, [*film, [1, 1, top]], np.diag([4, 4, top]) if has_cell else None) for top in heights]
    modifier = osp.ProfileModifier(
        along=along, bins=9, reach=4.5 if along == "radius" else 0, properties="Position.Z > 3"
    )
    alone = osp.analyze_profile(write_xyz(frames[:1], "T T F"), modifier).table
    result = osp.analyze_profile(write_xyz(frames, "T T F"), modifier)

    def in_film(table):
        return np.nan_to_num(table["Count"] * (1 - table["Fraction Position_Z"]))

    np.testing.assert_allclose(
        [result.table["Position"], in_film(result.table)], [alone["Position"], 4 * in_film(alone)]
    )
    assert ("beyond-profile" in [note.code for note in result.notes]) == (along == "z")


def test_limits_widen_an_open_direction_of_a_cell():
    run = write_xyz([("AA", [[1, 1, 0.5], [1, 1, top]], np.diag([4, 4, top])) for top in (2.5, 7.5)], "T T F")
    assert osp.analyze_profile(run, osp.ProfileModifier(bins=4, limits=[0, 8])).table["Count"].tolist() == [2, 1, 0, 1]


def test_without_a_cell_the_densities_of_two_selections_add_up():
    run = write_xyz([("A" * 400, np.random.default_rng(0).random((400, 3)) * 10, None)])
    left, right, whole = (
        osp.analyze_profile(run, osp.ProfileModifier(bins=4), select=select).table["Density"]
        for select in ("Position.X < 3", "Position.X >= 3", "")
    )
    np.testing.assert_allclose(left + right, whole)


def test_very_many_bins_take_little_memory_and_give_the_same_sums():
    modifier, after = osp.ProfileModifier(bins=100_000), [osp.TopologicalClusterModifier()]
    few = osp.analyze_profile(MELTING, modifier.changed(bins=10), after=after, frames=":4").table
    tracemalloc.start()
    many = osp.analyze_profile(MELTING, modifier, after=after, frames=":4").table
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300e6  # its result alone has 210 MB
    totals = np.nan_to_num(many["Count"] * many["Mean TCC_FCC"]).reshape(10, -1).sum(axis=1)
    np.testing.assert_allclose(
        [totals, many["Density"].reshape(10, -1).mean(axis=1)], [few["Count"] * few["Mean TCC_FCC"], few["Density"]]
    )


def changing_at(frame_to_change, change):
    def step(frame, data):
        if frame == frame_to_change and "CHANGE" in os.environ:
            change()

    return step


@pytest.mark.parametrize("how", ["replaced", "rewritten", "an earlier file"])
def test_an_input_that_changes_during_the_run_is_refused_and_taints_no_checkpoint(how, monkeypatch):
    text = gzip.decompress(MELTING.read_bytes())
    other = text.replace(b"7\n", b"8\n")
    for name in ("a.dump", "b.dump"):
        Path(name).write_bytes(text)

    def change():
        Path("new" if how == "replaced" else "b.dump" if how == "rewritten" else "a.dump").write_bytes(other)
        if how == "replaced":
            os.replace("new", "b.dump")

    arguments, options = (["a.dump", "b.dump"], osp.NeighborFinderModifier()), {"after": [changing_at(20, change)]}
    expected = osp.analyze_trajectory(*arguments)
    with monkeypatch.context() as patch, pytest.raises(ValueError, match=".dump has changed during the run"):
        patch.setenv("CHANGE", "1")
        osp.analyze_trajectory(*arguments, **options, table="t.csv", checkpoint="kept")
    assert not Path("t.csv").exists()
    for name in ("a.dump", "b.dump"):
        Path(name).write_bytes(text)
    assert osp.analyze_trajectory(*arguments, **options, table="t.csv", checkpoint="kept") == expected


def test_an_input_may_grow_during_the_run(monkeypatch):
    Path("a.dump").write_bytes(text := gzip.decompress(MELTING.read_bytes()))
    expected = osp.analyze_trajectory("a.dump", osp.NeighborFinderModifier())

    def append():
        with open("a.dump", "ab") as file:
            file.write(text[:1000])

    monkeypatch.setenv("CHANGE", "1")
    result = osp.analyze_trajectory("a.dump", osp.NeighborFinderModifier(), after=[changing_at(5, append)])
    assert result == expected and [note.code for note in result.notes] == ["input-grown"]


@pytest.mark.parametrize("plot, settings", [("p.pgf", {"pgf.texsystem": "lualatex"}), ("p.png", {"text.usetex": True})])
def test_a_plot_that_fails_loses_no_other_output(plot, settings, monkeypatch):
    Path(plot).write_text("earlier")
    monkeypatch.setenv("PATH", "")
    with matplotlib.rc_context(settings):
        run = command("neighbors", MELTING, "--table", "t.csv", "--plot", plot, "--checkpoint", "kept")
    assert run.returncode == 1 and f"Error: {plot} is not written" in run.stderr and "mean coordination" in run.stdout
    assert len(pandas.read_csv("t.csv")) == 16 and Path(plot).read_text() == "earlier" and Path("kept").exists()
    assert json.loads(Path("t.csv.record").read_text())["outputs"] == {"table": "t.csv"}


def test_an_output_that_fails_midway_is_told_at_once_and_the_others_go_on(monkeypatch):
    add = GrowingFile.add
    monkeypatch.setattr(GrowingFile, "add", lambda file, frame, data: add(file, frame, data) or 1 / (frame - 3))
    run = command("neighbors", MELTING, "--table", "t.csv", "--output", "o.xyz")
    assert (
        run.returncode == 1 and "Note: o.xyz is not written" in run.stderr and "other outputs are written" in run.stderr
    )
    assert sorted(os.listdir()) == ["t.csv", "t.csv.record"]


def test_the_command_of_a_record_keeps_an_empty_scan_value():
    modifier = osp.TopologicalClusterModifier(clusters="FCC")
    osp.compare_runs(MELTING, modifier, scan={"domains": ["", "FCC", "FCC, 6A"]}, frames=0, summary="s.csv")
    first = Path("s.csv").read_bytes()
    succeeds(*words_of(json.loads(Path("s.csv.record").read_text())["command"])[1:])
    assert Path("s.csv").read_bytes() == first and pandas.read_csv("s.csv")["domains"].nunique(dropna=False) == 3


def test_a_control_character_in_a_label_leaves_the_svg_whole():
    files, labels = [MELTING, MELTING], ["a\x01b", "c\x1b\x0cd"]
    osp.compare_runs(files, osp.NeighborFinderModifier(), each=True, labels=labels, frames=0, plot="p.svg")
    assert ElementTree.parse("p.svg").getroot().tag.endswith("svg") and "a?b" in Path("p.svg").read_text()


@pytest.mark.parametrize("kind", MODIFIERS)
def test_no_parameter_may_be_nan_or_infinite(kind):
    for name in (name for name, default in kind().parameters().items() if isinstance(default, float)):
        for value in (np.nan, np.inf):
            with pytest.raises(ValueError, match=name):
                kind(**{name: value}).prepare()
    with pytest.raises(ValueError, match="reach must be finite"):
        applied(collection(*lattice("fcc")), osp.ProfileModifier(reach=np.nan))


def test_the_opening_line_names_the_unit_of_a_gro_file():
    Path("a.gro").write_text(
        "two\n2\n    1SOL     OW    1   0.100   0.100   0.100\n    2SOL     OW    2   0.400   0.100   0.100\n 1 1 1\n"
    )
    assert (
        "cell: 10 x 10 x 10, periodic in xyz; 2D; lengths in Å (the file has nm)"
        in succeeds("neighbors", "a.gro", "--dimensions", "2D").stderr
    )


@needs_signals
def test_ctrl_c_while_a_property_is_written_crashes_nothing():
    code = """
import os, random, signal
import numpy as np
from ovito.data import DataCollection
from ovito_structure_plugins.properties import set_property

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGINT))
data, values, interruptions = DataCollection(), np.zeros(500), 0
data.create_particles(count=500)
for _ in range(1000):
    try:
        signal.setitimer(signal.ITIMER_REAL, random.uniform(1e-4, 1e-3))
        for _ in range(1000):
            set_property(data.particles_, "Values", values)
    except BaseException:  # OVITO turns some of them into errors of its own
        interruptions += 1
print(interruptions)
"""
    assert int(python(code)) > 900
