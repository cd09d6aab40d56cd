"""The command collects garbage rarely, so a frame's arrays must not wait for the collector."""

import gc

import pytest
from commands import succeeds
from systems import MELTING

RUNS = [
    "tcc --clusters FCC,7A --table t.csv --output o.xyz",
    "neighbors",
    "lom --references fcc,hcp",
    "correlation --after lom",
    "extracopularity",
    "identify",
    "lifetimes --clusters FCC --table t.csv",
    "mobility --after lom --properties LOM_fcc",
    "profile --after lom --properties LOM_fcc",
]


def unreachable_objects(*arguments):
    gc.freeze()  # only what is made from here on is searched
    gc.disable()
    try:
        succeeds(*arguments)
        return gc.collect()
    finally:
        gc.enable()


@pytest.mark.usefixtures("in_empty_folder")
@pytest.mark.parametrize("run", RUNS)
def test_a_frame_leaves_no_cycles(run):
    name, *options = run.split()
    _, few, many = (unreachable_objects(name, MELTING, *options, "--frames", f":{end}") for end in (16, 6, 16))
    assert many - few < 10
