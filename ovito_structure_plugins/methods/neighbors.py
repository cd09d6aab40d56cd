"""The neighbor finders: coordination and bonds, and g(r) pooled over the frames."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..bridge.finder import Finder
from ..bridge.frame import Frame
from ..bridge.measurement import Bonds, Measurement
from ..bridge.method import Method, OwnTable
from ..bridge.papers import Statement
from ..bridge.results.answer import NEIGHBOR_TERMS, Facts, Term
from ..bridge.results.base import Accumulator, Result, Rows
from ..bridge.results.charts import NEUTRAL, Chart, Curve, Curves, HistogramSource, Layout, TablePlot
from ..bridge.results.columns import as_rows, with_errors
from ..bridge.results.replicas import mean_table
from ..bridge.results.trajectory import MeansAccumulator, MeansResult
from ..bridge.tables import Table, curve_table, histogram, plain_table
from ..kernels.engine.arrays import Array, mean_or_nan
from ..kernels.engine.store import Store
from ..kernels.engine.tasks import Task
from ..kernels.neighbors.rdf import ALL, DISTANCE, NEIGHBORS, RATIO, Rdf, RdfBins, pool_rdf
from ..kernels.neighbors.result import Neighbors, describe_neighbors
from ..kernels.neighbors.type_names import as_labels


@dataclass(frozen=True, kw_only=True, eq=False)
class NeighborMethod(Method):
    own_tables = {
        **Method.own_tables,
        "curves": OwnTable(
            "Write g(r), pooled over the frames; it needs --rdf-reach.", "g(r) of all pairs and of the neighbors"
        ),
    }
    terms = {
        "partial_coordination": Term("neighbors", "for A-B, how many B a particle of type A has"),
        "mean_coordination": Term("mean coordination", "the number of a particle's neighbors"),
        "one_sided_fraction": Term("one-sided", "the bonds that only one of their two ends has chosen", True, True),
        "incomplete_shells": Term("incomplete shells", omits_zero=True),
        "g": Term("g", "the density at a distance r from a particle, over the mean density"),
        **NEIGHBOR_TERMS,
    }
    table_plots = [TablePlot((DISTANCE,), "r", {"g(r)": (ALL, NEIGHBORS), "neighbors / all": (RATIO,)})]

    finder: Finder
    create_bonds: bool
    partial_coordination: bool
    rdf_bins: RdfBins

    def analyze(self, frame: Frame) -> Task[Neighbors]:
        settings, inputs = self.finder.settings, self.finder.inputs(frame, types=self.partial_coordination)
        return frame.with_space(
            lambda space: describe_neighbors(space, settings, inputs, self.partial_coordination, self.rdf_bins)
        )

    def numbers(self, found: Neighbors, frame: Frame) -> dict[str, Any]:
        means, labels = found.partial_coordination.means if found.partial_coordination else {}, _labels(found)
        return {
            "mean_coordination": mean_or_nan(found.coordination),
            "cutoff": found.cutoff,
            "pair_cutoffs": found.pair_cutoffs,
            "one_sided_fraction": found.one_sided_fraction,
            **({} if found.incomplete_shells is None else {"incomplete_shells": found.incomplete_shells}),
            "partial_coordination": {f"{labels[a]}-{labels[b]}": mean for (a, b), mean in means.items()},
        }

    def columns(self, found: Neighbors, frame: Frame) -> dict[str, Array | None]:
        by_type, labels = found.partial_coordination.per_particle if found.partial_coordination else {}, _labels(found)
        return {
            "Coordination": found.coordination,
            "Shell Radius": found.shell_radius,
            "Local Volume": found.local_volume,
            "Voronoi Volume": found.voronoi_volume,
            **{f"Coordination_{labels[name]}": counts for name, counts in by_type.items()},
        }

    def bonds(self, found: Neighbors, frame: Frame) -> Bonds | None:
        settings = self.finder.settings
        # The pipeline's own bonds keep their properties, unless a cutoff is to drop some.
        if not self.create_bonds or (settings.neighbors == "bonds" and not (settings.cutoff or settings.pair_cutoffs)):
            return None
        return Bonds.between(frame.original(found.pairs), found.images, found.spacing)

    def tables(self, found: Neighbors, frame: Frame) -> dict[str, Table]:
        tally = np.bincount(found.coordination, minlength=1)
        tables = {"neighbors-coordination": histogram("Coordination", {"Count": tally}, (-0.5, len(tally) - 0.5))}
        if found.rdf is not None:
            rdf = found.rdf.table
            tables["neighbors-rdf"] = plain_table("Neighbors among all pairs", rdf, RATIO)
            curves = {"All pairs": rdf[ALL], "Neighbors": rdf[NEIGHBORS]}
            tables["neighbors-rdf-curves"] = curve_table("g(r)", (DISTANCE, rdf[DISTANCE]), ALL, curves)
        return tables

    def details(self, found: Neighbors) -> Any:
        return found._pair_counts

    def accumulator(self, frames: range, wanted: Collection[str] = ()) -> Accumulator:
        if self.rdf_bins.reach:
            return _RdfAccumulator(self, frames, wanted)
        if "curves" in wanted:
            raise ValueError("The curves are those of g(r), which is off. Set rdf_reach to the longest distance.")
        return super().accumulator(frames, wanted)

    def essential_parameters(self) -> list[str]:
        return self.finder.essential_parameters()

    def findings(self, facts: Facts) -> list[str]:
        return [f"A particle has {facts.text('mean_coordination')} neighbors on average."]

    def statements(self) -> list[Statement]:
        return [self.finder.statement()]

    def layout(self) -> Layout:
        by_types = {"Neighbors.partial_coordination.": "coordination\nby types"} if self.partial_coordination else {}
        source = HistogramSource("neighbors-coordination", "coordination", "particles")
        return Layout({"Neighbors.mean_coordination": "mean coordination", **by_types}, by_types, source)


def _labels(found: Neighbors) -> dict[str, str]:
    names = list(found.partial_coordination.per_particle) if found.partial_coordination else []
    return dict(zip(names, as_labels(names), strict=True))


class _RdfAccumulator(MeansAccumulator):
    def __init__(self, method: NeighborMethod, frames: range, wanted: Collection[str]) -> None:
        super().__init__(method.layout(), frames, wanted)
        self._bins, self._pair_counts = method.rdf_bins, Store[Array]()

    def add(self, measurement: Measurement) -> None:
        super().add(measurement)
        self._pair_counts.append(measurement.details)

    def finish(self) -> Task[Result]:
        yield 1.0
        value = self.value()
        value.rdf = pool_rdf(self._bins, self._pair_counts)
        return _RdfResult(value, self.layout)


class _RdfResult(MeansResult):
    def average(self, replicas: Sequence[Self]) -> None:
        super().average(replicas)
        tables = [each.value.rdf.table for each in replicas if each.value.rdf]
        self.value.rdf = Rdf(*mean_table(tables, [DISTANCE], ["Pairs", "Neighbor Pairs"]))

    def table(self, name: str, measurements: Sequence[Measurement], shows_errors: bool) -> Rows:
        if name != "curves":
            return super().table(name, measurements, shows_errors)
        assert self.value.rdf
        return as_rows(with_errors(self.value.rdf) if shows_errors else self.value.rdf.table)

    def chart(self, measurements: Sequence[Measurement]) -> Chart:
        of_all, of_neighbors, ratio = self.overlays()
        reference = of_all.curves[0]._replace(label="all pairs", color=(0.4, 0.4, 0.4), style="dotted")
        both = of_all._replace(y_label="g(r)", curves=[reference, of_neighbors.curves[0]._replace(label="neighbors")])
        return [*super().chart(measurements), both, ratio]

    def overlays(self) -> list[Curves]:
        rdf = self.value.rdf
        assert rdf
        return [
            Curves("r", label, [Curve("", rdf.table[DISTANCE], rdf.table[name], NEUTRAL, "plain", rdf.errors[name])])
            for name, label in ((ALL, "g(r), all pairs"), (NEIGHBORS, "g(r), neighbors"), (RATIO, "neighbors / all"))
        ]
