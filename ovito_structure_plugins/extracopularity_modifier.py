"""Extracopularity as an OVITO modifier."""

from typing import TYPE_CHECKING, Any

from ovito.data import DataCollection

from .bridge import palette
from .bridge.frame import Snapshot
from .bridge.panel.modifier import Plan, Profile, StructureModifier
from .bridge.panel.parameters import NoiseParameters, TypeColorParameters
from .bridge.panel.traits import choice, number, shown
from .bridge.papers import CAMKIRAN, CAMKIRAN_BINS, Statement
from .bridge.results.charts import HistogramSource, Layout
from .bridge.tables import binned, write_bar_chart, write_histogram, write_particles, write_structure_types
from .kernels.engine.arrays import mean_or_nan
from .kernels.extracopularity.geometries import GEOMETRY_NAMES, UNRECOGNIZED

if TYPE_CHECKING:
    from .kernels.extracopularity.coefficient import Extracopularity

GEOMETRY_COLORS = palette.palette(
    GEOMETRY_NAMES,
    {
        "FCC": palette.FCC,
        "HCP": palette.HCP,
        "BCC": palette.BCC,
        "ICO": palette.ICOSAHEDRAL,
        "SC": palette.SIMPLE_CUBIC,
        "TET": palette.CUBIC_DIAMOND,
    },
)


class ExtracopularityModifier(TypeColorParameters, NoiseParameters, StructureModifier):
    """Ranks neighborhoods by how few different bond angles they have, and names their geometry (Çamkıran et al. 2022).

    The coefficient is E = log2(P / min(m, P)), for P = k (k - 1) / 2 pairs of bonds with m different angles.
    Writes `Extracopularity`, `Bond Count`, `Angle Count`, `Fit Error`, and the geometry as `Structure Type`.
    """

    profile = Profile("Extracopularity", "Extracopularity.", "Extracopularity")

    rmse_cutoff: float = number(
        8.5,
        0.0,
        None,
        shown(
            "RMSE cutoff",
            "Geometries",
            "A geometry matches if the root mean square error of the angles is below this, in degrees.",
        ),
    )
    unrecognized: str = choice(
        "estimator",
        UNRECOGNIZED,
        shown(
            "Unrecognized shells",
            "Geometries",
            "How a shell that matches no geometry gets its number of different angles: by the paper's fitted "
            "curve, or by counting occupied bins.",
        ),
    )

    def essential_parameters(self) -> list[str]:
        return ["samples", "perturbation", "rmse_cutoff", "unrecognized"]

    def statements(self) -> list[Statement]:
        wording = "Local order was measured by the extracopularity coefficient E of robustified Voronoi neighbors {}."
        return [Statement(wording, (CAMKIRAN, CAMKIRAN_BINS) if self.unrecognized == "angle_bins" else (CAMKIRAN,))]

    def plot_layout(self) -> Layout:
        counts = {"Extracopularity.counts.": "particles"}
        histogram = HistogramSource("extracopularity-histogram", "extracopularity E", "particles")
        return Layout(
            {"Extracopularity.mean": "mean E", **counts}, counts, histogram, self.type_colors(GEOMETRY_COLORS)
        )

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return f"RMSE cutoff {self.rmse_cutoff:g}"

    def plan(self, snapshot: Snapshot) -> Plan:
        from .kernels.extracopularity.coefficient import measure_extracopularity

        identifiers = snapshot.neighbor_inputs(identifiers=True).identifiers
        options = (self.samples, self.perturbation, self.seed, self.rmse_cutoff, self.unrecognized, identifiers)
        colors, paint = self.type_colors(GEOMETRY_COLORS), self.color_by_type

        def summarize(result: "Extracopularity") -> dict[str, Any]:
            return {"mean": mean_or_nan(result.values), "counts": result.counts}

        def write(data: DataCollection, result: "Extracopularity", summary: dict[str, Any]) -> None:
            values, count = result.values, max(len(result.values), 1)
            columns = {
                "Bond Count": result.bond_count,
                "Angle Count": result.angle_count,
                "Fit Error": result.fit_error,
            }
            write_particles(data, snapshot, {"Extracopularity": values, **columns})
            write_structure_types(data, snapshot, result.structure_types, colors, result.counts, paint)
            fractions = {"Fraction": [found / count for found in result.counts.values()]}
            write_bar_chart(
                data, "extracopularity-geometries", "Geometries", "Geometry", list(result.counts), fractions
            )
            interval = (0.0, max(5.0, float(values.max(initial=0.0))))
            histogram = {"Count": binned(values, interval)}
            write_histogram(data, "extracopularity-histogram", "Extracopularity", histogram, interval)

        return Plan(lambda space: measure_extracopularity(space, *options), summarize, write)
