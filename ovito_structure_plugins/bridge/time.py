"""When a frame is. Imports no OVITO."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..kernels.engine.packing import packable


@packable
class Time(NamedTuple):
    """When a frame is: its time, or else its timestep, or else its place in the input."""

    value: float
    name: str  # "time", "timestep" or "frame"
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.name} {self.value:{'d' if isinstance(self.value, int) else '.10g'}} {self.unit}".strip()

    @property
    def axis_label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def measured_in(self) -> str:
        """What a span of such times is counted in."""
        return self.unit or {"time": "time units", "timestep": "timesteps", "frame": "frames"}[self.name]


NO_TIME = Time(0, "frame")


def time_of(attributes: Mapping[str, Any], number: int) -> Time:
    """The time of the frame with these attributes, which is frame `number` of its input."""
    if isinstance(time := attributes.get("Time"), int | float):
        unit = str(attributes.get("Time Unit", ""))
        return Time(time, "time", unit if unit.isalpha() else "")
    timestep = attributes.get("Timestep")
    return Time(timestep, "timestep") if isinstance(timestep, int | float) else Time(number, "frame")
