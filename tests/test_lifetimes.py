import csv
import json
import math
import os
import tracemalloc
from pathlib import Path

import distributed
import numpy as np
import pytest
from commands import command, succeeds
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread
from ovito.data import DataCollection
from ovito.io import import_file
from ovito.modifiers import AffineTransformationModifier, ComputePropertyModifier
from plain_lifetimes import kaplan_meier, plain_lives
from scipy.special import j0
from systems import MELTING, SAMPLES, applied, lattice, load, rotation, small_liquid, tile

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.engine.tasks import finish
from ovito_structure_plugins.kernels.lom.references import REFERENCES
from ovito_structure_plugins.kernels.motion.relaxation import _bessel_j0
from ovito_structure_plugins.methods.lifetimes import LifetimeMethod

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]

ICOSAHEDRON = np.vstack([[0, 0, 0], REFERENCES["ico"].sites])
# X: the cluster. c: its members in a connected chain. b: broken apart. m: one member is missing.
SHAPES = {"X": ICOSAHEDRON, "c": np.outer(range(13), [1, 0, 0]), "b": np.outer([*range(12), 20], [1, 0, 0])}
BY_CUTOFF = {"neighbors": "cutoff", "cutoff": 1.2, "dimensions": 3}


def story(letters):
    for letter in letters:
        positions = SHAPES["c"][:12] if letter == "m" else SHAPES[letter]
        yield {"positions": positions[::-1], "identifiers": 10 * np.arange(len(positions))[::-1]}


def listed(result, name):
    first, last, members = (column.tolist() for column in result.lives(name))
    return sorted(zip(first, last, (tuple(row[: [*row, -1].index(-1)]) for row in members), strict=True))


@pytest.mark.parametrize(
    "letters, max_gap, spans, complete",
    [
        ("bXXXb", 0, [(1, 3)], [3]),
        ("XXbXb", 0, [(0, 1), (3, 3)], [1]),
        ("bbXcXbb", 0, [(2, 2), (4, 4)], [1, 1]),
        ("bbXcXbb", 1, [(2, 4)], [3]),
        ("bbXbXbb", 1, [(2, 2), (4, 4)], [1, 1]),
        ("bbXmXbb", 1, [(2, 2), (4, 4)], [1, 1]),
        ("bbbXccXcccXbbb", 2, [(3, 6), (10, 10)], [4, 1]),
        ("bXcXbb", 1, [(1, 3)], []),
        ("bbXcXb", 1, [(2, 4)], []),
    ],
)
def test_made_up_lives(letters, max_gap, spans, complete):
    result = osp.cluster_lifetimes(story(letters), clusters="13A", max_gap=max_gap, **BY_CUTOFF)
    assert listed(result, "13A") == [(*span, tuple(range(0, 130, 10))) for span in spans]
    assert (result.counts["13A"], result.cut_off["13A"]) == (len(complete), len(spans) - len(complete))
    assert result.means["13A"] == pytest.approx(np.mean(complete) if complete else math.nan, nan_ok=True)
    for frame in range(len(letters)):
        longest = max((last - first + 1 for first, last in spans if first <= frame <= last), default=0)
        assert result.longest(frame, [0, 110])["13A"].tolist() == [longest] * 2


def shaken(seed, frames=14, lose=0.0, repeats=4):
    """A crystal that shakes, listed in another order in each frame."""
    random, (positions, cell) = np.random.default_rng(seed), small_liquid(seed, repeats, 0.07)
    for _ in range(frames):
        order = random.permutation(np.flatnonzero(random.random(len(positions)) >= lose))
        yield (positions + random.normal(0, 0.06, positions.shape))[order], cell, 3 * order + 5


@pytest.mark.parametrize(
    "finder, max_gap, lose",
    [
        ("modified_voronoi", 2, 0.02),
        ("sann", 3, 0),
        ("voronoi", 0, 0),
        ("robust_voronoi", 1, 0.02),
        ("cutoff", 0, 0.02),
    ],
)
def test_every_kind_and_finder_follows_the_definitions(finder, max_gap, lose):
    frames, plain = list(shaken(max_gap, 10, lose, 3 if finder == "voronoi" else 4)), []
    kinds = [*osp.CLUSTER_NAMES, "tetrahedron", "helix8"]
    for positions, cell, identifiers in frames:
        options = {"neighbors": finder, "identifiers": identifiers}
        near = {number: set() for number in identifiers.tolist()}
        for one, other in identifiers[osp.find_neighbors(positions, cell, **options).pairs].tolist():
            near[one].add(other)
            near[other].add(one)
        members = osp.classify_clusters(positions, cell, clusters=kinds, members=True, **options).members
        plain.append(({name: list(map(frozenset, identifiers[rows].tolist())) for name, rows in members.items()}, near))
    result = osp.cluster_lifetimes(iter(frames), clusters=kinds, max_gap=max_gap, neighbors=finder)
    assert not any("two images" in note for note in result.notes)
    for name in kinds:
        lives = plain_lives([(sets[name], near) for sets, near in plain], max_gap)
        assert listed(result, name) == lives, name
        lengths = np.array([last - first + 1 for first, last, _ in lives if max_gap < first and last < 9 - max_gap])
        np.testing.assert_allclose(result.survival[name], kaplan_meier(lives, 10, max_gap))
        shares = [np.mean(lengths >= t) if len(lengths) else math.nan for t in range(1, 11)]
        np.testing.assert_allclose(result.complete_survival[name], shares)
        longest = dict.fromkeys(frames[4][2].tolist(), 0)
        for first, last, members in lives:
            for member in members if first <= 4 <= last else ():
                longest[member] = max(longest[member], last - first + 1)
        assert result.longest(4, frames[4][2])[name].tolist() == list(longest.values())


@given(st.integers(0, 1000), st.sampled_from([1e-9, 1.0, 5e3]))
def test_order_rotation_scale_and_supercell(seed, scale):
    frames, options = list(shaken(seed, 6)), {"clusters": "FCC, 6A, 8A", "max_gap": 1}
    expected, turn = osp.cluster_lifetimes(frames, **options), scale * rotation(seed)
    in_order = (positions[np.argsort(identifiers)] @ turn for positions, _, identifiers in frames)
    turned = osp.cluster_lifetimes(in_order, frames[0][1] @ turn, **options)
    assert turned.counts == expected.counts and turned.means == pytest.approx(expected.means, nan_ok=True)
    doubled = ((*tile(positions, cell, (2, 1, 1)), np.concatenate([ids, ids + 1])) for positions, cell, ids in frames)
    assert osp.cluster_lifetimes(doubled, **options).counts == {name: 2 * n for name, n in expected.counts.items()}


@pytest.mark.parametrize("name, repeats", [("fcc", 8), ("triangular", 45)])
def test_relaxation_time_of_a_random_walk_with_a_drift(name, repeats):
    """F(t) = exp(-(k s)^2 t / 2) for steps of width s, in any dimension."""
    (positions, cell), width, random = lattice(name, repeats), 0.08, np.random.default_rng(0)
    steps = random.normal(0, width, (40, *positions.shape)) + 0.3
    frames = [positions, *(positions + np.cumsum(steps, axis=0))]
    wrapped = [frame @ np.linalg.inv(cell) % 1 @ cell for frame in frames]
    result = osp.cluster_lifetimes(wrapped, cell, clusters="sp3a")
    assert result.relaxation_frames == pytest.approx(2 / (2 * np.pi * width) ** 2, rel=0.04) and result.max_gap == 8
    assert listed(result, "sp3a") == listed(osp.cluster_lifetimes(frames, cell, clusters="sp3a", max_gap=8), "sp3a")


def test_the_bessel_function():
    assert np.allclose(_bessel_j0(np.linspace(0, 190, 999)), j0(np.linspace(0, 190, 999)), atol=1e-4)


def test_notes():
    def notes(frames, **options):
        return " ".join(osp.cluster_lifetimes(frames, **{"clusters": "FCC", **options}).notes)

    positions, cell = lattice("fcc")
    still = osp.cluster_lifetimes([positions] * 3, cell, clusters="FCC")
    assert math.isnan(still.relaxation_frames) and still.max_gap == 0 and "automatic max_gap is 0" in still.notes[1]
    assert "same positions" in still.notes[0] and "Most lives of FCC reach an end" in still.notes[2]
    walk = positions + np.cumsum(np.random.default_rng(0).normal(0, 0.1, (15, 108, 3)), axis=0)
    assert "lasts only" in notes(walk, cell=cell) and "within one frame" in notes(
        np.random.default_rng(0).random((9, 108, 3))
    )
    assert "Link the particles" in notes((positions, cell, np.arange(108) + 108 * k) for k in range(3))


def test_a_cell_so_small_that_a_cluster_holds_a_particle_twice():
    result = osp.cluster_lifetimes([lattice("fcc", 1)] * 3, clusters="FCC", max_gap=0)
    assert "two images of one particle" in result.notes[0]
    assert listed(result, "FCC") == [(0, 2, (0, 1, 2, 3))]


@pytest.mark.parametrize(
    "frames, message",
    [
        ([ICOSAHEDRON], "one frame only"),
        ([], "no frame"),
        ([ICOSAHEDRON, ICOSAHEDRON[:12]], "Frame 1 has 12 particles, after 13, and without identifiers"),
        ([ICOSAHEDRON, (ICOSAHEDRON, None, range(13))], "Only some frames have particle identifiers"),
        ([ICOSAHEDRON, (ICOSAHEDRON, None, [7] * 13)], "Frame 1: The identifier 7 is given to several"),
        ([(ICOSAHEDRON, None, np.arange(13) / 2)], "must be integers"),
        ([{"position": ICOSAHEDRON}], "keys must be positions"),
    ],
)
def test_bad_trajectories(frames, message):
    with pytest.raises(ValueError, match=message):
        osp.cluster_lifetimes(frames)


def test_memory_does_not_grow_with_the_frames():
    peaks = []
    for frames in (5, 32, 208):
        tracemalloc.start()
        osp.cluster_lifetimes(shaken(0, frames), clusters="6A, 8A", keep_lives=False)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # The survival curves have a few numbers for each frame. A frame's positions alone would take 6,000 bytes.
    assert peaks[2] - peaks[1] < 176 * 1200


def melting(modifier, *upstream):
    pipeline = import_file(str(MELTING), multiple_frames=True)
    pipeline.modifiers.extend([*upstream, modifier])
    return pipeline


def test_the_modifier_passes_once_and_again_after_an_upstream_change(monkeypatch):
    seen, analyze = [], LifetimeMethod.analyze
    monkeypatch.setattr(LifetimeMethod, "analyze", lambda *arguments: seen.append(1) or analyze(*arguments))
    modifier, upstream = osp.ClusterLifetimeModifier(clusters="FCC, 6A", max_gap=1), AffineTransformationModifier()
    pipeline = melting(modifier, upstream)
    frames = [pipeline.compute(frame) for frame in (5, 0, 15, 9)]
    modifier.highlight_frames = 9
    data = pipeline.compute(9)
    assert len(seen) == 16
    inputs = map(pipeline.source.compute, range(16))
    arrays = (
        (np.array(each.particles.positions), each.cell[...], np.array(each.particles.identifiers)) for each in inputs
    )
    expected = osp.cluster_lifetimes(arrays, clusters="FCC, 6A", max_gap=1)
    longest = expected.longest(9, data.particles.identifiers[...])
    assert np.array_equal(frames[3].particles["Lifetime_6A"], longest["6A"]) and longest["6A"].max() > 9
    assert np.array_equal(data.particles.selection, np.maximum(*longest.values()) >= 9)
    assert all(each.attributes["Lifetimes.mean.6A"] == expected.means["6A"] for each in frames)
    assert (
        data.attributes["Lifetimes.count.FCC"] == expected.counts["FCC"] and data.attributes["Lifetimes.max_gap"] == 1
    )
    for name, curves in (
        ("cluster-survival", expected.survival),
        ("cluster-survival-complete", expected.complete_survival),
    ):
        np.testing.assert_array_equal(data.tables[name].y[...], np.column_stack(list(curves.values())))
    upstream.transformation = [[1.3, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]]
    assert pipeline.compute(9).attributes["Lifetimes.count.6A"] != expected.counts["6A"] and len(seen) == 32


def test_an_upstream_change_to_another_frame_starts_it_afresh():
    upstream = ComputePropertyModifier(output_property="Particle Identifier", expressions=["ParticleIdentifier"])
    pipeline = melting(osp.ClusterLifetimeModifier(clusters="FCC", max_gap=0), upstream)
    assert pipeline.compute(0).particles["Lifetime_FCC"][...].max() > 3
    upstream.expressions = ["ParticleIdentifier + 1000 * (SourceFrame == 3)"]
    assert pipeline.compute(0).particles["Lifetime_FCC"][...].max() == 3


class Upstream:
    def __init__(self):
        self.source, self.num_frames, self.read = import_file(str(MELTING), multiple_frames=True).source, 16, []

    def compute(self, frame):
        self.read.append(frame)
        return self.source.compute(frame)


def test_progress_rises_and_a_canceled_pass_goes_on():
    modifier, cache, upstream = osp.ClusterLifetimeModifier(clusters="6A"), DataCollection(), Upstream()
    data = upstream.source.compute(2).clone()

    def start():
        return modifier.modify(data, frame=2, data_cache=cache, input_slots={"upstream": upstream})

    task = start()
    while next(task) != "Analyzing frame 7 of 16":
        pass
    task.close()
    assert "Lifetime_6A" not in data.particles
    steps = [step for step in start() if not isinstance(step, str)]
    assert steps == sorted(steps) and steps[-1] == 1 and upstream.read == [0, 1, *range(3, 16)]
    assert np.array_equal(data.particles["Lifetime_6A"], melting(modifier).compute(2).particles["Lifetime_6A"])
    data.particles_.positions_[0] += 0.1
    finish(start())
    assert len(upstream.read) == 30


def test_one_frame_is_refused():
    with pytest.raises(ValueError, match="one frame only"):
        applied(load("lj_fcc"), osp.ClusterLifetimeModifier())
    run = command("lifetimes", SAMPLES / "lj_fcc.xyz", "--table", "t.csv")
    assert run.returncode == 1 and "one frame only" in run.stderr and not os.listdir()
    with pytest.raises(TypeError, match="analyze_lifetimes"):
        osp.analyze_trajectory(MELTING, osp.ClusterLifetimeModifier())


def test_the_command_and_all_its_outputs():
    flags = "--frames 1::2 --clusters 6A,FCC,sp3c --max-gap 0 --select ParticleIdentifier>20 --highlight-frames 4"
    flags += " --table t.json --curves c.csv --lives l.csv --plot p.png --output o.xyz --render r.gif --size 96 96"
    printed = succeeds("lifetimes", MELTING, *flags.split()).stdout.splitlines()
    ranking = json.loads(Path("t.json").read_text())
    assert [line.split()[0] for line in printed[2:5]] == [row["kind"] for row in ranking]
    assert [row["mean"] for row in ranking] == sorted((row["mean"] for row in ranking), reverse=True)
    lives, curves = (list(csv.DictReader(Path(name).read_text().splitlines())) for name in ("l.csv", "c.csv"))
    for row in ranking:
        lengths = [int(life["lifetime"]) for life in lives if life["kind"] == row["kind"] and life["complete"] == "1"]
        assert (len(lengths), np.mean(lengths)) == (row["count"], pytest.approx(row["mean"]))
        assert float(curves[1][f"complete.{row['kind']}"]) == pytest.approx(np.mean(np.array(lengths) >= 2))
    written = osp.open_trajectory("o.xyz").compute(3).particles
    longest = dict.fromkeys(written.identifiers[...].tolist(), 0)
    for life in (life for life in lives if life["kind"] == "FCC" and int(life["first"]) <= 7 <= int(life["last"])):
        longest |= {int(member): max(longest[int(member)], int(life["lifetime"])) for member in life["members"].split()}
    assert written["Lifetime_FCC"][...].tolist() == list(longest.values()) and longest[20] == 0 < max(longest.values())
    assert imread("p.png").std() > 0.05 and pytest.importorskip("PIL.Image").open("r.gif").n_frames == 8


def test_a_wrong_color_is_refused_at_the_first_frame():
    with pytest.raises(ValueError, match="no particle property 'Life'.*Lifetime_11A"):
        osp.analyze_lifetimes(MELTING, osp.ClusterLifetimeModifier(), render="a.png", color_by="Life")


def test_jobs_and_dask_change_nothing():
    modifier = osp.ClusterLifetimeModifier(clusters="FCC, 7A, 12E")

    def written(**options):
        osp.analyze_lifetimes(MELTING, modifier, table="t.csv", curves="c.csv", lives="l.json", **options)
        return [Path(name).read_bytes() for name in ("t.csv", "c.csv", "l.json")]

    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        assert written(scheduler=cluster.scheduler_address) == written(jobs=2) == written()
