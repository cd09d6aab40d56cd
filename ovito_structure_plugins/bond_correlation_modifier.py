"""The bond-order correlator as an OVITO modifier."""

from typing import TYPE_CHECKING

import numpy as np
from ovito.data import DataCollection
from traits.api import Range

from .base import Plan, Profile, StructureModifier
from .outputs import binned, set_property, write_histogram, write_particles
from .parameters import NeighborParameters, shown
from .snapshot import Snapshot

if TYPE_CHECKING:
    from .kernels.correlation import Correlations


class BondCorrelationModifier(StructureModifier, NeighborParameters):
    """d_l(i, j) = Re(q_l(i) . q_l(j)*) / (|q_l(i)| |q_l(j)|) (van Meel et al. 2012, section III C).

    Writes `Solid Bonds` and `Mean Correlation`, and `Bond Correlation` on any bonds that exist.
    """

    profile = Profile("Bond-order correlation", "Correlation.", "Solid Bonds")

    degree = Range(1, 12, 6, **shown("Degree", "Correlation", "The degree l of the spherical harmonics."))
    threshold = Range(-1.0, 1.0, 0.7, **shown("Threshold", "Correlation", "A bond above this is solid."))

    def plan(self, snapshot: Snapshot) -> Plan:
        from .kernels.correlation import correlate

        settings, inputs = self.neighbor_request(snapshot)
        degree, threshold = self.degree, self.threshold
        places, pairs, _ = snapshot.bonds()

        def write(data: DataCollection, result: "Correlations") -> None:
            write_particles(
                data, snapshot, {"Solid Bonds": result.solid_bonds, "Mean Correlation": result.mean_correlation}
            )
            values = result.bond_values
            data.attributes["Correlation.mean"] = float(values.mean()) if len(values) else 0.0
            data.attributes["Correlation.solid_fraction"] = float((values > threshold).mean()) if len(values) else 0.0
            data.attributes["Correlation.cutoff"] = result.cutoff
            write_histogram(data, "bond-correlation", "Bond correlation", {"Count": binned(values, (-1, 1))}, (-1, 1))
            if pairs is not None:
                on_bonds = np.zeros(data.particles.bonds.count)
                on_bonds[places] = result.between(pairs)
                set_property(data.particles_.bonds_, "Bond Correlation", on_bonds)

        return Plan(lambda space: correlate(space, settings, inputs, degree, threshold), write)
