"""Color a glass by its clusters, and select the centers of its bicapped square antiprisms."""

from pathlib import Path

from ovito.io import import_file
from ovito.modifiers import ExpressionSelectionModifier

from ovito_structure_plugins import TopologicalClusterModifier

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"

pipeline = import_file(str(SAMPLES / "kob_andersen.xyz"))
pipeline.modifiers.append(TopologicalClusterModifier(fc=1.0, clusters="11A, 13A", colors="11A:#e07020"))
pipeline.modifiers.append(ExpressionSelectionModifier(expression='Center_11A && ParticleType == "B"'))
data = pipeline.compute()

print(f"{data.attributes['TCC.gross.11A']:.1%} of the particles are in an 11A.")
print(f"{data.attributes['ExpressionSelection.count']} small particles are the center of one.")
