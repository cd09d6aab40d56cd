"""Profiles as an OVITO modifier."""

from collections.abc import Iterable
from typing import Any

from traits.api import Str

from .bridge.method import Method
from .bridge.names import Naming
from .bridge.panel.modifier import StructureModifier
from .bridge.panel.parameters import ChosenProperties
from .bridge.panel.traits import Group
from .kernels.profiles.settings import COORDINATES, MOST_BINS, ProfileSettings

_COORDINATE = Group("Coordinate")


class ProfileModifier(ChosenProperties, StructureModifier):
    """Shows where a structure is: particle properties in bins along an axis, a radius, or a distance from a set.

    Writes the table `profile`, with each bin's count and density, and each property's mean, variance and fraction
    above its threshold. `Profile Position` is each particle's coordinate.
    """

    naming = Naming("profile", "Profile", "Profile.", "Profile Position", parts=(r"(mean|fraction)\.",))

    along: str = _COORDINATE.choice(
        "Along",
        "z",
        "The coordinate of the bins: a cell vector, the radius from a middle, or the distance to some particles.",
        of=COORDINATES,
    )
    around: str = Str(
        **_COORDINATE.shown(
            "Around",
            'An expression that selects those particles, or the ones in the middle, such as "Nucleus == 1".',
            empty="e.g. Nucleus == 1",
        )
    )
    bins: int = _COORDINATE.number("Bins", 50, "The number of equal bins.", low=1, high=MOST_BINS)
    reach: float = _COORDINATE.number(
        "Reach", 0.0, "The largest radius or distance; 0 is half the cell's least height.", automatic=0
    )
    limits: str | Iterable[float] = _COORDINATE.list_as_text(
        "Limits",
        "",
        'Where an axis starts and ends if it is not periodic, such as "0, 40".',
        empty="those of the cell or the particles",
    )

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return f"along {self.along}"

    def prepare(self, has_selection: bool = False) -> Method:
        from .methods.profile import ProfileMethod
        from .methods.shared.quantities import parse_properties

        return ProfileMethod(
            **self.common_settings(has_selection),
            properties=parse_properties(str(self.properties)),
            settings=ProfileSettings(self.along, self.bins, self.reach, self.limits),
            around=self.around,
        )
