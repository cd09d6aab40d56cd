"""The local order metric as an OVITO modifier."""

import os
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike
from ovito.traits import FilePath

from .bridge.method import Method
from .bridge.names import Naming
from .bridge.panel.crystal_parameters import CrystalParameters
from .bridge.panel.modifier import StructureModifier
from .bridge.panel.parameters import OUTPUT, Parameters, TypeColorParameters
from .bridge.panel.traits import Group, PointsText
from .kernels.engine.notes import Note
from .kernels.lom.references import DEFAULT_THRESHOLD, structure_type_names
from .kernels.lom.settings import MetricSettings

_CUSTOM = Group("Custom reference")
_METRIC = Group("Metric")
_NAMES = ", ".join(structure_type_names())


class _CustomParameters(Parameters):
    custom_file: str | os.PathLike[str] = FilePath(
        **_CUSTOM.shown(
            "Sites from file",
            'A particle file or table with the points of your own ideal shell. Add "custom" to the references to '
            "use it.",
        )
    )
    custom_sites: ArrayLike = PointsText(
        **_CUSTOM.shown(
            "Sites",
            'The points of that shell as a text, in place of a file, such as "1 0 0; 0 1 0; 0 0 1".',
            empty="e.g. 1 0 0; 0 1 0; 0 0 1",
        )
    )
    custom_nearest: int = _CUSTOM.number(
        "Nearest neighbors",
        0,
        "How many of a particle's nearest neighbors set the spacing to which your shell is scaled. 0 takes as many as "
        "are skipped, or else as many as the shell has points.",
    )
    custom_skip: int = _CUSTOM.number(
        "Neighbors to skip",
        0,
        "How many of a particle's nearest neighbors to pass over, if your shell is an outer one. For the second shell "
        "of FCC, skip 12.",
    )
    custom_spacing: float = _CUSTOM.number(
        "Spacing of the sites",
        0.0,
        "The nearest-neighbor distance of your ideal structure, in the unit of its points. 0 takes their mean "
        "distance from the center, or 1 if neighbors are skipped.",
    )


class LocalOrderMetricModifier(CrystalParameters, TypeColorParameters, _CustomParameters, StructureModifier):
    """Scores how well each particle's neighbors fit an ideal structure, from 0 to 1 (Martelli et al. 2018).

    The score is S = exp(-MSD / (2 (sigma d)^2)), for the spacing d and the least mean squared distance of any fit.
    Writes `LOM_<reference>` and `Structure Type`. For water, select the oxygens and set `only_selected`.
    A reference is one ideal shell, or a whole crystal: one of the library, or any from `crystal_files`.
    """

    naming = Naming("lom", "Local order metric", "LOM.", "Structure Type", without_kinds=("domains",))

    references: str | Iterable[str] = _METRIC.list_as_text(
        "References",
        "fcc",
        f"The ideal structures to compare with. Give all, or one or more of: {_NAMES}.",
        empty="e.g. fcc, hcp",
    )
    spacing: float = _METRIC.number(
        "Spacing",
        0.0,
        "The distance between nearest neighbors, to which the references are scaled; 0 is automatic.",
        automatic=0,
    )
    local_scale: bool = _METRIC.switch(
        "Local scale", False, "Take the spacing from each particle's own neighbors, as for a gel or a droplet."
    )
    sigma: float = _METRIC.number(
        "Width",
        0.25,
        "How far a neighbor may lie from its ideal place before the score falls, in units of the spacing.",
        low=1e-6,
    )
    exact: bool = _METRIC.switch("Exact search", False, "Prove that each fit is the best one. This is far slower.")
    threshold: float = OUTPUT.number(
        "Threshold",
        DEFAULT_THRESHOLD,
        "A particle gets the type of its best reference if that score is above this.",
        high=1.0,
        redo=False,
    )
    output_orientation: bool = OUTPUT.switch(
        "Output orientation", False, "Write the rotation of each particle's best fit as Orientation."
    )
    domains: str | Iterable[str] = OUTPUT.list_as_text(
        "Domains of", "", 'Join neighboring particles of these types into domains, such as "fcc, hcp".', empty="none"
    )

    def input_files(self) -> dict[str, list[str]]:
        paths = self.crystal_paths()
        return super().input_files() | ({"crystal_files": paths} if paths else {})

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return str(self.references)

    def prepare(self, has_selection: bool = False) -> Method:
        from .methods.lom import LomMethod, default_colors, read_crystals, read_shell

        common, notes = self.common_settings(has_selection), list[Note]()
        shell = str(self.custom_sites).strip(), self.custom_nearest, self.custom_skip, self.custom_spacing
        paths = dict(zip(self.crystal_names(), self.crystal_paths(), strict=True))
        settings = MetricSettings(
            **self.trait_get("references", "spacing", "sigma", "exact", "local_scale", "domains", "threshold"),
            **self.trait_get("crystal_neighbors", "match_types"),
            custom=read_shell(self.custom_file, *shell, notes),
            crystals=read_crystals(paths, self.crystal_types, notes),
            orientation=self.output_orientation,
        )
        colors = self.type_colors(default_colors(*paths))
        return LomMethod(**common, notes=notes, settings=settings, colors=colors, color_by_type=self.color_by_type)
