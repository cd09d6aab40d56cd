"""A profile of one frame, from plain arrays."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.quantities import Quantity, as_quantities
from ..engine.tasks import Task, finish, portion
from ..libraries.door import takes_objects
from ..neighbors.settings import per_particle
from .coordinate import Region, coordinate_in, region_of
from .pooling import BinSums, StructureProfile, pool, sum_by_bin
from .settings import AXES, ProfileSettings

_MANY_BINS = 1000  # of more, most may be empty, and only the others get sums
_NOTHING_AROUND = Note(
    "nothing-around", "In some frames, around selects no particle. They are left out of the profile."
)


class FrameProfile(NamedTuple):
    sums: BinSums
    coordinates: Array  # of each particle
    notes: list[Note]

    def __repr__(self) -> str:
        return repr(pool([self.sums]))


@takes_objects
def structure_profile(
    positions: Any,
    cell: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    *,
    properties: Mapping[str, ArrayLike] | None = None,
    along: str = "z",
    around: ArrayLike | None = None,
    bins: int = 50,
    reach: float = 0.0,
    limits: ArrayLike = (),
    origin: ArrayLike | None = None,
    dimensions: int | str | None = None,
) -> StructureProfile:
    """Sort the particles into bins along one coordinate, and average their properties in each.

    `properties` has a value for each particle under each name, which may hold a threshold: `{"S > 0.8": values}`.
    `along` is "x", "y" or "z" for a cell vector, "radius" from the middle of the particles that `around` marks,
    or "distance" from the nearest of those. `origin` is the cell's corner; an OVITO cell has its own.
    See `ProfileModifier` for the other arguments.
    """
    settings = ProfileSettings(along, bins, reach, limits)
    if origin is None:
        origin = np.asarray(cell)[:, 3] if np.asarray(cell).shape == (3, 4) else np.zeros(3)
    region = region_of(positions, cell, pbc, np.pad(np.asarray(origin, float), (0, 3 - np.size(origin))), dimensions)
    marks = None if around is None else per_particle(around, len(region.points), "a mark in around") != 0
    found = finish(profile_in(region, settings, as_quantities(properties, len(region.points)), marks))
    return replace(pool([found.sums]), notes=found.notes)


def profile_in(
    region: Region, settings: ProfileSettings, quantities: dict[str, Quantity], around: Array | None
) -> Task[FrameProfile]:
    yield 0.1
    if settings.along == "distance" and around is None:
        raise ValueError('A profile by distance needs around, the particles to measure from, such as "Nucleus == 1".')
    values, places, span, volumes = yield from portion(coordinate_in(region, settings, around), 0.1, 0.6)
    yield 0.6
    counts, sums = np.bincount(places, minlength=settings.bins + 1), {}
    occupied, rows, row_count = None, places, settings.bins
    if settings.bins > _MANY_BINS:
        occupied = np.flatnonzero(counts[:-1])
        rows, row_count = np.searchsorted(occupied, places), len(occupied)
    for done, (name, quantity) in enumerate(quantities.items()):
        yield 0.7 + 0.3 * done / len(quantities)
        sums[name] = sum_by_bin(rows, row_count, quantity)
    is_left_out = not len(places) or (around is not None and not around.any())
    notes = [_NOTHING_AROUND] * (is_left_out and around is not None)
    if counts[-1] and around is None and settings.along in AXES:
        wording = (
            "Particles beyond the ends of the profile are left out ({count} in one frame). "
            "Along an open direction, the ends are those of the first frame, unless you give limits."
        )
        notes.append(Note("beyond-profile", wording, count=counts[-1]))
    if settings.limits and (settings.along not in AXES or region.is_periodic[AXES.index(settings.along)]):
        notes.append(Note("unused-limits", "limits has no effect, but along an axis that is not periodic."))
    yield 1.0
    return FrameProfile(BinSums(span, counts[:-1], volumes, sums, is_left_out, occupied), values, notes)
