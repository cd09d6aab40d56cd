import csv
import gzip
import json
import os
import signal
import sys
import time

import distributed
import numpy as np
import psutil
import pytest
from commands import command, needs_signals, started, succeeds, wait_until
from matplotlib.image import imread
from ovito.io import export_file, import_file
from systems import MELTING, SAMPLES, applied, load, sample

import ovito_structure_plugins as osp
from ovito_structure_plugins.bridge.measurement import Measurement
from ovito_structure_plugins.kernels.engine.jit import COMPILE_NOTICE

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def plain_xyz(*counts):
    positions = sample("lj_fcc")[0]
    return "".join(f"{n}\nno cell\n" + "".join(f"A {x} {y} {z}\n" for x, y, z in positions[:n]) for n in counts)


@pytest.mark.parametrize(
    "arguments, modifier",
    [
        ("tcc --fc 0.9 --clusters FCC,6A", osp.TopologicalClusterModifier(fc=0.9, clusters="FCC, 6A")),
        ("neighbors --neighbors voronoi --no-create-bonds", osp.NeighborFinderModifier(neighbors="voronoi")),
        ("correlation --degree 4", osp.BondCorrelationModifier(degree=4)),
        ("lom --references fcc,hcp --dimensions 3d", osp.LocalOrderMetricModifier(references="fcc, hcp")),
        ("extracopularity --seed 2", osp.ExtracopularityModifier(seed=2)),
    ],
)
def test_each_subcommand_equals_its_modifier(arguments, modifier):
    run = succeeds(
        *arguments.split(), MELTING, "--frames", "1:14:6", "--table", "t.csv", "--plot", "p.png", "--output", "o.dump"
    )
    assert "Mean of 3 frames, 500 particles" in run.stdout and imread("p.png").std() > 0.05
    with open("t.csv") as table:
        rows = list(csv.DictReader(table))
    assert [(row["frame"], row["timestep"]) for row in rows] == [("1", "1000"), ("7", "7000"), ("13", "13000")]
    source, written = import_file(str(MELTING), multiple_frames=True), import_file("o.dump", multiple_frames=True)
    for place, row in enumerate(rows):
        expected, name = applied(source.compute(int(row["frame"])), modifier), modifier.profile.main_property
        attributes = {
            key: value
            for key, value in expected.attributes.items()
            if key.startswith(modifier.profile.attribute_prefix)
        }
        assert {key: float(row[key]) for key in list(row)[4:]} == attributes
        read = {key.replace(" ", "").lower(): values for key, values in written.compute(place).particles.items()}
        np.testing.assert_allclose(read[name.replace(" ", "").lower()], expected.particles[name], atol=1e-6)


def test_a_file_with_no_cell_says_so_and_takes_a_box(tmp_path):
    (tmp_path / "a.xyz").write_text(plain_xyz(864, 500))
    assert "no cell" in succeeds("neighbors", "a.xyz", "--table", "open.json").stderr
    assert "no cell" not in succeeds("neighbors", "a.xyz", "--box", *[9.401248] * 3, "--table", "box.json").stderr
    opened, boxed = (json.loads((tmp_path / name).read_text()) for name in ("open.json", "box.json"))
    assert [row["particles"] for row in boxed] == [864, 500]
    expected = applied(load("lj_fcc"), osp.NeighborFinderModifier()).attributes["Neighbors.mean_coordination"]
    assert boxed[0]["Neighbors.mean_coordination"] == expected != opened[0]["Neighbors.mean_coordination"]


def test_selection_members_and_missing_means(tmp_path):
    succeeds("tcc", SAMPLES / "kob_andersen.xyz", "--select", 'ParticleType == "A"', "--clusters", "6A,13A",
             "--output-members", "--mean-property", "Position.X",
             "--table", "t.json", "--data-tables", "d.jsonl")  # fmt: skip
    (row,), tables = json.loads((tmp_path / "t.json").read_text()), json.loads((tmp_path / "d.jsonl").read_text())
    types = load("kob_andersen").particles.particle_types
    is_a = np.array(types) == types.type_by_name("A").id
    assert row["particles"] == is_a.sum() and row["TCC.mean.13A"] is None
    assert len(tables["tcc-members-6A"]["Members"]) == row["TCC.counts.6A"] > 0
    assert is_a[tables["tcc-members-6A"]["Members"]].all() and tables["tcc-populations"]["Cluster"] == ["6A", "13A"]


@pytest.mark.parametrize("name, options", [("=f.*.dump", "lammps/dump"), ("t.gsd", "gsd/hoomd"), ("t.xyz.gz", "xyz")])
def test_reads_patterns_gsd_and_gzip(name, options):
    columns = {} if "gsd" in name else {"columns": ["Particle Type", "Position.X", "Position.Y", "Position.Z"]}
    export_file(import_file(str(MELTING), multiple_frames=True), name, options, multiple_frames=True, **columns)
    rows = osp.analyze_trajectory(name, osp.LocalOrderMetricModifier(), frames=slice(0, None, 5), table="t.csv").rows
    expected = osp.analyze_trajectory(MELTING, osp.LocalOrderMetricModifier(), frames=range(0, 16, 5)).rows
    assert [row["LOM.S.fcc"] for row in rows] == pytest.approx([row["LOM.S.fcc"] for row in expected], abs=1e-5)
    with open("t.csv") as table:
        assert [row["file"] for row in csv.DictReader(table)][2] == name.replace("=f.*", "'=f.10")


@pytest.mark.parametrize("name, count", [("o.xyz.gz", 2), ("o.gsd", 2), ("o.nc", 2), ("o.*.data", 2), ("o.data", 1)])
def test_writes_other_formats(name, count, recwarn):
    osp.analyze_trajectory(MELTING, osp.NeighborFinderModifier(), frames=slice(4, 4 + 2 * count, 2), output=name)
    written, expected = (
        import_file(name, multiple_frames="data" not in name),
        applied(import_file(str(MELTING), multiple_frames=True).compute(4), osp.NeighborFinderModifier()),
    )
    assert written.num_frames == count
    if "data" in name or "gsd" in name:
        assert written.compute(0).particles.bonds.count == expected.particles.bonds.count
        assert "no place for the new particle properties" in str(recwarn.pop(osp.StructureWarning).message)
    else:
        assert np.array_equal(written.compute(0).particles["Coordination"], expected.particles["Coordination"])


def test_image_and_movie(tmp_path):
    run = succeeds("lom", MELTING, "--frames", "2", "--render", "a.png", "--size", 300, 240)
    red, green, _ = np.moveaxis(imread("a.png")[:, :, :3], 2, 0)
    assert red.shape == (240, 300) and np.mean(green > red + 0.2) > 0.2 and "Note" not in run.stderr
    assert (green[:, :40] > red[:, :40] + 0.2).any()  # the legend
    for name in ("a.gif", "a.mp4"):
        osp.analyze_trajectory(
            MELTING, osp.BondCorrelationModifier(), frames=slice(3, 16, 6), render=name, size=(160, 128)
        )
    assert b"ftyp" in (tmp_path / "a.mp4").read_bytes()[:16]
    assert pytest.importorskip("PIL.Image").open("a.gif").n_frames == 3


def test_every_frame_of_every_file_is_found(tmp_path):
    """Once it has rendered, OVITO's own guess misses the later frames in one run of ten."""
    for number in (1, 2):
        (tmp_path / f"part{number}.dump").write_bytes(gzip.decompress(MELTING.read_bytes()))
    modifier = osp.NeighborFinderModifier()
    osp.analyze_trajectory(MELTING, modifier, frames=0, render="a.png", size=(32, 32))
    assert {osp.analyze_trajectory("part1.dump", modifier, frames=-1).frames[0] for _ in range(50)} == {15}
    assert osp.analyze_trajectory("part*.dump", modifier, frames=-1).rows[0]["frame"] == 31


@pytest.mark.skipif(sys.platform != "linux", reason="only there does OVITO render with Vulkan")
def test_missing_vulkan_names_the_packages(monkeypatch):
    monkeypatch.setenv("VK_ICD_FILENAMES", "absent")
    monkeypatch.setenv("VK_DRIVER_FILES", "absent")
    run = command("lom", MELTING, "--frames", "0", "--render", "a.png", new_process=True)
    assert run.returncode == 0 and os.path.exists("a.png") or "mesa-vulkan-drivers" in run.stderr and not os.listdir()


def test_jobs_equal_one_process(tmp_path):
    for jobs in (1, 3):
        succeeds("tcc", MELTING, "--jobs", jobs, "--table", f"{jobs}.csv", "--output", f"{jobs}.xyz")
    for suffix in ("csv", "xyz"):
        assert (tmp_path / f"1.{suffix}").read_bytes() == (tmp_path / f"3.{suffix}").read_bytes()


def test_a_dask_cluster_that_loses_a_worker(tmp_path, monkeypatch):
    (tmp_path / "long.dump").write_bytes(gzip.decompress(MELTING.read_bytes()) * 4)
    modifier = osp.TopologicalClusterModifier(clusters="FCC, 7A, 13A")
    serial = osp.analyze_trajectory("long.dump", modifier).rows
    options = {"n_workers": 2, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victims, as_row = [min(client.run(os.getpid).values())], Measurement.as_row

        def kill_at_frame_20(result):
            if result.frame == 20 and victims:
                psutil.Process(victims.pop()).kill()
            return as_row(result)

        monkeypatch.setattr(Measurement, "as_row", kill_at_frame_20)
        assert osp.analyze_trajectory("long.dump", modifier, scheduler=client).rows == serial and not victims
        succeeds(
            "tcc",
            "long.dump",
            "--clusters",
            "FCC,7A,13A",
            "--scheduler",
            cluster.scheduler_address,
            "--table",
            "t.json",
        )
    assert json.loads((tmp_path / "t.json").read_text()) == serial


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("absent.xyz", "absent.xyz: no such file"),
        ("absent*.xyz", "absent*.xyz"),
        ("empty.xyz", "empty.xyz|empty"),
        ("cut.xyz", "cut.xyz|line|0:1"),
        ("short.xyz", "short.xyz|line"),
        ("letters.xyz", "letters.xyz|line 105"),
        ("letters.xyz --jobs 2", "letters.xyz|line 105"),
        ("cut.dump.gz", "cut.dump.gz"),
        ("double.xyz", "double.xyz, frame 0|same spot"),
        ("good.xyz --clusters 13Q", "13Q"),
        ("good.xyz --fc 0.2", "fc"),
        ("good.xyz --fc x", "--fc"),
        ("good.xyz --frames 7", "0 to 1"),
        ("good.xyz --frames ::-1", "step"),
        ("good.xyz --frames 1-2", "START:STOP"),
        ("good.xyz --select Mass>1", "Mass"),
        ("good.xyz --box 0 1 1", "no volume"),
        ("good.xyz --pbc xy", "need a cell"),
        ("good.xyz --output good.xyz", "is an input"),
        ("g*.xyz --output ./good.xyz --frames 9", "g*.xyz"),
        ("f1.xyz f2.xyz --output f*.xyz", "f1.xyz|is an input"),
        ("f*.xyz --output f2.xyz", "is an input"),
        ("good.xyz --output o.what", "unknown output format"),
        ("good.xyz --output o.data", "one frame"),
        ("good.xyz --output absent/o.xyz", "cannot write"),
        ("good.xyz --plot .", "not a regular file"),
        ("good.xyz --render a.png --color-by Mass", "Mass"),
    ],
)
def test_bad_input_gives_one_line_and_harms_nothing(arguments, words, tmp_path):
    good = plain_xyz(100, 100)
    lines = good.splitlines(keepends=True)
    files = {
        "good.xyz": good,
        "f1.xyz": plain_xyz(50),
        "f2.xyz": plain_xyz(50),
        "empty.xyz": "",
        "cut.xyz": "".join(lines[:150]),
        "short.xyz": "".join(lines[:50]),
        "letters.xyz": "".join([*lines[:104], "A 1 x 2\n", *lines[105:]]),
        "double.xyz": "".join([*lines[:3], *lines[2:101]]),
        "earlier.csv": "earlier",
    }
    files = {name: text.encode() for name, text in files.items()} | {"cut.dump.gz": MELTING.read_bytes()[:30000]}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    run = command("tcc", *arguments.split(), "--table", "earlier.csv")
    (line,) = [line for line in run.stderr.splitlines() if not line.startswith(("Read ", "Note:", "Compiling"))]
    assert run.returncode != 0 and all(word in line for word in ["Error: ", *words.split("|")]), line
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == files


def test_the_whole_frames_of_a_cut_off_file_can_be_asked_for(tmp_path):
    (tmp_path / "cut.xyz").write_text(plain_xyz(100, 100)[:-900])
    assert "Frame 0, 100 particles" in succeeds("neighbors", "cut.xyz", "--frames", "0:1").stdout


def bytes_written(process):
    """To the working file of the frames, which has no name."""
    files = psutil.Process(process.pid)
    return (
        files.io_counters().write_chars if hasattr(files, "io_counters") else 1e6 * (time.time() - files.create_time())
    )


@needs_signals
@pytest.mark.parametrize("jobs, number", [(1, signal.SIGINT), (2, signal.SIGINT), (2, signal.SIGTERM)])
def test_an_interrupt_leaves_nothing_behind(jobs, number, tmp_path):
    (tmp_path / "long.dump").write_bytes(gzip.decompress(MELTING.read_bytes()) * 200)
    (tmp_path / "t.csv").write_text("earlier")
    arguments = ["tcc", "long.dump", "--jobs", str(jobs), "--table", "t.csv", "--output", "o.xyz"]
    with started(*arguments) as process:
        wait_until(lambda: process.poll() is not None or bytes_written(process) > 2e6)
        os.killpg(process.pid, number)
        opening, *rest = process.communicate()[1].replace(COMPILE_NOTICE, "").split("\n")
        assert opening.startswith("Read 3200 frames") and [
            line for line in rest if line and "timesteps" not in line
        ] == ["Interrupted."]
    assert process.returncode == 130 and sorted(os.listdir()) == ["long.dump", "t.csv"]
    assert (tmp_path / "t.csv").read_text() == "earlier"
