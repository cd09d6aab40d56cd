"""Coordinate tables, as programs and people save them."""

import bz2
import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ovito.io import export_file, import_file
from systems import SAMPLES
from written_files import through_a_session

import ovito_structure_plugins as osp
from ovito_structure_plugins.files import table_reader

pytestmark = pytest.mark.usefixtures("in_empty_folder")

POINTS = np.random.default_rng(0).uniform(-20, 20, (30, 3)).round(3)


def rows(form, points=POINTS):
    return "".join(form.format(x=x, y=y, z=z, i=i, n=i + 1) + "\n" for i, (x, y, z) in enumerate(points))


def opened(content, name="t.csv", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return osp.open_trajectory(name, **options)


def positions(pipeline, frame=0):
    return np.array(pipeline.compute(frame).particles.positions)


PLAIN = rows("{x},{y},{z}")
FORMS = {
    "numpy": rows("{x:.18e} {y:.18e} {z:.18e}"),
    "numpy with a header": "# z y x\n" + rows("{z} {y} {x}"),
    "numpy, commas in the header only": "# z,y,x\n" + rows("{z} {y} {x}"),
    "a commented title": "# positions x y z in microns\n# N = 30\n" + rows("{x} {y} {z}"),
    "R write.csv": '"","x","y","z"\n' + rows('"{n}",{x},{y},{z}'),
    "R write.csv2": ('"";"x";"y";"z"\n' + rows('"{n}";{x};{y};{z}')).replace(".", ","),
    "R write.table": '"x" "y" "z"\n' + rows('"{n}" {x} {y} {z}'),
    "R matrix": '"V1" "V2" "V3"\n' + rows('"{n}" {x} {y} {z}'),
    "pandas without names": "0,1,2\n" + PLAIN,
    "pandas with its index": ",0,1,2\n" + rows("{i},{x},{y},{z}"),
    "trackpy": "frame,z,y,x,mass,size_x,ep,frame,particle\n" + rows("4,{z},{y},{x},8.5,1.5,,4,{i}"),
    "ImageJ": " \tLabel\tArea\tXM\tX\tY\tZ\tSlice\n"
    + rows("{n}\tscan 3 of 7.tif\t12\t0.5\t{x}\t{y}\t{z}\t{n}")
    + "".join(f"31\t{name}\t12\t1.5\t1.5\t1.5\t1.5\t1\n" for name in ("Mean", "SD", "Min", "Max")),
    "TrackMate": "LABEL,ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME\nLabel,Spot ID,X,Y,Z,T,Frame\n"
    + ",,(micron),(micron),(micron),(sec),\n"
    + rows("ID{n},{n},{x},{y},{z},0.0,0"),
    "units in the names": "x (µm) y (µm) z (µm)\n" + rows("{x} {y} {z}"),
    "units as suffixes": "Z_um|y_um|X [um]\n" + rows("{z}|{y}|{x}"),
    "title, details and blank rows": "sep=;\nSample 7;;\nVoxel;0,2;0,5\n;;\nX;Y;Z\n"
    + rows("{x};{y};{z}\n;;").replace(".", ","),
    "a title and no header": "Sample 7, second scan of the day\n\n" + rows("{x}\t{y}\t{z}"),
    "decimal commas and spaces": rows("{x} {y} {z}").replace(".", ","),
    "decimal commas in quotes": "x,y,z\n" + rows('"{x}","{y}","{z}"').replace(".", ","),
    "an empty last column": "x,y,z\n" + rows("{x}, {y}, {z},"),
    "a remark beside the table": "x,y,z,note\n" + rows("{x},{y},{z},") + ",,,checked\n",
    "aligned by tabs": rows("{x}\t{y}\t{z}", POINTS[:26]) + rows("{x}\t\t{y}\t{z}", POINTS[26:]),
    "Fortran": rows("{x:15.6E}{y:15.6E}{z:15.6E}").replace("E", "D"),
    "a typeset minus": PLAIN.replace("-", "\N{MINUS SIGN}"),
    "Markdown": f"```csv\nx,y,z\n{PLAIN}```\n",
    "an old code page": ("Größe\nx (µm),y (µm),z (µm)\n" + PLAIN).encode("cp1252"),
    "gzip": gzip.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode("utf-16")),
}


@pytest.mark.filterwarnings("error::ovito_structure_plugins.StructureWarning")
@pytest.mark.parametrize("name", ["t.csv", "t.txt", "t.xyz"])
@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms(form, name):
    with osp.ignore_notes(*(["summary-rows"] if form == "ImageJ" else [])):
        pipeline = opened(FORMS[form], name)
    assert pipeline.num_frames == 1 and np.array_equal(positions(pipeline), POINTS)


@settings(max_examples=60)
@given(
    st.permutations(["x", "y", "z", "frame", "particle", "type", "radius", "mass"]),
    st.sampled_from(
        [(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", "."), ("  ", ","), (", ", ".")]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    st.permutations(range(30)),
)
def test_any_order_separator_encoding_and_line_end(names, marks, encoding, line_end, order):
    table = dict(zip("xyz", POINTS.T, strict=True)) | {"frame": np.arange(30) % 3 * 10, "particle": np.arange(30) // 3}
    table |= {"type": np.resize(["Å", "12B"], 30), "radius": np.arange(30) / 8 + 1, "mass": np.arange(30) / 4}
    lines = [marks[0].join(names), *(marks[0].join(str(table[name][row]) for name in names) for row in order)]
    pipeline = opened((line_end.join(lines) + line_end).replace(".", marks[1]).encode(encoding))
    assert pipeline.num_frames == 3
    for frame in (2, 0, 1):
        data, chosen = pipeline.compute(frame), [row for row in order if row % 3 == frame]
        assert data.attributes["Timestep"] == 10 * frame and np.array_equal(data.particles.positions, POINTS[chosen])
        for name, column in (("Particle Identifier", "particle"), ("Radius", "radius"), ("mass", "mass")):
            assert np.array_equal(data.particles[name], table[column][chosen])
        types = data.particles.particle_types
        assert [types.type_by_id(number).name for number in types[...].tolist()] == table["type"][chosen].tolist()


def test_frames_of_different_sizes_across_blocks():
    points = np.random.default_rng(1).random((30000, 3)).round(6)
    frames = np.random.default_rng(2).integers(0, 4, 30000)
    lines = [f"{x},{y},{z},{frame}\n" for (x, y, z), frame in zip(points, frames, strict=True)]
    lines.insert(20000, "\n# a remark\nx,y,z,frame\n")
    pipeline = opened("x,y,z,frame\n" + "".join(lines))
    assert all(np.array_equal(positions(pipeline, frame), points[frames == frame]) for frame in range(4))


def test_columns_scale_and_two_dimensions():
    data = opened(rows("{n} {y} 7 {x} {z} 0.5"), columns="id,y,,x,z,diameter", scale=(2, 2, 5)).compute()
    assert np.array_equal(data.particles.positions, POINTS * [2, 2, 5]) and set(data.particles["Radius"][...]) == {0.5}
    both = "x,y,x_um,y_um\n" + rows("1,2,{x},{y}")
    data = opened(both, columns="x=x_um, y=y_um", box=(50, 50)).compute()
    assert np.array_equal(data.particles.positions, POINTS * [1, 1, 0]) and data.cell.is2D
    assert opened("x,y,z,frame\n" + rows("{x},{y},{z},{i}"), columns=["x", "y", "z"]).num_frames == 30
    names = ["Particle Type", "Position.X", "Position.Y", "Velocity.Y"]
    data = opened(rows("2.0 {x} {y} {z}"), columns=names).compute()
    assert set(data.particles.particle_types[...]) == {2} and np.array_equal(
        data.particles["Velocity"][:, 1], POINTS[:, 2]
    )


def test_mixed_units_get_a_note():
    with pytest.warns(osp.StructureWarning, match="different units.*--scale"):
        opened("x (px),y (px),z (um)\n" + PLAIN)


@pytest.mark.parametrize(
    "content, message",
    [
        (rows("{x} {y} {z} 1.5"), "4 columns.*--columns x,y,z,radius"),
        (rows("{n} {x} {y}"), "column 1 has only whole numbers.*--columns"),
        ("mass,size,ecc\n" + PLAIN, "does not name x and y.*--columns"),
        ("x,y,x_um\n" + PLAIN, "both x and x_um.*--columns"),
        ("X,Y,Slice\n" + rows("{x},{y},{n}"), "no z.*--columns z=Slice, frame=Slice"),
        ("x,y,T\n" + PLAIN, "frame column.*--columns skip=T"),
        ("x,y,z\n" + rows("{x},{y},{z}").replace(".", ","), "3 names, but the rows have 6.*Decimal commas"),
        ("x,y,z\n" + rows("{x},{y}"), "line 1: the header has 3 names"),
        ("x y z\n" + rows("{x} {y} {z} 0.5"), "line 1: the header has 3 names"),
        ("x,y,z\nn/a,1.5,2.5\n" + PLAIN, "line 2: x must be a finite number, not 'n/a'"),
        ("1.5,#DIV/0!,2.5\n" + PLAIN, "line 1: y must be"),
        ("x,y,z\n#DIV/0!,1.5,2.5\n" + PLAIN, "line 2: x must be .*DIV"),
        (PLAIN + "#N/A,1.5,2.5\n", "line 31: x must be"),
        ("1.5 2.5\n" + rows("{x} {y} {z}"), "line 1: expected 3 columns"),
        (PLAIN + "1.5,,2.5\n", "line 31: y .* an empty field"),
        (PLAIN + "1.5,NaN,2.5\n", "line 31: y must be a finite"),
        (PLAIN + "1.5,2.5", "line 31: expected 3 columns"),
        (PLAIN + "1.5,2.5,3.5,4.5\n", "line 31: expected 3 columns"),
        (("x,y,z\n" + PLAIN) * 2, "line 32: the header comes again"),
        (rows("{x};{y};{z}") + "1,5;2.5;3.5\n", "line 31: .* decimal mark"),
        ("987\t1,234\n1,020\t450\n", "group thousands"),
        ("x,y,z\n", "no table"),
        ("size,x,y,z\n" + rows("big,{x},{y},{z}") * 9 + rows("average,{x},{y},{z}"), "line 273: .*particles or summ"),
        (" \n\n", "empty"),
        ("title\n" * 5000 + PLAIN, "first 1000 lines"),
        ("title\n" * 1100 + PLAIN, "limit of 1000 lines"),
        ("1.5," * 2000 + "\n", "limit of 1000"),
        ("1.5," * 300000, "line 1: longer than the limit of 1,000,000"),
        (gzip.compress(PLAIN.encode() * 50, mtime=0)[:-30], "cut off"),  # the clock must not enter the test's name
        (bytes(range(256)) * 10, "not text"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_faults_are_named(content, message):
    with pytest.raises(ValueError, match=f"t.csv.*{message}") as caught:
        opened(content)
    assert str(caught.value).isprintable()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"columns": "x,y,z,radius"}, "4 names, but the rows have 3"),
        ({"columns": "x,x,y"}, "twice"),
        ({"columns": "x,z"}, "must name x and y"),
        ({"columns": "x=a"}, "no header"),
        ({"scale": (1, 0, 1)}, "above 0"),
        ({"tilt": (1, 0, 0)}, "needs a box"),
        ({"box": (1, 1, np.nan)}, "finite"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        opened(PLAIN, **options)


def test_a_workbook_names_the_cure():
    with pytest.raises(ValueError, match="Save the sheet as CSV"):
        opened(b"PK\x03\x04" + bytes(100), "t.xlsx")


def test_ovito_itself_opens_a_table_and_keeps_it_in_a_session():
    Path("t.csv").write_text("x,y,z,frame\n" + rows("{x},{y},{z},0") + rows("{z},{y},{x},1"))
    for pipeline, factor in ((import_file("t.csv"), 1), (osp.open_trajectory("t.csv", scale=2, box=[90] * 3), 2)):
        assert np.array_equal(positions(through_a_session(pipeline), 1), factor * POINTS[:, ::-1])


def test_the_table_reader_is_not_asked_about_ovitos_own_formats(monkeypatch):
    asked, look_at = [], table_reader.look_at
    monkeypatch.setattr(table_reader, "look_at", lambda path: asked.append(path.name) or look_at(path))
    for number, name in enumerate(("lammps/data", "vasp", "fhi-aims")):
        export_file(import_file(str(SAMPLES / "lj_fcc.xyz")), f"{number}.dat", name)
        assert import_file(f"{number}.dat").compute().particles.count == 864
    import_file(str(SAMPLES / "lj_fcc.xyz"))
    Path("t.dat").write_text(PLAIN)
    import_file("t.dat")
    assert set(asked) == {"t.dat"}


def summary(label, values, form="{label},{x},{y},{z}\n"):
    return form.format(label=label, **dict(zip("xyz", np.round(values, 2), strict=True)))


SUM, MEAN = POINTS.sum(axis=0), POINTS.mean(axis=0)
SUMMARIES = {
    "Total": summary("Total", SUM),
    "a stale total": summary("TOTAL:", SUM + 5),
    "several": summary("Sum", SUM) + summary("Average", MEAN) + summary("SD", POINTS.std(axis=0)),
    "after a blank row": ",,,\n" + summary("Grand Total", SUM),
    "a partial one": "Mean,1.5,,\n",
    "no label": summary("", SUM) + summary("", MEAN),
    "Finnish": summary("Yhteensä", SUM) + summary("Keskiarvo", MEAN) + summary("Suurin", POINTS.max(axis=0)),
}


@pytest.mark.parametrize("header, label", [("name", "p{n}"), ("type", "Au"), ("id", "{n}"), ("", "{i}")])
@pytest.mark.parametrize("form", SUMMARIES)
def test_summary_rows_are_no_particles(form, header, label):
    with pytest.warns(osp.StructureWarning, match="t.csv that hold totals") as notes:
        pipeline = opened(f"{header},x,y,z\n" + rows(label + ",{x},{y},{z}") + SUMMARIES[form])
    assert [note.message.values["rows"] for note in notes] == [len(SUMMARIES[form].strip(",\n").splitlines())]
    particles = pipeline.compute().particles
    assert np.array_equal(particles.positions, POINTS) and "Untracked" not in particles
    assert header != "type" or [kind.name for kind in particles.particle_types.types] == ["Au"]


@pytest.mark.parametrize("repeats, files", [(1, "t*.csv"), (2500, "t2.csv")])
def test_a_summary_gets_its_note_in_a_later_file_and_in_a_large_one(repeats, files):
    Path("t1.csv").write_text("name,x,y,z\n" + rows("p,{x},{y},{z}"))
    Path("t2.csv").write_text("name,x,y,z\n" + rows("p,{x},{y},{z}") * repeats + summary("Total", SUM))
    with pytest.warns(osp.StructureWarning, match="t2.csv that hold totals"):
        osp.open_trajectory(files)


@pytest.mark.filterwarnings("ignore:Rows of")
def test_summaries_above_and_between_the_frames():
    frames = [rows(f"{{x}},{{y}},{{z}},{n},") + summary(f"{n} Total", SUM, "{x},{y},{z},{label},\n") for n in (0, 1)]
    pipeline = opened("x,y,z,frame,remark\n" + summary("Mean", MEAN, "{x},{y},{z},,{label}\n") + "".join(frames))
    assert pipeline.num_frames == 2 and all(np.array_equal(positions(pipeline, frame), POINTS) for frame in (0, 1))


def test_particles_that_look_like_summaries_stay():
    cube = np.indices((3, 3, 3)).reshape(3, -1).T * 1.25
    around = np.delete(cube, 13, axis=0)
    for text, count in (
        (rows("Ag,{x:.4f},{y:.4f},{z:.4f}", around - 1.25) + "center,0.0000,0.0000,0.0000\n", 27),
        (rows("Ag,{x:.4f},{y:.4f},{z:.4f}", around) + "Au,1.2500,1.2500,1.2500\n", 27),
        (rows("Ag,{x:.4f},{y:.4f},{z:.4f}", cube), 27),
        (rows("mean,{x},{y},{z}"), 30),
        (rows("small,{x},{y},{z}").replace("small", "average", 3), 30),
        (rows("CA,{x},{y},{z}") + "SD,1.5,2.5,3.5\nMIN,2.5,2.5,3.5\n", 32),
    ):
        assert opened("type,x,y,z\n" + text).compute().particles.count == count


@pytest.mark.parametrize("missing", ["", "None", "NaN"])
@pytest.mark.parametrize("form", ["{track},{spot},{x},{y},{frame}", "{spot},{x},{y},{frame},{track}"])
def test_spots_without_a_track(missing, form):
    points = np.random.default_rng(0).uniform(0, 99, (1506, 2)).round(3)
    tracks, frames = [missing] * 1500 + [0, 1, 7] * 2, [0] * 1500 + [0, 0, 0, 1, 1, 1]
    lines = [form.format(track="TRACK_ID", spot="ID", x="POSITION_X", y="POSITION_Y", frame="FRAME")]
    for spot, (track, frame, (x, y)) in enumerate(zip(tracks, frames, points, strict=True)):
        lines.append(form.format(track=track, spot=spot, x=x, y=y, frame=frame))
    pipeline = opened("\n".join(lines))
    first, second = (pipeline.compute(frame).particles for frame in (0, 1))
    assert first["Untracked"].dtype.kind == "i" and first["Untracked"][...].tolist() == [1] * 1500 + [0] * 3
    assert first.identifiers[-3:].tolist() == [0, 1, 7] and len(set(first.identifiers[...])) == 1503
    assert second.identifiers[...].tolist() == [0, 1, 7] and second["Untracked"][...].tolist() == [0] * 3


def test_a_fault_met_while_looking_for_frames_is_not_printed_too(capfd):
    Path("t1.csv").write_text("x,y,z,frame\n" + rows("{x},{y},{z},0"))
    Path("t2.csv").write_text("x,y,z,frame\n" + rows("{x},{y},{z},1") + "1.5,?,2.5,1\n")
    for files in ("t2.csv", "t*.csv"):
        with pytest.raises(ValueError, match="t2.csv, line 32"):
            osp.open_trajectory(files)
    assert not capfd.readouterr().err
