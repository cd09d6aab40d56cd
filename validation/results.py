"""Runs our command on the simulations, and turns what it writes into the manual's tables and figures."""

import csv
import io
import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from cache import CACHE, ROOT
from PIL import Image
from PIL.PngImagePlugin import PngInfo

plt.style.use("tableau-colorblind10")
plt.rcParams.update({"legend.frameon": False, "lines.markersize": 4, "lines.linewidth": 1.2})


def run(arguments: str) -> None:
    """Prints and runs `ovito-structure` with these arguments, in the folder of the simulations."""
    command = "ovito-structure " + " ".join(arguments.split())
    print(f"    {command}\n", flush=True)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(
        command, shell=True, check=True, cwd=CACHE, env=os.environ | {"PATH": path}, stdout=subprocess.DEVNULL
    )


def read_table(name: str, **wanted: str) -> dict[str, Any]:
    """The columns of a CSV table, for the rows that have the wanted texts. An empty number is NaN."""
    with (CACHE / name).open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if wanted.items() <= row.items()]
    return {column: _as_array([row[column] for row in rows]) for column in rows[0]}


def _as_array(texts: list[str]) -> Any:
    try:
        return np.array([float(text or "nan") for text in texts])
    except ValueError:
        return np.array(texts)


def print_table(*rows: list[Any]) -> None:
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    print(flush=True)


def panels(rows: int, columns: int, width: float, height: float, **options: Any) -> tuple[Any, Any]:
    """A figure of that size in inches, and its axes."""
    return plt.subplots(rows, columns, figsize=(width, height), layout="constrained", **options)


def legend_above(figure: Any, axis: Any) -> None:
    """Puts one panel's legend in a row above the whole figure."""
    figure.legend(*axis.get_legend_handles_labels(), ncols=4, loc="outside upper center")


def save(figure: Any, name: str) -> None:
    """Puts a matplotlib figure into the manual."""
    figure.savefig(content := io.BytesIO(), dpi=130, metadata={"Description": "./run validation"})
    plt.close(figure)
    publish(content, name)


def publish(picture: Path | io.BytesIO, name: str) -> None:
    """Puts a PNG into the manual, in 256 colors so that it takes a third of the bytes."""
    image, texts = Image.open(picture), PngInfo()
    for key, text in image.text.items():
        texts.add_itxt(key, text)
    reduced = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    reduced.save(ROOT / "docs" / "images" / f"validation-{name}.png", optimize=True, pnginfo=texts)


def read_summary(name: str, attribute: str, **wanted: str) -> dict[str, Any]:
    """The rows of a `--summary` for one attribute."""
    return read_table(name, attribute=attribute, **wanted)


def pooled_histogram(name: str, table: str, component: str = "", **wanted: Any) -> tuple[Any, Any]:
    """The places of the bins and their shares, over those frames of `--data-tables` that have the wanted values."""
    counts: Counter[float] = Counter()
    for line in (CACHE / name).read_text(encoding="utf-8").splitlines():
        if wanted.items() <= (frame := json.loads(line)).items():
            places, heights = frame[table].values()
            counts.update(dict(zip(places, heights[component] if component else heights, strict=True)))
    places, totals = np.array(sorted(counts.items())).T
    return places, totals / totals.sum()


def overlap(first: Any, second: Any) -> str:
    """The area that two histograms share."""
    return f"{100 * np.minimum(first, second).sum():.1f} %"


def first_minimum(curves: dict[str, Any]) -> float:
    """Where g(r) of a `--curves` table is least, between its highest peak and 1.6 times that distance."""
    r, g = curves["r"], curves["g"]
    peak = r[g.argmax()]
    return float(r[np.where((r > peak) & (r < 1.6 * peak), g, np.inf).argmin()])
