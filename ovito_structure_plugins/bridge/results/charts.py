"""What a plot is to show, as plain data. Methods describe charts, and `pictures/plots.py` draws them."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ...kernels.engine.arrays import Array
from ..palette import OTHER, Color

MOST_CURVES = 10
NEUTRAL: Color = (0.2, 0.33, 0.5)
IN_PERCENT = " (%)"  # an axis whose label ends so has shares from 0 to 1, and shows them in percent
SHARE_ABOVE = f"share above\nthreshold{IN_PERCENT}"

_GRAY = (0.4, 0.4, 0.4)
_NEARLY_EQUAL = 0.15  # the mean difference over the mean value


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


class TablePlot(NamedTuple):
    """How a saved table is drawn."""

    x: tuple[str, ...]  # the first of these columns that it has lies along the axis
    x_label: str
    panels: Mapping[str, tuple[str, ...]]  # by label: the columns, or how they start if that ends in a space or a dot
    logarithmic: Collection[str] = ()  # the labels of such axes


def with_keys(solid: list[Curve], dotted: list[Curve], solid_means: str, dotted_means: str) -> list[Curve]:
    """Two sets of curves, with a legend that says what solid and dotted mean. One pair needs no further entries."""
    if len(solid) == 1:
        return [solid[0]._replace(label=f"{solid[0].label}, {solid_means}"), dotted[0]._replace(label=dotted_means)]
    return [*solid, *dotted, Curve(solid_means, [], [], _GRAY, "plain"), Curve(dotted_means, [], [], _GRAY, "dotted")]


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


def is_telling(panel: Curves) -> bool:
    """False for a share above a threshold that is 100 % throughout, which says nothing."""
    return not panel.y_label.endswith(SHARE_ABOVE) or any(np.any(curve.y < 1) for curve in panel.curves)


def chosen_panels(chart: Chart, names: Sequence[str]) -> Chart:
    """The panels with these numbers from 1, or with these words in their labels.

    Without names, all are chosen but those that draw nearly what an earlier one does.
    """
    if not names:
        return [x for place, x in enumerate(chart) if not any(_draws_the_same(other, x) for other in chart[:place])]
    labels = [" ".join([x.y_label, x.x_label if isinstance(x, Histograms) else ""]) for x in chart]
    labels, places = [" ".join(label.split()) for label in labels], list[int]()
    for name in names:
        found = [place for place, label in enumerate(labels) if name.casefold() == label.casefold()]
        found = found or [place for place, label in enumerate(labels) if name.casefold() in label.casefold()]
        if not (found := [int(name) - 1] if name.isdecimal() and 0 < int(name) <= len(chart) else found):
            choices = "; ".join(f"{number}: {label}" for number, label in enumerate(labels, 1))
            raise ValueError(f"There is no panel {name!r}. Choose from {choices}.")
        places += found
    return [chart[place] for place in dict.fromkeys(places)]


def _draws_the_same(one: Panel, other: Panel) -> bool:
    if isinstance(one, Curves) and isinstance(other, Curves) and one.x_label == other.x_label:
        series = [[(curve.label, curve.y) for curve in panel.curves] for panel in (one, other)]
    elif isinstance(one, Bars) and isinstance(other, Bars) and list(one.groups) == list(other.groups):
        series = [[(bars.label, bars.heights) for bars in panel.sets] for panel in (one, other)]
    else:
        return False
    labels = [[(label, len(values)) for label, values in panel] for panel in series]
    first, second = (np.array([x for _, values in panel for x in values], float) for panel in series)
    # Only shares are near twins. Two other quantities may be alike by chance.
    are_shares = all(panel.y_label.endswith(IN_PERCENT) and "\n" not in panel.y_label for panel in (one, other))
    if labels[0] != labels[1] or not np.array_equal(np.isnan(first), np.isnan(second)):
        return False
    return bool(
        np.nansum(np.abs(first - second)) <= (_NEARLY_EQUAL if are_shares else 1e-12) * np.nansum(np.abs(first))
    )
