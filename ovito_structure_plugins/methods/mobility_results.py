"""How the results of mobility and propensity are averaged, printed and plotted."""

import functools
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ..bridge.measurement import Measurement
from ..bridge.names import property_in_words
from ..bridge.results.answer import Facts, listed
from ..bridge.results.base import Result, Rows
from ..bridge.results.charts import NEUTRAL, Chart, Curve, Curves, with_keys
from ..bridge.results.columns import as_rows, most_telling
from ..bridge.results.means import Means
from ..bridge.results.printing import align, footnote, format_means, format_value
from ..bridge.results.replicas import estimate_of, frames_in_words, mean_table, require_same_steps
from ..bridge.time import Time
from ..kernels.averages import Estimate
from ..kernels.engine.arrays import Array
from ..kernels.mobility.result import Mobility, Propensity
from ..kernels.motion.lags import nearest_lag

_PLACES = ("Lag", "Time")


class _LagResult(Result):
    measures: tuple[str, ...]  # the columns of each property

    def __init__(self, result: Mobility | Propensity, means: Means, clock: Time) -> None:
        """Takes a result, with the `means` of the methods that ran first, and one of its frames' times."""
        self._clock = clock
        self.value, self.notes, self.texts = result, result.notes, means.texts
        own = result.estimates | {name: Estimate(x, math.nan, False, 1) for name, x in self._facts().items()}
        self.estimates = {f"Mobility.{name}": estimate for name, estimate in own.items()} | means.estimates()
        result.means = {name: estimate.mean for name, estimate in self.estimates.items()}

    def _facts(self) -> dict[str, float]:
        return {"lag": self.value.lag, "lag_time": float(self.value.table["Time"][self._row])}

    @property
    def _row(self) -> int:
        return int(self.value.table["Lag"].tolist().index(self.value.lag))

    def _heading(self) -> str:
        raise NotImplementedError

    def text(self, with_errors: bool) -> str:
        result, spell, rows = self.value, "{:.3g}".format, []
        for name in result.properties:
            estimates = (result.estimates[f"{measure.lower()}.{name}"] for measure in self.measures)
            rows.append([name, *(format_value(estimate, with_errors, spell) for estimate in estimates)])
            for kind, table in result.by_type.items() if len(result.by_type) > 1 else ():
                values = (float(table[f"{measure} {name}"][self._row]) for measure in self.measures)
                rows.append([f"  type {kind}", *("-" if math.isnan(value) else spell(value) for value in values)])
        whole = {name: x for name, x in self.estimates.items() if name.startswith("Mobility.") and name.count(".") == 1}
        times = {name: whole.pop(name) for name in list(whole) if name.endswith("_time")}
        earlier: dict[str, Any] = {name: x for name, x in self.estimates.items() if not name.startswith("Mobility.")}
        unit = f" {self._clock.measured_in}"
        lines = [
            self._heading(),
            *(align([["", *self.measures], *rows]) if rows else ()),
            *format_means(whole, with_errors),
            *(
                f"{name[len('Mobility.') :].replace('_', ' ')}: {format_value(x, with_errors, unit=unit)}"
                for name, x in times.items()
                if self._clock.name != "frame"
            ),
            *format_means(earlier | self.texts, with_errors, names_first_method=True),
            *footnote(self.estimates.values(), with_errors, result.replicas),
        ]
        return "\n".join(lines)

    def table(self, name: str, measurements: Sequence[Measurement], _: bool) -> Rows:
        settled = getattr(self.value, "settled", None)
        return as_rows(self.value.with_errors(settled) if name == "table" else self.value.stacked_by_type())

    def _span(self, facts: Facts, name: str) -> str:
        return facts.text(name, unit=f" {self._clock.measured_in}")

    def _colors(self) -> dict[str, Any]:
        last = self.measures[-1].lower()
        return most_telling({name: abs(self.value.estimates[f"{last}.{name}"].mean) for name in self.value.properties})

    def _curve(self, label: str, column: str, color: Any, style: Any = "marked") -> Curve:
        table, errors = self.value.table, self.value.errors
        moving = table["Lag"] > 0
        band = errors[column][moving] if column in errors else None
        return Curve(property_in_words(label), table["Time"][moving], table[column][moving], color, style, band)

    def _panel(self, y_label: str, curves: list[Curve], is_logarithmic: bool = False) -> Curves:
        x_label = "lag (frames)" if self._clock.name == "frame" else f"time ({self._clock.measured_in})"
        return Curves(x_label.removesuffix(" (time units)"), y_label, curves, log_x=True, log_y=is_logarithmic)

    def _alone(self, y_label: str, column: str, is_logarithmic: bool = False) -> Curves:
        return self._panel(y_label, [self._curve("", column, NEUTRAL)], is_logarithmic)

    def _each_property(self, measure: str) -> list[Curves]:
        return [self._alone(f"{measure},\n{property_in_words(x)}", f"{measure} {x}") for x in self.value.properties]


class MobilityResult(_LagResult):
    measures = ("In", "Out", "Staying", "Correlation")
    value: Mobility

    def _facts(self) -> dict[str, float]:
        lag, lag_time = super()._facts().items()
        relaxation = {"relaxation_frames": self.value.relaxation_frames, "relaxation_time": self.value.relaxation_time}
        return dict([lag, *relaxation.items(), lag_time])

    def average(self, replicas: Sequence[Self]) -> None:
        """The automatic lag is chosen anew, since each replica has had its own."""
        value, own = self.value, [each.value for each in replicas]
        lags = functools.reduce(np.intersect1d, (each.table["Lag"] for each in own))
        value.properties = list(dict.fromkeys(name for each in own for name in each.properties))

        def common(table: dict[str, Array]) -> dict[str, Array]:
            return {name: column[np.isin(table["Lag"], lags)] for name, column in table.items()}

        tables = [common(each.table) for each in own]
        require_same_steps([table["Time"] for table in tables])
        value.table, value.errors, value.settled = mean_table(tables, _PLACES)
        value.by_type, value.errors_by_type, value.frames, value._paths = {}, {}, sum(x.frames for x in own), None
        for kind in sorted({kind for each in own for kind in each.by_type}):
            of_kind = [
                dict.fromkeys(value.table, lags * np.nan) | common(x.by_type[kind]) for x in own if kind in x.by_type
            ]
            value.by_type[kind], value.errors_by_type[kind], _ = mean_table(of_kind, _PLACES)
        value.relaxation_frames = self.estimates["Mobility.relaxation_frames"].mean
        value.relaxation_time = self.estimates["Mobility.relaxation_time"].mean
        if len({each.lag for each in own}) > 1:
            value.lag = int(lags[nearest_lag(lags, value.table["Time"], value.relaxation_time)])
        self._estimate_at_lag(tables)

    def _estimate_at_lag(self, tables: list[dict[str, Array]]) -> None:
        value, at_lag = self.value, [{name: column[self._row] for name, column in x.items()} for x in tables]
        cells = {"msd": [row["MSD"] for row in at_lag]}
        for name in value.properties:
            columns = {x: np.array([row.get(f"{x} {name}", np.nan) for row in at_lag]) for x in self.measures}
            columns["ratio"] = columns["In"] / np.where(columns["Out"], columns["Out"], np.nan)
            cells |= {f"{measure.lower()}.{name}": column.tolist() for measure, column in columns.items()}
        value.estimates = {name: estimate_of(values, value.frames) for name, values in cells.items()}
        exact = {name: Estimate(x, math.nan, False, 1) for name, x in super()._facts().items()}
        self.estimates |= {f"Mobility.{name}": x for name, x in (value.estimates | exact).items()}
        value.means = {name: estimate.mean for name, estimate in self.estimates.items()}

    def findings(self, facts: Facts) -> list[str]:
        value, lag = self.value, self._span(facts, "lag_time")
        sentences = [f"Over {lag}, the mean squared displacement is {facts.text('msd')}."]
        if known := facts.kinds("ratio"):
            name = max(known, key=lambda name: np.nan_to_num(abs(facts.mean(f"correlation.{name}"))))
            group = "in" if name.startswith("TCC_") else "above the threshold of"
            sentences = [
                f"Over {lag}, particles {group} {property_in_words(name)} have {facts.text(f'ratio.{name}')} times "
                "the mean squared displacement of the others."
            ]
            ratios = {
                kind: table[f"In {name}"][self._row] / (table[f"Out {name}"][self._row] or math.nan)
                for kind, table in value.by_type.items()
            }
            if 1 < len(ratios) <= 6 and not np.isnan([*ratios.values()]).any():
                sentences.append(f"That ratio is {listed(f'{x:.2f} for type {kind}' for kind, x in ratios.items())}.")
        if math.isnan(value.relaxation_time):
            return [*sentences, "The system does not relax within the run."]
        return [*sentences, f"The relaxation time is {self._span(facts, 'relaxation_time')}."]

    def _heading(self) -> str:
        frames = frames_in_words(self.value, lambda each: each.frames)
        return f"Mean squared displacement at lag {self.value.lag}, over {frames}"

    def chart(self, measurements: Sequence[Measurement]) -> Chart:
        colors, scattering = self._colors(), self._alone("F(t)", "Scattering")
        if not colors:
            return [self._alone("mean squared\ndisplacement", "MSD", True), scattering]
        correlations = [self._curve(name, f"Correlation {name}", color) for name, color in colors.items()]
        return [
            self._inside_and_outside("mean squared\ndisplacement", colors),
            self._panel("correlation with\ndisplacement", correlations),
            scattering,
        ]

    def _inside_and_outside(self, y_label: str, colors: dict[str, Any]) -> Curves:
        inside = [self._curve(name, f"In {name}", color) for name, color in colors.items()]
        outside = [self._curve("", f"Out {name}", color, "dotted") for name, color in colors.items()]
        return self._panel(y_label, with_keys(inside, outside, "inside", "outside"), True)

    def overlays(self) -> list[Curves]:
        panels = [self._alone("MSD", "MSD", True), self._alone("F(t)", "Scattering")]
        for name, correlation in zip(self.value.properties, self._each_property("Correlation"), strict=True):
            panels += [self._inside_and_outside(f"MSD,\n{property_in_words(name)}", {name: NEUTRAL}), correlation]
        return panels


class PropensityResult(_LagResult):
    measures = ("Pearson", "Spearman")
    value: Propensity

    def findings(self, facts: Facts) -> list[str]:
        sentences = [f"Over {self._span(facts, 'lag_time')}, the mean propensity is {facts.text('propensity')}."]
        if names := [name for name in self._colors() if not math.isnan(facts.mean(f"spearman.{name}"))][:3]:
            values = listed(f"{facts.text(f'spearman.{name}')} with {property_in_words(name)}" for name in names)
            sentences.append(f"Its rank correlation is {values}; below 0, those particles are slower.")
        return sentences

    def _heading(self) -> str:
        return f"Correlation with the propensity at lag {self.value.lag}, from {self.value.runs} runs"

    def chart(self, measurements: Sequence[Measurement]) -> Chart:
        by_rank = [self._curve(name, f"Spearman {name}", color) for name, color in self._colors().items()]
        by_value = [self._curve("", f"Pearson {name}", color, "dotted") for name, color in self._colors().items()]
        curves = with_keys(by_rank, by_value, "Spearman", "Pearson")
        return [self.overlays()[0], *[self._panel("correlation", curves)] * bool(self.value.properties)]

    def overlays(self) -> list[Curves]:
        return [self._alone("Propensity", "Propensity"), *self._each_property("Spearman")]
