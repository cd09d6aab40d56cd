"""The coordination geometries, in the order in which they are tried. Imports no numba.

The angles and correction factors of `SOLIDS` are the numbers of John Çamkıran's program
(github.com/johncamkiran/extracopularity, branch legacy, BSD-3-Clause).
"""

import math
from typing import NamedTuple


class Geometry(NamedTuple):
    """n(f) is the number of bonds no longer than f times the mean of the two shortest."""

    name: str
    k: int
    m: int
    variants: dict[float, tuple[float, ...]]  # correction factor: angles in degrees
    unless: tuple[str, ...] = ()  # skipped if one of these was admissible
    fewest: tuple[int, float] = (0, 1.0)  # (count, f): skipped if n(f) < count
    reach: float = math.inf  # k is at most n(reach)
    uncapped: str = ""  # instead, if n(reach) < k, it is this geometry of k - 1 bonds


SOLIDS = (
    Geometry("BCC", 14, 6, {1.3155: (54.7356, 70.5288, 90, 109.4712, 125.2644, 180)}, reach=1.5),
    Geometry("FCC", 12, 4, {1.0: (60, 90, 120, 180)}, reach=1.36, fewest=(9, 1.2)),
    Geometry("HCP", 12, 6, {
        1.383: (60, 90, 109.4712, 120, 146.4427, 180),
        1.4386: (59.5133, 61.4601, 90, 107.6796, 120.4867, 145.6822, 180),
        1.3729: (60, 90, 111.187, 119.5322, 147.1774, 180),
    }, reach=1.36),
    Geometry("ICO", 12, 3, {0.7769: (63.4349, 116.5651, 180)}, reach=1.36, uncapped="CPA"),
    Geometry("BPP", 12, 7, {1.3804: (60.4798, 91.045, 110.9015, 120, 148.955, 180)}),
    Geometry("CPP", 11, 6, {1.3333: (60.5997, 91.045, 110.9015, 120, 148.955)}),
    Geometry("BSA", 10, 6, {
        1.1576: (59.264, 74.8585, 118.528, 120.736, 141.5925, 180),
        1.1618: (64.0024, 67.7238, 78.9224, 115.9989, 128.0017, 139.7621, 179.2616),
        1.1256: (60.0213, 73.6873, 75.5415, 120, 141.2822, 179.9993),
        1.1476: (60.9462, 72.2714, 76.359, 119.0538, 121.8924, 140.9123, 179.9917),
    }),
    Geometry("BSP", 10, 5, {
        1.1346: (54.7356, 70.5288, 109.4712, 125.2644, 180),
    }, unless=("BCC",), reach=1.36, uncapped="CSP"),
    Geometry("CSA", 9, 5, {
        1.0937: (59.2641, 74.8585, 118.5283, 120.7359, 141.5925),
        1.1362: (61.6446, 73.9485, 76.9638, 115.3109, 122.6594, 141.2438),
        1.0642: (61.8542, 72.0865, 76.4563, 120, 123.7084, 140.8359),
    }, unless=("BSA",)),
    Geometry("TTP", 9, 5, {
        0.9654: (67.7923, 81.7868, 120, 135.5847, 139.1066),
        0.9727: (68.8826, 77.223, 87.7962, 120, 136.1017, 137.7634),
        0.9791: (70.4623, 96.8836, 120, 131.5582, 141.2572),
    }, fewest=(9, math.inf)),
    Geometry("HXD", 8, 3, {0.7218: (70.5288, 109.4712, 180)}, unless=("BCC", "BSP")),
    Geometry("SA", 8, 3, {
        0.7837: (74.8585, 118.528, 141.5925),
        0.8054: (73.4274, 75.6923, 120.3805, 141.2138),
    }, unless=("CSA", "BSA")),
    Geometry("BTP", 8, 5, {
        0.9655: (67.7923, 81.7868, 120, 135.5847, 139.1066),
        0.9561: (69.1846, 79.8549, 82.5099, 85.5736, 122.4174, 130.3709, 138.9367),
    }, unless=("CSA",)),
    Geometry("HBP", 8, 4, {1.0032: (60, 90, 120, 180)}, reach=1.36),
    Geometry("SDS", 8, 6, {
        1.0677: (65.0604, 75.1576, 95.2967, 135.3026, 140.218, 144.6244),
        1.6948: (56.9514, 63.9619, 80.3951, 87.3046, 91.7857, 118.8147, 121.9861, 132.4627, 160.4156, 172.9793),
    }),
    Geometry("PBP", 7, 4, {0.7964: (72, 90, 144, 180)}),
    Geometry("CTP", 7, 4, {
        0.8164: (67.7923, 81.7868, 135.5847, 139.1066),
        0.8528: (73.3975, 77.0703, 78.9191, 83.7121, 86.9184, 129.7326, 141.4649, 146.7951),
    }),
    Geometry("SC", 6, 2, {0.4405: (90, 180)}, reach=1.36),
    Geometry("TBP", 5, 3, {0.5423: (90, 120, 180)}, reach=1.36),
    Geometry("TET", 4, 1, {0.3337: (109.4712,)}, reach=1.36),
)  # fmt: skip

# For flat data. Past six, the corners must be close: a square with diagonals has an octagon's angles.
POLYGONS = tuple(
    Geometry(
        name,
        k,
        k // 2,
        {1.0: tuple(360 * step / k for step in range(1, k // 2 + 1))},
        fewest=(k if k > 6 else 0, 1.36),
        reach=1.36,
    )
    for k, name in enumerate(("TRI", "SQR", "PEN", "HEX", "HEP", "OCT"), 3)
)

# Table I of the paper, by rising E, then the polygons. A structure type's id is 1 + its place here.
SOLID_NAMES = tuple("TBP SDS PBP CTP BTP TET HBP CSA CSP TTP SC BSA BSP CPP SA HXD BPP HCP BCC FCC CPA ICO".split())
GEOMETRY_NAMES = SOLID_NAMES + tuple(polygon.name for polygon in POLYGONS)

UNRECOGNIZED = ("estimator", "angle_bins")

# In degrees, from Çamkıran et al., Eur. Phys. J. B 96, 72 (2023). The first bin starts at 0, the last ends at 180.
BIN_EDGES = (
    27.3678,
    57.9675,
    68.1037,
    78.3974,
    85.8934,
    92.6483,
    102.3839,
    114.7356,
    122.6322,
    130.354,
    139.7218,
    162.0,
)
