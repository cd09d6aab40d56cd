"""Draws charts with matplotlib."""

import importlib.util
import io
import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..bridge.results.charts import MOST_CURVES, Bars, Chart, Curve, Curves, Histograms, without_repeats
from .metadata import SOFTWARE

_MARKERS = "osD^v<>PXp"  # these tell lines apart in gray print too
_MOST_IN_A_LEGEND = 12
_MOST_IN_A_COLUMN = 4
_UNSETTLED = "error has\nnot settled"
# Users' labels stay text, and the same chart gives the same bytes.
_SETTINGS = {"text.parse_math": False, "axes.formatter.use_mathtext": False, "svg.hashsalt": "ovito-structure"}


def has_matplotlib() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def require_plottable(path: Path) -> None:
    try:
        from matplotlib.backend_bases import FigureCanvasBase
    except ImportError:
        raise ValueError("A plot needs matplotlib. Install it with: pip install matplotlib") from None
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"{path.name}: unknown kind of plot. End the name in .png, .pdf or .svg.")


def save_plot(chart: Chart, path: Path, command: str) -> None:
    """Draws the chart to a file, with the command that made it in its metadata if the format has any."""
    _save(chart, path, path.suffix[1:].lower(), command)


def as_svg(chart: Chart, command: str) -> bytes:
    _save(chart, content := io.BytesIO(), "svg", command)
    return content.getvalue()


def _save(chart: Chart, target: Path | BinaryIO, kind: str, command: str) -> None:
    import matplotlib

    command = _printable(command)
    metadata = {
        "png": {"Description": command, "Software": SOFTWARE},
        "pdf": {"Subject": command, "Creator": SOFTWARE, "CreationDate": None},
        "svg": {"Description": command, "Creator": SOFTWARE, "Date": None},
    }
    options: dict[str, Any] = {"metadata": metadata[kind]} if kind in metadata else {}
    options |= {"pil_kwargs": {"comment": command}} if kind in ("jpg", "jpeg") else {}
    with matplotlib.rc_context(_SETTINGS):
        draw(chart).savefig(target, format=kind, **options)


def draw(chart: Chart) -> Any:
    """A figure with the panels one below the other, or in two columns if there are many."""
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    chart = without_repeats(chart)
    columns = 1 + (len(chart) > _MOST_IN_A_COLUMN)
    rows = max(-(-len(chart) // columns), 1)
    figure = Figure(figsize=(3 + 4 * columns, max(5, 1.65 * rows)), dpi=150, layout="constrained")
    grid, legends = figure.add_gridspec(rows, columns), list[list[str]]()
    unlabeled = None  # the panel above, if it is read by this one's axis
    for place, panel in enumerate(chart):
        axes, unlabeled = figure.add_subplot(grid[place % rows, place // rows], sharex=unlabeled), None
        if isinstance(panel, Curves):
            entries = _draw_curves(axes, panel)
            below = chart[place + 1] if (place + 1) % rows and place + 1 < len(chart) else None
            if isinstance(below, Curves) and below.x_label == panel.x_label:
                axes.set_xlabel("")
                axes.tick_params(labelbottom=False)
                unlabeled = axes
        else:
            entries = _draw_bars(axes, panel) if isinstance(panel, Bars) else _draw_histograms(axes, panel)
        axes.set_ylabel(panel.y_label)
        entries = {label: handle for label, handle in entries.items() if label}
        if entries and not any(set(entries) <= set(shown) for shown in legends):
            legends.append(list(entries))
            _add_legend(axes, entries)
    figure.align_ylabels()
    for text in figure.findobj(Text):
        text.set_text(_printable(text.get_text()))
    return figure


def _printable(text: str) -> str:
    """The text without control characters and undecoded bytes, which would break an SVG."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "?", text)


def _add_legend(axes: Any, entries: dict[str, Any]) -> None:
    """Puts a legend beside the panel. Of a long series of runs, some stand for the others."""
    labels = [label for label in entries if label != _UNSETTLED]
    labels = labels[:: -(-len(labels) // _MOST_IN_A_LEGEND) or 1] + [_UNSETTLED] * (_UNSETTLED in entries)
    place = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0)}
    legend = axes.legend([entries[label] for label in labels], labels, frameon=False, labelspacing=0.3, **place)
    if len(labels) > 6:
        for text in legend.get_texts():
            text.set_fontsize("small")


def _draw_curves(axes: Any, panel: Curves) -> dict[str, Any]:
    """Draws a panel of curves. Like the other two kinds of panel, it returns the entries of the legend."""
    entries, markers = {}, itertools.cycle(_MARKERS)
    for curve in panel.curves:
        style: dict[str, Any] = {"color": curve.color, "linewidth": 1.2, "label": curve.label}
        if curve.style in ("marked", "points"):
            every = 1 if curve.errors is not None else len(curve.x) // 25 + 1
            style |= {"marker": next(markers), "markersize": 4, "markevery": every}
        style["linestyle"] = {"dotted": ":", "points": ""}.get(curve.style, "-")
        (entries[curve.label],) = axes.plot(curve.x, curve.y, **style)
        if _draw_errors(axes, curve, style.get("marker")):
            (entries[_UNSETTLED],) = axes.plot([], [], "o", color="0.4", markerfacecolor="white", markersize=4)
    if panel.shaded and any(panel.shaded.flags):
        entries[panel.shaded.label] = _shade(axes, np.asarray(panel.curves[0].x, float), panel.shaded.flags)
    axes.set_xlabel(panel.x_label)
    if panel.x_names:
        axes.set_xticks(range(len(panel.x_names)), list(map(_printable, panel.x_names)), rotation=90)
    elif not panel.log_x and all(np.all(np.asarray(curve.x) % 1 == 0) for curve in panel.curves):
        axes.xaxis.get_major_locator().set_params(integer=True)
    if panel.x_start is not None:
        axes.set_xlim(left=panel.x_start)
    if panel.log_x:
        axes.set_xscale("log")
    if panel.log_y and any(np.any(np.asarray(curve.y, float) > 0) for curve in panel.curves):
        axes.set_yscale("log")
    if panel.y_range:
        axes.set_ylim(panel.y_range)
    for axis in (axis for axis in (axes.xaxis, axes.yaxis) if axis.get_scale() == "log"):
        _label_plainly(axis)
    return entries


def _shade(axes: Any, x: Any, flags: Sequence[bool]) -> Any:
    """Shades each flagged point, halfway to its neighbors."""
    ends = np.repeat([x[0], *(x[1:] + x[:-1]) / 2, x[-1]], 2)[1:-1]
    place = {"where": np.repeat(flags, 2), "transform": axes.get_xaxis_transform()}
    return axes.fill_between(ends, 0, 1, color="#fbe6cf", linewidth=0, zorder=0, **place)


def _label_plainly(axis: Any) -> None:
    """Labels a logarithmic axis with numbers such as 0.01, and over a short range with those at 2 and 5 too."""
    from matplotlib.ticker import LogLocator

    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5) if high > 5 * low else range(1, 10)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def _draw_errors(axes: Any, curve: Curve, marker: str | None) -> bool:
    """Draws a curve's band or error bars, and returns whether any has not settled. Such a point is drawn open."""
    if curve.band is not None:
        axes.fill_between(curve.x, curve.y - curve.band, curve.y + curve.band, color=curve.color, alpha=0.2, lw=0)
    if curve.errors is None:
        return False
    axes.errorbar(curve.x, curve.y, curve.errors, fmt="none", ecolor=curve.color, elinewidth=1, capsize=2)
    x, y = (np.asarray(values)[curve.unsettled] for values in (curve.x, curve.y))
    axes.plot(x, y, linestyle="", marker=marker, markersize=4, color=curve.color, markerfacecolor="white", zorder=3)
    return bool(len(x))


def _draw_bars(axes: Any, panel: Bars) -> dict[str, Any]:
    entries, width = {}, 0.8 / len(panel.sets)
    for place, bars in enumerate(panel.sets if panel.groups else ()):
        x = np.arange(len(panel.groups)) + (place + 0.5) * width - 0.4
        entries[bars.label] = axes.bar(x, bars.heights, width, color=bars.colors, edgecolor="0.25", linewidth=0.5)
        if bars.errors is not None:
            axes.errorbar(x, bars.heights, bars.errors, fmt="none", ecolor="0.1", elinewidth=1, capsize=2)
            if np.any(bars.unsettled):
                tops, style = np.asarray(bars.heights)[bars.unsettled], {"markerfacecolor": "white", "markersize": 4}
                (entries[_UNSETTLED],) = axes.plot(x[bars.unsettled], tops, "o", color="0.1", zorder=3, **style)
    is_crowded = len(panel.groups) > MOST_CURVES or sum(map(len, panel.groups)) > 60
    axes.set_xticks(range(len(panel.groups)), list(map(_printable, panel.groups)), rotation=90 if is_crowded else 0)
    axes.margins(x=0.01)
    return entries


def _draw_histograms(axes: Any, panel: Histograms) -> dict[str, Any]:
    entries, filled = {}, list[float]()
    for (label, edges, counts, color), dashes in zip(panel.histograms, itertools.cycle(("-", "--", ":", "-."))):
        centers, width = (edges[:-1] + edges[1:]) / 2, edges[1] - edges[0]
        if label:
            entries[label] = axes.stairs(counts, edges, color=color, linestyle=dashes, linewidth=1.5)
        else:
            axes.bar(centers, counts, width, color=color, edgecolor="white", linewidth=0.3)
        filled += centers[counts > 0].tolist() if width == 1 else []
    if panel.threshold is not None:
        entries[f"threshold {panel.threshold:g}"] = axes.axvline(panel.threshold, color="0.15", linewidth=1)
    axes.set_xlabel(panel.x_label)
    if filled:  # whole numbers
        axes.set_xlim(min(filled) - 1.5, max(filled) + 1.5)
        axes.xaxis.get_major_locator().set_params(integer=True)
    return entries
