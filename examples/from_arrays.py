"""Use the methods on plain arrays, as inside a running simulation. OVITO is not imported."""

import numpy as np

import ovito_structure_plugins as osp

grid = np.indices((8, 8, 8)).reshape(3, -1).T
positions = grid[grid.sum(axis=1) % 2 == 0] + np.random.default_rng(0).normal(0, 0.05, (256, 3))
cell = [8, 8, 8]

print("Neighbors:", osp.find_neighbors(positions, cell).coordination.mean())
print("FCC clusters:", osp.classify_clusters(positions, cell, clusters="FCC").counts["FCC"])
print("Solid bonds:", osp.correlate_bonds(positions, cell).solid_bonds.mean())
print("S:", osp.local_order_metric(positions, cell, references="fcc").mean()["fcc"])
print("E:", osp.extracopularity(positions, cell).values.mean())
