"""Mobility and propensity as an OVITO modifier."""

import zlib
from typing import TYPE_CHECKING, Any

from ovito.data import DataCollection

from .batch.in_pipeline import TrajectoryModifier
from .bridge.frame import Snapshot
from .bridge.panel.chosen_properties import ChosenProperties
from .bridge.panel.modifier import Profile
from .bridge.panel.traits import number, shown, switch
from .bridge.papers import HOCKY, MALINS_LONG_LIVED, WIDMER_COOPER, Statement
from .bridge.results.charts import Layout

if TYPE_CHECKING:
    from .bridge.results.base import Analysis


class MobilityModifier(ChosenProperties, TrajectoryModifier):
    """Shows whether the particles in a structure move less than the others, over a whole trajectory.

    Writes the table `mobility`, with the mean squared displacement in and out of each structure by lag, and
    `Mobility`, the distance that each particle moves from this frame to `lag` frames later.
    Frames must be evenly spaced. Particles are matched by `Particle Identifier`, or else by their order.
    """

    profile = Profile("Mobility", "Mobility.", "Mobility")
    needs_frames = "Mobility needs a trajectory"

    lag: int = number(
        -1,
        -1,
        None,
        shown(
            "Lag", "Motion", "The frames over which a move is measured; -1 is about one relaxation time.", automatic=-1
        ),
    )
    smoothing: float = number(
        0.0, 0.0, None, shown("Smoothing", "Motion", "For the correlation, average each property within this distance.")
    )
    isoconfigurational: bool = switch(
        False,
        shown(
            "Isoconfigurational", "Motion", "Take each file as one run from the same start, and find the propensity."
        ),
    )

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return "propensity" if self.isoconfigurational else "automatic lag" if self.lag < 0 else f"lag {self.lag}"

    def color_property(self) -> str:
        return "Propensity" if self.isoconfigurational else "Mobility"

    def own_analysis(self) -> "type[Analysis]":
        from .methods.mobility_analysis import MobilityAnalysis, PropensityAnalysis

        return PropensityAnalysis if self.isoconfigurational else MobilityAnalysis

    def essential_parameters(self) -> list[str]:
        return ["lag"]

    def statements(self) -> list[Statement]:
        without = "without the drift of the system and the deformation of its cell"
        if self.isoconfigurational:
            wording = f"A particle's propensity is its mean displacement, {without}, over runs from one start {{}}."
            return [Statement(wording, (WIDMER_COOPER,))]
        wording = f"Displacements, {without}, were compared between particles in and out of each structure {{}}."
        return [Statement(wording, (MALINS_LONG_LIVED, HOCKY))]

    def plot_layout(self) -> Layout:
        if self.isoconfigurational:
            return Layout({"Mobility.propensity": "mean propensity", "Mobility.spearman.": "Spearman's correlation"})
        return Layout({"Mobility.correlation.": "correlation at the lag", "Mobility.ratio.": "MSD in / MSD out"})

    def fingerprint(self, data: DataCollection) -> int:
        snapshot = Snapshot(data, self.only_selected, self.dimensions)
        snapshot.neighbor_inputs(types=True)
        snapshot.tracks()
        self.quantities(snapshot)
        return zlib.crc32(repr(snapshot.fingerprint()).encode())
