"""The mean position of each particle over some frames, along its path through the periodic boundaries."""

import numpy as np
from ovito.data import DataCollection

from ..kernels.engine.arrays import Array
from ..kernels.space.cell import as_lattice, dual_basis
from .formats.columns import IDENTIFIER, UNTRACKED


def mean_positions(frames: list[DataCollection], middle: int) -> Array:
    """The means for the particles of `frames[middle]`, in its cell and its images. Absent particles do not count.

    Particles are followed by their identifiers, also in a changing cell. Spots without a track stay where they are.
    """
    own, (lattice, origin) = frames[middle].particles, _cell(frames[middle])
    positions, dual = np.array(own.positions[...], np.float64), dual_basis(lattice).T
    sums, counts = positions.copy(), np.ones((len(positions), 1))
    spacing = _spacing(positions - np.rint(positions @ dual) @ lattice)
    for side in (frames[:middle][::-1], frames[middle + 1 :]):
        path, basis = positions.copy(), lattice
        for frame in (frame for frame in side if frame.particles.count):
            rows, others = _matching_rows(own, frame.particles)
            points, (vectors, corner) = np.asarray(frame.particles.positions[...], np.float64)[others], _cell(frame)
            basis = np.rint(basis @ dual_basis(vectors).T) @ vectors  # a sheared cell may have flipped
            if not np.array_equal(vectors, lattice):  # the cell's own deformation is no motion
                points = points + (points - corner) @ dual_basis(basis).T @ (lattice - basis)
                points += (origin - corner) @ dual @ lattice
            steps = points - path[rows]
            steps -= np.rint(steps @ dual) @ lattice
            _require_vibration(steps, spacing, IDENTIFIER in own)
            path[rows] += steps
            sums[rows] += path[rows]
            counts[rows] += 1
    return sums / counts


def _cell(data: DataCollection) -> tuple[Array, Array]:
    """The periodic vectors as rows, and the origin."""
    if data.cell is None:
        return np.zeros((3, 3)), np.zeros(3)
    matrix = np.array(data.cell[...])
    return as_lattice(matrix[:, :3].T, data.cell.pbc, data.cell.is2D), matrix[:, 3]


def _matching_rows(own: DataCollection, other: DataCollection) -> tuple[Array | slice, Array | slice]:
    """The rows, in each of two frames' particles, of those that both have."""
    if IDENTIFIER not in own or IDENTIFIER not in other:
        if own.count != other.count:
            raise ValueError(
                "the number of particles changes, and nothing identifies them. --average needs an id column."
            )
        return slice(None), slice(None)
    identifiers = [np.asarray(particles[IDENTIFIER][...]) for particles in (own, other)]
    if not np.diff(np.sort(identifiers[0])).all():
        raise ValueError("two particles have one identifier, so --average cannot follow them. Correct the file.")
    if UNTRACKED not in own and np.array_equal(identifiers[0], identifiers[1]):
        return slice(None), slice(None)
    _, rows, others = np.intersect1d(identifiers[0], identifiers[1], return_indices=True)
    is_tracked = np.asarray(own[UNTRACKED][...])[rows] == 0 if UNTRACKED in own else slice(None)
    return rows[is_tracked], others[is_tracked]


def _spacing(points: Array) -> float:
    """The side of the cube, or square, that each point has to itself."""
    extents = np.ptp(points, axis=0)
    extents = extents[extents > 1e-6 * extents.max()]
    return float((extents.prod() / len(points)) ** (1 / len(extents))) if len(points) > 8 and len(extents) else np.inf


def _require_vibration(steps: Array, spacing: float, is_identified: bool) -> None:
    if not len(steps):
        return
    if not steps.any():
        raise ValueError("a frame near this one comes twice, so --average would count it twice. Give --continuous.")
    lengths = np.linalg.norm(steps - steps.mean(axis=0), axis=1)
    usual = np.median(lengths)
    if usual > spacing or (not is_identified and lengths.max() > max(2 * spacing, 10 * usual)):
        cure = "Save frames more often" if is_identified else "If the rows change their order, write identifiers"
        raise ValueError(
            "particles move farther than their spacing from one frame to the next, "
            f"so their mean positions would mean nothing. {cure}, or leave out --average."
        )
