"""The neighbor finders as an OVITO modifier."""

from typing import Any

from .bridge.method import Method
from .bridge.names import Naming
from .bridge.panel.bonds import BondWriter
from .bridge.panel.modifier import StructureModifier
from .bridge.panel.parameters import NEIGHBORS, OUTPUT, NeighborParameters, Parameters, RobustVoronoiParameters
from .kernels.neighbors.rdf import MOST_BINS, RdfBins


class _OwnParameters(Parameters):
    second_shell: bool = NEIGHBORS.switch(
        "Second shell", False, "Find SANN's second shell of neighbors in place of the first."
    )
    create_bonds: bool = OUTPUT.switch(
        "Create bonds", True, "Make the neighbors bonds, in place of any earlier ones.", redo=False
    )
    partial_coordination: bool = OUTPUT.switch(
        "Coordination by types", False, "Count each particle's neighbors of each type."
    )
    rdf_reach: float = OUTPUT.number(
        "Reach of g(r)", 0.0, "Tabulate g(r) of all pairs and of the neighbors up to this distance; 0 turns it off."
    )
    rdf_bins: int = OUTPUT.number("Bins of g(r)", 100, "The number of equal bins of g(r).", low=1, high=MOST_BINS)


class NeighborFinderModifier(
    NeighborParameters, _OwnParameters, BondWriter, RobustVoronoiParameters, StructureModifier
):
    """Finds neighbors by SANN, ASANN, RAD, three kinds of Voronoi tessellation, or a cutoff.

    Writes `Coordination` and, in place of any earlier ones, bonds with their periodic images.
    `bonds_vis` sets their look.
    """

    naming = Naming(
        "neighbors",
        "Neighbor finder",
        "Neighbors.",
        "Coordination",
        without_kinds=("pair_cutoffs",),
        parts=(r"partial_coordination\.(\w+)-",),
    )

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return self.finder_summary()

    def prepare(self, has_selection: bool = False) -> Method:
        from .methods.neighbors import NeighborMethod

        return NeighborMethod(
            **self.common_settings(has_selection),
            **self.trait_get("create_bonds", "partial_coordination"),
            finder=self.finder(),
            rdf_bins=RdfBins(self.rdf_reach, self.rdf_bins).checked(),
        )
