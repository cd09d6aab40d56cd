"""Shear, lost particles, interruptions and misleading rankings."""

import functools
import math
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ovito.data import DataCollection
from ovito.io import import_file
from plain_lifetimes import kaplan_meier, plain_lives
from systems import SAMPLES, collection, lattice, rotation
from test_lifetimes import BY_CUTOFF, ICOSAHEDRON, SHAPES, listed, shaken, story

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.engine.tasks import finish
from ovito_structure_plugins.kernels.lifetimes.history import History
from ovito_structure_plugins.methods.lifetimes import LifetimeMethod

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]


def codes(result):
    return [note.code for note in result.notes]


def sheared_walk(height, width, rate, seed=0):
    """A lattice that follows a flipping cell about its moving center, plus steps of the given width."""
    (positions, cell), random = lattice("fcc", (5, height, 5)), np.random.default_rng(seed)
    for frame in range(40):
        tilt = (rate * frame * cell[1, 1] + cell[0, 0] / 2) % cell[0, 0] - cell[0, 0] / 2
        now = cell + [[0, 0, 0], [tilt, 0, 0], [0, 0, 0]]
        yield positions @ np.linalg.inv(now) % 1 @ now + 0.47 * frame * cell[2], now
        positions = positions @ [[1, 0, 0], [rate, 1, 0], [0, 0, 1]] + random.normal(0, width, positions.shape)


@pytest.mark.parametrize("height", [3, 20])
def test_a_sheared_liquids_relaxation_time_does_not_depend_on_the_height_of_its_cell(height):
    result = osp.cluster_lifetimes(sheared_walk(height, 0.08, 0.04), clusters="sp3b")
    assert result.relaxation_frames == pytest.approx(2 / (2 * np.pi * 0.08) ** 2, rel=0.05)


@given(st.integers(0, 1000), st.sampled_from([1e-9, 1.0]), st.sampled_from(["xyz", "xy"]))
def test_a_crystal_that_only_follows_its_cell_does_not_move(seed, scale, pbc):
    turn = scale * rotation(seed)
    (positions, cell), frames = lattice("fcc", (3, 6, 3)), []
    for k in range(30):
        strain = np.array([[1.02**k, 0, 0], [0.03 * k, 0.99**k, 0], [0, 0, 1.03**k if pbc == "xyz" else 1]])
        frames.append((positions @ strain @ turn, cell @ strain @ turn))
    assert math.isnan(osp.cluster_lifetimes(frames, pbc=pbc, clusters="sp3b", neighbors="sann").relaxation_frames)


def test_a_cell_that_changes_too_fast_gets_a_note():
    assert "sudden-strain" in codes(osp.cluster_lifetimes(sheared_walk(10, 0, 0.2), clusters="sp3b"))


@pytest.mark.parametrize(
    "kept, spans",
    [
        (range(1, 13), [(2, 4)]),
        (range(7), [(2, 4)]),
        (range(6), [(2, 2), (4, 4)]),
        ([0, 1, 2, 3, 5, 6, 7], [(2, 2), (4, 4)]),
    ],
)
def test_over_half_the_members_must_be_present_and_connected(kept, spans):
    frames = list(story("bbXcXbb"))
    frames[3] = {"positions": SHAPES["c"][list(kept)], "identifiers": 10 * np.array(kept)}
    result, strict = (
        osp.cluster_lifetimes(frames, clusters="13A", max_gap=1, allow_missing=x, **BY_CUTOFF) for x in (True, False)
    )
    assert [life[:2] for life in listed(result, "13A")] == spans and strict.counts["13A"] == 2
    assert "missing-particles" in set(codes(strict)) - set(codes(result))


def test_missed_particles_follow_the_definition_and_keep_their_paths():
    frames, plain = list(shaken(3, 12, lose=0.05)), []
    for positions, cell, identifiers in frames:
        near = {number: set() for number in identifiers.tolist()}
        for one, other in identifiers[osp.find_neighbors(positions, cell, neighbors="modified_voronoi").pairs].tolist():
            near[one].add(other)
            near[other].add(one)
        rows = osp.classify_clusters(positions, cell, clusters="6A", members=True).members["6A"]
        plain.append((list(map(frozenset, identifiers[rows].tolist())), near))
    result = osp.cluster_lifetimes(frames, clusters="6A", max_gap=2, allow_missing=True)
    assert listed(result, "6A") == plain_lives(plain, 2, allow_missing=True) != plain_lives(plain, 2)
    seen = np.random.default_rng(0).random((40, 1000)) < 0.5
    seen[0] = True
    halves = (
        (x[kept], cell, np.flatnonzero(kept))
        for (x, cell), kept in zip(sheared_walk(10, 0.08, 0.01), seen, strict=True)
    )
    assert osp.cluster_lifetimes(halves, clusters="sp3b").relaxation_frames == pytest.approx(7.9, rel=0.06)


def test_spots_with_no_track_take_part_but_are_not_followed():
    frames = [dict(frame) for frame in story("bbXcXbXbb")]
    frames[6]["identifiers"] = [None, *frames[6]["identifiers"][1:]]
    frames[3] = {
        "positions": [*SHAPES["c"], [50, 0, 0], [60, 0, 0]],
        "identifiers": [*range(0, 130, 10), math.nan, math.nan],
    }
    result = osp.cluster_lifetimes(frames, clusters="13A, sp3c", max_gap=1, **BY_CUTOFF)
    assert [life[:2] for life in listed(result, "13A")] == [(2, 4)] and "untracked-spots" in codes(result)
    assert np.count_nonzero(result.lives("sp3c").last == 6) == 30 - 10  # ten hold any one corner
    rows = [
        f"{'' if track is None or track != track else track},{x},{y},{z},{number}"
        for number, frame in enumerate(frames)
        for track, (x, y, z) in zip(frame["identifiers"], frame["positions"], strict=True)
    ]
    Path("spots.csv").write_text("\n".join(["TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,FRAME", *rows]))
    pipeline = osp.open_trajectory("spots.csv")
    pipeline.modifiers.append(osp.ClusterLifetimeModifier(clusters="13A, sp3c", max_gap=1, **BY_CUTOFF))
    data = pipeline.compute(3)
    assert data.particles["Lifetime_13A"][...].tolist() == [3] * 13 + [0, 0]
    assert data.attributes["Lifetimes.count.sp3c"] == result.counts["sp3c"]


class Blinking:
    """Stands for the pipeline upstream."""

    num_frames = 8

    def compute(self, frame):
        return self.made(frame).clone()

    @staticmethod
    @functools.cache
    def made(frame):
        return collection(SHAPES["bbXcXXbb"[frame]] + 0.2 * frame * ICOSAHEDRON[::-1] * (frame in (0, 7)))


@pytest.mark.parametrize("max_gap", [1, -1])
def test_an_interruption_between_any_two_statements_changes_no_result(max_gap, monkeypatch):
    def analyze_once(method, frame):
        """A frame's own analysis keeps no state, and would take most of the time."""
        key = frame.positions.tobytes(), frame.is_first
        if key not in measured:
            measured[key] = finish(analyze(method, frame))
        yield 1.0
        return measured[key]

    measured, analyze = {}, LifetimeMethod.analyze
    monkeypatch.setattr(LifetimeMethod, "analyze", analyze_once)
    modifier = osp.ClusterLifetimeModifier(clusters="13A", max_gap=max_gap, **BY_CUTOFF)
    watched = tuple(
        os.path.join(*parts)
        for parts in (
            ("lifetimes", ""),
            ("motion", "paths"),
            ("motion", "relaxation"),
            ("motion", "sequence"),
            ("in_pipeline",),
            ("engine", "store"),
            ("methods", "lifetimes"),
        )
    )

    def evaluate(cache, interrupt_at=None):
        lines = []

        def trace(frame, event, argument):
            if not any(part in frame.f_code.co_filename for part in watched):
                return None
            if event == "line":
                lines.append((frame.f_code, frame.f_lineno))
                if len(lines) == interrupt_at:
                    raise KeyboardInterrupt
            return trace

        data = Blinking().compute(4)
        sys.settrace(trace if interrupt_at else None)
        try:
            finish(modifier.modify(data, frame=4, data_cache=cache, input_slots={"upstream": Blinking()}))
        finally:
            sys.settrace(None)
        return repr((dict(data.attributes), data.particles["Lifetime_13A"][...].tolist())), lines

    evaluate(DataCollection())
    expected, lines = evaluate(DataCollection(), -1)
    places = {}
    for place, line in enumerate(lines, 1):
        places.setdefault(line, []).append(place)
    assert len(places) > 200
    for visits in places.values():
        with pytest.raises(KeyboardInterrupt):
            evaluate(cache := DataCollection(), visits[len(visits) // 2])
        assert evaluate(cache)[0] == expected


def test_ctrl_c_waits_for_the_frame_so_that_the_pass_goes_on(monkeypatch):
    added, add = [], History.add

    def add_with_a_signal(history, *arguments):
        added.append(history.frames)
        if len(added) == 4:
            signal.raise_signal(signal.SIGINT)
        add(history, *arguments)

    def evaluate():
        finish(modifier.modify(Blinking().compute(0), data_cache=cache, input_slots={"upstream": Blinking()}))

    modifier, cache = osp.ClusterLifetimeModifier(clusters="13A", **BY_CUTOFF), DataCollection()
    monkeypatch.setattr(History, "add", add_with_a_signal)
    with pytest.raises(KeyboardInterrupt):
        evaluate()
    evaluate()
    assert added == list(range(8))


def test_the_pass_can_skip_the_current_frame_of_a_compressed_file():
    pipeline = import_file(str(SAMPLES / "kob_andersen_cold.dump.gz"), multiple_frames=True)
    pipeline.modifiers.append(osp.ClusterLifetimeModifier(clusters="11A", fc=1.0, cutoff=1.8))
    assert pipeline.compute(202).attributes["Lifetimes.count.11A"] == 566


def test_a_misleading_ranking_gets_notes():
    result = osp.cluster_lifetimes(story("bbXbXbb"), clusters="13A, sp3c", max_gap=0, **BY_CUTOFF)
    notes = {note.code: note.values for note in result.notes}
    assert notes["few-lives"] == {"kinds": "13A (2)"} and notes["unlike-sizes"] == {"small": 5, "large": 13}
    alike = osp.cluster_lifetimes(story("bX" * 22 + "b"), clusters="13A, 12B, 10B", max_gap=0, **BY_CUTOFF)
    assert not {"few-lives", "unlike-sizes"} & set(codes(alike))


def test_the_errors_of_survival_and_of_the_mean_equal_those_of_independent_lives():
    letters = "".join("X" * length + "b" for length in np.random.default_rng(1).geometric(1 / 3, 400))
    result = osp.cluster_lifetimes(story("b" + letters), clusters="13A", max_gap=0, **BY_CUTOFF)
    lengths = np.array([last - first + 1 for first, last, _ in listed(result, "13A")])
    assert result.errors["13A"] == pytest.approx(lengths.std() / 20, rel=0.2) and result.settled["13A"]
    shares = np.array(kaplan_meier(listed(result, "13A"), result.frames, 0)[:12])
    # With no life cut off, Greenwood's formula is that of a binomial share.
    np.testing.assert_allclose(result.survival_errors["13A"][:12], np.sqrt(shares * (1 - shares) / 400), atol=1e-12)
    assert result.to_pandas().loc["13A", "error"] == result.errors["13A"]
