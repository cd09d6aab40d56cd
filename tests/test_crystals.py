"""The local order metric against whole crystals, on arrays; and `local_scale` and `domains`."""

import itertools
import subprocess
import sys

import ase.build
import numpy as np
import plain_crystals as plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation
from systems import (
    SHARED,
    assert_workers_rest,
    collection,
    drop,
    lattice,
    load,
    needs_shared,
    rotated,
    rotation,
    sample,
    tile,
)

from ovito_structure_plugins import REFERENCE_NAMES, LocalOrderMetricModifier, local_order_metric
from ovito_structure_plugins.kernels.lom import sharing
from ovito_structure_plugins.kernels.lom.crystals.library import CRYSTAL_NAMES, library_crystal

seeds = st.integers(0, 10**6)


def ideal(name):
    return library_crystal(name).positions, library_crystal(name).cell


def random_crystal(seed, count):
    """No two particles are very close."""
    random = np.random.default_rng(seed)
    while True:
        cell = (np.eye(3) + random.uniform(-0.3, 0.3, (3, 3))) * count ** (1 / 3)
        positions = random.random((count, 3)) @ cell
        if min(np.linalg.norm(plain.surroundings(positions, cell, index, 1)) for index in range(count)) > 0.4:
            return positions, cell


def against(crystal, *system, **options):
    return local_order_metric(*system, references="mine", crystals={"mine": crystal}, **options)


def shaken(crystal, noise, seed, repeats=3):
    """`noise` is in units of d."""
    positions, cell = tile(*crystal, repeats)
    d = np.mean([np.linalg.norm(plain.surroundings(*crystal, index, 1)) for index in range(len(crystal[0]))])
    return positions + np.random.default_rng(seed).normal(0, noise * d, positions.shape), cell


@needs_shared
def test_the_shared_cases_hold():
    run = subprocess.run([sys.executable, SHARED / "check.py", "crystals"], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


@settings(max_examples=25)
@given(
    seeds,
    st.integers(1, 6),
    st.sampled_from([1e-9, 0.7, 300.0]),
    st.sampled_from([1, -1]),
    st.tuples(*[st.integers(1, 3)] * 3),
    st.sampled_from([28, 12, 63]),
)
def test_a_perfect_crystal_scores_1_in_any_rotation_scale_hand_and_supercell(
    seed, count, scale, hand, repeats, neighbors
):
    crystal = random_crystal(seed, count)
    positions, cell = rotated(tile(*crystal, repeats), seed)
    result = against(crystal, hand * scale * positions, hand * scale * cell, crystal_neighbors=neighbors)
    assert result.values["mine"] == pytest.approx(1, abs=1e-9)
    # One or two particles always have a center of inversion between them; more have no symmetry.
    kinds = [1] * count if count <= 2 else list(range(1, count + 1))
    assert result.sites["mine"].tolist() == kinds * np.prod(repeats)
    d = np.mean([np.linalg.norm(plain.surroundings(*crystal, index, 1)) for index in range(count)])
    assert result.spacing["mine"] == pytest.approx(scale * d)


@given(seeds, st.integers(1, 3), st.sampled_from([0.04, 0.07, 0.1]), st.sampled_from([28, 18]))
def test_a_noisy_crystal_equals_the_plain_version(seed, count, noise, neighbors):
    crystal = random_crystal(seed, count)
    system, shells = rotated(shaken(crystal, noise, seed), seed), plain.shells_of(*crystal, neighbors)
    found = against(crystal, *system, crystal_neighbors=neighbors).values["mine"][:6]
    expected = np.array([plain.score(plain.surroundings(*system, index, neighbors), shells) for index in range(6)])
    assert (expected > 0.7).any() and found[expected > 0.7] == pytest.approx(expected[expected > 0.7], abs=1e-8)
    assert (found[expected <= 0.7] <= 0.7).all()


@given(seeds, st.sampled_from([0.05, 0.3]))
def test_few_neighbors_score_no_more_than_the_best_of_all_pairings(seed, noise):
    crystal = random_crystal(seed, 3)
    system = shaken(crystal, noise, seed)
    found = against(crystal, *system, crystal_neighbors=4).values["mine"]
    for index in range(5):
        vectors, misfits = plain.surroundings(*system, index, 4), []
        for shell in plain.shells_of(*crystal, 4):
            scale = np.linalg.norm(shell[:4], axis=1).mean() / np.linalg.norm(vectors, axis=1).mean()
            pattern = np.pad(scale * vectors, ((1, 0), (0, 0)))
            targets = np.pad(shell[list(itertools.permutations(range(len(shell)), 4))], ((0, 0), (1, 0), (0, 0)))
            pattern, targets = pattern - pattern.mean(axis=0), targets - targets.mean(axis=1, keepdims=True)
            overlaps = np.linalg.svd(pattern.T @ targets, compute_uv=False).sum(axis=1)
            misfits.append((np.sum(pattern**2) + np.sum(targets**2, axis=(1, 2)) - 2 * overlaps).min() / 5)
        best = np.exp(-min(misfits) / (2 * 0.25**2))
        assert found[index] < best + 1e-9 and (noise > 0.1 or found[index] == pytest.approx(best))


def test_a_hot_sample_equals_the_plain_version_at_another_width():
    system, shells = sample("ice_vi"), plain.shells_of(*ideal("ice_vi"), 28)[:2]
    expected = [plain.score(plain.surroundings(*system, index, 28), shells, 0.3) for index in range(8)]
    found = local_order_metric(*system, references="ice_vi", sigma=0.3).values["ice_vi"][:8]
    assert min(expected) > 0.7 and found == pytest.approx(expected, abs=1e-5)


# The multiplicities of the occupied Wyckoff positions.
WYCKOFF = "18+18 4+8 8+8+8+4 2+8 2 4+2+6 8+16 2+6 2+4+8+8+8".split()


@pytest.mark.parametrize("name, counts", list(zip(CRYSTAL_NAMES, WYCKOFF, strict=True)))
def test_the_library(name, counts):
    result = local_order_metric(*rotated(ideal(name), 1), references=CRYSTAL_NAMES)
    assert result.values[name] == pytest.approx(1, abs=1e-6)
    assert (result.structure_types() == REFERENCE_NAMES.index(name) + 1).all()
    assert result.site_summary()[name].replace(" ", "") == counts
    assert "+".join(map(str, result.site_table()["count"])).strip("0+") == counts


@pytest.mark.parametrize("name, decimals", [("laves_c14", 2), ("sigma_phase", 3), ("ice_ii", 3), ("ice_v", 3)])
def test_rounded_coordinates_and_supercells_do_not_multiply_the_kinds(name, decimals):
    positions, cell = ideal(name)
    rounded = (positions @ np.linalg.inv(cell)).round(decimals) @ cell
    turned = [array.round(2) for array in rotated(tile(positions, cell, 2), 5)]
    kinds = len(local_order_metric(positions, cell, references=name).site_kinds[name])
    for crystal in ((rounded, cell), turned):
        result = against(crystal, positions, cell)
        assert len(result.site_kinds["mine"]) == kinds and result.values["mine"].min() > 0.995


def test_a_sublattice_is_not_the_crystal():
    assert local_order_metric(*lattice("diamond"), references="ice_vii").values["ice_vii"].max() < 0.6


def test_a_layered_crystal_whose_shells_are_flat():
    crystal = np.zeros((1, 3)), np.array([[1, 0, 0], [0.3, 1.1, 0], [0, 0, 9.0]])
    assert against(crystal, *rotated(tile(*crystal, 2), 3)).values["mine"] == pytest.approx(1)


def test_the_result_depends_on_neither_rotation_hand_order_nor_blocks(monkeypatch):
    positions, cell = sample("ice_vi")
    expected = local_order_metric(positions, cell, references="ice_v, ice_vi").values
    order = np.random.default_rng(0).permutation(len(positions))
    moved = local_order_metric(*rotated((-positions[order], -cell), 4), references="ice_vi").values["ice_vi"]
    assert np.maximum(moved, 0.7) == pytest.approx(np.maximum(expected["ice_vi"][order], 0.7), abs=1e-9)
    shuffled = local_order_metric(positions[order], cell, references="ice_v").values["ice_v"]
    assert shuffled == pytest.approx(expected["ice_v"][order], abs=1e-9)
    monkeypatch.setattr(sharing, "_BLOCK_SIZE", 7)
    assert np.array_equal(local_order_metric(positions, cell, references="ice_v").values["ice_v"], expected["ice_v"])


@pytest.mark.parametrize(
    "name, group, hand", [("laves_c15", "O", 1), ("laves_c14", "D6", 1), ("ice_iii", "D4", 1), ("ice_iii", "D4", -1)]
)
def test_all_sites_of_a_grain_have_its_orientation(name, group, hand):
    positions, cell = rotated(ideal(name), 7)
    result = local_order_metric(hand * positions, hand * cell, references=f"fcc, {name}", orientation=True)
    equivalent = Rotation.from_matrix(rotation(7).T) * Rotation.create_group(group)
    least = equivalent[int(equivalent.magnitude().argmin())]
    assert (Rotation.from_quat(result.orientation) * least.inv()).magnitude().max() < 1e-3


def test_crystals_leave_the_single_shells_as_they_are():
    alone, beside = (local_order_metric(*sample("lj_fcc"), references=names) for names in ("fcc", "a15, fcc"))
    assert np.array_equal(alone.values["fcc"], beside.values["fcc"]) and beside.spacing["fcc"] == alone.spacing["fcc"]
    assert np.array_equal(alone.structure_types(), beside.structure_types())


def test_ase_atoms_and_their_types():
    salt = ase.build.bulk("NaCl", "rocksalt", 5.6)
    assert against(salt, *lattice("sc")).site_summary() == {"mine": "2 Na/Cl"}
    result = against(salt, *lattice("fcc"), crystal_types="Cl")
    assert result.values["mine"] == pytest.approx(1) and result.to_pandas("sites")["type"].tolist() == ["Cl"]
    assert set(result.to_pandas()["structure"]) == {"mine"} and set(result.structure_types()) == {22}


def test_few_particles_and_strays():
    positions = lattice("bcc", 4)[0]
    for few in (positions[:0], positions[:1], positions[:28], np.arange(40)[:, None] * [1.0, 0, 0]):
        result = local_order_metric(few, references="ice_vii", domains="ice_vii", dimensions=3)
        assert not result.values["ice_vii"].any() and not result.sites["ice_vii"].any()
        assert result.domains.summary()["count"] == 0
    values = local_order_metric(np.vstack([positions, [1e7, 0, 0]]), references="ice_vii").values["ice_vii"]
    assert values.max() == pytest.approx(1) and values[-1] < 0.01


def test_it_can_be_canceled():
    data = collection(*tile(*sample("water_dense"), 6))
    steps = LocalOrderMetricModifier(references=CRYSTAL_NAMES).modify(data)
    assert "Matching references" in steps and any(isinstance(step, float) and 0.25 < step < 0.9 for step in steps)
    steps.close()
    assert_workers_rest()
    assert "LOM_ice_ii" not in data.particles


@pytest.mark.parametrize("local_scale", [False, True])
def test_references_that_share_a_pattern_score_as_each_does_alone(local_scale):
    names = ["fcc", "ice_ic", "laves_c15", "hcp", "bcc", "ice_ih", "ice_vi", "ico", "hex2d", "sc", "hex2d_second"]
    system = drop("kob_andersen", 300), None
    values = local_order_metric(*system, references=names, local_scale=local_scale).values
    for name in names:
        assert np.array_equal(
            values[name], local_order_metric(*system, references=name, local_scale=local_scale).values[name]
        )


CUBE = np.zeros((1, 3)), np.eye(3)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"crystals": {"mine": sample("lj_fcc")}}, "over 200 kinds of site"),
        ({"crystals": {"mine": (CUBE[0], None)}}, "no cell"),
        ({"crystals": {"mine": ase.Atoms("H")}}, "no cell"),
        ({"crystals": {"mine": (np.zeros((0, 3)), CUBE[1])}}, "one or more positions"),
        ({"crystals": {"mine": ([[0, 0, 0], [1, 0, 0]], CUBE[1])}}, "crystal mine.*same spot"),
        ({"crystals": {"mine": ([[0, 0, 0], [0.999, 0, 0]], CUBE[1])}}, "only 0.001 apart"),
        ({"crystals": {"mine": (CUBE[0], [1, 40, 40])}}, "on a line"),
        ({"crystals": {"mine": "a.cif"}}, "pair of positions and a cell"),
        ({"crystals": [CUBE]}, "each crystal a name"),
        ({"crystals": {"FCC": CUBE}}, "clashes with the built-in fcc"),
        ({"crystals": {"other": CUBE}}, "clashes"),
        ({"crystals": {"mine": CUBE, "Mine": CUBE}}, "clashes with that of the crystal 'mine'"),
        ({"crystals": {"mine": CUBE}, "crystal_types": "O"}, "no type 'O'"),
        ({"references": "a15", "crystal_types": "O"}, "only to crystals of your own"),
        ({"references": "a15", "crystal_neighbors": 64}, "from 4 to 63"),
        ({"references": "a15", "domains": "fcc"}, "not among the references"),
        ({"references": "fcc", "spacing": 1, "local_scale": True}, "Both spacing and local_scale"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ValueError, match=message):
        local_order_metric(*CUBE, **{"references": "mine"} | options)


def test_what_has_no_effect_gets_a_note():
    result = local_order_metric(*CUBE, references="a15", crystals={"mine": CUBE}, exact=True, spacing=1)
    assert list(result.values) == ["a15", "mine"]
    assert [note.code for note in result.notes] == ["inexact-crystal", "unused-spacing"]


def test_local_scale_serves_two_densities():
    block = lattice("fcc", 4)[0]
    inner = np.tile(cKDTree(block).query_ball_point(block, 1.01, return_length=True) == 13, 2)
    positions = np.vstack([block, 1.5 * block + 30])
    local, common = (local_order_metric(positions, local_scale=flag) for flag in (True, False))
    assert local.values["fcc"][inner] == pytest.approx(1) and common.values["fcc"][inner].min() < 0.6
    assert not local.notes and "local_scale" in local_order_metric(block).notes[0]


@pytest.mark.parametrize("name, reference, z", [("lj_liquid", "bcc", 8), ("mw_ice_ih", "ice_ih", 4)])
def test_local_scale_is_the_particles_own_spacing(name, reference, z):
    found = local_order_metric(*sample(name), references=reference, local_scale=True).values[reference]
    for index in (3, 500):
        d = np.linalg.norm(plain.surroundings(*sample(name), index, z), axis=1).mean()
        fixed = local_order_metric(*sample(name), references=reference, spacing=d).values[reference]
        assert found[index] == pytest.approx(fixed[index], abs=1e-9)


@pytest.mark.parametrize(
    "name, references, domains, z",
    [
        ("mw_ice_stacked", "ice_ic, ice_ih", "ice_ic", 4),
        ("lj_liquid", "bcc, hcp", "hcp", 12),
        ("laves_c15", "laves_c14, laves_c15", "laves_c14", 28),
    ],
)
def test_domains_equal_connected_components(name, references, domains, z):
    positions, cell = sample(name)
    result = local_order_metric(positions, cell, references=references, domains=domains)
    chosen = np.flatnonzero(result.structure_types() == REFERENCE_NAMES.index(domains) + 1)
    wrapped, bonded = positions % cell.diagonal(), np.zeros((len(positions),) * 2, bool)
    np.put_along_axis(bonded, cKDTree(wrapped, boxsize=cell.diagonal()).query(wrapped, z + 1)[1], True, axis=1)
    labels = connected_components(bonded[np.ix_(chosen, chosen)], directed=False)[1]
    assert len(chosen) > 15 and np.array_equal(result.domains.size_of_particles[chosen], np.bincount(labels)[labels])
    assert np.count_nonzero(result.domains.labels) == len(chosen)


def test_layers_of_ice_percolate_in_two_directions_and_both_ices_in_three():
    for domains, percolation in (("ice_ic", 2), ("ICE_IC, ice_ih", 3)):
        data = load("mw_ice_stacked")
        data.apply(LocalOrderMetricModifier(references="ice_ic, ice_ih", domains=domains))
        assert data.attributes["LOM.domains.percolation"] == percolation
        assert data.attributes["LOM.domains.largest"] == data.tables["lom-domains"]["Size"][0]
        assert data.attributes["LOM.domains.largest"] == np.count_nonzero(data.particles["Domain"][...] == 1)
