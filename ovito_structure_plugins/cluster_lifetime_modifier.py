"""The lifetimes of clusters as an OVITO modifier."""

import zlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ovito.data import DataCollection

from .batch.in_pipeline import TrajectoryModifier
from .bridge.frame import Snapshot
from .bridge.panel.custom_motif import CustomMotifParameters
from .bridge.panel.modifier import Profile
from .bridge.panel.parameters import NeighborParameters, Parameters, RobustVoronoiParameters, finder_trait
from .bridge.panel.traits import list_as_text, number, shown, switch
from .bridge.papers import MALINS_LIFETIMES, MALINS_LONG_LIVED, MALINS_TCC, WILLIAMS, Statement
from .bridge.results.charts import Layout
from .kernels.tcc.kinds import parse_kinds
from .methods.shared.clusters import CLUSTER_COLORS, HIGHLIGHT

if TYPE_CHECKING:
    from .bridge.results.base import Analysis


class _OutputParameters(Parameters):
    highlight_frames: int = number(
        0,
        0,
        None,
        shown(
            "Highlight lives from",
            "Output",
            "Select the particles in clusters that live for so many frames or more; 0 selects none.",
            redo=False,
        ),
    )


class ClusterLifetimeModifier(
    NeighborParameters, _OutputParameters, CustomMotifParameters, RobustVoronoiParameters, TrajectoryModifier
):
    """Follows the TCC's clusters through a whole trajectory, and ranks them by lifetime (Malins et al. 2013).

    Writes `Lifetime_<name>`, the longest life that holds each particle in this frame, and the survival curves.
    Frames must be evenly spaced. Particles are matched by `Particle Identifier`, or else by their order.
    """

    profile = Profile("Cluster lifetimes", "Lifetimes.", "Lifetime_11A", without_kinds=("pair_cutoffs",))
    needs_frames = "Lifetimes need a trajectory"

    clusters: str | Iterable[str] = list_as_text(
        "11A, 13A", shown("Clusters", "Clusters", 'The clusters to follow, such as "11A, 13A".', empty="e.g. 11A, 13A")
    )
    max_gap: int = number(
        -1,
        -1,
        None,
        shown(
            "Longest gap",
            "Clusters",
            "How many frames in a row a cluster may go unseen and still live on; -1 is one relaxation time.",
            automatic=-1,
        ),
    )
    allow_missing: bool = switch(
        False,
        shown(
            "Allow missing particles",
            "Clusters",
            "Let a life go on through frames that lack under half of its members, as where a microscope misses some.",
        ),
    )
    neighbors: str = finder_trait("modified_voronoi")

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return f"{self.clusters}; {self.finder_summary()}"

    def color_property(self) -> str:
        return HIGHLIGHT if self.highlight_frames else f"Lifetime_{[*parse_kinds(self.clusters), ''][0]}"

    def own_analysis(self) -> "type[Analysis]":
        from .methods.lifetime_analysis import LifetimeAnalysis

        return LifetimeAnalysis

    def essential_parameters(self) -> list[str]:
        return [*super().essential_parameters(), "max_gap"]

    def statements(self) -> list[Statement]:
        found = Statement(
            "Clusters were identified by the topological cluster classification {}.", (WILLIAMS, MALINS_TCC)
        )
        wording = (
            "A cluster's life went on across frames in which it was not found, as long as its members stayed "
            "connected {}. Survival curves are Kaplan-Meier estimates, and kinds were ranked by the area under them, "
            "the restricted mean lifetime. Plain means are of the lives that the ends of the run did not cut off."
        )
        return [*super().statements(), found, Statement(wording, (MALINS_LONG_LIVED, MALINS_LIFETIMES))]

    def plot_layout(self) -> Layout:
        means = {
            "Lifetimes.restricted_mean_in_relaxation_times.": "lifetime / relaxation time",
            "Lifetimes.restricted_mean.": "restricted mean lifetime (frames)",
        }
        return Layout(means, colors=CLUSTER_COLORS)

    def fingerprint(self, data: DataCollection) -> int:
        snapshot = Snapshot(data, self.only_selected, self.dimensions)
        self.neighbor_request(snapshot, identifiers=True)
        self.custom_request(snapshot)
        snapshot.tracks()
        return zlib.crc32(repr(snapshot.fingerprint()).encode())
