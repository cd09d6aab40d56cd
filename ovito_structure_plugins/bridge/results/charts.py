"""What a plot is to show, as plain data. Methods describe charts, and `pictures/plots.py` draws them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ...kernels.engine.arrays import Array
from ..palette import OTHER, Color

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
    unsettled: Any = None  # whether each of those has not settled


class Shading(NamedTuple):
    """Marks some of the points of a panel's curves by a band behind them."""

    label: str
    flags: Sequence[bool]


class Curves(NamedTuple):
    x_label: str
    y_label: str
    curves: list[Curve]
    x_start: float | None = None
    y_range: tuple[float, float] | None = None
    log_x: bool = False
    log_y: bool = False
    x_names: Sequence[str] = ()  # of the places 0, 1, 2 and so on
    shaded: Shading | None = None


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
    threshold: float | None = None


Panel: TypeAlias = Curves | Bars | Histograms
Chart: TypeAlias = list[Panel]  # from top to bottom


class HistogramSource(NamedTuple):
    table: str  # the identifier of the method's data table
    x_label: str
    y_label: str
    threshold: float | None = None  # the value above which something counts


class Layout(NamedTuple):
    """How a method is plotted.

    `means` and `bars` have a panel for each attribute, with its axis label. A name that ends in a dot stands for
    one attribute of each kind.
    """

    means: dict[str, str]  # over time, or compared between runs
    bars: Mapping[str, str] = {}  # of a single frame, below its histogram
    histogram: HistogramSource | None = None
    colors: Mapping[str, Color] = {}  # by kind
    sizes: Mapping[str, int] = {}  # by kind; a legend lists the large ones first
    shadings: Mapping[str, tuple[str, str]] = {}  # by panel of means: an attribute that marks frames, and its label

    def ink(self, kind: str) -> Color:
        """The color of a kind's line. The pale gray of "Other" would vanish on white."""
        color = self.colors.get(kind, OTHER) if kind else NEUTRAL
        return (0.6, 0.6, 0.6) if color == OTHER else color

    def with_largest(self, prefix: str, group: str) -> "Layout":
        """With a first panel for the size of the largest domain or nucleus, shaded where one percolates."""
        size = f"{prefix}largest"
        shading = (f"{prefix}percolation", f"a {group}\npercolates")
        return self._replace(means={size: f"largest {group}\n(particles)", **self.means}, shadings={size: shading})


def with_fitting_bins(histograms: list[Histogram]) -> list[Histogram]:
    """Merges the bins until about 5 n^(1/3) are left for n values, alike in all. Bins of whole numbers stay."""
    if not histograms or histograms[0].edges[1] - histograms[0].edges[0] == 1:
        return histograms
    wanted = 5 * max(min(histogram.counts.sum() for histogram in histograms), 1) ** (1 / 3)
    step = min((1, 2, 4, 5, 10), key=lambda step: abs(math.log(len(histograms[0].counts) / step / wanted)))
    merged = []
    for label, edges, counts, color in histograms:
        sums = np.add.reduceat(counts, np.arange(0, len(counts), step))
        merged.append(Histogram(label, edges[0] + step * (edges[1] - edges[0]) * np.arange(len(sums) + 1), sums, color))
    return merged


def without_repeats(chart: Chart) -> Chart:
    """Leaves out each panel that draws just what an earlier one does. That one's axis then names both."""
    kept: Chart = []
    for panel in chart:
        place = next((place for place, earlier in enumerate(kept) if _draws_the_same(earlier, panel)), None)
        if place is None:
            kept.append(panel)
        else:
            kept[place] = kept[place]._replace(y_label=f"{kept[place].y_label}\n= {panel.y_label}")
    return kept


def _draws_the_same(one: Panel, other: Panel) -> bool:
    if isinstance(one, Curves) and isinstance(other, Curves) and one.x_label == other.x_label:
        series = [[(curve.label, [*curve.x, *curve.y]) for curve in panel.curves] for panel in (one, other)]
    elif isinstance(one, Bars) and isinstance(other, Bars) and list(one.groups) == list(other.groups):
        series = [[(bars.label, list(bars.heights)) for bars in panel.sets] for panel in (one, other)]
    else:
        return False
    labels, values = ([[item[part] for item in panel] for panel in series] for part in (0, 1))
    first, second = (np.array([x for row in panel for x in row], float) for panel in values)
    return labels[0] == labels[1] and len(first) == len(second) and np.allclose(first, second, 1e-12, 0, equal_nan=True)
