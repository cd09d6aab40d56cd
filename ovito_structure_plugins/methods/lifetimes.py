"""Lifetimes: follows the TCC's clusters through a trajectory, and ranks them."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bridge.frame import Frame
from ..bridge.measurement import Measurement, as_columns
from ..bridge.method import OwnTable
from ..bridge.names import HIGHLIGHT
from ..bridge.papers import MALINS_LIFETIMES, MALINS_LONG_LIVED, MALINS_TCC, WILLIAMS, Statement
from ..bridge.results.base import Accumulator, Result, Rows
from ..bridge.results.charts import MOST_CURVES, Chart, Curve, Curves, Layout
from ..bridge.results.printing import Values, align, footnote, format_means, format_value
from ..bridge.tables import curve_table
from ..kernels.averages import Estimate
from ..kernels.engine.tasks import Task, portion
from ..kernels.lifetimes.frame import FrameClusters
from ..kernels.lifetimes.history import History
from ..kernels.lifetimes.result import Lifetimes
from ..kernels.lifetimes.survival import is_complete
from ..kernels.tcc.kinds import type_id
from ..kernels.tcc.lifetimes import clusters_to_follow
from .shared.clusters import CLUSTER_COLORS, ClusterMethod, highlight_columns
from .shared.following import FollowingMethod, followed_in, tracks_of

_GRAY = (0.5, 0.5, 0.5)


@dataclass(frozen=True, kw_only=True, eq=False)
class LifetimeMethod(ClusterMethod, FollowingMethod):
    own_tables = {
        "table": OwnTable("Write the ranking, one row per kind (.csv or .json)."),
        "curves": OwnTable("Write the survival curves (.csv or .json)."),
        "lives": OwnTable("Write every life, with its members (.csv or .json)."),
    }
    options = ("keep_lives",)
    plot_help = "Plot the survival curves"

    clusters: list[str]
    max_gap: int
    allow_missing: bool
    highlight_frames: int

    def analyze(self, frame: Frame) -> Task[FrameClusters]:
        settings, inputs = self.finder.settings, self.finder.inputs(frame, identifiers=True)
        motif, tracks = self.motif_in(frame), tracks_of(frame)
        return frame.with_space(lambda space: clusters_to_follow(space, settings, inputs, self.clusters, motif, tracks))

    def accumulator(self, frames: range, wanted: Collection[str] = ()) -> Accumulator:
        return _LifetimeAccumulator(self, frames, wanted)

    def complete(self, result: Result, frame: Frame, place: int) -> Measurement:
        lifetimes: Lifetimes = result.value
        count, (identifiers, followed) = len(frame.positions), followed_in(frame)
        longest = {name: np.zeros(count, np.int32) for name in lifetimes.means}
        for name, values in lifetimes.longest(place, identifiers).items():
            longest[name][followed] = values
        columns: dict[str, Any] = {f"Lifetime_{name}": values for name, values in longest.items()}
        if self.highlight_frames:
            kinds = np.zeros(count, np.int32)
            for name in reversed(longest):
                kinds[longest[name] >= self.highlight_frames] = type_id(name)
            columns |= highlight_columns(frame, kinds, longest, CLUSTER_COLORS)
        x = "Lifetime (frames)", np.arange(1, len(next(iter(lifetimes.survival.values()))) + 1, dtype=np.int32)
        tables = {
            "cluster-survival": curve_table("Cluster survival (Kaplan-Meier)", x, "Survival", lifetimes.survival),
            "cluster-survival-complete": curve_table(
                "Survival of complete lives", x, "Survival", lifetimes.complete_survival
            ),
        }
        numbers = {
            "count": lifetimes.counts,
            "mean": lifetimes.means,
            "cut_off": lifetimes.cut_off,
            "restricted_mean": lifetimes.restricted_means,
            "relaxation_frames": lifetimes.relaxation_frames,
            "max_gap": lifetimes.max_gap,
            "pair_cutoffs": lifetimes.pair_cutoffs,
            "custom_bonds": lifetimes.custom_bonds or {},
        }
        return Measurement(self.naming.attributes(numbers), columns=as_columns(columns, frame), tables=tables)

    def late_properties(self) -> list[str]:
        lifetimes = [f"Lifetime_{name}" for name in self.clusters]
        return [*lifetimes, HIGHLIGHT, "Selection"] if self.highlight_frames else lifetimes

    def color_property(self) -> str:
        return HIGHLIGHT if self.highlight_frames else f"Lifetime_{self.clusters[0]}"

    def essential_parameters(self) -> list[str]:
        return [*self.finder.essential_parameters(), "max_gap"]

    def statements(self) -> list[Statement]:
        found = Statement(
            "Clusters were identified by the topological cluster classification {}.", (WILLIAMS, MALINS_TCC)
        )
        wording = (
            "A cluster's life went on across frames in which it was not found, as long as its members stayed "
            "connected {}. Survival curves are Kaplan-Meier estimates, and kinds were ranked by the area under them, "
            "the restricted mean lifetime. Plain means are of the lives that the ends of the run did not cut off."
        )
        return [self.finder.statement(), found, Statement(wording, (MALINS_LONG_LIVED, MALINS_LIFETIMES))]

    def layout(self) -> Layout:
        means = {
            "Lifetimes.restricted_mean_in_relaxation_times.": "lifetime / relaxation time",
            "Lifetimes.restricted_mean.": "restricted mean lifetime (frames)",
        }
        return Layout(means, colors=CLUSTER_COLORS)


class _LifetimeAccumulator(Accumulator):
    def __init__(self, method: LifetimeMethod, frames: range, wanted: Collection[str]) -> None:
        super().__init__(frames, wanted)
        keeps_lives = any(name in wanted for name in ("keep_lives", "lives", "frames"))
        self._history, self._motif = History(method.max_gap, method.allow_missing, keeps_lives), method.motif.bonds

    def add(self, measurement: Measurement) -> None:
        super().add(measurement)
        self._history.add(measurement.details._replace(notes=measurement.notes), measurement.frame)

    def finish(self) -> Task[Result]:
        lifetimes = yield from portion(self._history.finish(), 0.0, 0.75)
        lifetimes.custom_bonds = self._motif
        if "frames" in self.wanted:
            yield from portion(lifetimes.index_by_frame(), 0.75, 1.0)
        return _LifetimeResult(lifetimes, self.frames, self.means.estimates(), self.means.texts)


class _LifetimeResult(Result):
    caption = (
        "The bands are by Greenwood's formula. They are too narrow, as overlapping clusters live and die together."
    )
    value: Lifetimes

    def __init__(self, result: Lifetimes, frames: range, means: dict[str, Estimate], texts: dict[str, str]) -> None:
        """Takes a result, with the attributes of the methods that ran first as `means` and `texts`."""
        self.value, self.notes, self._frames = result, result.notes, frames
        self._earlier: Values = {**means, **texts}
        self.estimates = {f"Lifetimes.{name}": value for name, value in self._own_estimates()} | means
        self.texts = ({"Lifetimes.custom_bonds": result.custom_bonds} if result.custom_bonds else {}) | texts

    def _own_estimates(self) -> Iterator[tuple[str, Estimate]]:
        result = self.value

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
        result = self.value
        mean, error = result.restricted_means[name] / unit, result.restricted_errors[name] / unit
        return Estimate(mean, error, result.restricted_settled[name], result.frames)

    def _mean(self, name: str, unit: float) -> Estimate:
        result = self.value
        return Estimate(result.means[name] / unit, result.errors[name] / unit, result.settled[name], result.frames)

    def text(self, with_errors: bool) -> str:
        result, spell = self.value, "{:.3g}".format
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

    def table(self, name: str, measurements: Sequence[Measurement], with_errors: bool) -> Rows:
        return self._lives() if name == "lives" else (self._curves if name == "curves" else self._kinds)(with_errors)

    def _kinds(self, with_errors: bool) -> Rows:
        result = self.value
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

    def _curves(self, with_errors: bool) -> Rows:
        result = self.value
        series = {f"kaplan_meier.{name}": curve for name, curve in result.survival.items()}
        series |= {f"complete.{name}": curve for name, curve in result.complete_survival.items()}
        series |= {f"error.{name}": curve for name, curve in result.survival_errors.items() if with_errors}
        rows = (
            {"frames": t, "relaxation_times": t / result.relaxation_frames}
            | {name: float(curve[t - 1]) for name, curve in series.items()}
            for t in range(1, result.frames + 1)
        )
        return ["frames", "relaxation_times", *series], rows

    def _lives(self) -> Rows:
        """The table with a row for each life. Its `first` and `last` are frames of the file."""
        result, frames = self.value, self._frames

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

    def chart(self, measurements: Sequence[Measurement]) -> Chart:
        """The survival of the longest-lived kinds."""
        result, curves = self.value, []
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
