"""The parameter that lists upstream properties, for the modifiers that relate them to something else."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from ...kernels.engine.quantities import Quantity, add_quantity, split_threshold
from ..frame import Snapshot
from .parameters import Parameters
from .traits import list_as_text, shown

_MOST_TYPES = 100


class ChosenProperties(Parameters):
    """Gives one of our modifiers the parameter `properties`, and reads what that names."""

    properties: str | Iterable[str] = list_as_text(
        "",
        shown(
            "Properties",
            "Properties",
            "The particle properties that mark a structure, each with its threshold if that is not 0, such as "
            '"TCC_11A, LOM_fcc > 0.8".',
            empty="e.g. TCC_11A, LOM_fcc > 0.8",
        ),
    )

    def following(self, steps: Sequence[Any]) -> Self:
        """A copy that takes the main properties of our methods that run first, if it has none of its own."""
        main = [name for step in steps for name in getattr(step, "main_properties", list)()]
        return self.changed(properties=str(self.properties).strip() or list(dict.fromkeys(main)))

    def quantities(self, snapshot: Snapshot) -> dict[str, Quantity]:
        """The chosen properties, by names that suit a table. A typed property gives one for each of its types."""
        quantities: dict[str, Quantity] = {}
        for item in filter(str.strip, re.split("[,;]", str(self.properties))):
            name, threshold = split_threshold(item)
            values = snapshot.scalar(name) if snapshot.total else np.empty(0)
            types = snapshot.particles[name].types if name in snapshot.particles and threshold is None else ()
            if len(types) > _MOST_TYPES:
                raise ValueError(f"{name} has over {_MOST_TYPES} types. Give it a threshold, to take it as a number.")
            for kind in types:
                label = _as_column_name(f"{name} {kind.name or kind.id}")
                label += f" {kind.id}" * (label in quantities)
                add_quantity(quantities, label, Quantity((values == kind.id).astype(np.float64)))
            if not len(types):
                add_quantity(quantities, _as_column_name(name), Quantity(values.astype(np.float64), threshold or 0.0))
            snapshot.depend_on(values)
        snapshot.depend_on(list(quantities))
        return quantities


def _as_column_name(name: str) -> str:
    """The name without the dots, slashes and colons that OVITO forbids in a property's name."""
    return re.sub(r"[./:]", "_", name).rstrip("_ ")
