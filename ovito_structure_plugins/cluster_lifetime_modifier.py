"""The lifetimes of clusters as an OVITO modifier."""

from collections.abc import Iterable
from typing import Any

from .batch.in_pipeline import TrajectoryModifier
from .bridge.method import Method
from .bridge.names import Naming
from .bridge.panel.parameters import (
    OUTPUT,
    CustomMotifParameters,
    NeighborParameters,
    Parameters,
    RobustVoronoiParameters,
    finder_trait,
)
from .bridge.panel.traits import Group
from .kernels.tcc.kinds import parse_kinds

_CLUSTERS = Group("Clusters")


class _OutputParameters(Parameters):
    highlight_frames: int = OUTPUT.number(
        "Highlight lives from",
        0,
        "Select the particles in clusters that live for so many frames or more; 0 selects none.",
        redo=False,
    )


class ClusterLifetimeModifier(
    NeighborParameters, _OutputParameters, CustomMotifParameters, RobustVoronoiParameters, TrajectoryModifier
):
    """Follows the TCC's clusters through a whole trajectory, and ranks them by lifetime (Malins et al. 2013).

    Writes `Lifetime_<name>`, the longest life that holds each particle in this frame, and the survival curves.
    Frames must be evenly spaced, though some may be missing, or come in blocks. Particles are matched by
    `Particle Identifier`, or else by their order.
    """

    naming = Naming("lifetimes", "Cluster lifetimes", "Lifetimes.", "Lifetime_11A", without_kinds=("pair_cutoffs",))
    needs_frames = "Lifetimes need a trajectory"

    clusters: str | Iterable[str] = _CLUSTERS.list_as_text(
        "Clusters", "11A, 13A", 'The clusters to follow, such as "11A, 13A".', empty="e.g. 11A, 13A"
    )
    max_gap: int = _CLUSTERS.number(
        "Longest gap",
        -1,
        "How many frames in a row a cluster may go unseen and still live on; -1 is one relaxation time.",
        low=-1,
        automatic=-1,
    )
    allow_missing: bool = _CLUSTERS.switch(
        "Allow missing particles",
        False,
        "Let a life go on through frames that lack under half of its members, as where a microscope misses some.",
    )
    neighbors: str = finder_trait("modified_voronoi")

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return f"{self.clusters}; {self.finder_summary()}"

    def prepare(self, has_selection: bool = False) -> Method:
        from .kernels.tcc.finding import chosen_kinds
        from .methods.lifetimes import LifetimeMethod
        from .methods.shared.clusters import motif_settings

        chosen_kinds(self.clusters)  # refuses an empty list
        return LifetimeMethod(
            **self.common_settings(has_selection and not self.custom_from_selection),
            **motif_settings(self.custom_bonds, self.custom_file, self.custom_from_selection),
            **self.trait_get("max_gap", "allow_missing", "highlight_frames"),
            finder=self.finder(),
            clusters=parse_kinds(self.clusters),
        )
