"""Coordination and bond lengths by neighbor finder (van Meel et al. 2012, Fig. 3). Writes finders.png."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from ovito.io import import_file

from ovito_structure_plugins import find_neighbors

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"

figure, axes = plt.subplots(2, 2, figsize=(9, 5.6), layout="constrained")
for (top, bottom), name in zip(axes.T, ("lj_liquid", "lj_fcc"), strict=True):
    data = import_file(str(SAMPLES / f"{name}.xyz")).compute()
    positions, cell = np.array(data.particles.positions), np.array(data.cell)[:, :3].T
    for finder in ("sann", "modified_voronoi", "voronoi", "robust_voronoi", "cutoff"):
        near = find_neighbors(positions, cell, neighbors=finder)
        lengths = np.linalg.norm(positions[near.pairs[:, 1]] - positions[near.pairs[:, 0]] + near.images @ cell, axis=1)
        counts, edges = np.histogram(lengths, 44, (0.9, 2.0))
        top.plot(np.bincount(near.coordination, minlength=20) / len(positions), "o-", markersize=4, label=finder)
        bottom.stairs(2 * counts / len(positions), edges, linewidth=1.3)
        print(f"{name} {finder}: {near.coordination.mean():.2f} neighbors")
    top.set(title=name, xlim=(7, 19), xlabel="coordination", ylabel="fraction of particles")
    bottom.set(yscale="log", xlabel="bond length", ylabel="neighbors per bin")
axes[0, 1].legend()
figure.savefig("finders.png")
