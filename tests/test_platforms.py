"""What differs on Windows and in other installations, tried with stand-ins; and the command that checks them."""

import ntpath
import os
import shutil
import stat
import subprocess
import sys
import types
from pathlib import Path

import click
import numpy as np
import pytest
from commands import CAN_RENDER, command, python, succeeds, words_of
from ovito.data import DataTable
from systems import MELTING, ROOT

import ovito_structure_plugins as osp
from ovito_structure_plugins.batch import shell, sidecar, study
from ovito_structure_plugins.cli import command as cli
from ovito_structure_plugins.cli import self_check
from ovito_structure_plugins.files.reading import source
from ovito_structure_plugins.files.writing import staging
from ovito_structure_plugins.pictures import renders
from ovito_structure_plugins.properties import set_property

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def test_click_does_not_expand_patterns_as_it_would_on_windows(monkeypatch):
    class Windows:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    for name in ("f10.xyz", "f9.xyz", "o1.xyz"):
        Path(name).touch()
    calls = []
    monkeypatch.setattr(click.core, "os", Windows())
    monkeypatch.setattr(cli.signal, "signal", lambda *arguments: None)
    monkeypatch.setattr(cli, "collect_garbage_rarely", lambda: None)
    monkeypatch.setattr(cli.warnings, "showwarning", cli.warnings.showwarning)
    monkeypatch.setattr(study, "run_study", lambda request, show: calls.append((request.files, request.output)))
    monkeypatch.setattr(sys, "argv", ["ovito-structure", "lom", "f*.xyz", "--output", "o*.xyz"])
    cli.main()
    assert calls == [(("f*.xyz",), "o*.xyz")]


@pytest.mark.parametrize(
    "word, quoted",
    [
        ("Position.X>0", '"Position.X>0"'),
        ("a&b|c^d", '"a&b|c^d"'),
        ("11A,13A", '"11A,13A"'),
        ("", '""'),
        ('Type=="A B"', r'"Type==\"A B\""'),
        ("C:\\my run\\", r'"C:\my run\\"'),
        (r"C:\run\f-1.xyz", r"C:\run\f-1.xyz"),
    ],
)
def test_a_command_can_be_pasted_on_windows(word, quoted, monkeypatch):
    assert words_of(shell.join_words(["tcc", word])) == ["tcc", word]
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell.join_words(["tcc", word]) == f"tcc {quoted}"


@pytest.mark.parametrize("quote", ["", "'", '"'])
def test_a_windows_path_within_after_keeps_its_backslashes(quote, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    path = r"\\server\cells\#1.cif"
    assert shell.split_words(f"lom --crystal-files {quote}{path}{quote}") == ["lom", "--crystal-files", path]


def test_a_network_path_keeps_its_host(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(source.os, "path", ntpath)
        files = source.as_source(r"\\server\share\run 1\dump.*").files
    assert files == (r"\\server\share\run 1\dump.*",)
    # Inputs are known by their own paths, never by OVITO's URLs, in which # and % mean other things.
    shutil.copy(MELTING, "a%20#1.dump.gz")
    with pytest.raises(ValueError, match="is an input"):
        osp.analyze_trajectory("a%20#*.dump.gz", osp.NeighborFinderModifier(), output="a%20#1.dump.gz")


def test_help_in_a_windows_code_page():
    names = ["", *cli.commands.list_commands(None)]
    code = f"""
import contextlib, sys
from ovito_structure_plugins.cli import main
for name in {names}:
    sys.argv[1:] = [*name.split(), "--help"]
    with contextlib.suppress(SystemExit):
        main()
"""
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    run = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, encoding="cp1252")
    assert not run.stderr and run.stdout.count("Usage: ") == len(names)


@pytest.mark.parametrize("close", ["", "os.close(2)"])
def test_without_standard_error(close):
    if close and sys.platform == "win32":
        pytest.skip("there, importing numba ends a process that has closed its standard error")
    code = f"import os, sys, ovito_structure_plugins as osp\nsys.stderr = None\n{close}\n"
    code += "modifier = osp.NeighborFinderModifier(cutoff=0.1)\n"
    code += f"run = osp.analyze_trajectory({str(MELTING)!r}, modifier, jobs=2, progress=True)\n"
    code += f"sys.argv = ['', 'lom', {str(MELTING)!r}, '--frames', '0', '--output', 'o.xyz']\n"
    code += "from ovito_structure_plugins.cli import main; main(); print(len(run.rows))"
    assert python(code).endswith("16") and osp.open_trajectory("o.xyz").compute().particles.count == 500


@pytest.mark.skipif(sys.platform == "win32", reason="needs Unix modes")
def test_outputs_do_not_grow_in_a_private_folder():
    """On Windows, a file keeps the permissions of the folder in which it was made."""
    Path("usual").mkdir()
    with staging.Staging([]) as outputs:
        folders = outputs.path_for("t.csv").parents[:2]
        assert {stat.S_IMODE(folder.stat().st_mode) for folder in folders} == {stat.S_IMODE(os.stat("usual").st_mode)}


@pytest.mark.parametrize(
    "platform, option", [("win32", {"creationflags": 0x200}), ("linux", {"start_new_session": True})]
)
def test_workers_are_kept_from_ctrl_c(platform, option, monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", lambda *arguments, **options: options)
    monkeypatch.setattr(sys, "platform", platform)
    assert option.items() <= sidecar.Sidecars()._child().items()


def test_a_users_own_ovito_py_breaks_nothing():
    for name in ("ovito.py", "numba.py"):
        Path(name).write_text("raise SystemExit('my own script')")
    assert "Mean of 4 frames" in succeeds("neighbors", MELTING, "--frames", ":4", "--jobs", 2, new_process=True).stdout
    assert len(osp.analyze_trajectory(MELTING, osp.NeighborFinderModifier(), frames=":4", jobs=2).rows) == 4


def test_check_reports_versions_and_holds():
    lines = succeeds("check").stdout.splitlines()
    assert osp.__version__ in lines[0] and "numba 0." in lines[1] and lines[2].startswith("Processor")
    assert all(line.startswith("ok") for line in lines[3:-2]) and f"of {len(lines) - 5} checks hold." in lines[-1]
    assert (lines[-2] == "Rendering works.") == CAN_RENDER
    code = "import sys; from ovito_structure_plugins.cli import main; sys.modules['ovito'] = None; "
    assert python(code + "sys.argv = ['', 'check', '--arrays-only']; main()").endswith("checks hold.")


def test_check_compiles_every_kernel():
    code = f"""
import importlib, pathlib
from ovito_structure_plugins.cli.self_check import run_checks
assert run_checks(lambda line: None, arrays_only=True)
root = pathlib.Path({str(ROOT)!r})
for path in root.glob("kernels/**/[!_]*.py"):
    parts = path.relative_to(root).with_suffix("").parts
    module = importlib.import_module(".".join(["ovito_structure_plugins", *parts]))
    for name, item in vars(module).items():
        if hasattr(item, "py_func") and item.targetoptions.get("inline") != "always" and not item.overloads:
            print(name)
"""
    assert python(code) == ""


def test_check_names_a_wrong_answer_and_an_error(monkeypatch):
    correlate, lines = osp.correlate_bonds, []
    monkeypatch.setattr(osp, "correlate_bonds", lambda *system, **options: correlate(*system, **options, degree=3))
    monkeypatch.setattr(osp, "extracopularity", None)
    assert not self_check.run_checks(lines.append, arrays_only=True)
    wrong, wrong_order, broken = (line for line in lines if line.startswith("FAIL"))
    assert "q6: [0.0], where [0.57452] is right" in wrong_order
    assert "Bond correlation: [0.0], where [1] is right" in wrong and "Extracopularity: TypeError" in broken


def test_texts_become_named_types_where_ovito_has_no_properties_of_text(monkeypatch):
    create = DataTable.create_property

    def as_in_ovito_3_15(table, name, **options):
        if options.get("dtype") is str:
            raise TypeError("Invalid property dtype.")
        return create(table, name, **options)

    monkeypatch.setattr(DataTable, "create_property", as_in_ovito_3_15)
    set_property(table := DataTable(), "Type", np.array(["Mg", "Cu", "Mg"]))
    assert [table["Type"].type_by_id(number).name for number in table["Type"][...]] == ["Mg", "Cu", "Mg"]


@pytest.mark.parametrize("platform, cure", [("linux", "libvulkan1"), ("win32", "Direct3D"), ("darwin", "Mac")])
def test_without_a_renderer_check_names_the_cure_for_this_system_and_still_holds(platform, cure, monkeypatch):
    def fail(**options):
        raise RuntimeError("Could not initialize the graphics backend. See the manual.")

    monkeypatch.setattr(renders, "TachyonRenderer", fail)
    monkeypatch.setattr(renders, "sys", types.SimpleNamespace(platform=platform))
    monkeypatch.setattr(self_check, "_array_checks", tuple)
    monkeypatch.setattr(self_check, "_ovito_checks", lambda folder: ())
    for said in (succeeds("check").stdout, command("lom", MELTING, "--render", "a.png").stderr):
        assert "Rendering failed: Could not" in said and cure in said and ("Debian" in said) == (platform == "linux")
