"""g(r) of the neighbors, and coordination by types."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas
import plain_neighbors as plain
import pytest
from commands import command, succeeds
from hypothesis import given
from hypothesis import strategies as st
from ovito.modifiers import CoordinationAnalysisModifier
from systems import MELTING, applied, collection, gas, lattice, load, rotated, small_liquid, tile

import ovito_structure_plugins as osp
from ovito_structure_plugins.bridge.results.charts import NEUTRAL, Curve, Curves
from ovito_structure_plugins.pictures import plots

pytestmark = pytest.mark.usefixtures("in_empty_folder")
seeds = st.integers(0, 10**6)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_both_equal_plain_sums_over_one_sided_shells(dimensions):
    positions, cell = gas(1, dimensions)
    types, edges = np.random.default_rng(0).choice(["A", "B", "C"], 30), np.linspace(0, 2.2, 12)
    shells = plain.sann(positions, cell, True)[0]
    found = osp.find_neighbors(
        positions, cell, symmetrize="none", rdf_reach=2.2, rdf_bins=11, partial_coordination=True, types=types
    )
    pairs, accepted = (
        np.histogram([np.linalg.norm(positions[j] - positions[i] + image @ cell) for i, j, image in bonds], edges)[0]
        for bonds in (plain.within_cutoff(positions, cell, True, 2.2), shells)
    )
    ideal = (
        30**2 / abs(np.linalg.det(cell)) * np.diff(np.pi * edges**2 if dimensions == 2 else 4 / 3 * np.pi * edges**3)
    )
    table = found.to_pandas("rdf")
    assert table["Pairs"].tolist() == pairs.tolist() and table["Neighbor Pairs"].tolist() == accepted.tolist()
    expected = [edges[1:] - 0.1, pairs / ideal, accepted / ideal, accepted / np.where(pairs, pairs, np.nan)]
    np.testing.assert_allclose(table[["r", "g", "g Neighbors", "Ratio"]].T, expected)
    counts = Counter((i, types[j]) for i, j, _ in shells)
    for a, b in found.partial_coordination.means:
        assert found.partial_coordination.per_particle[b].tolist() == [counts[i, b] for i in range(30)]
        mean = np.mean([counts[i, b] for i in np.flatnonzero(types == a)])
        assert found.partial_coordination.means[a, b] == pytest.approx(mean)
    assert len(found.partial_coordination.means) == 9 and not found.notes


@given(seeds)
def test_a_lattice_shell_on_the_edge_of_a_bin_stays_whole(seed):
    table = osp.find_neighbors(*rotated(lattice("fcc_primitive", 1), seed), rdf_reach=2, rdf_bins=8).rdf.table
    assert table["Pairs"].tolist() == [0, 0, 0, 0, 12, 6, 24, 0]
    assert table["Neighbor Pairs"].tolist() == [0, 0, 0, 0, 12, 0, 0, 0]


@given(seeds, st.sampled_from([1e-9, 1.0, 300.0]), st.sampled_from(["sann", "voronoi", "modified_voronoi"]))
def test_order_rotation_scale_and_supercell_change_nothing(seed, scale, finder):
    def analyze(positions, cell, types, reach):
        return osp.find_neighbors(
            positions, cell, neighbors=finder, rdf_reach=reach, partial_coordination=True, types=types
        )

    system, types = small_liquid(seed), np.arange(32) % 3
    positions, cell = rotated(tile(*system, (2, 1, 1)), seed)
    order = np.random.default_rng(seed).permutation(64)
    one = analyze(*system, types, 3)
    other = analyze(positions[order] * scale, cell * scale, types[order % 32], 3 * scale)
    for name in ("g", "g Neighbors", "Ratio"):
        np.testing.assert_allclose(one.rdf.table[name], other.rdf.table[name])
    assert one.rdf.table["Neighbor Pairs"].sum() == one.coordination.sum()
    assert one.partial_coordination.means == pytest.approx(other.partial_coordination.means)


def test_the_modifier_on_cu3au_with_awkward_type_names():
    data = collection(*lattice("fcc"), Particle_Type=np.tile([1, 2, 2, 2], 27))
    for number, name in enumerate(["=Au.1", "Cu", "absent"], 1):
        data.particles_.particle_types_.add_type_id(number, data.particles_, name=name)
    result = applied(data, osp.NeighborFinderModifier(partial_coordination=True, rdf_reach=1.5, rdf_bins=5))
    pairs = ("_Au_1-_Au_1", "_Au_1-Cu", "Cu-_Au_1", "Cu-Cu", "Cu-absent", "absent-Cu")
    means = [result.attributes[f"Neighbors.partial_coordination.{pair}"] for pair in pairs]
    np.testing.assert_equal(means, [0, 12, 4, 8, 0, np.nan])
    assert result.particles["Coordination_Cu"][...].tolist() == [12, 8, 8, 8] * 27
    np.testing.assert_equal(result.tables["neighbors-rdf"].xy()[:, 1], [np.nan] * 3 + [1, 0])
    assert result.tables["neighbors-rdf-curves"].y[3, 1] == pytest.approx(12 / 2**0.5 / (4 / 3 * np.pi * 0.999))
    unasked = applied(data, osp.NeighborFinderModifier())
    assert list(unasked.tables) == ["neighbors-coordination"] and "partial" not in str(list(unasked.attributes))


def test_g_equals_ovitos():
    ours, theirs = osp.NeighborFinderModifier(rdf_reach=3), CoordinationAnalysisModifier(cutoff=3, number_of_bins=100)
    tables = applied(load("kob_andersen_triclinic"), ours, theirs).tables
    np.testing.assert_allclose(tables["neighbors-rdf"]["g"], tables["coordination-rdf"].y)


def test_a_type_that_some_frames_lack_counts_as_no_neighbors():
    positions, cell = lattice("fcc", 2)
    heading = f'32\nLattice="{" ".join(map(str, cell.ravel()))}" Properties=species:S:1:pos:R:3\n'
    frames = [
        heading + "".join(f"{name} {x} {y} {z}\n" for name, (x, y, z) in zip(names * 8, positions, strict=True))
        for names in ("AAAA", "BAAA")
    ]
    Path("two.xyz").write_text("".join(frames))
    means = osp.analyze_trajectory("two.xyz", osp.NeighborFinderModifier(partial_coordination=True)).means
    assert [means[f"Neighbors.partial_coordination.{pair}"] for pair in ("A-A", "A-B", "B-A", "B-B")] == [10, 2, 12, 0]


def test_the_command_pools_the_counts_of_each_run():
    flags = "--rdf-reach 2 --rdf-bins 20 --frames 0:12:2 --scan neighbors=sann,voronoi --partial-coordination"
    succeeds("neighbors", MELTING, *flags.split(), "--curves", "g.csv", "--errors", "--checkpoint", "kept")
    pipeline, written = osp.open_trajectory(MELTING), pandas.read_csv("g.csv")
    frames = [pipeline.compute(frame) for frame in range(0, 12, 2)]
    for finder, pooled in written.groupby("neighbors"):
        modifier = osp.NeighborFinderModifier(neighbors=finder, rdf_reach=2, rdf_bins=20)
        tables = [applied(data, modifier).tables["neighbors-rdf"] for data in frames]
        pairs, accepted = (sum(np.array(table[name]) for table in tables) for name in ("Pairs", "Neighbor Pairs"))
        np.testing.assert_allclose(pooled["Ratio"], accepted / np.where(pairs, pairs, np.nan))
        ideal = sum(data.particles.count**2 / data.cell.volume for data in frames) * 4 / 3 * np.pi
        np.testing.assert_allclose(pooled["g"], pairs / ideal / np.diff(np.linspace(0, 2, 21) ** 3))
        assert (pooled["Error g"][pairs > 100] > 0).all()
    assert len(written) == 40


def test_the_report_of_one_run_has_the_curves_and_their_table():
    modifier = osp.NeighborFinderModifier(rdf_reach=2, partial_coordination=True)
    result = osp.analyze_trajectory(MELTING, modifier, frames="0:2", report="r.html", plot="p.svg", size=(32, 32))
    assert "g Neighbors" in Path("r.html").read_text(encoding="utf-8")
    assert all(label in Path("p.svg").read_text() for label in ("all pairs", "neighbors / all", "by types"))
    total = result.to_pandas("rdf")["Neighbor Pairs"].sum()
    assert total == pytest.approx(2 * result.particles * result.means["Neighbors.mean_coordination"])


def test_a_panel_without_numbers_has_the_range_of_the_one_below():
    panels = [Curves("r", "", [Curve("", [0, 1, 2], y, NEUTRAL)]) for y in ([1, 2, 3], [np.nan, 1, np.nan])]
    upper, lower = plots.draw(panels).axes
    assert upper.get_xlim() == lower.get_xlim() == pytest.approx((-0.1, 2.1))


def test_open_boundaries_keep_the_ratio():
    positions, cell = lattice("fcc")
    for box, is_known in ((None, False), (cell, True)):
        found = osp.find_neighbors(positions, box, False, rdf_reach=1.2, rdf_bins=1)
        assert found.rdf.table["Ratio"] == 1 and np.isfinite(found.rdf.table["g"]) == is_known
        assert "rdf-open-boundaries" in [note.code for note in found.notes]
    empty = osp.find_neighbors(np.zeros((0, 3)), cell, rdf_reach=1, partial_coordination=True)
    assert np.isnan(empty.rdf.table["g"]).all() and empty.partial_coordination.means == {}


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"rdf_reach": np.nan}, "rdf_reach must be finite"),
        ({"rdf_reach": 1, "rdf_bins": 2.5}, "rdf_bins must be a whole number"),
        ({"rdf_reach": 100}, "within rdf_reach"),
        ({"partial_coordination": True}, "needs particle types"),
        ({"partial_coordination": True, "types": np.arange(108)}, "up to 32 types"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(ValueError, match=cause):
        osp.find_neighbors(*lattice("fcc"), **options)


def test_curves_need_a_reach():
    run = command("neighbors", MELTING, "--curves", "g.csv")
    assert run.returncode == 1 and "Set rdf_reach" in run.stderr and not Path("g.csv").exists()
