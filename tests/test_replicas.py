"""The mean of independent runs, and the note on a run that drifts."""

import json
import os
import shutil
import statistics
from pathlib import Path

import numpy as np
import pandas
import pytest
from commands import command, succeeds
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from test_checkpoints import stop_after
from walks import COUNT, POSITIONS, walk, write_dump

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.averages import BlockSums
from ovito_structure_plugins.kernels.drift import drift_of

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]

LOM = osp.LocalOrderMetricModifier()


def replicas(folder=".", lengths=(12, 12, 16, 12), width=0.05, seed=0):
    os.makedirs(folder, exist_ok=True)
    for number, length in enumerate(lengths):
        times = np.arange(length)
        paths = walk(times, seed + number, width) + np.random.default_rng(seed + number).normal(0, 0.05, (COUNT, 3))
        write_dump(f"{folder}/run{number}.dump", paths, 100 * times)
    return [f"{folder}/run{number}.dump" for number in range(len(lengths))]


def assert_mean_of(own, mean, error):
    """By hand, for one value or a column of them."""
    for values, *found in zip(np.reshape(own, (len(own), -1)).T, np.ravel(mean), np.ravel(error), strict=True):
        known = [x for x in values.tolist() if x == x]
        spread = statistics.stdev(known) / len(known) ** 0.5 if len(known) > 1 else np.nan
        assert found == pytest.approx([statistics.fmean(known) if known else np.nan, spread], abs=1e-12, nan_ok=True)


def codes(result):
    return [note.code for note in result.notes]


@pytest.mark.parametrize(
    "modifier",
    [
        osp.TopologicalClusterModifier(clusters="FCC, 6A"),
        osp.NeighborFinderModifier(rdf_reach=2.0),
        osp.BondCorrelationModifier(),
        osp.ExtracopularityModifier(),
        osp.ProfileModifier(properties="LOM_fcc", bins=3),
        osp.ClusterLifetimeModifier(clusters="FCC, 6A", max_gap=0),
        osp.MobilityModifier(lag=2, properties="LOM_fcc > 0.7"),
    ],
    ids=lambda modifier: modifier.naming.subcommand,
)
def test_each_estimate_is_the_mean_of_the_replicas_own(modifier):
    files, options = replicas(), {"after": [LOM], "frames": "1:"}
    apart = osp.compare_runs(files, modifier, each=True, **options).to_pandas()
    outputs = {"plot": "p.png", "table": "t.csv", "summary": "s.csv"}
    together = osp.compare_runs("run*.dump", modifier, replicas=True, **options, **outputs)
    assert "4 replicas of 11 to 15 frames" in str(together) and len(together.runs[0].result.replicas) == 4
    for row in together.summary:
        own = apart[apart["attribute"] == row["attribute"]]["mean"].to_numpy()
        if row["attribute"].startswith(("Lifetimes.count", "Lifetimes.cut_off")):
            assert row["mean"] == own.sum()
        elif not row["attribute"].startswith("Mobility.lag"):
            assert_mean_of(own, row["mean"], row["error"])
            assert row["settled"] == (np.isfinite(own).sum() == 4)


def test_each_cell_of_a_table_is_such_a_mean_and_counts_are_summed():
    files, options = replicas(), {"after": [LOM], "replicas": True}
    mobility = osp.analyze_mobility(files, osp.MobilityModifier(), **options)
    assert mobility.table["Lag"].tolist() == [1, 2, 3, 4, 6] and mobility.replicas[2].table["Lag"][-1] == 8
    for name in ("MSD", "In LOM_fcc", "Scattering"):
        assert_mean_of([x.table[name][:5] for x in mobility.replicas], mobility.table[name], mobility.errors[name])
        own = [x.by_type["2"][name][:5] for x in mobility.replicas]
        assert_mean_of(own, mobility.by_type["2"][name], mobility.errors_by_type["2"][name])
    profile = osp.analyze_profile(files, osp.ProfileModifier(bins=3), **options)
    name = "Mean LOM_fcc"
    assert_mean_of([x.table[name] for x in profile.replicas], profile.table[name], profile.errors[name])
    assert profile.table["Count"].sum() == 52 * COUNT
    means = osp.analyze_trajectory(files, osp.NeighborFinderModifier(rdf_reach=2.0), replicas=True)
    assert_mean_of([x.rdf.table["g"] for x in means.replicas], means.rdf.table["g"], means.rdf.errors["g"])
    assert means.to_pandas().groupby("replica").size().to_dict() == {1: 12, 2: 12, 3: 16, 4: 12}
    modifier = osp.ClusterLifetimeModifier(clusters="FCC", max_gap=0)
    lifetimes = osp.analyze_lifetimes(files, modifier, replicas=True, lives="l.csv", curves="c.csv")
    own, curves = [x.survival["FCC"][:12] for x in lifetimes.replicas], pandas.read_csv("c.csv")
    assert_mean_of(own, curves["kaplan_meier.FCC"], curves["error.FCC"])
    complete = pandas.read_csv("l.csv").groupby("replica")["complete"].sum()
    assert complete.tolist() == [x.counts["FCC"] for x in lifetimes.replicas]


def test_replicas_with_other_automatic_lags_are_averaged_at_one_lag():
    files = [replicas(str(width), [33], width)[0] for width in (0.06, 0.15)]
    result = osp.analyze_mobility(files, osp.MobilityModifier(), replicas=True)
    row = result.table["Lag"].tolist().index(result.lag)
    assert result.replicas[0].lag > result.lag > result.replicas[1].lag
    assert result.means["Mobility.msd"] == result.estimates["msd"].mean == result.table["MSD"][row]


def test_a_type_that_one_replica_lacks_counts_as_0():
    paths = walk(np.arange(3))
    files = [write_dump("a.dump", paths, range(3), types=np.ones(COUNT)), write_dump("b.dump", paths, range(3))]
    tcc = osp.TopologicalClusterModifier(clusters="FCC", output_composition=True)
    result = osp.analyze_trajectory(files, tcc, replicas=True)
    shares = [mean for name, mean in result.means.items() if name.startswith("TCC.share_")]
    assert shares == pytest.approx([0.75, 0.25]) and "different-replicas" in codes(result)


def test_with_each_a_scan_jobs_and_a_checkpoint():
    replicas("T0.45", (5, 5, 5)), replicas("T0.5", (5, 5), 0.08, 9)
    patterns, tcc = ["T0.45/run*.dump", "T0.5/run*.dump"], osp.TopologicalClusterModifier(clusters="FCC")
    options = {"each": True, "replicas": True, "scan": "fc=0.82,0.9", "table": "t.csv"}
    expected, table = osp.compare_runs(patterns, tcc, **options), Path("t.csv").read_bytes()
    for (label, fc, result), pattern in zip(expected.runs, np.repeat(patterns, 2), strict=True):
        alone = osp.analyze_trajectory(str(pattern), tcc.changed(fc=fc), replicas=True)
        assert str(label) in pattern and (result.means, result.errors) == (alone.means, alone.errors)
    stop_after(17, osp.compare_runs, patterns, tcc, **options)
    assert str(osp.compare_runs(patterns, tcc, checkpoint="kept", jobs=2, **options)) == str(expected)
    assert Path("t.csv").read_bytes() == table and "under four replicas" in str(expected)
    record = json.loads(Path("t.csv.record").read_text())
    assert "--replicas" in record["command"] and [run["replica"] for run in record["runs"][::2]] == [1, 2, 3, 1, 2]


def test_particles_are_written_for_each_replica_and_a_picture_shows_the_first():
    replicas(lengths=(4, 4))
    outputs = "--output o.xyz --render r.png --size 64 64 --report r.html --no-record".split()
    succeeds("mobility", "run*.dump", "--replicas", "--after", "lom", *outputs)
    assert {path.name for path in Path().glob("[or][._]*")} == {"o_replica_1.xyz", "o_replica_2.xyz", "r.png", "r.html"}
    assert "means of 2 independent runs" in Path("r.html").read_text(encoding="utf-8")


def test_snapshots_as_replicas():
    run = succeeds("lom", *replicas(lengths=[1] * 5), "--replicas", "--plot", "p.png")
    assert "5 replicas of 1 frame," in run.stdout and "±" in run.stdout and "Note" not in run.stderr


def test_notes_and_refusals():
    first, second = replicas(lengths=(6, 6))
    assert "starts-again" in codes(osp.analyze_trajectory([first, second], LOM))
    assert "--replicas" in command("mobility", first, second).stderr
    alone = osp.analyze_trajectory(first, LOM, replicas=True)
    assert "one-replica" in codes(alone) and alone.errors == osp.analyze_trajectory(first, LOM).errors
    assert "same-replicas" in codes(osp.analyze_trajectory([first, shutil.copy(first, "x.dump")], LOM, replicas=True))
    write_dump("slow.dump", walk(np.arange(6)), 200 * np.arange(6))
    for name in ("mobility", "lifetimes"):
        refused = command(name, first, "slow.dump", "--replicas", "--table", "t.csv")
        assert refused.returncode == 1 and "replica 2 are spaced otherwise" in refused.stderr
    assert "Leave out --replicas" in command("mobility", first, second, "--replicas", "--isoconfigurational").stderr
    assert not Path("t.csv").exists()


def drift(series):
    sums = BlockSums()
    sums.extend(np.asarray(series, float))
    return drift_of(sums)


def correlated(random, count, time):
    return lfilter([1], [1, -np.exp(-1 / time)], random.normal(size=count + 200))[200:]


def test_steady_series_seldom_drift():
    random = np.random.default_rng(0)
    cases = [(count, time) for count, time in ((40, 0.5), (240, 3), (3000, 10)) for _ in range(150)]
    assert sum(bool(drift(correlated(random, *case))) for case in cases) <= 3
    assert not drift([0] * 9 + [12] * 5 + [0] * 200) and drift([500] * 9 + [0] * 200).steady_from == 9
    assert not drift([1.5] * 50) and not drift(range(19)) and drift(range(20)).steady_from is None


@given(st.integers(0, 1000), st.sampled_from([200, 5000]), st.sampled_from([1e-6, 1e6]))
def test_a_transient_is_found_and_cut_off(seed, count, scale):
    series = correlated(np.random.default_rng(seed), count, 1) + 30 * np.exp(-np.arange(count) / (0.04 * count))
    found = drift(scale * series)
    assert 0.08 * count < found.steady_from < 0.4 * count and not drift(series[found.steady_from :])
    assert found.early == pytest.approx(scale * series[: count // 4].mean(), rel=0.03)


def test_the_note_names_frames_that_cure_it():
    widths = 0.04 + 0.08 * np.exp(-np.arange(120) / 6)
    paths = POSITIONS + np.random.default_rng(0).normal(size=(120, COUNT, 3)) * widths[:, None, None]
    write_dump("a.dump", paths, range(120))
    (note,) = osp.analyze_trajectory("a.dump", LOM, frames="2::2", report="r.html").notes
    assert note.code == "drift" and f"--frames {note.values['start']}::2" in note and 10 < note.values["start"] < 50
    assert "drifts" in Path("r.html").read_text(encoding="utf-8")
    assert not osp.analyze_trajectory("a.dump", LOM, frames=f"{note.values['start']}::2").notes
    write_dump("b.dump", POSITIONS + (paths[-1] - POSITIONS) * np.linspace(1, 2, 60)[:, None, None], range(60))
    assert "never becomes steady" in succeeds("lom", "b.dump").stderr
