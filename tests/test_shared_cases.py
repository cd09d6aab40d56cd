"""Against reference data that lies beside the project and is not part of it."""

import json
import subprocess
import sys

import numpy as np
import pytest
from ovito.io import import_file
from systems import SHARED, applied, collection, needs_shared

from ovito_structure_plugins import TopologicalClusterModifier

pytestmark = needs_shared

# What the original program's authors list for their isolated clusters, where it is not one of each.
EXCEPTIONS = {
    0.82: {"sp3b": 4, "7T_a": 2, "7T_s": 3, "sp4c": 3, "7K": 0, "8K": 0},
    1.0: {"sp3b": 4, "7T_a": 2, "7T_s": 3, "7K": 3, **dict.fromkeys("sp4c 6A 8A 9A 10A 11B 12A HCP".split(), 0)},
}


def test_all_cases_hold():
    run = subprocess.run([sys.executable, SHARED / "check.py"], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_clusters_match_member_for_member():
    for case in json.loads((SHARED / "cases/cases.json").read_text())["tcc"]:
        data = import_file(str(SHARED / "cases" / case["file"])).compute()
        tables = applied(data, TopologicalClusterModifier(output_members=True, **case["parameters"])).tables
        for name, expected in np.load(SHARED / "cases/expected" / f"{case['id']}.npz").items():
            if name != "bonds":
                assert sorted(np.sort(tables[f"tcc-members-{name}"]["Members"]).tolist()) == sorted(expected.tolist())


@pytest.mark.filterwarnings("ignore:The data is flat")
@pytest.mark.parametrize("fc", EXCEPTIONS)
def test_isolated_clusters(fc):
    found = {}
    for path in (SHARED / "public-tcc/isolated-clusters").glob("*.xyz"):
        data = collection(np.loadtxt(path, skiprows=2, usecols=(1, 2, 3)))
        found[path.stem] = applied(data, TopologicalClusterModifier(fc=fc, cutoff=1.8)).attributes[
            f"TCC.counts.{path.stem}"
        ]
    assert len(found) == 37 and found == dict.fromkeys(found, 1) | EXCEPTIONS[fc]
