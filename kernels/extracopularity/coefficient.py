"""Extracopularity from plain arrays."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..engine.arguments import choose
from ..engine.arrays import Array, mean_or_nan
from ..engine.notes import Note
from ..engine.runner import map_blocks
from ..engine.tabular import Columns, Tabular, by_kind, structure_names
from ..engine.tasks import Task, finish, portion
from ..libraries.door import takes_objects
from ..neighbors.bonds import Block
from ..neighbors.robust_voronoi import robust_voronoi_finder
from ..neighbors.settings import NeighborSettings
from ..space.search import Search
from ..space.space import Space, build_space
from .geometries import GEOMETRY_NAMES, SOLID_NAMES, UNRECOGNIZED
from .matching import MATCH, SHELL, match_block, variant_table


@dataclass
class Extracopularity(Tabular):
    """Per-particle arrays, in the order of the input."""

    values: Array  # E
    bond_count: Array  # k
    angle_count: Array  # m
    structure_types: Array  # 1 + the geometry's place in `GEOMETRY_NAMES`; 0 for none
    fit_error: Array  # in degrees, of the best admissible geometry, matched or not; -1 if there is none
    counts: dict[str, int]  # of "Other", the 22 geometries and, for flat data, the polygons
    notes: list[Note]

    def __repr__(self) -> str:
        return f"<Extracopularity of {len(self.values)} particles: mean {mean_or_nan(self.values):.4g}>"

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        columns = {name: getattr(self, name) for name in ("bond_count", "angle_count", "fit_error")}
        return {
            "particles": lambda: {
                "structure": structure_names(self.structure_types, GEOMETRY_NAMES),
                "E": self.values,
                **columns,
            },
            "kinds": lambda: by_kind(count=self.counts),
        }


@takes_objects
def extracopularity(
    positions: Any,
    cell: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    *,
    samples: int = 8,
    perturbation: float = 0.04,
    seed: int = 0,
    rmse_cutoff: float = 8.5,
    unrecognized: str = "estimator",
    identifiers: ArrayLike | None = None,
    dimensions: int | str | None = None,
) -> Extracopularity:
    """Rank neighborhoods by how few different bond angles they have, and name their geometry (Çamkıran et al. 2022).

    The coefficient is E = log2(P / min(m, P)), for P = k (k - 1) / 2 pairs of bonds with m different angles.
    The parameters are those of `ExtracopularityModifier`; see `find_neighbors` for the first three.
    The noise follows `identifiers`; without them, a few particles change with the order of the input.
    """
    space = finish(build_space(positions, cell, pbc, dimensions))
    return finish(measure_extracopularity(space, samples, perturbation, seed, rmse_cutoff, unrecognized, identifiers))


def measure_extracopularity(
    space: Space, samples: int, perturbation: float, seed: int, rmse_cutoff: float, unrecognized: str, identifiers: Any
) -> Task[Extracopularity]:
    unrecognized = choose("unrecognized", unrecognized, UNRECOGNIZED)
    if not 0 <= rmse_cutoff <= math.inf:
        raise ValueError(f"rmse_cutoff must not be negative, not {rmse_cutoff}.")
    settings = NeighborSettings("robust_voronoi", samples=samples, perturbation=perturbation, seed=seed, tolerance=1.0)
    yield "Finding neighbors and matching geometries"
    finder = yield from portion(robust_voronoi_finder(space, settings, identifiers), 0.0, 0.15)
    tree, flat, matches = space.tree, space.dimensions == 2, np.empty(space.count, MATCH)
    options = (variant_table(flat), float(rmse_cutoff), unrecognized == "angle_bins")

    def work(start: int, stop: int, search: Search) -> None:
        block = Block(start, stop, search)
        finder(block)
        counts, keys = block.in_order(None)
        match_block(tree.points, tree.lattice, start, counts, keys, *options, np.zeros(1, SHELL), matches)

    yield from portion(map_blocks(space.count, work, lambda: Search(space), kernels=match_block), 0.15, 1.0)
    types, k, m, error = (space.unsort(matches[name]) for name in ("type", "k", "m", "error"))
    pairs = np.maximum(k * (k - 1) / 2, 1)
    tally = np.bincount(types, minlength=len(GEOMETRY_NAMES) + 1).tolist()
    counts = dict(zip(("Other", *(GEOMETRY_NAMES if flat else SOLID_NAMES)), tally, strict=False))
    values = np.log2(pairs / np.where(k < 2, 1, np.minimum(m, pairs)))
    return Extracopularity(values, k, m, types, error, counts, space.notes())
