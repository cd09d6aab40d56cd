"""Extracopularity beside Q6 and template matching (Çamkıran et al. 2022, Fig. 4). Writes indicators.png."""

import io
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from ovito.data import DataCollection
from ovito.io import import_file
from ovito.modifiers import PolyhedralTemplateMatchingModifier, SteinhardtParametersModifier
from ovito.pipeline import Pipeline, StaticSource

from ovito_structure_plugins import ExtracopularityModifier, render

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"


def faulted_crystal() -> DataCollection:
    """Close-packed layers with a stacking fault, twin planes, vacancies and thermal noise."""
    random, row = np.random.default_rng(0), 3**0.5 / 2
    layer = np.array([(i + j % 2 / 2, j * row, 0) for i in range(12) for j in range(14)])
    shifts = ["ABC".index(letter) for letter in "ABCABABCABCBACB"]
    positions = np.vstack([layer + (0, shift * 2 * row / 3, k * (2 / 3) ** 0.5) for k, shift in enumerate(shifts)])
    lengths = np.array([12, 14 * row, len(shifts) * (2 / 3) ** 0.5])
    positions = positions[random.random(len(positions)) > 0.01] % lengths
    data = DataCollection()
    data.create_particles().create_property("Position", data=positions + random.normal(0, 0.025, positions.shape))
    data.create_cell(np.column_stack([np.diag(lengths), np.zeros(3)]), pbc=(True, True, True))
    return data


def q6(frame: int, data: DataCollection) -> None:
    data.apply(SteinhardtParametersModifier(max_l=6, num_neighbors=12))
    moments = data.particles["Steinhardt"]
    data.particles_.create_property(
        "Q6", data=moments[:, [name.lower() for name in moments.component_names].index("q6")]
    )


templates = PolyhedralTemplateMatchingModifier(rmsd_cutoff=0.15)
templates.structures[PolyhedralTemplateMatchingModifier.Type.ICO].enabled = True
indicators = {"Extracopularity": ExtracopularityModifier(), "Q6": q6, "Structure Type": templates}
ranges = {"Extracopularity": (1.5, 4.5), "Q6": (0.2, 0.6)}  # so that a color means the same in both rows
systems = (import_file(str(SAMPLES / "kob_andersen.xyz")).compute(), faulted_crystal())

figure, axes = plt.subplots(2, 3, figsize=(12, 6.6), layout="constrained")
for panels, data in zip(axes, systems, strict=True):
    for panel, (name, modifier) in zip(panels, indicators.items(), strict=True):
        pipeline = Pipeline(source=StaticSource(data=data))
        pipeline.modifiers.append(modifier)
        picture = render(pipeline, color_by=name, color_range=ranges.get(name), size=(600, 480))
        panel.imshow(plt.imread(io.BytesIO(picture.content)))
        panel.axis("off")
for panel, title in zip(axes[0], ("Extracopularity E", "Steinhardt's Q6", "Polyhedral template matching"), strict=True):
    panel.set_title(title)
for panel, title in zip(axes[:, 0], ("Glass", "Faulted crystal"), strict=True):
    panel.text(-0.02, 0.5, title, rotation=90, ha="right", va="center", fontsize="large", transform=panel.transAxes)
figure.savefig("indicators.png", dpi=140)
print("Wrote indicators.png")
