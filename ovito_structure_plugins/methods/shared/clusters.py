"""Writes domains, compositions and highlights, for the modifiers that have them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from ovito.data import DataCollection, DataTable, ElementType

from ...bridge import palette
from ...bridge.frame import Snapshot
from ...bridge.palette import Color
from ...bridge.tables import new_table, write_particles
from ...kernels.engine.arrays import Array
from ...kernels.neighbors.type_names import as_labels
from ...kernels.tcc.catalog import NAMES
from ...kernels.tcc.composition import Composition
from ...kernels.tcc.kinds import CUSTOM, KIND_NAMES, type_id
from ...properties import set_property

if TYPE_CHECKING:
    from ...kernels.neighbors.domains import Domains

HIGHLIGHT = "Highlight"
SPINDLE = "Spindle_"  # and the name of a kind
NOT_ANALYZED = -1

_COLORS_OF_THE_41 = palette.palette(
    NAMES,
    {
        "FCC": palette.FCC,
        "HCP": palette.HCP,
        "BCC_9": palette.BCC,
        "13A": palette.ICOSAHEDRAL,
        "11A": (0.0, 0.62, 0.72),
    },
    common="12D 11F 11E 12B 12E 11C 9B 10B 12K 9K 8A 8B 7K",
)
# In steps, so that a motif which is appended to the library changes no color.
_COLORS_UP_TO_CAGE28 = palette.palette(
    KIND_NAMES[: type_id("cage28")], _COLORS_OF_THE_41 | {CUSTOM: (0.95, 0.3, 0.1), "Z12": (1.0, 0.65, 0.0)}
)
CLUSTER_COLORS = palette.palette(KIND_NAMES, _COLORS_UP_TO_CAGE28, common=" ".join(KIND_NAMES))


def write_domains(
    data: DataCollection, snapshot: Snapshot, domains: "Domains", name: str, table: tuple[str, str]
) -> None:
    """Writes domains as the particle property `name` and as a `table`, which is an identifier and a title."""
    write_particles(data, snapshot, {name: domains.labels, f"{name} Size": domains.size_of_particles})
    written = new_table(data, *table, DataTable.PlotMode.Scatter, len(domains.sizes))
    written.x = written.create_property("Size", data=domains.sizes)
    written.create_property("Percolation", data=domains.percolation)
    written.y = written.create_property("Radius of Gyration", data=domains.gyration)
    written.create_property("Center", data=snapshot.wrapped(domains.centers), components=["X", "Y", "Z"])


def write_highlight(
    data: DataCollection, snapshot: Snapshot, kinds: Array, names: Iterable[str], colors: dict[str, Color]
) -> None:
    """Writes `Highlight` and selects by it. `kinds` are ids of structure types, 0 for those not to stand out."""
    declared = [(0, "Other", palette.OTHER), *((type_id(name), name, colors[name]) for name in names)]
    set_property(data.particles_, HIGHLIGHT, snapshot.spread(kinds, NOT_ANALYZED), declared)
    set_property(data.particles_, "Selection", snapshot.spread((kinds > 0).astype(np.int8)))


def type_labels(composition: dict[str, Composition]) -> list[str]:
    return as_labels(next(iter(composition.values())).types)


def write_composition(data: DataCollection, composition: dict[str, Composition]) -> None:
    rows, labels = list(composition.values()), type_labels(composition)
    kinds = np.repeat([type_id(name) for name in composition], [len(row.clusters) for row in rows])
    table = new_table(data, "tcc-composition", "TCC composition", DataTable.PlotMode.NoPlot, len(kinds))
    centers = np.concatenate([row.centers for row in rows]) + 1
    for column, values, names in (
        ("Cluster", kinds, {type_id(name): name for name in composition}),
        ("Center", centers, dict(enumerate(["none", *rows[0].types]))),
    ):
        added = table.create_property(column, data=values.astype(np.int32))
        for number, name in names.items():
            added.types.append(ElementType(id=number, name=name))
    for label, members in zip(labels, np.concatenate([row.members for row in rows]).T, strict=True):
        table.create_property(f"Type {label}", data=members.astype(np.int32))
    table.create_property("Count", data=np.concatenate([row.clusters for row in rows]))
