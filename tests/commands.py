"""Runs the command, and Python, as a user would."""

import contextlib
import io
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
import warnings

import pytest

from ovito_structure_plugins.cli import command as cli
from ovito_structure_plugins.pictures import renders

COMMAND = [sys.executable, "-m", "ovito_structure_plugins"]

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs Unix signals and process groups")


def _can_render():
    try:
        renders.require_renderer()
    except RuntimeError:
        return False
    return True


# On Linux, `./run setup` installs a renderer, so its lack is a failure there.
CAN_RENDER = sys.platform == "linux" or _can_render()
NO_RENDERER = "OVITO finds no graphics driver"
needs_renderer = pytest.mark.skipif(not CAN_RENDER, reason=NO_RENDERER)


def command(*arguments, new_process=False, **options):
    """Within this process, which spares a second of start-up, unless `subprocess.run` has options to see to."""
    if new_process or options:
        return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)
    status, printed = 0, io.StringIO()
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(), _standard_error() as said:
        patch.setattr(sys, "argv", ["ovito-structure", *map(str, arguments)])
        patch.setattr(sys, "stdout", printed)
        patch.setattr(cli, "collect_garbage_rarely", lambda: None)
        patch.setattr(cli.signal, "signal", lambda number, handler: None)
        warnings.resetwarnings()
        for hidden_by_default in (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning):
            warnings.simplefilter("ignore", hidden_by_default)
        try:
            cli.main()
        except SystemExit as end:
            status = end.code
    return subprocess.CompletedProcess(arguments, status, printed.getvalue(), said[0])


@contextlib.contextmanager
def _standard_error():
    """What Python, OVITO and child processes write there."""
    said, saved = [], os.dup(2)
    with tempfile.TemporaryFile() as file, open(2, "w", 1, encoding="utf-8", closefd=False) as stream:
        os.dup2(file.fileno(), 2)
        try:
            with contextlib.redirect_stderr(stream):
                yield said
        finally:
            stream.flush()
            os.dup2(saved, 2)
            os.close(saved)
            file.seek(0)
            said.append(file.read().decode().replace("\r\n", "\n"))


def succeeds(*arguments, **options):
    run = command(*arguments, **options)
    assert run.returncode == 0, run.stderr
    return run


def words_of(line):
    """The words of a command that we have quoted for this system's shell."""
    if sys.platform != "win32":
        return shlex.split(line)
    echo = f'"{sys.executable}" -c "import json, sys; print(json.dumps(sys.argv[1:]))" {line}'
    return json.loads(subprocess.run(echo, shell=True, capture_output=True, check=True).stdout)


def started(*arguments):
    """In a process group of its own, as in a terminal."""
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


# Ray tracing takes a twelfth of the time without it, and no test looks at a picture's edges.
WITHOUT_ANTIALIASING = """
import functools, ovito.vis
ovito.vis.TachyonRenderer = functools.partial(ovito.vis.TachyonRenderer, antialiasing=False)
"""


def python(code, **environment):
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment)
    assert run.returncode == 0, run.stderr
    return run.stdout.strip()
