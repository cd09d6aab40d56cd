import numpy as np
import pytest
from peers import by_freud
from scipy.special import eval_legendre
from systems import applied, collection, lattice, load, sample, small_liquid

from ovito_structure_plugins import BondCorrelationModifier, NeighborFinderModifier, correlate_bonds, find_neighbors


@pytest.mark.parametrize("degree", range(1, 13))
def test_equals_the_addition_theorem(degree):
    positions, cell = small_liquid(degree)
    near = find_neighbors(positions, cell)
    vectors = positions[near.pairs[:, 1]] - positions[near.pairs[:, 0]] + near.images @ cell
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    bonds = [np.vstack([vectors[near.pairs[:, 0] == i], -vectors[near.pairs[:, 1] == i]]) for i in range(32)]
    products = np.array([[eval_legendre(degree, a @ b.T).sum() for b in bonds] for a in bonds])
    expected = products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    result = correlate_bonds(positions, cell, degree=degree, threshold=0.3)
    values = expected[tuple(result.pairs.T)]
    np.testing.assert_allclose(result.bond_values, values, atol=1e-9)
    np.testing.assert_allclose(result.between([[0, 31], [4, 4]]), [expected[0, 31], 1], atol=1e-9)
    ends = result.pairs.ravel()
    assert np.array_equal(result.solid_bonds, np.bincount(ends, np.repeat(values > 0.3, 2)))
    np.testing.assert_allclose(
        result.mean_correlation, np.bincount(ends, np.repeat(values, 2)) / near.coordination, atol=1e-9
    )


def test_equals_freud():
    positions, cell = sample("lj_liquid")
    computation = 'found = freud.order.SolidLiquid(6, 0.5, 6).compute(system, {"r_max": 1.45})'
    pairs, values, solid = by_freud(
        positions, cell, computation, "found.nlist[:]", "found.ql_ij", "found.num_connections"
    )
    ours = correlate_bonds(positions, cell, neighbors="cutoff", cutoff=1.45, threshold=0.5)
    np.testing.assert_allclose(ours.between(pairs), values, atol=1e-4)
    assert np.array_equal(ours.solid_bonds, solid)


def test_a_vanishing_moment_gives_zero():
    assert correlate_bonds(*lattice("fcc")).bond_values == pytest.approx(1)
    assert not correlate_bonds(*lattice("fcc"), degree=3).bond_values.any()


def test_tells_crystal_from_liquid():
    solid = [
        np.mean(np.array(applied(load(name), BondCorrelationModifier()).particles["Solid Bonds"]) >= 7)
        for name in ("lj_fcc", "lj_liquid")
    ]
    assert solid[0] > 0.99 and solid[1] < 0.02


def test_writes_on_existing_bonds_of_selected_particles():
    positions, cell = small_liquid(0)
    selected = np.arange(32) > 3
    data = applied(collection(positions, cell, Selection=selected), NeighborFinderModifier())
    assert applied(collection(positions, cell), BondCorrelationModifier()).particles.bonds is None
    result = applied(data, BondCorrelationModifier(only_selected=True))
    pairs, values = np.array(data.particles.bonds.topology), np.array(result.particles.bonds["Bond Correlation"])
    inside = selected[pairs].all(axis=1)
    expected = correlate_bonds(positions[selected], cell)
    np.testing.assert_allclose(values[inside], expected.between(pairs[inside] - 4))
    assert not values[~inside].any()
    assert result.tables["bond-correlation"].xy()[:, 1].sum() == len(expected.pairs)
