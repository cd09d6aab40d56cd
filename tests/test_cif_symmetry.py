"""CIF files as databases give them: every route to the symmetry, and what checks it."""

import warnings
from collections import Counter
from pathlib import Path

import gemmi
import numpy as np
import pytest
from ase.spacegroup import Spacegroup
from ase.spacegroup import crystal as ase_crystal
from hypothesis import given, settings
from hypothesis import strategies as st
from test_crystal_files import C14, CUBIC, HEXAGONAL, cif, named

import ovito_structure_plugins as osp
from ovito_structure_plugins.files.reading.crystals import read_crystal

pytestmark = pytest.mark.usefixtures("in_empty_folder")

LAVES, SILICON = {"Mg": 4, "Zn": 8}, "\n_chemical_formula_sum Si\n_cell_formula_units_Z 8"


def listed(group, keep=slice(None)):
    triplets = [operation.triplet() for operation in gemmi.SpaceGroup(group).operations()][keep]
    return "\n".join(["", "loop_", "_symmetry_equiv_pos_as_xyz", *triplets, ""])


def atoms(path):
    """The count of each type, and the codes of the notes."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        particles = osp.open_trajectory(path).compute().particles
    types = particles.particle_types
    return Counter(types.type_by_id(number).name for number in types[...]), [note.message.code for note in notes]


@settings(max_examples=40)
@given(st.integers(1, 230), st.sampled_from([0.01, 0.1, 1, 100]), st.sampled_from(["list", "hall", "name"]))
def test_any_group_in_any_unit_equals_that_of_ase(number, unit, route):
    shapes = {2: (7, 8, 9, 80, 85, 100), 15: (7, 8, 9, 90, 100, 90), 74: (7, 8, 9, 90, 90, 90)}
    shapes |= {142: (7, 7, 9, 90, 90, 90), 194: (7, 7, 9, 90, 90, 120), 230: (9, 9, 9, 90, 90, 90)}
    cell = np.array(next(shape for last, shape in shapes.items() if number <= last)) * [*[3 * unit] * 3, 1, 1, 1]
    sites = [(0.07, 0.19, 0.36), (0, 0, 0)]
    group = gemmi.find_spacegroup_by_number(number)
    header = {"list": listed(group.xhm()), "hall": f"_space_group_name_Hall '{group.hall}'", "name": named(group.xhm())}
    data = osp.open_trajectory(cif(header[route], cell, "Si 0.07 0.19 0.36", "O 0 0 0")).compute()
    expected = ase_crystal("SiO", sites, spacegroup=Spacegroup(number), cellpar=cell).get_scaled_positions()
    found = data.particles.positions[...] @ np.linalg.inv(data.cell[:, :3]).T
    gaps = np.abs((found[:, None] - expected + 0.5) % 1 - 0.5).max(axis=2)
    assert len(found) == len(expected) and gaps.min(axis=0).max() < 1e-6


@pytest.mark.parametrize("unit", [1 / 5.223, 0.1, 100])
def test_rounded_and_repeated_sites_in_any_unit(unit):
    cell = np.array(HEXAGONAL) * [unit, unit, unit, 1, 1, 1]
    assert atoms(cif(listed("P63/mmc"), cell, *C14, "Mg2 0.67 0.33 0.563", "Zn3 0 0 1/2")) == (LAVES, [])


@pytest.mark.parametrize(
    "slip",
    [
        "_chemical_formula_sum 'Mg Zn2'\n_chemical_formula_sum ''\n_journal_year 1\n_journal_year 2",
        "_publ_section_title The Laves phase's structure, by Müller",
        "_publ_section_title\n;\n_cell_length_a 3\nloop_\n;\n_unclosed 'text",
        "loop_\n_publ_author_name\n_publ_author_address\nOne Two Three",
        "_list [1 2 {'a':3}]\n_long '''one\n_cell_length_b 2'''",
        "_chemical_formula_sum 'H3 Mg (Zn)2'",
        "loop_\n_symmetry_equiv_pos_as_xyz\n?",
    ],
)
def test_harmless_slips(slip):
    assert atoms(cif(f"{slip}\n_symmetry_space_group_name_H-M P 63/m m c", HEXAGONAL, *C14)) == (LAVES, [])


@pytest.mark.parametrize(
    "header, site, notes",
    [
        ("_space_group_IT_number 227" + SILICON, "Si .125 .125 .125", []),
        ("_space_group_IT_number 227" + SILICON, "Si 0 0 0", []),
        ("_space_group_IT_number 227\n_space_group.IT_coordinate_system_code 2", "Si .125 .125 .125", []),
        (named("F d -3 m (origin choice 2)"), "Si .125 .125 .125", []),
        (named("F d -3 m") + SILICON + listed("P1"), "Si .125 .125 .125", ["symmetry-assumed"]),
        (named("F d -3 m") + SILICON + listed("Fd-3m:2", slice(48)), "Si .125 .125 .125", []),
        (named("F d -3 m") + SILICON + "\n_space_group_name_Hall 'P 1'", "Si 0 0 0", ["symmetry-assumed"]),
        (SILICON.replace("8", "3") + listed("Fd-3m:1"), "Si 0 0 0", ["formula-differs"]),
    ],
)
def test_routes_to_silicon(header, site, notes):
    assert atoms(cif(header, CUBIC, site)) == ({"Si": 8}, notes)


def test_a_whole_cell_under_the_name_of_its_group():
    assert atoms(cif(named("I m -3 m") + listed("P1"), CUBIC, "W1 0 0 0", "W2 .5 .5 .5")) == ({"W": 2}, [])


def test_a_number_in_another_setting():
    header = "_space_group_IT_number 10"
    assert atoms(cif(header, (5, 6, 7, 90, 90, 110), "S .1 .2 0")) == ({"S": 2}, ["symmetry-assumed"])


@pytest.mark.parametrize(
    "header, cell, sites, message",
    [
        (listed("Fd-3m:2") + SILICON, CUBIC, ["Si 0 0 0"], "has Si16, but the formula is Si1 with Z = 8"),
        ("_space_group_name_Hall '-F 4vw 2vw 3'" + SILICON, CUBIC, ["Si 0 0 0"], "has Si16"),
        (SILICON, CUBIC, ["Si 0 0 0"], "no symmetry, the cell has Si1"),
        (named("P 1") + SILICON, CUBIC, ["Si 0 0 0"], "has Si1,"),
        (named("P63/mmc") + "\n_chemical_formula_sum 'Mg Zn'", HEXAGONAL, C14, "has Mg4 Zn8"),
        (named("P63/mmc") + listed("P1"), HEXAGONAL, C14, "both fit it"),
        (listed("Fm-3m"), HEXAGONAL, C14, "does not have the symmetry"),
        ("_space_group_name_Hall '-F 4 2 3'", HEXAGONAL, C14, "does not have the symmetry"),
        (listed("P63/mmc", slice(17)), HEXAGONAL, C14, "no group"),
        ("loop_\n_symmetry_equiv_pos_as_xyz\nx,y", CUBIC, C14, "'x,y' is no symmetry operation"),
        ("_space_group_magn.name_BNS P1", CUBIC, C14, "magnetic"),
        (named("P 1"), CUBIC, ["Si 0 0 0", "Si 0.5 0"], "a row without 4 values"),
        (named("P 1"), CUBIC, ["Si 0 0 half"], "a coordinate of 'Si' must be a number"),
    ],
)
def test_contradictions_are_refused(header, cell, sites, message):
    with pytest.raises(ValueError, match=f"mine.cif.*{message}"):
        osp.open_trajectory(cif(header, cell, *sites))


@pytest.mark.parametrize(
    "formula, labels, types",
    [
        ("?", "OW2 Ob1 Wat3 O-H1 HN1 ZN1 Os1 Cm1 A1", "O O O O H Zn Os Cm A"),
        ("'C2 O H'", "CA1 CB Os1 HO1", "C C O H"),
    ],
)
def test_labels(formula, labels, types):
    sites = [f"{label} {place / 10} 0 0" for place, label in enumerate(labels.split())]
    path = cif(f"_chemical_formula_sum {formula}", CUBIC, *sites, name=f"{len(sites)}.cif")
    assert sorted(read_crystal(path, []).types) == sorted(types.split())


def test_type_symbols_without_labels(tmp_path):
    (path := tmp_path / "bare.cif").write_text(
        Path(cif(named("P63/mmc"), HEXAGONAL, *C14))
        .read_text()
        .replace("_label", ".type_symbol")
        .replace("Mg1", "MG2+")
    )
    assert atoms(path) == (LAVES, [])


def test_sites_that_are_no_atoms():
    sites = "N1 0 0 0 1 d", "H1 -1 -1 -1 3 .", "Cg .2 .2 .2 1 dum", "Li ? ? ? 1 .", "O .3 .3 .3 0 d"
    assert atoms(cif(named("Im-3m"), CUBIC, *sites, extra="occupancy calc_flag")) == ({"N": 2}, ["unlocated-sites"])


def test_two_charges_of_an_element_fill_one_site():
    path = cif(named("Im-3m"), CUBIC, "Fe1 0 0 0 0.5", "Fe2 0 0 0 0.5", extra="occupancy", name="iron.cif")
    assert read_crystal(path, []).occupancies.tolist() == [1, 1]
