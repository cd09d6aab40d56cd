"""Follow a melting crystal with the local order metric. Writes melting.png."""

from pathlib import Path

import matplotlib.pyplot as plt

from ovito_structure_plugins import LocalOrderMetricModifier, analyze_trajectory

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"

rows = analyze_trajectory(SAMPLES / "melting.dump.gz", LocalOrderMetricModifier(references="fcc"), jobs=2).rows

figure, axes = plt.subplots(2, sharex=True, layout="constrained")
for axis, name, label in zip(axes, ("LOM.S.fcc", "LOM.dS.fcc"), ("S", "δS"), strict=True):
    axis.plot([row["timestep"] for row in rows], [row[name] for row in rows], "o-")
    axis.set_ylabel(label)
axes[1].set_xlabel("timestep")
figure.savefig("melting.png")
print(f"S falls from {rows[0]['LOM.S.fcc']:.2f} to {rows[-1]['LOM.S.fcc']:.2f}.")
