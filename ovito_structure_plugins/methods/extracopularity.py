"""The extracopularity coefficient, and the geometries that it recognizes."""

from dataclasses import dataclass
from typing import Any

from ..bridge import palette
from ..bridge.frame import Frame
from ..bridge.method import Method
from ..bridge.papers import CAMKIRAN, CAMKIRAN_BINS, Statement
from ..bridge.results.answer import Facts, Term, listed
from ..bridge.results.charts import HistogramSource, Layout
from ..bridge.tables import Table, bar_chart, binned, histogram
from ..kernels.engine.arrays import mean_or_nan
from ..kernels.engine.tasks import Task
from ..kernels.extracopularity.coefficient import Extracopularity, measure_extracopularity
from ..kernels.extracopularity.geometries import GEOMETRY_NAMES
from .shared.structures import structure_columns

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


@dataclass(frozen=True, kw_only=True, eq=False)
class ExtracopularityMethod(Method):
    terms = {
        "counts": Term("particles", "those whose neighbors have this geometry"),
        "mean": Term("mean E", "the extracopularity, which is high where few different angles lie between the bonds"),
    }

    samples: int
    perturbation: float
    seed: int
    rmse_cutoff: float
    unrecognized: str
    colors: dict[str, palette.Color]
    color_by_type: bool

    def analyze(self, frame: Frame) -> Task[Extracopularity]:
        options = self.samples, self.perturbation, self.seed, self.rmse_cutoff, self.unrecognized
        identifiers = frame.column("Particle Identifier")
        return frame.with_space(lambda space: measure_extracopularity(space, *options, identifiers))

    def numbers(self, found: Extracopularity, frame: Frame) -> dict[str, Any]:
        return {"mean": mean_or_nan(found.values), "counts": found.counts}

    def columns(self, found: Extracopularity, frame: Frame) -> dict[str, Any]:
        return {
            "Extracopularity": found.values,
            "Bond Count": found.bond_count,
            "Angle Count": found.angle_count,
            "Fit Error": found.fit_error,
            **structure_columns(frame, found.structure_types, self.colors, found.counts, self.color_by_type),
        }

    def tables(self, found: Extracopularity, frame: Frame) -> dict[str, Table]:
        fractions = {"Fraction": [count / max(len(found.values), 1) for count in found.counts.values()]}
        interval = (0.0, max(5.0, float(found.values.max(initial=0.0))))
        counts = {"Count": binned(found.values, interval)}
        return {
            "extracopularity-geometries": bar_chart("Geometries", "Geometry", list(found.counts), fractions),
            "extracopularity-histogram": histogram("Extracopularity", counts, interval),
        }

    def essential_parameters(self) -> list[str]:
        return ["samples", "perturbation", "rmse_cutoff", "unrecognized"]

    def findings(self, facts: Facts) -> list[str]:
        shares = listed(facts.shares_of_counts()[:3])
        geometries = f"The commonest geometries of the neighbors: {shares}." if shares else "No geometry is recognized."
        return [f"The mean extracopularity E is {facts.text('mean')}.", geometries]

    def statements(self) -> list[Statement]:
        wording = "Local order was measured by the extracopularity coefficient E of robustified Voronoi neighbors {}."
        return [Statement(wording, (CAMKIRAN, CAMKIRAN_BINS) if self.unrecognized == "angle_bins" else (CAMKIRAN,))]

    def layout(self) -> Layout:
        counts = {"Extracopularity.counts.": "particles"}
        source = HistogramSource("extracopularity-histogram", "extracopularity E", "particles")
        return Layout({"Extracopularity.mean": "mean E", **counts}, counts, source, self.colors)
