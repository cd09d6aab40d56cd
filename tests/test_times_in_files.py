"""Times as files give them and as exports keep them; dt, continuous and average."""

import gzip
import pickle
import struct
from pathlib import Path

import ase.io
import numpy as np
import ovito
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ovito.io import export_file
from scipy.io import netcdf_file
from written_files import needs_xyz_attributes, through_a_session

import ovito_structure_plugins as osp
from ovito_structure_plugins.files.reading import trajectory as reading
from ovito_structure_plugins.files.reading.crystals import read_crystal
from ovito_structure_plugins.files.reading.source import as_source
from ovito_structure_plugins.files.writing.export import GrowingFile, export
from ovito_structure_plugins.files.writing.output_formats import choose_format
from ovito_structure_plugins.files.writing.scene_data import write_particles
from ovito_structure_plugins.kernels.lom.crystals.cells import keep_types

pytestmark = [pytest.mark.usefixtures("in_empty_folder"), pytest.mark.filterwarnings("error::UserWarning")]

GRID = np.indices((3, 3, 3)).reshape(3, -1).T * 2.0  # in a cube of 6, with many on its faces
PATHS = GRID + np.random.default_rng(0).normal(0, 0.1, (12, 27, 3))
TIMES = [0.0, 0.123456789012345, 1e9 + 0.25]


def opened(text, name, **options):
    Path(name).write_bytes(text.encode() if isinstance(text, str) else text)
    return osp.open_trajectory(name, **options)


def frames_of(pipeline):
    return [pipeline.compute(frame) for frame in range(pipeline.num_frames)]


def attribute(pipeline, name="Time"):
    return [data.attributes.get(name) for data in frames_of(pipeline)]


def positions(pipeline):
    frames = [data.particles for data in frames_of(pipeline)]
    orders = [np.argsort(each.identifiers[...]) if each.identifiers is not None else slice(None) for each in frames]
    return np.array([each.positions[...][order] for each, order in zip(frames, orders, strict=True)])


def rows(points, start="Ar"):
    return "".join(f"{start} {x!r} {y!r} {z!r}\n" for x, y, z in points.tolist())


def xyz(comments, frames=PATHS):
    return "".join(f"{len(points)}\n{text}\n{rows(points)}" for text, points in zip(comments, frames, strict=False))


def dump_frame(step, points, heading="", order=range(27), cell=((6, 0, 0), (0, 6, 0), (0, 0, 6)), origin=(0, 0, 0)):
    box = "".join(f"{a} {b} {c} {start}\n" for (a, b, c), start in zip(cell, origin, strict=True))
    atoms = "".join(rows(points[[row]], f"{row + 1} 1 {step}") for row in order)
    return (
        f"{heading}ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(order)}\n"
        f"ITEM: BOX BOUNDS abc origin pp pp pp\n{box}ITEM: ATOMS id type q x y z\n{atoms}"
    )


def dump(steps, frames=PATHS):
    return "".join(map(dump_frame, steps, frames))


def timed_dump(style="metal"):
    headings = [f"ITEM: TIME\n{time!r}\n" for time in TIMES]
    return f"ITEM: UNITS\n{style}\n" + "".join(map(dump_frame, (0, 10, 20), PATHS, headings))


def table(header, stamps):
    lines = (rows(points, stamp) for stamp, points in zip(stamps, PATHS, strict=False))
    return f"{header},x,y,z\n" + "".join(lines).replace(" ", ",")


def window_means(paths, count):
    return np.array([paths[max(k - (count - 1) // 2, 0) : k + count // 2 + 1].mean(0) for k in range(len(paths))])


@pytest.mark.parametrize(
    ("comment", "unit"),
    [
        ("Time={}", None),
        ("time: {} ps", "ps"),
        ("Time (fs) = {}, E = 3", "fs"),
        ("time={} s=4", None),
        (" i =        5, time =  {}, E =  -1.5", "fs"),
        ("Atoms. Timestep: 5 Time: {}", None),
        ("# CELL(abcABC): 6 6 6 90 90 90 Step: 0 Time{{picosecond}}: {}", "ps"),
        ('Lattice="6 0 0 0 6 0 0 0 6" Time={}', None),
        ("Properties=species:S:1:pos:R:3 time={} time_unit=fs", "fs"),
        ('Time={} time_unit="picosecond"', "ps"),
    ],
)
def test_times_in_xyz_comments(comment, unit):
    pipeline = opened(xyz([comment.format(time) for time in (0, *TIMES[1:])]), "a.xyz")
    assert attribute(pipeline) == TIMES and attribute(pipeline, "Time Unit") == [unit] * 3
    assert all(type(time) is float for time in attribute(pipeline))


@pytest.mark.parametrize("comment", ["T=0.45", "t=0.45", "Time: 12:30:05", "CPU time = 3.5", "time=2026-01-01"])
def test_what_is_no_time(comment):
    assert attribute(opened(xyz([comment]), "a.xyz")) == [None]


@pytest.mark.parametrize(("style", "unit"), [("metal", "ps"), ("real", "fs"), ("lj", "tau")])
def test_times_in_a_dump(style, unit):
    pipeline = opened(timed_dump(style), "a.dump")
    assert attribute(pipeline) == TIMES and attribute(pipeline, "Time Unit") == [unit] * 3
    assert attribute(pipeline, "Timestep") == [0, 10, 20]


def test_files_in_different_units_are_refused():
    Path("a1.dump").write_text(timed_dump("real"))
    Path("a2.dump").write_text(timed_dump("metal"))
    with pytest.raises(ValueError, match="a2.dump: its times are in ps, but those of a1.dump in fs"):
        osp.open_trajectory("a*.dump")


def test_times_in_gro_files_of_which_one_is_copied():
    frame = "Water t= {} step= 5\n1\n    1SOL     OW    1   0.002   0.004   0.002\n 1 1 1\n"
    Path("a1.gro").write_text(frame.format(0.5) + frame.format(1.5) + "\n")
    Path("a2.gro").write_text(frame.format(2.25))
    pipeline = osp.open_trajectory("a*.gro")
    assert attribute(pipeline) == [0.5, 1.5, 2.25] and attribute(pipeline, "Time Unit") == ["ps"] * 3


def xtc(times, steps):
    """Up to nine atoms are stored as they are."""
    frames = zip(times, steps, PATHS, strict=False)
    box = np.eye(3).ravel()
    return b"".join(struct.pack(">3if9fi9f", 1995, 3, k, t, *box, 3, *at[:3].ravel()) for t, k, at in frames)


def test_times_in_an_xtc_with_a_topology():
    Path("top.xyz").write_text(xyz(["Time=7"], PATHS[:, :3]))
    pipeline = opened(xtc([0, 0.5, 0.5, 1], [0, 1, 1, 2]), "a.xtc", topology="top.xyz", continuous=True)
    assert attribute(pipeline) == [0, 0.5, 1] and attribute(pipeline, "Time Unit") == ["ps"] * 3
    assert np.allclose(positions(pipeline), 10 * PATHS[[0, 2, 3], :3] - 5, atol=1e-4)  # OVITO centers the box


def test_times_that_are_all_zero_are_placeholders():
    pipeline = opened(xtc([0] * 3, [0] * 3), "a.xtc", dt=2, continuous=True)
    assert attribute(pipeline) == [0, 2, 4] and attribute(pipeline, "Time Unit") == [None] * 3


@pytest.mark.parametrize(
    ("title", "step", "dt", "times", "unit"),
    [
        ("CREATED BY NAMD", 2 / 48.88821, None, [2, 3], "ps"),
        ("Written by LAMMPS", 0.005, None, [5, 7.5], None),
        ("Created by DCD plugin", 1, None, [None, None], None),
        ("Created by DCD plugin", 1, 0.002, [2, 3], None),
    ],
)
def test_times_in_a_dcd(title, step, dt, times, unit):
    records = [b"CORD" + struct.pack("<9if10i", 2, 1000, 500, *[0] * 6, step, *[0] * 9, 24)]
    records += [struct.pack("<i", 1) + title.encode().ljust(80), struct.pack("<i", 27)]
    records += [axis.astype("<f4").tobytes() for points in PATHS[:2] for axis in points.T]
    text = b"".join(struct.pack(f"<i{len(each)}si", len(each), each, len(each)) for each in records)
    pipeline = opened(text, "a.dcd", dt=dt)
    assert attribute(pipeline) == pytest.approx(times) and attribute(pipeline, "Time Unit") == [unit] * 2


def write_netcdf(path, unit, factor):
    with netcdf_file(path, "w", version=2) as file:
        file.Conventions, file.ConventionVersion = "AMBER", "1.0"
        for name, size in (("frame", None), ("spatial", 3), ("atom", 27), ("cell_spatial", 3), ("cell_angular", 3)):
            file.createDimension(name, size)
        file.createVariable("coordinates", "f", ("frame", "atom", "spatial"))[:] = PATHS[:2]
        time = file.createVariable("time", "f", ("frame",))
        time[:], time.units = [2, 6], unit
        if factor:
            time.scale_factor = factor


@pytest.mark.parametrize(("factor", "unit", "short"), [(None, "picosecond", "ps"), (np.float32(0.25), "lj", "tau")])
def test_times_in_netcdf(factor, unit, short):
    write_netcdf("a.nc", unit, factor)
    pipeline = osp.open_trajectory("a.nc")
    assert attribute(pipeline) == [2 * (factor or 1), 6 * (factor or 1)]
    assert attribute(pipeline, "Time Unit") == [short] * 2


def test_one_file_does_not_lend_its_time_factor_to_another():
    for name, factor in (("a.nc", 0.5), ("b.nc", 0.5), ("c.nc", 2.0)):
        write_netcdf(name, "picosecond", factor)
    assert attribute(osp.open_trajectory(["a.nc", "b.nc"])) == [1, 3, 1, 3]
    assert attribute(osp.open_trajectory(["a.nc", "c.nc"])) == [1, 3, 4, 12]
    write_netcdf("d.nc", "arbitrary", 2.0)
    with pytest.warns(osp.StructureWarning, match="The times in a.nc are not used"):
        assert attribute(osp.open_trajectory(["a.nc", "d.nc"])) == [None] * 4


def test_a_netcdf_export_without_times_gets_none():
    export_file(opened(dump([0, 10]), "a.dump"), "a.nc", "netcdf/amber", columns=["Position"], multiple_frames=True)
    assert attribute(osp.open_trajectory("a.nc")) == [None, None]
    assert attribute(osp.open_trajectory("a.nc", dt=0.5)) == [0, 5]


def test_times_in_an_ase_trajectory():
    ase.io.write("a.traj", [ase.Atoms("Ar27", PATHS[k], info={"time": time}) for k, time in enumerate(TIMES)])
    assert attribute(osp.open_trajectory("a.traj")) == TIMES


@pytest.mark.parametrize(
    ("header", "stamps", "options", "times", "steps", "unit"),
    [
        ("t", [0, 0.5, 1], {}, [0, 0.5, 1], [None] * 3, None),
        ("t (s)", [0, 0.5, 1], {}, [0, 0.5, 1], [None] * 3, "s"),
        ("time_ms", [0, 20, 40], {}, [0, 20, 40], [0, 20, 40], "ms"),
        ("Time [min]", [0.5, 1], {}, [0.5, 1], [None] * 2, "min"),
        ("frame,t/µs", ["0 0.5", "1 1", "3 2"], {}, [0.5, 1, 2], [0, 1, 3], "us"),
        ("Time,frame", ["0.5 0", "1 1"], {}, [0.5, 1], [0, 1], None),
        ("frame", [0, 1, 3], {}, [None] * 3, [0, 1, 3], None),
        ("frame", [0, 1, 3], {"dt": 0.5}, [0, 0.5, 1.5], [0, 1, 3], None),
        ("t", [0, 1, 3], {"dt": 0.5}, [0, 0.5, 1.5], [0, 1, 3], None),
        ("elapsed", [0, 0.5], {"columns": "time=elapsed"}, [0, 0.5], [None] * 2, None),
        ("t,clock", ["1 0", "2 0.5"], {"columns": "time=clock"}, [0, 0.5], [1, 2], None),
    ],
)
def test_times_in_a_table(header, stamps, options, times, steps, unit):
    pipeline = opened(table(header, stamps), "a.csv", **options)
    assert attribute(pipeline) == times and attribute(pipeline, "Timestep") == steps
    assert set(attribute(pipeline, "Time Unit")) == {unit} and np.allclose(positions(pipeline), PATHS[: len(times)])


def test_a_series_of_tables_at_half_seconds_has_no_timesteps():
    for number in range(3):
        Path(f"a{number}.csv").write_text(table("t", [number / 2]))
    pipeline = osp.open_trajectory("a*.csv")
    assert attribute(pipeline) == [0, 0.5, 1] and attribute(pipeline, "Timestep") == [None] * 3


def test_a_temperature_beside_the_frames_is_no_time():
    with pytest.warns(osp.StructureWarning, match="column T is not taken as the time"):
        pipeline = opened(table("frame,T", ["0 0.45", "1 0.45"]), "a.csv")
    assert attribute(pipeline) == [None, None] and pipeline.compute(1).particles["T"][0] == 0.45


def test_dt_multiplies_timesteps_or_places_but_no_times():
    assert attribute(opened(dump([0, 10, 40]), "a.dump", dt=0.25)) == [0, 2.5, 10]
    assert attribute(opened(xyz(["", "", ""]), "a.xyz", dt="0.25")) == [0, 0.25, 0.5]
    with pytest.warns(osp.StructureWarning, match="--dt is not used"):
        assert attribute(opened(timed_dump(), "b.dump", dt=0.25)) == TIMES


@pytest.mark.parametrize(
    ("name", "values"),
    [("dt", [0, -1, np.nan, "a", [1, 2], True]), ("average", [0, 2.5, None, "a", True]), ("continuous", ["no", 2])],
)
def test_bad_settings(name, values):
    for value in values:
        with pytest.raises(ValueError, match=f"^{name} must be"):
            osp.open_trajectory("a.xyz", **{name: value})


def test_continuous_keeps_the_later_run():
    pipeline = opened(dump([0, 10, 20, 30, 20, 30, 40, 40, 50]), "a.dump", continuous=True, dt=0.5)
    assert attribute(pipeline) == [0, 5, 10, 15, 20, 25]
    assert np.allclose(positions(pipeline), PATHS[[0, 1, 4, 5, 7, 8]])


@pytest.mark.parametrize("comments", [[""] * 5, [f"Time={time}" for time in (0, 2, 2, 4, 6)]])
def test_continuous_keeps_one_of_two_equal_frames(comments):
    options = {} if comments[0] else {"dt": 2}
    pipeline = opened(xyz(comments, PATHS[[0, 1, 1, 2, 3]]), "a.xyz", continuous=True, **options)
    assert attribute(pipeline) == [0, 2, 4, 6] and np.allclose(positions(pipeline), PATHS[:4])


@pytest.mark.parametrize("name", ["XDATCAR", "a.traj"])
def test_continuous_without_times(name):
    ase.io.write(name, [ase.Atoms("Ar27", PATHS[k], cell=[6, 6, 6], pbc=True) for k in (0, 1, 1, 2)])
    pipeline = osp.open_trajectory(name, continuous=True, dt=1)
    was_wrapped = name == "XDATCAR" and ase.__version__.startswith("3.25.")
    expected = PATHS[:3] % 6 if was_wrapped else PATHS[:3]
    assert np.allclose(positions(pipeline), expected, atol=1e-6) and attribute(pipeline) == [0, 1, 2]


def test_continuous_tells_when_it_drops_a_whole_run():
    with pytest.warns(osp.StructureWarning, match="only 3 of 6 frames.*--replicas"):
        opened(dump([0, 1, 2] * 2), "a.dump", continuous=True)


def test_a_worker_does_not_scan_again(monkeypatch):
    Path("a.dump").write_text(dump([0, 1, 1, 2]))
    with reading.Trajectory(as_source("a.dump", continuous=True)).shared() as shared:
        sent = pickle.loads(pickle.dumps(shared))
    monkeypatch.delattr(reading, "continuous_frames")
    assert attribute(sent.open().pipeline, "Timestep") == [0, 1, 2]


@given(st.integers(2, 12), st.integers(0, 99))
def test_average_across_boundaries_in_any_order(count, seed):
    random = np.random.default_rng(seed)
    paths = PATHS + np.arange(12)[:, None, None] * [0.9, 0, 0]  # a window spans more than the cell
    text = "".join(dump_frame(10 * k, paths[k] % 6, order=random.permutation(27)) for k in range(12))
    pipeline = opened(gzip.compress(text.encode()), f"a{count}_{seed}.dump.gz", average=count)
    assert np.allclose(positions(pipeline), window_means(paths, count) + paths % 6 - paths)
    assert [data.particles["Charge"][0] for data in frames_of(pipeline)] == attribute(pipeline, "Timestep")
    assert attribute(pipeline, "Timestep") == list(range(0, 120, 10))


def test_average_in_a_cell_that_grows_shears_and_flips():
    text, expected, means = "", [], window_means(PATHS / 6, 5)
    for k, fractions in enumerate(PATHS / 6):
        side, tilt = 6 + 0.2 * k, 0.1 * k
        cell, flipped = (side * np.array([[1, 0, 0], [each, 1, 0], [0, 0, 1]]) for each in (tilt, tilt - round(tilt)))
        points = (fractions @ cell @ np.linalg.inv(flipped)) % 1 @ flipped - side / 2
        text += dump_frame(k, points, cell=flipped, origin=[-side / 2] * 3)
        expected.append(points + (means[k] - fractions) @ cell)
    assert np.allclose(positions(opened(text, "a.dump", average=5)), expected)


def test_average_in_a_given_box_before_the_selection():
    pipeline = opened(xyz([""] * 12, PATHS % 6), "a.xyz", box=[6, 6, 6], average=3, select="Position.X > 2")
    expected = window_means(PATHS, 3) + PATHS % 6 - PATHS
    assert np.allclose(positions(pipeline), expected)
    assert np.array_equal(pipeline.compute(4).particles.selection[...], expected[4, :, 0] > 2)


def test_average_of_tracks_with_gaps_and_loose_spots():
    spots = [(0, 1, 0), (1, 1, 1), (2, 1, 5), (1, 2, 10), (2, 2, 11), (0, "", 20), (1, "", 30), (2, "", 40)]
    text = "frame,particle,x,y\n" + "".join(f"{frame},{name},{x},0\n" for frame, name, x in spots)
    assert opened(text, "a.csv", average=3).compute(1).particles.positions[:, 0].tolist() == [2, 10.5, 30]


def test_average_reads_each_frame_once():
    pipeline, read = opened(dump(range(12)), "a.dump", average=7), []
    pipeline.modifiers.insert(0, lambda frame, data: read.append(frame))
    frames_of(pipeline)
    assert sorted(read) == list(range(12))


def test_a_restart_in_a_long_compressed_file():
    sample = Path(__file__).parent.parent / "sample_data" / "kob_andersen_cold.dump.gz"
    frames = [b"ITEM: TIMESTEP" + text for text in gzip.decompress(sample.read_bytes()).split(b"ITEM: TIMESTEP")[1:]]
    text = gzip.compress(b"".join(frames[:60] + frames[30:]), 1)
    joined, whole = opened(text, "a.dump.gz", continuous=True, average=3), opened(b"".join(frames), "b.dump", average=3)
    for frame in (29, 30, 200, 201, 202, 230, 239):
        assert np.array_equal(joined.compute(frame).particles.positions, whole.compute(frame).particles.positions)


SWAPPED = np.array([points[[26, *range(1, 26), 0]] if k == 2 else points for k, points in enumerate(PATHS * [1, 1, 4])])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dump([0, 1, 2, 4, 8, 16]), "evenly spaced"),
        (dump([0, 1, 2, 1, 2, 3]), "--continuous"),
        (dump([0, 1]), "only 2"),
        (xyz([""] * 4, PATHS[[0, 1, 1, 2]]), "comes twice.*--continuous"),
        (xyz([""] * 3, [PATHS[0], PATHS[1], PATHS[2, 1:]]), "nothing identifies them"),
        (xyz([""] * 4, SWAPPED), "rows change their order"),
        (dump(range(3), np.random.default_rng(0).random((3, 27, 3)) * 6), "Save frames more often"),
    ],
    ids=range(7),
)
def test_averages_that_cannot_be_right(text, message):
    with pytest.raises((ValueError, RuntimeError), match=message):
        frames_of(opened(text, "a.dump" if "ITEM" in text else "a.xyz", average=3))


@pytest.mark.parametrize(("comment", "dt"), [("Time={} ps", None), ("step={}", 1)])
def test_a_session_reopens(comment, dt):
    text = xyz([comment.format(time) for time in (0, 1, 2, 1, 2, 3)])
    pipeline = through_a_session(opened(text, "a.xyz", continuous=True, average=3, dt=dt))
    assert attribute(pipeline) == [0, 1, 2, 3]
    assert np.allclose(positions(pipeline), window_means(PATHS[[0, 3, 4, 5]], 3))


@pytest.mark.parametrize("name", ["o.xyz", "o.xyz.gz", "o.dump", "o.dump.gz", "o*.dump", "o.nc", "o.traj"])
def test_exports_keep_the_time(name):
    needs_xyz_attributes(name)
    path = Path(name).absolute()
    export(opened(timed_dump(), "a.dump"), path, choose_format(path, None, range(1, 3)), range(1, 3))
    again = osp.open_trajectory(name)
    assert attribute(again) == TIMES[1:] and attribute(again, "Time Unit") == ["ps"] * 2
    assert attribute(again, "Timestep") == [10, 20] and np.allclose(positions(again), PATHS[1:3])


@pytest.mark.parametrize("name", ["o.xyz", "o.dump"])
def test_growing_files_keep_the_time(name):
    needs_xyz_attributes(name)
    file = GrowingFile(Path(name), choose_format(Path(name), None, range(3)), Path.cwd())
    for frame, data in enumerate(frames_of(opened(timed_dump("real"), "a.dump"))):
        file.add(frame, data)
        assert data.attributes["Time"] == TIMES[frame]
    file.finish()
    again = osp.open_trajectory(name)
    assert attribute(again) == TIMES and attribute(again, "Time Unit") == ["fs"] * 3


@pytest.mark.parametrize(
    ("suffix", "texts"),
    [("dump", [timed_dump(), dump([30])]), ("xyz", [xyz(["Time=1"]), xyz(["Timestep=1"])])],
    ids=[0, 1],
)
def test_a_series_has_no_times_if_a_file_lacks_them(suffix, texts):
    for number, text in enumerate(texts):
        Path(f"a{number}.{suffix}").write_text(text)
    with pytest.warns(osp.StructureWarning, match=f"The times in a0.{suffix} are not used"):
        assert set(attribute(osp.open_trajectory(f"a*.{suffix}"))) == {None}


def test_a_last_file_that_broke_off_takes_no_times_away():
    Path("a0.dump").write_text(timed_dump())
    Path("a1.dump").write_text(dump([30])[:150])
    trajectory = reading.Trajectory(as_source("a*.dump"))
    assert trajectory.opened.broken and attribute(trajectory.pipeline) == TIMES
    assert "times-not-used" not in [note.code for note in trajectory.notes]
    trajectory.close()


def test_an_empty_frame_does_not_pass_for_one_with_a_time():
    Path("a0.xyz").write_text(xyz(["Timestep=1"]))
    Path("a1.xyz").write_text("0\nTimestep=2\n")
    assert attribute(osp.open_trajectory("a*.xyz"), "Timestep") == [1, 2]


def test_the_data_of_a_scene_keeps_the_time():
    needs_xyz_attributes("o.xyz")
    write_particles(opened(timed_dump(), "a.dump"), Path("o.xyz").absolute(), range(3))
    assert attribute(ovito.io.import_file("o.xyz", multiple_frames=True)) == TIMES


CELL = "data_x\n" + "".join(
    f"_cell.length_{a} 9\n_cell.angle_{b} 90\n" for a, b in zip("abc", ("alpha", "beta", "gamma"), strict=True)
)
ICE = CELL + "_space_group_IT_number 229\nloop_\n_atom_site_label\n_atom_site_fract_x\n_atom_site_fract_y\n"
ICE += "_atom_site_fract_z\nWat1 0 0 0\nOb2 0.5 0 0\n"


def test_sites_of_a_cif_are_known_by_element_and_by_label():
    Path("a.cif").write_text(ICE)
    counts = {"O": 8, "Wat": 2, "Ob": 6, "Wat, Ob": 8}
    for types, count in counts.items():
        assert len(keep_types({"a": read_crystal("a.cif", [])}, types)["a"].positions) == count


def test_a_session_of_a_cif_needs_no_copy():
    Path("a.cif").write_text(ICE)
    trajectory = reading.Trajectory(as_source("a.cif"))
    trajectory.close()
    data = through_a_session(trajectory.pipeline).compute()
    assert data.particles.count == 8 and data.cell.volume == pytest.approx(729)
    assert Path(data.attributes["SourceFile"]).name == "a.cif"


@pytest.mark.parametrize("heading", ["", "# a long heading\n" * 1000], ids=["short", "long"])
def test_the_space_group_of_an_mmcif_gets_a_note(heading):
    names = "group_PDB id type_symbol label_atom_id label_alt_id label_comp_id label_asym_id label_seq_id"
    names += " Cartn_x Cartn_y Cartn_z occupancy B_iso_or_equiv auth_seq_id auth_asym_id"
    atoms = (
        "loop_\n" + "".join(f"_atom_site.{name}\n" for name in names.split()) + "ATOM 1 O O . HOH A 1 1 2 3 1 0 1 A\n"
    )
    text = CELL + "_symmetry.space_group_name_H-M '{}'\n" + heading + atoms
    assert opened(text.format("P 1"), "a.cif").compute().particles.count == 1
    with pytest.warns(osp.StructureWarning, match="P 21 21 21.*not applied"):
        opened(text.format("P 21 21 21"), "b.cif")
