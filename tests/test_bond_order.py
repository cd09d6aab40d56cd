"""Steinhardt's q_l and the hexatic order, against freud, ideal lattices and their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peers import by_freud
from scipy.special import eval_legendre
from systems import applied, collection, gas, lattice, outputs, rotated, sample, small_liquid, tile

from ovito_structure_plugins import BondCorrelationModifier, correlate_bonds, find_neighbors
from ovito_structure_plugins.kernels.neighbors.settings import FINDERS

seeds, degrees, dimensions = st.integers(0, 10**6), st.integers(1, 12), st.sampled_from([2, 3])


def order(*system, **options):
    return correlate_bonds(*system, output_order=True, **options)


def sizes(found):
    return np.column_stack([found.bond_order, found.mean_bond_order])


def psi(found, degree=6):
    return found.bond_order * np.exp(1j * degree * found.bond_angle)


@pytest.mark.parametrize(
    "name, cutoff, degree, expected",
    [
        ("fcc", 1.1, 4, 0.19094),
        ("fcc_primitive", 1.1, 6, 0.57452),
        ("fcc", 1.1, 3, 0),
        ("hcp", 1.1, 4, 0.09722),
        ("hcp", 1.1, 6, 0.48476),
        ("bcc", 1.3, 6, 0.51069),
        ("sc", 1.1, 4, 0.76376),
        ("triangular", 1.1, 6, 1),
        ("triangular", 1.1, 4, 0),
        ("square", 1.1, 4, 1),
        ("square", 1.1, 6, 0),
    ],
)
def test_ideal_lattices(name, cutoff, degree, expected):
    found = order(*rotated(lattice(name), 1), neighbors="cutoff", cutoff=cutoff, degree=degree)
    assert sizes(found) == pytest.approx(expected, abs=1e-5) and found.global_order == pytest.approx(expected, abs=1e-5)
    assert expected or found.bond_angle is None or not found.bond_angle.any()


def test_the_angle_is_that_by_which_a_lattice_is_turned():
    assert order(*rotated(lattice("triangular"), 0)).bond_angle == pytest.approx(-0.3)
    honeycomb = order(*lattice("honeycomb"), neighbors="cutoff", cutoff=1.1, degree=3)
    assert honeycomb.bond_order == pytest.approx(1) and honeycomb.mean_bond_order == pytest.approx(0.5)


@pytest.mark.parametrize("degree", [4, 6])
def test_steinhardt_equals_freud(degree):
    positions, cell = sample("lj_liquid")
    each = f"freud.order.Steinhardt({degree}, average=x).compute(system, dict(r_max=1.45))"
    computation = f"found = [{each} for x in (False, True)]"
    own, mean, of_all = by_freud(
        positions, cell, computation, "found[0].particle_order", "found[1].particle_order", "found[0].order"
    )
    found = order(positions, cell, neighbors="cutoff", cutoff=1.45, degree=degree)
    np.testing.assert_allclose(sizes(found), np.column_stack([own, mean]), atol=1e-5)
    assert found.global_order == pytest.approx(of_all, abs=1e-5)


def test_hexatic_order_equals_freud():
    positions, cell = sample("yukawa2d_liquid")
    computation = (
        "found = freud.order.Hexatic(6).compute(system, freud.locality.Voronoi().compute(system).nlist).particle_order"
    )
    (theirs,) = by_freud(positions * [1, 1, 0], cell * [1, 1, 0], computation, "found")
    found = order(positions, cell, neighbors="voronoi")
    np.testing.assert_allclose(psi(found), theirs, atol=1e-4)
    assert found.global_order == pytest.approx(abs(theirs.mean()), abs=1e-5)


@pytest.mark.parametrize("finder", FINDERS)
def test_equals_the_addition_theorem_on_each_finder(finder):
    positions, cell = small_liquid(3)
    options = {"neighbors": finder, "bonds": [(i, (i + 1) % 32) for i in range(32)]}
    options |= {"cutoff": 1.3} if finder in ("cutoff", "modified_voronoi") else {}
    near = find_neighbors(positions, cell, **options)
    vectors = positions[near.pairs[:, 1]] - positions[near.pairs[:, 0]] + near.images @ cell
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    ends, others, vectors = near.pairs.T.ravel(), near.pairs[:, ::-1].T.ravel(), np.vstack([vectors, -vectors])
    weights = (ends == np.arange(32)[:, None]) / near.coordination[:, None]
    shells = np.eye(32)
    np.add.at(shells, (ends, others), 1)
    products = eval_legendre(5, vectors @ vectors.T)
    expected = [((x @ products) * x).sum(axis=1) for x in (weights, shells @ weights / shells.sum(1)[:, None])]
    np.testing.assert_allclose(sizes(order(positions, cell, degree=5, **options)).T ** 2, expected, atol=1e-9)


@given(seeds, degrees, dimensions, st.sampled_from([1e-9, 0.3, 1e6]))
def test_order_rotation_and_scale_change_no_size(seed, degree, dimensions, scale):
    system = gas(seed, dimensions)
    (positions, cell), shuffle = rotated(system, seed), np.random.default_rng(seed).permutation(30)
    plain, moved = order(*system, degree=degree), order(positions[shuffle] * scale, cell * scale, degree=degree)
    np.testing.assert_allclose(sizes(moved), sizes(plain)[shuffle], atol=1e-7)
    assert moved.global_order == pytest.approx(plain.global_order, abs=1e-7)
    if dimensions == 2:
        turned = psi(plain, degree)[shuffle] * np.exp(-1j * degree * (seed + 0.3))
        np.testing.assert_allclose(psi(moved, degree), turned, atol=1e-7)
        assert np.abs(moved.bond_angle).max() <= np.pi / degree


@given(seeds, degrees, dimensions, st.integers(1, 8))
def test_a_small_cell_equals_its_supercell(seed, degree, dimensions, count):
    system = gas(seed, dimensions, count)
    small, large = (
        order(*x, degree=degree, neighbors="voronoi", dimensions=dimensions) for x in (system, tile(*system, 2))
    )
    np.testing.assert_allclose(sizes(large), np.tile(sizes(small), (2**dimensions, 1)), atol=1e-7)


def test_lone_particles_and_none():
    found = order([[0, 0], [1, 0], [9, 9]], neighbors="cutoff", cutoff=1.5)
    assert sizes(found) == pytest.approx(np.array([[1, 1], [1, 1], [0, 0]]))
    assert np.isnan(order(np.zeros((0, 3))).global_order)


def test_the_modifier_adds_it_only_when_asked():
    positions, cell = small_liquid(0)
    selected = np.arange(32) > 3
    data = collection(positions, cell, Selection=selected)
    modifier = BondCorrelationModifier(only_selected=True)
    without, attributes = outputs(data, modifier), list(applied(data, modifier).attributes)
    modifier.output_order = True
    result, found = applied(data, modifier), order(positions[selected], cell)
    assert list(outputs(data, modifier)) == [*without, "Bond Order", "Mean Bond Order"]
    assert np.array_equal(result.particles["Bond Order"], [0] * 4 + found.bond_order.tolist())
    assert result.attributes["Correlation.mean_bond_order"] == pytest.approx(found.mean_bond_order.mean())
    assert not any("order" in name for name in attributes) and correlate_bonds(positions, cell).bond_order is None
    assert list(found.to_pandas())[-2:] == ["bond_order", "mean_bond_order"]
