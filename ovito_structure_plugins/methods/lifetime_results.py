"""How lifetimes are averaged, printed, tabled and plotted."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from ..bridge.measurement import Measurement
from ..bridge.results.answer import Facts, listed
from ..bridge.results.base import Result, Rows
from ..bridge.results.charts import MOST_CURVES, Chart, Curve, Curves, with_keys
from ..bridge.results.columns import as_rows
from ..bridge.results.frame_charts import kinds_in
from ..bridge.results.means import Means
from ..bridge.results.printing import Values, align, footnote, format_means, format_value
from ..bridge.results.replicas import frames_in_words, mean_table, require_same_steps
from ..bridge.time import Time
from ..kernels.averages import Estimate
from ..kernels.lifetimes.result import Lifetimes
from .shared.clusters import CLUSTER_COLORS

SURVIVAL = "P(lifetime ≥ t)"
_OWN = "Lifetimes."
_GREENWOOD = "The bands are by Greenwood's formula. They are too narrow, as overlapping clusters live and die together."


class LifetimeResult(Result):
    caption, summed = _GREENWOOD, (f"{_OWN}count.", f"{_OWN}cut_off.")
    value: Lifetimes

    def __init__(self, result: Lifetimes, frames: range, earlier: Means, clock: Time) -> None:
        """Takes a result, with the means of the methods that ran first, and one of its frames' times."""
        self.value, self.notes, self._clock = result, result.notes, clock
        self._frames = [frames]  # of each replica
        self.estimates = {_OWN + name: value for name, value in _estimates_of(result)} | earlier.estimates()
        self.texts = ({f"{_OWN}custom_bonds": result.custom_bonds} if result.custom_bonds else {}) | earlier.texts

    def average(self, replicas: Sequence[Self]) -> None:
        value, own = self.value, [each.value for each in replicas]
        require_same_steps([each.frame_time for each in own])
        self.caption, self._frames = "The bands are the errors from the replicas.", [x._frames[0] for x in replicas]
        value.means, value.errors, value.settled = (self._by_kind("mean", part) for part in range(3))
        restricted = (self._by_kind("restricted_mean", part) for part in range(3))
        value.restricted_means, value.restricted_errors, value.restricted_settled = restricted
        value.counts, value.cut_off = self._by_kind("count"), self._by_kind("cut_off")
        value.pair_cutoffs = self._by_kind("pair_cutoffs")
        value.survival, value.survival_errors, _ = mean_table([each.survival for each in own], ())
        value.complete_survival = mean_table([each.complete_survival for each in own], ()).table
        value.relaxation_frames, value.cutoff = self._own("relaxation_frames").mean, self._own("cutoff").mean
        value.max_gap, value.frames = round(self._own("max_gap").mean), min(each.frames for each in own)
        value._tracker = None

    def _own(self, name: str) -> Estimate:
        return self.estimates[_OWN + name]

    def _by_kind(self, quantity: str, part: int = 0) -> dict[str, Any]:
        """One part of an `Estimate` for each kind, in the order in which they were asked for."""
        found = kinds_in(self.estimates, f"{_OWN}{quantity}.")
        return {name: found[name][part] for name in (*self.value.means, *found) if name in found}

    @property
    def _earlier(self) -> Values:
        values: Values = {**self.estimates, **self.texts}
        return {name: x for name, x in values.items() if not name.startswith(_OWN)}

    def findings(self, facts: Facts) -> list[str]:
        if not (kinds := facts.kinds("restricted_mean_time")):
            return ["No cluster is seen to begin its life within the run, so no lifetime is known."]
        unit = f" {self._clock.measured_in}"
        is_bound = any(note.code == "survival-unfinished" for note in self.value.notes)
        first, *others = (facts.text(f"restricted_mean_time.{kind}", unit=unit) for kind in kinds[:4])
        first = f"at least {first}" if is_bound else first
        sentences = [f"{kinds[0]} lives longest, for {first} on average." if others else f"{kinds[0]} lives {first}."]
        if others:
            sentences.append(f"Then come {listed(f'{k} ({x})' for k, x in zip(kinds[1:], others, strict=False))}.")
        if math.isnan(self.value.relaxation_time):
            return [*sentences, "The system does not relax within the run."]
        return [*sentences, f"The relaxation time is {facts.text('relaxation_time', unit=unit)}."]

    def text(self, with_errors: bool) -> str:
        result, has_times, unit = self.value, self._clock.name != "frame", self._clock.measured_in

        def spelled(name: str, unit: str = "") -> str:
            return format_value(self._own(name), with_errors, _three_digits, unit)

        headings = {"mean": "mean (frames)", "mean_in_relaxation_times": "(relaxation times)"}
        headings |= {"count": "complete lives", "cut_off": "cut off", "restricted_mean": "restricted mean"}
        headings |= {"restricted_mean_time": f"({unit})"} if has_times else {}
        rows = [[name, *(spelled(f"{quantity}.{name}") for quantity in headings)] for name in result.ranking()]
        lines = [
            f"Lifetimes over {frames_in_words(result, lambda each: each.frames)}, the longest-lived first",
            *align([["", *headings.values()], *rows]),
            f"relaxation time: {spelled('relaxation_frames')} frames",
            f"max gap: {result.max_gap}",
            *(f"pair cutoffs {pair}: {length:.6g}" for pair, length in result.pair_cutoffs.items()),
            *[f"custom bonds: {result.custom_bonds}"] * bool(result.custom_bonds),
            *[f"one frame is {result.frame_time:g} {unit}; the relaxation time is {spelled('relaxation_time')}"]
            * has_times,
            *format_means(self._earlier, with_errors, names_first_method=True),
            *footnote(self.estimates.values(), with_errors, result.replicas),
        ]
        return "\n".join(lines)

    def table(self, name: str, measurements: Sequence[Measurement], with_errors: bool) -> Rows:
        if name == "lives":
            columns = ["kind", "first", "last", "lifetime", "complete", "members", "time"]
            return columns + ["replica"] * bool(self.value.replicas), self._lives(columns)
        if name == "curves":
            return self._curves(with_errors)
        rows = [self._row_of(kind, with_errors) for kind in self.value.ranking()]
        return list(rows[0]), rows

    def _row_of(self, kind: str, with_errors: bool) -> dict[str, Any]:
        def errors(quantity: str, start: str = "") -> dict[str, Any]:
            _, error, settled, _ = self._own(f"{quantity}.{kind}")
            return {f"{start}error": error, f"{start}settled": settled} if with_errors else {}

        def means(*quantities: str) -> dict[str, float]:
            return {name: self._own(f"{name}.{kind}").mean for name in quantities}

        row = {"kind": kind, **means("count", "mean", "mean_in_relaxation_times", "cut_off")}
        row |= {"relaxation_frames": self.value.relaxation_frames, "max_gap": self.value.max_gap, **errors("mean")}
        row |= {name: value if isinstance(value, str) else value.mean for name, value in self._earlier.items()}
        row |= means("restricted_mean") | errors("restricted_mean", "restricted_") | means("restricted_mean_time")
        row |= {"restricted_error_time": self._own(f"restricted_mean_time.{kind}").error} if with_errors else {}
        return row | means("mean_time") | {"relaxation_time": self.value.relaxation_time}

    def _curves(self, with_errors: bool) -> Rows:
        result, steps = self.value, np.arange(1, self.value.frames + 1)
        series = {"frames": steps, "relaxation_times": steps / result.relaxation_frames}
        series |= {f"kaplan_meier.{name}": curve for name, curve in result.survival.items()}
        series |= {f"complete.{name}": curve for name, curve in result.complete_survival.items()}
        series |= {f"error.{name}": curve for name, curve in result.survival_errors.items() if with_errors}
        return as_rows(series | {"time": steps * result.frame_time})

    def _lives(self, columns: list[str]) -> Iterator[dict[str, Any]]:
        """A row for each life. Its `first` and `last` are frames of the file, and `time` is its lifetime."""
        for number, (result, frames) in enumerate(zip(self.value.replicas or [self.value], self._frames, strict=True)):
            replica = {"replica": number + 1} if self.value.replicas else {}
            for part in result.lives_in_parts():
                for name, lives in part.items():
                    parts = *lives, result.lengths(lives), result.are_complete(lives).astype(int)
                    for first, last, members, length, is_complete in zip(*(x.tolist() for x in parts), strict=True):
                        values = name, frames[first], frames[last], length, is_complete, members
                        yield dict(zip(columns, (*values, length * result.frame_time), strict=True)) | replica

    def chart(self, measurements: Sequence[Measurement]) -> Chart:
        """The survival of the longest-lived kinds."""
        result, solid, dotted = self.value, [], []
        relaxes = not math.isnan(result.relaxation_frames)
        times = np.arange(1, result.frames + 1) / (result.relaxation_frames if relaxes else 1 / result.frame_time)
        for name in result.ranking()[:MOST_CURVES]:
            main, complete = (
                np.where(x[name] > 0, x[name], np.nan) for x in (result.survival, result.complete_survival)
            )
            solid.append(Curve(name, times, main, CLUSTER_COLORS[name], band=result.survival_errors[name]))
            dotted.append(Curve("", times, complete, CLUSTER_COLORS[name], style="dotted"))
        curves = with_keys(solid, dotted, "Kaplan-Meier", "complete lives")
        # The last few complete lives of a common kind would stretch the axis far below the main curves.
        least = min(curve[curve > 0].min(initial=1.0) for curve in result.survival.values())
        unit, x_label = self._clock.measured_in, "t / relaxation time"
        if not relaxes:
            x_label = f"t ({unit})"
        elif self._clock.name != "frame":
            x_label += f" (of {_three_digits(result.relaxation_time)} {unit})"
        return [Curves(x_label, SURVIVAL, curves, x_start=0, y_range=(least / 3, 1.1), log_y=True)]


def _estimates_of(result: Lifetimes) -> Iterator[tuple[str, Estimate]]:
    def without_error(value: float) -> Estimate:
        return Estimate(value, math.nan, False, result.frames)

    def mean(name: str, unit: float) -> Estimate:
        return Estimate(result.means[name] / unit, result.errors[name] / unit, result.settled[name], result.frames)

    def restricted(name: str, unit: float) -> Estimate:
        mean, error = result.restricted_means[name] / unit, result.restricted_errors[name] / unit
        return Estimate(mean, error, result.restricted_settled[name], result.frames)

    for name in result.ranking():
        yield f"mean.{name}", mean(name, 1)
        yield f"mean_in_relaxation_times.{name}", mean(name, result.relaxation_frames)
        yield f"count.{name}", without_error(result.counts[name])
        yield f"cut_off.{name}", without_error(result.cut_off[name])
    for name in ("relaxation_frames", "max_gap", "cutoff"):
        yield name, without_error(getattr(result, name))
    yield from ((f"pair_cutoffs.{pair}", without_error(length)) for pair, length in result.pair_cutoffs.items())
    for name in result.ranking():
        yield f"restricted_mean.{name}", restricted(name, 1)
        yield f"restricted_mean_in_relaxation_times.{name}", restricted(name, result.relaxation_frames)
        yield f"mean_time.{name}", mean(name, 1 / result.frame_time)
        yield f"restricted_mean_time.{name}", restricted(name, 1 / result.frame_time)
    yield "relaxation_time", without_error(result.relaxation_time)


def _three_digits(value: float) -> str:
    """A count keeps all its digits, and a long time needs no exponent."""
    return f"{value:.0f}" if isinstance(value, int) or 1000 <= abs(value) < 1e9 else f"{value:.3g}"
