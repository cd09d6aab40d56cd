"""OVITO's own formats, in the forms that it misreads or refuses."""

import gzip
import tempfile
from pathlib import Path

import numpy as np
import pytest
from commands import succeeds
from hypothesis import given, settings
from hypothesis import strategies as st
from ovito.io import export_file
from systems import MELTING, SAMPLES, applied, collection, lattice

import ovito_structure_plugins as osp
from ovito_structure_plugins.files.formats import screening
from ovito_structure_plugins.files.formats.fields import plain_number
from ovito_structure_plugins.files.formats.input_file import ReadingHints
from ovito_structure_plugins.files.formats.text import look_at
from ovito_structure_plugins.files.formats.xyz import XyzFile

pytestmark = pytest.mark.usefixtures("in_empty_folder")

FRAMES = np.random.default_rng(0).uniform(0, 12, (3, 50, 3)).round(3)
LATTICE = 'Lattice="12.5 0 0 0 12.5 0 0 0 12.5"'


def rows(form, points):
    return "".join(form.format(x=x, y=y, z=z, n=i + 1, t=i % 2 + 1) + "\n" for i, (x, y, z) in enumerate(points))


def xyz(points, form="A {x:E} {y:E} {z:E}", comment=LATTICE):
    return f"{len(points)}\n{comment}\n{rows(form, points)}"


def dump(points, form="{n} 1 {x:E} {y:E} {z:E}", names="id type x y z", bounds=("0 1.25E+01",) * 3, step=0):
    heading = f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(points)}\nITEM: BOX BOUNDS pp pp pp\n"
    return heading + "\n".join(bounds) + f"\nITEM: ATOMS {names}\n{rows(form, points)}"


def opened(content, name="f.xyz", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return osp.open_trajectory(name, **options)


def all_positions(pipeline):
    return np.array([np.array(pipeline.compute(frame).particles.positions) for frame in range(pipeline.num_frames)])


def vectors(data):
    return np.array(data.cell[...])[:, :3].T


SAVED = {
    "mark": lambda frames: "".join(frames).encode("utf-8-sig"),
    "a mark on each frame": lambda frames: b"".join(frame.encode("utf-8-sig") for frame in frames),
    "UTF-16": lambda frames: "".join(frames).replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda frames: "".join(frames).encode("utf-16-be"),
    "CR": lambda frames: "".join(frames).replace("\n", "\r"),
    "CR CR LF": lambda frames: "".join(frames).replace("\n", "\r\r\n"),
    "mixed line ends": lambda frames: frames[0] + frames[1].replace("\n", "\r") + frames[2].replace("\n", "\r\n"),
    "blank lines between": "\n \n".join,
    "blank lines around": lambda frames: "\n" + "".join(frames) + "\n\n\x1a",
    "a blank line in the last frame": lambda frames: "\n\n".join("".join(frames).rsplit("\n", 2)),
    "no last line end": lambda frames: "".join(frames).strip(),
    "Fortran": lambda frames: "".join(frames).replace("E+", "D+").replace("E-", "d-"),
    "Fortran in the last frame": lambda frames: "".join(frames[:2]) + frames[2].replace("E+", "D+"),
    "Fortran without a letter": lambda frames: "".join(frames).replace("E+", "+0").replace("E-", "-0"),
    "decimal commas": lambda frames: "".join(frames).replace(".", ","),
    "no-break spaces": lambda frames: "".join(frames).replace("pp p", "pp\xa0p").replace("5 0", "5\xa00"),
    "gzip under another name": lambda frames: gzip.compress("".join(frames).encode()),
}


@pytest.mark.parametrize("write, name", [(xyz, "f.xyz"), (xyz, "f.txt"), (dump, "f.dump")])
@pytest.mark.parametrize("form", SAVED)
def test_however_it_was_saved(form, write, name):
    pipeline = opened(SAVED[form]([write(frame) for frame in FRAMES]), name)
    np.testing.assert_allclose(all_positions(pipeline), FRAMES, rtol=1e-14)
    last = pipeline.compute(2)
    assert all(last.cell.pbc)
    assert (
        np.array_equal(vectors(last), 12.5 * np.eye(3)) and Path(last.attributes["SourceFile"]) == Path(name).resolve()
    )


def test_clean_files_go_to_ovito_as_they_are():
    for path in [*SAMPLES.glob("*.xyz"), MELTING]:
        assert osp.open_trajectory(path).source.source_path == path.as_uri()


@settings(max_examples=150)
@given(st.text("019.,+-eEdD", min_size=1, max_size=7), st.integers(0, 49), st.integers(40, 400))
def test_no_odd_number_slips_between_two_chunks_of_the_screening(word, row, chunk):
    lines = xyz(FRAMES[0], comment="run 12b, 1.5D0").splitlines()
    lines[2 + row] = f"A 1.5 2.5 1{word}"
    Path("f.xyz").write_text("\n".join(lines))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(screening, "_CHUNK", chunk)
        is_clean = XyzFile(look_at(Path("f.xyz")), ReadingHints(("type", "x", "y", "z"))).is_clean()
    plain = plain_number(f"1{word}")
    assert plain is None or is_clean == (plain == f"1{word}")


@pytest.mark.parametrize(
    "form, flat",
    [
        ("{x} {y} {z}", False),
        ("{x} {y} {z} Au", False),
        ("{n} Au {x} {y} {z}", False),
        ("{n} {x} {y} {z}", False),
        ("{t} {x} {y} {z} 0.5 0.25", False),
        ("{t:e} {x} {y} {z}", False),
        ("Au {x} {y} {z} 7", False),
        ("Au,{x},{y},{z}", False),
        ("Au; {x}; {y}; {z}", False),
        ("Au {x} {y}", True),
        ("{x} {y}", True),
    ],
)
def test_xyz_columns_that_can_be_told(form, flat):
    assert np.array_equal(all_positions(opened(xyz(FRAMES[0], form, "")))[0], FRAMES[0] * [1, 1, not flat])


@pytest.mark.parametrize(
    "form, columns",
    [
        ("{x} {y} {z} 0.5", "x,y,z,radius"),
        ("{x} {y} {z} {t}", "x,y,z,type"),
        ("{n} {t} {x} {y} {z}", "id,type,x,y,z"),
        ("{t} {n} {x} {y} {z}", "type,id,x,y,z"),
        ("{n:e} {t:e} {x} {y} {z}", "-,type,x,y,z"),
        ("Au {n} {x} {y} {z}", "type,id,x,y,z"),
    ],
)
def test_ambiguous_xyz_columns_must_be_named(form, columns):
    with pytest.raises(ValueError, match="f.xyz.*--columns"):
        opened(xyz(FRAMES[0], form))
    assert np.array_equal(all_positions(opened(xyz(FRAMES[0], form), columns=columns))[0], FRAMES[0])


@pytest.mark.parametrize(
    "content, message",
    [
        (xyz(FRAMES[0] * 40 // 1, "{x:.0f} {y:.0f} {z:.0f} 5"), "--columns"),
        (xyz(FRAMES[0], "{t} {x} {y}"), "--columns"),
        (dump(FRAMES[0], names="id type c_p[1] c_p[2] c_p[3]"), "--columns"),
        (xyz(FRAMES[0]) + xyz(FRAMES[1], "A {x}um {y} {z}"), "line 55: column 2 must be a number.*frames 0:1"),
        (xyz(FRAMES[0], "A {x}-{y} {z} 1.5"), "line 3: column 2|--columns"),
        (xyz(FRAMES[0]) + "A 1 2 3\n", "line 53: expected the number of particles"),
        (xyz(FRAMES[0]).replace("50", "900000000", 1), "900000000 particles, but the file ends after 50"),
        (xyz(FRAMES[0]).replace("50", "9" * 5000, 1), "over the limit"),
        (dump(FRAMES[0]).replace("\n50\n", "\n900000000\n"), "900000000 particles, but the file ends"),
        (
            dump(FRAMES[0]) + dump(FRAMES[1])[:60].replace("\n", "\r"),
            "ends before this frame's particles|expected the number",
        ),
        (xyz(FRAMES[0], "A {x} {y} {z}\0"), "NUL bytes"),
        (xyz(FRAMES[0]) + "5" * 2000000, "longer than the limit"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_faults_are_named(content, message):
    with pytest.raises(ValueError, match=message) as caught:
        opened(content)
    assert "f.xyz" in str(caught.value) and len(str(caught.value)) < 500


@pytest.mark.parametrize(
    "comment, form, cell, step",
    [
        ("step:70 columns:name,pos dt:1 cell:12,13,14", "A {x} {y} {z}", np.diag([12, 13, 14]), 70),
        ("columns:species,radius,position cell:12.5,13,1.4e1", "1 0.5 {x} {y} {z}", np.diag([12.5, 13, 14]), None),
        ("columns:id,vel,pos step:3 cell:12,13,14", "1 0 0 0 {x} {y} {z}", np.diag([12, 13, 14]), 3),
        (
            "ioformat=2 timeStepIndex=8 sim_box=RectangularSimulationBox,12,13,14 columns=type,x,y,z,imx,imy,imz",
            "0 {x} {y} {z} 0 1 0",
            np.diag([12, 13, 14]),
            8,
        ),
        ("ioformat=1 boxLengths=12,13,14", "0 {x} {y} {z}", np.diag([12, 13, 14]), None),
        (
            "sim_box=LeesEdwardsSimulationBox,12,13,14,2.5",
            "0 {x} {y} {z}",
            [[12, 0, 0], [2.5, 13, 0], [0, 0, 14]],
            None,
        ),
        ("Atoms. Timestep: 500", "1 {x} {y} {z}", None, 500),
        ('Lattice="0 0 0 0 0 0 0 0 0"', "A {x} {y} {z}", None, None),
    ],
)
def test_what_a_comment_line_declares(comment, form, cell, step):
    data = opened(xyz(FRAMES[0], form, comment)).compute()
    assert np.array_equal(data.particles.positions, FRAMES[0]) and data.attributes.get("Timestep") == step
    assert data.cell is None if cell is None else np.array_equal(vectors(data), cell) and all(data.cell.pbc)


def test_each_frame_has_the_cell_of_its_own_comment_also_in_2d():
    pipeline = opened(
        "".join(xyz(FRAMES[0], "A {x} {y} 0.5", f"columns:name,pos,radius cell:{a},{a}") for a in (12, 13))
    )
    data = pipeline.compute(1)
    assert data.cell.is2D and data.cell[0, 0] == 13 and np.array_equal(data.particles.positions, FRAMES[0] * [1, 1, 0])


@pytest.mark.parametrize("names", [["12B", "12D", "11E", "sp3a"], ["Å", "β", "α-Fe"], ["11E", "11"]])
@pytest.mark.parametrize("kind", ["xyz", "dump"])
def test_type_names(kind, names):
    points, text = FRAMES[0, : len(names)], "@ {x} {y} {z}"
    content = xyz(points, text) if kind == "xyz" else dump(points, text, "element x y z")
    for name in names:
        content = content.replace("@", name, 1)
    types = opened(content, f"f.{kind}").compute().particles.particle_types
    assert [types.type_by_id(number).name or str(number) for number in types[...].tolist()] == names


@pytest.mark.parametrize("write, name", [(xyz, "f.xyz.gz"), (dump, "f.dump.gz")])
def test_skipping_frames_in_a_long_compressed_file(write, name):
    frames = np.random.default_rng(0).uniform(0, 12, (300, 700, 3)).round(4)
    pipeline = opened(gzip.compress("".join(map(write, frames)).encode(), 1), name)
    for frame in [*range(1, 300, 2), 7, 250, 251, 253]:
        assert np.allclose(pipeline.compute(frame).particles.positions, frames[frame], rtol=1e-14)
    modifier = osp.NeighborFinderModifier()
    every = osp.analyze_trajectory(name, modifier, frames="100:130").rows
    assert osp.analyze_trajectory(name, modifier, frames="100:130", jobs=2).rows == every


def pdb_model(points, end="ENDMDL"):
    return rows("HETATM{n:5d} AU    AU A   1    {x:8.3f}{y:8.3f}{z:8.3f}  1.00  0.00          AU", points) + end + "\n"


def cell_record(length, group="P 1"):
    return f"CRYST1{length:9.3f}{length:9.3f}{length:9.3f}  90.00  90.00  90.00 {group:11}   1\n"


@pytest.mark.parametrize("start, end", [("MODEL        1\n", "ENDMDL"), ("", "END")])
@pytest.mark.parametrize(
    "given, lengths",
    [([12], [12] * 3), ([12, 13, 14], [12, 13, 14]), ([12, 13], [12, 13, 13]), ([0], [0] * 3), ([1], [0] * 3)],
)
def test_a_pdb_cell_holds_until_the_next(given, lengths, start, end):
    records = [*map(cell_record, given), "", ""]
    pipeline = opened(
        "".join(record + start + pdb_model(frame, end) for record, frame in zip(records, FRAMES, strict=False)), "f.pdb"
    )
    np.testing.assert_allclose(all_positions(pipeline), FRAMES, atol=1e-6)
    assert [0 if data.cell is None else data.cell[0, 0] for data in map(pipeline.compute, range(3))] == lengths


@pytest.mark.parametrize("stray", [" ", "\t", "x", "12 "])
@pytest.mark.parametrize("place", [0, 2, -2])
def test_a_shifted_pdb_atom_is_not_lost_in_silence(stray, place):
    lines = pdb_model(FRAMES[0]).splitlines(keepends=True)
    lines[place] = stray + lines[place]
    with pytest.raises(ValueError, match=f"line {place % len(lines) + 2}: there is something before ATOM"):
        opened(cell_record(12) + "".join(lines), "f.pdb")


@pytest.mark.parametrize("mark", ["#", "REMARK "])
def test_a_pdb_atom_may_be_commented_out(mark):
    data = opened(cell_record(12) + mark + pdb_model(FRAMES[0]), "f.pdb").compute()
    assert np.allclose(data.particles.positions, FRAMES[0][1:], atol=1e-3)


def test_blank_lines_after_a_pdb_are_no_model():
    assert opened(cell_record(12) + pdb_model(FRAMES[0]) + "\n \n", "f.pdb").num_frames == 1


def test_symmetry_that_is_not_applied():
    with pytest.warns(osp.StructureWarning, match="P 21 21 21.*not applied"):
        opened(cell_record(12, "P 21 21 21") + pdb_model(FRAMES[0], "END"), "f.pdb")
    cif = "data_x\n" + "".join(
        f"_cell_length_{a} 3.6\n_cell_angle_{b} 90\n" for a, b in zip("abc", ("alpha", "beta", "gamma"), strict=True)
    )
    sites = "loop_\n_atom_site_label\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\nFe 0 0 0\n"
    for group in ("_symmetry_space_group_name_H-M 'I m -3 m'\n", "_space_group_IT_number 229\n"):
        assert opened(cif + group + sites, "f.cif").compute().particles.count == 2
    operations = "loop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\nx+1/2,y+1/2,z+1/2\n"
    assert opened(cif + group + operations + sites, "f.cif").compute().particles.count == 2
    assert (
        opened((cif + "_space_group_name_H-M_alt 'P 1'\n" + sites).encode("utf-16"), "f.cif").compute().particles.count
        == 1
    )


def test_a_topology_gives_its_types_to_every_frame():
    Path("top.xyz").write_text(xyz(FRAMES[0], "T{t} {x} {y} {z}", "Timestep=9"))
    pipeline = opened(
        "".join(xyz(frame, "{x} {y} {z}") for frame in FRAMES), topology="top.xyz", select='ParticleType=="T2"'
    )
    assert np.array_equal(all_positions(pipeline), FRAMES) and "Timestep" not in pipeline.compute(2).attributes
    assert pipeline.compute(2).particles.selection[...].tolist() == [0, 1] * 25
    with pytest.raises(ValueError, match="top.xyz: this topology has 50 particles, but .* has 10"):
        opened(xyz(FRAMES[0, :10]), topology="top.xyz")


@pytest.mark.filterwarnings("error::ovito_structure_plugins.StructureWarning")
@pytest.mark.parametrize("z, names", [("0", "x y z"), ("-0.0", "xu yu zu")])
def test_the_perfect_first_frame_of_a_2d_lammps_run_is_flat(z, names):
    positions = np.pad(lattice("square", 6)[0], ((0, 0), (0, 1)))
    flat = opened(dump(positions, "{x} {y} " + z, names, ("0 6", "0 6", "-0.5 0.5")), "f.dump").compute()
    layer = opened(dump(positions, "{x} {y} " + z, names, ("0 6", "0 6", "0 1")), "g.dump").compute()
    for data, dimensions, count in ((flat, "auto", 4), (flat, "3D", 6), (layer, "auto", 6)):
        modifier = osp.NeighborFinderModifier(neighbors="voronoi", dimensions=dimensions)
        assert set(applied(data, modifier).particles["Coordination"][...]) == {count}


def test_patterns_match_letters_in_natural_order():
    Path("run [1]").mkdir()
    for name, frame in zip(("a2", "a10", "B1"), FRAMES, strict=True):
        Path(f"run [1]/part_{name}.xyz").write_text(xyz(frame))
    Path("run [1]/._part_a1.xyz").write_bytes(bytes(10))
    for pattern in ("run [1]/part_*.xyz", "r*/*_*.xyz"):
        assert np.allclose(all_positions(osp.open_trajectory(pattern)), FRAMES)


def test_other_files_beside_a_numbered_series_get_a_note():
    for name, text in {
        "dump.10": dump(FRAMES[1]),
        "dump.9": dump(FRAMES[0]),
        "dump.last": dump(FRAMES[2]),
        "dump.log": "LAMMPS",
    }.items():
        Path(name).write_text(text)
    with pytest.warns(osp.StructureWarning) as notes:
        assert np.allclose(all_positions(osp.open_trajectory("dump.*")), FRAMES)
    assert "read too: dump.last" in str(notes[0].message) and "another format: dump.log" in str(notes[1].message)


def test_files_that_differ_are_not_read_as_one():
    for name, text in {
        "a.xyz": xyz(FRAMES[0]),
        "b.xyz": xyz(FRAMES[1], "{x} {y} {z} Au"),
        "c.dump": dump(FRAMES[2]),
    }.items():
        Path(name).write_text(text)
    for other, message in (("b.xyz", "its columns are not"), ("c.dump", "its format is not")):
        with pytest.raises(ValueError, match=f"{other}: {message}"):
            osp.open_trajectory(["a.xyz", other])


def test_workers_read_corrected_copies_and_none_is_left(tmp_path, monkeypatch):
    Path("temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    monkeypatch.setattr(tempfile, "tempdir", None)
    Path("f.xyz").write_bytes("\n".join(map(xyz, FRAMES)).encode("utf-16"))
    assert succeeds("neighbors", "f.xyz", "--jobs", 2).stdout == succeeds("neighbors", "f.xyz").stdout
    assert {row["file"] for row in osp.analyze_trajectory("f.xyz", osp.NeighborFinderModifier()).rows} == {"f.xyz"}
    assert not list(Path("temporary").glob("ovito-structure*"))


def test_scale_turns_the_files_cell_too():
    positions, cell = lattice("fcc")
    export_file(collection(positions / [1, 2, 4], cell / [1, 2, 4]), "f.xyz", "xyz", columns=["Position"])
    assert osp.analyze_trajectory("f.xyz", osp.LocalOrderMetricModifier(), scale=(1, 2, 4)).means[
        "LOM.S.fcc"
    ] == pytest.approx(1)
