"""The files of VASP, DL_POLY, LAMMPS, i-PI, GROMACS and hard-sphere programs."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import written_files as made
from commands import python
from written_files import CELL, FRACTIONS, FRAMES, assert_frames, opened, table, type_names, vectors

import ovito_structure_plugins as osp

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("error::ovito_structure_plugins.StructureWarning"),
]

DIRECT, SPEEDS = "Direct\n" + table(FRACTIONS[0]), table(FRACTIONS[1])
HEADER, FACTORS = made.vasp_header(), np.array([2.0, 3.0, 4.0])
POSCARS = {
    "plain": HEADER + DIRECT,
    "one factor, Cartesian": made.vasp_header(CELL / 2, scale="2") + "Cartesian\n" + table(FRAMES[0] / 2),
    "three factors": made.vasp_header(CELL / FACTORS, scale="2 3 4") + DIRECT,
    "three factors, Cartesian": made.vasp_header(CELL / FACTORS, scale="2 3 4") + "k\n" + table(FRAMES[0] / FACTORS),
    "a volume": made.vasp_header(CELL / 5, scale="-990") + DIRECT,
    "a volume, Cartesian": made.vasp_header(CELL / 5, scale="-990.0") + "Cart\n" + table(FRAMES[0] / 5),
    "comments": (HEADER + DIRECT).replace("\n", " ! 3 remarks\n"),
    "other comments": (HEADER + DIRECT).replace("\n", "# 1 2 3\n"),
    "bare comments": made.vasp_header(scale="1.0 scale", species="O Al species\n4 8 atoms") + DIRECT,
    "a blank title": made.vasp_header(title="", scale="1") + DIRECT,
    "a number as title": made.vasp_header(title="12") + DIRECT,
    "selective dynamics": HEADER + "Selective dynamics\nDirect\n" + table(FRACTIONS[0], " T F T"),
    "indented modes": HEADER + "  Selective\n  Cartesian\n" + table(FRAMES[0], " F F F Al"),
    "wrapped species": made.vasp_header(species="O O\nAl\n1 3\n8") + DIRECT,
    "Fortran": HEADER + "Direct\n" + table(FRACTIONS[0] * 10).replace(" ", "D-1 ").replace("\n", "D-1\n"),
    "blank lines at the end": HEADER + DIRECT + "\n \n\n",
}


@pytest.mark.parametrize("form", POSCARS)
def test_poscar(form):
    pipeline = opened(POSCARS[form], "structure")
    data = pipeline.compute()
    assert pipeline.num_frames == 1 and all(data.cell.pbc) and type_names(data) == ["O"] * 4 + ["Al"] * 8
    assert data.particles.particle_types[...].tolist() == [1] * 4 + [2] * 8
    np.testing.assert_allclose(data.particles.positions, FRAMES[0], atol=1e-6)
    np.testing.assert_allclose(vectors(data), CELL, atol=1e-6)


@pytest.mark.parametrize(
    "title, species, names",
    [("made up here", "4 8", "1 2"), ("Si O", "4 8", "Si O"), ("", "Fe_pv LJ\n4 8", "Fe_pv LJ")],
)
@pytest.mark.parametrize("scale", ["1.0", "1 1 1"])
def test_vasp_names_stay_as_ovito_gives_them(title, species, names, scale):
    data = opened(made.vasp_header(title=title, scale=scale, species=species) + DIRECT, "POSCAR").compute()
    assert type_names(data) == np.repeat(names.split(), [4, 8]).tolist()


@pytest.mark.parametrize(
    "appendix, speeds",
    [
        ("\n" + SPEEDS, FRACTIONS[1]),
        ("Cartesian\n" + SPEEDS, FRACTIONS[1]),
        ("Direct\n" + SPEEDS, FRAMES[1]),
        ("Lattice velocities and vectors\n 1\n" + table(CELL / 99) + table(CELL) + " \n" + SPEEDS, FRACTIONS[1]),
        ("\n" + SPEEDS + "\n 1\n 2.0\n 0.1 0 0 0\n" + SPEEDS * 3, FRACTIONS[1]),
    ],
    ids=["blank", "Cartesian", "Direct", "lattice", "predictor"],
)
def test_the_velocities_of_a_contcar(appendix, speeds):
    pipeline = opened(HEADER + DIRECT + appendix, "CONTCAR")
    assert_frames(pipeline, FRAMES[:1])
    np.testing.assert_allclose(pipeline.compute().particles["Velocity"], speeds, atol=1e-6)


def test_a_charge_density_is_kept():
    data = opened(HEADER + DIRECT + "\n 2 2 2\n 1. 2. 3. 4. 5.\n 6. 7. 8.\n", "CHGCAR").compute()
    assert data.particles.count == 12 and data.grids["charge-density"].shape == (2, 2, 2)


@pytest.mark.parametrize("name", ["XDATCAR", "run.vasp"])
def test_xdatcar(name):
    steps, sizes = list(map(made.vasp_step, FRACTIONS)), [1, 2, 3]
    for start in (HEADER, HEADER * 2, made.vasp_header(CELL / FACTORS, title="", scale="2 3 4")):
        assert_frames(opened(start + "".join(steps) + "\n", name), FRAMES)
    for mode in ("", "Direct"):
        assert_frames(opened(HEADER + "".join(f"{mode}\n{table(frame)}" for frame in FRACTIONS), name), FRAMES)
    for scales in (sizes, [-990 * size**3 for size in sizes]):
        text = "".join(made.vasp_header(scale=scale) + step for scale, step in zip(scales, steps, strict=True))
        assert_frames(opened(text, name), FRAMES * np.reshape(sizes, (3, 1, 1)))
    assert_frames(opened("".join(f"{HEADER}Direct\n{table(frame)}\n{SPEEDS}" for frame in FRACTIONS), "all"), FRAMES)


def test_ase_is_imported_only_for_a_file_that_needs_it():
    Path("f.xyz").write_text(made.xyz(FRAMES[0]))
    Path("POSCAR").write_text(POSCARS["a volume"])
    code = "import sys, ovito_structure_plugins as osp\nfor name in ('f.xyz', 'POSCAR'):\n"
    assert python(code + "    osp.open_trajectory(name); print('ase' in sys.modules)").split() == ["False", "True"]


@pytest.mark.parametrize("vectors_after, boundaries", [(0, 3), (1, 3), (2, 6), (0, 0)])
@pytest.mark.parametrize("header", ["first", "each", "none"])
def test_a_classic_history(vectors_after, boundaries, header):
    start = f"made up\n{vectors_after} {boundaries} 12\n"
    steps = [made.history_step(frame, 100 * n, vectors_after, boundaries) for n, frame in enumerate(FRAMES)]
    pipeline = opened(start * (header != "none") + (start * (header == "each")).join(steps) + "\n", "HISTORY")
    assert_frames(pipeline, FRAMES)
    data = pipeline.compute(2)
    assert data.attributes["Time"] == pytest.approx(0.4) and type_names(data) == ["OW", "LJ"] * 6
    if boundaries:
        assert np.allclose(vectors(data), CELL) and data.cell.pbc == (True, True, boundaries == 3)
    else:
        assert data.cell is None or not any(data.cell.pbc)
    assert not vectors_after or np.allclose(data.particles["Velocity"], -FRAMES[2])


@pytest.mark.parametrize("keys", ["", "12", "12 -0.1E+05", "5 0.1E-02", "2000 0.1E-02", "12 2000 0.001 2.0"])
@pytest.mark.parametrize("end", ["", "\n\n"])
def test_a_config_or_revcon_has_all_its_atoms(keys, end):
    pipeline = opened(f"made up\n 2 3 {keys}\n{table(CELL)}{made.dl_poly_atoms(FRAMES[0], 2)}{end}", "REVCON")
    assert_frames(pipeline, FRAMES[:1])
    assert np.allclose(vectors(pipeline.compute()), CELL)


ORIGIN = np.array([-3.0, 4.0, 1.0])
BOXES = {
    "pp pp pp\n-3 6\n4 14\n1 12": np.diag([9.0, 10, 11]),
    "xy xz yz pp pp pp\n-5 7.5 1.5\n4 14.5 -2\n1 12 0.5": CELL,
    "abc origin pp pp pp\n9 0 0 -3\n1.5 10 0 4\n-2 0.5 11 1": CELL,
}


@pytest.mark.parametrize("box", BOXES, ids=["upright", "tilted", "general"])
def test_a_dump_with_scaled_and_unscaled_columns(box):
    positions = ORIGIN + FRACTIONS[0] @ BOXES[box]
    columns = dict(zip(["x", "y", "z", "xs", "ys", "zs"], [*positions.T, *FRACTIONS[0].T], strict=True))
    mixes = [*itertools.product(["x", "xs"], ["y", "ys"], ["z", "zs"]), ("zs", "y", "x"), ("xs", "x", "y", "z")]
    for names in [*mixes, ("x", "xs", "ys", "y", "z", "zs"), tuple(columns)]:
        frame = made.dump(np.transpose([columns[name] for name in names]), " ".join(names), box)
        for text in (frame, made.dump(positions, box=box) + frame):
            pipeline = opened(text, "f.dump")
            np.testing.assert_allclose(
                pipeline.compute(pipeline.num_frames - 1).particles.positions, positions, atol=1e-6
            )
    data = opened(frame, "f.dump", columns="x=xs,y=y,z=zs").compute()
    np.testing.assert_allclose(data.particles.positions, positions, atol=1e-6)


def ipi_numbers(kind):
    lengths = np.linalg.norm(CELL, axis=1)
    angles = [np.degrees(np.arccos(CELL[i] @ CELL[j] / lengths[i] / lengths[j])) for i, j in ((1, 2), (0, 2), (0, 1))]
    return table([{"abcABC": [*lengths, *angles], "H": CELL.T.ravel(), "GENH": CELL.ravel()}[kind]]).strip()


@pytest.mark.parametrize("kind", ["abcABC", "H", "GENH"])
@pytest.mark.parametrize(
    "form, factor",
    [
        ("# CELL(KIND): NUMBERS  Step:  40  Bead:  0 positions{angstrom}  cell{angstrom}", 1),
        ("# CELL(KIND): NUMBERS cell{atomic_unit}  Traj: positions{angstrom} Step: 40", 0.529177),
        ("# x_centroid{atomic_unit} Step: 40 CELL{KIND}: NUMBERS cell{nanometer}", 18.89726),
        ("# Step: 40 CELL[KIND]: NUMBERS", 1),
    ],
)
def test_the_cell_of_ipi(kind, form, factor):
    data = opened(
        made.xyz(FRAMES[0], form.replace("KIND", kind).replace("NUMBERS", ipi_numbers(kind))), "f.xyz"
    ).compute()
    np.testing.assert_allclose(vectors(data), factor * CELL, rtol=1e-5, atol=1e-6)
    assert all(data.cell.pbc) and data.attributes["Timestep"] == 40 and np.allclose(data.particles.positions, FRAMES[0])


def test_a_unit_that_ipi_leaves_out_gets_a_note():
    with pytest.warns(osp.StructureWarning, match=r"no unit for the cell.*cell\{angstrom\}"):
        pipeline = opened(made.xyz(FRAMES[0], "# CELL(abcABC): 20 20 20 90 90 90 positions{angstrom}"), "f.xyz")
    assert np.allclose(vectors(pipeline.compute()), 10.58354 * np.eye(3))


@pytest.mark.parametrize("mark", ["", "&"])
def test_the_box_and_radii_of_an_sph_file(mark):
    frames = [mark + made.xyz(frame, f"9 10 {11 + n}", f" 0.{n + 3}") for n, frame in enumerate(FRAMES)]
    pipeline = opened("".join(frames), "movie.sph")
    assert_frames(pipeline, FRAMES)
    data = pipeline.compute(2)
    assert np.array_equal(vectors(data), np.diag([9, 10, 13])) and all(data.cell.pbc)
    assert set(data.particles["Radius"][...]) == {0.5}
    assert opened(made.xyz(FRAMES[0], "100 0.5 7.2"), "f.xyz").compute().cell is None


def atom_rows(form):
    return [form.format(n=n, t=n % 2 + 1, x=table([point]).strip()) + "\n" for n, point in enumerate(FRAMES[0], 1)]


@pytest.mark.parametrize(
    "style, form",
    [
        ("full", "{n} 1 {t} -0.8 {x}"),
        ("Full", "{n} 1 {t} -0.8 {x} 0 1 0"),
        ("charge", "{n} {t} 1 {x}"),
        ("molecular", "{n} 1 {t} {x}"),
        ("sphere", "{n} {t} 1 1 {x}"),
        ("hybrid sphere charge", "{n} {t} {x} 1.0 1.0 0.5"),
    ],
)
def test_a_data_file_without_a_hint_needs_its_style(style, form):
    with pytest.raises(ValueError, match="f.data, line 10: .*no atom style.*--atom-style"):
        opened(made.data_file(atom_rows(form)), "f.data")
    for hint, options in (("", {"atom_style": style}), (f" # {style.lower()}" + "/kk" * (" " not in style), {})):
        data = opened(made.data_file(atom_rows(form), hint), "f.data", **options).compute()
        assert np.allclose(data.particles.positions, FRAMES[0]) and type_names(data) == ["2", "1"] * 6


def test_the_atomic_style_is_plain_and_a_given_style_outranks_the_hint():
    for form in ("{n} {t} {x}", "{n} {t} {x} 0 0 0"):
        assert_frames(opened(made.data_file(atom_rows(form)), "f.data"), FRAMES[:1])
    with pytest.warns(osp.StructureWarning, match="names the atom style charge, but is read as molecular"):
        pipeline = opened(made.data_file(atom_rows("{n} 1 {t} {x}"), " # charge"), "f.data", atom_style="molecular")
    assert type_names(pipeline.compute()) == ["2", "1"] * 6


@pytest.mark.parametrize("title", ["made up", "", "# a title", "12"])
@pytest.mark.parametrize("remark", ["\n", " \n\n\n", "#\n# Source: 3 tables\n\n; by hand\n"])
def test_remarks_after_the_box_of_a_gro_file(title, remark):
    frames = [made.gro(frame, title=title) for frame in FRAMES]
    for text, expected in (("".join(frames), FRAMES), (remark.join(frames), FRAMES), (frames[0], FRAMES[:1])):
        pipeline = opened(text + remark, "f.gro")
        assert_frames(pipeline, expected)
        assert np.allclose(vectors(pipeline.compute()), CELL)


def test_a_gro_file_that_was_cut_from_a_larger_one():
    assert_frames(opened(made.gro(FRAMES[0], first=501), "f.gro"), FRAMES[:1])


@pytest.mark.parametrize(
    "residues, names",
    [
        ("LJA:LJA LJB:LJB LJA:LJA", "LJA LJB LJA"),
        ("LJ:A LJ:B DIM:A1,A2", "A B A1 A2"),
        ("PA:P1 PB:P2", "P1 P2"),
        ("SOL:OW,HW1,HW2,MW NA:NA CL:CL K:K CA:CA MG:MG", "O H H MW Na Cl K Ca Mg"),
        ("ION:NA+ ION:CL- Na+:Na+ SOD:SOD CLA:CLA AR:AR CU2+:CU", "Na Cl Na Na Cl Ar Cu"),
        ("OW:OW SOL:OW HOH:O", "O O O"),
        ("NACL:NA,CL SLAB:Si1,O1,ZN CHL:C1,CL1", "Na Cl Si O Zn C Cl"),
        ("ARG:N,CA,CD,NE,HE,HG1,SG HEM:FE,NA,C1A ALA:CA GLY:CA", "N C C N H H S Fe N C C C"),
        ("CO2:CO,O1,O2 NO3:NO,O1 GRA:C1 GRA:C2", "C O O N O C C"),
    ],
)
def test_the_types_of_a_gro_file(residues, names):
    pairs = [residue.split(":") for residue in residues.split()]
    atoms = [(n, residue, name) for n, (residue, names) in enumerate(pairs, 1) for name in names.split(",")]
    data = opened(made.gro(FRAMES[0, : len(atoms)], atoms), "f.gro", select=f'AtomName=="{atoms[0][2]}"').compute()
    assert type_names(data) == names.split()
    assert data.particles.selection[...].tolist() == [atom[2] == atoms[0][2] for atom in atoms]


def test_scale_reaches_the_radii_of_types():
    text = made.xyz(FRAMES[0]).replace("A ", "Cu ", 6).replace("A ", "O ") * 2
    radii = [kind.radius for kind in opened(text, "f.xyz").compute().particles.particle_types.types]
    pipeline = opened(text, "f.xyz", scale=(2, 2, 3))
    for frame in (0, 1, 0):
        scaled = [kind.radius for kind in pipeline.compute(frame).particles.particle_types.types]
        assert all(radii) and scaled == [2 * radius for radius in radii]


@pytest.mark.parametrize(
    "content, name, options, message",
    [
        (made.vasp_header(scale="1 2") + DIRECT, "POSCAR", {}, "POSCAR.*scal.*1 or 3"),
        (made.vasp_header(species="O Al\n4 7") + DIRECT, "POSCAR", {}, "line 20: there are more positions than the 11"),
        (made.vasp_header(species="O Al\n4 9") + DIRECT, "POSCAR", {}, "POSCAR, line 9: the file breaks off"),
        (HEADER + DIRECT.replace("0.", "x.", 1), "POSCAR", {}, "line 9: expected three numbers"),
        (f"x\n0 4\n{table(CELL)}{made.dl_poly_atoms(FRAMES[0])}", "CONFIG", {}, "CONFIG.*truncated octahedron"),
        (f"x\n0 3 20\n{table(CELL)}{made.dl_poly_atoms(FRAMES[0])}", "CONFIG", {}, "breaks off after 12"),
        (f"x\n0 3 10\n{table(CELL)}{made.dl_poly_atoms(FRAMES[0])}", "CONFIG", {}, "10 atoms, but the file has 12"),
        (made.dump(FRAMES[0], "xs yu z", list(BOXES)[1]), "f.dump", {}, "f.dump, line 9: in a tilted cell"),
        (made.xyz(FRAMES[0], "CELL(H): 1 2 3"), "f.xyz", {}, "f.xyz: .*needs 9 numbers"),
        (made.xyz(FRAMES[0], "CELL(abcABC): 9 9 9 90 90 90 cell{foot}"), "f.xyz", {}, "f.xyz: the unit 'foot'"),
        (made.xyz(FRAMES[0], "CELL(abcABC): 9 9 9 90 90 90 forces{ase}"), "f.xyz", {}, "forces, not positions"),
        (made.data_file(atom_rows("{n} {t} {x}"))[:-15], "f.data", {}, "has 4 columns, and the first has 5"),
        (made.xyz(FRAMES[0]), "f.xyz", {"atom_style": "full"}, "f.xyz: --atom-style is for LAMMPS data files"),
        (made.data_file(atom_rows("{n} {t} {x}")), "f.data", {"atom_style": "ful"}, "'ful' is no LAMMPS.*full"),
        (made.data_file(atom_rows("{n} {t} {x}")), "f.data", {"atom_style": "full"}, "full does not fit.*atomic"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_faults_are_named(content, name, options, message):
    with pytest.raises(ValueError, match=message):
        opened(content, name, **options)
