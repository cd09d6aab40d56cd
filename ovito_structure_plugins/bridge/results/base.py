"""An accumulator takes the measurements of a run in order, and gives a result."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, ClassVar, Self, TypeAlias

from ...kernels.averages import Estimate
from ...kernels.engine.notes import Note
from ...kernels.engine.tasks import Task
from ..measurement import Measurement
from .answer import Facts
from .charts import Chart, Curves, Histogram
from .means import Means

Rows: TypeAlias = tuple[list[str], Iterable[dict[str, Any]]]  # the names of a table's columns, and its rows


class Result:
    """What a run has given: estimates with errors, and how it is printed, tabled and plotted.

    The methods that take the `measurements` may go through them as often as they like; they are on disk.
    """

    value: Any  # what the user's script gets
    estimates: dict[str, Estimate]  # by attribute
    texts: dict[str, str]  # the attributes that are no numbers
    caption = ""  # what a reader of the chart must know
    notes: Sequence[Note] = ()  # those that only the whole run shows
    is_text_for_reader: ClassVar[bool] = False  # if so, a terminal gets its `text`, and not its attributes ranked
    summed: ClassVar[tuple[str, ...]] = ()  # how the names of the attributes start that are summed over replicas

    def average(self, replicas: Sequence[Self]) -> None:
        """Makes `value` the mean of the replicas' values.

        It is called on a copy of the first, with a copy of its `value`, and with the `estimates` of all together.
        """
        raise NotImplementedError

    def text(self, with_errors: bool) -> str:
        """What the command prints."""
        raise NotImplementedError

    def findings(self, facts: Facts) -> list[str]:
        """Sentences that need more than the attributes. They follow the method's own."""
        return []

    def table(self, name: str, measurements: Sequence[Measurement], with_errors: bool, /) -> Rows:
        """One of the method's `own_tables`."""
        raise NotImplementedError

    def chart(self, measurements: Sequence[Measurement]) -> Chart:
        raise NotImplementedError

    def histograms(self, measurements: Sequence[Measurement]) -> list[Histogram]:
        """The histograms of all frames together, to be compared with those of other runs."""
        return []

    def overlays(self) -> list[Curves]:
        """Panels to be drawn together with those of other runs. Each run gets a color, and names its first curve."""
        return []


class Accumulator:
    """One pass over the `frames`. Each kind keeps the means of the attributes, those of earlier steps too."""

    def __init__(self, frames: range, wanted: Collection[str]) -> None:
        self.frames, self.wanted, self.means = frames, wanted, Means()

    def add(self, measurement: Measurement) -> None:
        """Takes the next frame. No one goes on with an accumulator whose `add` has failed."""
        self.means.add(measurement.attributes, measurement.particles)

    def finish(self) -> Task[Result]:
        """Makes the result. It can be canceled, and called again."""
        raise NotImplementedError
