"""No frame is lost without a word: not in a joined archive, and not where a file breaks off."""

import bz2
import gzip
import itertools
import lzma
import os
import threading
from pathlib import Path

import numpy as np
import pytest
import written_files as made
from commands import command
from hypothesis import given, settings
from hypothesis import strategies as st
from ovito.io import import_file
from PySide6 import QtCore
from written_files import FRACTIONS, FRAMES, assert_frames, opened

import ovito_structure_plugins as osp
from ovito_structure_plugins.files.formats import screening
from ovito_structure_plugins.files.reading import loading
from ovito_structure_plugins.files.reading.complaints import complaints_about

pytestmark = pytest.mark.usefixtures("in_empty_folder")

# For each name, the text before the frames, and the three frames.
RUNS = {
    "f.xyz": ("", list(map(made.xyz, FRAMES))),
    "f.dump": ("", list(map(made.dump, FRAMES))),
    "f.gro": ("", list(map(made.gro, FRAMES))),
    "f.pdb": ("", list(map(made.pdb, FRAMES))),
    "end.pdb": ("", [made.pdb(frame, "END") for frame in FRAMES]),
    "XDATCAR": (made.vasp_header(), list(map(made.vasp_step, FRACTIONS))),
    "XDATCAR_npt": ("", [made.vasp_header() + made.vasp_step(frame) for frame in FRACTIONS]),
    "HISTORY": ("made up\n0 3 12 3 86\n", [made.history_step(frame, time=" 0.5") for frame in FRAMES]),
    "HISTORY_classic": ("made up\n0 3 12\n", list(map(made.history_step, FRAMES))),
}
TABLE = {"f.csv": ("frame x y z\n", [made.table(np.insert(frame, 0, n, axis=1)) for n, frame in enumerate(FRAMES)])}


@pytest.fixture
def silenced_log():
    QtCore.QLoggingCategory.setFilterRules("*=false")
    yield
    QtCore.QLoggingCategory.setFilterRules("")


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize("suffix", ["", ".gz"])
def test_a_whole_file_needs_no_copy_unless_ovito_lacks_its_form(name, suffix):
    text = "".join([RUNS[name][0], *RUNS[name][1]]).encode()
    pipeline = opened(gzip.compress(text) if suffix else text, name + suffix)
    assert_frames(pipeline, FRAMES, 2e-3)
    assert (pipeline.source.source_path == Path(name + suffix).resolve().as_uri()) == (name != "HISTORY_classic")


@pytest.mark.parametrize("name", RUNS | TABLE)
@pytest.mark.parametrize(
    "pack, suffix, padding",
    [(gzip.compress, "gz", 0), (gzip.compress, "gz", 8), (bz2.compress, "bz2", 0), (lzma.compress, "xz", 8)],
)
def test_all_members_of_an_archive_are_read(name, pack, suffix, padding):
    start, (first, *others) = (RUNS | TABLE)[name]
    for parts in ([start + first, *others], ["", start, first[:9], first[9:], "", *others, ""]):
        content = b"".join(pack(part.encode()) + bytes(padding) for part in parts)
        assert_frames(opened(content, f"{name}.{suffix}"), FRAMES, 2e-3)


def test_joined_archives_in_a_series_and_of_a_format_that_only_ovito_knows():
    members = [gzip.compress(made.dump(frame).encode()) for frame in FRAMES]
    Path("a1.dump.gz").write_bytes(members[0])
    Path("a2.dump.gz").write_bytes(members[1] + members[2])
    assert_frames(osp.open_trajectory("a*.dump.gz"), FRAMES)
    steps = [f"ATOMS {n}\n" + "".join("8 " + made.table([x]) for x in frame) for n, frame in enumerate(FRAMES, 1)]
    assert_frames(opened(b"".join(gzip.compress(x.encode()) for x in ["ANIMSTEPS 3\n", *steps]), "f.xsf.gz"), FRAMES)


def test_joined_pdb_files_that_each_have_an_end():
    assert_frames(opened("".join(f"MODEL 1\n{made.pdb(frame)}END\n" for frame in FRAMES), "f.pdb"), FRAMES, 2e-3)


@pytest.mark.parametrize("name", ["f.xyz", "f.gro", "f.pdb", "XDATCAR", "HISTORY_classic"])
@pytest.mark.parametrize("pack, suffix", [(gzip.compress, "gz"), (bz2.compress, "bz2"), (lzma.compress, "xz")])
def test_a_damaged_later_member_is_an_error(name, pack, suffix):
    start, frames = RUNS[name]
    whole, last = pack((start + frames[0] + frames[1]).encode()), pack(frames[2].encode())
    for rest in (last[:12], b"?" + last[1:]):
        with pytest.raises(ValueError, match=f"{name}.*cut off or damaged.*frames 0:2"):
            opened(whole + rest, f"{name}.{suffix}")


@pytest.mark.usefixtures("silenced_log")
@pytest.mark.parametrize("name", RUNS)
def test_a_cut_anywhere_in_the_last_frame_is_learned_from_the_bytes(name, capfd):
    start, frames = RUNS[name]
    lines = frames[2].splitlines(keepends=True)
    for kept in range(1, len(lines) - name.endswith(".pdb")):  # a model that lacks only its end is whole
        for end in ("", lines[kept][:12] * (len(lines[kept]) > 20)):
            with pytest.raises(ValueError, match=f"{name}, line .*frames 0:2 only"):
                opened(start + frames[0] + frames[1] + "".join(lines[:kept]) + end, name)
    assert len(osp.analyze_trajectory(name, osp.NeighborFinderModifier(), frames="0:2").rows) == 2
    assert "WARNING" not in capfd.readouterr().err


@pytest.mark.parametrize("name", ["f.xyz", "f.dump"])
@pytest.mark.parametrize("chunk", [7, 100, 1000])
def test_frames_are_counted_across_chunks_while_ovito_reads(name, chunk, monkeypatch, capfd):
    monkeypatch.setattr(screening, "_CHUNK", chunk)
    monkeypatch.setattr(loading, "_SMALL", 0)
    frames = RUNS[name][1]
    assert opened("".join(frames), name).source.source_path == Path(name).resolve().as_uri()
    shortened = "".join(frames[1].splitlines(keepends=True)[:-2])
    for text in ("".join(frames)[:-100], frames[0] + shortened + frames[2], frames[0] + "killed\n"):
        with pytest.raises(ValueError, match=f"{name}, line"):
            opened(text, name)
    assert not capfd.readouterr().err


def test_a_history_with_other_frames_than_its_header_says():
    frames = "".join(RUNS["HISTORY"][1])
    for promised in (0, 2):
        assert_frames(opened(f"made up\n0 3 12 {promised} 0\n{frames}", "HISTORY"), FRAMES)
    with pytest.raises(ValueError, match="after 3 of its 5 frames"):
        opened(f"made up\n0 3 12 5 0\n{frames}", "HISTORY")


@pytest.mark.usefixtures("silenced_log")
def test_binary_files_that_break_off(capfd):
    whole = b"".join(map(made.xtc, FRAMES[:, :8]))
    assert_frames(opened(whole, "f.xtc"), FRAMES[:, :8])
    assert_frames(opened(made.dcd(FRAMES, promised=2), "f.dcd"), FRAMES)
    for content, name in ((whole[:-20], "f.xtc"), (made.dcd(FRAMES)[:-20], "f.dcd")):
        with pytest.raises(ValueError, match=f"{name}: .*Repair the file"):
            opened(content, name)
    Path("a.xtc").write_bytes(whole)
    Path("b.xtc").write_bytes(whole[:200])
    with pytest.raises(ValueError, match="xtc"):
        osp.open_trajectory(["a.xtc", "b.xtc"])
    assert not capfd.readouterr().err


def test_the_command_gives_one_line_whatever_the_logging_rules():
    Path("f.dump").write_text(("".join(RUNS["f.dump"][1]) * 800)[:-100])
    for rules in ("", "*=false"):
        run = command("neighbors", "f.dump", env=os.environ | {"QT_LOGGING_RULES": rules})
        (line,) = run.stderr.splitlines()
        assert run.returncode == 1 and line.startswith("Error: ") and "frames 0:2399 only" in line


def test_what_others_write_meanwhile_is_not_swallowed(capfd):
    Path("other.xyz").write_text("".join(RUNS["f.xyz"][1])[:-100])
    with complaints_about([os.path.abspath("ours.xyz")]) as complaints:
        thread = threading.Thread(target=lambda: (os.write(2, b"from a thread\n"), QtCore.qWarning("through Qt")))
        thread.start()
        thread.join()
        import_file("other.xyz", multiple_frames=True)
    said = capfd.readouterr().err
    assert not complaints and all(words in said for words in ("from a thread", "through Qt", "other.xyz"))


@given(st.lists(st.tuples(st.integers(0, 90), st.integers(1, 60)), min_size=1, max_size=8), st.floats(0.1, 200))
@settings(max_examples=200)
def test_leaping_over_lines_ends_where_counting_them_does(stretches, width):
    lines = [b"x" * length + b"\n" for length, count in stretches for _ in range(count)]
    text, starts = b"".join(lines), [0, *itertools.accumulate(map(len, lines))]
    is_end = np.frombuffer(text, np.uint8) == ord("\n")
    for first, last in ((0, len(lines)), (len(lines) // 3, len(lines) * 3 // 4)):
        assert screening._after_lines(text, is_end, starts[first], last - first, width) == starts[last]
