"""The original program's output formats, one frame at a time.

They differ from the original's (commit 505679c) in four small ways:

- Means in `static_clust` have five significant digits, not five decimals.
- `O` in a cluster's xyz file marks only the spindles of basic clusters, and no roles in larger ones.
- The neighbors in a `bonds` file go by length for Voronoi bonds, and else by index.
- Coordinates are wrapped into the box. The original moves them by at most one box length.
"""

from collections.abc import Iterable

import numpy as np

from ..kernels.engine.arrays import Array
from ..kernels.tcc.catalog import BASIC, CENTERED, NAMES
from ..kernels.tcc.result import Clusters
from .trajectory import Frame


def _lines(*parts: Iterable[str]) -> str:
    return "".join(f"{line}\n" for part in parts for line in part)


def centered_in_cell(frame: Frame) -> Array:
    """Positions as the original program writes them: in a cell around the origin."""
    wrapped = frame.positions.copy()
    if (cell := frame.cell) is not None:
        for axis in (2, 1, 0):
            wrapped -= np.outer(np.rint(wrapped[:, axis] / cell[axis, axis]), cell[axis])
    return wrapped


def bonds(frame: Frame, pairs: Array, lengths: Array, by_length: bool) -> str:
    owners, others, lengths = pairs.T.ravel(), pairs[:, ::-1].T.ravel(), np.tile(lengths, 2)
    order = np.lexsort((others, lengths if by_length else others, owners))
    entries = [
        f"  {j}  {length:.5g}" for j, length in zip(others[order].tolist(), lengths[order].tolist(), strict=True)
    ]
    count = len(frame.positions)
    bounds = np.searchsorted(owners[order], np.arange(count + 1)).tolist()
    rows = (f"{i}    {bounds[i + 1] - bounds[i]}{''.join(entries[bounds[i] : bounds[i + 1]])}" for i in range(count))
    return _lines([f"frame {frame.number}  total bonds {len(pairs)}"], rows)


def raw(frame: Frame, counts: Array) -> str:
    """A frame of a raw file, in which particles are A and B outside such a cluster, and C and D inside."""
    letters = np.array(list("ABCD"))[~frame.is_a + 2 * (counts > 0)]
    return _lines([str(len(letters)), f"frame {frame.number + 1}"], letters.tolist())


def clusts(frame: Frame, members: Array) -> str:
    return _lines([f"Frame Number {frame.number}"], ("\t".join(map(str, row)) for row in members.tolist()))


def cluster_xyz(frame: Frame, name: str, result: Clusters, positions: Array) -> str:
    """The clusters' members as xyz rows. S marks a center, O a spindle of a basic cluster, B any other member."""
    letters, inside = np.full(len(positions), "B"), result.per_particle[name] > 0
    if name in BASIC:
        letters[result.members[name][:, int(name[2]) :]] = "O"
    elif name in CENTERED:
        letters[result.centers(name)] = "S"
    rows = zip(letters[inside].tolist(), positions[inside].tolist(), strict=True)
    heading = [str(inside.sum()), f"Frame number {frame.number}"]
    return _lines(heading, (f"{s}\t{x:f}\t{y:f}\t{z:f}" for s, (x, y, z) in rows))


def centers(frame: Frame, frames: int, positions: Array) -> str:
    rows = (f"O\t{x:.5g}\t{y:.5g}\t{z:.5g}" for x, y, z in positions.tolist())
    return _lines([str(len(positions)), f"frame {frame.number + 1} of {frames}"], rows)


def static_clust(title: str, counts: dict[str, int], particles: dict[str, int], means: dict[str, float]) -> str:
    rows = (
        f"{name}\t{counts[name]}\t{particles[name]}\t{means[name]:.5g}" if name in counts else f"{name}\tNA\tNA\tNA"
        for name in NAMES
    )
    return _lines([title, "Cluster type\tNumber of clusters\tGross particles\tMean Pop Per Frame"], rows)


def pop_per_frame(frames: int, populations: dict[str, Array]) -> Iterable[str]:
    yield "frame\t" + "".join(f"{frame}\t" for frame in range(frames)) + "\n"
    for name in NAMES:
        cells = "".join(f"{value:.15g}\t" for value in populations[name]) if name in populations else "NA\t" * frames
        yield f"{name}\t{cells}\n"
