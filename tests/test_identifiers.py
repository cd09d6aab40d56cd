"""Which rows of different frames are one particle, and the unit of their lengths."""

from pathlib import Path

import ase.build
import numpy as np
import ovito
import pytest

import ovito_structure_plugins as osp
from ovito_structure_plugins.files.reading.source import as_source
from ovito_structure_plugins.files.reading.trajectory import Trajectory

pytestmark = pytest.mark.usefixtures("in_empty_folder")

ORDERS = [np.random.default_rng(frame).permutation(12) for frame in range(3)]


def rows(form, frame):
    """Particle n is at x = n + 0.5."""
    return "".join(form.format(n=n, x=n + 0.5, f=frame, row=row) + "\n" for row, n in enumerate(ORDERS[frame]))


def assert_followed(files, **options):
    pipeline, found = osp.open_trajectory(files, **options), []
    for frame in range(3):
        particles = pipeline.compute(frame).particles
        found.append(particles.identifiers[...][np.argsort(particles.positions[:, 0])].tolist())
    assert found[0] == found[1] == found[2] and len(set(found[0])) == 12


@pytest.mark.parametrize("name", ["Trajectory", "track", "TID", "Track n°", "TRACK_ID", "traj_idx", "particle"])
@pytest.mark.parametrize("form", ["{n}", "Track_{n}", "7.1{n}1", "1D{n}", "1234567890123456789{n}"])
def test_a_column_of_tracks_outranks_that_of_spots(name, form):
    lines = "".join(rows("{row}," + form + ",{f},{x},1.5", frame) for frame in range(3))
    Path("t.csv").write_text(f"ID,{name},frame,x,y\n{lines}", encoding="utf-8")
    assert_followed("t.csv")


def test_such_a_column_keeps_its_name_too():
    Path("t.csv").write_text("Trajectory,x,y\n" + rows("{n},{x},1.5", 0))
    assert osp.open_trajectory("t.csv", select="Trajectory < 5").compute().particles.selection[...].sum() == 5


@pytest.mark.parametrize(
    "suffix, head, form, columns",
    [
        ("csv", "track,x,y\n", "cell {n},{x},1.5", ""),
        ("csv", "who,x,y\n", "a{n},{x},1.5", "id=who"),
        ("txt", "", "p{n} {x} 1.5 2.5", ""),
        ("txt", "", "{n} {x} 1.5 2.5", "track,x,y,z"),
        ("xyz", "12\n\n", "T_{n} A {x} 1.5 2.5", ""),
        ("xyz", "12\n\n", "A {x} 1.5 2.5 {n}b", "type,x,y,z,id"),
        ("xyz", "12\nProperties=species:S:1:pos:R:3:id:S:1\n", "A {x} 1.5 2.5 T_{n}", ""),
        ("xyz", "12\nProperties=species:S:1:pos:R:3:track_id:I:1\n", "A {x} 1.5 2.5 {n}", ""),
        ("xyz", "12\ncolumns:species,pos,track\n", "A {x} 1.5 2.5 T{n}", ""),
        ("xyz", "12\ncolumns:id,species,pos\n", "{n} A {x} 1.5 2.5", ""),
    ],
)
def test_identifiers_hold_over_several_files(suffix, head, form, columns):
    if "id:S" in head and ovito.version < (3, 17, 0):
        pytest.skip("this OVITO refuses a declared id that is text")
    for frame in range(3):
        Path(f"t{frame}.{suffix}").write_text(head + rows(form, frame))
    assert_followed(f"t*.{suffix}", columns=columns)


def test_an_id_that_numbers_the_species_is_no_identifier():
    Path("t.xyz").write_text("12\ncolumns:id,name,pos\n" + rows("1 A {x} 1.5 2.5", 0))
    assert osp.open_trajectory("t.xyz").compute().particles.identifiers is None


def test_names_beside_numbers_and_spots_without_a_track():
    tracks = ["7", "A_7", "B_7", "a_7", "None", "-1", "-1"]
    Path("t.csv").write_text("track,x,y\n" + "".join(f"{track},{x}.5,1.5\n" for x, track in enumerate(tracks)))
    particles = osp.open_trajectory("t.csv").compute().particles
    assert particles.identifiers[0] == 7 and len(set(particles.identifiers[...])) == 7
    assert particles["Untracked"][...].tolist() == [0, 0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    "name, scale, unit, length",
    [
        ("f.gro", None, "Å (the file has nm)", 4),
        ("f.gro", 0.1, "nm (as in the file)", 0.4),
        ("f.gro", 2, "Å (the file has nm), then multiplied by --scale", 8),
        ("f.cube", None, "Å (converted from any other unit)", 4),
        ("f.xyz", None, "", 4),
        ("f.xyz", 2, "", 8),
    ],
)
def test_the_length_unit(name, scale, unit, length):
    ase.build.bulk("Cu", cubic=True, a=4).write(name)
    trajectory = Trajectory(as_source(name, scale=scale))
    assert trajectory.length_unit == unit and trajectory.read(0).cell[0, 0] == pytest.approx(length, rel=1e-5)
