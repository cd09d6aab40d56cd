"""Profiles as an OVITO modifier."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from ovito.data import DataCollection
from ovito.modifiers import ExpressionSelectionModifier
from traits.api import Str

from .bridge.frame import Snapshot
from .bridge.panel.chosen_properties import ChosenProperties
from .bridge.panel.modifier import Plan, Profile, StructureModifier
from .bridge.panel.traits import choice, list_as_text, number, shown
from .bridge.papers import Statement
from .bridge.results.charts import Layout
from .bridge.tables import write_columns, write_plotted_columns
from .files.messages import one_line
from .kernels.engine.arrays import Array
from .kernels.engine.tasks import Task
from .kernels.profiles.settings import AXES, COORDINATES, MOST_BINS, ProfileSettings
from .properties import set_property

if TYPE_CHECKING:
    from .bridge.results.base import Analysis
    from .kernels.profiles.coordinate import Region
    from .kernels.profiles.profile import FrameProfile


class ProfileModifier(ChosenProperties, StructureModifier):
    """Shows where a structure is: particle properties in bins along an axis, a radius, or a distance from a set.

    Writes the table `profile`, with each bin's count and density, and each property's mean, variance and fraction
    above its threshold. `Profile Position` is each particle's coordinate.
    """

    profile = Profile("Profile", "Profile.", "Profile Position")

    along: str = choice(
        "z",
        COORDINATES,
        shown(
            "Along",
            "Coordinate",
            "The coordinate of the bins: a cell vector, the radius from a middle, or the distance to some particles.",
        ),
    )
    around: str = Str(
        "",
        **shown(
            "Around",
            "Coordinate",
            'An expression that selects those particles, or the ones in the middle, such as "Nucleus == 1".',
            empty="e.g. Nucleus == 1",
        ),
    )
    bins: int = number(50, 1, MOST_BINS, shown("Bins", "Coordinate", "The number of equal bins."))
    reach: float = number(
        0.0,
        0.0,
        None,
        shown("Reach", "Coordinate", "The largest radius or distance; 0 is half the cell's least height.", automatic=0),
    )
    limits: str | Iterable[float] = list_as_text(
        "",
        shown(
            "Limits",
            "Coordinate",
            'Where an axis starts and ends if there is no cell, such as "0, 40".',
            empty="those of the particles",
        ),
    )

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return f"along {self.along}"

    def own_analysis(self) -> "type[Analysis]":
        from .methods.profile import ProfileAnalysis

        return ProfileAnalysis

    def essential_parameters(self) -> list[str]:
        return ["along", "bins", *["reach"] * (self.along not in AXES)]

    def statements(self) -> list[Statement]:
        return [Statement("Profiles were taken in equal bins, and pooled over the particles of all frames.")]

    def plot_layout(self) -> Layout:
        return Layout({})

    def for_trajectory(self, first_frame: Callable[[], DataCollection]) -> Self:
        """With the bins of the first frame, where they do not follow the cell."""
        region = _region_of(Snapshot(first_frame(), self.only_selected, self.dimensions))
        if self.along not in AXES:
            return self.changed(reach=self.reach or region.default_reach())
        if region.corner is None or self.limits:
            return self.changed()
        if not len(region.points):
            raise ValueError("The first frame has no cell and no particles, so the profile has no ends. Give limits.")
        low = float(region.corner[axis := AXES.index(self.along)])
        return self.changed(limits=[low, low + float(region.heights[axis])])

    def plan(self, snapshot: Snapshot) -> Plan:
        from .kernels.profiles.pooling import pool
        from .kernels.profiles.profile import profile_in

        settings = ProfileSettings(self.along, self.bins, self.reach, self.limits)
        quantities, around = self.quantities(snapshot), self._marked(snapshot)
        snapshot.depend_on(around)
        snapshot.depend_on(snapshot.origin)

        def analyze(space: None) -> Task["FrameProfile"]:
            yield 0.0
            return (yield from profile_in(_region_of(snapshot), settings, quantities, around))

        def summarize(found: "FrameProfile") -> dict[str, Any]:
            reach = {} if settings.along in AXES else {"reach": found.sums.span[1]}
            totals = {name: (own.center, *own.sums.sum(axis=0).tolist()) for name, own in found.sums.properties.items()}
            means = {
                name: center + offsets / (count or np.nan) for name, (center, count, offsets, *_) in totals.items()
            }
            fractions = {name: above / (count or np.nan) for name, (_, count, *_, above) in totals.items()}
            return {"mean": means, "fraction": fractions, "particles": int(found.sums.counts.sum()), **reach}

        def write(data: DataCollection, found: "FrameProfile", summary: dict[str, Any]) -> None:
            table = pool([found.sums]).table
            set_property(data.particles_, "Profile Position", snapshot.spread(found.coordinates, np.nan))
            write_columns(data, "profile", "Profile", table, "Count" if settings.along == "distance" else "Density")
            for measure in ("Mean", "Fraction") if quantities else ():
                curves = {name: table[f"{measure} {name}"] for name in quantities}
                title = f"Profile: {measure.lower()}s"
                write_plotted_columns(
                    data, f"profile-{measure.lower()}s", title, ("Position", table["Position"]), measure, curves
                )

        return Plan(analyze, summarize, write, needs_space=False)

    def _marked(self, snapshot: Snapshot) -> Array | None:
        if not self.around.strip():
            return None
        if not snapshot.total:
            return np.zeros(0, bool)
        try:
            marked = snapshot.data.clone()
            frame = int(marked.attributes.get("SourceFrame", 0))
            marked.apply(ExpressionSelectionModifier(expression=self.around), frame=frame)
        except RuntimeError as error:
            raise ValueError(f"around: {self.around!r} cannot be evaluated: {one_line(error)}") from None
        marks = np.asarray(marked.particles["Selection"][...]) != 0
        return marks if snapshot.chosen is None else marks[snapshot.chosen]


def _region_of(snapshot: Snapshot) -> "Region":
    from .kernels.profiles.coordinate import region_of

    return region_of(snapshot.positions, snapshot.cell, snapshot.pbc, snapshot.origin, snapshot.dimensions)
