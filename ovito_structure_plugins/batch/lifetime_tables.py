"""The tables of a lifetime analysis: each is its columns and its rows."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from ..kernels.lifetimes.result import Lifetimes
from ..kernels.lifetimes.survival import is_complete
from .means import align

Table = tuple[list[str], Iterable[dict[str, Any]]]


def ranking(result: Lifetimes, frames: range) -> Table:
    rows = [
        {
            "kind": name,
            "count": result.counts[name],
            "mean": result.means[name],
            "mean_in_relaxation_times": result.means[name] / result.relaxation_frames,
            "cut_off": result.cut_off[name],
            "relaxation_frames": result.relaxation_frames,
            "max_gap": result.max_gap,
        }
        for name in result.ranking()
    ]
    return list(rows[0]), rows


def curves(result: Lifetimes, frames: range) -> Table:
    series = {f"kaplan_meier.{name}": curve for name, curve in result.survival.items()}
    series |= {f"complete.{name}": curve for name, curve in result.complete_survival.items()}
    rows = (
        {"frames": t, "relaxation_times": t / result.relaxation_frames}
        | {name: float(curve[t - 1]) for name, curve in series.items()}
        for t in range(1, result.frames + 1)
    )
    return ["frames", "relaxation_times", *series], rows


def every_life(result: Lifetimes, frames: range) -> Table:
    """`first` and `last` are frames of the file."""

    def rows() -> Iterator[dict[str, Any]]:
        for part in result.lives_in_parts():
            for name, lives in part.items():
                complete = is_complete(lives.first, lives.last, result.frames, result.max_gap)
                for first, last, members, is_whole in zip(
                    *(column.tolist() for column in (*lives, complete)), strict=True
                ):
                    values = name, frames[first], frames[last], last - first + 1, int(is_whole), members
                    yield dict(zip(columns, values, strict=True))

    columns = ["kind", "first", "last", "lifetime", "complete", "members"]
    return columns, rows()


TABLES = (ranking, curves, every_life)


def format_ranking(result: Lifetimes) -> str:
    def figure(value: float) -> str:
        return "-" if math.isnan(value) else f"{value:.3g}"

    rows = [
        [
            row["kind"],
            figure(row["mean"]),
            figure(row["mean_in_relaxation_times"]),
            str(row["count"]),
            str(row["cut_off"]),
        ]
        for row in ranking(result, range(0))[1]
    ]
    heading = f"Lifetimes over {result.frames} frames, the longest-lived first"
    table = align([["", "mean (frames)", "(relaxation times)", "complete lives", "cut off"], *rows])
    facts = [f"relaxation time: {figure(result.relaxation_frames)} frames", f"max gap: {result.max_gap}"]
    facts += [f"pair cutoffs {pair}: {length:.6g}" for pair, length in result.pair_cutoffs.items()]
    return "\n".join([heading, *table, *facts, *[f"custom bonds: {result.custom_bonds}"] * bool(result.custom_bonds)])
