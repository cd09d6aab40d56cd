"""Notes on paths that may mislead. They change no result, but may refuse one."""

from collections.abc import Iterator

from ..engine.notes import Note
from .images import LONG_STEP
from .paths import Paths

_SUDDEN_STRAIN = 0.25  # of a cell vector; from twice that, a change cannot be told from a flip


def doubts_on_paths(paths: Paths, is_uneven: bool = False) -> Iterator[Note]:
    """Long steps are an error on uneven frames, since there it is the long lags that rest on them."""
    if not paths.most_followed:
        yield Note(
            "unlinked", "No identifier is in two successive frames, so none is followed. Link the particles first."
        )
    if paths.row_order is not None and paths.row_order.is_doubtful:
        yield Note(
            "rows-jump",
            "Nothing identifies the particles, and many rows jump past their neighbors between two frames. Either "
            "their order changes, and the results are wrong, or the frames lie far apart. Write identifiers.",
        )
    if paths.largest_strain > _SUDDEN_STRAIN:
        wording = (
            "Between two frames, the cell changes by {strain:.2g} of a cell vector. From 0.5, that cannot be told "
            "from a flip, and the displacements are wrong. Save frames more often."
        )
        yield Note("sudden-strain", wording, strain=paths.largest_strain)
    if paths.largest_step > LONG_STEP:
        wording = (
            "Between two frames, a particle moves by {step:.2g} of the cell. From 0.5, it is taken for its image, "
            "and the displacements are too short. Save frames more often, or with image flags. "
            "If the files are separate runs, use --replicas."
        )
        if is_uneven:
            raise ValueError(wording.format(step=paths.largest_step))
        yield Note("long-steps", wording, step=paths.largest_step)
