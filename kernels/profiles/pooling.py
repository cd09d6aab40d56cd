"""From the sums in each bin to a profile, for one frame or pooled over many. Imports no numba."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..averages import MOST_BLOCKS, PooledErrors
from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.packing import packable
from ..engine.quantities import Quantity
from ..engine.tabular import Columns, Tabular

_MEASURES = ("Mean", "Variance", "Fraction")
_MOST_NUMBERS_HELD = 1 << 22  # for the errors, in one pass through the frames


@packable
class PropertySums(NamedTuple):
    center: float  # near the values, so that their squares lose no digits
    sums: Array  # by bin: how many have a value, the sums of value - center and of its square, how many are above


@packable
class BinSums(NamedTuple):
    span: tuple[float, float]
    counts: Array
    volumes: Array
    properties: dict[str, PropertySums]
    is_left_out: bool  # `around` has selected nothing
    occupied: Array | None = None  # of very many bins, those for which the properties have sums


@dataclass(repr=False)
class StructureProfile(Tabular):
    """`table` has `Position`, `Count`, `Density`, and each property's `Mean`, `Variance` and `Fraction`, by bin."""

    table: dict[str, Array]
    errors: dict[str, Array]  # for the same columns but the first two; NaN with under four frames
    settled: dict[str, Array]  # if not, the error may well be too small
    frames: int  # that are pooled
    properties: list[str]
    notes: list[Note] = field(default_factory=list)
    means: dict[str, float] = field(default_factory=dict)  # of a trajectory: each attribute's mean over the frames

    def __repr__(self) -> str:
        counts = self.table["Count"]
        return f"<Profile of {counts.sum() / max(self.frames, 1):.0f} particles in {len(counts)} bins>"

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        errors = {f"Error {name}": values for name, values in self.errors.items() if self.frames > 1}
        return {"bins": lambda: self.table | errors}


def sum_by_bin(places: Array, bins: int, quantity: Quantity) -> PropertySums:
    values = quantity.values
    if np.isnan(values).any():
        places, values = np.where(np.isnan(values), bins, places), np.nan_to_num(values)
    center = float(values[places < bins][:1].sum())
    offsets = values - center
    weights = (None, offsets, offsets * offsets, values > quantity.threshold)
    sums = np.column_stack([np.bincount(places, weight, bins + 1)[:bins] for weight in weights]).astype(np.float64)
    return PropertySums(center, sums)


def pool(frames: Iterable[BinSums]) -> StructureProfile:
    """The profile of the particles of all frames together. They must have the same number of bins.

    It goes through `frames` several times, so they may be on disk.
    """
    centers, spans, count, counts, volumes = dict[str, float](), np.zeros(2), 0, np.array(0), np.array(0.0)
    for frame in frames:
        for name, own in frame.properties.items():
            if own.sums[:, 0].any() and np.isnan(centers.get(name, np.nan)):
                centers[name] = own.center
            centers.setdefault(name, np.nan)
        bins, last_span = len(frame.counts), frame.span
        if not frame.is_left_out:
            spans, count, counts, volumes = (
                spans + frame.span,
                count + 1,
                counts + frame.counts,
                volumes + frame.volumes,
            )
    centers = {name: float(np.nan_to_num(center)) for name, center in centers.items()}
    names = ["Density", *(f"{measure} {name}" for name in centers for measure in _MEASURES)]
    values, errors = np.full((2, len(names), bins), np.nan)
    settled, total_counts = np.zeros(values.shape, bool), counts + np.zeros(bins, np.int64)
    # One empty bin stands for all the others that have a volume, so that very many bins take little room.
    empty = np.flatnonzero((total_counts == 0) & (volumes + np.zeros(bins) > 0))
    pooled_bins = np.union1d(np.flatnonzero(total_counts), empty[:1])
    step = max(_MOST_NUMBERS_HELD // (len(names) * max(min(count, MOST_BLOCKS), 16)), 1)
    for chosen in (pooled_bins[start : start + step] for start in range(0, len(pooled_bins), step)):
        values[:, chosen], errors[:, chosen], settled[:, chosen] = _pooled(frames, count, centers, chosen)
    for density in (values[0], errors[0], settled[0]):
        density[empty] = density[empty[:1]]
    start, stop = spans / count if count else last_span
    table = {"Position": start + (np.arange(bins) + 0.5) * (stop - start) / bins, "Count": total_counts}
    by_name = (dict(zip(names, columns, strict=True)) for columns in (values, errors, settled))
    return StructureProfile(table | next(by_name), next(by_name), next(by_name), count, list(centers))


def _pooled(
    frames: Iterable[BinSums], count: int, centers: dict[str, float], chosen: Array
) -> tuple[Array, Array, Array]:
    """For the `chosen` bins: the density and each property's measures, their errors, and whether those have settled."""

    def each_frame() -> Iterable[Array]:
        return (_as_array(frame, centers, chosen) for frame in frames if not frame.is_left_out)

    def measures(sums: Array) -> Array:
        number, first, second, above = np.moveaxis(sums[..., 1:, :, :], -1, 0)
        means = first / number
        by_property = np.stack(
            [means + np.array([*centers.values()])[:, None], second / number - means**2, above / number], -2
        )
        density = sums[..., :1, :, 0] / sums[..., :1, :, 1]
        return np.concatenate([density, by_property.reshape(*sums.shape[:-3], 3 * len(centers), len(chosen))], -2)

    pooled = PooledErrors(measures, sum(each_frame(), np.zeros((1 + len(centers), len(chosen), 4))), count)
    for sums in each_frame() if count > 1 else ():
        pooled.add(sums)
    values, errors, settled = pooled.result()
    values[2::3] = values[2::3].clip(0)  # a variance of 0 may have been rounded below it
    return values, errors, settled


def _as_array(frame: BinSums, centers: dict[str, float], chosen: Array) -> Array:
    """Row 0 has the counts and volumes, and each other row a property's sums about its common center."""
    array, counts = np.zeros((1 + len(centers), len(chosen), 4)), frame.counts[chosen]
    array[0, :, 0], array[0, :, 1] = counts, frame.volumes[chosen]
    filled = np.flatnonzero(counts)
    stored = chosen[filled] if frame.occupied is None else np.searchsorted(frame.occupied, chosen[filled])
    for row, (name, center) in zip(array[1:], centers.items(), strict=True):
        if own := frame.properties.get(name):
            row[filled], shift = own.sums[stored], own.center - center
        else:  # a type that this frame lacks is 0 for all its particles
            row[:, 0], shift = counts, -center
        row[:, 2] += 2 * shift * row[:, 1] + shift * shift * row[:, 0]
        row[:, 1] += shift * row[:, 0]
    return array
