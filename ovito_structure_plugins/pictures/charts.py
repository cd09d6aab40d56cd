"""What a plot is to show, as plain data. Modifiers and analyses describe charts, and `plots.py` draws them."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from ..bridge.palette import OTHER, Color
from ..kernels.engine.arrays import Array

MOST_CURVES = 10
NEUTRAL: Color = (0.2, 0.33, 0.5)


class Curve(NamedTuple):
    label: str
    x: Any
    y: Any
    color: Color
    style: Literal["marked", "plain", "dotted", "points"] = "marked"
    band: Any = None  # half the height of a band around it
    errors: Any = None  # half the height of an error bar at each point
    unsettled: Any = None  # whether each of those is only a lower bound


class Curves(NamedTuple):
    x_label: str
    y_label: str
    curves: list[Curve]
    x_start: float | None = None
    y_range: tuple[float, float] | None = None
    log_x: bool = False
    log_y: bool = False
    x_names: Sequence[str] = ()  # of the places 0, 1, 2 and so on


class BarSet(NamedTuple):
    """One bar in each group."""

    label: str
    heights: Sequence[float]
    colors: Sequence[Color]
    errors: Any = None
    unsettled: Any = None


class Bars(NamedTuple):
    y_label: str
    groups: Sequence[str]
    sets: list[BarSet]


class Histogram(NamedTuple):
    label: str  # without one, it is drawn as bars
    edges: Array
    counts: Array
    color: Color


class Histograms(NamedTuple):
    x_label: str
    y_label: str
    histograms: list[Histogram]


Panel: TypeAlias = Curves | Bars | Histograms
Chart: TypeAlias = list[Panel]  # from top to bottom


class HistogramSource(NamedTuple):
    table: str  # the identifier of the modifier's data table
    x_label: str
    y_label: str


class Layout(NamedTuple):
    """How a modifier is plotted.

    `means` and `bars` have a panel for each attribute, with its axis label. A name that ends in a dot stands for
    one attribute of each kind.
    """

    means: dict[str, str]  # over time, or compared between runs
    bars: Mapping[str, str] = {}  # of a single frame, below its histogram
    histogram: HistogramSource | None = None
    colors: Mapping[str, Color] = {}  # by kind
    sizes: Mapping[str, int] = {}  # by kind; a legend lists the large ones first

    def ink(self, kind: str) -> Color:
        """The color of a kind's line. The pale gray of "Other" would vanish on white."""
        color = self.colors.get(kind, OTHER) if kind else NEUTRAL
        return (0.6, 0.6, 0.6) if color == OTHER else color
