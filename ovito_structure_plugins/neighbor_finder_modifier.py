"""The neighbor finders as an OVITO modifier."""

import copy
from typing import TYPE_CHECKING, Any

import numpy as np
from ovito.data import DataCollection
from ovito.traits import OvitoObject
from ovito.vis import BondsVis

from .bridge.base import Plan, Profile, StructureModifier
from .bridge.outputs import write_histogram, write_particles
from .bridge.parameters import NeighborParameters, Parameters, RobustVoronoiParameters
from .bridge.snapshot import Snapshot
from .bridge.traits import shown, switch
from .kernels.engine.arrays import mean_or_nan

if TYPE_CHECKING:
    from .kernels.neighbors.result import Neighbors


class _OwnParameters(Parameters):
    second_shell: bool = switch(
        False, shown("Second shell", "Neighbors", "SANN only: the next shell in place of the first.")
    )
    create_bonds: bool = switch(True, shown("Create bonds", "Output", "Replace the pipeline's bonds.", redo=False))
    # One for all frames, so that what the user sets on it stays. A width of 0 is fitted to the data.
    bonds_vis: BondsVis = OvitoObject(BondsVis, ovito_hide_object=True, width=0.0)


class NeighborFinderModifier(NeighborParameters, _OwnParameters, RobustVoronoiParameters, StructureModifier):
    """Finds neighbors by SANN, three kinds of Voronoi tessellation, or a cutoff.

    Writes `Coordination` and, in place of any earlier ones, bonds with their periodic images.
    `bonds_vis` sets their look.
    """

    profile = Profile("Neighbor finder", "Neighbors.", "Coordination")

    def __getstate__(self) -> dict[str, Any]:
        """OVITO's objects cannot be pickled for other processes. Sessions store them by other means."""
        return {name: value for name, value in super().__getstate__().items() if name != "bonds_vis"}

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
                "one_sided_fraction": result.one_sided_fraction,
                **({} if result.incomplete_shells is None else {"incomplete_shells": result.incomplete_shells}),
            }

        def write(data: DataCollection, result: "Neighbors", summary: dict[str, Any]) -> None:
            counts = result.coordination
            columns = {"Coordination": counts, "Shell Radius": result.shell_radius, "Local Volume": result.local_volume}
            write_particles(data, snapshot, {name: values for name, values in columns.items() if values is not None})
            bins = int(counts.max(initial=0)) + 1
            tally = {"Count": np.bincount(counts, minlength=bins)}
            write_histogram(data, "neighbors-coordination", "Coordination", tally, (-0.5, bins - 0.5))
            if create_bonds:
                vis = self._fitted_vis(result.spacing) if data.particles.bonds is None else data.particles.bonds.vis
                data.particles_.bonds = None
                bonds = data.particles_.create_bonds(count=len(result.pairs))
                bonds.create_property("Topology", data=snapshot.original(result.pairs))
                bonds.create_property("Periodic Image", data=result.images)
                bonds.vis = vis

        return Plan(lambda space: neighbors_in(space, settings, inputs), summarize, write)

    def _fitted_vis(self, spacing: float) -> BondsVis:
        if self.bonds_vis.width == 0:
            # Changing it, or replacing it aloud, would make OVITO cancel this very evaluation.
            fitted = copy.copy(self.bonds_vis)
            fitted.width = 0.2 * spacing
            self.trait_setq(bonds_vis=fitted)
        return self.bonds_vis
