"""Extracopularity as an OVITO modifier."""

from typing import Any

from .bridge.method import Method
from .bridge.names import Naming
from .bridge.panel.modifier import StructureModifier
from .bridge.panel.parameters import NoiseParameters, TypeColorParameters
from .bridge.panel.traits import Group
from .kernels.extracopularity.geometries import UNRECOGNIZED

_GEOMETRIES = Group("Geometries")


class ExtracopularityModifier(TypeColorParameters, NoiseParameters, StructureModifier):
    """Ranks neighborhoods by how few different bond angles they have, and names their geometry (Çamkıran et al. 2022).

    The coefficient is E = log2(P / min(m, P)), for P = k (k - 1) / 2 pairs of bonds with m different angles.
    Writes `Extracopularity`, `Bond Count`, `Angle Count`, `Fit Error`, and the geometry as `Structure Type`.
    """

    naming = Naming("extracopularity", "Extracopularity", "Extracopularity.", "Extracopularity")

    rmse_cutoff: float = _GEOMETRIES.number(
        "RMSE cutoff", 8.5, "A geometry matches if the root mean square error of the angles is below this, in degrees."
    )
    unrecognized: str = _GEOMETRIES.choice(
        "Unrecognized shells",
        "estimator",
        "How a shell that matches no geometry gets its number of different angles: by the paper's fitted curve, or by "
        "counting occupied bins.",
        of=UNRECOGNIZED,
    )

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return f"RMSE cutoff {self.rmse_cutoff:g}"

    def prepare(self, has_selection: bool = False) -> Method:
        from .methods.extracopularity import GEOMETRY_COLORS, ExtracopularityMethod

        return ExtracopularityMethod(
            **self.common_settings(has_selection),
            **self.trait_get("samples", "perturbation", "seed", "rmse_cutoff", "unrecognized", "color_by_type"),
            colors=self.type_colors(GEOMETRY_COLORS),
        )
