"""The neighbor finders as an OVITO modifier."""

from typing import TYPE_CHECKING, Any

import numpy as np
from ovito.data import DataCollection
from traits.api import Bool

from .bridge.base import Plan, Profile, StructureModifier
from .bridge.outputs import write_histogram, write_particles
from .bridge.parameters import NeighborParameters, shown
from .bridge.snapshot import Snapshot

if TYPE_CHECKING:
    from .kernels.neighbors.result import Neighbors


class NeighborFinderModifier(StructureModifier, NeighborParameters):
    """Finds neighbors by SANN, three kinds of Voronoi tessellation, or a cutoff.

    Writes `Coordination` and, in place of any earlier ones, bonds with their periodic images.
    """

    profile = Profile("Neighbor finder", "Neighbors.", "Coordination")

    second_shell = Bool(False, **shown("Second shell", "Neighbors", "SANN only: the next shell in place of the first."))
    create_bonds = Bool(True, **shown("Create bonds", "Output", "Replace the pipeline's bonds.", redo=False))

    def plan(self, snapshot: Snapshot) -> Plan:
        from .kernels.neighbors.result import neighbors_in

        settings, inputs = self.neighbor_request(snapshot)
        # The pipeline's own bonds keep their properties, unless a cutoff is to drop some.
        unchanged = settings.neighbors == "bonds" and not settings.cutoff and not settings.pair_cutoffs
        create_bonds = self.create_bonds and not unchanged

        def summarize(result: "Neighbors") -> dict[str, Any]:
            return {
                "mean_coordination": float(result.coordination.mean()) if len(result.coordination) else 0.0,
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
                vis = None if data.particles.bonds is None else data.particles.bonds.vis
                data.particles_.bonds = None
                bonds = data.particles_.create_bonds(
                    count=len(result.pairs), vis_params={"width": 0.2 * result.spacing}
                )
                bonds.create_property("Topology", data=snapshot.original(result.pairs))
                bonds.create_property("Periodic Image", data=result.images)
                if vis is not None:
                    bonds.vis = vis

        return Plan(lambda space: neighbors_in(space, settings, inputs), summarize, write)
