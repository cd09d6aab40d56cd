import itertools
import json
import tracemalloc
from collections import Counter
from pathlib import Path

import igraph
import numpy as np
import pytest
from commands import succeeds
from hypothesis import given, settings
from hypothesis import strategies as st
from ovito.io import export_file
from systems import (
    MELTING,
    applied,
    assert_workers_rest,
    collection,
    lattice,
    load,
    rotation,
    sample,
    small_liquid,
    tile,
)

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.lom.references import REFERENCES
from ovito_structure_plugins.kernels.motifs.graph import MOTIF_BONDS, parse_motif
from ovito_structure_plugins.kernels.tcc import finding

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]

GLASS = {"fc": 1.0, "cutoff": 1.8}
ICOSAHEDRON = np.vstack([[0, 0, 0], REFERENCES["ico"].sites])


def chain(size):
    return [(k, k + 1) for k in range(size - 1)]


def random_motif(random, size, density, with_hub):
    """A random tree, and more bonds."""
    tree = [(0 if with_hub else int(random.integers(k)), k) for k in range(1, size)]
    more = [pair for pair in itertools.combinations(range(size), 2) if random.random() < density]
    return random.permutation(size)[np.array(sorted({*tree, *more}))].tolist()


def in_network(count, bonds, motif, **options):
    positions = np.random.default_rng(0).random((count, 3))
    options |= {"clusters": "custom", "custom_bonds": motif, "members": True}
    return osp.classify_clusters(positions, neighbors="bonds", bonds=bonds, **options)


@settings(max_examples=80)
@given(st.integers(0, 10**6), st.integers(3, 7), st.sampled_from([0, 0.2, 0.5, 0.8, 1]), st.booleans())
def test_random_motifs_on_random_networks_equal_igraphs(seed, size, density, with_hub):
    random = np.random.default_rng(seed)
    motif = random_motif(random, size, density, with_hub)
    bonds = np.argwhere(np.triu(random.random((16, 16)) < 0.25 + 0.45 * density, 1))
    matches = igraph.Graph(16, bonds.tolist()).get_subisomorphisms_lad(igraph.Graph(size, motif), induced=True)
    expected, result = sorted({tuple(sorted(match)) for match in matches}), in_network(16, bonds, motif)
    assert sorted(map(tuple, np.sort(result.members["custom"]).tolist())) == expected
    assert result.counts == {"custom": len(expected)}
    assert np.array_equal(result.per_particle["custom"], np.bincount(np.ravel(expected).astype(int), minlength=16))


SYMMETRIC = {
    "complete": igraph.Graph.Full(64),
    "star": igraph.Graph.Star(64),
    "ring": igraph.Graph.Ring(64),
    "hypercube": igraph.Graph.Lattice([2] * 6, circular=False),
    "bipartite": igraph.Graph.Full_Bipartite(6, 6),
    "Petersen": igraph.Graph.Famous("Petersen"),
    "Coxeter": igraph.Graph.Famous("Coxeter"),
    "Frucht": igraph.Graph.Famous("Frucht"),
    **{name: igraph.Graph(parse_motif(text).bonds) for name, text in MOTIF_BONDS.items()},
}


@pytest.mark.parametrize("name", SYMMETRIC)
def test_a_motif_holds_itself_once_and_not_with_a_bond_more_or_less(name):
    motif, size = SYMMETRIC[name].get_edgelist(), SYMMETRIC[name].vcount()
    shuffled = np.random.default_rng(0).permutation(size)[np.array(motif)]
    assert in_network(size, shuffled, motif).counts["custom"] == 1
    assert in_network(size, shuffled[1:], motif).counts["custom"] == 0
    for extra in itertools.islice(SYMMETRIC[name].complementer(False).get_edgelist(), 2):
        assert in_network(size, [*motif, extra], motif).counts["custom"] == 0


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(3, 5), st.sampled_from([0, 0.4, 0.8]), st.booleans())
def test_a_one_particle_cell_equals_its_supercell(seed, size, density, with_hub):
    options = {"clusters": "custom", "custom_bonds": random_motif(np.random.default_rng(seed), size, density, with_hub)}
    alone = osp.classify_clusters(*lattice("fcc_primitive", 1), **options)
    for repeats in ((2, 1, 1), 6):
        large = osp.classify_clusters(*lattice("fcc_primitive", repeats), **options)
        assert set(large.per_particle["custom"]) == {size * alone.counts["custom"]} == set(alone.per_particle["custom"])


@given(st.integers(0, 10**6), st.sampled_from([1e-9, 1.0, 1e5]))
def test_order_rotation_scale_and_supercell(seed, scale):
    (positions, cell), options = (
        small_liquid(seed, (1, 2, 2), 0.16),
        {"clusters": "tetrahedron, ring6, helix8", "fc": 1.0},
    )
    expected = osp.classify_clusters(positions, cell, **options).per_particle
    large, large_cell = tile(positions, cell, (3, 1, 2))
    order, turn = np.random.default_rng(seed).permutation(len(large)), scale * rotation(seed)
    found = osp.classify_clusters(large[order] @ turn, large_cell @ turn, **options).per_particle
    assert all(np.array_equal(found[name], expected[name][order % len(positions)]) for name in expected)


@pytest.mark.parametrize("repeats", [1, 3])
@pytest.mark.parametrize("ice, per_molecule", [("lonsdaleite", [2, 0.5, 0]), ("diamond", [2, 0, 2])])
def test_perfect_ices(ice, per_molecule, repeats):
    positions, cell = lattice(ice, repeats)
    counts = osp.classify_clusters(positions, cell, clusters="ring6, hc, ddc", neighbors="cutoff").counts
    assert [count / len(positions) for count in counts.values()] == per_molecule


def structure_h():
    """The 34 oxygens of a cell, from their four sites in P6/mmm."""
    cell, sites = np.array([[12.2, 0, 0], [-6.1, 6.1 * 3**0.5, 0], [0, 0, 10.1]]), set()
    for x, y, z in ((0.7908, 0.2092, 0.2627), (2 / 3, 1 / 3, 0.3636), (0.3868, 0, 0.137), (0.132, 0.264, 0.5)):
        for _ in range(6):
            x, y = x - y, x
            sites |= {tuple(np.round(np.mod([*ends, c], 1), 6) % 1) for ends in ((x, y), (y, x)) for c in (z, -z)}
    return np.array(sorted(sites)) @ cell, cell


@given(st.integers(0, 10**6), st.sampled_from([1e-10, 1.0]), st.integers(1, 3))
def test_structure_h_has_three_small_cages_two_medium_and_one_large(seed, scale, repeats):
    (positions, cell), turn = tile(*structure_h(), repeats), scale * rotation(seed)
    positions = np.random.default_rng(seed).permutation(positions)
    options = {"clusters": "cage20, cage24, cage28, cage36, cage20h", "neighbors": "cutoff", "cutoff": 3.5 * scale}
    result = osp.classify_clusters(positions @ turn, cell @ turn, **options)
    assert [count / repeats**3 for count in result.counts.values()] == [3, 0, 0, 1, 2]
    assert set(sum(result.per_particle.values())) == {4}  # cages fill space, and four meet at each molecule


@pytest.mark.parametrize("name, faces", [("cage36", {5: 12, 6: 8}), ("cage20h", {4: 3, 5: 6, 6: 3})])
def test_the_faces_of_structure_hs_cages(name, faces):
    graph = SYMMETRIC[name]
    assert Counter(map(len, graph.simple_cycles(max=6))) == faces and set(graph.degree()) == {3}


def test_a_motif_of_64_in_a_lattice_and_through_frames():
    (positions, cell), block = lattice("sc", 5), igraph.Graph.Lattice([4] * 3, circular=False).get_edgelist()
    options = {"clusters": "custom", "custom_bonds": block, "neighbors": "cutoff", "cutoff": 1.1}
    result = osp.classify_clusters(positions, cell, members=True, **options)
    assert result.members["custom"].shape == (125, 64) and set(result.per_particle["custom"]) == {64}
    lives = osp.cluster_lifetimes([positions] * 3, cell, max_gap=0, keep_lives=True, **options).lives("custom")
    assert lives.members.shape == (125, 64)


def test_thread_count(monkeypatch):
    results = []
    for threads in ("1", "5"):
        monkeypatch.setenv("OVITO_THREAD_COUNT", threads)
        results.append(osp.classify_clusters(*sample("wahnstrom"), clusters="tetrahedron, Z14", members=True, **GLASS))
    assert all(np.array_equal(rows, results[1].members[name]) for name, rows in results[0].members.items())


def test_all_keeps_its_meaning_and_the_ids_stay():
    assert list(osp.classify_clusters(ICOSAHEDRON).counts) == list(osp.CLUSTER_NAMES)
    data = applied(collection(ICOSAHEDRON), osp.TopologicalClusterModifier(clusters="all, z12", priority="Z12"))
    types = data.particles["Structure Type"]
    assert [types.type_by_name(name).id for name in ("sp3a", "13A", "BCC_9", "Z12")] == [1, 36, 41, 45]
    assert set(types[...]) == {45} and data.attributes["TCC.net.Z12"] == 1 and data.attributes["TCC.net.13A"] == 0


def outputs_of(name, **options):
    """Everything that the modifier writes of a kind, without its name."""
    options |= dict.fromkeys(("clusters", "centers", "domains", "highlight"), name) | {"colors": {name: "teal"}}
    modifier = osp.TopologicalClusterModifier(
        output_members=True, output_composition=True, mean_property="Position.X", **GLASS, **options
    )
    data = applied(load("kob_andersen"), modifier)
    found = {
        key: value for key, value in data.attributes.items() if key not in ("TCC.custom_bonds", "TCC.overcrowded_rings")
    }
    for table, container in (("", data.particles), ("bonds", data.particles.bonds), *data.tables.items()):
        for key, values in container.items():
            is_id = key in ("Structure Type", "Highlight", "Cluster")
            found[table + key] = (values[...] > 0 if is_id else values[...]).tolist()
    return json.dumps({key.replace(name, "*"): value for key, value in found.items()})


def test_whatever_works_for_the_41_works_for_a_motif():
    """At fc 1, this sample's 13A are all whole icosahedra."""
    assert outputs_of("13A") == outputs_of("Z12") == outputs_of("custom", custom_bonds=MOTIF_BONDS["Z12"])


def test_lifetimes_of_a_custom_motif():
    modifier = osp.ClusterLifetimeModifier(
        clusters="custom, tetrahedron", custom_bonds=list(itertools.combinations(range(4), 2))
    )
    result = osp.analyze_lifetimes(MELTING, modifier, frames=":8")
    assert (
        result.counts["custom"] == result.counts["tetrahedron"] > 0
        and result.custom_bonds == MOTIF_BONDS["tetrahedron"]
    )


def is_icosahedron(text):
    return igraph.Graph(parse_motif(text).bonds).isomorphic(SYMMETRIC["Z12"])


@pytest.mark.parametrize("finder", ["modified_voronoi", "cutoff"])
def test_custom_from_an_example_in_another_unit_and_across_its_cell(finder):
    export_file(collection(37 * ICOSAHEDRON % 300, 300 * np.eye(3)), "ico.xyz", "xyz", columns=["Position"])
    options = {"neighbors": finder, "cutoff": 1.45, "clusters": "Z12, custom"}
    attributes = applied(load("wahnstrom"), osp.TopologicalClusterModifier(custom_file="ico.xyz", **options)).attributes
    assert attributes["TCC.counts.custom"] == attributes["TCC.counts.Z12"] > 0 and is_icosahedron(
        attributes["TCC.custom_bonds"]
    )
    assert is_icosahedron(
        osp.classify_clusters(*sample("wahnstrom"), custom_example=ICOSAHEDRON, **options).custom_bonds
    )


def test_custom_from_a_selection_also_across_the_boundary_and_its_text_gives_the_same():
    positions, cell = sample("wahnstrom")
    known = osp.classify_clusters(positions, cell, clusters="Z12", members=True, **GLASS)
    chosen = max(known.members["Z12"], key=lambda row: np.ptp(positions[row]))
    data = collection(positions, cell, Selection=np.isin(np.arange(len(positions)), chosen))
    found = applied(data, osp.TopologicalClusterModifier(clusters="custom", custom_from_selection=True, **GLASS))
    text = found.attributes["TCC.custom_bonds"]
    assert is_icosahedron(text) and np.array_equal(found.particles["TCC_custom"], known.per_particle["Z12"])
    for custom in ({"custom_bonds": text}, {"custom_selection": chosen}):
        assert (
            osp.classify_clusters(positions, cell, clusters="custom", **custom, **GLASS).counts["custom"]
            == known.counts["Z12"]
        )


def test_a_run_takes_its_motif_from_the_selection_of_its_first_frame():
    first = osp.open_trajectory(MELTING).compute(0)
    rows = applied(first, osp.TopologicalClusterModifier(clusters="6A", output_members=True)).tables["tcc-members-6A"]
    select = " || ".join(f"ParticleIdentifier=={k}" for k in first.particles.identifiers[...][rows["Members"][0]])
    flags = ["--clusters", "custom,6A", "--custom-from-selection", "--select", select]
    assert "custom bonds: 0-" in succeeds("tcc", MELTING, *flags, "--jobs", 2, "--table", "t.json").stdout
    table = json.loads(Path("t.json").read_text())
    assert len({row["TCC.custom_bonds"] for row in table}) == 1 and {row["particles"] for row in table} == {500}
    assert table[0]["TCC.counts.custom"] > 400 and 0 < table[-1]["TCC.counts.custom"] <= table[-1]["TCC.counts.6A"]
    pipeline = osp.open_trajectory(MELTING, select=select)
    pipeline.modifiers.append(osp.ClusterLifetimeModifier(clusters="custom", custom_from_selection=True))
    assert pipeline.compute(15).attributes["Lifetimes.custom_bonds"] == table[0]["TCC.custom_bonds"]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"custom_bonds": "0-1 1-2 3-4"}, "must be connected, but no bonds lead from particle 0 to 3"),
        ({"custom_bonds": "0-1"}, "3 to 64 particles, and this has 2"),
        ({"custom_bonds": chain(65)}, "3 to 64 particles, and this has 65"),
        ({"custom_bonds": "0-1 1-x"}, "cannot read '1-x'"),
        ({"custom_bonds": "0-1 1-2 2-2"}, "particle 2 is bonded to itself"),
        ({}, "needs a motif"),
        ({"custom_bonds": chain(3), "clusters": "all"}, "given but not used"),
        ({"custom_bonds": chain(3), "custom_from_selection": True}, "several ways"),
        ({"custom_from_selection": True}, "selection for the custom motif.*this has 108"),
        ({"custom_from_selection": True, "only_selected": True}, "Turn only_selected off"),
        ({"custom_file": "absent.xyz"}, "does not exist"),
        ({"custom_file": MELTING}, "example of the custom motif.*this has 500"),
        ({"clusters": "Z13"}, "Unknown cluster.*Z12, Z14"),
        ({"clusters": "tetrahedron", "centers": "tetrahedron"}, "no central particle"),
    ],
)
def test_bad_motifs(options, message):
    data = collection(*lattice("fcc"), Selection=np.ones(108, int))
    with pytest.raises(ValueError, match=message):
        data.apply(osp.TopologicalClusterModifier(**{"clusters": "custom", **options}))
    assert not data.attributes


def test_a_selection_that_closes_around_the_cell_is_no_motif():
    with pytest.raises(ValueError, match="own periodic image"):
        osp.classify_clusters(*lattice("sc", 4), neighbors="cutoff", clusters="custom", custom_selection=[0, 1, 2, 3])


def test_an_endless_motif_can_be_canceled_and_keeps_no_memory():
    data = load("lj_liquid")
    applied(data, osp.TopologicalClusterModifier(clusters="custom", custom_bonds=chain(4)))
    task = osp.TopologicalClusterModifier(clusters="custom", custom_bonds=chain(25)).modify(data.clone())
    while next(task) != "Matching custom":
        pass
    tracemalloc.start()
    assert len({next(task) for _ in range(15)}) == 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    task.close()
    assert_workers_rest()
    assert peak < 3e6 * osp.kernels.engine.threads.thread_count()


def test_listing_an_endless_motif_is_refused(monkeypatch):
    monkeypatch.setattr(finding, "_LISTED_AT_LEAST", 10**5)
    with pytest.raises(ValueError, match="custom occurs over .* times, too often to list"):
        osp.classify_clusters(*sample("lj_liquid"), clusters="custom", custom_bonds=chain(25), members=True)
