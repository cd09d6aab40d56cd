"""Mobility and propensity as an OVITO modifier."""

from typing import Any

from .batch.in_pipeline import TrajectoryModifier
from .bridge.method import Method
from .bridge.names import Naming
from .bridge.panel.parameters import ChosenProperties
from .bridge.panel.traits import Group

_MOTION = Group("Motion")


class MobilityModifier(ChosenProperties, TrajectoryModifier):
    """Shows whether the particles in a structure move less than the others, over a whole trajectory.

    Writes the table `mobility`, with the mean squared displacement in and out of each structure by lag, and
    `Mobility`, the distance that each particle moves from this frame to `lag` frames later.
    The frames may have any spacing in time. Particles are matched by `Particle Identifier`, or else by their order.
    """

    naming = Naming("mobility", "Mobility", "Mobility.", "Mobility")
    needs_frames = "Mobility needs a trajectory"

    lag: int = _MOTION.number(
        "Lag", -1, "The frames over which a move is measured; -1 is about one relaxation time.", low=-1, automatic=-1
    )
    smoothing: float = _MOTION.number(
        "Smoothing", 0.0, "For the correlation, average each property within this distance."
    )
    isoconfigurational: bool = _MOTION.switch(
        "Isoconfigurational", False, "Take each file as one run from the same start, and find the propensity."
    )
    relative: bool = _MOTION.switch(
        "Cage-relative", False, "Take each displacement less the mean of its neighbors', as 2D systems need."
    )

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return "propensity" if self.isoconfigurational else "automatic lag" if self.lag < 0 else f"lag {self.lag}"

    def prepare(self, has_selection: bool = False) -> Method:
        from .methods.mobility import MobilityMethod, PropensityMethod
        from .methods.shared.quantities import parse_properties

        return (PropensityMethod if self.isoconfigurational else MobilityMethod)(
            **self.common_settings(has_selection),
            **self.trait_get("lag", "smoothing", "relative"),
            properties=parse_properties(str(self.properties)),
        )
