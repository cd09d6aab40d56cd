"""The finders for networks and surfaces. test_input.py takes them through every kind of input."""

import itertools

import numpy as np
import plain_neighbors as plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peers import by_freud
from systems import gas, lattice, rotated, sample

import ovito_structure_plugins as osp

seeds = st.integers(0, 10**6)
boundaries = st.tuples(st.booleans(), st.booleans(), st.booleans())


@pytest.mark.parametrize("finder, dimensions", [("rad", 2), ("rad", 3), ("asann", 3)])
@given(seeds, boundaries)
def test_equals_brute_force(finder, dimensions, seed, pbc):
    system = *gas(seed, dimensions), pbc[:dimensions]
    expected = getattr(plain, finder)(*system, reach=3)
    found = osp.find_neighbors(*system, neighbors=finder, symmetrize="none")
    assert found.coordination.tolist() == np.bincount([i for i, _, _ in expected], minlength=30).tolist()
    assert plain.both_ways(found, dimensions) == expected | plain.reverse(expected)


@pytest.mark.parametrize("name", ["kob_andersen", "mw_liquid"])
def test_rad_equals_freud(name):
    positions, cell = sample(name)
    computation = "found = freud.locality.FilterRAD(terminate_after_blocked=True)"
    computation += '.compute(system, {"num_neighbors": 40, "exclude_ii": True})'
    (theirs,) = by_freud(positions, cell, computation, "found.filtered_nlist.neighbor_counts")
    found = osp.find_neighbors(positions, cell, neighbors="rad", symmetrize="none")
    assert np.count_nonzero(found.coordination != theirs) <= 1  # it works in float32


@pytest.mark.parametrize(
    "name, count",
    {"fcc": 12, "hcp": 12, "bcc": 14, "sc": 6, "diamond": 4, "lonsdaleite": 4, "triangular": 6, "honeycomb": 3}.items(),
)
def test_rad_of_perfect_lattices(name, count):
    for repeats in (1, 3):
        assert set(osp.find_neighbors(*rotated(lattice(name, repeats), 1), neighbors="rad").coordination) == {count}


def test_rad_drops_all_that_are_as_far_as_the_blocked_particle():
    positions = np.array([[0, 0, 0], [1, 0, 0], [2, 0, 0], [0, 0, 2], [0, 2, 0]])
    for order in itertools.permutations(range(1, 5)):
        assert osp.find_neighbors(positions[[0, *order]], neighbors="rad", symmetrize="none").coordination[0] == 1


def fcc_sites(keep, parity):
    sites = np.array(list(itertools.product(range(-3, 4), repeat=3)))
    return sites[(sites.sum(axis=1) % 2 == parity) & keep(np.abs(sites))]


@pytest.mark.parametrize(
    "sites, size, asann, sann",
    [
        (fcc_sites(lambda s: s.sum(axis=1) <= 3, 1), 44, 4, 9),
        (fcc_sites(lambda s: (s.sum(axis=1) <= 4) & (s.max(axis=1) <= 2), 0), 55, 5, 7),
    ],
)
def test_corners_of_nanoparticles(sites, size, asann, sann):
    lengths = np.linalg.norm(sites, axis=1)
    assert len(sites) == size
    for finder, count in (("asann", asann), ("sann", sann)):
        found = osp.find_neighbors(sites, neighbors=finder, symmetrize="none")
        assert set(found.coordination[lengths == lengths.max()]) == {count}


@pytest.mark.parametrize("name", ["fcc", "bcc", "sc", "diamond"])
def test_asann_is_sann_where_the_shell_is_balanced(name):
    one, other = (osp.find_neighbors(*rotated(lattice(name), 2), neighbors=finder) for finder in ("asann", "sann"))
    assert plain.both_ways(one) == plain.both_ways(other) and np.allclose(one.shell_radius, other.shell_radius)


def test_asann_refuses_flat_data():
    with pytest.raises(ValueError, match="3D only.*rad"):
        osp.find_neighbors(*sample("yukawa2d_liquid"), neighbors="asann")


def test_rad_finds_the_rings_of_ice():
    positions, cell = sample("mw_ice_ic")
    assert osp.classify_clusters(positions, cell, neighbors="rad", clusters="ring6").counts["ring6"] == 2 * len(
        positions
    )
