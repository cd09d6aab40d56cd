"""Save one ready-to-open .ovito session for each method, in the working folder."""

from pathlib import Path

import ovito
from ovito.io import import_file
from ovito.modifiers import ColorCodingModifier, PythonModifier

import ovito_structure_plugins as osp

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"

# By name: the sample, its particles' radius, the modifier, and the property to color by if not the type.
SESSIONS = {
    "tcc": ("kob_andersen.xyz", 0.45, osp.TopologicalClusterModifier(fc=1.0, clusters="11A, 13A"), None),
    "neighbors": ("morse_gel.xyz", 0.25, osp.NeighborFinderModifier(), ("Coordination", 4, 13)),
    "correlation": ("melting.dump.gz", 0.5, osp.BondCorrelationModifier(), ("Solid Bonds", 0, 12)),
    "lom": ("mw_ice_ih.xyz", 1.2, osp.LocalOrderMetricModifier(references="ice_ic, ice_ih"), None),
    "extracopularity": ("wahnstrom.xyz", 0.45, osp.ExtracopularityModifier(), ("Extracopularity", 1, 4.5)),
}

for name, (sample, radius, modifier, coloring) in SESSIONS.items():
    pipeline = import_file(str(SAMPLES / sample))
    for kind in pipeline.source.data.particles_.particle_types_.types_:
        kind.radius = radius
    pipeline.modifiers.append(PythonModifier(delegate=modifier, title=modifier.profile.title))
    if coloring:
        pipeline.modifiers.append(
            ColorCodingModifier(property=coloring[0], start_value=coloring[1], end_value=coloring[2])
        )
    pipeline.add_to_scene()
    for viewport in ovito.scene.viewports.viewports:
        viewport.zoom_all()
    ovito.scene.save(f"{name}.ovito")
    pipeline.remove_from_scene()
    print(f"Wrote {name}.ovito")
