"""pair_cutoffs="auto"."""

import csv

import numpy as np
import plain_neighbors as plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ovito.modifiers import CoordinationAnalysisModifier
from systems import SAMPLES, applied, lattice, load, rotation, sample, tile

import ovito_structure_plugins as osp

pytestmark = pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning")
AUTO = {"neighbors": "cutoff", "pair_cutoffs": "auto"}


def mixture(name):
    types = load(name).particles.particle_types
    return {"types": np.array(types), "type_names": {kind.id: kind.name for kind in types.types}}


def test_each_cutoff_lies_in_the_first_minimum_of_ovitos_partial_g():
    data = applied(load("wahnstrom"), CoordinationAnalysisModifier(cutoff=1.6, number_of_bins=32, partial=True))
    table, found = data.tables["coordination-rdf"], applied(data, osp.NeighborFinderModifier(**AUTO)).attributes
    r, *curves = table.xy().T
    for pair, g in zip(table.y.component_names, curves, strict=True):
        cutoff = found["Neighbors.pair_cutoffs." + "-".join(sorted(pair.split("-")))]
        assert r[g.argmax()] < cutoff < 1.5 and np.interp(cutoff, r, g) < g[g.argmax() :].min() + 0.1


def test_a_pair_with_only_a_shoulder_stays_in_the_first_shell():
    found = osp.find_neighbors(*sample("kob_andersen"), **AUTO, **mixture("kob_andersen"))
    assert found.pair_cutoffs == pytest.approx({"A-A": 1.42, "A-B": 1.25, "B-B": 1.07}, abs=0.06)
    assert len(found.notes) == 1 and "B-B follows from" in found.notes[0]


def test_ions_that_do_not_touch_their_like_get_a_note():
    positions, cell = lattice("sc", 6)
    found = osp.find_neighbors(positions, cell, **AUTO, types=positions.sum(axis=1).astype(int) % 2)
    assert 1 < found.pair_cutoffs["0-1"] < 3**0.5 and 2**0.5 < found.pair_cutoffs["0-0"] < 2
    assert set(found.coordination) == {18} and "0-0, 1-1 takes in second neighbors" in found.notes[0]


def test_the_reported_values_give_the_same_bonds():
    system, types = sample("wahnstrom"), mixture("wahnstrom")
    for finder in ("cutoff", "voronoi"):
        found = osp.find_neighbors(*system, neighbors=finder, pair_cutoffs=" Auto", **types)
        again = osp.find_neighbors(*system, neighbors=finder, pair_cutoffs=found.pair_cutoffs, **types)
        assert plain.both_ways(found) == plain.both_ways(again) and 12 < found.coordination.mean() < 13.5


@given(st.integers(0, 10**6), st.sampled_from([1e-10, 3e7]), st.booleans())
def test_order_rotation_length_unit_and_supercell(seed, scale, with_radii):
    (positions, cell), types = sample("kob_andersen_triclinic"), mixture("kob_andersen_triclinic")["types"]
    radii = 0.3 + 0.1 * types
    expected = osp.find_neighbors(positions, cell, **AUTO, types=types, radii=radii, use_radii=with_radii)
    order, turn = np.random.default_rng(seed).permutation(2 * len(types)), scale * rotation(seed)
    (large, large_cell), rows = tile(positions, cell, (1, 2, 1)), order % len(types)
    found = osp.find_neighbors(
        large[order] @ turn,
        large_cell @ turn,
        **AUTO,
        types=types[rows],
        radii=scale * radii[rows],
        use_radii=with_radii,
    )
    assert np.array_equal(found.coordination, expected.coordination[rows])


def test_one_type_or_none_gets_the_automatic_cutoff():
    plain_cutoff = osp.find_neighbors(*sample("lj_liquid"), neighbors="cutoff").cutoff
    assert osp.find_neighbors(*sample("lj_liquid"), **AUTO).pair_cutoffs == {"1-1": plain_cutoff}


@pytest.mark.parametrize("cell", [None, [2, 2, 2]])
@pytest.mark.parametrize("count", range(5))
def test_zero_to_a_few_particles(count, cell):
    found = osp.find_neighbors(np.random.default_rng(0).uniform(0, 2, (count, 3)), cell, **AUTO, types=np.arange(count))
    assert len(found.coordination) == count and np.isfinite(list(found.pair_cutoffs.values())).all()


def test_a_stray_particle_of_its_own_type_changes_nothing():
    positions, types = sample("wahnstrom")[0], mixture("wahnstrom")["types"]
    expected = osp.find_neighbors(positions, **AUTO, types=types)
    found = osp.find_neighbors([*positions, [0, 0, 1e9]], **AUTO, types=[*types, 9])
    assert found.coordination.tolist() == [*expected.coordination, 0]


def test_too_many_types():
    with pytest.raises(ValueError, match="up to 32 types.*use_radii"):
        osp.find_neighbors(*sample("lj_fcc"), **AUTO, types=np.arange(864))


def test_a_run_prints_and_writes_the_values(tmp_path):
    modifier = osp.TopologicalClusterModifier(clusters="13A", **AUTO)
    result = osp.analyze_trajectory(SAMPLES / "wahnstrom.xyz", modifier, table=tmp_path / "t.csv")
    (row,) = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert f"pair cutoffs A-B: {float(row['TCC.pair_cutoffs.A-B']):.6g}" in str(result)
