"""Mobility and propensity, from plain arrays."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from numpy.typing import ArrayLike

from ..engine.quantities import as_quantities
from ..engine.tasks import finish
from ..libraries.door import frames_of
from ..libraries.readers import reader_for
from ..motion.frame import frame_as_mapping, tracks_from_arrays
from ..neighbors.settings import NeighborInputs
from ..space.space import build_space
from .displacements import Displacements
from .ensemble import Ensemble
from .frame import MovingFrame, moving_frame
from .result import Mobility, Propensity

_FRAME_KEYS = ("positions", "cell", "identifiers", "timestep", "images", "types", "type_names", "properties", "time")


def structure_mobility(
    frames: Any,
    cell: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    *,
    lag: int = -1,
    smoothing: float = 0.0,
    types: ArrayLike | None = None,
    type_names: Mapping[Any, str] | None = None,
    keep_paths: bool = True,
    dimensions: int | str | None = None,
    relative: bool = False,
    dt: float = 1.0,
) -> Mobility:
    """How far the particles in a structure move, beside the others, in one pass over frames of any spacing.

    A frame and `dt` are as for `cluster_lifetimes`. A dictionary may have `properties`: a value for each particle
    under each name, which may hold a threshold, as in `{"positions": x, "properties": {"S > 0.8": values}}`.
    `keep_paths` keeps the paths, in a temporary file, for the result's `distances`.
    On uneven frames without image flags or unwrapped coordinates, a step of nearly half the cell is an error.
    See `MobilityModifier` for the other arguments.
    """
    displacements, shared = Displacements(lag, keep_paths, dt), {"cell": cell, "types": types, "type_names": type_names}
    for frame, time in _moving_frames(frames, shared, pbc, smoothing, dimensions, relative):
        displacements.add(frame, time=time)
    return finish(displacements.finish())


def propensity(
    runs: Iterable[Any],
    cell: ArrayLike | None = None,
    pbc: ArrayLike | None = None,
    *,
    properties: Mapping[str, ArrayLike] | None = None,
    lag: int = -1,
    smoothing: float = 0.0,
    types: ArrayLike | None = None,
    type_names: Mapping[Any, str] | None = None,
    dimensions: int | str | None = None,
    relative: bool = False,
    dt: float = 1.0,
) -> Propensity:
    """How far each particle moves on average over runs from one start (Widmer-Cooper et al. 2004).

    Each run is an iterable of frames, as for `structure_mobility`. `properties` and `types` are those of the first
    frame of the first run, in its order. The frames need not be evenly spaced.
    """
    if reader_for(runs) or not isinstance(runs, Iterable):
        raise ValueError(f"runs must be a list of trajectories, not one {type(runs).__name__}.")
    ensemble = Ensemble(lag, dt)
    for number, frames in enumerate(runs):
        ensemble.start_run(f"Run {number}")
        of_first = {} if number else {"properties": properties, "types": types, "type_names": type_names}
        for frame, time in _moving_frames(frames, {"cell": cell}, pbc, smoothing, dimensions, relative, of_first):
            ensemble.add(frame, time=time)
    return ensemble.finish()


def _moving_frames(
    frames: Any,
    shared: dict[str, Any],
    pbc: Any,
    smoothing: float,
    dimensions: int | str | None,
    relative: bool,
    of_first: dict[str, Any] | None = None,
) -> Iterator[tuple[MovingFrame, float | None]]:
    """Each frame with its time. With `of_first`, only the first one's properties and cages matter."""
    if not 0 <= smoothing < math.inf:
        raise ValueError(f"smoothing must be finite and not negative, not {smoothing}.")
    names: list[set[str]] = []
    shared = shared | {"pbc": pbc, "dimensions": dimensions}
    for number, frame in enumerate(frames_of(frames)):
        try:
            given = frame_as_mapping(frame, _FRAME_KEYS, shared | (of_first or {} if number == 0 else {}))
            names = names or [set(given["properties"] or ())]
            if of_first is None and set(given["properties"] or ()) != names[0]:
                raise ValueError("Its properties are not those of the first frame.")
            space = finish(build_space(given["positions"], given["cell"], given["pbc"], given["dimensions"]))
            inputs = NeighborInputs(given["types"], given["type_names"])
            tracks = tracks_from_arrays(given, space, number == 0)
            quantities = as_quantities(given["properties"], space.count)
            needs_cages = relative and (of_first is None or number == 0)
            found = finish(moving_frame(space, inputs, quantities, smoothing, tracks, needs_cages))
        except ValueError as error:
            raise ValueError(f"Frame {number}: {error}") from None
        yield found, given["time"]
