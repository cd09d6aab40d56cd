"""What mobility and propensity need of one frame: where each particle is, its type, and its properties."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.packing import packable
from ..engine.quantities import Quantity
from ..engine.runner import map_blocks
from ..engine.tasks import Task, portion
from ..motion.frame import Followed, IdentifierOrder, Tracks
from ..neighbors.find import find_bonds
from ..neighbors.settings import NeighborInputs, NeighborSettings, per_particle
from ..neighbors.type_names import names_of
from ..space.keys import MAX_PARTICLES
from ..space.search import CrowdedError, Search
from ..space.space import Space

_MOST_SMOOTHED = 20_000  # particles around one


@packable
class MovingFrame(NamedTuple):
    """Arrays are by the rank of the followed particles."""

    followed: Followed
    types: Array  # places in `type_names`
    type_names: list[str]  # empty if the particles have no types
    quantities: dict[str, Quantity]
    smoothed: dict[str, Array]  # empty without smoothing
    notes: list[Note]
    cages: Array | None = None  # for cage-relative motion: a row of particles, and one of their neighbors


def moving_frame(
    space: Space,
    inputs: NeighborInputs,
    quantities: Mapping[str, Quantity],
    smoothing: float,
    tracks: Tracks,
    relative: bool = False,
) -> Task[MovingFrame]:
    order = IdentifierOrder(space, tracks)
    followed, rows = (yield from portion(order.followed(), 0.0, 0.2)), space.order[order.sorted_indices]
    present: Any = []
    types: Array = np.zeros(len(rows), np.int32)
    if inputs.types is not None:
        present, types = np.unique(per_particle(inputs.types, space.count, "a type")[rows], return_inverse=True)
    names = names_of(np.asarray(present).tolist(), inputs)
    smoothed = {}
    if smoothing and quantities:
        values = np.array([quantity.values for quantity in quantities.values()])[:, space.order]
        means = yield from portion(_local_means(space, values, smoothing), 0.2, 0.6)
        smoothed = dict(zip(quantities, means[:, order.sorted_indices], strict=True))
    ranked = {name: quantity._replace(values=quantity.values[rows]) for name, quantity in quantities.items()}
    cages, notes = None, space.input_notes
    if relative:
        network = yield from portion(find_bonds(space, NeighborSettings("sann", symmetrize="none"), inputs), 0.6, 1.0)
        cages, notes = order.pairs_of(network.bonds), network.notes
    return MovingFrame(followed, types.astype(np.int32), names, ranked, smoothed, notes + order.notes(), cages)


def _local_means(space: Space, values: Array, radius: float) -> Task[Array]:
    """Of each row, over the particles nearer than the radius and the particle itself. NaN is left out."""
    means, is_known, values = np.empty_like(values), ~np.isnan(values), np.nan_to_num(values)

    def work(start: int, stop: int, search: Search) -> None:
        for batch in search.fixed(start, stop, radius * (1 - 1e-12), _MOST_SMOOTHED):
            own, count = batch.particles, len(batch.particles)
            others = batch.found.keys[: batch.starts[-1]] & MAX_PARTICLES
            rows = np.repeat(np.arange(count), np.diff(batch.starts))
            for mean, row, known in zip(means, values, is_known, strict=True):
                total, number = (column[own] + np.bincount(rows, column[others], count) for column in (row, known))
                mean[own] = total / np.where(number > 0, number, np.nan)

    try:
        yield from map_blocks(space.count, work, lambda: Search(space), smallest=1024)
    except CrowdedError:
        raise ValueError(
            f"Over {_MOST_SMOOTHED:,} particles lie within the smoothing of {radius:g}. Shorten it."
        ) from None
    return means
