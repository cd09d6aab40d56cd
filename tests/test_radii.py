"""Radical Voronoi, cutoffs in units of contact, and where the radii come from."""

import numpy as np
import plain_neighbors as plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ovito.modifiers import VoronoiAnalysisModifier
from systems import SAMPLES, applied, collection, gas, lattice, load, outputs, rotation, sample, small_liquid, tile

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.engine.tasks import finish
from ovito_structure_plugins.kernels.neighbors.noise import make_noise
from ovito_structure_plugins.kernels.space.space import build_space

pytestmark = pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning")

seeds = st.integers(0, 10**6)
boundaries = st.tuples(st.booleans(), st.booleans(), st.booleans())
every_finder = pytest.mark.parametrize("finder", ["voronoi", "robust_voronoi", "cutoff"])
both_dimensions = pytest.mark.parametrize("dimensions", [2, 3])


def sizes(seed, count, largest=1.0):
    """A size ratio of 10. In a gas at unit density, many overlap and some are covered."""
    return largest * 10 ** -np.random.default_rng(seed).random(count)


def finder_with_radii(finder="voronoi", **options):
    return osp.NeighborFinderModifier(neighbors=finder, use_radii=True, **options)


@both_dimensions
@given(seeds, boundaries, st.sampled_from([0.4, 1.0, 1.8]))
def test_radical_voronoi_equals_qhull(dimensions, seed, pbc, largest):
    system, radii = (*gas(seed, dimensions), pbc[:dimensions]), sizes(seed, 30, largest)
    found = osp.find_neighbors(*system, neighbors="voronoi", radii=radii)
    if all(system[2]) or not any(system[2]):  # at a slab's surface, images are coplanar
        assert plain.both_ways(found, dimensions) == plain.radical(*system, radii)
    assert np.array_equal(found.voronoi_volume == 0, found.coordination == 0) and found.one_sided_fraction == 0
    if all(system[2]):
        assert found.voronoi_volume.sum() == pytest.approx(abs(np.linalg.det(system[1])), rel=1e-8)
    else:
        assert np.isnan(found.voronoi_volume).any()


@both_dimensions
@given(seeds, st.booleans(), st.sampled_from([0.4, 1.5]))
def test_robust_radical_voronoi_is_a_majority_of_qhull_tessellations(dimensions, seed, periodic, largest):
    (positions, cell), radii = gas(seed, dimensions), sizes(seed, 30, largest)
    space = finish(build_space(positions, cell, periodic))
    noise = finish(make_noise(space, 5, 0.1, 0, None))
    steps = space.unsort(noise.steps)[:, :dimensions].astype(float) * noise.scale
    votes = [plain.radical(positions + steps[:, :, k], cell, periodic, radii) for k in range(5)]
    near = set()
    for i, (labels, vectors) in enumerate(plain.sorted_neighbors(positions, cell, periodic)):
        r = np.linalg.norm(vectors, axis=1)
        near |= {(i, *label) for label, length in zip(labels, r, strict=True) if length <= 3.5 * r[0]}
    expected = {bond for bond in near if sum(bond in vote for vote in votes) >= 3}
    options = {"samples": 5, "perturbation": 0.1, "tolerance": 2.5, "symmetrize": "none", "radii": radii}
    found = osp.find_neighbors(positions, cell, periodic, neighbors="robust_voronoi", **options)
    assert found.coordination.tolist() == np.bincount([i for i, _, _ in expected], minlength=30).tolist()
    true = osp.find_neighbors(positions, cell, periodic, neighbors="voronoi", radii=radii)
    assert np.array_equal(found.voronoi_volume, true.voronoi_volume, equal_nan=True)


def giants_among_dwarfs(cleared=2, count=6000):
    """Three spheres ten times as large as the others. Two overlap, and those not `cleared` cover small ones."""
    edge, random = count ** (1 / 3), np.random.default_rng(1)
    giants, dwarfs = np.array([[5, 5, 5], [5, 5, 11], [13.5, 13.5, 6]]), random.uniform(0, edge, (count, 3))
    dwarfs = dwarfs[(np.linalg.norm(dwarfs - giants[:cleared, None], axis=2) > 4.4).all(axis=0)]
    return np.vstack([giants, dwarfs]), edge * np.eye(3), np.array([4.0] * 3 + [0.4] * len(dwarfs))


@pytest.mark.parametrize("name", ["polydisperse", "giants"])
def test_radical_voronoi_equals_ovito(name):
    positions, cell, radii = giants_among_dwarfs(cleared=3)  # OVITO fails on covered particles
    data = collection(positions, cell, Radius=radii) if name == "giants" else load(name)
    ours, theirs = outputs(data, finder_with_radii()), outputs(data, VoronoiAnalysisModifier(use_radii=True))
    assert np.count_nonzero(ours["Coordination"] != theirs["Coordination"]) <= 4  # faces of vanishing area
    np.testing.assert_allclose(ours["Voronoi Volume"], theirs["Atomic Volume"], atol=1e-6)
    assert name != "giants" or ours["Coordination"].max() > 150


def test_robust_radical_voronoi_without_noise_is_the_standard_one():
    positions, cell, radii = giants_among_dwarfs()
    true = osp.find_neighbors(positions, cell, neighbors="voronoi", radii=radii)
    assert true.voronoi_volume.sum() == pytest.approx(6000) and np.count_nonzero(true.voronoi_volume == 0) > 100
    nearest = osp.find_neighbors(positions, cell, neighbors="robust_voronoi", radii=radii, perturbation=0, tolerance=8)
    assert plain.both_ways(nearest) <= plain.both_ways(true) and len(nearest.pairs) > 0.97 * len(true.pairs)


def test_the_cells_of_rock_salt():
    positions, cell = lattice("sc", 4)
    radii = np.where(positions.sum(axis=1) % 2, 0.3, 0.7)
    found = osp.find_neighbors(positions, cell, neighbors="voronoi", radii=radii)
    cube = (1 - (0.7**2 - 0.3**2)) ** 3
    assert np.allclose(found.voronoi_volume, np.where(radii == 0.3, cube, 2 - cube))
    assert np.array_equal(found.coordination, np.where(radii == 0.3, 6, 18))


@both_dimensions
@given(seeds, st.booleans())
def test_large_spheres_among_small_ones_equal_qhull(dimensions, seed, periodic):
    """The large ones cut the cells of small ones from beyond all neighbors that the search lists."""
    rng, length = np.random.default_rng(seed), 6 if dimensions == 3 else 18
    positions, radii = rng.random((length**dimensions, dimensions)) * length, np.full(length**dimensions, 0.25)
    radii[:3] = rng.uniform(1.5, 3, 3)
    system = positions, np.eye(dimensions) * length, (periodic,) * dimensions
    found = osp.find_neighbors(*system, neighbors="voronoi", radii=radii)
    assert plain.both_ways(found, dimensions) == plain.radical(*system, radii)


@both_dimensions
@given(seeds, boundaries, st.sampled_from(["remove", "none"]))
def test_contacts_equal_brute_force(dimensions, seed, pbc, symmetrize):
    system, radii = (*gas(seed, dimensions), pbc[:dimensions]), sizes(seed, 30)
    found = osp.find_neighbors(*system, neighbors="cutoff", cutoff=1.3, radii=radii, symmetrize=symmetrize)
    assert plain.both_ways(found, dimensions) == plain.in_contact(*system, radii, 1.3)
    assert found.coordination.sum() == 2 * len(found.pairs) and found.cutoff == 1.3


def test_pair_cutoffs_in_units_of_contact():
    system, radii, types = (*gas(0), True), sizes(0, 30), np.arange(30) % 2
    found = osp.find_neighbors(*system, neighbors="cutoff", cutoff=1.1, pair_cutoffs="0-1:2", radii=radii, types=types)
    unlike = {bond for bond in plain.in_contact(*system, radii, 2) if types[bond[0]] != types[bond[1]]}
    assert plain.both_ways(found) == unlike | plain.in_contact(*system, radii, 1.1)


def test_the_automatic_cutoff_lies_just_beyond_contact():
    found = applied(load("polydisperse"), finder_with_radii("cutoff")).attributes
    assert 1.15 < found["Neighbors.cutoff"] < 1.5 and 9 < found["Neighbors.mean_coordination"] < 15


@every_finder
@pytest.mark.parametrize("name", ["lj_liquid", "yukawa2d_liquid", "morse_gel"])
def test_equal_radii_give_the_plain_result(finder, name):
    positions, cell = sample(name)
    system, radii = (positions, cell, "xy" if "2d" in name else True), np.full(len(positions), 0.37)
    found, expected = (osp.find_neighbors(*system, neighbors=finder, radii=radii, use_radii=on) for on in (None, False))
    assert plain.both_ways(found) == plain.both_ways(expected)
    assert found.cutoff * 0.74 == pytest.approx(expected.cutoff)


def results(finder, positions, cell, pbc, radii, scale=1.0):
    found = osp.find_neighbors(positions, cell, pbc, neighbors=finder, radii=radii, perturbation=0, tolerance=1)
    return np.column_stack([found.coordination, *([] if finder == "cutoff" else [found.voronoi_volume / scale**3])])


@every_finder
@given(seeds, boundaries, st.sampled_from([1e-10, 1.0, 3e7]))
def test_order_rotation_length_unit_and_unwrapping(finder, seed, pbc, scale):
    (positions, cell), radii, random = small_liquid(seed), sizes(seed, 32, 0.9), np.random.default_rng(seed)
    order, turn = random.permutation(32), scale * rotation(seed)
    moved = positions + (random.integers(-9, 9, positions.shape) * pbc) @ cell + [100, -7, 3]
    found = results(finder, moved[order] @ turn, cell @ turn, pbc, radii[order] * scale, scale)
    np.testing.assert_allclose(found, results(finder, positions, cell, pbc, radii)[order], rtol=1e-6, atol=1e-9)


@every_finder
@given(seeds, st.sampled_from([(1, 1, 1), (1, 1, 3), (2, 2, 1)]), st.sampled_from([(2, 1, 1), (3, 2, 2)]))
def test_supercell(finder, seed, size, repeats):
    positions, cell = small_liquid(seed, size)
    radii, (large, large_cell) = sizes(seed, len(positions), 0.9), tile(positions, cell, repeats)
    rows = np.arange(len(large)) % len(positions)
    expected = results(finder, positions, cell, True, radii)[rows]
    np.testing.assert_allclose(results(finder, large, large_cell, True, radii[rows]), expected, atol=1e-7)


@every_finder
@pytest.mark.parametrize("cell", [None, 2 * np.eye(3)])
@pytest.mark.parametrize("count", range(6))
def test_zero_to_a_few_particles(finder, cell, count):
    data = collection(np.random.default_rng(count).uniform(0, 2, (count, 3)), cell, Radius=sizes(count, count))
    assert len(applied(data, finder_with_radii(finder)).particles["Coordination"]) == count


@every_finder
@pytest.mark.parametrize("pbc", [False, "xy"])
def test_a_stray_particle_and_the_thread_count_change_nothing_inside(finder, pbc, monkeypatch):
    (positions, cell), radii = sample("polydisperse"), load("polydisperse").particles["Radius"][...]
    inside = np.flatnonzero(np.abs(positions - 5.2).max(axis=1) < 2.5)
    expected = results(finder, positions, cell, pbc, radii)
    monkeypatch.setenv("OVITO_THREAD_COUNT", "5")
    found = results(finder, np.vstack([positions, [3, 4, 1e9]]), cell, pbc, [*radii, 7.0])
    np.testing.assert_allclose(found[inside], expected[inside], rtol=1e-6)


def test_radii_are_those_that_ovito_shows():
    data = load("wahnstrom")
    types = data.particles_.particle_types_
    radii = np.where(types[...] == types.type_by_name("A").id, 0.5, 0.4)
    expected = osp.find_neighbors(*sample("wahnstrom"), neighbors="voronoi", radii=radii).voronoi_volume

    def agrees(**options):
        return np.allclose(outputs(data, finder_with_radii(**options))["Voronoi Volume"], expected)

    assert agrees(type_radii="A:0.5, B=0.4") and not agrees(type_radii={"A": 0.5, "B": 0.5})
    types.type_by_name_("A").radius, types.type_by_name_("B").radius = 0.5, 0.4
    assert agrees()
    types.type_by_name_("A").radius = 0.1
    data.particles_.create_property("Radius", data=np.where(radii == 0.5, 0.5, 0.0))
    with pytest.warns(osp.StructureWarning, match="take that of their type"):
        assert agrees()
    data.particles_["Radius_"][radii == 0.5] = 0.2
    assert agrees(type_radii="A:0.5") and not agrees()


def test_a_change_of_the_radii_alone_is_seen():
    pipeline = osp.open_trajectory(SAMPLES / "wahnstrom.xyz")
    pipeline.modifiers.append(modifier := finder_with_radii(type_radii="A:0.5, B:0.5"))
    before = np.array(pipeline.compute().particles["Coordination"])
    modifier.type_radii = "A:0.5, B:0.3"
    assert not np.array_equal(pipeline.compute().particles["Coordination"], before)


@every_finder
@pytest.mark.parametrize("value", [0.0, -0.5, np.nan, np.inf])
def test_bad_radii_are_named(finder, value):
    data = collection(*small_liquid(0), Radius=np.where(np.arange(32) == 7, value, 0.5), Selection=np.arange(32) > 2)
    with pytest.raises(ValueError, match="positive and finite.*particle 7 "):
        data.apply(finder_with_radii(finder, only_selected=True))
    assert "Coordination" not in data.particles


@pytest.mark.parametrize(
    "options, message",
    [
        ({}, "these types have none: A"),
        ({"type_radii": "A:0.5, C:1"}, "no type 'C'. The types are: ., ."),
        ({"type_radii": "A:0"}, "positive radius"),
        ({"type_radii": "0.5"}, "not a type and"),
        ({"type_radii": "A:1, A:2"}, "two radii"),
        ({"finder": "cutoff", "type_radii": "A:0.5, B:0.5", "cutoff": 9.0}, "more than 1024.*sum of two radii"),
        ({"finder": "cutoff", "type_radii": "A:50, B:40", "cutoff": 1.2}, "more than 1024"),
        *(
            ({"finder": finder}, "no published form for radii")
            for finder in ("sann", "asann", "rad", "modified_voronoi", "bonds")
        ),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        applied(load("wahnstrom"), finder_with_radii(**options))


def test_missing_radii():
    with pytest.raises(ValueError, match="needs radii"):
        applied(collection(*small_liquid(0)), finder_with_radii())


def test_notes():
    (positions, cell), radii = sample("polydisperse"), load("polydisperse").particles["Radius"][...]

    def notes(finder, factor=1):
        return " ".join(osp.find_neighbors(positions, cell, neighbors=finder, radii=factor * radii).notes)

    assert notes("voronoi") == notes("cutoff") == ""
    assert "no diameters" in notes("voronoi", 2) and "no radical cell" in notes("voronoi", 2)
    assert "unit of the positions" in notes("voronoi", 0.01) and "The tolerance 0.36" in notes("robust_voronoi")


@pytest.mark.parametrize(
    "options",
    [
        {"neighbors": "rad"},
        {"neighbors": "asann"},
        {"neighbors": "voronoi", "radii": sizes(0, 108, 0.1) + 0.45},
        {"neighbors": "cutoff", "cutoff": 1.25, "radii": sizes(0, 108, 0.1) + 0.45},
        {"neighbors": "cutoff", "pair_cutoffs": "auto", "types": np.arange(108) % 2},
    ],
)
def test_every_method_works_on_these_bonds(options):
    system = small_liquid(0, 3, 0.06)
    near = osp.find_neighbors(*system, **options)
    given = {"neighbors": "bonds", "bonds": near.pairs, "bond_images": near.images}
    found, expected = (osp.classify_clusters(*system, clusters="all, tetrahedron", **way) for way in (options, given))
    assert found.counts == expected.counts and found.counts["tetrahedron"] and found.pair_cutoffs == near.pair_cutoffs
    correlations = [osp.correlate_bonds(*system, **way).mean_correlation for way in (options, given)]
    np.testing.assert_allclose(*correlations, atol=1e-12)
    lifetimes = osp.cluster_lifetimes([system] * 3, clusters="tetrahedron", max_gap=0, **options)
    assert lifetimes.cut_off["tetrahedron"] == found.counts["tetrahedron"]
    assert lifetimes.pair_cutoffs == pytest.approx(near.pair_cutoffs)
