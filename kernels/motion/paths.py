"""How far each particle has moved, without the cell's own deformation and the drift of the whole system."""

import numpy as np

from ..engine.arrays import Array
from ..space.cell import dual_basis
from ..space.doubts import sample_of
from .frame import Motion


class Paths:
    """Takes the frames in order. A particle that is absent for a while is carried along until it returns."""

    def __init__(self) -> None:
        self._identifiers, self._is_present = np.empty(0, np.int64), np.empty(0, bool)  # of all that were ever seen
        self._positions, self._moved, self._lattice = np.empty((0, 3)), np.empty((0, 3)), np.zeros((3, 3))
        self.most_followed = 0  # particles that two successive frames had in common
        self.returns = 0  # how often a particle came back
        self.largest_strain = 0.0  # the most that a cell vector changed between two frames, in cell vectors
        self.largest_step = 0.0  # the same for a particle

    def add(self, identifiers: Array, motion: Motion) -> Array:
        """Returns each particle's displacement since it first appeared. `identifiers` rise."""
        known, now = in_both(self._identifiers, identifiers)
        carried, stayed = self._carried_into(motion.lattice), self._is_present[known]
        steps, drift = _without_drift(motion.positions[now] - carried[known], stayed, motion.lattice)
        moved = np.zeros((len(identifiers), 3))
        moved[now] = self._moved[known] + steps
        self.most_followed = max(self.most_followed, int(np.count_nonzero(stayed)))
        self.largest_step = max(self.largest_step, np.abs(steps[stayed] @ dual_basis(motion.lattice).T).max(initial=0))
        self.returns += len(stayed) - int(np.count_nonzero(stayed))
        columns = [identifiers, np.ones(len(identifiers), bool), motion.positions, moved]
        if len(stayed) < len(self._identifiers):
            absent = np.delete(np.arange(len(self._identifiers)), known)
            waiting = [self._identifiers[absent], absent < 0, carried[absent] + drift, self._moved[absent]]
            order = np.argsort(np.concatenate([identifiers, waiting[0]]), kind="stable")
            columns = [np.concatenate(parts)[order] for parts in zip(columns, waiting, strict=True)]
        self._identifiers, self._is_present, self._positions, self._moved = columns
        self._lattice = motion.lattice
        return moved

    def _carried_into(self, lattice: Array) -> Array:
        """The last positions, deformed with the cell. A sheared cell may have flipped by a whole cell vector."""
        earlier = self._lattice
        if np.array_equal(earlier, lattice) or not np.array_equal(earlier.any(axis=1), lattice.any(axis=1)):
            return self._positions
        in_later_cell = earlier @ dual_basis(lattice).T
        flip = np.rint(in_later_cell)
        if abs(round(np.linalg.det(flip + np.diag(~lattice.any(axis=1))))) != 1:  # no cell of the same lattice
            flip = np.diag(lattice.any(axis=1))
        self.largest_strain = max(self.largest_strain, float(np.abs(in_later_cell - flip).max()))
        carried: Array = self._positions + self._positions @ (dual_basis(earlier).T @ (flip @ lattice - earlier))
        return carried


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
    rest = steps[usual].sum(axis=0) / max(len(steps[usual]), 1)
    return steps - rest, guess + rest


def in_both(one: Array, other: Array) -> tuple[Array | slice, Array | slice]:
    """The places, in each of two rising arrays, of the values that they share."""
    if np.array_equal(one, other):
        return slice(None), slice(None)
    return np.intersect1d(one, other, assume_unique=True, return_indices=True)[1:]
