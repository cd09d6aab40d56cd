"""The charts of one run, as a modifier's layout describes them: over time, or of the particles' values."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...kernels.engine.arrays import Array
from ..measurement import Observation
from ..names import structure_in_words
from ..palette import OTHER, for_series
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
    """Gives colors to the kinds of a layout that has none."""
    return layout if layout.colors or not kinds else layout._replace(colors=for_series(kinds))


def over_time(layout: Layout, means: dict[str, float], observations: Iterable[Observation]) -> Chart:
    kinds = kinds_to_draw(layout, means)
    layout = with_colors(layout, kinds)
    lines = [(start, kind) for start in layout.means for kind in (kinds if start.endswith(".") else [""])]
    names = [*(start + kind for start, kind in lines), *(name for name, _ in layout.shadings.values())]
    table = [[seen.frame, seen.timestep, *map(seen.attributes.get, names)] for seen in observations]
    frames, timesteps, *columns = zip(*table, strict=True)
    by_time, series = (
        None not in timesteps and len(set(timesteps)) == len(timesteps),
        dict(zip(names, columns, strict=True)),
    )
    panels = {start: Curves("timestep" if by_time else "frame", label, []) for start, label in layout.means.items()}
    for start, kind in lines:
        curve = Curve(
            structure_in_words(kind), timesteps if by_time else frames, series[start + kind], layout.ink(kind)
        )
        panels[start].curves.append(curve)
    for start, (name, label) in layout.shadings.items():
        panels[start] = panels[start]._replace(shaded=Shading(label, [(value or 0) > 0 for value in series[name]]))
    return list(panels.values())


def of_one_frame(layout: Layout, observation: Observation) -> Chart:
    """A histogram of the particles' values, and a bar for each kind."""
    chart: Chart = []
    if source := layout.histogram:
        histograms = with_fitting_bins(pooled_histograms(layout, [observation]))
        chart.append(Histograms(source.x_label, source.y_label, histograms, source.threshold))
    kinds = kinds_in(observation.attributes, next(iter(layout.bars))) if layout.bars else {}
    shown = kinds_for_bars(kinds)
    for start, label in layout.bars.items():
        heights = [observation.attributes[start + kind] for kind in shown]
        bars = BarSet("", heights, [layout.colors.get(kind, OTHER) for kind in shown])
        chart.append(Bars(label, list(map(structure_in_words, shown)), [bars]))
    return chart


def pooled_histograms(layout: Layout, observations: Iterable[Observation]) -> list[Histogram]:
    """The histograms summed over the frames, in bins as wide as those of the first."""
    pooled: dict[str, Array] = {}
    start = width = 0.0
    for observation in observations if layout.histogram else ():
        assert layout.histogram and observation.tables
        centers, counts = observation.tables[layout.histogram.table].values()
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
