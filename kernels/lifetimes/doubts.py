"""Notes on lifetimes that may mislead. They change no result."""

import math
from collections.abc import Iterator

import numpy as np

from ..engine.notes import Note
from ..motion.paths import Paths
from .result import Lifetimes

_FEW_LIVES = 20
_SURVIVORS = 0.05
_UNLIKE_SIZES = 1.5  # the larger kind has so many times the particles of the smaller, or more


def doubts_on_time(result: Lifetimes, paths: Paths, is_gap_automatic: bool) -> Iterator[Note]:
    relaxation = result.relaxation_frames
    if math.isnan(relaxation) and paths.most_followed:
        wording = "The system does not relax within the trajectory, so it has no relaxation time"
        yield Note("no-relaxation", wording + ", and the automatic max_gap is 0" * is_gap_automatic + ".")
    elif result.frames < 5 * relaxation:
        wording = "The trajectory lasts only {length:.1f} relaxation times, so long lives are cut off. "
        yield Note("short-trajectory", wording + "Use at least five.", length=result.frames / relaxation)
    elif relaxation < 1:
        yield Note(
            "unresolved-lifetimes",
            "The system relaxes within one frame, so lifetimes are not resolved. "
            "Save frames more often, and check that each particle keeps its identifier or its place.",
        )


def doubts_on_missing_particles(returns: int, max_gap: int, allow_missing: bool) -> Iterator[Note]:
    if returns and not (allow_missing and max_gap):
        wording = (
            "Particles vanish and return ({count} times), and each such loss ends their clusters' lives. "
            "If they were only missed, as by a microscope, set allow_missing, with a max_gap of at least 1."
        )
        yield Note("missing-particles", wording, count=returns)


def doubts_on_ranking(result: Lifetimes, sizes: dict[str, int]) -> Iterator[Note]:
    counts = result.counts
    if lasting := [name for name in counts if result.cut_off[name] > counts[name]]:
        wording = (
            "Most lives of {kinds} reach an end of the trajectory, so the mean of the complete ones is too short. "
            "Use a longer trajectory."
        )
        yield Note("lives-cut-off", wording, kinds=", ".join(lasting))
    ends = {name: curve[~np.isnan(curve)][-1] for name, curve in result.survival.items()}
    if unfinished := [name for name in counts if ends[name] > _SURVIVORS and result.restricted_means[name] > 0]:
        wording = (
            "The survival of {kinds} is still above {level:g} where the trajectory ends, so the restricted mean is "
            "a lower bound. Use a longer trajectory."
        )
        yield Note("survival-unfinished", wording, kinds=", ".join(unfinished), level=_SURVIVORS)
    if rare := [f"{name} ({count})" for name, count in counts.items() if 0 < count < _FEW_LIVES]:
        wording = (
            "The mean lifetime rests on few complete lives for {kinds}, too few to rank by. "
            "Check that fc and the cutoff suit this liquid, or use more frames."
        )
        yield Note("few-lives", wording, kinds=", ".join(rare))
    ranked = sorted((name for name in counts if counts[name]), key=sizes.__getitem__)
    if ranked and sizes[ranked[-1]] >= _UNLIKE_SIZES * sizes[ranked[0]]:
        wording = (
            "The kinds differ in size, from {small} to {large} particles. A small one lasts longer just by having "
            "fewer bonds to lose, so compare only kinds of like size."
        )
        yield Note("unlike-sizes", wording, small=sizes[ranked[0]], large=sizes[ranked[-1]])
