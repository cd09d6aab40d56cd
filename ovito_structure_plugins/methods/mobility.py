"""Mobility and propensity: how the particles move, in and out of a structure."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bridge.frame import Frame
from ..bridge.measurement import Measurement
from ..bridge.method import OwnTable
from ..bridge.names import property_in_words
from ..bridge.papers import HOCKY, MALINS_LONG_LIVED, WIDMER_COOPER, Statement
from ..bridge.results.base import Accumulator, Result, Rows
from ..bridge.results.charts import NEUTRAL, Chart, Curve, Curves, Layout
from ..bridge.results.columns import as_rows, most_telling, with_errors
from ..bridge.results.means import Means
from ..bridge.results.printing import align, footnote, format_means, format_value
from ..bridge.tables import curve_table, plain_table
from ..kernels.averages import Estimate
from ..kernels.engine.arrays import Array
from ..kernels.engine.tasks import Task
from ..kernels.mobility.displacements import Displacements
from ..kernels.mobility.ensemble import Ensemble
from ..kernels.mobility.frame import MovingFrame, moving_frame
from ..kernels.mobility.result import Mobility, Propensity
from ..kernels.motion.lags import require_lag
from ..properties import Property
from .shared.following import FollowingMethod, followed_in, tracks_of
from .shared.quantities import PropertyMethod

_GRAY = (0.4, 0.4, 0.4)
_WITHOUT_DRIFT = "without the drift of the system and the deformation of its cell"


@dataclass(frozen=True, kw_only=True, eq=False)
class _MotionMethod(PropertyMethod, FollowingMethod):
    own_tables = {
        "table": OwnTable("Write one row per lag (.csv or .json).", "By lag"),
        "type_table": OwnTable("Write the same for each particle type (.csv or .json).", "By type and lag"),
    }
    options = ("keep_paths",)
    plot_help = "Plot the displacements and the correlation against the lag"

    lag: int
    smoothing: float

    def __post_init__(self) -> None:
        require_lag(self.lag)

    def analyze(self, frame: Frame) -> Task[MovingFrame]:
        quantities = self.quantities(frame) if self.needs_earlier_steps(frame) else {}
        inputs, tracks = frame.neighbor_inputs(types=True), tracks_of(frame)
        return frame.with_space(lambda space: moving_frame(space, inputs, quantities, self.smoothing, tracks))

    def late_properties(self) -> list[str]:
        return [self.color_property()]

    def essential_parameters(self) -> list[str]:
        return ["lag"]

    def _completed(
        self, result: Result, frame: Frame, look_up: Callable[[Array], Array], main: str, plots: dict[str, Any]
    ) -> Measurement:
        """The particle property and the tables. `main` is the column that OVITO plots.

        `plots` has further tables by identifier: the label of the axis, and how the names of their columns start.
        """
        name, table, (identifiers, followed) = self.color_property(), result.value.table, followed_in(frame)
        values = np.full(len(frame.positions), np.nan)
        values[followed] = look_up(identifiers)
        tables = {
            name.lower(): plain_table(name, table, main),
            f"{name.lower()}-by-type": plain_table(f"{name} by type", result.value.stacked_by_type()),
        }
        for identifier, (label, starts) in plots.items():
            if curves := {column: x for column, x in table.items() if column.startswith(starts)}:
                tables[identifier] = curve_table(f"{label} against the lag", ("Lag", table["Lag"]), label, curves)
        own = {key: x.mean for key, x in result.estimates.items() if key.startswith(self.naming.attribute_prefix)}
        return Measurement(own, columns={name: Property(frame.spread(values, np.nan))}, tables=tables)


class MobilityMethod(_MotionMethod):
    def accumulator(self, frames: range, wanted: Collection[str] = ()) -> Accumulator:
        return _MobilityAccumulator(self, frames, wanted)

    def complete(self, result: Result, frame: Frame, place: int) -> Measurement:
        plots = {
            "mobility-msd": ("Mean squared displacement", ("In ", "Out ")),
            "mobility-correlation": ("Correlation", "Correlation "),
        }
        return self._completed(result, frame, lambda ids: result.value.distances(place, ids), "MSD", plots)

    def shown_frames(self, frames: range, is_still: bool) -> range:
        """A still picture shows the first frame, since the last ones have no `Mobility`."""
        return frames[:1] if is_still else frames

    def layout(self) -> Layout:
        return Layout({"Mobility.correlation.": "correlation at the lag", "Mobility.ratio.": "MSD in / MSD out"})

    def statements(self) -> list[Statement]:
        wording = f"Displacements, {_WITHOUT_DRIFT}, were compared between particles in and out of each structure {{}}."
        return [Statement(wording, (MALINS_LONG_LIVED, HOCKY))]


class PropensityMethod(_MotionMethod):
    """Its frames are those of all runs from one start, one file after another."""

    is_one_trajectory = False

    def needs_earlier_steps(self, frame: Frame) -> bool:
        return frame.is_first

    def accumulator(self, frames: range, wanted: Collection[str] = ()) -> Accumulator:
        if frames.start or frames.step > 1:
            raise ValueError("Propensity takes all frames of each run. Leave out --frames.")
        return _PropensityAccumulator(self, frames, wanted)

    def complete(self, result: Result, frame: Frame, place: int) -> Measurement:
        plots = {"propensity-correlation": ("Correlation", ("Pearson ", "Spearman "))}
        return self._completed(result, frame, result.value.of_particles, "Propensity", plots)

    def shown_frames(self, frames: range, is_still: bool) -> range:
        """Only the common start is shown, since the propensity is a property of that."""
        return frames[:1]

    def color_property(self) -> str:
        return "Propensity"

    def layout(self) -> Layout:
        return Layout({"Mobility.propensity": "mean propensity", "Mobility.spearman.": "Spearman's correlation"})

    def statements(self) -> list[Statement]:
        wording = f"A particle's propensity is its mean displacement, {_WITHOUT_DRIFT}, over runs from one start {{}}."
        return [Statement(wording, (WIDMER_COOPER,))]


class _MobilityAccumulator(Accumulator):
    def __init__(self, method: MobilityMethod, frames: range, wanted: Collection[str]) -> None:
        super().__init__(frames, wanted)
        keeps_paths = "frames" in wanted or "keep_paths" in wanted
        self._displacements = Displacements(require_lag(method.lag, len(frames)), keeps_paths)

    def add(self, measurement: Measurement) -> None:
        super().add(measurement)
        self._displacements.add(measurement.details._replace(notes=measurement.notes), measurement.frame)

    def finish(self) -> Task[Result]:
        return _MobilityResult((yield from self._displacements.finish()), self.means)


class _PropensityAccumulator(Accumulator):
    def __init__(self, method: PropensityMethod, frames: range, wanted: Collection[str]) -> None:
        super().__init__(frames, wanted)
        self._ensemble = Ensemble(method.lag)
        self._file_number: int | None = None
        self._propensity: Propensity | None = None

    def add(self, measurement: Measurement) -> None:
        super().add(measurement)
        if measurement.file_number != self._file_number:
            self._file_number = measurement.file_number
            self._ensemble.start_run(f"{measurement.file} (run {self._ensemble.runs + 1})")
        self._ensemble.add(measurement.details._replace(notes=measurement.notes), measurement.frame)

    def finish(self) -> Task[Result]:
        yield "Averaging the runs"
        self._propensity = self._propensity or self._ensemble.finish()
        return _PropensityResult(self._propensity, self.means)


class _LagResult(Result):
    measures: tuple[str, ...]  # the columns of each property

    def __init__(self, result: Mobility | Propensity, means: Means) -> None:
        """Takes a result, with the `means` of the methods that ran first."""
        self.value, self.notes, self.texts, self._earlier = result, result.notes, means.texts, means.estimates()
        own = result.estimates | {name: Estimate(x, math.nan, False, 1) for name, x in self._facts().items()}
        self.estimates = {f"Mobility.{name}": estimate for name, estimate in own.items()} | self._earlier
        result.means = {name: estimate.mean for name, estimate in self.estimates.items()}

    def _facts(self) -> dict[str, float]:
        return {"lag": self.value.lag}

    def _heading(self) -> str:
        raise NotImplementedError

    def text(self, with_errors: bool) -> str:
        result, spell, rows = self.value, "{:.3g}".format, []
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

    def table(self, name: str, measurements: Sequence[Measurement], _: bool) -> Rows:
        return as_rows(with_errors(self.value) if name == "table" else self.value.stacked_by_type())

    def _colors(self) -> dict[str, Any]:
        last = self.measures[-1].lower()
        return most_telling({name: abs(self.value.estimates[f"{last}.{name}"].mean) for name in self.value.properties})

    def _curve(self, label: str, column: str, color: Any, style: Any = "marked") -> Curve:
        table, errors = self.value.table, self.value.errors
        moving = table["Lag"] > 0
        band = errors[column][moving] if column in errors else None
        return Curve(property_in_words(label), table["Lag"][moving], table[column][moving], color, style, band)

    def _each_property(self, measure: str) -> list[Curves]:
        return [
            _against_lag(
                f"{measure},\n{property_in_words(name)}", [self._curve("", f"{measure} {name}", NEUTRAL)], False
            )
            for name in self.value.properties
        ]


class _MobilityResult(_LagResult):
    measures = ("In", "Out", "Staying", "Correlation")
    value: Mobility

    def _facts(self) -> dict[str, float]:
        return {"lag": self.value.lag, "relaxation_frames": self.value.relaxation_frames}

    def _heading(self) -> str:
        return f"Mean squared displacement at lag {self.value.lag}, over {self.value.frames} frames"

    def chart(self, measurements: Sequence[Measurement]) -> Chart:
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


class _PropensityResult(_LagResult):
    measures = ("Pearson", "Spearman")
    value: Propensity

    def _heading(self) -> str:
        return f"Correlation with the propensity at lag {self.value.lag}, from {self.value.runs} runs"

    def chart(self, measurements: Sequence[Measurement]) -> Chart:
        curves = [self._curve(name, f"Spearman {name}", color) for name, color in self._colors().items()]
        curves += [self._curve("", f"Pearson {name}", color, "dotted") for name, color in self._colors().items()]
        curves += [Curve("Spearman", [], [], _GRAY, "plain"), Curve("Pearson", [], [], _GRAY, "dotted")]
        return [self.overlays()[0], *[_against_lag("correlation", curves, False)] * bool(self.value.properties)]

    def overlays(self) -> list[Curves]:
        mean = _against_lag("Propensity", [self._curve("", "Propensity", NEUTRAL)], False)
        return [mean, *self._each_property("Spearman")]


def _against_lag(y_label: str, curves: list[Curve], is_logarithmic: bool) -> Curves:
    return Curves("lag (frames)", y_label, curves, log_x=True, log_y=is_logarithmic)
