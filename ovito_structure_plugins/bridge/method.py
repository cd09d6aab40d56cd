"""The one shape of a method: settings that are checked and parsed, and all that follows from them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol, Self

from ovito.data import DataCollection

from ..kernels.engine.arrays import Array
from ..kernels.engine.notes import Note
from ..kernels.engine.tasks import Task
from ..properties import Property
from .frame import Frame, read_frame
from .measurement import Bonds, Measurement, as_columns
from .names import Naming
from .papers import Statement
from .results.answer import Facts, Terms
from .results.base import Accumulator, Result
from .results.charts import Layout, TablePlot
from .results.trajectory import MeansAccumulator
from .tables import Table


class Given(NamedTuple):
    """A modifier's parameters as plain data, for a paper and for the record."""

    values: dict[str, Any]
    changed: tuple[str, ...]  # those that differ from their defaults, and can change a result
    automatic: tuple[str, ...]  # those that are left to the analysis
    labels: dict[str, tuple[str, str]]  # what the panel calls each, and its group there

    def settled(self, name: str, value: Any) -> "Given":
        """With the value that a parameter has turned out to have."""
        automatic = tuple(other for other in self.automatic if other != name)
        return Given(self.values | {name: value}, (*self.changed, name), automatic, self.labels)


class OwnTable(NamedTuple):
    """A table of a method's result, which gets a flag and a keyword."""

    help: str
    title: str = ""  # if a report is to show it


class OwnFile(NamedTuple):
    """A text file of a method's result, which gets a flag and a keyword."""

    help: str
    suffixes: tuple[str, ...]


class FirstFrame(Protocol):
    def __call__(self, with_steps: bool = True) -> Frame:
        """A run's first frame. With the columns of our methods that run first, it costs as much as those do."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Method:
    """What `prepare` makes of a modifier. Any thread or process can run it, as it holds none of OVITO's objects.

    A method needs only `analyze` and `numbers`. `found` is whatever its `analyze` returns. If it:

    - gives more than means over the frames, write `details` and `accumulator`, as methods/profile.py does. The result's
      `average` combines replicas. Keep what grows with the frames in a `Store`.
    - has tables, files or switches of its own, list them in `own_tables`, `own_files` and `options`. They become flags
      and keywords.
    - takes something from a run's first frame, return a changed copy from `settled`.
    - must see several frames before the pass, write `surveyed_frames` and `surveyed`, as methods/identify.py does.
    - should say what it has found, write `findings` and `terms`. Its result's `next_step` can suggest a command.
    - knows a frame's properties only at the end, give them in `complete`, and derive the modifier from
      `TrajectoryModifier`, as for mobility.
    """

    own_tables: ClassVar[Mapping[str, OwnTable]] = {"table": OwnTable("Write one row per frame (.csv or .json).")}
    own_files: ClassVar[Mapping[str, OwnFile]] = {}
    options: ClassVar[Sequence[str]] = ("keep_rows",)  # the switches that its accumulator heeds
    plot_help: ClassVar[str] = "Plot the results over time"
    terms: ClassVar[Terms] = {}  # for its attributes and the columns of its tables
    wordings: ClassVar[Mapping[str, str]] = {}  # for a paper, where "The <label> was {}" would not do
    table_plots: ClassVar[Sequence[TablePlot]] = ()  # how its own tables are drawn from a file
    needs_all_frames: ClassVar[bool] = False  # if so, a frame gets its columns from `complete`
    is_one_trajectory: ClassVar[bool] = True  # or its files are runs of their own

    naming: Naming
    given: Given
    only_selected: bool = False
    dimensions: int | None = None
    notes: Sequence[Note] = ()  # on the settings

    # One frame

    def analyze(self, frame: Frame) -> Task[Any]:
        """The costly work on a frame. What it returns may have `notes`, and its `repr` shows in OVITO's panel."""
        raise NotImplementedError

    def numbers(self, found: Any, frame: Frame) -> dict[str, Any]:
        """The attributes, without their prefix. Each is a number, a text, or a dictionary of those by kind."""
        return {}

    def columns(self, found: Any, frame: Frame) -> Mapping[str, Array | Property | None]:
        """The particle properties. An array is of the analyzed particles, and a `Property` of all."""
        return {}

    def bonds(self, found: Any, frame: Frame) -> Bonds | None:
        return None

    def tables(self, found: Any, frame: Frame) -> dict[str, Table]:
        """OVITO's data tables, by identifier."""
        return {}

    def details(self, found: Any) -> Any:
        """What the accumulator needs besides the attributes."""
        return None

    def measure(self, frame: Frame, with_columns: bool = True, with_tables: bool = True) -> Task[Measurement]:
        """Analyzes a frame. For a small one, columns and tables double the work, so they can be left out."""
        frame = self.view_of(frame)
        return self.describe((yield from self.analyze(frame)), frame, with_columns, with_tables)

    def view_of(self, frame: Frame) -> Frame:
        return frame.analyzed(self.only_selected, self.dimensions)

    def describe(self, found: Any, frame: Frame, with_columns: bool = True, with_tables: bool = True) -> Measurement:
        """The measurement for what was found in a frame."""
        bonds = self.bonds(found, frame) if with_columns else None
        return Measurement(
            self.naming.attributes(self.numbers(found, frame)),
            [*self.notes, *frame.notes, *getattr(found, "notes", ()), *(bonds.notes if bonds else ())],
            len(frame.positions),
            self.details(found),
            as_columns(self.columns(found, frame), frame) if with_columns else {},
            bonds,
            self.tables(found, frame) if with_tables else {},
            frame.time,
            frame.timestep,
            frame.replica,
        )

    # To and from OVITO, on its thread

    @property
    def has_expression(self) -> bool:
        """Whether it has `marks`, which only OVITO can work out."""
        return False

    def marks(self, data: DataCollection) -> Array | None:
        """The particles that an expression among its settings selects."""
        return None

    def read(self, data: DataCollection, number: int = 0, is_first: bool = True) -> Frame:
        return replace(read_frame(data, number, is_first), marks=self.marks(data))

    def write(self, measurement: Measurement, data: DataCollection) -> None:
        measurement.write(data)

    @property
    def also_depends_on(self) -> Any:
        """The settings that `analyze` uses, though their traits say that a change needs no new analysis."""
        return None

    # A trajectory

    def settled(self, first_frame: FirstFrame, earlier: "Sequence[Method]") -> Self:
        """The method for one run, in which all is fixed that must not differ between frames."""
        return self

    def surveyed_frames(self, frames: range) -> Sequence[int]:
        """Those of a run's frames that `surveyed` must see before the pass."""
        return ()

    def surveyed(self, frame: Frame) -> Task[Self]:
        """The method with what it has learned from one more of those."""
        raise NotImplementedError

    def needs_earlier_steps(self, frame: Frame) -> bool:
        """Whether our methods that run first must run on this frame."""
        return True

    def accumulator(self, frames: range, wanted: Collection[str] = ()) -> Accumulator:
        """Starts a pass. `wanted` names the outputs and options that are set, and has "frames" for `complete`."""
        return MeansAccumulator(self.layout(), frames, wanted)

    def complete(self, result: Result, frame: Frame, place: int) -> Measurement:
        """A frame's outputs that are known only from the result. `place` counts the frames of the pass."""
        return Measurement()

    def late_properties(self) -> list[str]:
        """The particle properties that `complete` gives."""
        return []

    def shown_frames(self, frames: range, is_still: bool) -> range:
        """The frames that an output of particles or a movie shows, or the one for a still picture."""
        return frames[-1:] if is_still else frames

    # For the reader

    def findings(self, facts: Facts) -> list[str]:
        """Two or three sentences that say what a run has shown."""
        return []

    def main_properties(self) -> list[str]:
        """The properties that a profile or a mobility takes of this method by default, each with its threshold."""
        return [self.naming.main_property]

    def color_property(self) -> str:
        """What a render shows unless it is told otherwise."""
        return self.naming.main_property

    def layout(self) -> Layout:
        """Which attributes are plotted, and how."""
        return Layout({})

    def essential_parameters(self) -> list[str]:
        """The parameters that a paper must quote even where they have their default values."""
        return []

    def statements(self) -> list[Statement]:
        """What was done, for a paper's methods."""
        return []
