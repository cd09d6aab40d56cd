"""The neighbor finder over a trajectory: the means of its attributes, and g(r) pooled over the frames."""

import functools
import itertools
import math
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

from ..bridge.measurement import Observation
from ..bridge.results.base import Outcome, Table
from ..bridge.results.charts import NEUTRAL, Chart, Curve, Curves
from ..bridge.results.columns import as_table, with_errors
from ..bridge.results.frame_charts import kinds_in
from ..bridge.results.trajectory import FrameByFrame, MeansOutcome
from ..kernels.engine.arrays import Array
from ..kernels.engine.store import Store
from ..kernels.engine.tasks import Task
from ..kernels.neighbors.rdf import ALL, DISTANCE, NEIGHBORS, RATIO, RdfBins, pool_rdf

if TYPE_CHECKING:
    from ..neighbor_finder_modifier import NeighborFinderModifier

PARTIAL = "Neighbors.partial_coordination."


class NeighborAnalysis(FrameByFrame):
    tables = FrameByFrame.tables | {"curves": "Write g(r), pooled over the frames; it needs --rdf-reach."}
    reported_tables = {"curves": "g(r) of all pairs and of the neighbors"}

    modifier: "NeighborFinderModifier"

    def __init__(self, modifier: "NeighborFinderModifier", wanted: Collection[str] = ()) -> None:
        super().__init__(modifier, wanted)
        if "curves" in wanted and not modifier.rdf_reach:
            raise ValueError("The curves are those of g(r), which is off. Set rdf_reach to the longest distance.")

    @functools.cached_property
    def _pair_counts(self) -> Store[Array]:
        return Store()

    @functools.cached_property
    def _partial_means(self) -> Store[dict[str, float]]:
        return Store()

    def own_part(self, found: Any) -> Any:
        return found._pair_counts

    def add(self, observation: Observation) -> None:
        super().add(observation)
        if self.modifier.rdf_reach:
            self._pair_counts.append(observation.own)
        if self.modifier.partial_coordination:
            self._partial_means.append(kinds_in(observation.attributes, PARTIAL))

    def finish(self, frames: range) -> Task[Outcome]:
        if self.modifier.partial_coordination:
            self._count_missing_types()
        yield 1.0
        result = self.result(frames)
        if self.modifier.rdf_reach:
            result.rdf = pool_rdf(RdfBins(self.modifier.rdf_reach, self.modifier.rdf_bins), self._pair_counts)
        return _NeighborOutcome(result, self.modifier)

    def _count_missing_types(self) -> None:
        """A frame that knows no type B has no attribute A-B, yet each of its A has 0 such neighbors."""
        known = {frozenset(means) for means in self._partial_means}
        if len(known) < 2:
            return
        labels = sorted({pair.partition("-")[0] for pairs in known for pair in pairs})
        series: dict[tuple[str, ...], list[float]] = {pair: [] for pair in itertools.product(labels, repeat=2)}
        for means in self._partial_means:
            for (a, b), values in series.items():
                values.append(math.nan if math.isnan(means.get(f"{a}-{a}", math.nan)) else means.get(f"{a}-{b}", 0.0))
        for (a, b), values in series.items():
            self.means.replace(f"{PARTIAL}{a}-{b}", values)


class _NeighborOutcome(MeansOutcome):
    def table(self, output: str, observations: Sequence[Observation], shows_errors: bool) -> Table:
        if output != "curves":
            return super().table(output, observations, shows_errors)
        rdf = self.result.rdf
        return as_table({} if rdf is None else with_errors(rdf) if shows_errors else rdf.table)

    def chart(self, observations: Sequence[Observation]) -> Chart:
        if self.result.rdf is None:
            return super().chart(observations)
        of_all, of_neighbors, ratio = self.overlays()
        reference = of_all.curves[0]._replace(label="all pairs", color=(0.4, 0.4, 0.4), style="dotted")
        both = of_all._replace(y_label="g(r)", curves=[reference, of_neighbors.curves[0]._replace(label="neighbors")])
        return [*super().chart(observations), both, ratio]

    def overlays(self) -> list[Curves]:
        if (rdf := self.result.rdf) is None:
            return []
        return [
            Curves("r", label, [Curve("", rdf.table[DISTANCE], rdf.table[name], NEUTRAL, "plain", rdf.errors[name])])
            for name, label in ((ALL, "g(r), all pairs"), (NEIGHBORS, "g(r), neighbors"), (RATIO, "neighbors / all"))
        ]
