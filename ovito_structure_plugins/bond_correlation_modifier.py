"""The bond-order correlator as an OVITO modifier."""

from typing import Any

from .bridge.method import Method
from .bridge.names import Naming
from .bridge.panel.modifier import StructureModifier
from .bridge.panel.parameters import NeighborParameters, RobustVoronoiParameters
from .bridge.panel.traits import Group

_CORRELATION = Group("Correlation")


class BondCorrelationModifier(NeighborParameters, RobustVoronoiParameters, StructureModifier):
    """Finds crystal nuclei by how alike the surroundings of two neighbors are (van Meel et al. 2012).

    A bond's correlation is d_l(i, j) = Re(q_l(i) . q_l(j)*) / (|q_l(i)| |q_l(j)|).
    Writes `Solid Bonds`, `Mean Correlation` and each particle's `Nucleus`,
    and `Bond Correlation` on any bonds that exist.
    """

    naming = Naming(
        "correlation", "Bond-order correlation", "Correlation.", "Solid Bonds", without_kinds=("nuclei", "pair_cutoffs")
    )

    degree: int = _CORRELATION.number(
        "Degree", 6, "The degree l of the spherical harmonics; 6 suits close-packed and BCC crystals.", low=1, high=12
    )
    threshold: float = _CORRELATION.number(
        "Threshold", 0.7, "A bond is solid if the correlation of its two ends is above this.", low=-1.0, high=1.0
    )
    nucleus_bonds: int = _CORRELATION.number(
        "Solid bonds in a nucleus",
        0,
        "A particle belongs to a nucleus if it has at least so many solid bonds; 0 is 7, or 4 in 2D.",
        automatic=0,
    )
    output_order: bool = _CORRELATION.switch(
        "Output bond order", False, "Also write Steinhardt's q_l, or the hexatic order psi_l in 2D."
    )

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return f"l = {self.degree}, {self.finder_summary()}"

    def prepare(self, has_selection: bool = False) -> Method:
        from .methods.correlation import CorrelationMethod

        own = self.trait_get("degree", "threshold", "nucleus_bonds", "output_order")
        return CorrelationMethod(**self.common_settings(has_selection), finder=self.finder(), **own)
