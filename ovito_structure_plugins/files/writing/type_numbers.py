"""Gives each named type one number through a trajectory. OVITO numbers the names of each frame anew."""

import itertools

import numpy as np
from ovito.data import DataCollection

from ...properties import set_property


class TypeNumbers:
    """The numbers of one particle property's types. A type keeps the one it first had, unless that is taken."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._ids: dict[str | int, int] = {}

    def apply_to(self, data: DataCollection) -> None:
        types, numbers = data.particles[self._name], {}
        names = [kind.name for kind in types.types]
        for kind in types.types:
            key = kind.name if kind.name and names.count(kind.name) == 1 else kind.id
            if key not in self._ids:
                taken = set(self._ids.values())
                self._ids[key] = next(number for number in itertools.count(kind.id) if number not in taken)
            numbers[kind.id] = self._ids[key]
        if any(old != new for old, new in numbers.items()):
            present, places = np.unique(types[...], return_inverse=True)
            values = np.array([numbers.get(number, number) for number in present.tolist()], np.int32)[places]
            kinds = [(numbers[kind.id], kind.name, tuple(kind.color)) for kind in types.types]
            set_property(data.particles_, self._name, values, kinds)
