"""Where the particles of one frame are, in a form that no longer depends on their order."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.packing import packable
from ..engine.tasks import Task
from ..neighbors.modified_voronoi import twice_median_distance
from ..neighbors.settings import per_particle
from ..space.space import Space


@packable
class Motion(NamedTuple):
    positions: Array
    lattice: Array  # the periodic vectors as rows; zeros where it is open
    dimensions: int
    spacing: float  # the median nearest-neighbor distance; worked out for the first frame only


@packable
class Followed(NamedTuple):
    """The particles of a frame that are followed. A particle's rank is its place in `identifiers`."""

    identifiers: Array  # rising
    indexed: int | None  # if indices stand in for identifiers: the number of particles, unselected ones too
    motion: Motion
    timestep: Any


class FrameFacts(NamedTuple):
    """What following particles needs to know of a frame, besides their positions and identifiers."""

    total: int  # the number of particles, unselected ones too
    is_first: bool
    timestep: Any = None
    untracked: Array | None = None  # not 0 for the particles that take part in this frame, but are not followed


def frame_as_mapping(frame: Any, keys: Sequence[str]) -> dict[str, Any]:
    """From a user's frame: positions, a tuple of the first three `keys`, or a dictionary of any of them."""
    if isinstance(frame, Mapping):
        if "positions" not in frame or not set(frame) <= set(keys):
            raise ValueError(f"A frame's keys must be positions and any of: {', '.join(keys[1:])}.")
        return dict(frame)
    if isinstance(frame, tuple) and 0 < len(frame) <= 3 and np.ndim(frame[0]) == 2:
        return dict(zip(keys, frame, strict=False))
    return {"positions": frame}


def split_untracked(identifiers: Any) -> tuple[Any, Array | None]:
    """Gives the particles whose identifier is NaN or None a spare one, and marks them."""
    if identifiers is None or np.asarray(identifiers).dtype.kind not in "fO":
        return identifiers, None
    numbers = np.array(identifiers, np.float64)
    untracked = np.isnan(numbers)
    numbers[untracked] = numbers[~untracked].max(initial=0) + 1 + np.arange(np.count_nonzero(untracked))
    return numbers, untracked


class IdentifierOrder:
    """Gives a space's sorted particles their ranks: by rising identifier, with the untracked ones last."""

    def __init__(self, space: Space, identifiers: Any, facts: FrameFacts) -> None:
        self._space, self._facts = space, facts
        self._indexed = facts.total if identifiers is None and facts.total else None
        if identifiers is None:
            identifiers = np.arange(space.count) if space.labels is None else space.labels
        identifiers = per_particle(identifiers, space.count, "an identifier")
        if identifiers.dtype.kind not in "iu" and not (identifiers.dtype.kind == "f" and not (identifiers % 1).any()):
            raise ValueError("Particle identifiers must be integers.")
        own = identifiers.astype(np.int64)[space.order]
        order, followed = np.argsort(own), space.count
        if facts.untracked is not None:
            is_untracked = facts.untracked[space.order][order] != 0
            order, followed = order[np.argsort(is_untracked, kind="stable")], followed - int(is_untracked.sum())
        self.sorted_indices = order[:followed]  # of the followed particles, by rank
        self._identifiers = own[self.sorted_indices]
        if len(repeated := self._identifiers[1:][np.diff(self._identifiers) == 0]):
            raise ValueError(
                f"The identifier {repeated[0]} is given to several particles, so they cannot be followed. "
                "Give each particle its own, or none if it has no track."
            )
        self._ranks = np.empty(space.count, np.int32)
        self._ranks[order] = np.arange(space.count)

    def followed(self) -> Task[Followed]:
        space = self._space
        spacing = (yield from twice_median_distance(space)) / 2 if self._facts.is_first else 0.0
        # Flat data may have been turned another way in each frame.
        positions, lattice = space.tree.points.T[self.sorted_indices], space.tree.lattice
        motion = Motion(positions @ space.rotation, lattice @ space.rotation, space.dimensions, spacing)
        return Followed(self._identifiers, self._indexed, motion, self._facts.timestep)

    def notes(self) -> list[Note]:
        untracked = self._space.count - len(self.sorted_indices)
        wording = "Some spots have no track ({count} in one frame). They and their clusters are not followed."
        return [Note("untracked-spots", wording, count=untracked)] if untracked else []
