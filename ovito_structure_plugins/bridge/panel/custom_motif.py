"""The parameters that give the user's own motif."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

from ovito.data import DataCollection
from ovito.traits import FilePath

from ...kernels.engine.tasks import finish
from ...kernels.motifs.graph import bonds_text
from ...notes import Notes
from ..frame import Snapshot
from .parameters import Parameters
from .traits import list_as_text, shown, switch

if TYPE_CHECKING:
    from ...kernels.motifs.custom import Custom

_GROUP = "Custom motif"


class CustomMotifParameters(Parameters):
    """The three ways to give a motif, for a modifier that has the neighbor and input parameters too."""

    custom_bonds: Any = list_as_text(
        "",
        shown(
            "Bonds",
            _GROUP,
            'The bonds of your own cluster, such as "0-1 1-2 2-0". Add "custom" to the clusters to find it.',
            empty="e.g. 0-1 1-2 2-0",
        ),
        bonds_text,
    )
    custom_file: str | os.PathLike[str] = FilePath(
        **shown(
            "Example from file",
            _GROUP,
            "A particle file or table with one example of your cluster, in place of its bonds.",
        )
    )
    custom_from_selection: bool = switch(
        False,
        shown(
            "Example from selection",
            _GROUP,
            "Take the selected particles as that example, with the bonds that they have.",
        ),
    )

    def custom_request(self, snapshot: Snapshot) -> "Custom":
        from ...files.reading.sites import read_sites
        from ...kernels.motifs.custom import Custom

        example = read_sites(self.custom_file, snapshot.notes) if self.custom_file else None
        selection = snapshot.column("Selection") if self.custom_from_selection else None
        if self.custom_from_selection and (selection is None or self.only_selected):
            cure = "Turn only_selected off." if self.only_selected else "Select the particles of one cluster first."
            raise ValueError(f"custom_from_selection needs a selection of its own. {cure}")
        custom = Custom(self.custom_bonds, example, None if selection is None else selection != 0)
        custom.require_one_way()
        snapshot.depend_on(custom.example)
        snapshot.depend_on(custom.selection)
        return custom

    def for_workers(self, has_selection: bool) -> Self:
        """A copy for any process. If the run's selection is the example, all particles are analyzed."""
        return super().for_workers(has_selection and not self.custom_from_selection)

    def for_trajectory(self, first_frame: Callable[[], DataCollection]) -> Self:
        """A copy with the first frame's motif as a text, since a selection has other bonds in other frames."""
        from ...kernels.motifs.custom import custom_motif
        from ...kernels.tcc.finding import find_network

        if not (self.custom_file or self.custom_from_selection):
            return self.changed()
        snapshot = Snapshot(first_frame(), self.only_selected, self.dimensions)
        custom, (settings, inputs) = self.custom_request(snapshot), self.neighbor_request(snapshot)
        space = finish(snapshot.space())
        motif, notes = finish(
            custom_motif(custom, space, settings, finish(find_network(space, settings, inputs)).bonds)
        )
        Notes().give(*notes, *snapshot.notes)
        return self.changed(custom_bonds=str(motif), custom_file="", custom_from_selection=False)
