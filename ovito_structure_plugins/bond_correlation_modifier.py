"""The bond-order correlator as an OVITO modifier."""

from typing import Any

from .bridge.method import Method
from .bridge.names import Naming
from .bridge.panel.modifier import StructureModifier
from .bridge.panel.parameters import NeighborParameters, RobustVoronoiParameters
from .bridge.panel.traits import number, shown, switch


class BondCorrelationModifier(NeighborParameters, RobustVoronoiParameters, StructureModifier):
    """Finds crystal nuclei by how alike the surroundings of two neighbors are (van Meel et al. 2012).

    A bond's correlation is d_l(i, j) = Re(q_l(i) . q_l(j)*) / (|q_l(i)| |q_l(j)|).
    Writes `Solid Bonds`, `Mean Correlation` and each particle's `Nucleus`,
    and `Bond Correlation` on any bonds that exist.
    """

    naming = Naming(
        "correlation", "Bond-order correlation", "Correlation.", "Solid Bonds", without_kinds=("nuclei", "pair_cutoffs")
    )

    degree: int = number(
        6,
        1,
        12,
        shown(
            "Degree", "Correlation", "The degree l of the spherical harmonics; 6 suits close-packed and BCC crystals."
        ),
    )
    threshold: float = number(
        0.7,
        -1.0,
        1.0,
        shown("Threshold", "Correlation", "A bond is solid if the correlation of its two ends is above this."),
    )
    nucleus_bonds: int = number(
        0,
        0,
        None,
        shown(
            "Solid bonds in a nucleus",
            "Correlation",
            "A particle belongs to a nucleus if it has at least so many solid bonds; 0 is 7, or 4 in 2D.",
            automatic=0,
        ),
    )
    output_order: bool = switch(
        False,
        shown("Output bond order", "Correlation", "Also write Steinhardt's q_l, or the hexatic order psi_l in 2D."),
    )

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return f"l = {self.degree}, {self.finder_summary()}"

    def prepare(self, has_selection: bool = False) -> Method:
        from .methods.correlation import CorrelationMethod

        own = self.trait_get("degree", "threshold", "nucleus_bonds", "output_order")
        return CorrelationMethod(**self.common_settings(has_selection), finder=self.finder(), **own)
