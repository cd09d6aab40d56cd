import numpy as np
import pytest
from ovito.modifiers import CreateBondsModifier
from plain_tcc import PlainTcc
from systems import applied, collection, drop, lattice, load, sample

from ovito_structure_plugins import (
    CLUSTER_NAMES,
    NeighborFinderModifier,
    StructureWarning,
    TopologicalClusterModifier,
    classify_clusters,
)
from ovito_structure_plugins.kernels.lom.references import REFERENCES
from ovito_structure_plugins.kernels.tcc.catalog import CENTERED, SIZES


def assert_follows_the_rules(positions, bonds):
    expected = PlainTcc(positions, bonds.tolist())
    result = classify_clusters(positions, neighbors="bonds", bonds=bonds, members=True)
    assert result.overcrowded_rings == expected.overcrowded
    for name, rows in result.members.items():
        if name == "FCC":
            assert sorted(rows[:, 0]) == sorted(expected.fcc_choices)
            assert all(tuple(sorted(row)) in expected.fcc_choices[row[0]] for row in rows.tolist())
        else:
            assert sorted(map(tuple, np.sort(rows).tolist())) == sorted(expected.found[name]), name
        assert result.counts[name] == len(rows)
        assert np.array_equal(result.per_particle[name], np.bincount(rows.ravel(), minlength=len(positions)))
    return result


@pytest.mark.parametrize("seed", range(25))
def test_noisy_networks_follow_the_rules(seed):
    random = np.random.default_rng(seed)
    name = ("kob_andersen", "wahnstrom", "lj_fcc", "lj_hcp", "morse_gel")[seed % 5]
    positions = random.permutation(drop(name, 70, seed))
    lengths = np.linalg.norm(positions[:, None] - positions, axis=2) + random.normal(0, 0.04 * (seed // 5), (70, 70))
    assert_follows_the_rules(positions, np.argwhere(np.triu(lengths < random.uniform(1.3, 1.5), 1)))


@pytest.mark.parametrize("seed", range(25))
def test_random_graphs_follow_the_rules(seed):
    random = np.random.default_rng(seed)
    bonds = np.argwhere(np.triu(random.random((18, 18)) < random.uniform(0.3, 0.6), 1))
    assert_follows_the_rules(random.random((18, 3)), bonds)


def cycle(*members):
    return list(zip(members, members[1:] + members[:1], strict=True))


def fan(spindle, *members):
    return [(spindle, member) for member in members]


NINE_B = cycle(1, 2, 3, 4, 5) + cycle(1, 6, 3, 7, 8) + fan(6, 2, 4, 5) + fan(2, 7, 8)
ELEVEN_C = (
    cycle(1, 2, 3, 4, 5) + cycle(1, 2, 6, 7, 8) + [(3, 6), (5, 8)] + fan(9, 1, 2, 3, 4, 5) + fan(10, 1, 2, 6, 7, 8)
)
PRISM = cycle(1, 2, 3, 4, 5) + cycle(6, 7, 8, 9, 10) + [(k, k + 5) for k in range(1, 6)]
RARE = {
    "11B": NINE_B + [(9, 10), (9, 4), (9, 7), (10, 5), (10, 8)] + fan(0, *range(1, 11)),
    "12A": ELEVEN_C + [(11, 4), (11, 7)] + fan(0, *range(1, 12)),
    "13B": PRISM + fan(11, 1, 2, 3, 4, 5) + fan(12, 6, 7, 8, 9, 10) + fan(0, *range(1, 13)),
    "9A": cycle(0, 1, 2)
    + cycle(3, 4, 5)
    + [(0, 3), (1, 4), (2, 5)]
    + fan(6, 0, 1, 3, 4)
    + fan(7, 1, 2, 4, 5)
    + fan(8, 2, 0, 5, 3),
    "10A": cycle(0, 1, 2, 3)
    + cycle(4, 5, 6, 7)
    + cycle(0, 4, 1, 5, 2, 6, 3, 7)
    + fan(8, 0, 1, 2, 3)
    + fan(9, 4, 5, 6, 7),
}


@pytest.mark.parametrize("name", RARE)
def test_rare_clusters_and_their_near_misses(name):
    bonds, random = np.array(RARE[name]), np.random.default_rng(0)
    positions = random.random((SIZES[name], 3))
    assert assert_follows_the_rules(positions, bonds).counts[name] == 1
    present = {tuple(sorted(bond)) for bond in bonds.tolist()}
    for toggled in np.argwhere(np.triu(np.ones((len(positions),) * 2), 1)).tolist():
        assert_follows_the_rules(
            positions, random.permutation(len(positions))[np.array(sorted(present ^ {tuple(toggled)}))]
        )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["9A", "10A", "13B"])
def test_clusters_in_shells_that_fill_several_vectors(name, seed):
    """Particles are added along the cluster's bonds, some of them in chains, until one member has 64 bonds."""
    random, bonds, count = np.random.default_rng(seed), list(RARE[name]), SIZES[name]
    while np.bincount(np.ravel(bonds)).max() < 64:
        a, b = RARE[name][random.integers(len(RARE[name]))]
        is_chained = seed % 2 and count % 3 == 0 and count > SIZES[name]
        bonds += fan(count, a, count - 1 if is_chained else b)
        count += 1
    result = assert_follows_the_rules(random.random((count, 3)), random.permutation(count)[np.array(bonds)])
    assert result.counts[name] >= 1


@pytest.mark.parametrize("rival_distance, count", [(1.1, 1), (0.9, 0)])
def test_the_nearest_outside_neighbor_decides_a_12a(rival_distance, count):
    """The center is not bonded to the spindle 10, and has the particle 12 as its eleventh neighbor instead."""
    bonds = np.array([*ELEVEN_C, (11, 4), (11, 7), (11, 12), *fan(0, *range(1, 10), 11, 12)])
    positions = np.random.default_rng(0).normal(size=(13, 3))
    positions[[0, 11, 12]] = [0, 0, 0], [1, 0, 0], [0, rival_distance, 0]
    result = assert_follows_the_rules(positions, bonds)
    assert result.counts["11C"] == 1 and result.members["12A"].tolist() == [list(range(12))] * count


def test_icosahedron():
    positions = np.vstack([REFERENCES["ico"].sites, [0, 0, 0]])
    data = applied(collection(positions), TopologicalClusterModifier(output_members=True))
    counts = {name: data.attributes[f"TCC.counts.{name}"] for name in ("13A", "12B", "sp5c", "sp3c", "FCC")}
    assert counts == {"13A": 1, "12B": 12, "sp5c": 12, "sp3c": 30, "FCC": 0}
    assert np.array(data.particles["Center_13A"]).tolist() == [0] * 12 + [1]
    assert np.array(data.tables["tcc-members-13A"]["Members"]).tolist() == [[12, *range(12)]]
    assert data.tables["tcc-members-FCC"].count == 0
    types = data.particles["Structure Type"]
    assert {types.type_by_id(number).name for number in np.array(types).tolist()} == {"13A"}
    np.testing.assert_allclose(data.particles["Color"], [types.type_by_name("13A").color] * 13, atol=1e-6)


@pytest.mark.parametrize(
    "name, per_particle",
    [
        ("fcc", {"FCC": 1, "HCP": 0, "6A": 1, "sp4c": 3, "sp3b": 8, "sp3c": 0, "BCC_9": 3}),
        ("fcc_primitive", {"FCC": 1, "6A": 1, "sp3b": 8}),
        ("hcp", {"FCC": 0, "HCP": 1, "6A": 1, "sp3c": 1, "sp3b": 6}),
        ("bcc", {"FCC": 0, "BCC_9": 1, "sp3c": 12, "6A": 3}),
    ],
)
@pytest.mark.parametrize("repeats", [1, 2, 4])
def test_perfect_crystals(name, per_particle, repeats):
    positions, cell = lattice(name, repeats)
    result = classify_clusters(positions, cell)
    for cluster, number in per_particle.items():
        assert result.counts[cluster] == number * len(positions), cluster
        assert set(result.per_particle[cluster]) == {number * SIZES[cluster]}


@pytest.fixture(scope="module")
def glass():
    return classify_clusters(*sample("kob_andersen"), fc=1.0, cutoff=1.8, members=True)


@pytest.mark.parametrize("name", CLUSTER_NAMES)
def test_one_cluster_alone_equals_its_share_of_all(glass, name):
    alone = classify_clusters(*sample("kob_andersen"), fc=1.0, cutoff=1.8, clusters=name.upper())
    assert list(alone.counts) == [name]
    assert np.array_equal(alone.per_particle[name], glass.per_particle[name])


def test_members_come_in_the_documented_order(glass):
    bonds = applied(load("kob_andersen"), NeighborFinderModifier(neighbors="modified_voronoi", fc=1.0, cutoff=1.8))
    bonded = np.zeros((2048, 2048), dtype=bool)
    bonded[tuple(np.array(bonds.particles.bonds.topology).T)] = True
    bonded |= bonded.T
    for name, rows in glass.members.items():
        assert rows.tolist() == sorted(rows.tolist())
        fixed = int(name[2]) if name.startswith("sp") else name in CENTERED
        assert (np.diff(rows[:, fixed:]) >= 0).all()
        if name.startswith("sp"):
            ring = rows[:, :fixed]
            assert (
                bonded[ring, np.roll(ring, 1, axis=1)].all() and bonded[ring[:, :, None], rows[:, None, fixed:]].all()
            )
            assert (ring.argmin(axis=1) == 0).all() and (ring[:, 1] < ring[:, -1]).all()
        elif fixed:
            assert np.array_equal(np.flatnonzero(glass.centers(name)), np.unique(rows[:, 0]))
            assert (bonded[rows[:, :1], rows[:, 1:]].sum(axis=1) >= SIZES[name] - 4).all()


def test_populations_and_means():
    data = load("wahnstrom")
    modifier = TopologicalClusterModifier(
        cutoff=1.8, priority=["7A", "9B"], mean_excess=True, mean_property="Position.Y"
    )
    result, height = applied(data, modifier), np.array(data.particles.positions)[:, 1]
    inside = {name: np.array(result.particles[f"TCC_{name}"]) > 0 for name in CLUSTER_NAMES}
    ranked = ["sp5c", "9B", "FCC", "HCP", "13A", *sorted(CLUSTER_NAMES, key=lambda name: -SIZES[name])]
    first = [next((name for name in ranked if inside[name][i]), "Other") for i in range(2048)]
    largest = np.max([inside[name] * SIZES[name] for name in CLUSTER_NAMES], axis=0)
    types, table = result.particles["Structure Type"], result.tables["tcc-populations"]
    assert [types.type_by_id(number).name for number in np.array(types).tolist()] == first
    for row, (name, mask) in enumerate(inside.items()):
        expected = [mask.mean(), first.count(name) / 2048, np.mean(mask & (largest == SIZES[name]))]
        assert [result.attributes[f"TCC.{kind}.{name}"] for kind in ("gross", "net", "net_by_size")] == pytest.approx(
            expected
        )
        assert table.x.type_by_id(row).name == name and list(table.y[row]) == pytest.approx(expected)
        mean = height[mask].mean() if mask.any() else np.nan
        assert result.attributes[f"TCC.mean.{name}"] == pytest.approx(mean, nan_ok=True)
        assert result.attributes[f"TCC.mean_excess.{name}"] == pytest.approx(mean - height.mean(), nan_ok=True)
    assert "TCC.mean_excess." in modifier.prepare().layout().means
    with pytest.raises(ValueError, match="mean_excess needs a property"):
        applied(data, modifier.changed(mean_property=""))


def test_the_pipelines_own_bonds():
    data = applied(load("kob_andersen_triclinic"), CreateBondsModifier(cutoff=1.35))
    own, cutoff = (
        applied(data, TopologicalClusterModifier(**options))
        for options in ({"neighbors": "bonds"}, {"neighbors": "cutoff", "cutoff": 1.35})
    )
    for name in CLUSTER_NAMES:
        assert np.array_equal(own.particles[f"TCC_{name}"], cutoff.particles[f"TCC_{name}"])


@pytest.mark.parametrize("finder", ["sann", "modified_voronoi", "voronoi", "robust_voronoi", "cutoff"])
def test_every_finder_feeds_the_classification(finder):
    data = applied(collection(*lattice("hcp")), TopologicalClusterModifier(neighbors=finder, clusters="HCP"))
    assert data.attributes["TCC.counts.HCP"] == 54


def test_a_shell_of_64_with_many_bonds_of_its_own():
    """Its rings are too many to be listed at once."""
    random = np.random.default_rng(0)
    chords = np.argwhere(np.triu(random.random((64, 64)) < 0.07, 1)) + 1
    bonds = np.vstack([[(0, k) for k in range(1, 65)], chords])
    assert assert_follows_the_rules(random.random((65, 3)), bonds).counts["sp5b"] > 100


def test_64_bonds_work_and_65_are_refused():
    positions = np.random.default_rng(0).random((66, 3))
    wheel = fan(0, *range(1, 65)) + cycle(*range(1, 65))
    assert assert_follows_the_rules(positions, np.array(wheel)).counts["sp3a"] == 64
    with pytest.raises(ValueError, match="Particle 0 has 65 bonds, and the limit is 64"):
        classify_clusters(positions, neighbors="bonds", bonds=[*wheel, (0, 65)])


def test_flat_data_is_classified_with_a_warning():
    with pytest.warns(StructureWarning, match="flat.*three-dimensional"):
        data = applied(load("yukawa2d_solid"), TopologicalClusterModifier())
    assert data.attributes["TCC.counts.sp3a"] == 2 * 1020


@pytest.mark.parametrize(
    "options, message",
    [
        ({"clusters": "13Z"}, "Unknown cluster '13Z'.*sp3a.*BCC_9"),
        ({"priority": "ico"}, "Unknown cluster"),
        ({"clusters": ""}, "No cluster"),
        ({"centers": "6A"}, "6A has no central particle"),
        ({"symmetrize": "none"}, "two-sided"),
        ({"mean_property": "Energy"}, "no particle property 'Energy'"),
        ({"mean_property": "Position"}, "Position.X"),
        ({"colors": "13A:reddish"}, "#rrggbb"),
        ({"neighbors": "cutoff", "cutoff": 3.0}, "limit is 64.*shorter cutoff"),
        ({"neighbors": "cutoff", "cutoff": 1e9}, "shorter cutoff|Shorten the cutoff"),
        ({"cutoff": 30.0}, "shorter cutoff"),
    ],
)
def test_bad_parameters_leave_the_data_untouched(options, message):
    data = load("lj_liquid")
    before = list(data.particles.keys()), dict(data.attributes)
    with pytest.raises(ValueError, match=message):
        data.apply(TopologicalClusterModifier(**options))
    assert (list(data.particles.keys()), dict(data.attributes)) == before and not len(data.tables)
