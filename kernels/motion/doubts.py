"""Notes on paths that may mislead. They change no result."""

from collections.abc import Iterator

from ..engine.notes import Note
from .paths import Paths

_LONG_STEP = 0.4  # of a cell vector
_SUDDEN_STRAIN = 0.25  # of a cell vector; from twice that, a change cannot be told from a flip


def doubts_on_paths(paths: Paths) -> Iterator[Note]:
    if not paths.most_followed:
        yield Note(
            "unlinked", "No identifier is in two successive frames, so none is followed. Link the particles first."
        )
    if paths.largest_strain > _SUDDEN_STRAIN:
        wording = (
            "Between two frames, the cell changes by {strain:.2g} of a cell vector. From 0.5, that cannot be told "
            "from a flip, and the displacements are wrong. Save frames more often."
        )
        yield Note("sudden-strain", wording, strain=paths.largest_strain)
    if paths.largest_step > _LONG_STEP:
        wording = (
            "Between two frames, a particle moves by {step:.2g} of the cell. From 0.5, it is taken for its image, "
            "and the displacements are too short. Save frames more often."
        )
        yield Note("long-steps", wording, step=paths.largest_step)
