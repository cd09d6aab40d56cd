"""`identify_phases` on crystals whose answer is known, and on samples that have none."""

import io
import subprocess
import sys

import ase.io
import numpy as np
import pytest
import spglib
from ase.cluster import Icosahedron
from hypothesis import given, settings
from hypothesis import strategies as st
from known_crystals import KNOWN, precipitate, warm
from systems import SHARED, gas, lattice, needs_shared, rotation, sample, tile

from ovito_structure_plugins import classify_clusters, identify_phases

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:spglib")
seeds = st.integers(0, 10**6)


def answer(positions, cell=None, types=None, **options):
    found = identify_phases(positions, cell, types=types, **options).phases
    return [(phase.name, phase.space_group, phase.primitive_count) for phase in found]


def shaken(positions, noise, seed=0):
    return positions + np.random.default_rng(seed).normal(0, noise, positions.shape)


def codes(result):
    return [note.code for note in result.notes]


@pytest.mark.parametrize("name", KNOWN)
def test_a_warm_crystal_and_its_cif(name):
    atoms, group, count = KNOWN[name]
    positions, cell, types = warm(name)
    result = identify_phases(positions, cell, types=types)
    (phase,) = result.phases
    assert (phase.name, phase.space_group, phase.primitive_count) == (name, group, count)
    assert phase.share > 0.98 and phase.share == np.mean(result.structure_types == 1) and not result.notes
    assert sorted(phase.cell_parameters[:3]) == pytest.approx(sorted(atoms.cell.lengths()), rel=0.005)
    again = ase.io.read(io.StringIO(phase.cif()), format="cif")
    assert again.get_chemical_formula() == atoms.get_chemical_formula()
    assert spglib.get_symmetry_dataset((again.cell, again.get_scaled_positions(), again.numbers), 1e-4).number == group
    distances = [np.sort(each.get_all_distances(mic=True).ravel()) for each in (again, atoms)]
    np.testing.assert_allclose(*distances, atol=0.06)


@pytest.mark.parametrize("name", ["fcc", "wurtzite", "oP16_62"])
def test_one_ideal_cell_is_enough(name):
    atoms, group, count = KNOWN[name]
    assert answer(atoms.positions, atoms.cell[:], atoms.get_chemical_symbols()) == [(name, group, count)]


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.sampled_from(sorted(KNOWN)), seeds, st.integers(-10, 6), st.tuples(*[st.integers(1, 2)] * 3))
def test_rotation_scale_order_and_supercells_change_nothing(name, seed, exponent, repeats):
    positions, cell, types = warm(name, 500, seed=seed)
    before = identify_phases(positions, cell, types=types)
    positions, cell = tile(positions, cell, repeats)
    order, change = np.random.default_rng(seed).permutation(len(positions)), rotation(seed) * 10.0**exponent
    after = identify_phases(positions[order] @ change, cell @ change, types=np.tile(types, np.prod(repeats))[order])
    (one,), (other,) = before.phases, after.phases
    assert (other.name, other.space_group, other.primitive_count) == (name, *KNOWN[name][1:])
    assert (other.name, other.formula, other.pearson) == (one.name, one.formula, one.pearson)
    lengths = np.sort(other.cell_parameters[:3]) / 10.0**exponent
    assert lengths == pytest.approx(np.sort(one.cell_parameters[:3]), rel=0.005)
    assert np.mean(after.structure_types == np.tile(before.structure_types, np.prod(repeats))[order]) > 0.995


@settings(max_examples=6, derandomize=True, deadline=None)
@given(seeds, st.sampled_from([2, 3]), st.sampled_from([5, 40, 600]))
def test_a_gas_has_no_crystal(seed, dimensions, count):
    result = identify_phases(*gas(seed, dimensions, count))
    assert result.shares() == {"Other": 1.0} and not result.structure_types.any()
    assert ("too-few-particles" in codes(result)) == (count < 100)


@pytest.mark.parametrize("name", ["lj_liquid", "wahnstrom", "mw_liquid", "yukawa2d_liquid"])
def test_a_liquid_has_none_even_if_it_is_tiled(name):
    assert answer(*sample(name)) == answer(*tile(*sample(name), (2, 2, 1))) == []


def test_the_rest_is_described_as_the_tcc_does():
    result, clusters = identify_phases(*sample("wahnstrom")), classify_clusters(*sample("wahnstrom")).gross()
    assert result.rest.clusters == pytest.approx({name: clusters[name] for name in result.rest.clusters})
    assert f"10B {100 * clusters['10B']:.1f} %" in str(result) and str(result).startswith("No crystal was found.")


def test_an_ordered_precipitate_in_its_random_matrix():
    positions, cell, types, depths = precipitate()
    result = identify_phases(positions, cell, types=types)
    assert [(phase.name, phase.space_group) for phase in result.phases] == [("fcc", 225), ("l12", 221)]
    assert result.phases[1].formula == "AlNi3" and result.phases[0].formula.startswith("Ni0.7")
    assert (result.structure_types[depths > 1.8] == 2).all() and np.mean(
        result.structure_types[depths < -1] == 1
    ) > 0.98
    assert answer(positions, cell) == [("fcc", 225, 1)]


def test_antisites_leave_the_plain_lattice_and_no_other():
    positions, cell = lattice("bcc", 9)
    types = np.arange(len(positions)) % 2 ^ (np.random.default_rng(0).random(len(positions)) < 0.05)
    assert {name for name, _, _ in answer(shaken(positions, 0.05), cell, types)} == {"b2", "bcc"}


def test_layers_of_two_types_are_no_ordered_crystal():
    positions, cell = lattice("fcc", (5, 5, 8))
    assert answer(shaken(positions, 0.04), cell, positions[:, 2] > 5.5) == [("fcc", 225, 1)]


def test_strain_lowers_the_symmetry_but_keeps_the_name():
    positions, cell, types = warm("laves_c15", 1500)
    stretch = np.diag([1.03, 1.03**-0.5, 1.03**-0.5])
    result = identify_phases(positions @ stretch, cell @ stretch, types=types)
    (phase,) = result.phases
    assert (phase.name, phase.space_group) == ("laves_c15", 141) and phase.strain == pytest.approx(0.03, abs=0.002)
    assert "whose space group is Fd-3m" in str(result)


def test_a_strain_near_the_limit_of_detection_is_called_unsure():
    positions, cell, _ = warm("fcc", 800)
    stretch = np.diag([1.007, 1, 1])
    result = identify_phases(positions @ stretch, cell @ stretch)
    (phase,) = result.phases
    assert {phase.space_group, *(group.number for group in phase.alternatives)} == {139, 225}
    assert codes(result) == ["unsure-symmetry"] and "the symmetry is unsure: it may also be" in str(result)


def test_vacancies():
    positions, cell, types = warm("a15", 1000)
    kept = np.random.default_rng(0).random(len(positions)) > 0.03
    assert answer(positions[kept], cell, types[kept]) == [("a15", 223, 8)]


@pytest.mark.parametrize("pbc", [True, False])
def test_the_gap_beside_a_slab_is_no_part_of_its_cell(pbc):
    positions, cell = sample("laves_c15")
    positions = positions % np.diag(cell)
    assert answer(positions[positions[:, 0] < 8], cell, pbc=pbc) == [("laves_c15", 227, 6)]


def test_a_cell_that_spans_the_box_gets_a_note():
    positions, cell = tile(np.array([[0, 0, 0], [0.5, 0.5, 0.7], [0.5, 0.5, -0.7]]), np.diag([1.0, 1, 8]), (12, 12, 1))
    result = identify_phases(shaken(positions, 0.02), cell)
    assert [phase.name for phase in result.phases] == ["tP3_123"] and codes(result) == ["cell-spans-box"]


def test_a_stacking_fault_is_two_layers_of_hcp():
    stacking, (layer, plane) = "ABCABCABCABCABABCABC", lattice("triangular", 8)
    shifts = {letter: place / 3 * (plane[0] + 2 * plane[1]) / 8 for place, letter in enumerate("ABC")}
    positions = np.array(
        [[*x, z * (2 / 3) ** 0.5] for z, letter in enumerate(stacking) for x in layer + shifts[letter]]
    )
    cell = np.block([[plane, np.zeros((2, 1))], [np.array([0, 0, len(stacking) * (2 / 3) ** 0.5])]])
    result = identify_phases(shaken(positions, 0.04), cell)
    hexagonal = [stacking[z - 1] == stacking[(z + 1) % len(stacking)] for z in range(len(stacking))]
    assert [phase.name for phase in result.phases] == ["fcc", "hcp"]
    assert np.mean(result.structure_types == 1 + np.repeat(hexagonal, len(layer))) > 0.99


def test_the_wedges_of_a_twinned_particle_are_fcc():
    shares = identify_phases(Icosahedron("Au", 8).positions).shares()
    assert set(shares) == {"fcc", "hcp", "Other"} and shares["fcc"] > 0.2


def test_a_crystallite_in_a_large_melt():
    melt, cell = tile(*sample("lj_liquid"), 3)
    crystal, box, _ = warm("cP12_205", 4000)
    crystal = (crystal - box.sum(axis=0) / 2) * (len(crystal) / np.linalg.det(box)) ** (1 / 3) @ rotation(1)
    crystal, middle = crystal[np.linalg.norm(crystal, axis=1) < 7], cell.sum(axis=0) / 2
    melt = melt % np.diag(cell)
    positions = np.vstack([crystal + middle, melt[np.linalg.norm(melt - middle, axis=1) > 7.6]])
    result = identify_phases(positions, cell)
    assert [phase.name for phase in result.phases] == ["cP12_205"]
    assert result.structure_types[: len(crystal)].mean() > 0.4 and result.structure_types[len(crystal) :].sum() < 5


def test_lone_particles_of_a_melt_do_not_swell_a_crystallite():
    melt, cell = tile(*sample("lj_liquid"), 3)
    crystal = lattice("bcc", 7)[0] * 1.1 + 60
    result = identify_phases(np.vstack([shaken(crystal, 0.04), melt % np.diag(cell)]))
    assert [phase.name for phase in result.phases] == ["bcc"] and not result.structure_types[len(crystal) :].any()


@pytest.mark.parametrize("name, expected", [("triangular", "hexagonal"), ("square",) * 2, ("honeycomb",) * 2])
def test_flat_lattices(name, expected):
    positions, cell = lattice(name, 22)
    (phase,) = identify_phases(shaken(positions, 0.05), cell).phases
    a, b, gamma = phase.named_parameters().values()
    assert phase.name == expected and phase.share > 0.99
    assert a == pytest.approx(b) == pytest.approx(np.linalg.norm(cell[0]) / 22, rel=0.005)
    assert gamma == (90 if name == "square" else 120)


def test_another_flat_lattice_is_said_to_be_none_of_those():
    positions, cell = tile(np.zeros((1, 2)), np.diag([1, 1.3]), 22)
    text = str(identify_phases(shaken(positions, 0.04), cell))
    assert "neither hexagonal, square nor honeycomb" in text and "cell: a = 1.000, b = 1.300\n" in text + "\n"


def test_a_cell_past_the_limit_gets_a_note():
    positions, cell = tile(*sample("water_dense"), 3)
    result = identify_phases(shaken(positions, 0.02), cell)
    assert not result.phases and [note.values for note in result.notes] == [{"count": 324, "limit": 200}]


def test_no_particles_and_bad_input():
    assert str(identify_phases(np.zeros((0, 3)))) == "There are no particles."
    assert codes(identify_phases(np.eye(3) * [1, 2, 3], dimensions=3)) == ["too-few-particles"]
    with pytest.raises(ValueError, match="a type for each of the 108 particles"):
        identify_phases(*lattice("fcc"), types=[1, 2])
    with pytest.raises(ValueError, match="finite"):
        identify_phases([[0, 0, 0], [1, np.nan, 0]])


def test_odd_type_names_cannot_break_a_cif():
    positions, cell, types = warm("rock_salt")
    (phase,) = identify_phases(positions, cell, types=np.where(types == "Na", "a'\nloop_ #", "2")).phases
    assert "loop_ #" not in phase.cif() and phase.cif().isascii() and phase.cif().count("loop_") == 2


@needs_shared
def test_all_shared_cases_hold():
    run = subprocess.run([sys.executable, SHARED / "check_phases.py"], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
