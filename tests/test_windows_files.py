"""What Windows does to files, with stand-ins elsewhere: its code page, its rules for names, and open files."""

import errno
import gzip
import os
import shutil
import sys
from pathlib import Path

import pytest
import written_files as made
from commands import command, succeeds
from hypothesis import example, given
from hypothesis import strategies as st
from systems import MELTING

import ovito_structure_plugins as osp
from ovito_structure_plugins.files import code_page
from ovito_structure_plugins.files.writing import export, staging

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]

NAMES = ["γ", "λ", "é", "UNICODE000041"]


def write(output, source=MELTING, **options):
    return osp.analyze_trajectory(source, osp.NeighborFinderModifier(), frames=":2", output=output, **options)


@pytest.fixture
def western_exporters(monkeypatch, in_empty_folder):
    """OVITO's exporters write in a code page that has no Greek."""
    export_file = export.export_file

    def in_code_page(source, path, *arguments, **options):
        export_file(source, path, *arguments, **options)
        for file in Path(path).parent.glob(Path(path).name) if sys.platform != "win32" else ():
            opener = gzip.open if file.suffix == ".gz" else open
            with opener(file, "rb") as old:
                text = old.read().decode()
            with opener(file, "wb") as new:
                new.write(text.encode("cp1252", "replace"))

    monkeypatch.setattr(export, "export_file", in_code_page)
    rows = "".join(f"{NAMES[n % 4]} {made.table([point])}" for n, point in enumerate(made.FRAMES[0]))
    Path("ψ.xyz").write_text(2 * f'12\nLattice="9 0 0 0 10 0 0 0 11" Time=0.5\n{rows}', encoding="utf-8")


@pytest.mark.usefixtures("western_exporters")
@pytest.mark.parametrize("name", ["o.xyz", "o.xyz.gz", "o.*.xyz", "o.dump", "o.dump.gz"])
def test_type_names_keep_their_letters(name):
    if "dump" in name and export.ovito.version < (3, 16, 0):
        pytest.skip("this OVITO writes no names into a dump")
    write(name, "ψ.xyz")
    data = osp.open_trajectory(name).compute(1)
    assert made.type_names(data) == NAMES * 3 and data.attributes.get("Time", 0.5) == 0.5


@pytest.mark.usefixtures("western_exporters")
@pytest.mark.parametrize("kind", ["vasp", "fhi-aims", "txt/attr"])
def test_other_texts_keep_their_letters(kind):
    pipeline = osp.open_trajectory("ψ.xyz")
    pipeline.modifiers.append(lambda frame, data: data.attributes.update({"count.γ": 3}))
    write("o.*", pipeline, output_format=kind, record=False)
    text = Path("o.1").read_text(encoding="utf-8")
    assert "?" not in text and all(word in text for word in (["ψ.xyz", ".γ"] if kind == "txt/attr" else NAMES))


@given(st.text())
@example("UUNICODE0003B3γ")
def test_any_text_comes_back(text):
    assert code_page.unescaped(code_page.escaped(text).encode("ascii")).decode() == text


def test_a_path_that_a_library_cannot_open_is_named_as_the_cause(monkeypatch):
    monkeypatch.setattr(code_page, "CODE_PAGE", "cp1252")
    for folder in "éγ":
        os.mkdir(folder)
    write("é/o.nc")
    write("γ/o.gsd", "é/o.nc")
    write("γ/o.xyz", "γ/o.gsd")
    shutil.copy("é/o.nc", "γ/in.nc")
    Path("γ/in.xtc").write_bytes(made.xtc(made.FRAMES[0, :8]))
    for output, source, kind in (("γ/o.nc", MELTING, "NetCDF"), (None, "γ/in.nc", "NetCDF"), (None, "γ/in.xtc", "XTC")):
        with pytest.raises(ValueError, match=f"{kind} file whose path has a letter outside .* 'γ'"):
            write(output, source)


@pytest.mark.parametrize("name", ["o.xyz.gz", "o.dump.gz", "o.xyz", "o.nc", "o.gsd"])
def test_no_file_stays_open(name):
    psutil = pytest.importorskip("psutil")
    shutil.copy(MELTING, "in.dump.gz")
    write(name, "in.dump.gz")
    if sys.platform == "win32":  # it refuses that if they are open
        for file in ("in.dump.gz", name):
            os.remove(file)
    else:
        assert not [file.path for file in psutil.Process().open_files() if file.path.startswith(os.getcwd())]


@pytest.mark.parametrize("name", ["a?.csv", "a*.csv", "at T:1.csv", 'a".csv', "NUL.csv", "com1.json", "t.csv "])
def test_names_that_windows_forbids_are_refused_at_once(name, monkeypatch):
    monkeypatch.setattr(staging, "ON_WINDOWS", True)
    run = command("neighbors", MELTING, "--table", os.path.join(os.getcwd(), name), "--output", "o.*.xyz")
    (line,) = run.stderr.splitlines()
    assert run.returncode == 1 and "Windows does not allow" in line and not os.listdir()


def test_a_series_that_fails_is_withdrawn_without_asking_for_its_pattern(monkeypatch):
    unlink = Path.unlink

    def as_on_windows(path, **options):
        if "*" in path.name:
            raise OSError(errno.EINVAL, "Invalid name")
        unlink(path, **options)

    monkeypatch.setattr(Path, "unlink", as_on_windows)
    monkeypatch.setattr(export, "require_whole_text", None)
    with pytest.raises(RuntimeError, match="The other outputs are written"):
        write("o.*.xyz", table="t.csv", record=False)
    assert os.listdir() == ["t.csv"]


def test_names_like_those_are_allowed(monkeypatch):
    monkeypatch.setattr(staging, "ON_WINDOWS", True)
    for _ in range(2):
        write("null.*.xyz", table="control.csv")
    assert sorted(os.listdir()) == ["control.csv", "control.csv.record", "null.0.xyz", "null.1.xyz"]


@pytest.mark.parametrize("length", [250, 300], ids=["only its record's", "its own"])
def test_a_name_too_long_for_the_disk_is_refused_at_once(length):
    run = command("neighbors", MELTING, "--table", "t" * length + ".csv")
    (line,) = run.stderr.splitlines()
    assert run.returncode == 1 and "cannot write" in line and "Errno" not in line and not os.listdir()


def test_an_output_that_is_open_elsewhere_stops_the_run_or_keeps_all_earlier_files(monkeypatch):
    succeeds("neighbors", MELTING, "--frames", 0, "--table", "t.csv", "--output", "o.xyz")
    earlier, replace, held = {path: path.read_bytes() for path in Path().iterdir()}, Path.replace, []

    def as_on_windows(path, final):
        if held and Path(final).name == "t.csv":
            raise PermissionError(errno.EACCES, "Sharing violation")
        return replace(path, final)

    def open_the_table(frame, data):
        held.append(held or open("t.csv"))

    if sys.platform != "win32":
        monkeypatch.setattr(staging, "ON_WINDOWS", True)
        monkeypatch.setattr(Path, "replace", as_on_windows)
    pipeline = osp.open_trajectory(MELTING)
    pipeline.modifiers.append(lambda frame, data: open_the_table(frame, data) if frame == 1 else None)
    with pytest.raises(OSError, match="t.csv: cannot be replaced.*Nothing is lost"):
        osp.analyze_trajectory(pipeline, osp.NeighborFinderModifier(), frames=":3", table="t.csv", output="o.xyz")
    with pytest.raises(ValueError, match="t.csv: cannot be replaced.*open elsewhere"):
        write("o.xyz", table="t.csv")
    held[0].close()
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == earlier
