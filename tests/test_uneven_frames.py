"""Mobility and lifetimes on frames of any spacing, restarts, and times in the outputs."""

import json
from pathlib import Path

import numpy as np
import pandas
import pytest
from commands import command, succeeds
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import j0
from systems import lattice, rotation
from walks import CELL, COUNT, EDGE, POSITIONS, in_blocks, squares, walk, write_dump

import ovito_structure_plugins as osp

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]

IN_PS = "ITEM: UNITS\nmetal\nITEM: TIME\n{}e-2\n"
PRESENT = [t for t in range(12) if t not in (3, 7)]
# By spacing: the times, and for each lag's time its pairs of frames, written out by hand.
SPACINGS = {
    "logarithmic": ([0, 1, 2, 4, 8, 16, 32], {2**k: [(0, k + 1)] for k in range(6)}),
    "blocks": (
        in_blocks([0, 1, 3], 10, 4),
        {
            1: [(0, 1), (3, 4), (6, 7), (9, 10)],
            3: [(0, 2), (3, 5), (6, 8), (9, 11)],
            10: [(0, 3), (3, 6), (6, 9)],
            20: [(0, 6), (3, 9)],
        },
    ),
    "dropped": (
        PRESENT,
        {
            lag: [(PRESENT.index(t), PRESENT.index(t + lag)) for t in PRESENT if t + lag in PRESENT]
            for lag in (1, 2, 3, 4, 6)
        },
    ),
}


def frames_of(paths, times):
    return [{"positions": x % EDGE, "time": float(t)} for x, t in zip(paths, times, strict=True)]


def codes(result):
    return [note.code for note in result.notes]


@pytest.mark.parametrize("spacing", SPACINGS)
def test_arrays_the_command_and_the_pipeline_take_the_right_pairs(spacing):
    times, pairs = SPACINGS[spacing]
    paths = walk(times)
    lengths = [np.sqrt(squares(paths, own)) for own in pairs.values()]
    wavenumber = 2 * np.pi / np.linalg.norm(POSITIONS[1:] - POSITIONS[0], axis=1).min()
    expected = {
        "Time": 0.5 * np.array(list(pairs)),
        "MSD": [(x**2).mean() for x in lengths],
        "Scattering": [(np.sin(wavenumber * x) / (wavenumber * x)).mean() for x in lengths],
    }
    succeeds("mobility", write_dump("a.dump", paths, times), "--dt", 0.5, "--table", "t.csv")
    pipeline = osp.open_trajectory("a.dump", dt=0.5)
    pipeline.modifiers.append(osp.MobilityModifier())
    on_arrays = osp.structure_mobility(frames_of(paths, 0.5 * np.array(times)), CELL)
    for table in (on_arrays.table, pandas.read_csv("t.csv"), pipeline.compute(1).tables["mobility"]):
        for name, values in expected.items():
            np.testing.assert_allclose(np.array(table[name]), values, rtol=1e-5)
    assert np.isnan(on_arrays.errors["MSD"]).all() == (spacing == "logarithmic")


@given(st.integers(0, 1000), st.sampled_from([1e-6, 1.0, 7e4]), st.floats(-1e3, 1e3))
def test_the_unit_the_start_and_a_little_jitter_of_the_times_change_nothing(seed, unit, start):
    times, random = in_blocks([0, 1, 2, 4], 8, 5), np.random.default_rng(seed)
    paths, order, turn = walk(times, seed, 0.07), random.permutation(COUNT), rotation(seed)
    expected = osp.structure_mobility(frames_of(paths, times), CELL, relative=True)
    shaken = unit * (times + start + random.uniform(-0.02, 0.02, len(times)))
    frames = [{"positions": x[order] @ turn, "time": t} for x, t in zip(paths, shaken, strict=True)]
    found = osp.structure_mobility(frames, CELL @ turn, relative=True)
    np.testing.assert_allclose(found.table["MSD"], expected.table["MSD"], rtol=1e-6)
    np.testing.assert_allclose(found.table["Time"] / unit, expected.table["Time"], atol=0.05)


@pytest.mark.parametrize("times", [np.arange(0, 400, 4), in_blocks([0, 1, 2, 4, 8, 16, 32], 64, 12)])
def test_the_relaxation_time_of_free_diffusion(times):
    result = osp.structure_mobility(frames_of(walk(times, 1, 0.05), times), CELL)
    wavenumber = 2 * np.pi / np.linalg.norm(POSITIONS[1:] - POSITIONS[0], axis=1).min()
    assert result.relaxation_time == pytest.approx(2 / (wavenumber * 0.05) ** 2, rel=0.08)


def test_cage_relative_motion_follows_its_definition_and_ignores_a_long_wave():
    paths = walk(np.arange(2), width=0.05)
    paths[0] = POSITIONS
    apart = POSITIONS[:, None] - POSITIONS
    distances = np.linalg.norm(apart - EDGE * np.rint(apart / EDGE), axis=2)
    ways = paths[1] - paths[0]
    expected = ways - ways[np.argsort(distances, axis=1)[:, 1:13]].mean(axis=1)
    result = osp.structure_mobility(paths, CELL, relative=True)
    np.testing.assert_allclose(result.distances(0, np.arange(COUNT)), np.linalg.norm(expected, axis=1), rtol=1e-6)
    succeeds("mobility", write_dump("a.dump", paths, [0, 1]), "--relative", "--table", "t.csv")
    assert pandas.read_csv("t.csv")["MSD"][0] == pytest.approx((expected**2).sum(axis=1).mean())

    flat, cell = lattice("triangular", 20)
    wave = flat + 0.3 * np.sin(2 * np.pi * (flat @ np.linalg.inv(cell))[:, :1]) * [0, 1]
    plain, relative = (osp.structure_mobility([flat, wave], cell, relative=x).table for x in (False, True))
    assert plain["MSD"][0] == pytest.approx(0.045) and relative["MSD"][0] < 1e-2 * plain["MSD"][0]
    spacing = np.linalg.norm(flat[1:] - flat[0], axis=1).min()
    assert plain["Scattering"][0] == pytest.approx(j0(2 * np.pi / spacing * (wave - flat)[:, 1]).mean(), abs=1e-4)


def test_lifetimes_take_the_first_frames_of_blocks_bridge_missing_frames_and_refuse_the_rest():
    def lifetimes(paths, times):
        return osp.cluster_lifetimes(frames_of(paths, times), CELL, clusters="FCC", max_gap=0)

    times = in_blocks([0, 1, 3], 10, 30)
    paths = POSITIONS + np.random.default_rng(0).normal(0, 0.09, (len(times), COUNT, 3))
    found, expected = lifetimes(paths, times), lifetimes(paths[::3], times[::3])
    assert found.restricted_means == expected.restricted_means and found.counts["FCC"] > 100
    assert "first-frames-only" in codes(found) and found.restricted_mean_times["FCC"] == pytest.approx(
        10 * found.restricted_means["FCC"]
    )
    # A crystal that is there from time 2 to 8, of which 5 is missing.
    present, random = [t for t in range(12) if t != 5], np.random.default_rng(1)
    paths = [POSITIONS + random.normal(0, 0.01 if 2 <= t <= 8 else 0.3, (COUNT, 3)) for t in present]
    frames = [{"positions": x, "time": t, "identifiers": np.arange(COUNT)} for x, t in zip(paths, present, strict=True)]
    assert osp.cluster_lifetimes(frames, CELL, clusters="FCC", max_gap=0).means["FCC"] == 7
    with pytest.raises(ValueError, match="Lifetimes need even steps"):
        lifetimes(walk([0, 1, 2, 4, 8, 16, 32]), [0, 1, 2, 4, 8, 16, 32])


def test_long_steps_are_an_error_on_uneven_frames():
    times = [0, 1, 4, 16, 64, 256]
    run = command("mobility", write_dump("a.dump", walk(times, width=0.3), times))
    assert run.returncode == 1 and "image flags" in run.stderr


def test_a_restart_is_named_and_joined():
    times = np.arange(13) * 100
    paths, again = walk(times, width=0.005), [*range(8), *range(5, 13)]
    write_dump("whole.dump", paths, times), write_dump("restarted.dump", paths[again], times[again])
    for name in ("mobility", "lifetimes"):
        refused = command(name, "restarted.dump")
        assert refused.returncode == 1 and "--continuous" in refused.stderr and not refused.stdout
    assert "--continuous" in succeeds("neighbors", "restarted.dump").stderr
    for name in ("mobility", "neighbors"):
        joined = succeeds(name, "restarted.dump", "--continuous", "--jobs", 2, "--table", "t.csv")
        assert joined.stdout == succeeds(name, "whole.dump").stdout and "Note" not in joined.stderr.split("relax")[-1]
    assert "--continuous" in json.loads(Path("t.csv.record").read_text())["command"]


def test_a_frame_that_comes_twice_without_a_time_gets_a_note():
    random, paths = np.random.default_rng(0), walk(np.arange(6))[[0, 1, 2, 2, 3, 4]]
    rows = [x[random.permutation(COUNT)] for x in paths]
    for name, frames in (("sorted.xyz", paths), ("shuffled.xyz", rows)):
        Path(name).write_text("".join(f"{COUNT}\n\n" + "".join(f"A {x} {y} {z}\n" for x, y, z in f) for f in frames))
    for result in (
        osp.analyze_mobility("sorted.xyz", osp.MobilityModifier()),
        osp.analyze_trajectory("shuffled.xyz", osp.NeighborFinderModifier()),
    ):
        assert [note.values for note in result.notes if note.code == "repeated-frame"] == [{"frame": 3}]


def test_times_and_their_unit_reach_every_output():
    times = np.arange(30) * 50
    write_dump("a.dump", walk(times, width=0.012), times, IN_PS)
    outputs = "--table t.csv --plot p.svg --report r.html --summary s.csv".split()
    said = succeeds("neighbors", "a.dump", *outputs).stderr
    table = pandas.read_csv("t.csv")
    assert list(table)[-2:] == ["time", "time_unit"] and set(table["time_unit"]) == {"ps"} and "times in ps" in said
    np.testing.assert_allclose(table["time"], times / 100)
    assert "time (ps)" in Path("p.svg").read_text() and "0 to 14.5" in Path("r.html").read_text(encoding="utf-8")
    for name, prefix in (("mobility", "Mobility"), ("lifetimes", "Lifetimes")):
        printed = succeeds(name, "a.dump", "--frames", "::2", *outputs).stdout
        summary = pandas.read_csv("s.csv").set_index("attribute")
        frames, time = (summary["mean"][f"{prefix}.relaxation_{unit}"] for unit in ("frames", "time"))
        assert time == pytest.approx(frames) and 1 < time < 14 and " ps" in printed
        assert set(pandas.read_csv("t.csv")["time_unit"]) == set(summary["time_unit"]) == {"ps"}


def test_a_timestep_that_never_changes_is_not_taken_for_a_time():
    write_dump("a.dump", walk(np.arange(6)), [0] * 6)
    run = succeeds("mobility", "a.dump", "--table", "t.csv", "--plot", "p.svg")
    assert "evenly spaced" in run.stderr and "timesteps" not in run.stdout + Path("p.svg").read_text()
    assert pandas.read_csv("t.csv")["Time"].tolist() == [1, 2, 3]


def test_averaging_reaches_the_command_and_its_workers():
    paths = POSITIONS + np.random.default_rng(0).normal(0, 0.08, (5, COUNT, 3))
    write_dump("a.dump", paths, range(5))
    expected = osp.local_order_metric(paths[1:4].mean(axis=0), CELL).values["fcc"].mean()
    result = osp.analyze_trajectory("a.dump", osp.LocalOrderMetricModifier(), average=3, jobs=2, report="r.html")
    assert result.rows[2]["LOM.S.fcc"] == pytest.approx(expected, abs=1e-4)
    assert "averaged over 3 frames" in Path("r.html").read_text(encoding="utf-8")
