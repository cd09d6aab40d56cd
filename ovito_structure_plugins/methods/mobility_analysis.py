"""Relates the particles' motion to their properties: over one trajectory, or over runs from one start."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
from ovito.data import DataCollection

from ..bridge.frame import Snapshot
from ..bridge.measurement import Observation
from ..bridge.results.base import Analysis, Outcome
from ..bridge.tables import write_attributes, write_columns, write_plotted_columns
from ..kernels.engine.arrays import Array
from ..kernels.engine.tasks import FrameTask, Task
from ..kernels.mobility.displacements import Displacements
from ..kernels.mobility.ensemble import Ensemble
from ..kernels.mobility.frame import moving_frame
from ..kernels.mobility.result import Mobility, Propensity
from ..kernels.motion.lags import require_lag
from ..properties import set_property
from .mobility import MobilityOutcome, PropensityOutcome
from .shared.following import following_task

if TYPE_CHECKING:
    from ..mobility_modifier import MobilityModifier


class _MotionAnalysis(Analysis):
    tables = {
        "table": "Write one row per lag (.csv or .json).",
        "type_table": "Write the same for each particle type (.csv or .json).",
    }
    plot_help = "Plot the displacements and the correlation against the lag"
    reported_tables = {"table": "By lag", "type_table": "By type and lag"}

    modifier: "MobilityModifier"

    def observe(self, data: DataCollection, is_first: bool) -> FrameTask:
        modifier = self.modifier
        require_lag(modifier.lag)
        snapshot = Snapshot(data, modifier.only_selected, modifier.dimensions)
        inputs, smoothing = snapshot.neighbor_inputs(types=True), modifier.smoothing
        quantities = modifier.quantities(snapshot) if self.needs_earlier_steps(is_first) else {}
        return following_task(
            snapshot, is_first, lambda space, tracks: moving_frame(space, inputs, quantities, smoothing, tracks), 0.3
        )

    def late_properties(self) -> list[str]:
        return [self.modifier.color_property()]

    def _write(self, data: DataCollection, result: Mobility | Propensity, look_up: Any, name: str, main: str) -> None:
        """Writes a particle property and tables of that `name`. `main` is the column that OVITO plots."""
        snapshot = Snapshot(data, self.modifier.only_selected, self.modifier.dimensions)
        identifiers, followed = snapshot.followed()
        values = np.full(len(snapshot.positions), np.nan)
        values[followed] = look_up(identifiers)
        set_property(data.particles_, name, snapshot.spread(values, np.nan))
        write_columns(data, name.lower(), name, result.table, main)
        write_columns(data, f"{name.lower()}-by-type", f"{name} by type", result.stacked_by_type())
        summary = {"lag": result.lag} | {key: estimate.mean for key, estimate in result.estimates.items()}
        write_attributes(data, self.modifier.as_attributes(summary))

    def _plot(self, data: DataCollection, table: dict[str, Array], identifier: str, y: str, *starts: str) -> None:
        if curves := {name: values for name, values in table.items() if name.startswith(starts)}:
            write_plotted_columns(data, identifier, f"{y} against the lag", ("Lag", table["Lag"]), y, curves)


class MobilityAnalysis(_MotionAnalysis):
    _result: Mobility

    @functools.cached_property
    def _displacements(self) -> Displacements:
        return Displacements(self.modifier.lag, "frames" in self.wanted or "keep_paths" in self.wanted)

    def require_frames(self, count: int) -> None:
        require_lag(self.modifier.lag, count)

    def add(self, observation: Observation) -> None:
        super().add(observation)
        self._displacements.add(observation.own, observation.frame)

    def finish(self, frames: range) -> Task[Outcome]:
        self._result = yield from self._displacements.finish()
        return MobilityOutcome(self._result, self.means)

    def shown_frames(self, frames: range, is_still: bool) -> range:
        """A still picture shows the first frame, since the last ones have no `Mobility`."""
        return frames[:1] if is_still else frames

    def write_frame(self, data: DataCollection, place: int) -> None:
        result = self._result
        self._write(data, result, functools.partial(result.distances, place), "Mobility", "MSD")
        write_attributes(data, self.modifier.as_attributes({"relaxation_frames": result.relaxation_frames}))
        self._plot(data, result.table, "mobility-msd", "Mean squared displacement", "In ", "Out ")
        self._plot(data, result.table, "mobility-correlation", "Correlation", "Correlation ")


class PropensityAnalysis(_MotionAnalysis):
    """Finds the propensity. Its frames are those of all runs, one file after another."""

    is_one_trajectory = False

    _result: Propensity | None = None
    _last: Observation | None = None

    @functools.cached_property
    def _ensemble(self) -> Ensemble:
        return Ensemble(self.modifier.lag)

    def needs_earlier_steps(self, is_first: bool) -> bool:
        return is_first

    def add(self, observation: Observation) -> None:
        super().add(observation)
        last, self._last = self._last, observation._replace(own=None)
        if observation.frame != (last.frame + 1 if last else 0):
            raise ValueError("Propensity takes all frames of each run. Leave out --frames.")
        if last is None or last.file_number != observation.file_number:
            self._ensemble.start_run(f"{observation.file} (run {self._ensemble.runs + 1})")
        self._ensemble.add(observation.own, observation.frame)

    def finish(self, frames: range) -> Task[Outcome]:
        yield "Averaging the runs"
        self._result = self._result or self._ensemble.finish()
        return PropensityOutcome(self._result, self.means)

    def shown_frames(self, frames: range, is_still: bool) -> range:
        """Only the common start is shown, since the propensity is a property of that."""
        return frames[:1]

    def write_frame(self, data: DataCollection, place: int) -> None:
        assert self._result is not None
        self._write(data, self._result, self._result.of_particles, "Propensity", "Propensity")
        self._plot(data, self._result.table, "propensity-correlation", "Correlation", "Pearson ", "Spearman ")
