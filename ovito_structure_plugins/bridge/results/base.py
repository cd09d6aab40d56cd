"""The one shape of an analysis of a trajectory: observe a frame, add it, finish, and write a frame."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, ClassVar, TypeAlias

from ovito.data import DataCollection

from ...kernels.averages import Estimate
from ...kernels.engine.notes import Note
from ...kernels.engine.tasks import FrameTask, Task
from ..measurement import Observation
from .charts import Chart, Curves, Histogram
from .means import Means

Table: TypeAlias = tuple[list[str], Iterable[dict[str, Any]]]  # the columns, and the rows


class Outcome:
    """A finished analysis, which says how it is printed, tabled and plotted.

    The methods that take the `observations` may go through them as often as they like; they are on disk.
    """

    result: Any  # what the user's script gets
    estimates: dict[str, Estimate]  # by attribute
    texts: dict[str, str]  # the attributes that are no numbers
    caption: ClassVar[str] = ""  # what a reader of the chart must know
    notes: Sequence[Note] = ()  # those that only the whole run shows

    def text(self, with_errors: bool) -> str:
        """What the command prints."""
        raise NotImplementedError

    def table(self, output: str, observations: Sequence[Observation], with_errors: bool, /) -> Table:
        """Makes one of the analysis' `tables`."""
        raise NotImplementedError

    def chart(self, observations: Sequence[Observation]) -> Chart:
        raise NotImplementedError

    def histograms(self, observations: Sequence[Observation]) -> list[Histogram]:
        """The histograms of all frames together, to be compared with those of other runs."""
        return []

    def overlays(self) -> list[Curves]:
        """Panels of one curve each, to be drawn together with those of other runs."""
        return []


class Analysis:
    """One pass over the frames with one modifier. Either driver can run it: in a pipeline, or over processes."""

    tables: ClassVar[dict[str, str]] = {}  # the outputs that are tables, each with the help of its flag
    plot_help: ClassVar[str] = ""
    shows_data_tables: ClassVar[bool] = False  # whether OVITO's tables of each frame are worth writing
    reported_tables: ClassVar[dict[str, str]] = {}  # those of `tables` that a report shows, with their titles
    is_one_trajectory: ClassVar[bool] = True  # or its files are runs of their own

    def __init__(self, modifier: Any, wanted: Collection[str] = ()) -> None:
        """Starts a pass. `wanted` names the outputs and options that are set, and has "frames" for `write_frame`."""
        self.modifier, self.wanted, self.means = modifier, wanted, Means()

    def require_frames(self, count: int) -> None:
        """Refuses a number of frames that is too small for this analysis, before the first is analyzed."""

    def needs_earlier_steps(self, is_first: bool) -> bool:
        """Whether the methods that run first must run on this frame."""
        return True

    def observe(self, data: DataCollection, is_first: bool) -> FrameTask:
        """Reads a frame, and returns the work on it, which ends in a `Measurement`.

        This may happen in another process and out of order, so it must use nothing but the modifier.
        """
        raise NotImplementedError

    def add(self, observation: Observation) -> None:
        """Takes the frames in order. A driver never goes on with an analysis whose `add` has failed."""
        self.means.add(observation.attributes, observation.particles)

    def finish(self, frames: range) -> Task[Outcome]:
        """Makes the outcome of the `frames` that were added. It can be canceled, and called again."""
        raise NotImplementedError

    def write_frame(self, data: DataCollection, place: int) -> None:
        """Gives a frame the outputs that are known only after `finish`. `place` counts the added frames."""

    def shown_frames(self, frames: range, is_still: bool) -> range:
        """The frames that an output of particles or a movie shows; for a still picture, the first or the last."""
        return frames[-1:] if is_still else frames

    def late_properties(self) -> list[str]:
        """The particle properties that `write_frame` will add."""
        return []
