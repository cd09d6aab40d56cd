"""The neighbor finders as an OVITO modifier."""

from typing import TYPE_CHECKING, Any

import numpy as np
from ovito.data import DataCollection

from .bridge.base import Plan, Profile, StructureModifier
from .bridge.bonds import BondWriter
from .bridge.outputs import write_histogram, write_particles
from .bridge.parameters import NeighborParameters, Parameters, RobustVoronoiParameters
from .bridge.snapshot import Snapshot
from .bridge.traits import shown, switch
from .kernels.engine.arrays import mean_or_nan
from .pictures.charts import HistogramSource, Layout

if TYPE_CHECKING:
    from .kernels.neighbors.result import Neighbors


class _OwnParameters(Parameters):
    second_shell: bool = switch(
        False, shown("Second shell", "Neighbors", "SANN only: the next shell in place of the first.")
    )
    create_bonds: bool = switch(True, shown("Create bonds", "Output", "Replace the pipeline's bonds.", redo=False))


class NeighborFinderModifier(
    NeighborParameters, _OwnParameters, BondWriter, RobustVoronoiParameters, StructureModifier
):
    """Finds neighbors by SANN, ASANN, RAD, three kinds of Voronoi tessellation, or a cutoff.

    Writes `Coordination` and, in place of any earlier ones, bonds with their periodic images.
    `bonds_vis` sets their look.
    """

    profile = Profile("Neighbor finder", "Neighbors.", "Coordination", without_kinds=("pair_cutoffs",))

    def plot_layout(self) -> Layout:
        histogram = HistogramSource("neighbors-coordination", "coordination", "particles")
        return Layout({"Neighbors.mean_coordination": "mean coordination"}, histogram=histogram)

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return self.finder_summary()

    def plan(self, snapshot: Snapshot) -> Plan:
        from .kernels.neighbors.result import neighbors_in

        settings, inputs = self.neighbor_request(snapshot)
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
            }

        def write(data: DataCollection, result: "Neighbors", summary: dict[str, Any]) -> None:
            counts = result.coordination
            columns = {
                "Coordination": counts,
                "Shell Radius": result.shell_radius,
                "Local Volume": result.local_volume,
                "Voronoi Volume": result.voronoi_volume,
            }
            write_particles(data, snapshot, {name: values for name, values in columns.items() if values is not None})
            bins = int(counts.max(initial=0)) + 1
            tally = {"Count": np.bincount(counts, minlength=bins)}
            write_histogram(data, "neighbors-coordination", "Coordination", tally, (-0.5, bins - 0.5))
            if create_bonds:
                self.replace_bonds(data, snapshot.original(result.pairs), result.images, result.spacing)

        return Plan(lambda space: neighbors_in(space, settings, inputs), summarize, write)
