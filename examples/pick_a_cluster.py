"""Select one cluster, and find all others like it. Writes picked.png."""

from pathlib import Path

import numpy as np

from ovito_structure_plugins import TopologicalClusterModifier, find_neighbors, open_trajectory, render

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"
BONDS = {"neighbors": "modified_voronoi", "fc": 1.0, "cutoff": 1.8}

pipeline = open_trajectory(SAMPLES / "wahnstrom.xyz")
data = pipeline.compute()

# In the GUI you would click on the particles. Here they are one particle and its neighbors.
pairs = find_neighbors(data.particles.positions, data.cell, **BONDS).pairs
picked = np.unique(pairs[(pairs == 62).any(axis=1)])


def select(frame, data):
    data.particles_.create_property("Selection", data=np.isin(np.arange(data.particles.count), picked))


pipeline.modifiers.append(select)
pipeline.modifiers.append(
    TopologicalClusterModifier(clusters="custom", custom_from_selection=True, highlight="custom", **BONDS)
)
attributes = pipeline.compute().attributes
print(f"{attributes['TCC.counts.custom']} clusters have these {len(picked)} particles' bonds:")
print(attributes["TCC.custom_bonds"])
render(pipeline, "picked.png", color_by="Highlight", size=(800, 640))
