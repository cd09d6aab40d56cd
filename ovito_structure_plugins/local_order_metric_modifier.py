"""The local order metric as an OVITO modifier."""

import functools
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from ovito.data import DataCollection, DataTable
from ovito.traits import FilePath

from .bridge import palette
from .bridge.frame import Snapshot
from .bridge.panel.crystal_parameters import CrystalParameters
from .bridge.panel.modifier import Plan, Profile, StructureModifier
from .bridge.panel.parameters import Parameters, TypeColorParameters
from .bridge.panel.traits import list_as_text, number, points_as_text, shown, switch
from .bridge.papers import MARTELLI, Statement
from .bridge.results.charts import HistogramSource, Layout
from .bridge.tables import binned, new_table, write_histogram, write_particles, write_structure_types
from .kernels.lom.crystals.cells import CRYSTAL_NAMES
from .kernels.lom.references import DEFAULT_THRESHOLD, REFERENCE_NAMES, Reference, custom_reference, spell_references
from .kernels.lom.settings import MetricSettings
from .methods.shared.clusters import write_domains
from .properties import set_property

if TYPE_CHECKING:
    from .kernels.lom.result import LocalOrder

_SHELL_COLORS = palette.palette(
    [name for name in REFERENCE_NAMES if name not in CRYSTAL_NAMES],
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
# Chosen together, so that the ices differ most among themselves, and so do the alloys.
REFERENCE_COLORS = _SHELL_COLORS | {
    "ice_ii": (0.55, 0.9, 0.4),
    "ice_iii": (0.9, 0.75, 0.9),
    "ice_v": (0.0, 0.3, 0.25),
    "ice_vi": (0.85, 0.3, 0.0),
    "ice_vii": (0.55, 0.15, 0.65),
    "laves_c14": (0.25, 0.95, 0.7),
    "laves_c15": (0.9, 0.4, 0.95),
    "a15": (0.0, 0.4, 0.45),
    "sigma_phase": (0.6, 0.0, 0.0),
}
_NAMES = ", ".join(REFERENCE_NAMES)
_CUSTOM = "Custom reference"


class _CustomParameters(Parameters):
    custom_file: str | os.PathLike[str] = FilePath(
        **shown(
            "Sites from file",
            _CUSTOM,
            'A particle file or table with the points of your own ideal shell. Add "custom" to the references to '
            "use it.",
        )
    )
    custom_sites: ArrayLike = points_as_text(
        shown(
            "Sites",
            _CUSTOM,
            'The points of that shell as a text, in place of a file, such as "1 0 0; 0 1 0; 0 0 1".',
            empty="e.g. 1 0 0; 0 1 0; 0 0 1",
        )
    )
    custom_nearest: int = number(
        0,
        0,
        None,
        shown(
            "Nearest neighbors",
            _CUSTOM,
            "How many of a particle's nearest neighbors set the spacing to which your shell is scaled. 0 takes as "
            "many as are skipped, or else as many as the shell has points.",
        ),
    )
    custom_skip: int = number(
        0,
        0,
        None,
        shown(
            "Neighbors to skip",
            _CUSTOM,
            "How many of a particle's nearest neighbors to pass over, if your shell is an outer one. For the "
            "second shell of FCC, skip 12.",
        ),
    )
    custom_spacing: float = number(
        0.0,
        0.0,
        None,
        shown(
            "Spacing of the sites",
            _CUSTOM,
            "The nearest-neighbor distance of your ideal structure, in the unit of its points. 0 takes their mean "
            "distance from the center, or 1 if neighbors are skipped.",
        ),
    )


class LocalOrderMetricModifier(CrystalParameters, TypeColorParameters, _CustomParameters, StructureModifier):
    """Scores how well each particle's neighbors fit an ideal structure, from 0 to 1 (Martelli et al. 2018).

    The score is S = exp(-MSD / (2 (sigma d)^2)), for the spacing d and the least mean squared distance of any fit.
    Writes `LOM_<reference>` and `Structure Type`. For water, select the oxygens and set `only_selected`.
    A reference is one ideal shell, or a whole crystal: one of the library, or any from `crystal_files`.
    """

    profile = Profile("Local order metric", "LOM.", "Structure Type", without_kinds=("domains",))

    references: str | Iterable[str] = list_as_text(
        "fcc",
        shown(
            "References",
            "Metric",
            f"The ideal structures to compare with. Give one or more of: {_NAMES}, and the stems of the crystal files.",
            empty="e.g. fcc, hcp",
        ),
    )
    spacing: float = number(
        0.0,
        0.0,
        None,
        shown(
            "Spacing",
            "Metric",
            "The distance between nearest neighbors, to which the references are scaled; 0 is automatic.",
            automatic=0,
        ),
    )
    local_scale: bool = switch(
        False,
        shown(
            "Local scale", "Metric", "Take the spacing from each particle's own neighbors, as for a gel or a droplet."
        ),
    )
    sigma: float = number(
        0.25,
        1e-6,
        None,
        shown(
            "Width",
            "Metric",
            "How far a neighbor may lie from its ideal place before the score falls, in units of the spacing.",
        ),
    )
    exact: bool = switch(
        False, shown("Exact search", "Metric", "Prove that each fit is the best one. This is far slower.")
    )
    threshold: float = number(
        DEFAULT_THRESHOLD,
        0.0,
        1.0,
        shown(
            "Threshold",
            "Output",
            "A particle gets the type of its best reference if that score is above this.",
            redo=False,
        ),
    )
    output_orientation: bool = switch(
        False, shown("Output orientation", "Output", "Write the rotation of each particle's best fit as Orientation.")
    )
    domains: str | Iterable[str] = list_as_text(
        "",
        shown(
            "Domains of",
            "Output",
            'Join neighboring particles of these types into domains, such as "fcc, hcp".',
            empty="none",
        ),
    )

    def essential_parameters(self) -> list[str]:
        shells, crystals = self._uses_shells_and_crystals()
        scale = ["spacing"] * (shells and not self.local_scale)
        return ["references", *scale, "sigma", "threshold", *["crystal_neighbors"] * crystals]

    def main_properties(self) -> list[str]:
        names = spell_references(self.references, (*CRYSTAL_NAMES, *self.crystal_names()))
        return [f"LOM_{name} > {self.threshold!r}" for name in names]

    def statements(self) -> list[Statement]:
        wording = (
            "Each particle's surroundings were compared with ideal references by the local order metric S {}, "
            "and it was assigned to the best one if S was above a threshold."
        )
        crystals = (
            "For a whole crystal, the metric was extended: a particle and its nearest neighbors were scaled and "
            "fitted to each kind of site of the ideal cell, in both hands, and the best fit gave S."
        )
        additions = {
            crystals: self._uses_shells_and_crystals()[1],
            "Each single shell was scaled to the particle's own mean nearest-neighbor distance.": self.local_scale,
            "Neighboring particles of the chosen types were joined into domains.": self.domains,
        }
        return [Statement(wording, (MARTELLI,)), *(Statement(text) for text, holds in additions.items() if holds)]

    def input_files(self) -> dict[str, list[str]]:
        paths = self.crystal_paths()
        return super().input_files() | ({"crystal_files": paths} if paths else {})

    def for_workers(self, has_selection: bool) -> Self:
        others = StructureModifier.for_workers(self.changed(crystal_files=""), has_selection)
        return others.changed(crystal_files=map(os.path.abspath, self.crystal_paths()))

    def plot_layout(self) -> Layout:
        histogram = HistogramSource("lom-histogram", "local order metric S", "particles", self.threshold)
        means = {"LOM.S.": "mean S", "LOM.dS.": "spread of S, δS"}
        layout = Layout(means, {"LOM.counts.": "particles"}, histogram, self._colors())
        return layout.with_largest("LOM.domains.", "domain") if self.domains else layout

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return str(self.references)

    def plan(self, snapshot: Snapshot) -> Plan:
        from .kernels.lom.metric import measure_order

        custom = self._custom_reference(snapshot)
        snapshot.depend_on(custom and custom.sites)
        names = "references spacing sigma exact local_scale crystal_neighbors domains threshold".split()
        crystals = self.read_crystals(snapshot)
        request = MetricSettings(
            custom=custom, crystals=crystals, orientation=self.output_orientation, **self.trait_get(names)
        )
        references, threshold, colors, paint = request.chosen, self.threshold, self._colors(), self.color_by_type
        if request.domain_types:  # else another threshold needs no new analysis
            snapshot.depend_on(threshold)

        def summarize(result: "LocalOrder") -> dict[str, Any]:
            tally = np.bincount(result.structure_types(threshold), minlength=len(colors)).tolist()
            counts = {name: tally[place] for place, name in enumerate(colors) if place == 0 or name in references}
            return {
                "S": result.mean(),
                "dS": result.deviation(),
                "spacing": result.spacing,
                "counts": counts,
                "sites": result.site_summary(),
                "domains": {} if result.domains is None else result.domains.summary(),
            }

        def write(data: DataCollection, result: "LocalOrder", summary: dict[str, Any]) -> None:
            columns = {f"LOM_{name}": values for name, values in result.values.items()}
            if result.orientation is not None:
                columns["Orientation"] = result.orientation
            write_particles(data, snapshot, columns)
            write_structure_types(data, snapshot, result.structure_types(threshold), colors, references, paint)
            histograms = {name: binned(values, (0, 1)) for name, values in result.values.items()}
            write_histogram(data, "lom-histogram", "Local order metric", histograms, (0, 1))
            if result.site_kinds:
                _write_sites(data, snapshot, result, threshold)
            if result.domains is not None:
                write_domains(data, snapshot, result.domains, "Domain", ("lom-domains", "LOM domains"))

        return Plan(lambda space: measure_order(space, request), summarize, write)

    def _colors(self) -> dict[str, palette.Color]:
        return self.type_colors(_default_colors(*self.crystal_names()))

    def _uses_shells_and_crystals(self) -> tuple[bool, bool]:
        crystals = (*CRYSTAL_NAMES, *self.crystal_names())
        is_crystal = [name in crystals for name in spell_references(self.references, crystals)]
        return not all(is_crystal), any(is_crystal)

    def _custom_reference(self, snapshot: Snapshot) -> Reference | None:
        text = str(self.custom_sites).strip()
        if self.custom_file and text:
            raise ValueError("Both custom_file and custom_sites are set. Clear one of them.")
        if not self.custom_file and not text:
            return None
        from .files.reading.sites import read_sites

        sites = text or read_sites(self.custom_file, snapshot.notes)
        return custom_reference(sites, self.custom_nearest, self.custom_skip, self.custom_spacing)


@functools.lru_cache(maxsize=8)
def _default_colors(*own_crystals: str) -> dict[str, palette.Color]:
    return palette.palette([*REFERENCE_NAMES, *own_crystals], REFERENCE_COLORS, " ".join(own_crystals))


@functools.cache
def _site_colors(count: int) -> dict[str, palette.Color]:
    names = [str(number) for number in range(1, count + 1)]
    fixed = {"1": palette.HEXAGONAL_DIAMOND, "2": palette.BCC, "3": palette.FCC}
    return {"Other": palette.OTHER, **palette.palette(names, fixed, " ".join(names))}


def _write_sites(data: DataCollection, snapshot: Snapshot, result: "LocalOrder", threshold: float) -> None:
    """Each particle's kind of site in its crystal, and a table of the kinds."""
    for name, kinds in result.site_kinds.items():
        declared = [(number, *kind) for number, kind in enumerate(_site_colors(len(kinds)).items())]
        set_property(data.particles_, f"Site_{name}", snapshot.spread(result.sites_of_type(name, threshold)), declared)
    columns = result.site_table(threshold)
    table = new_table(data, "lom-sites", "Kinds of site", DataTable.PlotMode.NoPlot, len(columns["site"]))
    for name, values in columns.items():
        set_property(table, name.replace("_", " ").title(), np.array(values))
