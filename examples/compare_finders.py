"""The coordination that each neighbor finder gives in five kinds of system. Writes finders.png."""

import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from ovito.io import import_file

from ovito_structure_plugins import find_neighbors

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"
FINDERS = {
    name: {"neighbors": name} for name in "sann asann rad modified_voronoi robust_voronoi voronoi cutoff".split()
}
FINDERS |= {f"{name}, use_radii": {"neighbors": name, "use_radii": True} for name in ("voronoi", "cutoff")}


def sample(name):
    data = import_file(str(SAMPLES / f"{name}.xyz")).compute()
    return {"positions": data.particles.positions, "cell": data.cell, "radii": data.particles.get("Radius")}


sites = np.array(list(itertools.product(range(-5, 6), repeat=3)))
octahedron = sites[(sites.sum(axis=1) % 2 == 1) & (np.abs(sites).sum(axis=1) <= 5)]
shaken = octahedron + np.random.default_rng(0).normal(0, 0.02, octahedron.shape)
systems = {  # each with the coordinations that its ideal form has
    "Liquid": (sample("lj_liquid"), []),
    "Hot FCC": (sample("lj_fcc"), [12]),
    "Ice": (sample("mw_ice_ic"), [4]),
    "Nanoparticle": ({"positions": shaken}, [4, 7, 9, 12]),
    "Many sizes": (sample("polydisperse"), []),
}

figure, axes = plt.subplots(1, len(systems), figsize=(11, 3.7), sharey=True, layout="constrained")
for panel, (title, (system, ideal)) in zip(axes, systems.items(), strict=True):
    for row, (label, options) in enumerate(FINDERS.items()):
        if "use_radii" not in options or system.get("radii") is not None:
            counts = find_neighbors(**system, **{"use_radii": False, **options}, symmetrize="none").coordination
            values, numbers = np.unique(counts, return_counts=True)
            panel.scatter(values, [row] * len(values), s=170 * numbers / len(counts), color="#0072b2", linewidths=0)
            print(f"{title}, {label}: {counts.mean():.2f} neighbors")
    for count in ideal:
        panel.axvline(count, color="#e69f00", linewidth=1, zorder=0)
    panel.set(title=title, xlim=(1, 25), xticks=range(4, 25, 4), xlabel="neighbors")
axes[0].set(yticks=range(len(FINDERS)), yticklabels=list(FINDERS), ylim=(len(FINDERS) - 0.4, -0.6))
figure.supxlabel("A dot's area is the share of the particles. Lines mark the ideal structure's values.", fontsize=10)
figure.savefig("finders.png", dpi=110)
