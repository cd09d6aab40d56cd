"""How mobility and propensity are printed, tabled and plotted."""

import math
from collections.abc import Sequence
from typing import Any

from ..bridge.measurement import Observation
from ..bridge.names import property_in_words
from ..bridge.results.base import Outcome, Table
from ..bridge.results.charts import NEUTRAL, Chart, Curve, Curves
from ..bridge.results.columns import as_table, most_telling, with_errors
from ..bridge.results.means import Means
from ..bridge.results.printing import align, footnote, format_means, format_value
from ..kernels.averages import Estimate
from ..kernels.mobility.result import Mobility, Propensity

_GRAY = (0.4, 0.4, 0.4)


class _LagOutcome(Outcome):
    measures: tuple[str, ...]  # the columns of each property

    def __init__(self, result: Mobility | Propensity, means: Means) -> None:
        """Takes a result, with the `means` of the methods that ran first."""
        self.result, self.notes, self.texts, self._earlier = result, result.notes, means.texts, means.estimates()
        own = result.estimates | {name: Estimate(x, math.nan, False, 1) for name, x in self._facts().items()}
        self.estimates = {f"Mobility.{name}": estimate for name, estimate in own.items()} | self._earlier

    def _facts(self) -> dict[str, float]:
        return {"lag": self.result.lag}

    def _heading(self) -> str:
        raise NotImplementedError

    def text(self, with_errors: bool) -> str:
        result, spell, rows = self.result, "{:.3g}".format, []
        place = result.table["Lag"].tolist().index(result.lag)
        for name in result.properties:
            estimates = (result.estimates[f"{measure.lower()}.{name}"] for measure in self.measures)
            rows.append([name, *(format_value(estimate, with_errors, spell) for estimate in estimates)])
            for kind, table in result.by_type.items() if len(result.by_type) > 1 else ():
                values = (float(table[f"{measure} {name}"][place]) for measure in self.measures)
                rows.append([f"  type {kind}", *("-" if math.isnan(value) else spell(value) for value in values)])
        whole = {name: x for name, x in self.estimates.items() if name not in self._earlier and name.count(".") == 1}
        lines = [
            self._heading(),
            *(align([["", *self.measures], *rows]) if rows else ()),
            *format_means(whole, with_errors),
            *format_means({**self._earlier, **self.texts}, with_errors, names_first_method=True),
            *footnote(self.estimates.values(), with_errors),
        ]
        return "\n".join(lines)

    def table(self, output: str, observations: Sequence[Observation], _: bool) -> Table:
        return as_table(with_errors(self.result) if output == "table" else self.result.stacked_by_type())

    def _colors(self) -> dict[str, Any]:
        last = self.measures[-1].lower()
        return most_telling(
            {name: abs(self.result.estimates[f"{last}.{name}"].mean) for name in self.result.properties}
        )

    def _curve(self, label: str, column: str, color: Any, style: Any = "marked") -> Curve:
        table, errors = self.result.table, self.result.errors
        moving = table["Lag"] > 0
        band = errors[column][moving] if column in errors else None
        return Curve(property_in_words(label), table["Lag"][moving], table[column][moving], color, style, band)

    def _each_property(self, measure: str) -> list[Curves]:
        return [
            _against_lag(
                f"{measure},\n{property_in_words(name)}", [self._curve("", f"{measure} {name}", NEUTRAL)], False
            )
            for name in self.result.properties
        ]


class MobilityOutcome(_LagOutcome):
    measures = ("In", "Out", "Staying", "Correlation")
    result: Mobility

    def _facts(self) -> dict[str, float]:
        return {"lag": self.result.lag, "relaxation_frames": self.result.relaxation_frames}

    def _heading(self) -> str:
        return f"Mean squared displacement at lag {self.result.lag}, over {self.result.frames} frames"

    def chart(self, observations: Sequence[Observation]) -> Chart:
        colors = self._colors()
        if not colors:
            return [_against_lag("mean squared displacement", [self._curve("", "MSD", NEUTRAL)], True)]
        groups = [self._curve(name, f"In {name}", color) for name, color in colors.items()]
        groups += [self._curve("", f"Out {name}", color, "dotted") for name, color in colors.items()]
        groups += [
            Curve("particles inside", [], [], _GRAY, "plain"),
            Curve("particles outside", [], [], _GRAY, "dotted"),
        ]
        correlations = [self._curve(name, f"Correlation {name}", color) for name, color in colors.items()]
        return [
            _against_lag("mean squared displacement", groups, True),
            _against_lag("correlation with displacement", correlations, False),
        ]

    def overlays(self) -> list[Curves]:
        return [_against_lag("MSD", [self._curve("", "MSD", NEUTRAL)], True), *self._each_property("Correlation")]


class PropensityOutcome(_LagOutcome):
    measures = ("Pearson", "Spearman")
    result: Propensity

    def _heading(self) -> str:
        return f"Correlation with the propensity at lag {self.result.lag}, from {self.result.runs} runs"

    def chart(self, observations: Sequence[Observation]) -> Chart:
        curves = [self._curve(name, f"Spearman {name}", color) for name, color in self._colors().items()]
        curves += [self._curve("", f"Pearson {name}", color, "dotted") for name, color in self._colors().items()]
        curves += [Curve("Spearman", [], [], _GRAY, "plain"), Curve("Pearson", [], [], _GRAY, "dotted")]
        return [self.overlays()[0], *[_against_lag("correlation", curves, False)] * bool(self.result.properties)]

    def overlays(self) -> list[Curves]:
        mean = _against_lag("Propensity", [self._curve("", "Propensity", NEUTRAL)], False)
        return [mean, *self._each_property("Spearman")]


def _against_lag(y_label: str, curves: list[Curve], is_logarithmic: bool) -> Curves:
    return Curves("lag (frames)", y_label, curves, log_x=True, log_y=is_logarithmic)
