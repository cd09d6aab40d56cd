"""Lifetimes: follows the TCC's clusters through a trajectory, and ranks them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bridge.frame import Frame
from ..bridge.measurement import Measurement, as_columns
from ..bridge.method import OwnTable
from ..bridge.names import HIGHLIGHT
from ..bridge.papers import MALINS_LIFETIMES, MALINS_LONG_LIVED, MALINS_TCC, WILLIAMS, Statement
from ..bridge.results.answer import NEIGHBOR_TERMS, Term
from ..bridge.results.base import Accumulator, Result
from ..bridge.results.charts import Layout, TablePlot
from ..bridge.tables import curve_table
from ..kernels.engine.tasks import Task, portion
from ..kernels.lifetimes.frame import FrameClusters
from ..kernels.lifetimes.history import History
from ..kernels.lifetimes.result import Lifetimes
from ..kernels.tcc.kinds import type_id
from ..kernels.tcc.lifetimes import clusters_to_follow
from .lifetime_results import SURVIVAL, LifetimeResult
from .shared.clusters import CLUSTER_COLORS, ClusterMethod, highlight_columns
from .shared.following import FollowingAccumulator, FollowingMethod, followed_in, tracks_of


@dataclass(frozen=True, kw_only=True, eq=False)
class LifetimeMethod(ClusterMethod, FollowingMethod):
    own_tables = {
        "table": OwnTable("Write the ranking, one row per kind (.csv or .json)."),
        "curves": OwnTable("Write the survival curves (.csv or .json)."),
        "lives": OwnTable("Write every life, with its members (.csv or .json)."),
    }
    options = ("keep_lives",)
    plot_help = "Plot the survival curves"
    terms = {
        "restricted_mean": Term("lifetime", "the restricted mean in frames, which also uses lives that are cut off"),
        "restricted_mean_in_relaxation_times": Term("in relaxation times"),
        "count": Term("complete lives"),
        "cut_off": Term("cut off", "the lives that may reach beyond an end of the run"),
        "mean": Term("mean of complete", "the mean of the complete lives alone, in frames; it is too short"),
        "relaxation_frames": Term("relaxation time in frames"),
        "max_gap": Term("longest gap", "for how many frames a cluster may go unseen and still live on"),
        **dict.fromkeys(["mean_in_relaxation_times", "mean_time", "restricted_mean_time"], Term("")),
        "relaxation_time": Term("relaxation time", "when the scattering function falls to 1/e"),
        **NEIGHBOR_TERMS,
    }
    table_plots = [
        TablePlot(("time", "frames"), "time", {SURVIVAL: ("kaplan_meier.",)}, logarithmic=(SURVIVAL,)),
        TablePlot(("kind",), "", {"restricted mean lifetime (frames)": ("restricted_mean",)}),
    ]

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
            "relaxation_time": lifetimes.relaxation_time,
            "restricted_mean_time": lifetimes.restricted_mean_times,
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


class _LifetimeAccumulator(FollowingAccumulator):
    follower: History

    def __init__(self, method: LifetimeMethod, frames: range, wanted: Collection[str]) -> None:
        keeps_lives = any(name in wanted for name in ("keep_lives", "lives", "frames"))
        super().__init__(frames, wanted, History(method.max_gap, method.allow_missing, keeps_lives, frames.step))
        self._motif = method.motif.bonds

    def finish(self) -> Task[Result]:
        lifetimes = yield from portion(self.follower.finish(), 0.0, 0.75)
        lifetimes.custom_bonds = self._motif
        if "frames" in self.wanted:
            yield from portion(lifetimes.index_by_frame(), 0.75, 1.0)
        return LifetimeResult(lifetimes, self.frames, self.means, self.clock)
