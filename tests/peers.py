"""Runs freud in a process of its own, since its bindings end a process with hundreds of lines about leaks."""

import pickle
import subprocess
import sys

_START = """
import pickle, sys, freud, numpy as np
positions, cell = pickle.load(sys.stdin.buffer)
box = freud.Box.from_matrix(cell.T)
system = box, box.wrap(positions)
"""


def by_freud(positions, cell, computation, *arrays):
    """`computation` makes `found` from `system`, and each of `arrays` is an expression of that."""
    code = f"{_START}\n{computation}\npickle.dump([{', '.join(f'np.array({a})' for a in arrays)}], sys.stdout.buffer)"
    run = subprocess.run([sys.executable, "-c", code], input=pickle.dumps((positions, cell)), capture_output=True)
    assert run.returncode == 0, run.stderr
    return pickle.loads(run.stdout)
