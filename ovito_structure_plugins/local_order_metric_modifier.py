"""The local order metric as an OVITO modifier."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from ovito.data import DataCollection
from ovito.traits import FilePath

from .bridge import palette
from .bridge.base import Plan, Profile, StructureModifier
from .bridge.outputs import binned, write_histogram, write_particles, write_structure_types
from .bridge.parameters import Parameters, TypeColorParameters
from .bridge.snapshot import Snapshot
from .bridge.traits import list_as_text, number, points_as_text, shown, switch
from .kernels.lom.references import DEFAULT_THRESHOLD, REFERENCE_NAMES, Reference, choose_references, custom_reference
from .papers import MARTELLI, Statement
from .pictures.charts import HistogramSource, Layout

if TYPE_CHECKING:
    from .kernels.lom.metric import LocalOrder

REFERENCE_COLORS = palette.palette(
    REFERENCE_NAMES,
    {
        "fcc": palette.FCC,
        "hcp": palette.HCP,
        "bcc": palette.BCC,
        "ico": palette.ICOSAHEDRAL,
        "sc": palette.SIMPLE_CUBIC,
        "ice_ic": palette.CUBIC_DIAMOND,
        "ice_ih": palette.HEXAGONAL_DIAMOND,
    },
)
_CUSTOM = "Custom reference"


class _CustomParameters(Parameters):
    custom_file: str | os.PathLike[str] = FilePath(**shown("Sites from file", _CUSTOM, "A particle file or a table."))
    custom_sites: ArrayLike = points_as_text(
        shown("Sites", _CUSTOM, 'Points such as "1 0 0; 0 1 0".', empty="e.g. 1 0 0; 0 1 0; 0 0 1")
    )
    custom_nearest: int = number(0, 0, None, shown("Nearest neighbors", _CUSTOM, "How many define d; 0 is automatic."))
    custom_skip: int = number(0, 0, None, shown("Neighbors to skip", _CUSTOM, "Left out of the pattern."))
    custom_spacing: float = number(
        0.0, 0.0, None, shown("Spacing of the sites", _CUSTOM, "d in their unit; 0 is automatic.")
    )


class LocalOrderMetricModifier(TypeColorParameters, _CustomParameters, StructureModifier):
    """S(j) = exp(-MSD / (2 (sigma d)^2)), at the least MSD over all rotations and pairings (Martelli et al. 2018).

    Writes `LOM_<reference>` and `Structure Type`. For water, select the oxygens and set `only_selected`.
    """

    profile = Profile("Local order metric", "LOM.", "Structure Type")

    references: str | Iterable[str] = list_as_text(
        "fcc", shown("References", "Metric", f"One or more of: {', '.join(REFERENCE_NAMES)}.", empty="e.g. fcc, hcp")
    )
    spacing: float = number(
        0.0, 0.0, None, shown("Spacing", "Metric", "The nearest-neighbor distance d; 0 is automatic.", automatic=0)
    )
    sigma: float = number(0.25, 1e-6, None, shown("Width", "Metric", "The Gaussian's width, in units of d."))
    exact: bool = switch(False, shown("Exact search", "Metric", "Prove the maximum by branch and bound."))
    threshold: float = number(
        DEFAULT_THRESHOLD, 0.0, 1.0, shown("Threshold", "Output", "The S above which a site gets a type.", redo=False)
    )
    output_orientation: bool = switch(False, shown("Output orientation", "Output", "Write the best fit's Orientation."))

    def essential_parameters(self) -> list[str]:
        return ["references", "spacing", "sigma", "threshold"]

    def statements(self) -> list[Statement]:
        wording = (
            "Each particle's surroundings were compared with ideal references by the local order metric S {}, "
            "and it was assigned to the best one if S was above a threshold."
        )
        return [Statement(wording, (MARTELLI,))]

    def plot_layout(self) -> Layout:
        histogram = HistogramSource("lom-histogram", "local order metric S", "particles")
        means, colors = {"LOM.S.": "mean S", "LOM.dS.": "δS"}, self.type_colors(REFERENCE_COLORS)
        return Layout(means, {"LOM.counts.": "particles"}, histogram, colors)

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return str(self.references)

    def plan(self, snapshot: Snapshot) -> Plan:
        from .kernels.lom.metric import measure_order

        custom = self._custom_reference(snapshot)
        snapshot.depend_on(custom and custom.sites)
        references = choose_references(self.references, custom)
        options = (self.spacing, self.sigma, self.exact, self.output_orientation)
        threshold, colors, paint = self.threshold, self.type_colors(REFERENCE_COLORS), self.color_by_type

        def summarize(result: "LocalOrder") -> dict[str, Any]:
            tally = np.bincount(result.structure_types(threshold), minlength=len(colors)).tolist()
            counts = {name: tally[place] for place, name in enumerate(colors) if place == 0 or name in references}
            return {"S": result.mean(), "dS": result.deviation(), "spacing": result.spacing, "counts": counts}

        def write(data: DataCollection, result: "LocalOrder", summary: dict[str, Any]) -> None:
            columns = {f"LOM_{name}": values for name, values in result.values.items()}
            if result.orientation is not None:
                columns["Orientation"] = result.orientation
            write_particles(data, snapshot, columns)
            write_structure_types(data, snapshot, result.structure_types(threshold), colors, references, paint)
            histograms = {name: binned(values, (0, 1)) for name, values in result.values.items()}
            write_histogram(data, "lom-histogram", "Local order metric", histograms, (0, 1))

        return Plan(lambda space: measure_order(space, references, *options), summarize, write)

    def _custom_reference(self, snapshot: Snapshot) -> Reference | None:
        text = str(self.custom_sites).strip()
        if self.custom_file and text:
            raise ValueError("Both custom_file and custom_sites are set. Clear one of them.")
        if not self.custom_file and not text:
            return None
        from .files.reading.sites import read_sites

        sites = text or read_sites(self.custom_file, snapshot.notes)
        return custom_reference(sites, self.custom_nearest, self.custom_skip, self.custom_spacing)
