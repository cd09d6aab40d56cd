"""Every kind of ordinary input, for every modifier and finder."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ovito.modifiers import DeleteSelectedModifier, InvertSelectionModifier
from systems import applied, assert_same, collection, drop, lattice, outputs, rotation, sample, small_liquid, tile

import ovito_structure_plugins as osp

pytestmark = pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning")

FINDERS = ("sann", "modified_voronoi", "voronoi", "robust_voronoi", "cutoff", "rad", "asann")
MODIFIERS = {
    **{finder: (osp.NeighborFinderModifier, {"neighbors": finder}) for finder in FINDERS},
    "tcc": (osp.TopologicalClusterModifier, {"centers": "all"}),
    "correlation": (osp.BondCorrelationModifier, {}),
    "lom": (osp.LocalOrderMetricModifier, {"references": "fcc, ice_ic"}),
    "extracopularity": (osp.ExtracopularityModifier, {}),
}
NOISY = ("robust_voronoi", "extracopularity")
NUCLEI = ("Nucleus", "Nucleus Size")  # one that spans the cell grows with a supercell
every_method = pytest.mark.parametrize("method", MODIFIERS)
seeds = st.integers(0, 10**6)
boundaries = st.tuples(st.booleans(), st.booleans(), st.booleans())


def make(method, quiet=False, **options):
    """`quiet` turns off the noise, which is tied to the axes and the identifiers."""
    kind, defaults = MODIFIERS[method]
    return kind(**defaults, **options, **({"perturbation": 0.0} if quiet and method in NOISY else {}))


@every_method
@given(seeds, boundaries)
def test_particle_order(method, seed, pbc):
    positions, cell = small_liquid(seed, 3)
    order = np.random.default_rng(seed).permutation(len(positions))
    expected = outputs(collection(positions, cell, pbc, Particle_Identifier=np.arange(len(order))), make(method))
    assert_same(
        outputs(collection(positions[order], cell, pbc, Particle_Identifier=order), make(method)), expected, order
    )


@every_method
@given(seeds, boundaries, st.sampled_from([1e-10, 1.0, 3e7]))
def test_rotation_and_length_unit(method, seed, pbc, scale):
    positions, cell = small_liquid(seed)
    expected = outputs(collection(positions, cell, pbc), make(method, quiet=True))
    turn = scale * rotation(seed)
    found = outputs(collection(positions @ turn, cell @ turn, pbc), make(method, quiet=True))
    for name, power in (("Shell Radius", 1), ("Local Volume", 3)):
        if name in found:
            found[name] /= scale**power
    assert_same(found, expected, tolerance=1e-6)


@every_method
@given(seeds, st.sampled_from([(1, 1, 1), (1, 1, 3), (2, 2, 1)]), st.sampled_from([(2, 1, 1), (3, 2, 2)]))
def test_supercell(method, seed, size, repeats):
    positions, cell = small_liquid(seed, size)
    large, large_cell = tile(positions, cell, repeats)
    rows = np.arange(len(large)) % len(positions)
    expected = outputs(collection(positions, cell), make(method))
    assert_same(
        outputs(collection(large, large_cell, Particle_Identifier=rows), make(method)), expected, rows, ignore=NUCLEI
    )


@every_method
@pytest.mark.parametrize("name", ["fcc", "sc", "bcc"])
def test_ties_of_a_perfect_lattice_ignore_order_and_supercell(method, name):
    expected = outputs(collection(*lattice(name, 1)), make(method, quiet=True))
    for repeats in (3, (5, 5, 1)):
        positions, cell = lattice(name, repeats)
        found = outputs(collection(np.random.default_rng(0).permutation(positions), cell), make(method, quiet=True))
        assert_same(found, expected, np.zeros(len(positions), dtype=int), 1e-6, NUCLEI)


@every_method
@given(seeds, boundaries)
def test_origin_unwrapping_and_the_choice_of_cell_vectors(method, seed, pbc):
    positions, cell = small_liquid(seed)
    expected = outputs(collection(positions, cell, pbc), make(method))
    moved = positions + (np.random.default_rng(seed).integers(-50, 50, positions.shape) * pbc) @ cell + [100, -7, 3]
    basis = np.diag([-1, 1, 1]) @ (np.eye(3) + np.tril(np.outer(pbc, pbc) * 9, -1))
    assert_same(outputs(collection(moved, basis @ cell, pbc, origin=(3, 2, 1)), make(method)), expected)


@every_method
def test_no_cell_equals_an_open_one_of_any_size(method):
    positions = drop("kob_andersen", 200)
    expected = outputs(collection(positions), make(method))
    for cell in (np.eye(3), np.zeros((3, 3))):
        assert_same(outputs(collection(positions, cell, False), make(method)), expected, ignore=["Local Volume"])


@every_method
def test_single_precision(method):
    positions, cell = sample("lj_fcc")
    single, double = (outputs(collection(positions.astype(kind), cell), make(method)) for kind in (np.float32, float))
    for name in double:
        assert np.mean(np.isclose(single[name], double[name], atol=1e-3)) > 0.995


@every_method
@pytest.mark.parametrize("pbc", [False, (True, True, False)])
@pytest.mark.parametrize("distance", [1e3, 1e12])
def test_a_stray_particle_changes_nothing_inside(method, pbc, distance):
    positions, cell = sample("lj_fcc")
    options = {"cutoff": 1.4} if method in ("cutoff", "modified_voronoi", "tcc") else {}
    expected = outputs(collection(positions, cell, pbc), make(method, **options))
    found = outputs(collection(np.vstack([positions, [3, 4, distance]]), cell, pbc), make(method, **options))
    inside = np.flatnonzero(np.abs(positions - 4.7).max(axis=1) < 2.5)
    expected = {name: values[inside] for name, values in expected.items()}
    assert_same(expected, found, inside, 1e-2 if method == "lom" else 1e-7, ignore=["Local Volume"])


@every_method
def test_strays_on_both_sides_of_a_tilted_slab(method):
    positions, cell = small_liquid(0, (1, 1, 2))
    positions = np.vstack([positions, [0.1, 0.2, 1e5], [0.7, 0.3, -2e4]])
    expected = outputs(collection(positions, cell, (True, True, False)), make(method, quiet=True))
    tilted = collection(positions @ rotation(0), cell @ rotation(0), (True, True, False))
    assert_same(outputs(tilted, make(method, quiet=True)), expected, tolerance=1e-5)


@every_method
def test_a_slab_with_vapor_equals_its_supercell(method):
    positions, cell = sample("lj_fcc")
    cell = cell * [1, 1, 20]
    positions = np.vstack([positions, np.random.default_rng(0).uniform([0, 0, 0.06], [1, 1, 0.99], (25, 3)) @ cell])
    rows = np.tile(np.arange(len(positions)), 2)
    found = outputs(collection(*tile(positions, cell, (2, 1, 1)), Particle_Identifier=rows), make(method))
    assert_same(found, outputs(collection(positions, cell), make(method)), rows, ignore=NUCLEI)


@every_method
@pytest.mark.parametrize("count", range(6))
@pytest.mark.parametrize("cell", [None, 2 * np.eye(3)])
def test_zero_to_a_few_particles(method, count, cell):
    data = applied(collection(np.random.default_rng(count).uniform(0, 2, (count, 3)), cell), make(method))
    undefined = {name.split(".")[1] for name, value in data.attributes.items() if not np.isfinite(value)}
    no_bonds = method == "correlation" and count == 1 and cell is None
    assert len(data.tables) and bool(undefined) == (count == 0 or no_bonds)
    assert undefined <= {"mean", "mean_coordination", "solid_fraction", "S", "dS", "gross", "net", "net_by_size"}
    for name in data.particles.keys():
        assert len(data.particles[name]) == count and np.isfinite(data.particles[name]).all()


@pytest.mark.parametrize("method", [method for method in MODIFIERS if method != "asann"])
def test_flat_data_however_it_is_stored(method):
    positions, cell = sample("yukawa2d_liquid")
    options = {"quiet": True}
    expected = outputs(collection(positions, cell, (True, True, False), is_2d=True), make(method, **options))
    rough = positions + np.outer(np.arange(len(positions)) % 2, [0, 0, 0.3])
    for data in (
        collection(positions + [0, 0, 5], cell, (True, True, False)),
        collection(positions, cell * [1, 1, 0], (True, True, False)),
        collection(positions, cell, True),
        collection(rough, cell, True, is_2d=True),
        collection(positions @ rotation(1), cell @ rotation(1), (True, True, False)),
    ):
        assert_same(outputs(data, make(method, **options)), expected, ignore=["Nucleus"])  # those of 1 have no order
    assert_same(outputs(collection(rough, cell), make(method, dimensions="2D", **options)), expected)


def test_one_layer_in_a_periodic_box_is_flat_unless_told_otherwise():
    positions, cell = lattice("sc", (5, 5, 1))
    cell = cell * [1, 1, 1.1]
    flat, stacked = (osp.find_neighbors(positions, cell, neighbors="voronoi", dimensions=value) for value in (None, 3))
    assert (set(flat.coordination), set(stacked.coordination)) == ({4}, {6})
    assert "one flat layer" in flat.notes[0] and not stacked.notes


@every_method
def test_unselected_particles_are_absent(method):
    positions, cell = small_liquid(0, 3)
    selected = np.random.default_rng(0).random(len(positions)) < 0.8
    positions[np.flatnonzero(~selected)[0]] = np.nan
    data = collection(positions, cell, Selection=selected)
    rest = applied(data, InvertSelectionModifier(), DeleteSelectedModifier())
    assert_same(outputs(rest, make(method)), outputs(data, make(method, only_selected=True)), selected)
    chosen, alone = applied(data, make(method, only_selected=True)), applied(rest, make(method))
    assert {name: alone.attributes[name] for name in chosen.attributes} == dict(chosen.attributes)
    if chosen.particles.bonds is not None:
        assert np.array_equal(
            chosen.particles.bonds.topology, np.flatnonzero(selected)[np.array(alone.particles.bonds.topology)]
        )


@every_method
def test_thread_count(method, monkeypatch):
    data, results = collection(*sample("kob_andersen")), []
    for threads in ("1", "7"):
        monkeypatch.setenv("OVITO_THREAD_COUNT", threads)
        results.append(outputs(data, make(method)))
    assert_same(*results, tolerance=0)


def spoiled(row, value):
    positions, cell = small_liquid(0)
    positions[row] = value(positions, cell)
    return collection(positions, cell)


@every_method
@pytest.mark.parametrize(
    "data, message",
    [
        (lambda: spoiled(7, lambda p, c: [0, np.nan, 0]), "not finite.*index 7"),
        (lambda: spoiled(7, lambda p, c: [np.inf, 0, 0]), "not finite.*index 7"),
        (lambda: spoiled(9, lambda p, c: p[2]), "Particles 2 and 9.*same spot"),
        (lambda: spoiled(9, lambda p, c: p[2] + 3 * c[0] - c[2]), "Particles 2 and 9.*same spot"),
        (lambda: collection(np.ones((5000, 3))), "same spot"),
        (lambda: collection(np.repeat(small_liquid(0)[0], 2, axis=0)), "same spot"),
        (lambda: collection(small_liquid(0)[0], np.diag([3, 3, 0])), "no volume"),
        (lambda: collection(small_liquid(0)[0], [[3, 0, 0], [0, 3, 0], [3, 3, 0]]), "no volume"),
    ],
)
def test_bad_input_is_named_and_left_untouched(method, data, message):
    data = data()
    with pytest.raises(ValueError, match=message):
        data.apply(make(method))
    assert list(data.particles.keys()) == ["Position"] and not data.attributes and data.particles.bonds is None


@every_method
def test_only_selected_needs_a_selection(method):
    with pytest.raises(ValueError, match="needs a selection"):
        applied(collection(*small_liquid(0)), make(method, only_selected=True))


@pytest.mark.parametrize(
    "arguments, message",
    [
        (([1, 2, 3],), "shape"),
        ((np.eye(3), [1, 2, 3, 4]), "cell must be"),
        ((np.eye(3), None, True), "need a cell"),
        ((np.eye(3), np.eye(3), [1, 1, 1, 1]), "pbc"),
        ((np.eye(3), [1, 1, np.nan]), "not finite"),
    ],
)
def test_bad_arrays(arguments, message):
    with pytest.raises(ValueError, match=message):
        osp.find_neighbors(*arguments)
