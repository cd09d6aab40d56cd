"""The charts of one run, as a method's layout describes them: over time, or of the particles' values."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...kernels.averages import Estimate
from ...kernels.engine.arrays import Array
from ..measurement import Measurement
from ..names import structure_in_words
from ..palette import OTHER, for_series, palette
from ..time import Time
from .charts import (
    MOST_CURVES,
    Bars,
    BarSet,
    Chart,
    Curve,
    Curves,
    Histogram,
    Histograms,
    Layout,
    Shading,
    with_fitting_bins,
)
from .means import with_zeros
from .replicas import mean_table


def kinds_in(values: Mapping[str, Any], start: str) -> dict[str, Any]:
    return {name.removeprefix(start): value for name, value in values.items() if name.startswith(start)}


def kinds_to_draw(layout: Layout, means: Mapping[str, float], most: int = MOST_CURVES) -> list[str]:
    """Of many kinds, those with the largest means in the layout's last panel that has kinds."""
    starts = [start for start in layout.means if start.endswith(".") and kinds_in(means, start)]
    values = kinds_in(means, starts[-1]) if starts else {}
    kinds = list(values)
    if len(kinds) > most:
        kinds = sorted((kind for kind in kinds if values[kind] > 0), key=lambda kind: -values[kind])
    return sorted(kinds[:most], key=lambda kind: -layout.sizes.get(kind, 0))


def kinds_for_bars(values: Mapping[str, float]) -> list[str]:
    """All kinds, or of many, all that occur."""
    return [kind for kind, value in values.items() if value > 0 or len(values) <= MOST_CURVES]


def with_colors(layout: Layout, kinds: list[str]) -> Layout:
    """Gives colors to the kinds that have none in a layout."""
    if layout.colors and not layout.colors.keys() >= set(kinds):  # another run has further kinds
        return layout._replace(colors=palette([*layout.colors, *kinds], dict(layout.colors)))
    return layout if layout.colors or not kinds else layout._replace(colors=for_series(kinds))


def over_time(layout: Layout, means: dict[str, float], measurements: Iterable[Measurement]) -> Chart:
    kinds = kinds_to_draw(layout, means)
    layout = with_colors(layout, kinds)
    lines = [(start, kind) for start in layout.means for kind in (kinds if start.endswith(".") else [""])]
    names = [*(start + kind for start, kind in lines), *(name for name, _ in layout.shadings.values())]
    tables, clocks = [], []
    for _, replica in itertools.groupby(measurements, lambda each: each.replica):
        rows = [(each.frame, each.time, [*map(with_zeros(each.attributes, means).get, names)]) for each in replica]
        frames, times, values = zip(*rows, strict=True)
        tables.append(dict(zip(names, np.array(values, float).T, strict=True)))
        clocks.append((frames, times))
    series, bands = mean_table(tables, ())[:2] if len(tables) > 1 else (tables[0], dict[str, Array]())
    axis, places = _axis_of(clocks)
    panels = {start: Curves(axis, label, []) for start, label in layout.means.items()}
    for start, kind in lines:
        curve = Curve(structure_in_words(kind), places, series[start + kind], layout.ink(kind))
        panels[start].curves.append(curve._replace(band=bands.get(start + kind)))
    for start, (name, label) in layout.shadings.items():
        panels[start] = panels[start]._replace(shaded=Shading(label, (series[name] > 0).tolist()))
    return list(panels.values())


def _axis_of(clocks: list[tuple[Sequence[int], Sequence[Time]]]) -> tuple[str, list[float]]:
    """The label and the places of the time axis, from each replica's frames and their times.

    It counts frames if a time comes twice, or if the replicas' times pass differently.
    """
    count, (frames, times) = min(len(frames) for frames, _ in clocks), clocks[0]
    passed = [[time.value - own[0].value for time in own[:count]] for _, own in clocks]
    is_usable = len(set(passed[0])) == count and len({time[1:] for _, own in clocks for time in own}) == 1
    if is_usable and np.allclose(passed, passed[0], 0.01, 0):
        return times[0].axis_label, [time.value for time in times[:count]]
    return "frame", list(frames[:count])


def of_one_frame(layout: Layout, estimates: Mapping[str, Estimate], measurements: Iterable[Measurement]) -> Chart:
    """A histogram of the particles' values, and a bar for each kind. Each replica gives one frame."""
    chart: Chart = []
    if source := layout.histogram:
        histograms = with_fitting_bins(pooled_histograms(layout, measurements))
        chart.append(Histograms(source.x_label, source.y_label, histograms, source.threshold))
    kinds = kinds_in(estimates, next(iter(layout.bars))) if layout.bars else {}
    shown = kinds_for_bars({kind: estimate.mean for kind, estimate in kinds.items()})
    for start, label in layout.bars.items():
        heights, errors = ([estimates[start + kind][part] for kind in shown] for part in (0, 1))
        colors = [layout.colors.get(kind, OTHER) for kind in shown]
        bars = BarSet("", heights, colors, None if np.isnan(errors).all() else errors)
        chart.append(Bars(label, list(map(structure_in_words, shown)), [bars]))
    return chart


def pooled_histograms(layout: Layout, measurements: Iterable[Measurement]) -> list[Histogram]:
    """The histograms summed over the frames, in bins as wide as those of the first."""
    pooled: dict[str, Array] = {}
    start = width = 0.0
    for measurement in measurements if layout.histogram else ():
        assert layout.histogram
        centers, counts = measurement.tables[layout.histogram.table].as_lists().values()
        own_width = centers[1] - centers[0] if len(centers) > 1 else 1.0
        own_edges = np.append(centers, centers[-1] + own_width) - own_width / 2
        start, width = (start, width) if pooled else (own_edges[0], own_width)
        edges = start + width * np.arange(np.ceil((own_edges[-1] - start) / width - 1e-6) + 1)
        for kind, values in (counts if isinstance(counts, dict) else {"": counts}).items():
            added = np.diff(np.interp(edges, own_edges, np.cumsum([0, *values]))).round(6)
            earlier = pooled.get(kind, added[:0])
            longer, shorter = (added, earlier) if len(added) > len(earlier) else (earlier, added)
            longer[: len(shorter)] += shorter
            pooled[kind] = longer
    return [
        Histogram(structure_in_words(kind), start + width * np.arange(len(counts) + 1), counts, layout.ink(kind))
        for kind, counts in pooled.items()
    ]
