"""One thread's working space for fitting a pattern to a crystal's shells."""

import numpy as np

from ...engine.arrays import Array
from ...engine.simd import WIDE_LANES, aligned
from .cells import MOST_NEIGHBORS
from .shells import Shells
from .sites import MOST_SHELL_POINTS

MOST_POINTS = MOST_NEIGHBORS + 1
MOST_SEEN = 256
STAGES = 4

# Rows of `poses`. A pose lays the pattern into a shell: it turns it by a quaternion, and then shifts it.
SHELL, WEIGHT, TURN, SHIFT, MISFIT, POSE_ROWS = 0, 1, 2, 6, 9, 10

WORK = np.dtype(
    [
        # These come first, to stay aligned.
        ("single", np.float32, (3, MOST_POINTS)),  # the pattern
        ("placed", np.float32, (3, MOST_POINTS)),  # the pattern in one pose
        ("least", np.float32, MOST_POINTS),
        ("closest", np.float32, MOST_POINTS),
        ("cells", np.int32, MOST_POINTS * WIDE_LANES),  # of the grids, by neighbor and pose
        ("price", np.float32, MOST_SHELL_POINTS),
        ("path", np.float32, MOST_SHELL_POINTS),
        ("closed", np.float32, MOST_SHELL_POINTS),
        ("came_from", np.float32, MOST_SHELL_POINTS),
        ("pattern", np.float64, (3, MOST_POINTS)),  # the M neighbors; the particle itself is at the origin
        ("radii", np.float64, MOST_POINTS),
        ("squares", np.float64),  # the sum of the pattern's squared distances from its centroid
        ("centroid", np.float64, 3),
        ("stage_size", np.int64, STAGES),  # how many neighbors each stage of sliding takes
        ("stage_squares", np.float32, STAGES),
        ("stage_centroid", np.float32, (STAGES, 3)),
        ("stage_yield", np.float32, (STAGES, 9)),  # the inverse of the inertia tensor
        ("partner", np.int64, MOST_POINTS),  # the pairing at hand: each neighbor's shell point
        ("owner", np.int64, MOST_SHELL_POINTS),  # and each shell point's neighbor, or -1
        ("seen", np.float64, MOST_SEEN),  # the misfits of the pairings that have been climbed from
        ("seen_count", np.int64),
        ("anchors", np.int64),  # how many have been taken
        ("used", np.int64),  # a mask of the neighbors that they have used up
        ("reached", np.float64),  # the least misfit to which the anchor or lent pose at hand has led
        ("agreeing", np.int64),  # how many of those have led to the best fit
        ("around", np.int64, MOST_POINTS),  # the rows of the neighbors' looks
        ("own_type", np.int64, MOST_POINTS),  # of the particle and its neighbors
        ("alike", np.int64, MOST_POINTS),  # for each of them, a mask of those that have its type
        # The best fit so far.
        ("misfit", np.float64),
        ("shell", np.int64),
        ("pose", np.float64, 7),
        ("best_partner", np.int64, MOST_POINTS),
        ("turn", np.float64, 4),  # from the shell to the pattern
    ],
    align=True,
)


def make_scratch(shells: Shells) -> tuple[Array, Array]:
    """A `WORK` record, and room for a pose for every start."""
    width = shells.starts.shape[1] + WIDE_LANES
    return aligned(1, WORK), aligned(POSE_ROWS * width, np.float32).reshape(POSE_ROWS, width)
