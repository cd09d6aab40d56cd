"""A user's script, written against 0.1. `fixtures/results-0.1.json` is what it printed there."""

import json
import sys
from pathlib import Path

import numpy as np
import ovito
from ovito.io import import_file

import ovito_structure_plugins as osp

TESTS = Path(__file__).resolve().parent
SAMPLES = TESTS.parent / "sample_data"


def summary(data):
    numbers = {name: value for name, value in data.attributes.items() if not isinstance(value, str)}
    for name, values in data.particles.items():
        values = np.asarray(values[...], dtype=float).ravel()
        numbers[name] = float(values @ np.linspace(1, 2, len(values)))
    return numbers


results = {}
for modifier in (
    osp.NeighborFinderModifier(neighbors="cutoff", pair_cutoffs={("A", "A"): 1.4, ("A", "B"): 1.25}, cutoff=1.1),
    osp.TopologicalClusterModifier(fc=1.0, cutoff=1.8, priority=["11A"], colors={"11A": "#102030"}),
    osp.BondCorrelationModifier(degree=4, symmetrize="add"),
    osp.LocalOrderMetricModifier(references=["ico", "custom"], custom_sites=np.eye(3), threshold=0.5),
    osp.ExtracopularityModifier(seed=4),
):
    pipeline = import_file(str(SAMPLES / "kob_andersen.xyz"))
    pipeline.modifiers.append(modifier)
    results[type(modifier).__name__] = summary(pipeline.compute())

data = pipeline.source.compute()
system = np.array(data.particles.positions), data.cell[...], (True, True, False)
results["arrays"] = {
    "coordination": float(osp.find_neighbors(*system, second_shell=True, dimensions=3).coordination.mean()),
    "11A": osp.classify_clusters(*system, clusters=["11A"], fc=1.0).counts["11A"],
    "solid": int(osp.correlate_bonds(*system, threshold=0.3, neighbors="voronoi").solid_bonds.sum()),
    "S": osp.local_order_metric(*system, references="hcp", spacing=1.0).mean()["hcp"],
    "E": float(osp.extracopularity(*system, samples=3).values.mean()),
}
results["trajectory"] = osp.analyze_trajectory(
    SAMPLES / "melting.dump.gz",
    osp.LocalOrderMetricModifier(),
    frames=range(2, 12, 3),
    select="Position.X < 5",
    box=[8, 8, 8],
    pbc=[True, False, True],
    columns=["Particle Identifier", "", "Position.X", "Position.Y", "Position.Z"],
).means
ovito.scene.load(str(TESTS / "fixtures/session-0.1.ovito"))
results["session"] = summary(ovito.scene.pipelines[0].compute())
json.dump(results, sys.stdout, indent=0)
