import gzip
import itertools
import json
import os
import pickle
import re
import shutil
import signal
import sys
import tarfile
import types
from functools import partial
from pathlib import Path

import distributed
import numpy as np
import pytest
from commands import command, needs_signals, started, succeeds, wait_until
from hypothesis import given
from hypothesis import strategies as st
from old_checkpoints import COMMANDS, arguments_of
from ovito.modifiers import ExpressionSelectionModifier
from systems import MELTING, ROOT

import ovito_structure_plugins as osp
from ovito_structure_plugins.batch import fingerprints
from ovito_structure_plugins.batch.frames import FrameJob
from ovito_structure_plugins.bridge.results.base import Accumulator
from ovito_structure_plugins.kernels.engine.notes import Note
from ovito_structure_plugins.kernels.engine.packing import pack, unpack

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]

FRAMES = Path("kept/ovito-structure-checkpoint.frames")


def contents(folder="."):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    # On Windows, a lock's file goes when it is released.
    return {str(path): path.read_bytes() for path in files if sys.platform != "win32" or path.suffix != ".lock"}


def stored_bytes():
    return FRAMES.stat().st_size if FRAMES.exists() else 0


def stop_after(frames, function, *arguments, **options):
    """Runs with a checkpoint until so many measurements are added."""
    added, add = [], Accumulator.add

    def add_or_stop(accumulator, measurement):
        added.append(add(accumulator, measurement))
        if len(added) == frames:
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Accumulator, "add", add_or_stop)
        function(*arguments, checkpoint="kept", **options)


@pytest.fixture
def analyzed(monkeypatch):
    """The frames that this process analyzes."""
    frames, begin = [], FrameJob.begin
    monkeypatch.setattr(FrameJob, "begin", lambda job, frame: frames.append(frame) or begin(job, frame))
    return frames


@needs_signals
@pytest.mark.parametrize(
    "words",
    [
        "tcc --clusters 6A,FCC --after neighbors --table t.csv --data-tables d.json --output o.xyz --plot p.pdf",
        "lifetimes --clusters 6A,FCC --table t.csv --curves c.csv --lives l.csv --output o.dump --plot p.png",
    ],
)
def test_a_run_that_is_killed_at_several_moments_ends_like_an_unbroken_one(words):
    steps, text = itertools.count(), gzip.decompress(MELTING.read_bytes()) * 6
    Path("run.dump").write_bytes(re.sub(rb"TIMESTEP\n\d+", lambda _: b"TIMESTEP\n%d" % next(steps), text))
    arguments = [*words.split(), "run.dump", "--summary", "s.csv", "--errors"]
    printed, expected = succeeds(*arguments).stdout, contents()
    for name in set(expected) - {"run.dump"}:
        os.remove(name)
    late = ("o.dump", "t.csv")  # written after the last frame, unlike o.xyz
    moments = [
        (signal.SIGKILL, 1, lambda size: stored_bytes() > size),
        (signal.SIGTERM, 2, lambda size: stored_bytes() > size + 300_000),
        (signal.SIGKILL, 1, lambda size: any(x.name in late for x in Path().glob(".ovito-structure-*/outputs/*"))),
    ]
    for number, jobs, has_come in moments:
        size = stored_bytes()
        with started(*arguments, "--checkpoint", "kept", "--jobs", jobs) as process:
            wait_until(lambda: process.poll() is not None or has_come(size))  # noqa: B023
            os.killpg(process.pid, number)
            process.communicate()
        assert process.returncode in (130, -signal.SIGKILL) and not Path("t.csv").exists()
    run = succeeds(*arguments, "--checkpoint", "kept")
    assert run.stdout == printed and contents() == expected and len(os.listdir()) == len(expected)
    assert "The checkpoint holds 96 of the frames" in run.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_keeps_the_frames_so_far():
    import resource

    arguments = ["tcc", MELTING, "--table", "t.csv", "--checkpoint", "kept"]
    printed = succeeds(*arguments[:2]).stdout
    run = command(*arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000)))
    assert run.returncode == 1 and "The frames so far are kept" in run.stderr and stored_bytes() == 40_000
    run = succeeds(*arguments)
    assert run.stdout == printed and "The checkpoint holds" in run.stderr and not Path("kept").exists()


@pytest.mark.parametrize("damage", ["cut", "zeros", "flipped"])
def test_a_half_written_or_damaged_entry_is_redone(damage, analyzed):
    arguments = MELTING, osp.NeighborFinderModifier()
    expected = osp.analyze_trajectory(*arguments)
    stop_after(10, osp.analyze_trajectory, *arguments)
    whole = FRAMES.read_bytes()
    ends = {"cut": b"", "zeros": bytes(4096), "flipped": bytes([whole[-30] ^ 1]) + whole[-29:]}
    FRAMES.write_bytes(whole[:-30] + ends[damage])
    analyzed.clear()
    assert osp.analyze_trajectory(*arguments, checkpoint="kept") == expected and analyzed == list(range(9, 16))


def test_other_settings_and_inputs_are_refused_and_harm_nothing():
    Path("run.dump").write_bytes(original := gzip.decompress(MELTING.read_bytes()))
    modifier = osp.NeighborFinderModifier()
    stop_after(5, osp.analyze_trajectory, "run.dump", modifier, table="t.csv")
    before = contents("kept")

    def refuses(message, modifier=modifier, **options):
        with pytest.raises(ValueError, match=f"kept: this checkpoint is of another run: {message}.*untouched"):
            osp.analyze_trajectory("run.dump", modifier, table="t.csv", checkpoint="kept", **options)
        assert contents("kept") == before and sorted(os.listdir()) == ["kept", "run.dump"]

    refuses("cutoff was 0.0, and is now 2.0", osp.NeighborFinderModifier(cutoff=2))
    refuses('name was "NeighborFinderModifier"', osp.BondCorrelationModifier())
    refuses("frames was", frames="::2")
    refuses("select was", select="Position.X > 2")
    refuses("methods was", after=[osp.LocalOrderMetricModifier()])
    refuses("the properties kept for outputs", output="o.xyz")
    Path("run.dump").write_bytes(original[:-2] + (b"1\n" if original[-2:] != b"1\n" else b"2\n"))
    refuses("the input run.dump has changed")


def test_a_second_run_on_the_folder_is_refused():
    others = []

    def start_another(frame, data):
        if frame == 3 and not others:
            others.append(command("neighbors", MELTING, "--checkpoint", "kept", new_process=True))

    arguments = MELTING, osp.NeighborFinderModifier()
    result = osp.analyze_trajectory(*arguments, after=[start_another], checkpoint="kept")
    assert others[0].returncode == 1 and "another run is using this checkpoint" in others[0].stderr
    assert result == osp.analyze_trajectory(*arguments) and not os.listdir()


def test_only_our_files_are_removed_and_a_run_without_a_frame_leaves_none():
    with pytest.raises(ValueError, match="13Q"):
        osp.analyze_trajectory(MELTING, osp.TopologicalClusterModifier(clusters="13Q"), checkpoint="kept")
    assert not os.listdir()
    Path("kept").mkdir()
    osp.analyze_trajectory(MELTING, osp.NeighborFinderModifier(), checkpoint="kept")
    Path("kept/mine").write_text("mine")
    osp.analyze_trajectory(MELTING, osp.NeighborFinderModifier(), checkpoint="kept", table="kept/t.csv", record=False)
    assert sorted(os.listdir("kept")) == ["mine", "t.csv"]
    with pytest.raises(ValueError, match="cannot use it as a checkpoint folder"):
        osp.analyze_trajectory(MELTING, osp.NeighborFinderModifier(), checkpoint="kept/mine")


class Trap:
    def __reduce__(self):
        return os.mkdir, ("sprung",)


def test_opening_a_checkpoint_runs_no_code():
    arguments = MELTING, osp.NeighborFinderModifier()
    stop_after(3, osp.analyze_trajectory, *arguments)
    FRAMES.write_bytes(pickle.dumps(Trap()))
    assert osp.analyze_trajectory(*arguments, checkpoint="kept") == osp.analyze_trajectory(*arguments)
    assert not os.listdir()
    for described in ({"array": ["O", [1], 0]}, {"posix.mkdir": ["sprung"]}):
        with pytest.raises(ValueError, match="cannot be restored"):
            unpack(bytearray(json.dumps([described]).encode() + b"\n" + bytes(16)))
    with pytest.raises(TypeError, match="cannot be stored"):
        pack(Trap())


PLAIN = st.none() | st.booleans() | st.integers() | st.floats() | st.text()


@given(st.recursive(PLAIN, lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(PLAIN, inner)))
def test_what_is_stored_comes_back_the_same(item):
    arrays = [np.arange(15, dtype=np.int8).reshape(5, 3).T, np.empty((0, 13)), np.array(["Å", "b"]), np.ones(3) / 3]
    again, note, *restored = unpack(bytearray(pack([item, Note("a-code", "{x:.1f} {y}", x=0.25, y="{}"), *arrays])))
    assert repr(again) == repr(item) and (note, note.code, note.values) == ("0.2 {}", "a-code", {"x": 0.25, "y": "{}"})
    assert list(map(repr, restored)) == list(map(repr, arrays)) and all(array.flags.aligned for array in restored)


def test_a_step_whose_settings_cannot_be_seen_must_give_the_same_frame_again():
    def count(frame, data):
        limit = float(Path("limit").read_text())
        data.attributes["Left"] = int(np.count_nonzero(data.particles.positions[:, 0] < limit))

    Path("limit").write_text("3")
    select, arguments = (
        ExpressionSelectionModifier(expression="Position.X < 3"),
        (MELTING, osp.NeighborFinderModifier()),
    )
    stop_after(4, osp.analyze_trajectory, *arguments, after=[select, count])
    Path("limit").write_text("4")
    with pytest.raises(ValueError, match="now give another frame 3"):
        osp.analyze_trajectory(*arguments, after=[select, count], checkpoint="kept")
    Path("limit").write_text("3")
    with pytest.raises(ValueError, match="expression was"):
        other = ExpressionSelectionModifier(expression="Position.X < 4")
        osp.analyze_trajectory(*arguments, after=[other, count], checkpoint="kept")
    rows = osp.analyze_trajectory(*arguments, after=[select, count], checkpoint="kept").rows
    assert [row["Left"] for row in rows] == [row["ExpressionSelection.count"] for row in rows]


def test_a_comparison_keeps_its_finished_runs_and_goes_on_with_dask(analyzed):
    for name in "ab":
        shutil.copy(MELTING, f"{name}.dump.gz")
    arguments, options = (
        (["a.dump.gz", "b.dump.gz"], osp.NeighborFinderModifier()),
        {"each": True, "scan": "cutoff=1.3,2"},
    )
    expected = osp.compare_runs(*arguments, **options).summary
    stop_after(2 * 16 + 7, osp.compare_runs, *arguments, **options)
    analyzed.clear()
    stop_after(2 * 16 + 11, osp.compare_runs, *arguments, **options)
    assert analyzed[0] == 4
    cluster = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**cluster) as workers, distributed.Client(workers) as client:
        assert osp.compare_runs(*arguments, **options, checkpoint="kept", scheduler=client).summary == expected


def test_files_in_another_order_are_refused():
    for name in "ab":
        shutil.copy(MELTING, f"{name}.gz")
    modifier = osp.NeighborFinderModifier()
    stop_after(35, osp.analyze_trajectory, ["a.gz", "b.gz", "a.gz"], modifier)
    with pytest.raises(ValueError, match="files was"):
        osp.analyze_trajectory(["a.gz", "b.gz", "b.gz"], modifier, checkpoint="kept")


LIMIT, config = 2, types.ModuleType("config")


def mark(frame, data, limit=1):
    data.attributes["Marked"] = int(frame == limit)


class Marker:
    def __init__(self, limit):
        self.limit = limit

    def __call__(self, frame, data):
        mark(frame, data, self.limit)


def reading(where, value, monkeypatch):
    """A step that takes a value from there. Of the kept frames, it changes only some that are not analyzed again."""
    monkeypatch.setitem(globals(), "LIMIT", value)
    monkeypatch.setattr(config, "limit", value, raising=False)
    options, array = {"limit": value}, np.array([value])

    def helper():
        return LIMIT

    return {
        "a global": lambda frame, data: mark(frame, data, LIMIT),
        "a closure": lambda frame, data: mark(frame, data, value),
        "a default": lambda frame, data, limit=value: mark(frame, data, limit),
        "a dictionary": lambda frame, data: mark(frame, data, **options),
        "an array": lambda frame, data: mark(frame, data, array[0]),
        "a helper": lambda frame, data: mark(frame, data, helper()),
        "a module": lambda frame, data: mark(frame, data, config.limit),
        "a partial": (lambda step: lambda frame, data: step(frame, data))(partial(mark, limit=value)),
        "an object": (lambda step: lambda frame, data: step(frame, data))(Marker(value)),
    }[where]


@pytest.mark.parametrize(
    "where",
    [
        "a global",
        "a closure",
        "a default",
        "a dictionary",
        "an array",
        "a helper",
        "a module",
        "a partial",
        "an object",
    ],
)
def test_a_changed_constant_of_a_function_is_refused(where, monkeypatch):
    arguments = MELTING, osp.NeighborFinderModifier()
    stop_after(9, osp.analyze_trajectory, *arguments, after=[reading(where, 2, monkeypatch)])
    with pytest.raises(ValueError, match="of another run: .* was .*, and is now"):
        osp.analyze_trajectory(*arguments, after=[reading(where, 3, monkeypatch)], checkpoint="kept")
    rows = osp.analyze_trajectory(*arguments, after=[reading(where, 2, monkeypatch)], checkpoint="kept").rows
    assert [row["frame"] for row in rows if row["Marked"]] == [2]


def test_after_an_upgrade_a_run_goes_on_only_if_its_frames_come_out_the_same(monkeypatch, analyzed):
    arguments = MELTING, osp.BondCorrelationModifier()
    expected = osp.analyze_trajectory(*arguments)
    stop_after(9, osp.analyze_trajectory, *arguments)
    before = contents("kept")
    monkeypatch.setattr(fingerprints, "__version__", "9.9")
    with (
        monkeypatch.context() as patch,
        pytest.raises(ValueError, match=f"{osp.__version__}, and frame 8 now comes out"),
    ):
        patch.setattr("ovito_structure_plugins.methods.correlation.mean_or_nan", lambda values: 1.0001 * values.mean())
        osp.analyze_trajectory(*arguments, checkpoint="kept")
    assert contents("kept") == before
    analyzed.clear()
    assert osp.analyze_trajectory(*arguments, checkpoint="kept") == expected
    assert analyzed == [0, 4, 8, *range(9, 16)]


def test_a_checkpoint_of_a_later_format_is_refused():
    arguments = MELTING, osp.NeighborFinderModifier()
    stop_after(2, osp.analyze_trajectory, *arguments)
    settings = FRAMES.with_suffix(".json")
    settings.write_text(json.dumps(json.loads(settings.read_text()) | {"checkpoint_version": 99}))
    with pytest.raises(ValueError, match="a later version"):
        osp.analyze_trajectory(*arguments, checkpoint="kept")


@pytest.fixture
def stopped_by_0_3():
    with tarfile.open(ROOT / "tests/fixtures/checkpoints-0.3.tar.gz") as archive:
        for entry in filter(tarfile.TarInfo.isfile, archive):
            Path(entry.name).parent.mkdir(parents=True, exist_ok=True)
            Path(entry.name).write_bytes(archive.extractfile(entry).read())


def rounded(files):
    """Without the last digits of the numbers, in which the processor that made the fixture may differ."""
    return {name: re.sub(rb"\d+\.\d{9,}", lambda x: b"%.9g" % float(x[0]), text) for name, text in files.items()}


@pytest.mark.parametrize("kind", COMMANDS)
def test_a_checkpoint_of_0_3_goes_on(kind, stopped_by_0_3, analyzed):
    printed, expected = succeeds(*arguments_of(kind)).stdout, contents()
    analyzed.clear()
    run = succeeds(*arguments_of(kind), "--checkpoint", f"kept/{kind}")
    assert run.stdout == printed and (kind == "tcc-ini" or "The checkpoint holds" in run.stderr)
    expected = {name: x for name, x in expected.items() if Path(name).parent != Path("kept", kind)}
    assert rounded(contents()) == rounded(expected)
    assert kind == "extracopularity" or 1 not in analyzed


def test_a_checkpoint_of_0_3_keeps_its_settings_apart_and_survives_a_second_stop(stopped_by_0_3):
    shutil.copytree("kept/correlation", "kept", dirs_exist_ok=True)
    before, options = contents("kept"), {"after": [osp.NeighborFinderModifier()], "output": "o.dump"}
    with pytest.raises(ValueError, match="nucleus_bonds was 7, and is now 6"):
        osp.analyze_trajectory("a.dump", osp.BondCorrelationModifier(nucleus_bonds=6), checkpoint="kept", **options)
    assert contents("kept") == before
    arguments = "a.dump", osp.BondCorrelationModifier()
    stop_after(7, osp.analyze_trajectory, *arguments, **options)
    resumed, unbroken = (osp.analyze_trajectory(*arguments, checkpoint=kept, **options) for kept in ("kept", None))
    assert resumed.means == pytest.approx(unbroken.means, rel=1e-9) and len(resumed.rows) == 8
