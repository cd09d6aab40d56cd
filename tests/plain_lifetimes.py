"""Lives and survival from their definitions, in Python sets and with no thought of speed."""

import math
from collections import defaultdict


def is_connected(members, near, allow_missing):
    present = members & set(near)
    if len(present) <= (len(members) / 2 if allow_missing else len(members) - 1):
        return False
    members = present
    reached = {min(members)}
    while more := set().union(*(near[member] & members for member in reached)) - reached:
        reached |= more
    return reached == members


def plain_lives(frames, max_gap, allow_missing=False):
    """Each frame is its sets of identifiers, and the neighbors of each particle that it has."""
    sightings, lives = defaultdict(list), []
    for number, (sets, _) in enumerate(frames):
        for members in set(sets):
            sightings[members].append(number)
    for members, numbers in sightings.items():
        first = numbers[0]
        for earlier, later in zip(numbers, [*numbers[1:], math.inf], strict=True):
            is_near = later - earlier - 1 <= max_gap
            if not (
                is_near and all(is_connected(members, frames[k][1], allow_missing) for k in range(earlier + 1, later))
            ):
                lives.append((first, earlier, tuple(sorted(members))))
                first = later
    return sorted(lives)


def kaplan_meier(lives, frames, max_gap):
    curve = [1.0]
    for t in range(1, frames):
        lengths = [
            last - first + 1 for first, last, _ in lives if first > max_gap and first + t - 1 <= frames - 2 - max_gap
        ]
        at_risk = [length for length in lengths if length >= t]
        curve.append(curve[-1] * (1 - at_risk.count(t) / len(at_risk)) if at_risk else math.nan)
    return curve
