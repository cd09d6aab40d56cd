"""Domains, nuclei, composition and highlighting."""

import itertools
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from commands import succeeds
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.image import imread
from ovito.modifiers import ClusterAnalysisModifier, ExpressionSelectionModifier
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from systems import MELTING, SAMPLES, applied, collection, lattice, load, rotation, sample, tile

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.lom.references import REFERENCES
from ovito_structure_plugins.kernels.tcc.catalog import CENTERED

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]

GLASS = {"fc": 1.0, "cutoff": 1.8}
GRID = np.array(list(itertools.product(range(6), repeat=3)))
X, Y, Z = GRID.T


def components(positions, cell, pbc=True, **options):
    """With the lowest threshold, every particle with a bond is in a nucleus."""
    options = {"neighbors": "cutoff", "cutoff": 1.1, "dimensions": 3, **options}
    return osp.correlate_bonds(positions, cell, pbc, threshold=-1, degree=12, nucleus_bonds=1, **options).nuclei


@pytest.mark.parametrize(
    "chosen, percolation",
    [
        (((GRID + 1) % 6 < 3).all(axis=1), 0),  # a cube across the corner
        (
            (X < 5) & (Y == 0) & (Z == 0) | (X == 4) & (Y < 3) & (Z == 0) | (X > 3) & (Y == 2) & (Z == 0),
            0,
        ),  # as long as the cell
        ((Y == 0) & (Z == 0), 1),
        (((X - Y) % 6 < 2) & (Z == 0), 1),  # a diagonal staircase
        (((2 * X - Y) % 6 < 3) & (Z == 0), 1),  # twice around y for once around x
        (Z == 0, 2),
        ((X + Y + Z) % 6 < 2, 2),  # a diagonal sheet
        ((Y == 0) & (Z == 0) | (X == 0) & (Z == 0), 2),
        ((GRID == 0).sum(axis=1) >= 2, 3),
        (X >= 0, 3),
    ],
)
@given(st.integers(0, 1000))
def test_percolation_of_shapes_on_a_lattice(chosen, percolation, seed):
    random, turn = np.random.default_rng(seed), rotation(seed)
    cell = 6 * np.array([[1, 0, 0], [2, 1, 0], [-1, 3, 1]])
    positions = random.permutation(GRID[chosen]) + 6 * random.integers(-2, 3, (chosen.sum(), 3)) + random.random(3)
    domains = components(positions @ turn, cell @ turn)
    assert domains.summary() == {"count": 1, "largest": chosen.sum(), "percolation": percolation}
    assert np.isnan(domains.gyration[0]) == (percolation > 0)


def test_radius_of_gyration_and_open_directions():
    assert components(GRID[((GRID + 1) % 6 < 3).all(axis=1)], [6] * 3).gyration == pytest.approx([2**0.5])
    assert [components(GRID, [6] * 3, pbc).percolation[0] for pbc in ("none", "x", "yz")] == [0, 1, 2]
    assert components(GRID, [6] * 3, "none").gyration == pytest.approx([(3 * 35 / 12) ** 0.5])


def test_a_one_particle_cell_percolates_like_its_supercell():
    for repeats in (1, 3):
        domains = osp.classify_clusters(*lattice("fcc_primitive", repeats), domains="FCC").domains
        assert domains.summary() == {"count": 1, "largest": repeats**3, "percolation": 3}


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.floats(0.2, 0.45))
def test_random_sites_equal_a_plain_search_and_their_supercell(seed, share):
    """In a supercell of 7, a domain's copies join in as many directions as it percolates, unless it winds 7 times."""
    positions = GRID[np.random.default_rng(seed).random(216) < share].astype(float)
    domains, (large, cell) = components(positions, [6] * 3), tile(positions, 6 * np.eye(3), 7)
    pairs = osp.find_neighbors(large, cell, neighbors="cutoff", cutoff=1.1).pairs
    plain = connected_components(coo_array((np.ones(len(pairs)), pairs.T), (len(large),) * 2), directed=False)[1]
    sizes, inside = np.bincount(plain)[plain[: len(positions)]], domains.labels > 0
    rows = domains.labels[inside] - 1
    assert np.array_equal(sizes[inside], domains.sizes[rows] * 7 ** domains.percolation[rows]) and set(
        sizes[~inside]
    ) <= {1}
    assert domains.sizes.tolist() == sorted(np.bincount(rows), reverse=True)
    for label in np.flatnonzero(domains.percolation == 0)[:3] + 1:
        members = large[plain == plain[np.argmax(domains.labels == label)]]
        members = (members - members[0] + 21) % 42
        assert domains.gyration[label - 1] == pytest.approx(members.var(axis=0).sum() ** 0.5)


def test_a_one_sided_bond_connects():
    positions = np.random.default_rng(0).random((300, 3)) ** 3
    one_sided = components(positions, None, False, neighbors="sann", cutoff=0.1, symmetrize="none")
    inside = np.flatnonzero(one_sided.labels)
    pairs = osp.find_neighbors(positions, neighbors="sann", cutoff=0.1, symmetrize="none").pairs
    graph = coo_array((np.ones(len(pairs)), pairs.T), (300, 300)).tocsr()[inside][:, inside]
    assert one_sided.sizes.tolist() == sorted(np.bincount(connected_components(graph, directed=False)[1]), reverse=True)
    order = np.random.default_rng(1).permutation(300)
    shuffled = components(positions[order], None, False, neighbors="sann", cutoff=0.1, symmetrize="none")
    assert np.array_equal(shuffled.size_of_particles, one_sided.size_of_particles[order])


def test_the_modifiers_domains_need_not_be_among_its_clusters():
    data = applied(load("kob_andersen"), osp.TopologicalClusterModifier(clusters="13A", domains="11A", **GLASS))
    both = applied(load("kob_andersen"), osp.TopologicalClusterModifier(clusters="11A", domains=["11a"], **GLASS))
    assert "TCC.counts.11A" not in data.attributes and np.array_equal(
        data.particles["Domain"], both.particles["Domain"]
    )
    labels, table = data.particles["Domain"][...], data.tables["tcc-domains"]
    assert np.array_equal(labels > 0, both.particles["TCC_11A"][...] > 0)
    assert (
        np.array_equal(np.bincount(labels)[1:], table["Size"]) and data.attributes["TCC.domains.count"] == table.count
    )
    assert (
        data.attributes["TCC.domains.largest"]
        == np.count_nonzero(labels == 1)
        == data.particles["Domain Size"][...].max()
    )
    none = applied(
        load("lj_fcc"), osp.TopologicalClusterModifier(domains="13A", highlight="13A", output_composition=True)
    )
    assert [none.attributes[f"TCC.domains.{name}"] for name in ("count", "largest", "percolation")] == [0, 0, 0]


@pytest.mark.parametrize("frame", [0, 9, 10, 15])
def test_nuclei_equal_ovitos_cluster_analysis(frame):
    data = applied(
        osp.open_trajectory(MELTING).compute(frame),
        osp.NeighborFinderModifier(),
        osp.BondCorrelationModifier(nucleus_bonds=5),
        ExpressionSelectionModifier(expression="SolidBonds >= 5"),
        ClusterAnalysisModifier(
            neighbor_mode=ClusterAnalysisModifier.NeighborMode.Bonding, only_selected=True, sort_by_size=True
        ),
    )
    assert data.attributes["Correlation.nuclei.largest"] == data.attributes["ClusterAnalysis.largest_size"]
    assert data.attributes["Correlation.nuclei.count"] == data.attributes["ClusterAnalysis.cluster_count"]
    clusters = np.where(data.particles.selection[...], data.particles["Cluster"][...] + 1, 0)
    assert np.array_equal(data.particles["Nucleus Size"], np.where(clusters, np.bincount(clusters)[clusters], 0))


def test_composition_equals_a_count_of_the_members():
    positions, cell = sample("kob_andersen")
    types = np.random.default_rng(0).choice(["A", "B", "C"], len(positions))
    result = osp.classify_clusters(positions, cell, members=True, composition=True, types=types, **GLASS)
    for name, (names, members, centers, clusters) in result.composition.items():
        expected = Counter(
            ("".join(sorted(row)), row[0] if name in CENTERED else None) for row in types[result.members[name]].tolist()
        )
        found = {
            ("".join(np.repeat(names, numbers)), names[center] if center >= 0 else None): count
            for numbers, center, count in zip(members, centers, clusters, strict=True)
        }
        assert found == expected and len(found) == len(clusters), name
    assert len(result.composition) == 41
    for types, message in ((None, "needs particle types"), (np.arange(2048), "up to 15 particle types")):
        with pytest.raises(ValueError, match=message):
            osp.classify_clusters(positions, cell, composition=True, types=types)


def test_composition_from_the_command_keeps_type_names_as_text():
    points = np.vstack([[0, 0, 0], REFERENCES["ico"].sites])
    names = ["=a.b"] + ["big"] * 10 + ["=a.b"] * 2
    Path("t.csv").write_text(
        "type,x,y,z\n" + "".join(f"{n},{x},{y},{z}\n" for n, (x, y, z) in zip(names, points, strict=True))
    )
    flags = "--clusters 13A --output-composition --domains 13A --data-tables d.json --table t.json"
    assert "domains largest: 13" in succeeds("tcc", "t.csv", *flags.split()).stdout
    table = json.loads(Path("d.json").read_text())["tcc-composition"]
    assert table == {"Cluster": ["13A"], "Center": ["=a.b"], "Type _a_b": [3], "Type big": [10], "Count": [1]}
    assert json.loads(Path("t.json").read_text())[0]["TCC.share_big.13A"] == pytest.approx(10 / 13)


@pytest.mark.parametrize("kinds", ["11A", "13A, 11A"])
def test_highlight_selects_the_members_and_gives_the_bonds_within_clusters(kinds):
    system, modifier = sample("kob_andersen"), osp.TopologicalClusterModifier(highlight=kinds, **GLASS)
    data, plain = (applied(load("kob_andersen"), each) for each in (modifier, osp.TopologicalClusterModifier(**GLASS)))
    assert dict(data.attributes) == dict(plain.attributes)
    members = osp.classify_clusters(*system, clusters=kinds, members=True, **GLASS).members
    sets = [set(row) for rows in members.values() for row in rows.tolist()]
    near = osp.find_neighbors(*system, neighbors="modified_voronoi", **GLASS)
    expected = [
        row for row in np.hstack([near.pairs, near.images]).tolist() if any(set(row[:2]) <= each for each in sets)
    ]
    bonds = data.particles.bonds
    assert sorted(np.hstack([bonds.topology[...], bonds.pbc_vectors[...]]).tolist()) == sorted(expected)
    assert set(np.flatnonzero(data.particles.selection)) == set().union(*sets)
    first = kinds[:3]
    assert np.array_equal(
        data.particles["Highlight"][...] == osp.CLUSTER_NAMES.index(first) + 1, data.particles[f"TCC_{first}"][...] > 0
    )


def test_highlight_in_a_one_particle_cell():
    data = applied(collection(*lattice("fcc_primitive", 1)), osp.TopologicalClusterModifier(highlight="FCC"))
    assert data.particles.bonds.count == 6


@pytest.mark.parametrize("select", [[], ["--select", "Position.X > 5"]])
def test_a_render_shows_the_highlight_before_a_pale_rest(select):
    succeeds(
        "tcc",
        SAMPLES / "kob_andersen.xyz",
        "--fc",
        1,
        "--highlight",
        "11A",
        "--render",
        "a.png",
        "--size",
        300,
        240,
        *select,
    )
    red, green, blue = np.moveaxis(imread("a.png")[:, 70:, :3], 2, 0)
    colored, teal = np.ptp([red, green, blue], axis=0) > 0.15, blue > red + 0.15
    assert 0.005 < teal.mean() == pytest.approx(colored.mean(), rel=0.1) and np.mean(~colored & (red < 0.9)) > 0.05
