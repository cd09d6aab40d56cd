"""A note on an automatic spacing that is probably not the crystal's."""

import numpy as np

from ..engine.arrays import Array
from ..engine.notes import Note
from ..space.doubts import sample_of
from ..space.keys import NO_NEIGHBOR, split_keys
from ..space.space import Space


def spacing_notes(space: Space, nearest: Array, spacings: dict[int, float]) -> list[Note]:
    """Compare each mean distance to the z nearest with that of the particles that are most evenly surrounded.

    At a surface or in a gas, the z nearest are far and lopsided. In a mixture they are only far.
    """
    points, lattice = space.tree.points.T, space.tree.lattice
    for z, spacing in spacings.items():
        chosen = sample_of(np.arange(space.count), 512)
        chosen = chosen[nearest[chosen, z - 1] != NO_NEIGHBOR]
        if len(chosen) < 4 * z:
            continue
        others, images = split_keys(nearest[chosen, :z])
        shells = points[others] + images @ lattice - points[chosen, None]
        distances = np.linalg.norm(shells, axis=2).mean(axis=1)
        lopsided = np.linalg.norm(shells.mean(axis=1), axis=1) / distances
        inner = float(np.median(distances[lopsided <= np.quantile(lopsided, 0.2)]))
        if spacing > (1.05 if z >= 12 else 1.09) * inner:  # small shells single out a mixture's small particles
            wording = (
                "Surfaces or gas have pulled the automatic spacing to {spacing:.4g}; "
                "in the bulk it is about {bulk:.3g}. Set spacing, or turn on local_scale."
            )
            return [Note("automatic-spacing", wording, spacing=spacing, bulk=inner)]
    return []
