"""Tell cubic ice, hexagonal ice and liquid water apart (Martelli et al. 2018, Fig. 5). Writes ice.png."""

import io
from pathlib import Path

import matplotlib.pyplot as plt
from ovito.io import import_file

from ovito_structure_plugins import LocalOrderMetricModifier, render
from ovito_structure_plugins.bridge.palette import CUBIC_DIAMOND, HEXAGONAL_DIAMOND

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"
PHASES = {"mw_ice_ic": "cubic ice", "mw_ice_ih": "hexagonal ice", "mw_liquid": "liquid"}

figure, panels = plt.subplot_mosaic(
    [[name for name in PHASES for _ in range(2)], ["ice_ic"] * 3 + ["ice_ih"] * 3],
    figsize=(10, 5.6),
    layout="constrained",
)
for (name, phase), color in zip(PHASES.items(), (CUBIC_DIAMOND, HEXAGONAL_DIAMOND, "gray"), strict=True):
    pipeline = import_file(str(SAMPLES / f"{name}.xyz"))
    # With hydrogens in the file, select the oxygens first and add only_selected=True.
    pipeline.modifiers.append(LocalOrderMetricModifier(references="ice_ic, ice_ih"))
    data = pipeline.compute()
    print(phase, {kind: data.attributes[f"LOM.counts.{kind}"] for kind in ("ice_ic", "ice_ih", "Other")})
    picture = plt.imread(io.BytesIO(render(pipeline, size=(600, 480)).content))
    panels[name].imshow(picture[:, 133:])  # without the legend
    panels[name].set_title(phase)
    panels[name].axis("off")
    for reference, ice in (("ice_ic", "ice Ic"), ("ice_ih", "ice Ih")):
        values = data.particles[f"LOM_{reference}"][...]
        panels[reference].hist(values, 60, range=(0, 1), density=True, color=color, alpha=0.7, label=phase)
        panels[reference].set(xlabel=f"S against {ice}", ylabel="probability density")
for reference in ("ice_ic", "ice_ih"):
    panels[reference].axvline(LocalOrderMetricModifier().threshold, color="0.15", linewidth=1, label="threshold")
panels["ice_ic"].legend(loc="upper center")
figure.savefig("ice.png", dpi=130)
