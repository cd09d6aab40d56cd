"""The local order metric, against single shells and whole crystals."""

import functools
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bridge import palette
from ..bridge.frame import Frame
from ..bridge.method import Method
from ..bridge.papers import MARTELLI, Statement
from ..bridge.results.answer import Facts, Term, group_terms, listed
from ..bridge.results.charts import HistogramSource, Layout
from ..bridge.tables import Table, binned, histogram
from ..files.reading.crystals import read_crystal
from ..files.reading.sites import read_sites
from ..kernels.engine.notes import Note
from ..kernels.engine.tasks import Task
from ..kernels.lom.crystals.cells import CRYSTAL_NAMES, Crystal, keep_types
from ..kernels.lom.metric import measure_order
from ..kernels.lom.references import REFERENCE_NAMES, Reference, custom_reference
from ..kernels.lom.result import LocalOrder
from ..kernels.lom.settings import MetricSettings
from ..properties import Property
from .shared.structures import domain_columns, domain_table, structure_columns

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


@dataclass(frozen=True, kw_only=True, eq=False)
class LomMethod(Method):
    terms = {
        "counts": Term("particles", "those that fit this reference best, with an S above the threshold"),
        "S": Term("mean S", "how well a particle's surroundings fit the reference, from 0 to 1"),
        "dS": Term("δS", "the standard deviation of S"),
        "spacing": Term("spacing", "the distance between neighbors to which the reference was scaled"),
        **group_terms("domains", "domain", "domains"),
    }
    wordings = {"crystal_neighbors": "{} neighbors were fitted to each site"}

    settings: MetricSettings
    colors: dict[str, palette.Color]
    color_by_type: bool

    @property
    def also_depends_on(self) -> Any:
        return self.settings.threshold if self.settings.domain_types else None

    def analyze(self, frame: Frame) -> Task[LocalOrder]:
        return frame.with_space(lambda space: measure_order(space, self.settings))

    def numbers(self, found: LocalOrder, frame: Frame) -> dict[str, Any]:
        tally = np.bincount(found.structure_types(self.settings.threshold), minlength=len(self.colors)).tolist()
        counted = ("Other", *self.settings.chosen)
        return {
            "S": found.mean(),
            "dS": found.deviation(),
            "spacing": found.spacing,
            "counts": {name: tally[place] for place, name in enumerate(self.colors) if name in counted},
            "sites": found.site_summary(),
            "domains": {} if found.domains is None else found.domains.summary(),
        }

    def columns(self, found: LocalOrder, frame: Frame) -> dict[str, Any]:
        threshold = self.settings.threshold
        types, sites = found.structure_types(threshold), {}
        for name, kinds in found.site_kinds.items():
            declared = [(number, *kind) for number, kind in enumerate(_site_colors(len(kinds)).items())]
            sites[f"Site_{name}"] = Property(frame.spread(found.sites_of_type(name, threshold)), declared)
        return {
            **{f"LOM_{name}": values for name, values in found.values.items()},
            "Orientation": found.orientation,
            **structure_columns(frame, types, self.colors, self.settings.chosen, self.color_by_type),
            **sites,
            **domain_columns(found.domains),
        }

    def tables(self, found: LocalOrder, frame: Frame) -> dict[str, Table]:
        counts = {name: binned(values, (0, 1)) for name, values in found.values.items()}
        tables = {"lom-histogram": histogram("Local order metric", counts, (0, 1))}
        if found.site_kinds:
            sites = found.site_table(self.settings.threshold)
            columns = {name.replace("_", " ").title(): values for name, values in sites.items()}
            tables["lom-sites"] = Table("Kinds of site", {}).with_columns(columns)
        if found.domains is not None:
            tables["lom-domains"] = domain_table(frame, found.domains, "LOM domains")
        return tables

    @property
    def _has_crystals(self) -> bool:
        return len(self.settings.single_shells) < len(self.settings.chosen)

    def main_properties(self) -> list[str]:
        return [f"LOM_{name} > {self.settings.threshold!r}" for name in self.settings.chosen]

    def essential_parameters(self) -> list[str]:
        scale = ["spacing"] if self.settings.single_shells and not self.settings.local_scale else []
        return ["references", *scale, "sigma", "threshold", *(["crystal_neighbors"] if self._has_crystals else [])]

    def findings(self, facts: Facts) -> list[str]:
        if not (shares := facts.shares_of_counts()):
            return [f"No particle fits a reference with an S above {self.settings.threshold:g}."]
        return [f"Particles that fit a reference: {listed(shares[:6])}.", *facts.largest_group("domains", "domain")]

    def statements(self) -> list[Statement]:
        wording = (
            "Each particle's surroundings were compared with ideal references by the local order metric S {}, "
            "and it was assigned to the best one if S was above a threshold."
        )
        crystals = (
            "For a whole crystal, the metric was extended: a particle and its nearest neighbors were scaled and "
            "fitted to each kind of site of the ideal cell, in both hands, and the best fit gave S."
        )
        settings = self.settings
        additions = {
            crystals: self._has_crystals,
            "Each single shell was scaled to the particle's own mean nearest-neighbor distance.": settings.local_scale,
            "Neighboring particles of the chosen types were joined into domains.": settings.domain_types,
        }
        return [Statement(wording, (MARTELLI,)), *(Statement(text) for text, holds in additions.items() if holds)]

    def layout(self) -> Layout:
        source = HistogramSource("lom-histogram", "local order metric S", "particles", self.settings.threshold)
        means = {"LOM.S.": "mean S", "LOM.dS.": "spread of S, δS"}
        layout = Layout(means, {"LOM.counts.": "particles"}, source, self.colors)
        return layout.with_largest("LOM.domains.", "domain") if self.settings.domain_types else layout


def read_shell(
    file: str | os.PathLike[str], text: str, nearest: int, skip: int, spacing: float, notes: list[Note]
) -> Reference | None:
    """The user's own ideal shell, from a file or a text of points. Any doubt is appended to `notes`."""
    if file and text:
        raise ValueError("Both custom_file and custom_sites are set. Clear one of them.")
    return custom_reference(text or read_sites(file, notes), nearest, skip, spacing) if file or text else None


def read_crystals(paths: Mapping[str, str], types: str | Iterable[str], notes: list[Note]) -> dict[str, Crystal]:
    """The user's own crystals by name, with only those types. Any doubt is appended to `notes`."""
    return keep_types({name: read_crystal(path, notes) for name, path in paths.items()}, types)


@functools.lru_cache(maxsize=8)
def default_colors(*own_crystals: str) -> dict[str, palette.Color]:
    return palette.palette([*REFERENCE_NAMES, *own_crystals], REFERENCE_COLORS, " ".join(own_crystals))


@functools.cache
def _site_colors(count: int) -> dict[str, palette.Color]:
    names = [str(number) for number in range(1, count + 1)]
    fixed = {"1": palette.HEXAGONAL_DIAMOND, "2": palette.BCC, "3": palette.FCC}
    return {"Other": palette.OTHER, **palette.palette(names, fixed, " ".join(names))}
