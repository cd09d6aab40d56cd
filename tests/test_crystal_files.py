"""Crystals from files, through the modifier and the command."""

import csv
import gzip
import json
import shutil
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase.spacegroup import crystal as ase_crystal
from commands import command, succeeds
from systems import SAMPLES, applied, collection, lattice, load

import ovito_structure_plugins as osp
from ovito_structure_plugins import LocalOrderMetricModifier
from ovito_structure_plugins.kernels.lom.crystals.library import library_crystal

pytestmark = pytest.mark.usefixtures("in_empty_folder")

CUBIC, HEXAGONAL = (7, 7, 7, 90, 90, 90), (5.223, 5.223, 8.566, 90, 90, 120)
C14 = "Mg1 0.33 0.67 0.063", "Zn1 0 0 0", "Zn2 0.83 0.66 0.25"


def named(group):
    return f"_symmetry_space_group_name_H-M '{group}'"


def cif(header, cell, *sites, extra="", name="mine.cif"):
    tags = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
    columns = [f"_atom_site_{column}" for column in f"label fract_x fract_y fract_z {extra}".split()]
    lengths = [f"_cell_{tag} {value}" for tag, value in zip(tags, cell, strict=False)]
    Path(name).write_text("\n".join(["data_x", header, *lengths, "loop_", *columns, *sites, ""]))
    return name


def ideal(name):
    return collection(library_crystal(name).positions, library_crystal(name).cell)


def against(path, data, **options):
    return applied(data, LocalOrderMetricModifier(references=Path(path).stem, crystal_files=path, **options))


@pytest.mark.parametrize(
    "header",
    [
        named("P 63/m m c"),
        named("P6(3)/mmc"),
        named("P 63/m 2/m 2/c"),
        "_space_group_IT_number 194",
        "_space_group.name_H-M_alt P6_3/mmc",
        "_space_group_name_Hall '-P 6c 2c'",
        "_journal_year 1990\ndata_structure\n" + named("P63/mmc"),
    ],
)
def test_a_space_group_is_expanded_and_rounding_adds_no_kinds(header):
    attributes = against(cif(header, HEXAGONAL, *C14), ideal("laves_c14")).attributes
    assert attributes["LOM.sites.mine"] == "4 Mg + 2 Zn + 6 Zn" and attributes["LOM.S.mine"] > 0.995


@pytest.mark.parametrize(
    "header, number, setting, cell",
    [
        (named("P 21/c"), 14, 1, (5, 6, 7, 90, 105, 90)),
        (named("P n m a"), 62, 1, (9, 6, 7, 90, 90, 90)),
        (named("R -3 m"), 166, 1, (9, 9, 20, 90, 90, 120)),
        (named("R -3 m"), 166, 2, (9, 9, 9, 70, 70, 70)),
        ("_space_group_IT_number 166", 166, 2, (9, 9, 9, 70, 70, 70)),
        (named("P 4/n m m :2"), 129, 2, (9, 9, 7, 90, 90, 90)),
        (named("P 4/n m m Z"), 129, 2, (9, 9, 7, 90, 90, 90)),
        (named("P 4/n m m S"), 129, 1, (9, 9, 7, 90, 90, 90)),
        (named("P 4/n m m") + "\n_space_group_IT_coordinate_system_code 2", 129, 2, (9, 9, 7, 90, 90, 90)),
    ],
)
def test_the_expansion_equals_that_of_ase(header, number, setting, cell):
    data = osp.open_trajectory(cif(header, cell, "Si 0.11 0.32 0.19")).compute()
    expected = ase_crystal("Si", [(0.11, 0.32, 0.19)], spacegroup=number, setting=setting, cellpar=cell)
    found = data.particles.positions[...] @ np.linalg.inv(data.cell[:, :3]).T
    gaps = np.abs((found[:, None] - expected.get_scaled_positions() + 0.5) % 1 - 0.5).max(axis=2)
    assert len(found) == len(expected) and gaps.min(axis=0).max() < 1e-5


@pytest.mark.filterwarnings("error")
def test_an_origin_that_is_not_named_follows_from_what_the_file_states():
    group, sites = named("F d -3 m"), ("Mg 0.125 0.125 0.125", "Cu 0.5 0.5 0.5")
    by_formula = cif(group + "\n_chemical_formula_sum 'Cu2 Mg'", CUBIC, *sites)
    by_count = cif(group, CUBIC, sites[0] + " 8", sites[1] + " 16", extra="symmetry_multiplicity", name="n.cif")
    for path in (by_formula, by_count):
        assert against(path, ideal("laves_c15")).attributes[f"LOM.sites.{Path(path).stem}"] == "8 Mg + 16 Cu"


@pytest.mark.parametrize("site, origin", [("0 0 0", 1), ("0.125 0.125 0.125", 2)])
def test_an_origin_that_is_guessed_gets_a_note(site, origin):
    with pytest.warns(osp.StructureWarning, match=f"Origin choice {origin} is taken"):
        result = against(cif(named("F d -3 m"), CUBIC, f"C {site}"), collection(*lattice("diamond", 1)))
    assert result.attributes["LOM.S.mine"] == pytest.approx(1)


def test_partial_occupancies_are_refused_unless_their_type_is_left_out():
    path = cif(named("I m -3 m"), CUBIC, "O1 0 0 0 1", "D1 0.17 0.17 0.17 0.5", extra="occupancy")
    with pytest.raises(ValueError, match="partial occupancies, such as 0.5 for D"):
        against(path, ideal("ice_vii"))
    assert against(path, ideal("ice_vii"), crystal_types="O").attributes["LOM.S.mine"] == pytest.approx(1)
    shared = cif(named("P m -3 m"), CUBIC, "Cr1 0 0 0 1", "Fe .5 .5 .5 0.6", "Cr2 .5 .5 .5 0.4", extra="occupancy")
    with pytest.raises(ValueError, match="such as 0.4 for Cr"):
        against(shared, ideal("ice_vii"), crystal_types="Cr")
    for sites in (["Fe 0 0 0 0.5", "Cr 0 0 0 0.5"], ["Fe 0 0 0 0.9"]):
        with pytest.raises(ValueError, match="partial occupancies"):
            against(cif(named("I m -3 m"), CUBIC, *sites, extra="occupancy"), ideal("ice_vii"))
        with pytest.raises(ValueError, match="partial occupancies"):
            osp.local_order_metric(*lattice("bcc"), references="mine", crystals={"mine": ase.io.read(path)})


def test_labels_that_are_no_elements_are_types_too():
    path = cif(named("P m -3 m"), CUBIC, "A1 0 0 0", "Q1 0.5 0.5 0.5")
    assert against(path, collection(*lattice("sc")), crystal_types="A").attributes["LOM.S.mine"] == pytest.approx(1)


@pytest.mark.parametrize(
    "header, cell, message",
    [
        (named("Q 9"), CUBIC, "space group .*Q 9.* is unknown"),
        (named("F m -3 m"), HEXAGONAL, "does not have the symmetry"),
        (named("F m -3 m") + "\n_space_group_IT_number 229", CUBIC, "is not number 229"),
        (named("P 1"), CUBIC[:2], "no whole cell"),
        ("_cell_length_a 8", CUBIC, "_cell_length_a twice"),
        ("", (7, 7, 0, 90, 90, 90), "above 0"),
        ("", (7, 7, 7, 10, 10, 90), "no cell has the angles"),
    ],
)
def test_bad_cifs(header, cell, message):
    with pytest.raises(ValueError, match=f"mine.cif.*{message}"):
        against(cif(header, cell, "Cu 0 0 0"), ideal("a15"))


def test_bad_files():
    Path("open.xyz").write_text("2\n\nA 0 0 0\nA 1 1 1\n")
    Path("table.csv").write_text("x,y,z\n0,0,0\n1,1,1\n")
    shutil.copy(SAMPLES / "MgCu2.cif", "a15.cif")
    for path, message in (
        ("open.xyz", "has no cell"),
        ("table.csv", "has no cell"),
        ("absent.cif", "does not exist"),
        ("a15.cif", "clashes with the built-in a15"),
        (SAMPLES / "laves_c15.xyz", "clashes"),
        (SAMPLES / "lj_fcc.xyz", "over 200 kinds of site"),
    ):
        with pytest.raises(ValueError, match=message):
            against(path, ideal("a15"))
    run = command("lom", SAMPLES / "lj_fcc.xyz", "--references", "open", "--crystal-files", "open.xyz")
    assert run.returncode == 1 and "open.xyz has no cell" in run.stderr.splitlines()[-1]


def test_several_files_of_any_format_and_name():
    atoms = ase.Atoms("Cu", cell=lattice("fcc_primitive", 1)[1], pbc=True)
    Path("a, b").mkdir()
    paths = [Path("a, b/POSCAR"), Path("Fe0.5 {x}.xyz"), Path("mp-30.data"), Path("MgCu2.cif.gz")]
    for path, kind in zip(paths, ("vasp", "extxyz", "lammps-data"), strict=False):
        ase.io.write(path, atoms, format=kind)
    paths[3].write_bytes(gzip.compress((SAMPLES / "MgCu2.cif").read_bytes()))
    modifier = LocalOrderMetricModifier(references="hcp, mgcu2, mp-30, Fe0.5_{x}, poscar", crystal_files=paths)
    result = applied(collection(*lattice("fcc")), modifier)
    for name in ("POSCAR", "Fe0_5_{x}", "mp-30"):
        assert result.particles[f"LOM_{name}"][...] == pytest.approx(1)
    ids = {kind.name: kind.id for kind in result.particles["Structure Type"].types}
    assert ids == {"Other": 0, "hcp": 2, "POSCAR": 22, "Fe0_5_{x}": 23, "mp-30": 24, "MgCu2": 25}
    assert modifier.input_files() == {"crystal_files": list(map(str, paths))}


def test_the_sites_are_the_species_of_a_laves_phase():
    result = against(SAMPLES / "MgCu2.cif", load("laves_c15"), colors="MgCu2:red")
    sites, types = result.particles["Site_MgCu2"][...], result.particles.particle_types
    found = sites > 0
    assert found.mean() > 0.95 and np.array_equal(sites[found] == 1, types[...][found] == types.type_by_name("A").id)
    assert (result.particles.colors[...][found] == [1, 0, 0]).all()
    table = result.tables["lom-sites"]
    assert list(table["In Cell"]) == [8, 16] and list(table["Count"]) == np.bincount(sites)[1:].tolist()


def test_a_changed_file_or_threshold_is_not_answered_from_the_cache():
    data, cache = load("lj_fcc"), collection(np.zeros((0, 3)))
    modifier = LocalOrderMetricModifier(references="mine", crystal_files="mine.cif", domains="mine")
    largest = []
    for group, modifier.threshold in (("P m -3 m", 0.8), ("Fm-3m", 0.8), (None, 1.0)):
        if group:
            cif(named(group), CUBIC, "Cu 0 0 0")
        list(modifier.modify(result := data.clone(), data_cache=cache))
        largest.append(result.attributes["LOM.domains.largest"])
    assert largest[0] == largest[2] == 0 and largest[1] > 800


def test_the_command_with_workers_records_and_protects_the_file():
    cif(named("F m -3 m"), CUBIC, "Cu 0 0 0")
    flags = ["lom", SAMPLES / "melting.dump.gz", "--references", "mine,hcp", "--crystal-files", "mine.cif"]
    outputs = "--frames ::15 --domains mine --jobs 2 --table t.csv --data-tables d.json --output o.xyz"
    assert "sites mine: 4 Cu" in succeeds(*flags, *outputs.split()).stdout
    with open("t.csv") as table:
        assert [float(row["LOM.domains.largest"]) > 450 for row in csv.DictReader(table)] == [True, False]
    assert json.loads(Path("d.json").read_text().splitlines()[0])["lom-sites"]["Type"] == ["Cu"]
    assert "mine.cif" in Path("t.csv.record").read_text() and "Site_mine" in Path("o.xyz").read_text()
    with pytest.raises(ValueError, match="mine.cif"):
        modifier = LocalOrderMetricModifier(references="mine", crystal_files="mine.cif")
        osp.analyze_trajectory(SAMPLES / "lj_fcc.xyz", modifier, output="mine.cif", output_format="xyz")
