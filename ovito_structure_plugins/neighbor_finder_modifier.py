"""The neighbor finders as an OVITO modifier."""

from typing import Any

from .bridge.method import Method
from .bridge.names import Naming
from .bridge.panel.bonds import BondWriter
from .bridge.panel.modifier import StructureModifier
from .bridge.panel.parameters import NeighborParameters, Parameters, RobustVoronoiParameters
from .bridge.panel.traits import number, shown, switch
from .kernels.neighbors.rdf import MOST_BINS, RdfBins


class _OwnParameters(Parameters):
    second_shell: bool = switch(
        False, shown("Second shell", "Neighbors", "Find SANN's second shell of neighbors in place of the first.")
    )
    create_bonds: bool = switch(
        True, shown("Create bonds", "Output", "Make the neighbors bonds, in place of any earlier ones.", redo=False)
    )
    partial_coordination: bool = switch(
        False, shown("Coordination by types", "Output", "Count each particle's neighbors of each type.")
    )
    rdf_reach: float = number(
        0.0,
        0.0,
        None,
        shown(
            "Reach of g(r)",
            "Output",
            "Tabulate g(r) of all pairs and of the neighbors up to this distance; 0 turns it off.",
        ),
    )
    rdf_bins: int = number(100, 1, MOST_BINS, shown("Bins of g(r)", "Output", "The number of equal bins of g(r)."))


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
