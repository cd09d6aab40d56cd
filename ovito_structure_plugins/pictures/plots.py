"""Plots of a run: its attributes over time, one frame's distributions, or survival curves."""

import itertools
import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..bridge.cluster_outputs import CLUSTER_COLORS
from ..bridge.palette import OTHER, Color
from ..extracopularity_modifier import GEOMETRY_COLORS
from ..kernels.tcc.catalog import SIZES
from ..local_order_metric_modifier import REFERENCE_COLORS

if TYPE_CHECKING:
    from ..kernels.lifetimes.result import Lifetimes

_MOST_LINES = 10
_MARKERS = "osD^v<>PXp"  # these tell lines apart in gray print too
_NEUTRAL: Color = (0.2, 0.33, 0.5)
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0), "frameon": False}


class Histogram(NamedTuple):
    table: str
    x_label: str
    y_label: str


class Layout(NamedTuple):
    """A panel is an attribute's name and an axis label. A name that ends in a dot has one attribute for each kind."""

    over_time: dict[str, str]
    bars: dict[str, str]  # of a single frame, below its histogram
    histogram: Histogram | None
    colors: dict[str, Color]


_POPULATIONS = {"TCC.gross.": "gross population", "TCC.net.": "net population"}

# By the start of a modifier's attribute names.
LAYOUTS = {
    "TCC.": Layout(_POPULATIONS, _POPULATIONS, None, CLUSTER_COLORS),
    "LOM.": Layout(
        {"LOM.S.": "mean S", "LOM.dS.": "δS"},
        {"LOM.counts.": "particles"},
        Histogram("lom-histogram", "local order metric S", "particles"),
        REFERENCE_COLORS,
    ),
    "Neighbors.": Layout(
        {"Neighbors.mean_coordination": "mean coordination"},
        {},
        Histogram("neighbors-coordination", "coordination", "particles"),
        {},
    ),
    "Correlation.": Layout(
        {
            "Correlation.solid_fraction": "solid fraction",
            "Correlation.nuclei.largest": "largest nucleus",
            "Correlation.mean": "mean correlation",
        },
        {},
        Histogram("bond-correlation", "bond correlation", "pairs of neighbors"),
        {},
    ),
    "Extracopularity.": Layout(
        {"Extracopularity.mean": "mean E", "Extracopularity.counts.": "particles"},
        {"Extracopularity.counts.": "particles"},
        Histogram("extracopularity-histogram", "extracopularity E", "particles"),
        GEOMETRY_COLORS,
    ),
}


def new_figure(path: Path) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ValueError("A plot needs matplotlib. Install it with: pip install matplotlib") from None
    figure = Figure(figsize=(7, 5), dpi=150, layout="constrained")
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"{path.name}: unknown kind of plot. End the name in .png, .pdf or .svg.")
    return figure


def draw_over_time(figure: Any, layout: Layout, means: dict[str, float], rows: Iterable[dict[str, Any]]) -> None:
    """Of many kinds, the ten with the most particles are drawn; for the TCC, by net population."""
    panels = layout.over_time
    ranking = list(panels)[-1]
    kinds = list(_by_kind(means, ranking))
    if len(kinds) > _MOST_LINES:
        kinds = sorted((kind for kind in kinds if means[ranking + kind] > 0), key=lambda kind: -means[ranking + kind])
    kinds = sorted(kinds[:_MOST_LINES], key=lambda kind: -SIZES.get(kind, 0))
    lines = {(start, kind): start + kind for start in panels for kind in (kinds if start.endswith(".") else [""])}
    table = [[row.get(name) for name in ("frame", "timestep", *lines.values())] for row in rows]
    frames, timesteps, *series = zip(*table, strict=True)
    by_time = None not in timesteps and len(set(timesteps)) == len(timesteps)
    axes = dict(zip(panels, figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0], strict=True))
    markers = {"": "o"} | dict(zip(kinds, _MARKERS, strict=False))
    for (start, kind), values in zip(lines, series, strict=True):
        style = {"marker": markers[kind], "markersize": 4, "markevery": len(frames) // 25 + 1, "linewidth": 1.2}
        axes[start].plot(timesteps if by_time else frames, values, color=_ink(layout, kind), label=kind, **style)
    for start, label in panels.items():
        axes[start].set_ylabel(label)
    axes[ranking].set_xlabel("timestep" if by_time else "frame")
    axes[ranking].xaxis.get_major_locator().set_params(integer=True)
    if any(kinds):
        next(panel for start, panel in axes.items() if start.endswith(".")).legend(**_BESIDE, labelspacing=0.3)
    figure.align_ylabels()


def draw_one_frame(figure: Any, layout: Layout, attributes: dict[str, Any], tables: dict[str, Any]) -> None:
    """A histogram of the particles' values, and a bar for each kind."""
    axes = list(figure.subplots(len(layout.bars) + bool(layout.histogram), squeeze=False)[:, 0])
    kinds = _by_kind(attributes, next(iter(layout.bars))) if layout.bars else {}
    if layout.histogram:
        _draw_histogram(axes.pop(0), layout, layout.histogram, tables[layout.histogram.table])
    shown = list(kinds) if len(kinds) <= _MOST_LINES else [kind for kind, value in kinds.items() if value > 0]
    for panel, (start, label) in zip(axes, layout.bars.items(), strict=True):
        colors = [layout.colors.get(kind, OTHER) for kind in shown]
        heights = [attributes[start + kind] for kind in shown]
        panel.bar(range(len(shown)), heights, color=colors, edgecolor="0.25", linewidth=0.5)
        panel.set_xticks(range(len(shown)), shown, rotation=90 if len(shown) > _MOST_LINES else 0)
        panel.set_ylabel(label)
        panel.margins(x=0.01)
    figure.align_ylabels()


def draw_survival(figure: Any, path: Path, result: "Lifetimes") -> None:
    """The ten longest-lived kinds."""
    axes, relaxes = figure.subplots(), not math.isnan(result.relaxation_frames)
    times = np.arange(1, result.frames + 1) / (result.relaxation_frames if relaxes else 1)
    for name, marker in zip(result.ranking(), _MARKERS, strict=False):
        main = {"label": name, "marker": marker, "markersize": 4, "markevery": len(times) // 25 + 1}
        for curve, style in ((result.survival, main), (result.complete_survival, {"ls": ":", "lw": 1})):
            axes.plot(times, np.where(curve[name] > 0, curve[name], np.nan), color=CLUSTER_COLORS[name], **style)
    axes.plot([], [], color="gray", label="Kaplan-Meier")
    axes.plot([], [], ":", color="gray", lw=1, label="complete lives")
    axes.set_xlim(left=0)
    axes.set(yscale="log", xlabel="t / relaxation time" if relaxes else "t (frames)", ylabel="P(lifetime ≥ t)")
    # The last few complete lives of a common kind would stretch the axis far below the main curves.
    least = min(curve[curve > 0].min(initial=1.0) for curve in result.survival.values())
    axes.set_ylim(least / 3, 1.1)
    axes.legend(**_BESIDE)
    figure.savefig(path)


def _by_kind(attributes: dict[str, Any], start: str) -> dict[str, Any]:
    return {name.removeprefix(start): value for name, value in attributes.items() if name.startswith(start)}


def _ink(layout: Layout, kind: str) -> Color:
    """The pale gray of "Other" would vanish as a line on white."""
    color = layout.colors.get(kind, OTHER) if kind else _NEUTRAL
    return (0.6, 0.6, 0.6) if color == OTHER else color


def _draw_histogram(axes: Any, layout: Layout, histogram: Histogram, table: dict[str, Any]) -> None:
    centers, counts = table.values()
    series = counts if isinstance(counts, dict) else {"": counts}
    width = centers[1] - centers[0] if len(centers) > 1 else 1.0
    edges = np.append(centers, centers[-1] + width) - width / 2
    for (kind, values), dashes in zip(series.items(), itertools.cycle(("-", "--", ":", "-."))):
        if kind:
            axes.stairs(values, edges, color=_ink(layout, kind), linestyle=dashes, linewidth=1.5, label=kind)
        else:
            axes.bar(centers, values, width, color=_NEUTRAL, edgecolor="white", linewidth=0.3)
    axes.set(xlabel=histogram.x_label, ylabel=histogram.y_label)
    if width == 1 and len(filled := np.flatnonzero(counts)):  # whole numbers
        axes.set_xlim(centers[filled[0]] - 1.5, centers[filled[-1]] + 1.5)
        axes.xaxis.get_major_locator().set_params(integer=True)
    if any(series):
        axes.legend(**_BESIDE)
