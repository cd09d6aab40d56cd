"""Decides how far to search for a particle's best fit, in two rounds.

In the first, each particle takes a *look*: it tries anchors until its neighbors could settle the rest.
In the second, it reads their looks. If these and its own are all hopeless, it is *rejected* and searched no further.
Otherwise the neighbor with the best look lends it a pose, which confirms its fit or leads to a better one.
"""

import numpy as np

from ...engine.arrays import Array, Record
from ...engine.jit import helper, inline
from .anchors import next_anchor, try_anchor
from .climbing import NOBODY, climb, reconsider, worth_a_climb
from .looks import best_neighbor, lent_pose, pose_of
from .rejection import has_scouts, is_rejected, is_scout
from .shells import Shells
from .sliding import plan_stages

_FEWEST_ANCHORS, _MOST_ANCHORS = 3, 8
_HOPELESS = 2.5  # times a good misfit; further anchors would find no good fit, if the first few leave this

# Mean squared distances in d². No further anchor would beat such a fit, or such a one on which a few starts agree.
# Only one of them may be a lent pose, since that never tries another site than the lattice predicts.
_SURE, _SURE_IF_AGREED = 0.013, 0.021
_AGREEMENT = 3
_FEW_NEIGHBORS = 16  # up to this many, rival fits are nearly as good, so one more start must agree
_SAME = 1e-9


@helper
def take_look(work: Record, shells: Shells, poses: Array, good: float) -> None:
    """The first round. `good` is the misfit below which the best fit is to be found."""
    _begin(work, shells)
    goes_far = is_scout(work)
    _try_anchors(work, shells, poses, good, _FEWEST_ANCHORS if goes_far else 1, goes_far, _AGREEMENT - 1)
    reconsider(work, shells, good)


@inline
def is_settled(look: Record, looks: Array, around: Array, good: float) -> bool:
    """Whether the second round has nothing to add to a look. `around` has the rows of the neighbors' looks."""
    pairs = len(around) + 1
    if look.misfit < _SURE * pairs or look.misfit == np.inf:
        return True
    if look.anchors == 1:
        return is_rejected(look, looks, around, _HOPELESS * good)
    return bool(look.misfit >= _SURE_IF_AGREED * pairs) and best_neighbor(looks, around, good) == NOBODY


@helper
def search_on(
    work: Record, shells: Shells, poses: Array, good: float, look: Record, looks: Array, around: Array
) -> bool:
    """The second round. False if it finds no better fit than the look; then `work` holds none.

    The far anchor is left to the scouts, if there are enough around, since they lend what it finds.
    """
    _begin(work, shells)
    for _ in range(look.anchors):
        next_anchor(work, shells.neighbors)
    work.misfit, work.agreeing, work.seen[0], work.seen_count = look.misfit, look.agreeing, look.misfit, 1
    _borrow(work, shells, good, looks, around)
    _try_anchors(work, shells, poses, good, _FEWEST_ANCHORS, not has_scouts(looks, around), _AGREEMENT)
    if work.misfit == look.misfit:
        return False
    reconsider(work, shells, good)
    return True


@helper
def recall(work: Record, shells: Shells, look: Record) -> None:
    """Find a look's fit again, in full precision."""
    _begin(work, shells)
    shell = look.shell + 0  # as 64 bits, or numba would compile `climb` a second time
    climb(work, shells, shell, pose_of(look), NOBODY, np.inf)


@inline
def _begin(work: Record, shells: Shells) -> None:
    work.misfit, work.seen_count, work.anchors, work.used, work.agreeing = np.inf, 0, 0, 0, 0
    plan_stages(work, shells.neighbors)


@helper
def _try_anchors(
    work: Record, shells: Shells, poses: Array, good: float, fewest: int, goes_far: bool, agreement: int
) -> None:
    """Try further anchors until the fit is sure or hopeless.

    It is hopeless only once at least `fewest` anchors have failed. With `goes_far`, the far anchor must fail too.
    A very good fit is sure at once. A somewhat poorer one is sure when `agreement` starts have led to it.
    """
    agreement += shells.neighbors <= _FEW_NEIGHBORS
    while work.anchors < _MOST_ANCHORS:
        is_hopeless = work.anchors >= fewest and work.misfit > _HOPELESS * good
        sure = _SURE_IF_AGREED if work.agreeing >= agreement else _SURE
        before, work.reached = work.misfit, np.inf
        is_done = not goes_far if is_hopeless else before < sure * (shells.neighbors + 1)
        if is_done or not try_anchor(work, shells, poses, good, is_hopeless):
            break
        goes_far &= not is_hopeless
        _tally(work, before)


@inline
def _borrow(work: Record, shells: Shells, good: float, looks: Array, around: Array) -> None:
    """Climb from the pose of the neighbor with the best look, if that is good."""
    lender = best_neighbor(looks, around, good)
    if lender != NOBODY:
        shell, pose = lent_pose(looks[around[lender]], shells, work, lender)
        before, work.reached = work.misfit, np.inf
        climb(work, shells, shell, pose, NOBODY, worth_a_climb(before))
        _tally(work, before)


@inline
def _tally(work: Record, before: float) -> None:
    """Count the start that was just tried if it agrees on the best fit, whose misfit was `before`."""
    work.agreeing = 1 if work.misfit < before - _SAME else work.agreeing + (work.reached < before + _SAME)
