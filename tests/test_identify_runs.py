"""The subcommand `identify` and its modifier, on files and trajectories."""

from pathlib import Path

import ase
import ase.io
import numpy as np
import ovito
import ovito.modifiers
import pandas
import pytest
from commands import command, succeeds, words_of
from known_crystals import warm
from systems import MELTING, SAMPLES, applied, collection, lattice, load

import ovito_structure_plugins as osp
from ovito_structure_plugins.methods import identify

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]


def write(path, *frames):
    """Each frame is the name of a crystal, or "gas"."""
    atoms = []
    for name in frames:
        positions, cell, types = warm("fcc" if name == "gas" else name)
        positions = np.random.default_rng(0).random(positions.shape) @ cell if name == "gas" else positions
        atoms.append(ase.Atoms(types, positions, cell=cell, pbc=True))
    ase.io.write(path, atoms)


def follow(printed):
    """Runs the command that an answer ends with."""
    program, *words = words_of(printed.splitlines()[-1])
    assert program == "ovito-structure" and printed.splitlines()[-2].startswith("Next, to ")
    return succeeds(*words).stdout


def count_of(name, printed):
    return float(next(line for line in printed.splitlines() if line.startswith(f"{name} ")).split()[-1])


def test_an_unknown_crystal_leads_by_its_cif_to_the_metric():
    write("my pyrite.xyz", "cP12_205")
    first = succeeds("identify", "my pyrite.xyz", "--select", "Position.X > -99").stdout
    for words in ("100 % cP12_205: a crystal of the cubic system", "formula: FeS2", "Pa-3 (205)", "a = b = c = 5.00"):
        assert words in first
    last = follow(second := follow(first))
    assert "The cell of cP12_205 is in cP12_205.cif." in second and "Position.X > -99" in words_of(
        second.splitlines()[-1]
    )
    assert count_of("cP12_205", last) == 768 and "4 Fe" in last and "8 S" in last


@pytest.mark.parametrize(
    "name, expected", [("yukawa2d_solid", "hex2d"), ("ice_vi", "ice_vi"), ("mw_ice_ic", "diamond")]
)
def test_the_next_command_finds_the_same_crystal(name, expected):
    printed = follow(succeeds("identify", SAMPLES / f"{name}.xyz").stdout)
    assert count_of(expected, printed) > 0.95 * load(name).particles.count


def test_a_liquid_leads_to_the_tcc_and_has_no_cif():
    Path("old.cif").write_text("kept")
    run = command("identify", SAMPLES / "lj_liquid.xyz", "--cif", "old.cif", "--table", "t.csv")
    assert run.returncode == 1 and "old.cif is not written" in run.stderr and Path("old.cif").read_text() == "kept"
    assert "No crystal was found." in run.stdout and "13A" in follow(run.stdout)
    assert pandas.read_csv("t.csv")["Phases.share.Other"].tolist() == [1]
    assert "End the name in one of: .cif" in command("identify", MELTING, "--cif", "cell.txt").stderr


def test_all_frames_have_the_phases_of_the_first_and_the_last():
    write("run.xyz", "fcc", "gas", "gas", "a15", "a15")
    outputs = {"table": "t.csv", "phases": "p.csv", "cif": "c.cif", "plot": "p.svg"}
    result = osp.analyze_trajectory("run.xyz", modifier := osp.PhaseFinderModifier(searched_frames=2), **outputs)
    shares = pandas.read_csv("t.csv").filter(like="Phases.share.")
    assert [name.rpartition(".")[2] for name in shares] == ["fcc", "a15", "Other"]
    assert shares.to_numpy().tolist() == [[1, 0, 0], [0, 0, 1], [0, 0, 1], [0, 1, 0], [0, 1, 0]]
    assert [(x.name, x.formula, x.share) for x in result.phases] == [("a15", "SiCr3", 0.4), ("fcc", "Cu", 0.2)]
    assert pandas.read_csv("p.csv")["space_group"].tolist() == [223, 225, 0]
    assert [ase.io.read(name).get_chemical_formula() for name in ("c.cif", "c_fcc.cif")] == ["Cr6Si2", "Cu4"]
    pipeline = osp.open_trajectory("run.xyz")
    pipeline.modifiers.append(modifier)
    for frame, expected in ((3, 2), (1, 0), (0, 1)):
        types = pipeline.compute(frame).particles["Structure Type"]
        assert [kind.name for kind in types.types] == ["Other", "fcc", "a15"] and set(types[...]) == {expected}


def test_a_short_lived_crystal_needs_more_searched_frames():
    write("run.xyz", "gas", "rock_salt", "gas")
    few, many = (osp.analyze_trajectory("run.xyz", osp.PhaseFinderModifier(searched_frames=n)) for n in (2, 3))
    assert few.phases == [] and many.means["Phases.share.rock_salt"] == pytest.approx(1 / 3)


def test_a_pipeline_searches_once_and_again_when_its_input_changes(monkeypatch):
    searches, find_phases = [], identify.find_phases
    monkeypatch.setattr(identify, "find_phases", lambda *given: searches.append(1) or find_phases(*given))
    write("a.xyz", "fcc", "gas")
    write("b.xyz", "bcc", "gas")
    pipeline = ovito.io.import_file("a.xyz", multiple_frames=True)
    pipeline.modifiers.append(modifier := osp.PhaseFinderModifier())
    assert [pipeline.compute(frame).attributes["Phases.share.fcc"] for frame in (1, 0)] == [0, 1]
    modifier.colors = "fcc:red, oP12_62:blue"
    assert pipeline.compute(0).particles["Color"][0].tolist() == [1, 0, 0] and len(searches) == 2
    pipeline.source.load("b.xyz", multiple_frames=True)
    assert pipeline.compute(1).tables["phases"].count == 2 and pipeline.compute(0).attributes["Phases.share.bcc"] == 1
    pipeline.modifiers.insert(0, upstream := ovito.modifiers.AffineTransformationModifier())
    assert pipeline.compute(0).attributes["Phases.share.bcc"] == 1
    upstream.transformation = [[2**0.5, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]]  # Bain's path
    assert [pipeline.compute(frame).attributes["Phases.share.fcc"] for frame in (1, 0)] == [0, 1]


def test_the_rest_is_pooled_over_its_particles():
    result = osp.analyze_trajectory(MELTING, osp.PhaseFinderModifier())
    rows = result.to_pandas("frames").query("`Phases.share.Other` > 0")
    expected = np.average(rows["Phases.other_coordination"], weights=rows["Phases.share.Other"])
    assert result.rest.coordination == pytest.approx(expected) and f"mean coordination: {expected:.1f}" in str(result)
    assert result.to_pandas("phases")["name"].tolist() == ["fcc", "Other"]


def test_the_panel_shows_the_answer(monkeypatch, capsys):
    data = load("laves_c15")
    monkeypatch.setattr(ovito, "gui_mode", True)
    list(osp.PhaseFinderModifier().modify(data.clone()))
    shown = capsys.readouterr().out
    monkeypatch.undo()
    assert (
        "laves_c15: the cubic Laves phase" in shown and shown in succeeds("identify", SAMPLES / "laves_c15.xyz").stdout
    )


def test_only_the_selected_particles_count():
    positions, cell = lattice("sc", 8)
    is_even = np.rint(positions.sum(axis=1)) % 2 == 0
    data = applied(collection(positions, cell, Selection=is_even), osp.PhaseFinderModifier(only_selected=True))
    assert data.attributes["Phases.share.fcc"] == 1 and (data.particles["Structure Type"][...] == is_even).all()


def test_a_wrong_color_and_a_bad_last_frame_are_refused():
    assert "'fc:red' is not type:" in command("identify", MELTING, "--colors", "fc:red").stderr
    write("run.xyz", "fcc", "fcc")
    lines = Path("run.xyz").read_text().splitlines()
    Path("run.xyz").write_text("\n".join([*lines[:-1], lines[-2]]) + "\n")
    run = command("identify", "run.xyz", "--table", "t.csv")
    assert run.returncode == 1 and "frame 1: " in run.stderr and not Path("t.csv").exists()


def test_runs_with_other_phases_are_compared():
    write("a.xyz", "fcc")
    write("b.xyz", "oP16_62")
    flags = "--each --labels T=1,2 --cif c.cif --plot p.svg --report r.html --size 64 48".split()
    printed = succeeds("identify", "a.xyz", "b.xyz", *flags).stdout
    assert "--crystal-files c_2_oP16_62.cif" in printed and count_of("c_2_oP16_62", follow(printed)) > 700
    assert "oP16_62" in Path("p.svg").read_text() and all(x in Path("r.html").read_text() for x in ("Pnma", "Togo"))


def test_a_checkpoint_gives_the_same_answer(monkeypatch):
    write("run.xyz", "fcc", "gas", "rock_salt")
    whole, analyze, calls = succeeds("identify", "run.xyz").stdout, identify.IdentifyMethod.analyze, []

    def failing_once(method, frame):
        calls.append(frame.time.value)
        if calls.count(2) == 1 and frame.time.value == 2:
            raise ValueError("stopped")
        return analyze(method, frame)

    monkeypatch.setattr(identify.IdentifyMethod, "analyze", failing_once)
    assert "stopped" in command("identify", "run.xyz", "--checkpoint", "kept").stderr
    assert succeeds("identify", "run.xyz", "--checkpoint", "kept").stdout == whole and calls.count(0) == 1


def test_replicas_share_their_phases():
    write("a.xyz", "gas", "fcc")
    write("b.xyz", "gas", "bcc")
    printed = succeeds("identify", "a.xyz", "b.xyz", "--replicas", "--table", "t.csv", "--plot", "p.png").stdout
    shares = pandas.read_csv("t.csv").filter(like="Phases.share.")
    assert shares.to_numpy().tolist() == [[0, 0, 1], [1, 0, 0], [0, 0, 1], [0, 1, 0]]
    assert all(f"\n{line}" in printed for line in ("25 ± 25 %* fcc:", "25 ± 25 %* bcc:", "50.0 % in no crystal"))
    assert "2 replicas" in follow(printed)
