"""The parameters that several modifiers share, and the traits that declare them."""

import re
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from traits.api import BaseStr, Bool, Enum, HasTraits, Range

from ..kernels.neighbors.settings import FINDERS, SYMMETRIZE, NeighborInputs, NeighborSettings, list_text
from .palette import OTHER, Color
from .snapshot import Snapshot

_NAMED_COLOR = re.compile(r"\s*(.+?)\s*[:=]\s*#([0-9a-fA-F]{6})\s*")


def shown(label: str, group: str, meaning: str, *, redo: bool = True) -> dict[str, Any]:
    """A trait's GUI name, group and help text. Changing a trait with `redo=False` keeps the analysis."""
    return {"label": label, "ovito_group": group, "desc": meaning, "ovito_invalidate_cache": redo}


class ListText(BaseStr):
    """A text that holds a list. Scripts may assign a list or a mapping, which becomes such a text."""

    def validate(self, owner: Any, name: str, value: Any) -> str:
        return super().validate(owner, name, list_text(value) if isinstance(value, Iterable) else value)


def finder_trait(default: str) -> Any:
    return Enum(default, FINDERS, **shown("Neighbors", "Neighbors", "The definition of a neighbor."))


class NoiseParameters(HasTraits):
    """The tessellations of the robustified Voronoi method."""

    samples = Range(1, 1000, 8, **shown("Samples", "Robustified Voronoi", "Number of tessellations that vote."))
    perturbation = Range(
        0.0, 1.0, 0.04, **shown("Perturbation", "Robustified Voronoi", "Noise, in mean nearest-neighbor distances.")
    )
    seed = Range(0, None, 0, **shown("Random seed", "Robustified Voronoi", "Seed of the noise."))


class NeighborParameters(NoiseParameters):
    neighbors = finder_trait("sann")
    fc = Range(
        0.5,
        1.0,
        0.82,
        exclude_low=True,
        **shown("Four-membered ring parameter", "Neighbors", "Modified Voronoi only; in (0.5, 1]."),
    )
    cutoff = Range(0.0, None, 0.0, **shown("Cutoff", "Neighbors", "Longest bond; 0 is automatic."))
    pair_cutoffs = ListText(
        "", **shown("Pair cutoffs", "Neighbors", 'Longest bond by pair of types, such as "A-A:1.4, A-B:1.25".')
    )
    symmetrize = Enum(
        "remove", SYMMETRIZE, **shown("One-sided neighbors", "Neighbors", "Remove them, add their reverse, or neither.")
    )
    tolerance = Range(
        0.0,
        None,
        0.36,
        **shown("Tolerance", "Robustified Voronoi", "Neighbors lie within 1 + this times the nearest one's distance."),
    )

    def neighbor_request(self, snapshot: Snapshot) -> tuple[NeighborSettings, NeighborInputs]:
        settings = NeighborSettings(**self.trait_get(*(item.name for item in fields(NeighborSettings))))
        inputs = snapshot.neighbor_inputs(
            types=bool(settings.pair_cutoffs),
            identifiers=settings.neighbors == "robust_voronoi",
            bonds=settings.neighbors == "bonds",
        )
        return settings, inputs


class TypeColorParameters(HasTraits):
    """For the modifiers that write `Structure Type`."""

    color_by_type = Bool(True, **shown("Color particles by type", "Output", "Write Color too.", redo=False))
    colors = ListText(
        "", **shown("Type colors", "Output", 'Replaces default colors, such as "Other:#ffffff".', redo=False)
    )

    def type_colors(self, defaults: dict[str, Color]) -> dict[str, Color]:
        """The color of "Other", then of each of the given types."""
        colors = {"Other": OTHER, **defaults}
        names = {name.lower(): name for name in colors}
        for item in filter(str.strip, self.colors.split(",")):
            match = _NAMED_COLOR.fullmatch(item)
            if match is None or match[1].lower() not in names:
                raise ValueError(f"colors: {item.strip()!r} is not type:#rrggbb. The types are: {', '.join(colors)}.")
            red, green, blue = bytes.fromhex(match[2])
            colors[names[match[1].lower()]] = (red / 255, green / 255, blue / 255)
        return colors
