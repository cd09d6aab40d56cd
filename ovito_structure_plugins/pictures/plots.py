"""Draws charts with matplotlib."""

import io
import itertools
import re
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..bridge.results.charts import (
    IN_PERCENT,
    MOST_CURVES,
    Bars,
    Chart,
    Curve,
    Curves,
    Histograms,
    Panel,
    chosen_panels,
)
from .figure_style import USUAL_SIZE, FigureStyle
from .metadata import SOFTWARE

_MARKERS = "osD^v<>PXp"  # these tell lines apart in gray print too
_MOST_IN_A_LEGEND = 12
_MOST_IN_A_COLUMN = 4
_NARROW = 50  # font sizes; a figure that is narrower has its legends above the panels
_UNSETTLED = "error has\nnot settled"
_FOR_SCREEN = FigureStyle()
# Users' labels stay text, the same chart gives the same bytes, and fonts are TrueType, as journals ask.
_SETTINGS = {"text.parse_math": False, "axes.formatter.use_mathtext": False, "svg.hashsalt": "ovito-structure"}
_SETTINGS |= {"pdf.fonttype": 42, "ps.fonttype": 42}


def require_plottable(path: Path) -> None:
    from matplotlib.backend_bases import FigureCanvasBase

    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"{path.name}: unknown kind of plot. End the name in .png, .pdf or .svg.")


def save_plot(chart: Chart, path: Path, command: str, style: FigureStyle) -> None:
    """Draws the chart to a file, with the command that made it in its metadata if the format has any."""
    _save(chart, path, path.suffix[1:].lower(), command, style)


def as_svg(chart: Chart, command: str, style: FigureStyle = _FOR_SCREEN) -> bytes:
    _save(chart, content := io.BytesIO(), "svg", command, style)
    return content.getvalue()


def _save(chart: Chart, target: Path | BinaryIO, kind: str, command: str, style: FigureStyle) -> None:
    import matplotlib

    command = _printable(command)
    metadata = {
        "png": {"Description": command, "Software": SOFTWARE},
        "pdf": {"Subject": command, "Creator": SOFTWARE, "CreationDate": None},
        "svg": {"Description": command, "Creator": SOFTWARE, "Date": None},
    }
    options: dict[str, Any] = {"metadata": metadata[kind]} if kind in metadata else {}
    options |= {"pil_kwargs": {"comment": command}} if kind in ("jpg", "jpeg") else {}
    with matplotlib.rc_context(_SETTINGS | {"font.size": style.font_size}):
        draw(chart, style).savefig(target, format=kind, **options)


def draw(chart: Chart, style: FigureStyle = _FOR_SCREEN) -> Any:
    """A figure with the panels one below the other, or in two columns if there are many and it is wide enough."""
    from matplotlib.figure import Figure

    chart, em = chosen_panels(chart, style.panels), style.font_size / 72
    columns = 2 if len(chart) > _MOST_IN_A_COLUMN and (style.width or 99) > 60 * em else 1
    rows, width = max(-(-len(chart) // columns), 1), style.width or 3 + 4 * columns
    is_narrow = width < _NARROW * em * (columns - 0.01)
    if style.size:
        height, pixels = width * style.size[1] / style.size[0], float(style.size[0])
    elif style.width:
        height, pixels = max(0.75 * width / columns, (7 + 11 * rows) * em), 300 * width
    else:
        height, pixels = max(7 * USUAL_SIZE[1] / USUAL_SIZE[0], 10 * rows * em), USUAL_SIZE[0] * width / 7
    dpi = max(pixels / width, 20) * (1 + 1e-9)  # tiny text cannot be drawn, and pixels are rounded down
    figure = Figure(figsize=(width, height), dpi=dpi, layout="constrained")
    grid, legends = figure.add_gridspec(rows, columns), list[list[str]]()
    unlabeled = None  # the panel above, if it is read by this one's axis
    for place, panel in enumerate(chart):
        axes, unlabeled = figure.add_subplot(grid[place % rows, place // rows], sharex=unlabeled), None
        letters = max(int((height / rows / em - 3) / 0.55), 12)  # that fit along a panel
        y_label = "\n".join(textwrap.fill(line, letters, break_long_words=False) for line in panel.y_label.split("\n"))
        entries = _draw_panel(axes, panel)
        axes.set_ylabel(_printable(y_label))
        below = chart[place + 1] if (place + 1) % rows and place + 1 < len(chart) else None
        if isinstance(panel, Curves) and isinstance(below, Curves) and below.x_label == panel.x_label:
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
            unlabeled = axes
        if entries and not any(set(entries) <= set(shown) for shown in legends):
            legends.append(list(entries))
            _add_legend(axes, entries, width / columns / em if is_narrow else 0)
    figure.align_ylabels()
    return figure


def new_axes(count: int) -> Any:
    """Makes a pyplot figure with this many axes, and returns the axes.

    After a render, opening a Qt window would crash Python. So if pyplot uses Qt then, it is told to use no windows.
    """
    from matplotlib import pyplot

    application = (qt := sys.modules.get("PySide6.QtCore")) and qt.QCoreApplication.instance()
    if application and not application.inherits("QApplication") and "qt" in pyplot.get_backend().lower():
        pyplot.switch_backend("agg")
    return pyplot.subplots(count, layout="constrained")[1]


def draw_on(axes: Sequence[Any], chart: Chart) -> None:
    """Draws each panel on one of a user's axes."""
    import matplotlib

    with matplotlib.rc_context(_SETTINGS):
        for own, panel in zip(axes, chart, strict=False):
            if entries := _draw_panel(own, panel):
                _legend(own, list(entries.values()), list(entries))


def _draw_panel(axes: Any, panel: Panel) -> dict[str, Any]:
    """Returns the entries of its legend."""
    if isinstance(panel, Curves):
        entries = _draw_curves(axes, panel)
    else:
        entries = _draw_bars(axes, panel) if isinstance(panel, Bars) else _draw_histograms(axes, panel)
    axes.set_xlabel(_printable(axes.get_xlabel()))
    axes.set_ylabel(_printable(panel.y_label))
    if panel.y_label.endswith(IN_PERCENT):
        axes.yaxis.set_major_formatter(lambda share, place: f"{100 * share:.6g}")
    return {_printable(label): handle for label, handle in entries.items() if label}


def _printable(text: str) -> str:
    """The text without control characters and undecoded bytes, which would break an SVG."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "?", text)


def _add_legend(axes: Any, entries: dict[str, Any], room: float) -> None:
    """Puts a legend beside the panel, or above it within a `room` of so many font sizes.

    Of a long series of runs, some stand for the others.
    """
    labels = [label for label in entries if label != _UNSETTLED]
    labels = labels[:: -(-len(labels) // _MOST_IN_A_LEGEND) or 1] + [_UNSETTLED] * (_UNSETTLED in entries)
    handles = [entries[label] for label in labels]
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0)}
    if room:
        labels = [label.replace("\n", " ") for label in labels]
        widths = [3 + 0.55 * len(label) for label in labels]
        count = len(labels) if sum(widths) < room - 5 else max(int((room - 5) / max(widths)), 1)
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0), "ncols": count, "borderaxespad": 0.1}
        place |= {"columnspacing": 1.0, "handlelength": 1.5, "handletextpad": 0.4}
    legend = _legend(axes, handles, labels, labelspacing=0.3, **place)
    if len(labels) > 6:
        for text in legend.get_texts():
            text.set_fontsize("small")


def _legend(axes: Any, handles: list[Any], labels: list[str], **options: Any) -> Any:
    """Adds a legend. The labels are set afterwards, since older matplotlibs drop any that starts with _."""
    legend = axes.legend(handles, [""] * len(handles), frameon=False, **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return legend


def _draw_curves(axes: Any, panel: Curves) -> dict[str, Any]:
    entries, markers, dot = {}, itertools.cycle(_MARKERS), 0.4 * axes.xaxis.label.get_fontsize()
    for curve in panel.curves:
        style: dict[str, Any] = {"color": curve.color, "linewidth": 1.2, "label": curve.label}
        if curve.style in ("marked", "points"):
            every = 1 if curve.errors is not None else len(curve.x) // 25 + 1
            style |= {"marker": next(markers), "markersize": dot, "markevery": every}
        style["linestyle"] = {"dotted": ":", "points": ""}.get(curve.style, "-")
        (entries[curve.label],) = axes.plot(curve.x, curve.y, **style)
        if _draw_errors(axes, curve, style.get("marker"), dot):
            (entries[_UNSETTLED],) = axes.plot([], [], "o", color="0.4", markerfacecolor="white", markersize=dot)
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
        least = min(x for curve in panel.curves for x in curve.y if x > 0)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], least / 3))  # a band that nearly reaches 0 would stretch it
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


def _draw_errors(axes: Any, curve: Curve, marker: str | None, dot: float) -> bool:
    """Draws a curve's band or error bars, and returns whether any has not settled. Such a point is drawn open."""
    if curve.band is not None:
        axes.fill_between(curve.x, curve.y - curve.band, curve.y + curve.band, color=curve.color, alpha=0.2, lw=0)
    if curve.errors is not None:
        axes.errorbar(curve.x, curve.y, curve.errors, fmt="none", ecolor=curve.color, elinewidth=1, capsize=2)
    if curve.unsettled is None:
        return False
    x, y = (np.asarray(values)[curve.unsettled] for values in (curve.x, curve.y))
    axes.plot(x, y, linestyle="", marker=marker, markersize=dot, color=curve.color, markerfacecolor="white", zorder=3)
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
