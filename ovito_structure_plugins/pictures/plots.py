"""Plots of a run's attributes over time."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..kernels.tcc.catalog import SIZES

if TYPE_CHECKING:
    from ..kernels.lifetimes.result import Lifetimes

_MOST_LINES = 10

# By modifier, one panel for each of these: the start of the attributes' names, and the axis label.
_PANELS = {
    "TCC.": {"TCC.gross.": "gross population", "TCC.net.": "net population"},
    "LOM.": {"LOM.S.": "S", "LOM.dS.": "δS"},
    "Neighbors.": {"Neighbors.mean_coordination": "mean coordination"},
    "Correlation.": {
        "Correlation.solid_fraction": "fraction of solid bonds",
        "Correlation.nuclei.largest": "largest nucleus",
        "Correlation.mean": "mean correlation",
    },
    "Extracopularity.": {"Extracopularity.mean": "mean E", "Extracopularity.counts.": "particles"},
}


def new_figure(path: Path) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ValueError("A plot needs matplotlib. Install it with: pip install matplotlib") from None
    figure = Figure(figsize=(8, 5.5), dpi=150, layout="constrained")
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"{path.name}: unknown kind of plot. End the name in .png, .pdf or .svg.")
    return figure


def draw(figure: Any, path: Path, prefix: str, means: dict[str, float], rows: Iterable[dict[str, Any]]) -> None:
    """Of many kinds, the ten with the most particles are drawn; for the TCC, by net population."""
    panels = _PANELS[prefix]
    ranking = list(panels)[-1]
    kinds = [name.removeprefix(ranking) for name in means if name.startswith(ranking)]
    if len(kinds) > _MOST_LINES:
        kinds = sorted((kind for kind in kinds if means[ranking + kind] > 0), key=lambda kind: -means[ranking + kind])
    kinds = sorted(kinds[:_MOST_LINES], key=lambda kind: -SIZES.get(kind, 0))
    lines = {(start, kind): start + kind for start in panels for kind in (kinds if start.endswith(".") else [""])}
    table = [[row.get(name) for name in ("frame", "timestep", *lines.values())] for row in rows]
    frames, timesteps, *series = zip(*table, strict=True)
    by_time = None not in timesteps and len(set(timesteps)) == len(timesteps)
    axes = dict(zip(panels, figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0], strict=True))
    for (start, kind), values in zip(lines, series, strict=True):
        axes[start].plot(
            timesteps if by_time else frames, values, "o-" if len(frames) < 50 else "-", markersize=3, label=kind
        )
    for start, label in panels.items():
        axes[start].set_ylabel(label)
    axes[ranking].set_xlabel("timestep" if by_time else "frame")
    axes[ranking].xaxis.get_major_locator().set_params(integer=True)
    if any(kinds):
        figure.legend(*axes[ranking].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    figure.savefig(path)


def draw_survival(figure: Any, path: Path, result: "Lifetimes") -> None:
    """The ten longest-lived kinds."""
    axes, relaxes = figure.subplots(), not math.isnan(result.relaxation_frames)
    times = np.arange(1, result.frames + 1) / (result.relaxation_frames if relaxes else 1)
    for place, name in enumerate(result.ranking()[:_MOST_LINES]):
        for curve, style in ((result.survival, {"label": name}), (result.complete_survival, {"ls": ":", "lw": 1})):
            axes.plot(times, np.where(curve[name] > 0, curve[name], np.nan), color=f"C{place}", **style)
    axes.plot([], [], color="gray", label="Kaplan-Meier")
    axes.plot([], [], ":", color="gray", lw=1, label="complete lives")
    axes.set_xlim(left=0)
    axes.set(yscale="log", xlabel="t / relaxation time" if relaxes else "t (frames)", ylabel="P(lifetime ≥ t)")
    axes.set_ylim(top=1.1)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path)
