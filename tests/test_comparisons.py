import gzip
import json
import os
from pathlib import Path

import numpy as np
import pandas
import pytest
from commands import command, succeeds
from matplotlib.figure import Figure
from systems import MELTING

import ovito_structure_plugins as osp
from ovito_structure_plugins.batch import study
from ovito_structure_plugins.batch.frames import FrameJob
from ovito_structure_plugins.batch.labels import labels_from
from ovito_structure_plugins.batch.scan import as_scan
from ovito_structure_plugins.files.reading.trajectory import Trajectory

pytestmark = [
    pytest.mark.usefixtures("three_runs"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]

RUNS = {0.9: "T0.9/dump.*", 0.45: "T0.45/dump.*", 1.25: "T1.25/dump.*"}


@pytest.fixture
def three_runs(in_empty_folder):
    """Five frames each, one to a file."""
    frames = gzip.decompress(MELTING.read_bytes()).split(b"ITEM: TIMESTEP")[1:]
    for place, pattern in enumerate(RUNS.values()):
        Path(pattern).parent.mkdir()
        for number in range(5 * place, 5 * place + 5):
            Path(pattern.replace("*", str(number))).write_bytes(b"ITEM: TIMESTEP" + frames[number])


@pytest.fixture
def figures(monkeypatch):
    saved, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda *given, **options: (saved.append(given[0]), save(*given, **options)))
    return saved


def test_each_and_scan_by_the_command_equal_separate_runs():
    flags = "--each --scan fc=0.8:0.9:0.1 --clusters 6A,FCC --jobs 2 --errors"
    flags += " --summary s.csv --table t.csv --data-tables d.jsonl --output o.xyz.gz"
    printed = succeeds("tcc", *RUNS.values(), *flags.split()).stdout
    summary, table = (pandas.read_csv(name, float_precision="round_trip") for name in ("s.csv", "t.csv"))
    assert list(summary) == ["run", "fc", "attribute", "mean", "error", "settled", "frames", "summary_version"]
    assert (
        list(table)[:3] == ["run", "fc", "frame"] and len(Path("d.jsonl").read_text().splitlines()) == len(table) == 30
    )
    for (label, fc), rows in summary.groupby(["run", "fc"]):
        modifier = osp.TopologicalClusterModifier(clusters="6A,FCC", fc=fc)
        alone = osp.analyze_trajectory(RUNS[label], modifier, errors=True, output="alone.xyz.gz")
        for column, expected in (("mean", alone.means), ("error", alone.errors), ("settled", alone.settled)):
            assert dict(zip(rows["attribute"], rows[column], strict=True)) == expected
        assert table[(table["run"] == label) & (table["fc"] == fc)].iloc[:, 2:].to_dict("records") == alone.rows
        assert f"== T {label}, fc {fc} ==\n{alone}\n" in printed
        ours, theirs = (gzip.decompress(Path(x).read_bytes()) for x in (f"o_T_{label}_fc_{fc}.xyz.gz", "alone.xyz.gz"))
        assert ours == theirs
    assert [(run["run"], run["fc"]) for run in json.loads(Path("t.csv.record").read_text())["runs"]][:3] == [
        (0.9, 0.8),
        (0.9, 0.9),
        (0.45, 0.8),
    ]


def test_a_scan_of_the_finder_reads_each_frame_once(monkeypatch):
    read, original = [], Trajectory.read
    monkeypatch.setattr(Trajectory, "read", lambda trajectory, frame: read.append(frame) or original(trajectory, frame))
    comparison = osp.compare_runs(
        MELTING, osp.NeighborFinderModifier(), scan="neighbors=sann,RAD,voronoi", frames="3:7"
    )
    assert read == [3, 3, 4, 5, 6]  # the first once more, for the opening line
    assert [run.value for run in comparison.runs] == ["sann", "rad", "voronoi"] and comparison.parameter == "neighbors"
    for run in comparison.runs:
        assert run.result == osp.analyze_trajectory(
            MELTING, osp.NeighborFinderModifier(neighbors=run.value), frames="3:7"
        )
    assert (
        comparison.to_pandas().to_dict("records") == comparison.summary and "<td>rad</td>" in comparison._repr_html_()
    )


def test_lifetimes_side_by_side(figures):
    modifier = osp.ClusterLifetimeModifier(clusters="6A, 8A")
    runs = osp.compare_runs(
        MELTING, modifier, scan={"max_gap": np.arange(3)}, table="t.csv", curves="c.csv", plot="p.png"
    ).runs
    table = pandas.read_csv("t.csv").set_index(["max_gap", "kind"])
    for gap, run in enumerate(runs):
        alone = osp.analyze_lifetimes(MELTING, modifier.changed(max_gap=gap))
        assert (run.result.means, run.result.errors) == (alone.means, alone.errors)
        assert table["mean"][gap, "8A"] == pytest.approx(alone.means["8A"])
    assert figures[0].axes[-1].lines[0].get_xydata().tolist() == [
        [gap, run.result.means[first]]
        for gap, run in enumerate(runs)
        for first in [figures[0].axes[0].get_legend().get_texts()[0].get_text()]
    ]


def test_the_plot_has_the_means_against_the_number_and_pooled_histograms(figures):
    comparison = osp.compare_runs(list(RUNS.values()), osp.NeighborFinderModifier(), each=True, plot="p.png")
    means, histograms = figures[0].axes
    results = {run.label: run.result for run in sorted(comparison.runs)}
    name = "Neighbors.mean_coordination"
    assert means.get_xlabel() == "T" and means.lines[0].get_xydata().tolist() == [
        [x, each.means[name]] for x, each in results.items()
    ]
    bars = np.array(means.collections[0].get_segments())[:, :, 1]
    assert np.allclose(np.diff(bars)[:, 0] / 2, [each.errors[name] for each in results.values()])
    for steps, pattern in zip(histograms.patches, RUNS.values(), strict=True):
        pipeline = osp.open_trajectory(pattern)
        pipeline.modifiers.append(osp.NeighborFinderModifier())
        counts = np.bincount(np.concatenate([data.particles["Coordination"][...] for data in pipeline.frames]))
        assert np.allclose(steps.get_data().values, counts / 2500) and steps.get_data().edges[0] == -0.5


def test_grouped_bars_show_every_kind_that_occurs(figures):
    files, modifier = [RUNS[0.9], RUNS[1.25]], osp.TopologicalClusterModifier()
    runs = osp.compare_runs(files, modifier, each=True, labels=["a", "b"], plot="p.png").runs
    found = {name.split(".")[2] for run in runs for name, x in run.result.means.items() if ".gross." in name and x}
    assert len(found) > 10 and {label.get_text() for label in figures[0].axes[0].get_xticklabels()} == found


def test_labels_that_are_no_numbers_give_grouped_bars_and_stay_text(figures):
    labels, modifier = ["=hot", r"$\bad{$", "_cold"], osp.LocalOrderMetricModifier(references="fcc, hcp")
    runs = osp.compare_runs(list(RUNS.values()), modifier, each=True, labels=labels, plot="p.png", summary="s.csv").runs
    panel = figures[0].axes[0]
    assert [bar.get_height() for bar in panel.patches] == [
        run.result.means[f"LOM.S.{kind}"] for run in runs for kind in ("fcc", "hcp")
    ]
    assert [text.get_text() for text in panel.get_legend().get_texts()][:3] == labels
    assert list(pandas.read_csv("s.csv")["run"].unique()) == ["'=hot", *labels[1:]]
    osp.compare_runs(
        list(RUNS.values()),
        modifier,
        each=True,
        labels="mu=-1,0,2.5",
        summary="s.csv",
        scan="sigma=0.2,0.3",
        plot="p.svg",
    )
    assert list(pandas.read_csv("s.csv")["run"].unique()) == [-1, 0, 2.5] and figures[1].axes[-1].patches


@pytest.mark.parametrize(
    "names, texts, numbers, axis",
    [
        ("T0.45/dump.gz T0.5/dump.gz T1/dump.gz", "0.45 0.5 1", [0.45, 0.5, 1], "T"),
        ("a/rho_1.2/rho_1.2.xyz a/rho_1.25/rho_1.25.xyz", "1.2 1.25", [1.2, 1.25], "rho"),
        ("run10.dump run12.dump", "10 12", [10, 12], "run"),
        ("mu-0.5.xyz mu0.5.xyz", "-0.5 0.5", [-0.5, 0.5], "mu"),
        ("rate1e-3/d rate5e-4/d", "1e-3 5e-4", [1e-3, 5e-4], "rate"),
        ("T0p45.xyz T0p5.xyz", "0p45 0p5", [0.45, 0.5], "T"),
        ("T045.xyz T05.xyz", "T045 T05", None, "run"),
        ("T0_45.xyz T0_5.xyz", "T0_45 T0_5", None, "run"),
        ("T1.xyz T1.0.xyz", "T1 T1.0", None, "run"),
        ("glass_hot.dump glass_cold.dump", "hot cold", None, "run"),
        ("T0.4_N8/d T0.5_N9/d", "T0.4_N8 T0.5_N9", None, "run"),
        ("run.dump run_b.dump", "run run_b", None, "run"),
    ],
)
def test_labels_are_what_differs(names, texts, numbers, axis):
    assert labels_from(names.split()) == (texts.split(), numbers, axis)


@pytest.mark.parametrize(
    "scan, values",
    [
        ("fc=0.8:1:0.04", [0.8, 0.84, 0.88, 0.92, 0.96, 1]),
        ("fc=1:0.85:-0.1", [1, 0.9]),
        ("samples=10:30:10", [10, 20, 30]),
        ("use-radii=no,yes", [False, True]),
        ("clusters=11A,13A;FCC", ["11A,13A", "FCC"]),
        ({"pair_cutoffs": [{("A", "B"): 1.5}, "auto"]}, ["A-B:1.5", "auto"]),
    ],
)
def test_the_values_of_a_scan(scan, values):
    assert as_scan(scan, osp.TopologicalClusterModifier()).values == values


@pytest.mark.parametrize(
    "options, message",
    [
        ({"scan": "fcc=1"}, "no parameter 'fcc'. Choose from: clusters"),
        ({"scan": "cutoff=1:2:0.001"}, "1 to 1,000 values"),
        ({"scan": "cutoff=1:1e30:1e-30"}, "1 to 1,000 values"),
        ({"scan": "cutoff=2:1:0.1"}, "has none"),
        ({"scan": "cutoff=1:2:0"}, "cannot read"),
        ({"scan": "fc=0.9,high"}, "cannot read"),
        ({"scan": "fc=0.9,1.1"}, "fc must be a number from"),
        ({"scan": "fc=0.9,0.90"}, "twice"),
        ({"scan": "fc"}, "one parameter"),
        ({"labels": "a,b"}, "each of the 3 runs once"),
        ({"files": [*RUNS.values(), "T2/dump.*"]}, r"Run T 2: .*dump.\*: no file matches"),
        ({"files": [RUNS[0.9]] * 2}, "Two runs have the name"),
        ({"frames": 5}, "Run T 0.9: .*none of its frames"),
        ({"report": "r.pdf"}, "End the name in"),
    ],
)
def test_bad_input_is_refused_before_the_first_frame(options, message, monkeypatch):
    monkeypatch.setattr(FrameJob, "begin", None)
    options = {"files": list(RUNS.values()), "each": True, "summary": "s.csv"} | options
    with pytest.raises(ValueError, match=message):
        osp.compare_runs(modifier=osp.TopologicalClusterModifier(), **options)
    assert len(os.listdir()) == 3


def test_a_run_that_fails_later_is_named_and_the_finished_ones_are_kept():
    lines = Path("T1.25/dump.12").read_text().splitlines()
    lines[-1] = " ".join([lines[-1].split()[0], *lines[-2].split()[1:]])
    Path("T1.25/dump.12").write_text("\n".join(lines))
    for held in (0, 3):
        run = command("neighbors", *RUNS.values(), "--each", "--scan", "cutoff=0,2", "--checkpoint", "kept")
        error = run.stderr.splitlines()[-1]
        assert run.returncode == 1 and error.startswith("Error: Run T 1.25: ") and "frame 2, cutoff 0: " in error
        assert run.stderr.count("The checkpoint holds") == held


def test_a_note_names_its_run():
    with pytest.warns(osp.StructureWarning) as caught:
        runs = osp.compare_runs(
            MELTING, osp.NeighborFinderModifier(neighbors="cutoff"), scan="cutoff=1.5,0.3", frames=0
        ).runs
    assert [str(warning.message)[:31] for warning in caught] == ["(cutoff 0.3) There are no bonds"]
    assert [[note.code for note in run.result.notes] for run in runs] == [[], ["no-bonds"]]


def test_a_file_that_loses_its_last_frame_during_the_study_is_refused(monkeypatch):
    frame = "2\n\nA 0 0 0\nA 1 0 0\n"
    for name in ("a.xyz", "b.xyz"):
        Path(name).write_text(3 * frame)
    plan = study.plan_study

    def plan_and_shorten(*arguments):
        planned = plan(*arguments)
        Path("b.xyz").write_text(2 * frame)
        return planned

    monkeypatch.setattr(study, "plan_study", plan_and_shorten)
    with pytest.raises(ValueError, match="b.xyz has changed during the run"):
        osp.compare_runs(["a.xyz", "b.xyz"], osp.NeighborFinderModifier(), each=True)
