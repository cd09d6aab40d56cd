"""Particle radii, and the weights that they give in a radical tessellation."""

from typing import Any, NamedTuple

import numpy as np

from ..engine.arrays import Array
from ..engine.jit import kernel
from ..engine.runner import call
from ..engine.tasks import Task
from ..space.space import Space
from ..space.tree import SKIP, START, STOP
from .settings import per_particle

_LARGEST_RADIUS = 1e60  # as for coordinates


class Weights(NamedTuple):
    """Squared radii less the largest, as only differences count. Both are empty for a plain tessellation."""

    of_particle: Array
    of_node: Array  # the largest in each node of the tree


NO_WEIGHTS = Weights(np.empty(0), np.empty(0))


def sorted_radii(space: Space, given: Any) -> Array:
    if space.count == 0:
        return np.empty(0)
    if given is None:
        raise ValueError(
            "use_radii needs radii, and the data has none. "
            "Give a Radius property or a radius for each type (type_radii), or turn it off."
        )
    radii = per_particle(given, space.count, "a radius").astype(np.float64)
    bad = np.flatnonzero(~((radii > 0) & (radii < _LARGEST_RADIUS)))
    if len(bad):
        more = f" and {len(bad) - 1} more" if len(bad) > 1 else ""
        raise ValueError(
            f"Radii must be positive and finite, and that of particle {space.label(space.rank[bad[0]])} "
            f"(by index){more} is not: {radii[bad[0]]:g}. Correct the radii, or turn use_radii off."
        )
    return radii[space.order]


def weights_of(space: Space, radii: Array | None) -> Task[Weights]:
    if radii is None or len(radii) == 0:
        return NO_WEIGHTS
    weights = Weights((radii - radii.max()) * (radii + radii.max()), np.empty(len(space.tree.nodes)))
    yield from call(_fill_nodes, space.tree.nodes, weights)
    return weights


@kernel
def _fill_nodes(nodes: Array, weights: Weights) -> None:
    for node in range(len(nodes) - 1, -1, -1):
        most = -np.inf
        if nodes[node, SKIP] == node + 1:
            for i in range(nodes[node, START], nodes[node, STOP]):
                most = max(most, weights.of_particle[i])
        else:
            most = max(weights.of_node[node + 1], weights.of_node[nodes[node + 1, SKIP]])
        weights.of_node[node] = most
