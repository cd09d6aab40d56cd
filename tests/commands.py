"""Runs the command, and Python, as a user would."""

import os
import subprocess
import sys

COMMAND = [sys.executable, "-m", "ovito_structure_plugins"]


def command(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)


def succeeds(*arguments, **options):
    run = command(*arguments, **options)
    assert run.returncode == 0, run.stderr
    return run


def python(code, **environment):
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment)
    assert run.returncode == 0, run.stderr
    return run.stdout.strip()
