"""Render the larger clusters of a gel with no screen. Writes gel.png. Runs under `python` and `ovitos`."""

from pathlib import Path

from ovito.io import import_file

from ovito_structure_plugins import TopologicalClusterModifier, render

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"

pipeline = import_file(str(SAMPLES / "morse_gel.xyz"))
pipeline.modifiers.append(TopologicalClusterModifier(cutoff=1.4, clusters="9B, 10B, 11F, 12D, FCC, HCP"))
render(pipeline, "gel.png", size=(800, 640))
print("Wrote gel.png")
