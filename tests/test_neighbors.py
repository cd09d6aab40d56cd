import numpy as np
import ovito
import plain_neighbors as plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ovito.io import export_file
from ovito.modifiers import (
    ClusterAnalysisModifier,
    CommonNeighborAnalysisModifier,
    CreateBondsModifier,
    VoronoiAnalysisModifier,
)
from peers import by_freud
from systems import applied, collection, drop, gas, lattice, load, rotated, sample, small_liquid

from ovito_structure_plugins import (
    BondCorrelationModifier,
    NeighborFinderModifier,
    StructureWarning,
    TopologicalClusterModifier,
    analyze_trajectory,
    find_neighbors,
    open_trajectory,
)
from ovito_structure_plugins.kernels.engine.tasks import finish
from ovito_structure_plugins.kernels.neighbors import robust_voronoi
from ovito_structure_plugins.kernels.neighbors.noise import make_noise
from ovito_structure_plugins.kernels.space.space import build_space

seeds = st.integers(0, 10**6)
boundaries = st.tuples(st.booleans(), st.booleans(), st.booleans())


@given(seeds, boundaries, st.sampled_from([2, 3]))
def test_cutoff_equals_brute_force(seed, pbc, dimensions):
    system = *gas(seed, dimensions), pbc[:dimensions]
    found = find_neighbors(*system, neighbors="cutoff", cutoff=1.7)
    assert plain.both_ways(found, dimensions) == plain.within_cutoff(*system, 1.7)


@given(seeds, boundaries, st.sampled_from([0.6, 0.82, 1.0]))
def test_modified_voronoi_equals_brute_force(seed, pbc, fc):
    system = *gas(seed), pbc
    found = find_neighbors(*system, neighbors="modified_voronoi", cutoff=1.9, fc=fc)
    assert plain.both_ways(found) == plain.modified_voronoi(*system, 1.9, fc)


@pytest.mark.parametrize("dimensions", [2, 3])
@given(seeds, boundaries, st.booleans())
def test_sann_equals_brute_force(dimensions, seed, pbc, second):
    system = *gas(seed, dimensions), pbc[:dimensions]
    expected, radii = plain.sann(*system, second, reach=3)
    found = {way: find_neighbors(*system, symmetrize=way, second_shell=second) for way in ("none", "add", "remove")}
    assert plain.both_ways(found["add"], dimensions) == expected | plain.reverse(expected)
    assert plain.both_ways(found["remove"], dimensions) == expected & plain.reverse(expected)
    assert plain.both_ways(found["none"], dimensions) == expected | plain.reverse(expected)
    assert found["none"].coordination.tolist() == np.bincount([i for i, _, _ in expected], minlength=30).tolist()
    assert found["add"].one_sided_fraction == pytest.approx(
        len(expected - plain.reverse(expected)) / max(len(expected), 1)
    )
    assert found["none"].incomplete_shells == radii.count(None)
    for ours, theirs in zip(found["none"].shell_radius, radii, strict=True):
        assert theirs is None or ours == pytest.approx(theirs, rel=1e-9)


@pytest.mark.parametrize("dimensions", [2, 3])
@given(seeds, boundaries, st.sampled_from([1, 3, 30]))
def test_voronoi_equals_qhull(dimensions, seed, pbc, count):
    system = *gas(seed, dimensions, count), pbc[:dimensions] if count == 30 else True
    if sum(np.broadcast_to(system[2], dimensions)) in range(1, dimensions) or count < 30:
        # Periodic rows of points are degenerate for Qhull, which then adds contacts of no area.
        found = plain.both_ways(find_neighbors(*system, neighbors="voronoi", dimensions=dimensions), dimensions)
        expected = plain.voronoi(*system, reach=3)
        assert found <= expected
        assert {(i, j) for i, j, _ in expected if i != j} == {(i, j) for i, j, _ in found if i != j}
    else:
        assert plain.both_ways(find_neighbors(*system, neighbors="voronoi"), dimensions) == plain.voronoi(*system)


@pytest.mark.parametrize("name", ["kob_andersen_triclinic", "morse_gel"])
def test_voronoi_equals_ovito(name):
    theirs = applied(load(name), VoronoiAnalysisModifier()).particles["Coordination"]
    assert np.count_nonzero(find_neighbors(*sample(name), neighbors="voronoi").coordination != theirs) <= 4


def test_voronoi_of_a_slab_with_vapor_equals_ovito():
    positions, cell = sample("lj_liquid")
    cell = cell * [1, 1, 5]
    positions = np.vstack([positions, np.random.default_rng(0).uniform([0, 0, 0.25], [1, 1, 0.95], (20, 3)) @ cell])
    theirs = applied(collection(positions, cell), VoronoiAnalysisModifier()).particles["Coordination"]
    assert np.count_nonzero(find_neighbors(positions, cell, neighbors="voronoi").coordination != theirs) <= 4


def test_sann_equals_freud():
    positions, cell = sample("lj_liquid")
    computation = 'found = freud.locality.FilterSANN().compute(system, {"r_max": 3.0, "exclude_ii": True})'
    (theirs,) = by_freud(positions, cell, computation, "found.filtered_nlist.neighbor_counts")
    ours = find_neighbors(positions, cell, symmetrize="none")
    assert np.array_equal(ours.coordination, theirs)
    assert ours.local_volume.sum() == pytest.approx(np.linalg.det(cell))
    assert np.ptp(ours.local_volume / ours.shell_radius**3) < 1e-12


@pytest.mark.parametrize("tolerance, samples", [(0.36, 8), (1.0, 8), (1.0, 3), (1.0, 11)])
@pytest.mark.parametrize("periodic", [True, False])
def test_robust_voronoi_is_a_majority_of_qhull_tessellations(periodic, tolerance, samples):
    positions, cell = small_liquid(1, 3) if periodic else (drop("morse_gel", 150), np.eye(3))
    space = finish(build_space(positions, cell, periodic))
    noise = finish(make_noise(space, samples, 0.08, 5, None))
    steps = space.unsort(noise.steps)[:, :, :samples].astype(float)
    nearest = [np.linalg.norm(vectors[0]) for _, vectors in plain.sorted_neighbors(positions, cell, periodic, 1)]
    assert noise.scale == pytest.approx(0.08 * np.mean(nearest))
    assert not steps[:, :, 0].any() and abs(steps[:, :, 1:].std() - 1) < 0.1
    votes = [plain.voronoi(positions + noise.scale * steps[:, :, k], cell, periodic, 1) for k in range(samples)]
    expected = [
        i
        for i, j, shift in set().union(*votes)
        if 2 * sum((i, j, shift) in vote for vote in votes) > samples
        and np.linalg.norm(positions[j] + shift @ cell - positions[i]) <= (1 + tolerance) * nearest[i]
    ]
    options = {"samples": samples, "perturbation": 0.08, "seed": 5, "tolerance": tolerance, "symmetrize": "none"}
    found = find_neighbors(positions, cell, periodic, neighbors="robust_voronoi", **options)
    assert found.coordination.tolist() == np.bincount(expected, minlength=len(positions)).tolist()


def test_robust_voronoi_with_more_candidates_than_a_ballot_holds():
    positions = drop("lj_liquid", 2 * robust_voronoi._MOST_CANDIDATES)
    options = {"neighbors": "robust_voronoi", "samples": 3, "perturbation": 0.0, "tolerance": 100.0}
    assert plain.both_ways(find_neighbors(positions, **options)) == plain.voronoi(positions, np.eye(3), False)


COORDINATION = {
    "voronoi": {
        "fcc": 12,
        "fcc_primitive": 12,
        "hcp": 12,
        "bcc": 14,
        "sc": 6,
        "diamond": 16,
        "triangular": 6,
        "square": 4,
    },
    "robust_voronoi": {"bcc": 14, "fcc": 12, "hcp": 12, "sc": 6, "monoclinic": 6, "diamond": 4, "square": 4},
    "sann": {"fcc": 12, "hcp": 12, "bcc": 14, "sc": 18, "diamond": 16, "triangular": 6, "square": 8},
    "modified_voronoi": {"fcc": 12, "hcp": 12, "bcc": 14, "sc": 6},
    "cutoff": {"fcc": 12, "hcp": 12, "bcc": 14, "sc": 6, "diamond": 4, "triangular": 6, "honeycomb": 3},
}


@pytest.mark.parametrize("finder, name", [(finder, name) for finder in COORDINATION for name in COORDINATION[finder]])
def test_perfect_lattices(finder, name):
    for repeats in (1, 2, 5):
        for system in (lattice(name, repeats), rotated(lattice(name, repeats), repeats)):
            assert set(find_neighbors(*system, neighbors=finder).coordination) == {COORDINATION[finder][name]}


@pytest.mark.parametrize("name, faces", [("fcc", 12), ("sc", 6), ("hcp", 12), ("square", 4)])
@pytest.mark.parametrize("rounding", [lambda x: x.astype(np.float32), lambda x: x.round(6)])
def test_voronoi_ignores_the_rounding_of_a_stored_lattice(name, faces, rounding):
    positions, cell = rotated(lattice(name, 10), 3)
    assert set(find_neighbors(rounding(positions), cell, neighbors="voronoi").coordination) == {faces}


@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_voronoi_at_the_open_faces_of_a_cubic_crystal(precision):
    positions, _ = lattice("sc", 6)
    expected = 6 - np.isin(positions, (0, 5)).sum(axis=1)
    for system in (positions, rotated((positions, np.eye(3)), 1)[0]):
        assert np.array_equal(find_neighbors(system.astype(precision), neighbors="voronoi").coordination, expected)


def test_voronoi_cell_with_very_many_faces():
    directions = np.random.default_rng(0).normal(size=(900, 3))
    positions = np.vstack([[0, 0, 0], 9 * directions / np.linalg.norm(directions, axis=1, keepdims=True)])
    assert find_neighbors(positions, neighbors="voronoi").coordination[0] == 900


def test_square_diagonal_stays_bonded_at_fc_1():
    square = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
    assert [len(find_neighbors(square, neighbors="modified_voronoi", fc=fc).pairs) for fc in (1.0, 0.99)] == [6, 4]


@pytest.mark.parametrize(
    "name, low, high", [("lj_liquid", 1.45, 1.6), ("kob_andersen", 1.35, 1.48), ("mw_ice_ic", 3.2, 3.8)]
)
def test_automatic_cutoff_lies_in_the_first_minimum(name, low, high):
    assert low < find_neighbors(*sample(name), neighbors="cutoff").cutoff < high


def test_automatic_cutoff_of_modified_voronoi():
    system = small_liquid(0)
    nearest = [np.linalg.norm(vectors[0]) for _, vectors in plain.sorted_neighbors(*system, True)]
    assert find_neighbors(*system, neighbors="modified_voronoi").cutoff == pytest.approx(2 * np.median(nearest))


@pytest.mark.parametrize("finder", ["cutoff", "modified_voronoi", "voronoi"])
def test_pair_cutoffs(finder):
    positions, cell = small_liquid(2)
    types = np.array(["A", "B-1", "C", "A"] * 8)
    limits = {("A", "A"): 1.1, ("A", "B-1"): 1.5, ("C", "C"): 0.0}
    unlimited = plain.both_ways(
        find_neighbors(positions, cell, neighbors=finder, cutoff=1.5 if finder == "cutoff" else 1.3)
    )
    expected = {
        (i, j, shift)
        for i, j, shift in unlimited
        if np.linalg.norm(positions[j] + shift @ cell - positions[i]) < limits.get(tuple(sorted(types[[i, j]])), 1.3)
    }
    for text in (limits, "A-A:1.1, B-1-A = 1.5; C-C:0", ["A-A:1.1", "A-B-1:1.5", "C-C:0"]):
        found = find_neighbors(positions, cell, neighbors=finder, cutoff=1.3, pair_cutoffs=text, types=types)
        assert plain.both_ways(found) == expected


def test_pair_cutoffs_equal_ovitos_bonds():
    theirs = CreateBondsModifier(mode=CreateBondsModifier.Mode.Pairwise)
    for a, b, length in (("A", "A", 1.4), ("A", "B", 1.25), ("B", "B", 1.05)):
        theirs.set_pairwise_cutoff(a, b, length)
    ours = NeighborFinderModifier(neighbors="cutoff", pair_cutoffs="A-A:1.4, A-B:1.25, B-B:1.05")
    one, other = (np.sort(applied(load("kob_andersen"), m).particles.bonds.topology, axis=1) for m in (ours, theirs))
    assert sorted(one.tolist()) == sorted(other.tolist())


@pytest.mark.parametrize(
    "text, message",
    [("A-X:1", "types are: .*A"), ("A-A", "cannot read"), ("A-A:x", "cannot read"), ("A-A:-1", "cannot read"),
     ("A-A:1,4", "cannot read"), ("A-B:1, B-A:2", "two lengths")],
)  # fmt: skip
def test_bad_pair_cutoffs(text, message):
    with pytest.raises(ValueError, match=message):
        applied(load("kob_andersen"), NeighborFinderModifier(neighbors="cutoff", pair_cutoffs=text))


def test_bonds_are_short_in_a_sheared_cell_with_unwrapped_particles():
    positions, cell = small_liquid(3)
    cell = np.array([[1, 0, 0], [7, 1, 0], [-3, 5, 1]]) @ cell
    positions = positions + np.random.default_rng(0).integers(-3, 4, positions.shape) @ cell
    data = applied(collection(positions, cell, origin=(5, 6, 7)), NeighborFinderModifier())
    (i, j), shifts = np.array(data.particles.bonds.topology).T, np.array(data.particles.bonds.pbc_vectors)
    assert np.linalg.norm(positions[j] - positions[i] + shifts @ cell, axis=1).max() < 1.6
    assert 2 * len(i) == np.sum(data.particles["Coordination"]) > 300
    again = applied(data, NeighborFinderModifier(neighbors="bonds", cutoff=1.6))
    assert np.array_equal(again.particles["Coordination"], data.particles["Coordination"])


def unwrapped_by(cells):
    """An FCC crystal whose middle particle has moved by so many cells."""
    positions, cell = lattice("fcc", 4)
    positions = positions - np.floor(positions @ np.linalg.inv(cell) + 1e-9) @ cell
    moved, middle = positions.copy(), np.linalg.norm(positions - cell.sum(axis=0) / 2, axis=1).argmin()
    moved[middle] += cells * cell[0]
    return moved, cell


@pytest.mark.parametrize("cells", [127, -127, 128, -128, 300])
@pytest.mark.parametrize(
    "modifier", [NeighborFinderModifier, lambda: TopologicalClusterModifier(clusters="FCC", highlight="FCC")]
)
def test_bonds_that_ovito_cannot_store_give_a_note_and_leave_no_stale_ones(cells, modifier, recwarn):
    positions, cell = unwrapped_by(cells)
    data = collection(positions, cell)
    data.particles_.create_bonds().add_bond(0, 1)
    data = applied(data, modifier())
    assert data.attributes.get("Neighbors.mean_coordination") == 12 or data.attributes["TCC.counts.FCC"] == 256
    codes = [warning.message.code for warning in recwarn if warning.category is StructureWarning]
    if abs(cells) > 127 and ovito.version >= (3, 18, 0):
        assert data.particles.bonds is None and codes == ["bonds-not-written"]
    else:
        (i, j), shifts = np.array(data.particles.bonds.topology).T, np.array(data.particles.bonds.pbc_vectors)
        lengths = np.linalg.norm(positions[j] - positions[i] + shifts @ cell, axis=1)
        assert len(lengths) == 6 * 256 and np.ptp(lengths) < 1e-9 and not codes


@pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning")
def test_a_run_uses_bonds_that_ovito_cannot_store_and_writes_its_outputs(in_empty_folder):
    export_file(collection(*unwrapped_by(300)), "far.xyz", "xyz", columns=["Position.X", "Position.Y", "Position.Z"])
    correlation = BondCorrelationModifier(neighbors="bonds")
    for output in ("out.xyz", "scene.ovito"):
        result = analyze_trajectory("far.xyz", correlation, after=[NeighborFinderModifier()], output=output)
        assert result.means["Correlation.mean"] == pytest.approx(1)
    assert set(open_trajectory("out.xyz").compute().particles["SolidBonds"][...]) == {12}


def test_ovitos_modifiers_work_on_the_bonds():
    by_bonds = CommonNeighborAnalysisModifier(mode=CommonNeighborAnalysisModifier.Mode.BondBased)
    clusters = ClusterAnalysisModifier(neighbor_mode=ClusterAnalysisModifier.NeighborMode.Bonding)
    data = applied(collection(*lattice("fcc", 3)), NeighborFinderModifier(), by_bonds, clusters)
    assert data.attributes["CommonNeighborAnalysis.counts.FCC"] == 108
    assert data.attributes["ClusterAnalysis.cluster_count"] == 1
    assert data.attributes["Neighbors.mean_coordination"] == 12
    assert data.tables["neighbors-coordination"].xy()[12].tolist() == [12, 108]


def test_earlier_bonds_are_replaced_or_left_alone():
    data = applied(collection(*lattice("fcc", 3)), CreateBondsModifier(cutoff=1.5))
    assert applied(data, NeighborFinderModifier()).particles.bonds.count == 108 * 6
    assert applied(data, NeighborFinderModifier(create_bonds=False)).particles.bonds.count == 108 * 9
    assert data.particles.bonds.count == 108 * 9


def test_given_bonds_lose_repeats_and_take_the_nearest_image():
    positions = [[0.5, 1, 1], [9.5, 1, 2], [5, 5, 5], [1, 7, 3]]
    found = find_neighbors(positions, [10, 10, 10], neighbors="bonds", bonds=[[0, 1], [1, 0], [0, 1], [2, 2]])
    assert plain.both_ways(found) == {(0, 1, (-1, 0, 0)), (1, 0, (1, 0, 0))}
    with pytest.raises(ValueError, match="outside 0 to 3"):
        find_neighbors(positions, neighbors="bonds", bonds=[[0, 4]])
    with pytest.raises(ValueError, match="needs bonds"):
        applied(collection(positions), NeighborFinderModifier(neighbors="bonds"))
