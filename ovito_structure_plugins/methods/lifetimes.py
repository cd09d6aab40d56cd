"""How lifetimes are printed, tabled and plotted."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..bridge.measurement import Observation
from ..bridge.results.base import Outcome, Table
from ..bridge.results.charts import MOST_CURVES, Chart, Curve, Curves
from ..bridge.results.printing import Values, align, footnote, format_means, format_value
from ..kernels.averages import Estimate
from ..kernels.lifetimes.result import Lifetimes
from ..kernels.lifetimes.survival import is_complete
from .shared.clusters import CLUSTER_COLORS

_GRAY = (0.5, 0.5, 0.5)


class LifetimeOutcome(Outcome):
    caption = (
        "The bands are by Greenwood's formula. They are too narrow, as overlapping clusters live and die together."
    )
    result: Lifetimes

    def __init__(self, result: Lifetimes, frames: range, means: dict[str, Estimate], texts: dict[str, str]) -> None:
        """Takes a result, with the attributes of the methods that ran first as `means` and `texts`."""
        self.result, self.notes, self._frames = result, result.notes, frames
        self._earlier: Values = {**means, **texts}
        self.estimates = {f"Lifetimes.{name}": value for name, value in self._own_estimates()} | means
        self.texts = ({"Lifetimes.custom_bonds": result.custom_bonds} if result.custom_bonds else {}) | texts

    def _own_estimates(self) -> Iterator[tuple[str, Estimate]]:
        result = self.result

        def without_error(value: float) -> Estimate:
            return Estimate(value, math.nan, False, result.frames)

        for name in result.ranking():
            yield f"mean.{name}", self._mean(name, 1)
            yield f"mean_in_relaxation_times.{name}", self._mean(name, result.relaxation_frames)
            yield f"count.{name}", without_error(result.counts[name])
            yield f"cut_off.{name}", without_error(result.cut_off[name])
        for name in ("relaxation_frames", "max_gap", "cutoff"):
            yield name, without_error(getattr(result, name))
        yield from ((f"pair_cutoffs.{pair}", without_error(length)) for pair, length in result.pair_cutoffs.items())
        for name in result.ranking():
            yield f"restricted_mean.{name}", self._restricted_mean(name, 1)
            yield f"restricted_mean_in_relaxation_times.{name}", self._restricted_mean(name, result.relaxation_frames)

    def _restricted_mean(self, name: str, unit: float) -> Estimate:
        result = self.result
        mean, error = result.restricted_means[name] / unit, result.restricted_errors[name] / unit
        return Estimate(mean, error, result.restricted_settled[name], result.frames)

    def _mean(self, name: str, unit: float) -> Estimate:
        result = self.result
        return Estimate(result.means[name] / unit, result.errors[name] / unit, result.settled[name], result.frames)

    def text(self, with_errors: bool) -> str:
        result, spell = self.result, "{:.3g}".format
        rows = [
            [
                name,
                *(format_value(self._mean(name, unit), with_errors, spell) for unit in (1, result.relaxation_frames)),
                str(result.counts[name]),
                str(result.cut_off[name]),
                format_value(self._restricted_mean(name, 1), with_errors, spell),
            ]
            for name in result.ranking()
        ]
        lines = [
            f"Lifetimes over {result.frames} frames, the longest-lived first",
            *align(
                [["", "mean (frames)", "(relaxation times)", "complete lives", "cut off", "restricted mean"], *rows]
            ),
            f"relaxation time: {format_value(self.estimates['Lifetimes.relaxation_frames'], False, spell)} frames",
            f"max gap: {result.max_gap}",
            *(f"pair cutoffs {pair}: {length:.6g}" for pair, length in result.pair_cutoffs.items()),
            *[f"custom bonds: {result.custom_bonds}"] * bool(result.custom_bonds),
            *format_means(self._earlier, with_errors, names_first_method=True),
            *footnote(self.estimates.values(), with_errors),
        ]
        return "\n".join(lines)

    def table(self, output: str, observations: Sequence[Observation], with_errors: bool) -> Table:
        return (
            self._lives() if output == "lives" else (self._curves if output == "curves" else self._kinds)(with_errors)
        )

    def _kinds(self, with_errors: bool) -> Table:
        result = self.result
        earlier = {name: value if isinstance(value, str) else value.mean for name, value in self._earlier.items()}
        rows = [
            {
                "kind": name,
                "count": result.counts[name],
                "mean": result.means[name],
                "mean_in_relaxation_times": result.means[name] / result.relaxation_frames,
                "cut_off": result.cut_off[name],
                "relaxation_frames": result.relaxation_frames,
                "max_gap": result.max_gap,
                **({"error": result.errors[name], "settled": result.settled[name]} if with_errors else {}),
                **earlier,
                "restricted_mean": result.restricted_means[name],
                **(
                    {
                        "restricted_error": result.restricted_errors[name],
                        "restricted_settled": result.restricted_settled[name],
                    }
                    if with_errors
                    else {}
                ),
            }
            for name in result.ranking()
        ]
        return list(rows[0]), rows

    def _curves(self, with_errors: bool) -> Table:
        result = self.result
        series = {f"kaplan_meier.{name}": curve for name, curve in result.survival.items()}
        series |= {f"complete.{name}": curve for name, curve in result.complete_survival.items()}
        series |= {f"error.{name}": curve for name, curve in result.survival_errors.items() if with_errors}
        rows = (
            {"frames": t, "relaxation_times": t / result.relaxation_frames}
            | {name: float(curve[t - 1]) for name, curve in series.items()}
            for t in range(1, result.frames + 1)
        )
        return ["frames", "relaxation_times", *series], rows

    def _lives(self) -> Table:
        """The table with a row for each life. Its `first` and `last` are frames of the file."""
        result, frames = self.result, self._frames

        def rows() -> Iterator[dict[str, Any]]:
            for part in result.lives_in_parts():
                for name, lives in part.items():
                    complete = is_complete(lives.first, lives.last, result.frames, result.max_gap)
                    for first, last, members, is_whole in zip(
                        *(column.tolist() for column in (*lives, complete)), strict=True
                    ):
                        values = name, frames[first], frames[last], last - first + 1, int(is_whole), members
                        yield dict(zip(columns, values, strict=True))

        columns = ["kind", "first", "last", "lifetime", "complete", "members"]
        return columns, rows()

    def chart(self, observations: Sequence[Observation]) -> Chart:
        """The survival of the longest-lived kinds."""
        result, curves = self.result, []
        relaxes = not math.isnan(result.relaxation_frames)
        times = np.arange(1, result.frames + 1) / (result.relaxation_frames if relaxes else 1)
        for name in result.ranking()[:MOST_CURVES]:
            main, complete = (
                np.where(x[name] > 0, x[name], np.nan) for x in (result.survival, result.complete_survival)
            )
            curves.append(Curve(name, times, main, CLUSTER_COLORS[name], band=result.survival_errors[name]))
            curves.append(Curve("", times, complete, CLUSTER_COLORS[name], style="dotted"))
        curves.append(Curve("Kaplan-Meier", [], [], _GRAY, style="plain"))
        curves.append(Curve("complete lives", [], [], _GRAY, style="dotted"))
        # The last few complete lives of a common kind would stretch the axis far below the main curves.
        least = min(curve[curve > 0].min(initial=1.0) for curve in result.survival.values())
        x_label = "t / relaxation time" if relaxes else "t (frames)"
        return [Curves(x_label, "P(lifetime ≥ t)", curves, x_start=0, y_range=(least / 3, 1.1), log_y=True)]
