"""The columns and tables of structure types and of domains."""

from collections.abc import Collection

import numpy as np

from ...bridge.frame import Frame
from ...bridge.palette import Color
from ...bridge.tables import Table
from ...kernels.engine.arrays import Array
from ...kernels.neighbors.domains import Domains
from ...properties import Property


def structure_columns(
    frame: Frame, types: Array, colors: dict[str, Color], used: Collection[str], paint: bool
) -> dict[str, Property | None]:
    """`Structure Type`, whose ids are places in `colors`, and `Color`. Only "Other" and the `used` are declared."""
    types = frame.spread(types)
    kinds = [(number, *kind) for number, kind in enumerate(colors.items()) if number == 0 or kind[0] in used]
    painted = Property(np.array(list(colors.values()), np.float32).take(types, axis=0)) if paint else None
    return {"Structure Type": Property(types, kinds), "Color": painted}


def domain_columns(domains: Domains | None, name: str = "Domain") -> dict[str, Array]:
    return {} if domains is None else {name: domains.labels, f"{name} Size": domains.size_of_particles}


def domain_table(frame: Frame, domains: Domains, title: str) -> Table:
    columns = {"Size": domains.sizes, "Percolation": domains.percolation, "Radius of Gyration": domains.gyration}
    centers = Property(frame.wrapped(domains.centers), components=["X", "Y", "Z"])
    return Table(title, {}, "Scatter", "Size", "Radius of Gyration").with_columns({**columns, "Center": centers})
