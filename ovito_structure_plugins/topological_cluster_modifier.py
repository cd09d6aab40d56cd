"""The topological cluster classification as an OVITO modifier."""

from collections.abc import Iterable
from typing import Any

from ovito.traits import PropertyReference

from .bridge.method import Method
from .bridge.names import Naming
from .bridge.panel.bonds import BondWriter
from .bridge.panel.modifier import StructureModifier
from .bridge.panel.parameters import (
    OUTPUT,
    CustomMotifParameters,
    NeighborParameters,
    Parameters,
    RobustVoronoiParameters,
    TypeColorParameters,
    finder_trait,
)
from .bridge.panel.traits import Group
from .kernels.tcc.catalog import DEFAULT_PRIORITY
from .kernels.tcc.kinds import parse_kinds, require_centered

_CLUSTERS = Group("Clusters")


class _OutputParameters(Parameters):
    highlight: str | Iterable[str] = OUTPUT.list_as_text(
        "Highlight",
        "",
        "Select the particles of these clusters, give them their bonds, and make them stand out in a render, such as "
        '"11A".',
        empty="none",
    )
    domains: str | Iterable[str] = OUTPUT.list_as_text(
        "Domains of", "", 'Join the bonded particles of these clusters into domains, such as "11A".', empty="none"
    )
    centers: str | Iterable[str] = OUTPUT.list_as_text(
        "Mark centers of", "11A, 13A", "Mark the central particles of these clusters.", redo=False, empty="none"
    )
    spindles: str | Iterable[str] = OUTPUT.list_as_text(
        "Mark spindles of", "", "Mark the spindle particles of these clusters.", empty="none"
    )
    mean_property: str = PropertyReference(
        **OUTPUT.shown("Average property", "Average this particle property over each kind of cluster.", redo=False)
    )
    mean_excess: bool = OUTPUT.switch(
        "Relative averages", False, "Also give each such average less that of all particles.", redo=False
    )
    output_members: bool = OUTPUT.switch(
        "Output member lists", False, "List the particles of every cluster, in one table for each kind."
    )
    output_composition: bool = OUTPUT.switch(
        "Output composition", False, "Count the clusters by the types of their particles."
    )
    bond_lengths: bool = OUTPUT.switch(
        "Bond lengths", False, "Average the length of the bonds within each kind, and of all bonds."
    )


class TopologicalClusterModifier(
    NeighborParameters,
    _OutputParameters,
    BondWriter,
    TypeColorParameters,
    CustomMotifParameters,
    RobustVoronoiParameters,
    StructureModifier,
):
    """Finds 41 small clusters, or any motif, in the bond network (Williams 2007; Malins et al. 2013).

    Writes `TCC_<name>`, the number of such clusters that hold each particle, `Structure Type`,
    and the populations. They depend strongly on `fc` and the cutoff: quote both.
    """

    naming = Naming(
        "tcc",
        "Topological cluster classification",
        "TCC.",
        "Structure Type",
        shares=("gross", "net", "net_by_size"),
        without_kinds=("domains", "pair_cutoffs"),
        parts=(r"share_\w+\.(.+)",),
    )

    clusters: str | Iterable[str] = _CLUSTERS.list_as_text(
        "Clusters",
        "all",
        'The clusters or motifs to find, such as "11A, 13A"; "all" means the 41 of the TCC.',
        empty="e.g. all, or 11A, 13A",
    )
    priority: str | Iterable[str] = _CLUSTERS.list_as_text(
        "Priority",
        DEFAULT_PRIORITY,
        "A particle in several kinds of cluster gets the first of these as its type. The other kinds follow by size.",
        redo=False,
        empty=DEFAULT_PRIORITY,
    )
    neighbors: str = finder_trait("modified_voronoi")

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return f"{self.clusters}; {self.finder_summary()}"

    def prepare(self, has_selection: bool = False) -> Method:
        from .kernels.tcc.classify import cluster_options
        from .methods.shared.clusters import CLUSTER_COLORS, motif_settings
        from .methods.tcc import TccMethod

        kinds = self.trait_get("clusters", "domains", "highlight", "spindles", "bond_lengths")
        return TccMethod(
            **self.common_settings(has_selection and not self.custom_from_selection),
            **motif_settings(self.custom_bonds, self.custom_file, self.custom_from_selection),
            **self.trait_get("mean_property", "mean_excess", "color_by_type"),
            finder=self.finder(),
            wanted=cluster_options(**kinds, members=self.output_members, composition=self.output_composition),
            priority=tuple(parse_kinds(self.priority)),
            centers=require_centered(self.centers),
            colors=self.type_colors(CLUSTER_COLORS),
        )
