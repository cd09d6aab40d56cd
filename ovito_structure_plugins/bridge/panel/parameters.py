"""The groups of parameters that several modifiers share.

The panel shows a modifier's own traits first, then those of each base class in turn. So a group is a class,
and the order of the bases is the order on the screen.
"""

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any, dataclass_transform

from ovito.traits import FilePath
from traits.api import HasTraits

from ...kernels.engine.arguments import as_dimensions
from ...kernels.motifs.graph import bonds_text
from ...kernels.neighbors.settings import FINDERS, SYMMETRIZE, NeighborSettings, PairCutoffs
from ..finder import Finder
from ..palette import OTHER, Color
from .colors import with_colors
from .traits import Group

OUTPUT = Group("Output")
NEIGHBORS = Group("Neighbors")
_INPUT = Group("Input")
_ROBUST = Group("Robustified Voronoi")
_COLORS = Group("Colors")
_PROPERTIES = Group("Properties")
_MOTIF = Group("Custom motif")


@dataclass_transform(kw_only_default=True, eq_default=False)
class Parameters(HasTraits):
    """Lets editors see annotated traits as the keyword arguments of the constructor."""


def finder_trait(default: str) -> Any:
    return NEIGHBORS.choice("Neighbors", default, "The rule that decides which particles are neighbors.", of=FINDERS)


def _spell_dimensions(value: Any) -> str:
    return {2: "2D", 3: "3D", None: "auto"}[as_dimensions(value)]


class InputParameters(Parameters):
    only_selected: bool = _INPUT.switch(
        "Use only selected particles", False, "Analyze only the selected particles, and treat the others as absent."
    )
    dimensions: str | int | None = _INPUT.choice(
        "Dimensions",
        "auto",
        "Whether the system is flat. With auto, it is 2D if the cell says so or all particles lie in a plane.",
        of=("auto", "2D", "3D"),
        respell=_spell_dimensions,
    )


class NeighborParameters(Parameters):
    """The parameters of the neighbor finders. A modifier that has these has `RobustVoronoiParameters` too."""

    neighbors: str = finder_trait("sann")
    fc: float = NEIGHBORS.number(
        "Four-membered ring parameter",
        0.82,
        "How readily modified Voronoi bonds the diagonal of a skewed square: above 0.5, up to 1. Warm crystals need "
        "about 0.82, and Kob-Andersen glasses are studied at 1.",
        low=0.500001,
        high=1.0,
    )
    cutoff: float = NEIGHBORS.number(
        "Cutoff", 0.0, "The longest bond, in the unit of the positions; 0 is automatic.", automatic=0
    )
    pair_cutoffs: PairCutoffs = NEIGHBORS.list_as_text(
        "Pair cutoffs",
        "",
        'The longest bond for each pair of types, such as "A-A:1.4, A-B:1.25", or "auto".',
        empty="e.g. auto, or A-A:1.4, A-B:1.25",
        automatic="auto",
    )
    use_radii: bool = NEIGHBORS.switch(
        "Use radii",
        False,
        "Allow for the particles' sizes: Voronoi cells become radical ones, and a cutoff is in units of contact.",
    )
    type_radii: str | Iterable[str] | Mapping[Any, float] = NEIGHBORS.list_as_text(
        "Type radii",
        "",
        'The radius of each type, such as "A:0.5, B:0.44", in place of those in the data.',
        empty="e.g. A:0.5, B:0.44",
    )
    symmetrize: str = NEIGHBORS.choice(
        "One-sided neighbors",
        "remove",
        "What to do where j is a neighbor of i, but i is none of j: remove the pair, add its reverse, or leave it.",
        of=SYMMETRIZE,
    )

    def finder(self) -> Finder:
        settings = NeighborSettings(**self.trait_get(*(item.name for item in fields(NeighborSettings))))
        return Finder(settings, str(self.type_radii))

    def finder_summary(self) -> str:
        return f"fc {self.fc:g}" if self.neighbors == "modified_voronoi" else self.neighbors


class NoiseParameters(Parameters):
    """The tessellations of the robustified Voronoi method."""

    samples: int = _ROBUST.number(
        "Samples",
        8,
        "How many tessellations vote on a robustified Voronoi bond: one of the true positions, the others of shaken "
        "copies.",
        low=1,
        high=1000,
    )
    perturbation: float = _ROBUST.number(
        "Perturbation",
        0.04,
        "How far robustified Voronoi shakes the particles, in mean nearest-neighbor distances.",
        high=1.0,
        unit="percent",
    )
    seed: int = _ROBUST.number(
        "Random seed", 0, "The seed of the random numbers with which robustified Voronoi shakes the particles."
    )


class RobustVoronoiParameters(NoiseParameters):
    tolerance: float = _ROBUST.number(
        "Tolerance",
        0.36,
        "How much farther than the nearest neighbor a robustified Voronoi neighbor may be, as a share of that "
        "distance.",
        unit="percent",
    )


class TypeColorParameters(Parameters):
    """The parameters that color the particles, for the modifiers that write `Structure Type`."""

    color_by_type: bool = _COLORS.switch(
        "Color particles by type", True, "Give each particle the color of its structure type.", redo=False
    )
    colors: str | Iterable[str] | Mapping[str, Any] = _COLORS.list_as_text(
        "Type colors",
        "",
        'Your own colors for structure types, such as "Other:white, FCC:#00aa00".',
        redo=False,
        empty="e.g. Other:white, FCC:#00aa00",
    )

    def type_colors(self, defaults: dict[str, Color]) -> dict[str, Color]:
        """The color of "Other", then of each of the given types."""
        return with_colors({"Other": OTHER, **defaults}, str(self.colors))


class ChosenProperties(Parameters):
    """The list of upstream properties, for the modifiers that relate them to something else."""

    properties: str | Iterable[str] = _PROPERTIES.list_as_text(
        "Properties",
        "",
        "The particle properties that mark a structure, each with its threshold if that is not 0, such as "
        '"TCC_11A, LOM_fcc > 0.8".',
        empty="e.g. TCC_11A, LOM_fcc > 0.8",
    )


class CustomMotifParameters(Parameters):
    """The three ways to give a motif of one's own."""

    custom_bonds: Any = _MOTIF.list_as_text(
        "Bonds",
        "",
        'The bonds of your own cluster, such as "0-1 1-2 2-0". Add "custom" to the clusters to find it.',
        as_text=bonds_text,
        empty="e.g. 0-1 1-2 2-0",
    )
    custom_file: str | os.PathLike[str] = FilePath(
        **_MOTIF.shown(
            "Example from file", "A particle file or table with one example of your cluster, in place of its bonds."
        )
    )
    custom_from_selection: bool = _MOTIF.switch(
        "Example from selection", False, "Take the selected particles as that example, with the bonds that they have."
    )
