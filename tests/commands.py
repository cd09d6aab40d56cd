"""Runs the command, and Python, as a user would."""

import os
import subprocess
import sys
import time

import pytest

COMMAND = [sys.executable, "-m", "ovito_structure_plugins"]

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs Unix signals and process groups")


def command(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)


def succeeds(*arguments, **options):
    run = command(*arguments, **options)
    assert run.returncode == 0, run.stderr
    return run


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


def python(code, **environment):
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment)
    assert run.returncode == 0, run.stderr
    return run.stdout.strip()
