"""What is written reads back, or is refused; and a failed write harms nothing."""

import errno
import gzip
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import command
from ovito.io import import_file
from systems import MELTING, SAMPLES, applied, lattice, load
from written_files import needs_xyz_attributes

import ovito_structure_plugins as osp
from ovito_structure_plugins.files.messages import one_line
from ovito_structure_plugins.files.writing import completeness, export
from ovito_structure_plugins.pictures import renders

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]

POSITIONS, CELL = lattice("fcc", 2)
TRICLINIC = SAMPLES / "kob_andersen_triclinic.xyz"


def names_of(values):
    return [values.type_by_id(number).name or str(number) for number in values[...].tolist()]


def write_xyz(*frames):
    """Each frame is its type names, its cell and more of its comment."""
    with open("in.xyz", "w", encoding="utf-8") as file:
        for names, cell, more in frames:
            file.write(f'32\nLattice="{" ".join(map(str, np.ravel(cell)))}" {more}\n')
            file.writelines(
                f"{name} {x} {y} {z}\n" for name, (x, y, z) in zip(np.resize(names, 32), POSITIONS, strict=True)
            )


@pytest.mark.parametrize("name", ["o.xyz", "o.dump", "o.nc"])
def test_structure_types_stay_apart_even_for_ovito_alone(name):
    modifier = osp.TopologicalClusterModifier(fc=1.0)
    osp.analyze_trajectory(SAMPLES / "kob_andersen.xyz", modifier, output=name)
    expected = names_of(applied(load("kob_andersen"), modifier).particles["Structure Type"])
    read = names_of(import_file(name).compute().particles["Structure Type"])
    assert {"12B", "12D", "12E", "12K"} <= set(expected)
    assert len(set(zip(read, expected, strict=True))) == len(set(read)) == len(set(expected))
    assert name != "o.xyz" or names_of(osp.open_trajectory(name).compute().particles["Structure Type"]) == expected


@pytest.mark.parametrize("name", ["o.xyz", "o.xyz.gz", "o.dump", "o.gsd", "o.nc", "o.traj", "o.*.data"])
def test_particle_types_and_the_timestep_survive(name):
    frames = [["β", "12B", "12D", "Å"], ["β", "Zr"]]
    write_xyz((frames[0], CELL, "Timestep=700"), (frames[1], CELL, "Timestep=900"))
    osp.analyze_trajectory("in.xyz", osp.LocalOrderMetricModifier(), output=name)
    pipeline = osp.open_trajectory(name)
    read = [kind for frame in (0, 1) for kind in names_of(pipeline.compute(frame).particles.particle_types)]
    expected = [kind for names in frames for kind in np.resize(names, 32)]
    assert len(set(zip(read, expected, strict=True))) == len(set(read)) == 5
    lacks_elements = export.ovito.version < (3, 16, 0)
    assert read == expected or name in ("o.nc", "o.traj", "o.*.data") or (name == "o.dump" and lacks_elements)
    needs_xyz_attributes(name)
    assert "data" in name or pipeline.compute(1).attributes["Timestep"] == 900


def test_names_that_differ_only_in_spaces_stay_apart():
    names = np.resize(["big one", "big_one", "=1+1"], 32)
    Path("t.csv").write_text(
        "type,x,y,z\n" + "".join(f"{n},{x},{y},{z}\n" for n, (x, y, z) in zip(names, POSITIONS, strict=True))
    )
    osp.analyze_trajectory("t.csv", osp.NeighborFinderModifier(), output="o.xyz")
    assert len(set(names_of(import_file("o.xyz").compute().particles.particle_types))) == 3


@pytest.mark.parametrize("name", ["o.xyz", "o.dump", "o.traj", "o.data"])
def test_a_tilted_cell_comes_back(name):
    osp.analyze_trajectory(TRICLINIC, osp.LocalOrderMetricModifier(), output=name)
    assert np.allclose(import_file(name).compute().cell[...], load(TRICLINIC.stem).cell[...])


@pytest.mark.parametrize("name", ["o.nc", "o.gsd"])
def test_what_a_format_would_change_is_refused_before_the_first_frame(name, monkeypatch):
    monkeypatch.setattr("ovito_structure_plugins.methods.lom.LomMethod.analyze", None)
    write_xyz((["A"], CELL, ""), (["A"], CELL + np.tril(np.ones(3), -1), ""))
    np.savetxt("open.txt", POSITIONS + 0.1)
    for file, message in (
        (TRICLINIC, "frame 0 is tilted"),
        ("in.xyz", "frame 1 is tilted"),
        ("open.txt", "needs a cell"),
    ):
        with pytest.raises(ValueError, match=f"{name}: .*{message}"):
            osp.analyze_trajectory(file, osp.LocalOrderMetricModifier(), output=name)
    assert sorted(os.listdir()) == ["in.xyz", "open.txt"]


def test_a_tilt_in_the_middle_is_refused_and_lost_open_boundaries_get_a_note():
    write_xyz((["A"], CELL, ""), (["A"], CELL + np.tril(np.ones(3), -1), ""), (["A"], CELL, ""))
    with pytest.raises(ValueError, match="frame 1 is tilted"):
        osp.analyze_trajectory("in.xyz", osp.LocalOrderMetricModifier(), output="o.nc")
    with pytest.warns(osp.StructureWarning, match="reads back as periodic"):
        osp.analyze_trajectory("in.xyz", osp.LocalOrderMetricModifier(), frames=0, pbc="xy", output="o.gsd")


OUTPUTS = [f"--output o.{suffix}" for suffix in ("xyz", "dump", "xyz.gz", "gsd", "nc")]
OUTPUTS += [f"--render o.{suffix}" for suffix in ("mp4", "gif", "png")] + ["--table o.csv", "--plot o.png"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("output", OUTPUTS)
def test_a_failed_last_write_is_an_error_that_harms_nothing(output):
    import resource

    arguments = ["neighbors", MELTING, "--no-create-bonds", "--no-record", *output.split()]
    arguments[2:2] = ["--frames", "::8" if "render" in output else "::2", "--size", 160, 160]
    assert command(*arguments, new_process="render" in output).returncode == 0  # antialiasing changes the size
    path = Path(arguments[-1])
    most = path.stat().st_size - (60 if "render" not in output else path.stat().st_size // 20)
    path.write_text("earlier")
    run = command(*arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most, most)))
    assert run.returncode == 1 and run.stderr.splitlines()[-1].startswith("Error: ") and "Traceback" not in run.stderr
    assert os.listdir() == [path.name] and path.read_text() == "earlier"


@pytest.mark.parametrize("name", "o.xyz o.dump o.xyz.gz o.gsd o.*.xyz o.mp4 o.mov o.avi o.gif o.png o.jpg".split())
@pytest.mark.parametrize("lost", [3, "half", "a line"])
def test_a_cut_is_found_even_if_the_disk_has_room_again(name, lost, monkeypatch):
    def cut(path):
        content = path.read_bytes()
        path.write_bytes(content[: {3: -3, "half": len(content) // 2, "a line": content.rfind(b"\n", 0, -1) + 1}[lost]])

    for module in (completeness, export):
        monkeypatch.setattr(module, "require_room", cut)
    output = {"render" if name.endswith(renders.IMAGE_SUFFIXES + renders.MOVIE_SUFFIXES) else "output": name}
    with pytest.raises(OSError, match="could not be written to its end"):
        osp.analyze_trajectory(MELTING, osp.LocalOrderMetricModifier(), frames="0:2", size=(48, 48), **output)
    assert not os.listdir()


def test_a_refused_rename_keeps_the_run_and_says_where(monkeypatch):
    Path("t.csv").write_text("open in a spreadsheet")
    replace = Path.replace

    def refuse_the_table(path, final):
        if Path(final).name == "t.csv" and path != final:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(path, final)

    monkeypatch.setattr(Path, "replace", refuse_the_table)
    with pytest.raises(OSError, match="t.csv: cannot be replaced.*Access is denied") as caught:
        osp.analyze_trajectory(MELTING, osp.LocalOrderMetricModifier(), frames="0:3", table="t.csv", output="o.xyz")
    kept = Path(str(caught.value).partition("kept as ")[2].partition(", and ")[0])
    assert len(kept.read_text().splitlines()) == 4 and Path("t.csv").read_text() == "open in a spreadsheet"
    assert kept.with_name("t.csv.record").is_file() and not Path("t.csv.record").exists()
    (trajectory,) = Path().glob("**/o.xyz")
    assert osp.open_trajectory(trajectory).num_frames == 3
    assert list(Path().glob(".*/*")) == [kept.parent.relative_to(Path.cwd())]


def test_messages_are_one_short_line_of_text():
    message = one_line("f.xyz:\n" + bytes(range(256)).decode("utf-8", "surrogateescape") * 100 + " Repair it.")
    assert (
        message.isprintable()
        and len(message) <= 600
        and message.startswith("f.xyz: ")
        and message.endswith("Repair it.")
    )
    Path("f.xyz").write_bytes(b"2\n\nA 1 2 3\nA 1 2 3\x01\xff\x1b[2J" + b"x" * 5000 + b"\n")
    (line,) = command("lom", "f.xyz").stderr.splitlines()
    assert line.isprintable() and len(line) < 300 and "line 4" in line


def test_before_ovito_3_17_named_types_of_our_own_properties_are_written_as_numbers(monkeypatch):
    monkeypatch.setattr(export.ovito, "version", (3, 16, 1))
    osp.analyze_trajectory(MELTING, osp.LocalOrderMetricModifier(references="laves_c15"), frames=0, output="o.xyz")
    words = Path("o.xyz").read_text().splitlines()[2].split()
    assert words[-2:] == ["0", "0"] and "Other" in words


@pytest.mark.parametrize("name", ["o.xyz", "o.dump"])
@pytest.mark.parametrize("source", [MELTING, "untimed.xyz"], ids=["dump", "xyz without timesteps"])
def test_a_file_that_grows_during_the_run_equals_one_written_at_the_end(name, source):
    Path("untimed.xyz").write_bytes(TRICLINIC.read_bytes() * 6)
    modifier, options = osp.TopologicalClusterModifier(clusters="6A, FCC"), {"frames": "1:6:2", "radius": 0.4}
    for output in (name, f"{name}.gz"):
        osp.analyze_trajectory(source, modifier, output=output, after=[osp.NeighborFinderModifier()], **options)
    assert Path(name).read_bytes() == gzip.decompress(Path(f"{name}.gz").read_bytes())
    assert import_file(name, multiple_frames=True).num_frames == 3
