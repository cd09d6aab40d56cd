"""The neighbor finders as an OVITO modifier."""

from typing import TYPE_CHECKING, Any

import numpy as np
from ovito.data import DataCollection

from .bridge.frame import Snapshot
from .bridge.panel.bonds import BondWriter
from .bridge.panel.modifier import Plan, Profile, StructureModifier
from .bridge.panel.parameters import NeighborParameters, Parameters, RobustVoronoiParameters
from .bridge.panel.traits import number, shown, switch
from .bridge.results.charts import HistogramSource, Layout
from .bridge.tables import write_columns, write_histogram, write_particles, write_plotted_columns
from .kernels.engine.arrays import mean_or_nan
from .kernels.neighbors.rdf import ALL, DISTANCE, MOST_BINS, NEIGHBORS, RATIO, RdfBins
from .kernels.neighbors.type_names import as_labels

if TYPE_CHECKING:
    from .bridge.results.base import Analysis
    from .kernels.neighbors.result import Neighbors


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

    profile = Profile("Neighbor finder", "Neighbors.", "Coordination", without_kinds=("pair_cutoffs",))

    def own_analysis(self) -> "type[Analysis]":
        from .methods.neighbors import NeighborAnalysis

        return NeighborAnalysis

    def plot_layout(self) -> Layout:
        by_types = {"Neighbors.partial_coordination.": "coordination\nby types"} if self.partial_coordination else {}
        histogram = HistogramSource("neighbors-coordination", "coordination", "particles")
        return Layout({"Neighbors.mean_coordination": "mean coordination", **by_types}, by_types, histogram)

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return self.finder_summary()

    def plan(self, snapshot: Snapshot) -> Plan:
        from .kernels.neighbors.result import describe_neighbors

        by_types, rdf_bins = self.partial_coordination, RdfBins(self.rdf_reach, self.rdf_bins).checked()
        settings, inputs = self.neighbor_request(snapshot, types=by_types)
        # The pipeline's own bonds keep their properties, unless a cutoff is to drop some.
        unchanged = settings.neighbors == "bonds" and not settings.cutoff and not settings.pair_cutoffs
        create_bonds = self.create_bonds and not unchanged

        def summarize(result: "Neighbors") -> dict[str, Any]:
            return {
                "mean_coordination": mean_or_nan(result.coordination),
                "cutoff": result.cutoff,
                "pair_cutoffs": result.pair_cutoffs,
                "one_sided_fraction": result.one_sided_fraction,
                **({} if result.incomplete_shells is None else {"incomplete_shells": result.incomplete_shells}),
                "partial_coordination": _means_by_types(result),
            }

        def write(data: DataCollection, result: "Neighbors", summary: dict[str, Any]) -> None:
            counts = result.coordination
            columns = {
                "Coordination": counts,
                "Shell Radius": result.shell_radius,
                "Local Volume": result.local_volume,
                "Voronoi Volume": result.voronoi_volume,
                **_counts_by_type(result),
            }
            write_particles(data, snapshot, {name: values for name, values in columns.items() if values is not None})
            bins = int(counts.max(initial=0)) + 1
            tally = {"Count": np.bincount(counts, minlength=bins)}
            write_histogram(data, "neighbors-coordination", "Coordination", tally, (-0.5, bins - 0.5))
            if result.rdf is not None:
                table = result.rdf.table
                write_columns(data, "neighbors-rdf", "Neighbors among all pairs", table, RATIO)
                curves = {"All pairs": table[ALL], "Neighbors": table[NEIGHBORS]}
                write_plotted_columns(data, "neighbors-rdf-curves", "g(r)", (DISTANCE, table[DISTANCE]), ALL, curves)
            if create_bonds:
                self.replace_bonds(data, snapshot.original(result.pairs), result.images, result.spacing)

        return Plan(lambda space: describe_neighbors(space, settings, inputs, by_types, rdf_bins), summarize, write)


def _labels(result: "Neighbors") -> dict[str, str]:
    names = list(result.partial_coordination.per_particle) if result.partial_coordination else []
    return dict(zip(names, as_labels(names), strict=True))


def _means_by_types(result: "Neighbors") -> dict[str, float]:
    partial, labels = result.partial_coordination, _labels(result)
    return {f"{labels[a]}-{labels[b]}": mean for (a, b), mean in partial.means.items()} if partial else {}


def _counts_by_type(result: "Neighbors") -> dict[str, Any]:
    partial, labels = result.partial_coordination, _labels(result)
    return {f"Coordination_{labels[name]}": counts for name, counts in partial.per_particle.items()} if partial else {}
