"""What one frame gives, as plain data that can go between processes and into a checkpoint."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ovito.data import DataCollection

from ..batch.changes import Changes
from ..kernels.engine.notes import Note
from ..kernels.engine.packing import packable
from .system import System


class Measurement(NamedTuple):
    """What an analysis finds in a frame."""

    attributes: dict[str, Any]
    notes: list[Note]
    own: Any = None  # whatever else its `add` needs; it must be packable
    write: Callable[[DataCollection], None] | None = None  # the properties and tables that are known at once


@packable
class Observation(NamedTuple):
    """A measurement, with where it was made and with what the outputs need of its frame."""

    frame: int
    particles: int  # analyzed
    attributes: dict[str, Any]
    notes: list[Note]
    own: Any = None
    file: str = ""  # without its folder
    timestep: Any = None
    system: System | None = None
    file_number: int = 0  # changes where another file begins
    tables: dict[str, Any] | None = None
    changes: Changes | None = None

    def as_row(self) -> dict[str, Any]:
        timestep = {} if self.timestep is None else {"timestep": self.timestep}
        return {"frame": self.frame, **timestep, "file": self.file, "particles": self.particles, **self.attributes}
