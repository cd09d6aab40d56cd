"""How far each particle has moved, without the cell's own deformation and the drift of the whole system."""

from typing import NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..space.cell import dual_basis, nearest_distance
from ..space.doubts import sample_of
from .frame import Followed, Motion
from .images import LONG_STEP, Images, Spreading, first_in_its_cell
from .rows import RowOrder


class _Particles(NamedTuple):
    """Arrays by rising identifier."""

    identifiers: Array
    is_present: Array
    is_selected: Array
    was_selected: Array  # in this frame or an earlier one
    positions: Array
    unwrapped: Array  # the same where the file names no image
    moved: Array


class Paths:
    """Takes the frames in order. A particle that is absent for a while is carried along until it returns."""

    def __init__(self) -> None:
        flags, vectors = np.empty(0, bool), np.empty((0, 3))
        self._seen = _Particles(np.empty(0, np.int64), flags, flags, flags, vectors, vectors, vectors)  # ever
        self._lattice, self._frames = np.zeros((3, 3)), 0
        self._images: Images | None = None  # of the last frame
        self._spreading: Spreading | None = None
        self._longest_jump = 0.0  # that was taken for wrapping
        self.row_order: RowOrder | None = None  # if there are no identifiers
        self.most_followed = 0  # particles that two successive frames had in common
        self.returns = 0  # how often a particle came back
        self.largest_strain = 0.0  # the most that a cell vector changed between two frames, in cell vectors
        self.largest_step = 0.0  # the same for a particle whose image the file does not name

    def add(self, followed: Followed) -> Array:
        """Returns each selected particle's displacement since it first appeared."""
        motion, frame = followed.motion, _all_particles(followed)
        lattice, seen = motion.lattice, self._carried_into(motion.lattice)
        known, now = in_both(seen.identifiers, frame.identifiers)
        stayed, selected = seen.is_present[known], frame.is_selected[now]
        watched = selected & seen.is_selected[known]
        steps, drift = _without_drift(frame.positions[now] - seen.positions[known], stayed, lattice)
        longest = np.abs(steps[watched] @ dual_basis(lattice).T).max(initial=0)
        is_named = False
        if motion.images is not None and stayed.any():
            ends = seen.unwrapped[known], frame.unwrapped[now]
            if (jumps := self._named_jumps(*ends, steps + drift, stayed, motion)) is not None:
                common = jumps[stayed].mean(axis=0)
                steps, drift, is_named = steps + jumps - common, drift + common, True
        if followed.indexed is not None:
            self.row_order = self.row_order or RowOrder(_spacing(frame.positions, motion), motion.dimensions)
            spreads = is_named and self._spreading is not None and self._spreading.spreads
            self.row_order.check(seen.positions[known], frame.positions[now], steps, lattice, spreads)
        frame.moved[now] = seen.moved[known] + steps
        frame.was_selected[now] |= seen.was_selected[known]
        self.most_followed = max(self.most_followed, int(np.count_nonzero(watched)))
        self.largest_step = max(self.largest_step, 0.0 if is_named else longest)
        self.returns += int(np.count_nonzero(selected & seen.was_selected[known] & ~watched))
        self._seen = frame if len(stayed) == len(seen.identifiers) else _with_absent(frame, seen, known, drift)
        self._lattice, self._images, self._frames = lattice, motion.images, self._frames + 1
        return frame.moved if motion.unselected is None else frame.moved[frame.is_selected]

    def _named_jumps(self, earlier: Array, later: Array, nearest: Array, stayed: Array, motion: Motion) -> Array | None:
        """The cell vectors by which the file's steps exceed the `nearest` ones; None if it may only be wrapping."""
        assert motion.images is not None
        dual = dual_basis(motion.lattice).T
        if self._images is None:  # the earlier frame looked wrapped, and has not kept its images
            if self._frames > 1 or np.abs((nearest - nearest[stayed].mean(axis=0)) @ dual).max() < LONG_STEP:
                return None
            earlier = first_in_its_cell(earlier, later, motion.images)
        steps = (later - earlier)[stayed] @ dual
        steps -= steps.mean(axis=0)
        self._spreading = spreading = self._spreading or Spreading(earlier[stayed] @ dual)
        spreading.add(later[stayed] @ dual, steps)
        jumps: Array = np.rint((later - earlier - nearest) @ dual) @ motion.lattice
        if motion.images.is_flagged:
            return jumps
        if spreading.is_unwrapped:
            self.largest_step = max(self.largest_step, self._longest_jump)  # those were true steps after all
            return jumps
        if (longest := np.abs(steps).max()) > 0.5:
            self._longest_jump = max(self._longest_jump, longest)
        return jumps if spreading.spreads and not self._longest_jump else None

    def _carried_into(self, lattice: Array) -> _Particles:
        """The last positions, deformed with the cell. A sheared cell may have flipped by a whole cell vector."""
        earlier, seen = self._lattice, self._seen
        if np.array_equal(earlier, lattice) or not np.array_equal(earlier.any(axis=1), lattice.any(axis=1)):
            return seen
        in_later_cell = earlier @ dual_basis(lattice).T
        flip = np.rint(in_later_cell)
        if abs(round(np.linalg.det(flip + np.diag(~lattice.any(axis=1))))) != 1:  # no cell of the same lattice
            flip = np.diag(lattice.any(axis=1))
        self.largest_strain = max(self.largest_strain, float(np.abs(in_later_cell - flip).max()))
        strain = dual_basis(earlier).T @ (flip @ lattice - earlier)
        return seen._replace(
            positions=seen.positions + seen.positions @ strain, unwrapped=seen.unwrapped + seen.unwrapped @ strain
        )


def _all_particles(followed: Followed) -> _Particles:
    """The particles of a frame, selected or not, as if they were new."""
    identifiers, motion, positions = followed.identifiers, followed.motion, followed.motion.positions
    order: Array | slice = slice(None)
    if motion.unselected is not None:
        identifiers = np.concatenate([identifiers, motion.unselected[0]])
        positions, order = np.concatenate([positions, motion.unselected[1]]), np.argsort(identifiers, kind="stable")
    whole = positions if motion.images is None else positions + motion.images.counts @ motion.lattice
    selected, present = (np.arange(len(identifiers)) < len(followed.identifiers))[order], np.ones(len(whole), bool)
    return _Particles(
        identifiers[order], present, selected, selected.copy(), positions[order], whole[order], np.zeros(whole.shape)
    )


def _with_absent(frame: _Particles, seen: _Particles, known: Array | slice, drift: Array) -> _Particles:
    """The frame's particles and those that it lacks, which drift along."""
    absent = _Particles(*(np.delete(column, known, axis=0) for column in seen))
    absent.is_present[:] = absent.is_selected[:] = False
    absent = absent._replace(positions=absent.positions + drift, unwrapped=absent.unwrapped + drift)
    order = np.argsort(np.concatenate([frame.identifiers, absent.identifiers]), kind="stable")
    return _Particles(*(np.concatenate(parts)[order] for parts in zip(frame, absent, strict=True)))


def _spacing(positions: Array, motion: Motion) -> float:
    """The distance between neighbors in the first frame, selected or not."""
    return (
        motion.spacing
        if motion.unselected is None or len(positions) < 2
        else nearest_distance(positions, motion.lattice)
    )


def _without_drift(steps: Array, counted: Array, lattice: Array) -> tuple[Array, Array]:
    """The nearest images of the steps less the mean of the `counted` ones, and that mean.

    A large common step, as when the origin moves, is taken out first, by the mean of angles around the cell.
    Else one of half a cell would send some particles one way and the rest the other.
    """
    dual, usual = dual_basis(lattice).T, slice(None) if counted.all() or not counted.any() else counted
    sample = sample_of(steps[usual], 64)
    turns = np.exp(2j * np.pi * (sample @ dual)).sum(axis=0) / max(len(sample), 1)
    is_large = (np.abs(turns) > 0.5) & (np.abs(np.angle(turns)) > np.pi / 4)
    guess = is_large * np.angle(turns) / (2 * np.pi) @ lattice
    steps = steps - guess
    steps -= np.rint(steps @ dual) @ lattice
    rest = np.einsum("ij->j", steps[usual]) / max(len(steps[usual]), 1)  # several times as fast as `sum`
    return steps - rest, guess + rest


def in_both(one: Array, other: Array) -> tuple[Array | slice, Array | slice]:
    """The places, in each of two rising arrays, of the values that they share."""
    if np.array_equal(one, other):
        return slice(None), slice(None)
    return np.intersect1d(one, other, assume_unique=True, return_indices=True)[1:]
