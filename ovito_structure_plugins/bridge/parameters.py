"""The groups of parameters that several modifiers share.

The panel shows a modifier's own traits first, then those of each base class in turn. So a group is a class,
and the order of the bases is the order on the screen.
"""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any, dataclass_transform

from traits.api import HasTraits

from ..kernels.engine.arguments import as_dimensions
from ..kernels.engine.notes import Note
from ..kernels.neighbors.settings import FINDERS, SYMMETRIZE, NeighborInputs, NeighborSettings, PairCutoffs
from ..papers import CAMKIRAN, HIGHAM, MALINS_TCC, STAUB, VAN_MEEL, WILLIAMS, Statement
from .colors import with_colors
from .palette import OTHER, Color
from .radii import read_radii
from .snapshot import Snapshot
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
        """Those that a paper must quote even where they have their default values."""
        return []

    def statements(self) -> list[Statement]:
        """What was done, for a paper's methods."""
        return []


def finder_trait(default: str) -> Any:
    return choice(default, FINDERS, shown("Neighbors", "Neighbors", "The definition of a neighbor."))


def _spell_dimensions(value: Any) -> str:
    return {2: "2D", 3: "3D", None: "auto"}[as_dimensions(value)]


class InputParameters(Parameters):
    only_selected: bool = switch(False, shown("Use only selected particles", "Input", "Treat the others as absent."))
    dimensions: str | int | None = choice(
        "auto",
        ("auto", "2D", "3D"),
        shown("Dimensions", "Input", "auto: 2D if the cell says so or the data is flat."),
        _spell_dimensions,
    )


class NeighborParameters(Parameters):
    """A modifier that has these has `RobustVoronoiParameters` too."""

    neighbors: str = finder_trait("sann")
    fc: float = number(
        0.82, 0.500001, 1.0, shown("Four-membered ring parameter", "Neighbors", "Modified Voronoi only; in (0.5, 1].")
    )
    cutoff: float = number(0.0, 0.0, None, shown("Cutoff", "Neighbors", "Longest bond; 0 is automatic.", automatic=0))
    pair_cutoffs: PairCutoffs = list_as_text(
        "",
        shown(
            "Pair cutoffs",
            "Neighbors",
            'Longest bond by pair of types, such as "A-A:1.4, A-B:1.25", or "auto".',
            empty="e.g. auto, or A-A:1.4, A-B:1.25",
            automatic="auto",
        ),
    )
    use_radii: bool = switch(
        False, shown("Use radii", "Neighbors", "Radical Voronoi cells, or a cutoff in units of contact.")
    )
    type_radii: str | Iterable[str] | Mapping[Any, float] = list_as_text(
        "",
        shown(
            "Type radii",
            "Neighbors",
            'Radii by type, such as "A:0.5, B:0.44", in place of the data\'s.',
            empty="e.g. A:0.5, B:0.44",
        ),
    )
    symmetrize: str = choice(
        "remove", SYMMETRIZE, shown("One-sided neighbors", "Neighbors", "Remove them, add their reverse, or neither.")
    )

    def neighbor_request(
        self, snapshot: Snapshot, types: bool = False, identifiers: bool = False
    ) -> tuple[NeighborSettings, NeighborInputs]:
        """With what the finder needs, and with the types or identifiers if the method needs them."""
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

    samples: int = number(8, 1, 1000, shown("Samples", _ROBUST, "Number of tessellations that vote."))
    perturbation: float = number(
        0.04, 0.0, 1.0, shown("Perturbation", _ROBUST, "Noise, in mean nearest-neighbor distances.", unit="percent")
    )
    seed: int = number(0, 0, None, shown("Random seed", _ROBUST, "Seed of the noise."))


class RobustVoronoiParameters(NoiseParameters):
    tolerance: float = number(
        0.36,
        0.0,
        None,
        shown("Tolerance", _ROBUST, "Neighbors lie within 1 + this times the nearest one's distance.", unit="percent"),
    )


class TypeColorParameters(Parameters):
    """For the modifiers that write `Structure Type`."""

    color_by_type: bool = switch(True, shown("Color particles by type", "Colors", "Write Color too.", redo=False))
    colors: str | Iterable[str] | Mapping[str, Any] = list_as_text(
        "",
        shown(
            "Type colors",
            "Colors",
            'Replaces default colors, such as "Other:white".',
            redo=False,
            empty="e.g. Other:white, FCC:#00aa00",
        ),
    )

    def type_colors(self, defaults: dict[str, Color]) -> dict[str, Color]:
        """The color of "Other", then of each of the given types."""
        return with_colors({"Other": OTHER, **defaults}, str(self.colors))
