"""Ends the search early where neither a particle nor any of its neighbors has found a hint of the crystal.

One anchor can miss a good fit, but hardly those of all neighbors as well. The exception is a cold, strained crystal,
whose particles all choose the same anchor. So a rejection needs some neighbors that have tried more anchors (scouts),
and few that are just like the particle (twins).
"""

from ...engine.arrays import Array, Record
from ...engine.jit import inline

_SCOUT_ODDS, _FEWEST_SCOUTS = 6, 2
_LOTS = 3141.59  # per unit of length; not round, or an ideal lattice would draw its lots by rounding errors

# A neighbor is a particle's *twin* if their patterns are of one size, within this share. In a liquid, few are.
_TWIN_SIZES, _MOST_TWINS = 0.002, 0.2


@inline
def is_scout(work: Record) -> bool:
    """Whether a particle is a *scout*, which tries more anchors, and the far one, before it calls its look hopeless.

    Scouts are drawn by the last digits of the distance to the nearest neighbor, so the particles' order has no say.
    """
    return int(work.radii[0] * _LOTS) % _SCOUT_ODDS == 0


@inline
def has_scouts(looks: Array, around: Array) -> bool:
    """Whether enough of the looks `around` a particle have tried several anchors, as those of scouts do."""
    scouts = 0
    for row in around:
        scouts += looks[row].anchors > 1
    return scouts >= _FEWEST_SCOUTS


@inline
def is_rejected(look: Record, looks: Array, around: Array, hopeless: float) -> bool:
    """Whether a look and all those `around` it misfit by more than `hopeless`, with enough scouts and few twins."""
    are_hopeless, twins = look.misfit > hopeless, 0
    for row in around:
        are_hopeless &= looks[row].misfit > hopeless
        twins += abs(looks[row].unit - look.unit) < _TWIN_SIZES * look.unit
    return bool(are_hopeless) and twins <= _MOST_TWINS * len(around) and has_scouts(looks, around)
