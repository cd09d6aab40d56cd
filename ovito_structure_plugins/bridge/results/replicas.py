"""Averages the results of replicas, which are independent runs of one state."""

import copy
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...kernels.averages import Estimate, mean_of_replicas
from ...kernels.engine.arrays import Array
from .answer import span_of
from .base import Result
from .means import with_zeros


class MeanTable(NamedTuple):
    table: dict[str, Array]
    errors: dict[str, Array]
    settled: dict[str, Array]


def mean_of_results(replicas: Sequence[Result]) -> Result:
    """Each estimate is the mean of the replicas' own, and its error comes from their scatter."""
    names = list(dict.fromkeys(name for each in replicas for name in each.estimates))
    means = [with_zeros({name: x.mean for name, x in each.estimates.items()}, names) for each in replicas]
    whole = copy.copy(replicas[0])
    whole.value, whole.estimates = copy.copy(whole.value), {}
    for name in names:
        values = [own.get(name, math.nan) for own in means]
        frames = sum(each.estimates[name].frames for each in replicas if name in each.estimates)
        total = Estimate(sum(values), math.nan, False, frames)
        whole.estimates[name] = total if name.startswith(whole.summed) else estimate_of(values, frames)
    whole.value.replicas = [each.value for each in replicas]
    whole.average(replicas)
    return whole


def estimate_of(values: Sequence[float], frames: int) -> Estimate:
    """From each replica's value."""
    mean, error, settled = (part.item() for part in mean_of_replicas(values))
    return Estimate(mean, error, settled, 0 if math.isnan(mean) else frames)


def mean_table(
    tables: Sequence[Mapping[str, Array]], places: Collection[str], summed: Collection[str] = ()
) -> MeanTable:
    """The mean of each cell, in the rows that all tables have. The columns `places` and `summed` get no errors.

    The tables must begin with the same rows. A column that some lack is left out of the mean there.
    """
    length = min(len(column) for table in tables for column in table.values())
    mean = MeanTable({}, {}, {})
    for name in dict.fromkeys(name for table in tables for name in table):
        cells = np.array([table[name][:length] for table in tables if name in table])
        if name in summed:
            mean.table[name] = cells.sum(axis=0)
        elif name in places:
            mean.table[name] = cells[0] if (cells == cells[0]).all() else cells.mean(axis=0)
        else:
            mean.table[name], mean.errors[name], mean.settled[name] = mean_of_replicas(cells)
    return mean


def require_same_steps(times: Sequence[Any]) -> None:
    """Refuses replicas whose frames lie otherwise in time. Each gives the times of the same lags."""
    for number, own in enumerate(times, 1):
        if not np.allclose(own, times[0], 0.01, 0):
            place = np.argmax(np.abs(np.divide(own, times[0]) - 1) > 0.01)
            raise ValueError(
                f"The frames of replica {number} are spaced otherwise than those of the first: a lag is "
                f"{np.ravel(own)[place]:g} long, not {np.ravel(times[0])[place]:g}. Use --each to analyze them apart."
            )


def frames_in_words(value: Any, frames: Any) -> str:
    """Such as "240 frames" or "5 replicas of 240 frames". `frames` gives the number of them in one value."""
    counts = [frames(each) for each in value.replicas or [value]]
    span = f"{span_of(counts)} frame{'' if max(counts) == 1 else 's'}"
    return f"{len(counts)} replicas of {span}" if value.replicas else span
