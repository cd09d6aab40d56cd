"""What the methods share that relate upstream properties to something else."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...bridge.frame import Frame
from ...bridge.method import FirstFrame, Method
from ...kernels.engine.quantities import Quantity, add_quantity, split_threshold

_MOST_TYPES = 100


def parse_properties(text: str) -> list[tuple[str, float | None]]:
    """The names and thresholds in a text such as "TCC_11A, LOM_fcc > 0.8"."""
    return [split_threshold(item) for item in re.split("[,;]", text) if item.strip()]


@dataclass(frozen=True, kw_only=True, eq=False)
class PropertyMethod(Method):
    properties: Sequence[tuple[str, float | None]]

    def settled(self, first_frame: FirstFrame, earlier: Sequence[Method]) -> Self:
        """The method with the main properties of those that run first, if it has none of its own."""
        text = ", ".join(dict.fromkeys(name for method in earlier for name in method.main_properties()))
        if self.properties or not text:
            return self
        return replace(self, properties=parse_properties(text), given=self.given.settled("properties", text))

    def quantities(self, frame: Frame) -> dict[str, Quantity]:
        """The chosen properties, by names that suit a table. A typed property gives one for each of its types."""
        quantities: dict[str, Quantity] = {}
        for name, threshold in self.properties:
            values = frame.scalar(name) if frame.total else np.empty(0)
            types = frame.properties[name].type_names if name in frame.properties and threshold is None else {}
            if len(types) > _MOST_TYPES:
                raise ValueError(f"{name} has over {_MOST_TYPES} types. Give it a threshold, to take it as a number.")
            for number, type_name in types.items():
                label = _as_column_name(f"{name} {type_name}")
                label = f"{label} {number}" if label in quantities else label
                add_quantity(quantities, label, Quantity((values == number).astype(np.float64)))
            if not types:
                add_quantity(quantities, _as_column_name(name), Quantity(values.astype(np.float64), threshold or 0.0))
        return quantities


def _as_column_name(name: str) -> str:
    """The name without the dots, slashes and colons that OVITO forbids in a property's name."""
    return re.sub(r"[./:]", "_", name).rstrip("_ ")
