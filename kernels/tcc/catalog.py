"""The 41 kinds of cluster: names, sizes and numbers. Imports no numba."""

import functools
from collections.abc import Iterable

from ..engine.arguments import split_list

SIZES = {
    "sp3a": 3, "sp3b": 4, "sp3c": 5, "sp4a": 4, "sp4b": 5, "sp4c": 6, "sp5a": 5, "sp5b": 6, "sp5c": 7,
    "6A": 6, "6Z": 6, "7K": 7, "7T_a": 7, "7T_s": 7, "8A": 8, "8B": 8, "8K": 8, "9A": 9, "9B": 9, "9K": 9,
    "10A": 10, "10B": 10, "10K": 10, "10W": 10,
    "11A": 11, "11B": 11, "11C": 11, "11E": 11, "11F": 11, "11W": 11,
    "12A": 12, "12B": 12, "12D": 12, "12E": 12, "12K": 12, "13A": 13, "13B": 13, "13K": 13,
    "FCC": 13, "HCP": 13, "BCC_9": 9,
}  # fmt: skip
CLUSTER_NAMES = NAMES = tuple(SIZES)
(
    SP3A, SP3B, SP3C, SP4A, SP4B, SP4C, SP5A, SP5B, SP5C,
    C6A, C6Z, C7K, C7T_A, C7T_S, C8A, C8B, C8K, C9A, C9B, C9K,
    C10A, C10B, C10K, C10W,
    C11A, C11B, C11C, C11E, C11F, C11W,
    C12A, C12B, C12D, C12E, C12K, C13A, C13B, C13K,
    FCC, HCP, BCC_9,
) = range(len(NAMES))  # fmt: skip

BASIC = NAMES[: SP5C + 1]
CENTERED = tuple("9B 9K 10B 10K 10W 11A 11B 11C 11W 12A 12B 12K 13A 13B FCC HCP BCC_9".split())
# The kinds that have spindles, each with the basic clusters of its rule. Those of FCC and BCC_9 can reach outside.
BUILT_FROM = {name: name for name in BASIC if not name.endswith("a")} | {
    name: parts
    for parts, names in {
        "sp3c": "6Z 7K 7T_a 7T_s 8K HCP",
        "sp4b": "9A 10A",
        "sp4c": "6A 9K 10K 11A 12K",
        "sp3c sp4c": "11F 12E 13K",
        "sp5b": "10W",
        "sp5b sp5c": "8A",
        "sp5c": "8B 9B 10B 11B 11C 11E 11W 12A 12B 12D 13A 13B",
    }.items()
    for name in names.split()
}
ALIASES = {"3A": "sp3a", "4A": "sp3b", "5A": "sp3c", "7A": "sp5c", "9X": "BCC_9"}
DEFAULT_PRIORITY = "FCC, HCP, 13A"

# Counted once per set of particles, where the same set may be met around different particles.
MERGED_LATER = ("9A", "12D", "12E", "13A")

_BY_SPELLING = {name.lower(): name for name in NAMES} | {alias.lower(): name for alias, name in ALIASES.items()}


def parse_clusters(
    names: str | Iterable[str], everything: tuple[str, ...] = NAMES, more: tuple[str, ...] = ()
) -> list[str]:
    """Standard names, in the order given, from a list in any letter case or "all". `more` are further names."""
    return list(_parse(tuple(split_list(names)), everything, more))


@functools.lru_cache(maxsize=256)  # every frame asks the same again
def _parse(names: tuple[str, ...], everything: tuple[str, ...], more: tuple[str, ...]) -> tuple[str, ...]:
    parsed: list[str] = []
    known = _BY_SPELLING | {name.lower(): name for name in more}
    for name in names:
        if name.lower() == "all":
            parsed += everything
        elif name.lower() in known:
            parsed.append(known[name.lower()])
        else:
            raise ValueError(f"Unknown cluster {name!r}. Choose from: all, {', '.join(NAMES + more)}.")
    return tuple(dict.fromkeys(parsed))


def kinds(names: str | Iterable[str]) -> int:
    """The named clusters as a bit mask."""
    return sum(1 << NAMES.index(name) for name in parse_clusters(names))
