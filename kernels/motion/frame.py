"""Where the particles of one frame are, in a form that no longer depends on their order."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.packing import packable
from ..engine.tasks import Task
from ..libraries.door import filled_in
from ..neighbors.bonds import BondList
from ..neighbors.modified_voronoi import twice_median_distance
from ..neighbors.settings import per_particle
from ..space.cell import as_positions, components, dual_basis, reduction
from ..space.keys import MAX_PARTICLES
from ..space.space import Space
from .images import Images, unwrapped


@packable
class Motion(NamedTuple):
    positions: Array
    lattice: Array  # the periodic vectors as rows; zeros where it is open
    dimensions: int
    spacing: float  # the median nearest-neighbor distance; worked out for the first frame only
    images: Images | None = None  # of these particles, and then of the unselected; None if they are wrapped
    unselected: tuple[Array, Array] | None = None  # their identifiers and positions, for the drift of the whole system


@packable
class Followed(NamedTuple):
    """The particles of a frame that are followed. A particle's rank is its place in `identifiers`."""

    identifiers: Array  # rising
    indexed: int | None  # if indices stand in for identifiers: the number of particles, unselected ones too
    motion: Motion
    timestep: Any


class Tracks(NamedTuple):
    """What identifies a frame's particles, and where they are. Arrays are of all particles, selected or not."""

    positions: Array
    cell: Array  # the periodic vectors as the file gives them; zeros where it is open
    origin: Array
    identifiers: Any  # None if only their order tells the particles apart
    untracked: Array | None  # not 0 for the particles that take part in this frame, but are not followed
    images: Array | None  # the image flags
    timestep: Any
    is_first: bool


def frame_as_mapping(frame: Any, keys: Sequence[str], shared: Mapping[str, Any]) -> dict[str, Any]:
    """All `keys` and `shared` arguments for a user's frame. Its positions may be another library's object."""
    given = dict.fromkeys(keys) | dict(shared) | _own_keys(frame, keys)
    return given | filled_in(given)


def _own_keys(frame: Any, keys: Sequence[str]) -> dict[str, Any]:
    """From positions, a tuple of the first three `keys`, or a dictionary of any of them."""
    if isinstance(frame, Mapping):
        if "positions" not in frame or not set(frame) <= set(keys):
            raise ValueError(f"A frame's keys must be positions and any of: {', '.join(keys[1:])}.")
        return dict(frame)
    if isinstance(frame, tuple) and 0 < len(frame) <= 3 and np.ndim(frame[0]) == 2:
        return dict(zip(keys, frame, strict=False))
    return {"positions": frame}


def tracks_from_arrays(given: Mapping[str, Any], space: Space, is_first: bool) -> Tracks:
    """The tracks of a user's frame, which has all keys by now."""
    identifiers, untracked = split_untracked(given["identifiers"])
    images = None if given["images"] is None else np.asarray(given["images"])
    if images is not None:
        if images.shape not in ((space.count, 3), (space.count, space.dimensions)) or not _are_integers(images):
            raise ValueError(f"images must hold three whole numbers for each of the {space.count} particles.")
        images = as_positions(images)
    cell = np.rint(np.linalg.inv(space.to_cell_basis)) @ space.tree.lattice @ space.rotation
    origin = np.asarray(given["cell"])[:, 3] if np.shape(given["cell"]) == (3, 4) else np.zeros(3)
    positions = as_positions(given["positions"])
    return Tracks(positions, cell, origin, identifiers, untracked, images, given["timestep"], is_first)


def _are_integers(values: Array) -> bool:
    return values.dtype.kind in "iu" or (values.dtype.kind == "f" and not (values % 1).any())


def split_untracked(identifiers: Any) -> tuple[Any, Array | None]:
    """Gives the particles whose identifier is NaN or None a spare one, and marks them."""
    if identifiers is None or np.asarray(identifiers).dtype.kind not in "fO":
        return identifiers, None
    numbers = np.array(identifiers, np.float64)
    untracked = np.isnan(numbers)
    numbers[untracked] = numbers[~untracked].max(initial=0) + 1 + np.arange(np.count_nonzero(untracked))
    return numbers, untracked


def _narrowed(integers: Array) -> Array:
    return integers.astype(np.min_scalar_type(-1 - int(np.abs(integers).max(initial=0))))


class IdentifierOrder:
    """Gives a space's sorted particles their ranks: by rising identifier, with the untracked ones last."""

    def __init__(self, space: Space, tracks: Tracks) -> None:
        self._space, self._tracks, total = space, tracks, len(tracks.positions)
        self._indexed = total if tracks.identifiers is None and total else None
        given = np.arange(total) if tracks.identifiers is None else tracks.identifiers
        if not _are_integers(given := per_particle(given, total, "an identifier")):
            raise ValueError("Particle identifiers must be integers.")
        self._all_identifiers = given.astype(np.int64)
        rows = space.order if space.labels is None else space.labels[space.order]
        own = self._all_identifiers[rows]
        order, followed = np.argsort(own), space.count
        if tracks.untracked is not None:
            is_untracked = tracks.untracked[rows][order] != 0
            order, followed = order[np.argsort(is_untracked, kind="stable")], followed - int(is_untracked.sum())
        self.sorted_indices = order[:followed]  # of the followed particles, by rank
        self._identifiers, self._rows = own[self.sorted_indices], rows[self.sorted_indices]
        if len(repeated := self._identifiers[1:][np.diff(self._identifiers) == 0]):
            raise ValueError(
                f"The identifier {repeated[0]} is given to several particles, so they cannot be followed. "
                "Give each particle its own, or none if it has no track."
            )
        self._ranks = np.empty(space.count, np.int32)
        self._ranks[order] = np.arange(space.count)

    def followed(self) -> Task[Followed]:
        space, tracks, rows, unselected = self._space, self._tracks, self._rows, None
        spacing = (yield from twice_median_distance(space)) / 2 if tracks.is_first else 0.0
        if space.count == len(tracks.positions):
            # Flat data may have been turned another way in each frame.
            positions = space.tree.points.T[self.sorted_indices] @ space.rotation
            lattice = space.tree.lattice @ space.rotation
        else:  # The space will not do: it takes a few selected particles for flat, whatever the others are.
            identifiers, others = self._unselected()
            rows, lattice = np.concatenate([rows, others]), reduction(tracks.cell) @ tracks.cell
            positions = tracks.positions[rows] - np.floor(tracks.positions[rows] @ dual_basis(lattice).T) @ lattice
            unselected = identifiers, positions[len(self._rows) :].astype(np.float32)
        images = self._images(rows, positions, lattice)
        motion = Motion(positions[: len(self._rows)], lattice, space.dimensions, spacing, images, unselected)
        return Followed(self._identifiers, self._indexed, motion, tracks.timestep)

    def pairs_of(self, bonds: BondList) -> Array:
        """The ranks at the two ends of the bonds among the followed particles, as two rows."""
        ranks = np.stack([np.repeat(self._ranks, np.diff(bonds.offsets)), self._ranks[bonds.keys & MAX_PARTICLES]])
        return ranks.compress((ranks < len(self.sorted_indices)).all(axis=0), axis=1)

    def _unselected(self) -> tuple[Array, Array]:
        """The identifiers and rows of the unselected particles. Those that cannot be followed are no error."""
        tracks = self._tracks
        identifiers, rows, counts = np.unique(self._all_identifiers, return_index=True, return_counts=True)
        usable = (counts == 1) & np.isfinite(tracks.positions[rows]).all(axis=1) & ~np.isin(rows, self._rows)
        if tracks.untracked is not None:
            usable &= tracks.untracked[rows] == 0
        return _narrowed(identifiers[usable]), rows[usable]

    def _images(self, rows: Array, wrapped: Array, lattice: Array) -> Images | None:
        tracks = self._tracks
        flags = None if tracks.images is None else tracks.images[rows]
        if (whole := unwrapped(tracks.positions.take(rows, axis=0), flags, tracks.cell, tracks.origin)) is None:
            return None
        counts = _narrowed(np.rint(components(whole - wrapped, dual_basis(lattice))))
        # Some programs write flags of 0 whatever the particles do.
        return Images(counts, tracks.cell, tracks.origin, flags is not None and bool(flags.any()))

    def notes(self) -> list[Note]:
        untracked = self._space.count - len(self.sorted_indices)
        wording = "Some spots have no track ({count} in one frame). They and their clusters are not followed."
        return [Note("untracked-spots", wording, count=untracked)] if untracked else []
