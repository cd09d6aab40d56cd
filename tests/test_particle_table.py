"""`--output FILE.csv`, as pandas reads it."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas
import pytest
from commands import command, succeeds
from ovito.pipeline import Pipeline, StaticSource
from systems import collection
from walks import COUNT, EDGE, POSITIONS, walk, write_dump

import ovito_structure_plugins as osp
from ovito_structure_plugins.batch.outputs import particle_table

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]
XYZ = ["Position.X", "Position.Y", "Position.Z"]


def dump(name="in.dump", frames=6, seed=0):
    return write_dump(name, walk(np.arange(frames), seed, 0.04), 10 * np.arange(frames))


def write_xyz(*frames):
    lines = (
        f"{len(names)}\n\n" + "".join(f"{x} {i} {i % 2} {i % 3}\n" for i, x in enumerate(names)) for names in frames
    )
    Path("in.xyz").write_text("".join(lines), encoding="utf-8")
    return "in.xyz"


@pytest.mark.parametrize(
    "words",
    [
        "tcc --clusters FCC,HCP",
        "correlation --output-order --select ParticleType==1",
        "lifetimes --clusters FCC --max-gap 0",
        "mobility --lag 2 --after neighbors",
    ],
)
def test_holds_what_an_xyz_file_does(words, monkeypatch):
    monkeypatch.setattr(particle_table, "_ROWS_AT_ONCE", 50)
    for name in ("o.csv", "o.xyz"):
        succeeds(*words.split(), dump(), "--frames", "1:", "--dt", 0.5, "--output", name)
    table, written = pandas.read_csv("o.csv"), osp.open_trajectory("o.xyz")
    assert list(table)[:8] == ["frame", "timestep", "time", "Particle Identifier", "Particle Type", *XYZ]
    assert np.array_equal(table["frame"], np.repeat(range(1, 6), COUNT)) and (table["time"] == 5 * table["frame"]).all()
    for place, (_, rows) in enumerate(table.groupby("frame")):
        particles, columns = written.compute(place).particles, {x.replace(" ", "").lower(): x for x in table}
        np.testing.assert_allclose(rows[XYZ], particles.positions[...], atol=1e-7)
        names = set(particles.keys()) - {"Position", "Color"}
        assert len(names) == len(columns) - 6 > 2
        for name in names:
            ours, theirs = rows[columns[name.replace(" ", "").lower()]], particles[name]
            if name == "Structure Type":
                assert ours.tolist() == [theirs.type_by_id(x).name for x in theirs[...]] and "FCC" in set(ours)
            else:
                np.testing.assert_allclose(ours, theirs[...], rtol=1e-6, atol=1e-9, err_msg=name)


def test_jobs_and_gzip_give_the_same_table():
    succeeds("neighbors", dump(), "--output", "a.csv")
    succeeds("neighbors", "in.dump", "--output", "b.CSV.gz", "--jobs", 2)
    table = pandas.read_csv("a.csv")
    pandas.testing.assert_frame_equal(table, pandas.read_csv("b.CSV.gz"))
    assert "time" not in table and len(table) == 6 * COUNT
    np.testing.assert_allclose(table[XYZ], walk(np.arange(6), 0, 0.04).reshape(-1, 3) % EDGE, atol=1e-8)


def test_an_interrupted_run_leaves_no_table_and_goes_on_from_its_checkpoint(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    osp.analyze_trajectory(dump(), osp.NeighborFinderModifier(), output="whole.csv")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(particle_table, "_fields", interrupt)
        osp.analyze_trajectory("in.dump", osp.NeighborFinderModifier(), output="o.csv", checkpoint="c")
    assert Path("c").exists() and not Path("o.csv").exists()
    osp.analyze_trajectory("in.dump", osp.NeighborFinderModifier(), output="o.csv", checkpoint="c")
    assert Path("o.csv").read_bytes() == Path("whole.csv").read_bytes()


@pytest.mark.parametrize("flag", ["--each", "--replicas"])
def test_each_run_gets_its_file(flag):
    inputs = dump("a.dump"), dump("b.dump", 6, 1)
    succeeds("mobility", *inputs, flag, "--lag", 1, "--output", "o.csv")
    for name, path in zip(inputs, sorted(Path().glob("o_*.csv")), strict=True):
        succeeds("mobility", name, "--lag", 1, "--output", "single.csv")
        assert path.read_bytes() == Path("single.csv").read_bytes()


def test_columns_that_come_late_and_empty_frames():
    file = write_xyz("AAAAA", "", "AABBA", "AAAA")
    succeeds("neighbors", file, "--neighbors", "cutoff", "--cutoff", 9, "--partial-coordination", "--output", "o.csv")
    table = pandas.read_csv("o.csv")
    assert table["frame"].tolist() == [0] * 5 + [2] * 5 + [3] * 4 and table["Particle Index"].max() == 4
    assert table["Coordination_B"][5:10].tolist() == [2, 2, 1, 1, 2] and not table["Coordination_B"][:5].any()
    assert len({line.count(",") for line in Path("o.csv").read_text().splitlines()}) == 1


def test_text_stays_text():
    names = ["=1+1", 'a,"b"\nc', "NA", "α", "12B", "-x"]
    data = collection(POSITIONS[:6], Particle_Type=np.arange(1, 7), time=-np.arange(6), **{"@a,b": np.eye(6, 2)})
    for number, name in enumerate(names, 1):
        data.particles_.particle_types_.add_type_id(number, data.particles_, name=name)
    data.attributes["Time"] = -2.5
    osp.analyze_trajectory(Pipeline(source=StaticSource(data=data)), osp.NeighborFinderModifier(), output="o.csv")
    table = pandas.read_csv("o.csv")
    assert table["Particle Type"].tolist() == ["'=1+1", names[1], "'NA", "α", "12B", "'-x"]
    assert set(table["time"]) == {-2.5} and table["time (particle)"].sum() == -15 and table["'@a,b.2"][1] == 1


def test_a_star_is_refused():
    run = command("neighbors", dump(), "--output", "o*.csv")
    assert run.returncode and "Leave out the *" in run.stderr and [x.name for x in Path().iterdir()] == ["in.dump"]


def test_memory_does_not_grow_with_the_frames(monkeypatch):
    write, peaks = particle_table.ParticleTableWriter.write_run, []

    def traced(*arguments):
        tracemalloc.start()
        write(*arguments)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()

    monkeypatch.setattr(particle_table.ParticleTableWriter, "write_run", traced)
    for frames in (10, 150):
        osp.analyze_trajectory(dump(f"{frames}.dump", frames), osp.NeighborFinderModifier(), output="o.csv")
    assert peaks[1] - peaks[0] < Path("o.csv").stat().st_size / 5
