"""Mobility and propensity: how the particles move, in and out of a structure."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bridge.frame import Frame
from ..bridge.measurement import Measurement
from ..bridge.method import OwnTable
from ..bridge.papers import HOCKY, ILLING, MALINS_LONG_LIVED, VAN_MEEL, VIVEK, WIDMER_COOPER, Statement
from ..bridge.results.answer import Term
from ..bridge.results.base import Accumulator, Result
from ..bridge.results.charts import Layout, TablePlot
from ..bridge.tables import curve_table, plain_table
from ..kernels.engine.arrays import Array
from ..kernels.engine.tasks import Task
from ..kernels.mobility.displacements import Displacements
from ..kernels.mobility.ensemble import Ensemble
from ..kernels.mobility.frame import MovingFrame, moving_frame
from ..kernels.mobility.result import Propensity
from ..kernels.motion.lags import require_lag
from ..properties import Property
from .mobility_results import MobilityResult, PropensityResult
from .shared.following import FollowingAccumulator, FollowingMethod, followed_in, tracks_of
from .shared.quantities import PropertyMethod

_WITHOUT_DRIFT = "without the drift of the system and the deformation of its cell"


@dataclass(frozen=True, kw_only=True, eq=False)
class _MotionMethod(PropertyMethod, FollowingMethod):
    own_tables = {
        "table": OwnTable("Write one row per lag (.csv or .json).", "By lag"),
        "type_table": OwnTable("Write the same for each particle type (.csv or .json).", "By type and lag"),
    }
    options = ("keep_paths",)
    plot_help = "Plot the displacements and the correlation against the lag"
    terms = {
        "ratio": Term("in / out", "the MSD inside the structure over that outside; under 1 means slower"),
        "in": Term("MSD in", "that of the particles that are in the structure at the start"),
        "out": Term("MSD out", "that of the other particles"),
        "staying": Term("MSD staying", "that of the particles that stay in it throughout"),
        "correlation": Term("correlation", "Pearson's, between the property and the distance moved"),
        "spearman": Term("Spearman", "the correlation of the ranks of the property and of the propensity"),
        "pearson": Term("Pearson", "the same for their values"),
        "msd": Term("MSD", "the mean squared displacement"),
        "propensity": Term("propensity", "how far a particle moves, as a mean over runs from one start"),
        "scattering": Term("F(t)", "the self-intermediate scattering function"),
        "lag": Term("lag in frames"),
        "relaxation_time": Term("relaxation time", "when the scattering function falls to 1/e"),
        "lag_time": Term("lag in time"),
        "relaxation_frames": Term(""),
    }
    table_plots = [
        TablePlot(
            ("Time", "Lag"),
            "time",
            {
                "MSD": ("MSD",),
                "MSD in and out": ("In ", "Out "),
                "F(t)": ("Scattering",),
                "propensity": ("Propensity",),
                "correlation": ("Correlation ", "Spearman "),
            },
            logarithmic=("time", "MSD", "MSD in and out"),
        )
    ]

    lag: int
    smoothing: float
    relative: bool

    def __post_init__(self) -> None:
        require_lag(self.lag)

    def analyze(self, frame: Frame) -> Task[MovingFrame]:
        is_start = self.needs_earlier_steps(frame)
        inputs, quantities = frame.neighbor_inputs(types=True), self.quantities(frame) if is_start else {}
        more = self.smoothing, tracks_of(frame), self.relative and is_start
        return frame.with_space(lambda space: moving_frame(space, inputs, quantities, *more))

    def late_properties(self) -> list[str]:
        return [self.color_property()]

    def essential_parameters(self) -> list[str]:
        return ["lag"]

    def statements(self) -> list[Statement]:
        wording = "Each displacement was taken less the mean of those of the particle's neighbors by SANN {}."
        return [Statement(wording, (ILLING, VIVEK, VAN_MEEL))] if self.relative else []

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
        keeps_paths = "frames" in wanted or "keep_paths" in wanted
        displacements = Displacements(require_lag(self.lag, len(frames)), keeps_paths, frames.step)
        return _MobilityAccumulator(frames, wanted, displacements)

    def complete(self, result: Result, frame: Frame, place: int) -> Measurement:
        plots = {
            "mobility-msd": ("Mean squared displacement", ("In ", "Out ")),
            "mobility-correlation": ("Correlation", "Correlation "),
            "mobility-scattering": ("Scattering", "Scattering"),
        }
        return self._completed(result, frame, lambda ids: result.value.distances(place, ids), "MSD", plots)

    def shown_frames(self, frames: range, is_still: bool) -> range:
        """A still picture shows the first frame, since the last ones have no `Mobility`."""
        return frames[:1] if is_still else frames

    def layout(self) -> Layout:
        return Layout({"Mobility.correlation.": "correlation at the lag", "Mobility.ratio.": "MSD in / MSD out"})

    def statements(self) -> list[Statement]:
        wording = f"Displacements, {_WITHOUT_DRIFT}, were compared between particles in and out of each structure {{}}."
        return [Statement(wording, (MALINS_LONG_LIVED, HOCKY)), *super().statements()]


class PropensityMethod(_MotionMethod):
    """Its frames are those of all runs from one start, one file after another."""

    is_one_trajectory = False

    def needs_earlier_steps(self, frame: Frame) -> bool:
        return frame.is_first

    def accumulator(self, frames: range, wanted: Collection[str] = ()) -> Accumulator:
        if frames.start or frames.step > 1:
            raise ValueError("Propensity takes all frames of each run. Leave out --frames.")
        return _PropensityAccumulator(frames, wanted, Ensemble(self.lag))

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
        return [Statement(wording, (WIDMER_COOPER,)), *super().statements()]


class _MobilityAccumulator(FollowingAccumulator):
    follower: Displacements

    def finish(self) -> Task[Result]:
        return MobilityResult((yield from self.follower.finish()), self.means, self.clock)


class _PropensityAccumulator(FollowingAccumulator):
    follower: Ensemble
    _file_number: int | None = None
    _propensity: Propensity | None = None

    def add(self, measurement: Measurement) -> None:
        if measurement.file_number != self._file_number:
            self._file_number = measurement.file_number
            self.follower.start_run(f"{measurement.file} (run {self.follower.runs + 1})")
        super().add(measurement)

    def finish(self) -> Task[Result]:
        yield "Averaging the runs"
        self._propensity = self._propensity or self.follower.finish()
        return PropensityResult(self._propensity, self.means, self.clock)
