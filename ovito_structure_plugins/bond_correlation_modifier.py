"""The bond-order correlator as an OVITO modifier."""

from typing import TYPE_CHECKING, Any

import numpy as np
from ovito.data import DataCollection

from .bridge.frame import Snapshot
from .bridge.panel.modifier import Plan, Profile, StructureModifier
from .bridge.panel.parameters import NeighborParameters, RobustVoronoiParameters
from .bridge.panel.traits import number, shown
from .bridge.papers import VAN_MEEL, Statement
from .bridge.results.charts import HistogramSource, Layout
from .bridge.tables import binned, write_histogram, write_particles
from .kernels.engine.arrays import mean_or_nan
from .methods.shared.clusters import write_domains
from .properties import set_property

if TYPE_CHECKING:
    from .kernels.correlation import Correlations


class BondCorrelationModifier(NeighborParameters, RobustVoronoiParameters, StructureModifier):
    """Finds crystal nuclei by how alike the surroundings of two neighbors are (van Meel et al. 2012).

    A bond's correlation is d_l(i, j) = Re(q_l(i) . q_l(j)*) / (|q_l(i)| |q_l(j)|).
    Writes `Solid Bonds`, `Mean Correlation` and each particle's `Nucleus`,
    and `Bond Correlation` on any bonds that exist.
    """

    profile = Profile("Bond-order correlation", "Correlation.", "Solid Bonds", without_kinds=("nuclei", "pair_cutoffs"))

    degree: int = number(
        6,
        1,
        12,
        shown(
            "Degree", "Correlation", "The degree l of the spherical harmonics; 6 suits close-packed and BCC crystals."
        ),
    )
    threshold: float = number(
        0.7,
        -1.0,
        1.0,
        shown("Threshold", "Correlation", "A bond is solid if the correlation of its two ends is above this."),
    )
    nucleus_bonds: int = number(
        7,
        1,
        None,
        shown(
            "Solid bonds in a nucleus",
            "Correlation",
            "A particle belongs to a nucleus if it has at least so many solid bonds.",
        ),
    )

    def essential_parameters(self) -> list[str]:
        return ["degree", "threshold", "nucleus_bonds", *super().essential_parameters()]

    def main_properties(self) -> list[str]:
        return [f"Solid Bonds > {self.nucleus_bonds - 1}"]

    def statements(self) -> list[Statement]:
        wording = (
            "A bond counted as solid if the bond-order parameters of its two particles were correlated above a "
            "threshold {}, and connected particles with enough solid bonds formed a nucleus."
        )
        return [*super().statements(), Statement(wording, (VAN_MEEL,))]

    def plot_layout(self) -> Layout:
        histogram = HistogramSource("bond-correlation", "bond correlation", "pairs of neighbors", self.threshold)
        layout = Layout({"Correlation.solid_fraction": "share of solid bonds"}, histogram=histogram)
        return layout.with_largest("Correlation.nuclei.", "nucleus")

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return f"l = {self.degree}, {self.finder_summary()}"

    def plan(self, snapshot: Snapshot) -> Plan:
        from .kernels.correlation import correlate

        settings, inputs = self.neighbor_request(snapshot)
        degree, threshold, least = self.degree, self.threshold, self.nucleus_bonds
        places, pairs, _ = snapshot.bonds()

        def summarize(result: "Correlations") -> dict[str, Any]:
            values = result.bond_values
            return {
                "mean": mean_or_nan(values),
                "solid_fraction": mean_or_nan(values > threshold),
                "cutoff": result.cutoff,
                "pair_cutoffs": result.pair_cutoffs,
                "nuclei": result.nuclei.summary(),
            }

        def write(data: DataCollection, result: "Correlations", summary: dict[str, Any]) -> None:
            write_particles(
                data, snapshot, {"Solid Bonds": result.solid_bonds, "Mean Correlation": result.mean_correlation}
            )
            write_domains(data, snapshot, result.nuclei, "Nucleus", ("correlation-nuclei", "Nuclei"))
            values = result.bond_values
            write_histogram(data, "bond-correlation", "Bond correlation", {"Count": binned(values, (-1, 1))}, (-1, 1))
            if pairs is not None:
                on_bonds = np.zeros(data.particles.bonds.count)
                on_bonds[places] = result.between(pairs)
                set_property(data.particles_.bonds_, "Bond Correlation", on_bonds)

        return Plan(lambda space: correlate(space, settings, inputs, degree, threshold, least), summarize, write)
