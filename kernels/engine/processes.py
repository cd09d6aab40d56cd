"""The command that starts a process of our own. Imports no numba."""

import os
import sys


def serving_command(module: str) -> list[str]:
    """Runs the module's `serve` with this process's search path.

    The working folder comes last: a user's own ovito.py must not be taken for OVITO.
    """
    folders = sorted(map(os.path.abspath, sys.path), key=lambda folder: folder == os.getcwd())
    start = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import serve; serve()"
    return [sys.executable, "-c", start, *folders]
