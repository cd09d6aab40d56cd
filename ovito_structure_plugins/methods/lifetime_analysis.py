"""Follows the TCC's clusters through a trajectory."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
from ovito.data import DataCollection

from ..bridge.frame import Snapshot
from ..bridge.measurement import Observation
from ..bridge.results.base import Analysis, Outcome
from ..bridge.tables import write_attributes, write_curves, write_particles
from ..kernels.engine.tasks import FrameTask, Task, portion
from ..kernels.lifetimes.history import History
from ..kernels.lifetimes.result import Lifetimes
from ..kernels.tcc.kinds import parse_kinds, type_id
from ..kernels.tcc.lifetimes import clusters_to_follow
from .lifetimes import LifetimeOutcome
from .shared.clusters import CLUSTER_COLORS, HIGHLIGHT, write_highlight
from .shared.following import following_task

if TYPE_CHECKING:
    from ..cluster_lifetime_modifier import ClusterLifetimeModifier


class LifetimeAnalysis(Analysis):
    tables = {
        "table": "Write the ranking, one row per kind (.csv or .json).",
        "curves": "Write the survival curves (.csv or .json).",
        "lives": "Write every life, with its members (.csv or .json).",
    }
    plot_help = "Plot the survival curves"

    modifier: "ClusterLifetimeModifier"
    _result: Lifetimes

    @functools.cached_property
    def _history(self) -> History:
        keeps_lives = any(name in self.wanted for name in ("keep_lives", "lives", "frames"))
        return History(self.modifier.max_gap, self.modifier.allow_missing, keeps_lives)

    def observe(self, data: DataCollection, is_first: bool) -> FrameTask:
        modifier = self.modifier
        snapshot = Snapshot(data, modifier.only_selected, modifier.dimensions)
        settings, inputs = modifier.neighbor_request(snapshot, identifiers=True)
        names, custom = parse_kinds(modifier.clusters), modifier.custom_request(snapshot)
        return following_task(
            snapshot,
            is_first,
            lambda space, tracks: clusters_to_follow(space, settings, inputs, names, custom, tracks),
            0.05,
        )

    def add(self, observation: Observation) -> None:
        super().add(observation)
        self._history.add(observation.own, observation.frame)

    def finish(self, frames: range) -> Task[Outcome]:
        self._result = result = yield from portion(self._history.finish(), 0.0, 0.75)
        result.custom_bonds = self.modifier.custom_bonds
        if "frames" in self.wanted:
            yield from portion(result.index_by_frame(), 0.75, 1.0)
        return LifetimeOutcome(result, frames, self.means.estimates(), self.means.texts)

    def late_properties(self) -> list[str]:
        highlight = [HIGHLIGHT, "Selection"] * bool(self.modifier.highlight_frames)
        return [*(f"Lifetime_{name}" for name in parse_kinds(self.modifier.clusters)), *highlight]

    def write_frame(self, data: DataCollection, place: int) -> None:
        modifier, result = self.modifier, self._result
        snapshot = Snapshot(data, modifier.only_selected, modifier.dimensions)
        count, (identifiers, followed) = len(snapshot.positions), snapshot.followed()
        longest = {name: np.zeros(count, np.int32) for name in result.means}
        for name, values in result.longest(place, identifiers).items():
            longest[name][followed] = values
        write_particles(data, snapshot, {f"Lifetime_{name}": values for name, values in longest.items()})
        if modifier.highlight_frames:
            kinds = np.zeros(count, np.int32)
            for name in reversed(longest):
                kinds[longest[name] >= modifier.highlight_frames] = type_id(name)
            write_highlight(data, snapshot, kinds, longest, CLUSTER_COLORS)
        axes = ("Lifetime (frames)", "Survival")
        write_curves(data, "cluster-survival", "Cluster survival (Kaplan-Meier)", axes, result.survival)
        write_curves(data, "cluster-survival-complete", "Survival of complete lives", axes, result.complete_survival)
        summary: dict[str, Any] = {
            "count": result.counts,
            "mean": result.means,
            "cut_off": result.cut_off,
            "restricted_mean": result.restricted_means,
            "relaxation_frames": result.relaxation_frames,
            "max_gap": result.max_gap,
            "pair_cutoffs": result.pair_cutoffs,
            "custom_bonds": result.custom_bonds or {},
        }
        write_attributes(data, modifier.as_attributes(summary))
