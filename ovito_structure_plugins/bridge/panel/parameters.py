"""The groups of parameters that several modifiers share.

The panel shows a modifier's own traits first, then those of each base class in turn. So a group is a class,
and the order of the bases is the order on the screen.
"""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any, dataclass_transform

from traits.api import HasTraits

from ...kernels.engine.arguments import as_dimensions
from ...kernels.engine.notes import Note
from ...kernels.neighbors.settings import FINDERS, SYMMETRIZE, NeighborInputs, NeighborSettings, PairCutoffs
from ..finder import read_radii
from ..frame import Snapshot
from ..palette import OTHER, Color
from ..papers import CAMKIRAN, HIGHAM, MALINS_TCC, STAUB, VAN_MEEL, WILLIAMS, Statement
from .colors import with_colors
from .traits import choice, list_as_text, number, shown, switch

_ROBUST = "Robustified Voronoi"
_FINDERS_IN_WORDS: dict[str, tuple[Any, ...]] = {
    "sann": ("found by the solid-angle based nearest-neighbor algorithm, SANN {}", VAN_MEEL),
    "modified_voronoi": ("found by the modified Voronoi method {}", WILLIAMS, MALINS_TCC),
    "voronoi": ("found by a Voronoi tessellation",),
    "robust_voronoi": ("found by the robustified Voronoi method {}", CAMKIRAN),
    "cutoff": ("the particles within a cutoff",),
    "bonds": ("given by the bonds of the input",),
    "rad": ("found by the relative angular distance algorithm, RAD {}", HIGHAM),
    "asann": ("found by the anisotropically corrected SANN algorithm, ASANN {}", STAUB),
}


@dataclass_transform(kw_only_default=True, eq_default=False)
class Parameters(HasTraits):
    """Lets editors see annotated traits as the keyword arguments of the constructor.

    A group adds its own part to each of the methods below, and passes the call on.
    """

    def essential_parameters(self) -> list[str]:
        """The parameters that a paper must quote even where they have their default values."""
        return []

    def statements(self) -> list[Statement]:
        """What was done, for a paper's methods."""
        return []


def finder_trait(default: str) -> Any:
    return choice(
        default, FINDERS, shown("Neighbors", "Neighbors", "The rule that decides which particles are neighbors.")
    )


def _spell_dimensions(value: Any) -> str:
    return {2: "2D", 3: "3D", None: "auto"}[as_dimensions(value)]


class InputParameters(Parameters):
    only_selected: bool = switch(
        False,
        shown(
            "Use only selected particles",
            "Input",
            "Analyze only the selected particles, and treat the others as absent.",
        ),
    )
    dimensions: str | int | None = choice(
        "auto",
        ("auto", "2D", "3D"),
        shown(
            "Dimensions",
            "Input",
            "Whether the system is flat. With auto, it is 2D if the cell says so or all particles lie in a plane.",
        ),
        _spell_dimensions,
    )


class NeighborParameters(Parameters):
    """The parameters of the neighbor finders. A modifier that has these has `RobustVoronoiParameters` too."""

    neighbors: str = finder_trait("sann")
    fc: float = number(
        0.82,
        0.500001,
        1.0,
        shown(
            "Four-membered ring parameter",
            "Neighbors",
            "How readily modified Voronoi bonds the diagonal of a skewed square: above 0.5, up to 1. Warm "
            "crystals need about 0.82, and Kob-Andersen glasses are studied at 1.",
        ),
    )
    cutoff: float = number(
        0.0,
        0.0,
        None,
        shown("Cutoff", "Neighbors", "The longest bond, in the unit of the positions; 0 is automatic.", automatic=0),
    )
    pair_cutoffs: PairCutoffs = list_as_text(
        "",
        shown(
            "Pair cutoffs",
            "Neighbors",
            'The longest bond for each pair of types, such as "A-A:1.4, A-B:1.25", or "auto".',
            empty="e.g. auto, or A-A:1.4, A-B:1.25",
            automatic="auto",
        ),
    )
    use_radii: bool = switch(
        False,
        shown(
            "Use radii",
            "Neighbors",
            "Allow for the particles' sizes: Voronoi cells become radical ones, and a cutoff is in units of contact.",
        ),
    )
    type_radii: str | Iterable[str] | Mapping[Any, float] = list_as_text(
        "",
        shown(
            "Type radii",
            "Neighbors",
            'The radius of each type, such as "A:0.5, B:0.44", in place of those in the data.',
            empty="e.g. A:0.5, B:0.44",
        ),
    )
    symmetrize: str = choice(
        "remove",
        SYMMETRIZE,
        shown(
            "One-sided neighbors",
            "Neighbors",
            "What to do where j is a neighbor of i, but i is none of j: remove the pair, add its reverse, or leave it.",
        ),
    )

    def neighbor_request(
        self, snapshot: Snapshot, types: bool = False, identifiers: bool = False
    ) -> tuple[NeighborSettings, NeighborInputs]:
        """The finder's settings and the data that it needs, with the types or identifiers if the method needs them."""
        settings = NeighborSettings(**self.trait_get(*(item.name for item in fields(NeighborSettings))))
        inputs = snapshot.neighbor_inputs(
            types=types or settings.needs_types,
            identifiers=identifiers or settings.neighbors == "robust_voronoi",
            bonds=settings.neighbors == "bonds",
        )
        if self.use_radii:
            inputs = replace(inputs, radii=read_radii(snapshot, str(self.type_radii)))
        elif self.type_radii:
            snapshot.notes.append(Note("unused-radii", "type_radii has no effect while use_radii is off."))
        return settings, inputs

    def essential_parameters(self) -> list[str]:
        own = {
            "modified_voronoi": ["fc", "cutoff"],
            "cutoff": ["cutoff"],
            "robust_voronoi": ["samples", "perturbation", "tolerance"],
        }
        return ["neighbors", *own.get(self.neighbors, []), *super().essential_parameters()]

    def statements(self) -> list[Statement]:
        how, *papers = _FINDERS_IN_WORDS[self.neighbors]
        wording = f"Neighbors were {how}{', allowing for the radii of the particles' * self.use_radii}."
        return [Statement(wording, tuple(papers)), *super().statements()]

    def finder_summary(self) -> str:
        return f"fc {self.fc:g}" if self.neighbors == "modified_voronoi" else self.neighbors


class NoiseParameters(Parameters):
    """The tessellations of the robustified Voronoi method."""

    samples: int = number(
        8,
        1,
        1000,
        shown(
            "Samples",
            _ROBUST,
            "How many tessellations vote on a robustified Voronoi bond: one of the true positions, the others of "
            "shaken copies.",
        ),
    )
    perturbation: float = number(
        0.04,
        0.0,
        1.0,
        shown(
            "Perturbation",
            _ROBUST,
            "How far robustified Voronoi shakes the particles, in mean nearest-neighbor distances.",
            unit="percent",
        ),
    )
    seed: int = number(
        0,
        0,
        None,
        shown(
            "Random seed",
            _ROBUST,
            "The seed of the random numbers with which robustified Voronoi shakes the particles.",
        ),
    )


class RobustVoronoiParameters(NoiseParameters):
    tolerance: float = number(
        0.36,
        0.0,
        None,
        shown(
            "Tolerance",
            _ROBUST,
            "How much farther than the nearest neighbor a robustified Voronoi neighbor may be, as a share of that "
            "distance.",
            unit="percent",
        ),
    )


class TypeColorParameters(Parameters):
    """The parameters that color the particles, for the modifiers that write `Structure Type`."""

    color_by_type: bool = switch(
        True,
        shown("Color particles by type", "Colors", "Give each particle the color of its structure type.", redo=False),
    )
    colors: str | Iterable[str] | Mapping[str, Any] = list_as_text(
        "",
        shown(
            "Type colors",
            "Colors",
            'Your own colors for structure types, such as "Other:white, FCC:#00aa00".',
            redo=False,
            empty="e.g. Other:white, FCC:#00aa00",
        ),
    )

    def type_colors(self, defaults: dict[str, Color]) -> dict[str, Color]:
        """The color of "Other", then of each of the given types."""
        return with_colors({"Other": OTHER, **defaults}, str(self.colors))
