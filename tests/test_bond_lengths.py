"""The mean length of the bonds within each kind of cluster."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_tcc import PlainTcc
from systems import applied, collection, drop, lattice, rotated, small_liquid, tile

import ovito_structure_plugins as osp


def test_it_equals_the_mean_over_plain_sets_of_bonds():
    positions, options = drop("wahnstrom", 150), {"neighbors": "modified_voronoi", "fc": 0.9}
    bonds = {tuple(sorted(pair)) for pair in osp.find_neighbors(positions, **options).pairs.tolist()}
    found = osp.classify_clusters(positions, bond_lengths=True, **options).bond_lengths

    def mean(pairs):
        return np.mean([math.dist(positions[i], positions[j]) for i, j in pairs]) if pairs else math.nan

    expected = {
        name: mean(bonds & {pair for row in rows for pair in itertools.combinations(row, 2)})
        for name, rows in PlainTcc(positions, bonds).found.items()
    }
    assert found.overall == pytest.approx(mean(bonds)) and np.isfinite(list(expected.values())).sum() > 20
    assert {name: found.within[name] for name in expected} == pytest.approx(expected, nan_ok=True)


def test_the_modifier_on_bcc():
    """Its 14 bonds are 8 of length 1 and 6 longer ones. Every bond lies in a tetrahedron."""
    options = {"clusters": "13A, tetrahedron", "neighbors": "cutoff", "cutoff": 1.3}
    data = collection(*lattice("bcc"))
    result = applied(data, osp.TopologicalClusterModifier(bond_lengths=True, **options))
    length = (8 + 6 * 2 / 3**0.5) / 14
    assert result.attributes["TCC.mean_bond_length"] == pytest.approx(length)
    assert result.attributes["TCC.bond_excess.tetrahedron"] == pytest.approx(0)
    np.testing.assert_allclose(result.tables["tcc-populations"]["Bond Length"], [np.nan, length])
    assert "bond_" not in str(list(applied(data, osp.TopologicalClusterModifier(**options)).attributes))


@given(st.integers(0, 10**6), st.sampled_from([1e-9, 1.0, 300.0]))
def test_order_rotation_scale_and_supercell_change_nothing(seed, scale):
    system = small_liquid(seed)
    positions, cell = rotated(tile(*system, 2), seed)
    one = osp.classify_clusters(*system, bond_lengths=True).to_pandas()
    shuffled = np.random.default_rng(seed).permutation(positions)
    other = osp.classify_clusters(shuffled * scale, cell * scale, bond_lengths=True).to_pandas()
    for name in ("bond_length", "bond_excess"):
        np.testing.assert_allclose(one[name], other[name] / scale, atol=1e-10)
    assert one["bond_excess"].abs().max() > 1e-4
