"""The chart of a study: its runs' means with their errors, and their histograms."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...bridge.palette import Color
from ...bridge.results.answer import kind_in_words
from ...bridge.results.charts import (
    IN_PERCENT,
    NEUTRAL,
    Bars,
    BarSet,
    Chart,
    Curve,
    Curves,
    Histogram,
    Histograms,
    Layout,
    is_telling,
    with_fitting_bins,
)
from ...bridge.results.frame_charts import kinds_for_bars, kinds_in, kinds_to_draw, with_colors
from ...bridge.results.printing import is_unsettled
from ...kernels.averages import Estimate
from ..labels import Labels
from ..runs import Study
from ..scan import Scan

_MOST_BARS = 8  # in a group
_MOST_PANELS = 6  # of means, and again of histograms
_NONE = Estimate(math.nan, math.nan, False, 0)
# From dark blue to orange. They differ in lightness too, for color-blind readers and gray print.
_RAMP = np.array([(0.1, 0.1, 0.45), (0.1, 0.5, 0.7), (0.4, 0.72, 0.45), (0.98, 0.68, 0.15)])


class Compared(NamedTuple):
    name: str
    estimates: Mapping[str, Estimate]


class _Axis(NamedTuple):
    """The runs as lines of points: each line has its name, and a run for each place."""

    label: str
    places: list[Any]
    lines: dict[str, list[Compared]]
    names: Sequence[str] = ()  # of the places, if they are no numbers


def chart_of(study: Study) -> Chart:
    if not study.compares:
        return study.runs[0].result.chart(study.runs[0].measurements)
    runs = [Compared(run.name, run.result.estimates) for run in study.runs]
    means = chart_of_means(runs, study.runs[0].method.layout(), study.labels, study.scan)
    return means + overlaid({run.name: run.result.overlays() for run in study.runs}) + histograms_of(study)


def chart_of_means(runs: list[Compared], layout: Layout, labels: Labels, scan: Scan) -> Chart:
    """The runs' means side by side. They come by label, and then by the scanned value."""
    axis = _axis_of(runs, labels, scan)
    largest: dict[str, float] = {}
    for run in runs:
        for name, estimate in run.estimates.items():
            largest[name] = float(np.fmax(largest.get(name, math.nan), estimate.mean))
    largest = {name: mean for name, mean in largest.items() if not math.isnan(mean)}
    panels = {start: label for start, label in layout.means.items() if any(name.startswith(start) for name in largest)}
    layout = with_colors(layout, kinds_to_draw(layout, largest))
    if axis and len(axis.lines) > 1:
        return _curves_by_run(axis, panels, kinds_to_draw(layout, largest, _MOST_PANELS // max(len(panels), 1)))
    if axis:
        return _curves_by_kind(axis, panels, kinds_to_draw(layout, largest), layout)
    first = next((kinds_in(largest, start) for start in panels if start.endswith(".")), {})
    return _bars(runs, panels, sorted(kinds_for_bars(first), key=lambda kind: -layout.sizes.get(kind, 0)))


def overlaid(charts: Mapping[str, Sequence[Curves]]) -> Chart:
    """The curves of several runs, by their names, in common panels. Each color of a panel gets a new one."""
    panels: dict[str, Curves] = {}
    for (name, chart), color in zip(charts.items(), _colors(len(charts)), strict=True):
        for panel in chart:
            by_color = defaultdict[Color, list[Curve]](list)
            for curve in (curve for curve in panel.curves if len(curve.x)):
                by_color[curve.color].append(curve._replace(color=color))
            for first, *others in by_color.values():
                y_label = f"{first.label}\n{panel.y_label}" if len(by_color) > 1 else panel.y_label
                common = panels.setdefault(y_label, panel._replace(y_label=y_label, curves=[], shaded=None))
                for curve in (first, *others):
                    common.curves.append(
                        curve._replace(label=f"{name}, {curve.label.split(', ')[-1]}" if others else name)
                    )
    return [*itertools.islice(filter(is_telling, panels.values()), _MOST_PANELS)]


def histograms_of(study: Study) -> Chart:
    """The histograms of the runs, each pooled over its frames, and overlaid as shares."""
    sources = {run.method.layout().histogram for run in study.runs}
    source, by_kind = next(iter(sources)), defaultdict[str, list[Histogram]](list)
    if source is None:
        return []
    for run, color in zip(study.runs, _colors(len(study.runs)), strict=True):
        for histogram in run.result.histograms(run.measurements):
            if len(study.runs) == 1:
                by_kind[""].append(histogram)
            else:
                by_kind[histogram.label].append(histogram._replace(label=run.name, color=color))
    return [
        Histograms(
            source.x_label + f" ({kind})" * bool(kind),
            f"share of\n{source.y_label}{IN_PERCENT}",
            [one._replace(counts=one.counts / (one.counts.sum() or 1)) for one in with_fitting_bins(histograms)],
            source.threshold if len(sources) == 1 else None,  # it may be what is scanned
        )
        for kind, histograms in list(by_kind.items())[:_MOST_PANELS]
    ]


def _axis_of(runs: list[Compared], labels: Labels, scan: Scan) -> _Axis | None:
    """The axis along which the runs lie: the numbers in their labels, else those of the scan. None means bars."""
    width = len(scan.values)
    if labels.numbers and len(labels.numbers) > 1:
        lines = {scan.name_of(value): runs[column::width] for column, value in enumerate(scan.values)}
        return _Axis(labels.axis, labels.numbers, lines)
    if width > 1 and all(type(value) in (int, float) for value in scan.values):
        lines = {labels.name_of(k // width): runs[k : k + width] for k in range(0, len(runs), width)}
        return _Axis(scan.parameter, scan.values, lines)
    if len(runs) > _MOST_BARS:
        return _Axis("", list(range(len(runs))), {"": runs}, [run.name for run in runs])
    return None


def _curves_by_kind(axis: _Axis, panels: dict[str, str], kinds: list[str], layout: Layout) -> Chart:
    (runs,), chart = axis.lines.values(), Chart()
    for start, label in panels.items():
        curves = [_curve(kind_in_words(x), axis, runs, start + x, layout.ink(x)) for x in _kinds_of(start, kinds)]
        chart.append(Curves(axis.label, label, curves, x_names=axis.names))
    return chart


def _curves_by_run(axis: _Axis, panels: dict[str, str], kinds: list[str]) -> Chart:
    """A curve for each run, where there are both files and a scan. Each kind then needs a panel of its own."""
    lines, chart = list(zip(axis.lines.items(), _colors(len(axis.lines)), strict=True)), Chart()
    for start, label in panels.items():
        for kind in _kinds_of(start, kinds):
            curves = [_curve(name, axis, runs, start + kind, color) for (name, runs), color in lines]
            chart.append(Curves(axis.label, f"{kind_in_words(kind)}\n{label}".strip(), curves))
    return chart


def _bars(runs: list[Compared], panels: dict[str, str], kinds: list[str]) -> Chart:
    chart, colors = Chart(), _colors(len(runs))
    for start, label in panels.items():
        if start.endswith("."):
            sets = []
            for run, color in zip(runs, colors, strict=True):
                means, *errors = _points([run.estimates.get(start + kind, _NONE) for kind in kinds])
                sets.append(BarSet(run.name, means, [color] * len(kinds), *errors))
            chart.append(Bars(label, list(map(kind_in_words, kinds)), sets))
        else:
            means, *errors = _points([run.estimates.get(start, _NONE) for run in runs])
            chart.append(Bars(label, [run.name for run in runs], [BarSet("", means, colors, *errors)]))
    return chart


def _kinds_of(start: str, kinds: list[str]) -> list[str]:
    return kinds if start.endswith(".") else [""]


def _curve(label: str, axis: _Axis, runs: list[Compared], attribute: str, color: Color) -> Curve:
    order = np.argsort(axis.places)
    means, errors, unsettled = _points([runs[place].estimates.get(attribute, _NONE) for place in order])
    style: Any = "points" if axis.names else "marked"
    return Curve(label, np.array(axis.places)[order], means, color, style, errors=errors, unsettled=unsettled)


def _points(estimates: list[Estimate]) -> tuple[Any, Any, Any]:
    means, errors = (np.array([estimate[part] for estimate in estimates], float) for part in (0, 1))
    return means, errors, np.array([is_unsettled(estimate) for estimate in estimates], bool)


def _colors(count: int) -> list[Color]:
    """A color for each run, in their order."""
    if count == 1:
        return [NEUTRAL]
    levels = [np.interp(np.linspace(0, len(_RAMP) - 1, count), range(len(_RAMP)), column) for column in _RAMP.T]
    return list(zip(*(level.tolist() for level in levels), strict=True))
