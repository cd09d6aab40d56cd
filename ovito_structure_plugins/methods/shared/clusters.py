"""What the methods share that find the TCC's clusters: their settings, the custom motif, colors and highlights."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...bridge import palette
from ...bridge.finder import Finder
from ...bridge.frame import Frame
from ...bridge.method import FirstFrame, Method
from ...bridge.names import HIGHLIGHT, NOT_ANALYZED
from ...files.reading.sites import read_sites
from ...kernels.engine.arrays import Array
from ...kernels.engine.notes import Note
from ...kernels.engine.tasks import finish
from ...kernels.motifs.custom import Custom, custom_motif
from ...kernels.tcc.catalog import NAMES
from ...kernels.tcc.finding import find_network
from ...kernels.tcc.kinds import CUSTOM, KIND_NAMES, type_id
from ...properties import Property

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


def motif_settings(bonds: str, file: str | os.PathLike[str], from_selection: bool) -> dict[str, Any]:
    """The fields of a `ClusterMethod` for the three ways to give a motif."""
    notes: list[Note] = []
    motif = Custom(bonds, read_sites(file, notes) if file else None)
    motif._replace(selection=() if from_selection else None).require_one_way()
    return {"motif": motif, "motif_is_selected": from_selection, "notes": notes}


@dataclass(frozen=True, kw_only=True, eq=False)
class ClusterMethod(Method):
    finder: Finder
    motif: Custom
    motif_is_selected: bool

    def motif_in(self, frame: Frame) -> Custom:
        if not self.motif_is_selected:
            return self.motif
        if (selection := frame.column("Selection")) is None or self.only_selected:
            cure = "Turn only_selected off." if self.only_selected else "Select the particles of one cluster first."
            raise ValueError(f"custom_from_selection needs a selection of its own. {cure}")
        return Custom(selection=selection != 0)

    def settled(self, first_frame: FirstFrame, earlier: Sequence[Method]) -> Self:
        """The method with the first frame's motif as a text, since a selection has other bonds in other frames."""
        if self.motif.example is None and not self.motif_is_selected:
            return self
        frame, settings = self.view_of(first_frame()), self.finder.settings
        custom, space = self.motif_in(frame), finish(frame.space())
        bonds = finish(find_network(space, settings, self.finder.inputs(frame))).bonds
        motif, notes = finish(custom_motif(custom, space, settings, bonds))
        return replace(self, motif=Custom(str(motif)), motif_is_selected=False, notes=[*self.notes, *notes])


def highlight_columns(
    frame: Frame, kinds: Array, names: Iterable[str], colors: dict[str, palette.Color]
) -> dict[str, Array | Property]:
    """`Highlight`, and a selection by it. `kinds` are ids of structure types, 0 for those not to stand out."""
    declared = [(0, "Other", palette.OTHER), *((type_id(name), name, colors[name]) for name in names)]
    return {HIGHLIGHT: Property(frame.spread(kinds, NOT_ANALYZED), declared), "Selection": (kinds > 0).astype(np.int8)}
