"""OVITO modifiers for the local structure of liquids, glasses, gels and crystals.

Names are imported on first use: the modifiers load without numba, the array functions without OVITO.
"""

import importlib
from pathlib import Path
from typing import Any

__version__ = "0.1.0"

# In a checkout, kernels/ lies beside this folder and not in it.
if not (Path(__file__).parent / "kernels").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

_MODULES = {
    "TopologicalClusterModifier": "topological_cluster_modifier",
    "NeighborFinderModifier": "neighbor_finder_modifier",
    "BondCorrelationModifier": "bond_correlation_modifier",
    "LocalOrderMetricModifier": "local_order_metric_modifier",
    "ExtracopularityModifier": "extracopularity_modifier",
    "extracopularity": "kernels.extracopularity.coefficient",
    "GEOMETRY_NAMES": "kernels.extracopularity.geometries",
    "local_order_metric": "kernels.lom.metric",
    "REFERENCE_NAMES": "kernels.lom.references",
    "find_neighbors": "kernels.neighbors.result",
    "correlate_bonds": "kernels.correlation",
    "classify_clusters": "kernels.tcc.classify",
    "analyze_trajectory": "batch.trajectory",
    "render": "pictures.renders",
    "run_tcc_folder": "tcc_folder.run",
    "StructureWarning": "bridge.notes",
    "CLUSTER_NAMES": "kernels.tcc.catalog",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *_MODULES])
