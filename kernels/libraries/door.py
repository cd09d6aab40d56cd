"""The one way by which other libraries' frames and trajectories enter the array functions."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np

from ..engine.arguments import as_dimensions
from .readers import read_mdanalysis, reader_for

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def takes_objects(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Lets a function take another library's frame as its `positions`. Its other parameters are filled in by name."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def with_objects(*by_place: Any, **by_name: Any) -> _Result:
        given = dict(zip(signature.parameters, by_place, strict=False)) | by_name
        if filled := filled_in(dict.fromkeys(signature.parameters) | given):
            signature.bind(*by_place, **by_name)  # refuses surplus arguments, as the call would
            by_place, by_name = (), given | filled
        return function(*by_place, **by_name)

    return with_objects


def filled_in(given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that come from the object in `given["positions"]`; none if that is a plain array.

    `given` has a key for each argument that the function takes. What the user has set there is never replaced.
    """
    if (read := reader_for(given["positions"])) is None:
        return {}
    own = read(given["positions"])
    if own["positions"] is None:
        raise ValueError(f"This {type(given['positions']).__name__} holds no positions of particles.")
    wanted = {name for name, value in given.items() if value is None}
    if "dimensions" in given and as_dimensions(given["dimensions"]) is None:
        wanted.add("dimensions")
    if "cell" not in wanted and not np.any(own.get("pbc")):  # a cell that the user adds is periodic, as for arrays
        wanted -= {"pbc"}
    if "types" not in wanted:
        wanted -= {"type_names"}
    if "bonds" not in wanted or str(given.get("neighbors")).lower() != "bonds":
        wanted -= {"bonds", "bond_images"}
    if not given.get("use_radii"):  # they would turn it on
        wanted -= {"radii"}
    if given.get("timestep") is not None:  # the object's time would outrank it
        wanted -= {"time"}
    filled = {name: x() if callable(x) else x for name, x in own.items() if name in wanted | {"positions"}}
    if "radii" in wanted and filled.get("radii") is None:
        raise ValueError("use_radii needs radii, and the frame has none, or only GSD's default. Pass them as radii.")
    if "type_names" not in given and filled.get("types") is not None and (names := own.get("type_names")):
        filled["types"] = np.array([names.get(kind, str(kind)) for kind in np.asarray(filled["types"]).tolist()])
    if "timestep" in given and filled.get("identifiers") is not None and own.get("untracked") is not None:
        filled["identifiers"] = np.where(own["untracked"], np.nan, filled["identifiers"])
    return {name: value for name, value in filled.items() if value is not None}


def sources_of(pipeline: Any) -> list[Any]:
    """An OVITO pipeline's source, and those of its modifiers that load a trajectory or a reference."""
    owners = (pipeline, *getattr(pipeline, "modifiers", ()))
    sources = (getattr(owner, name, None) for owner in owners for name in ("source", "reference"))
    return [source for source in sources if source is not None]


def wait_for_all_frames(pipeline: Any) -> None:
    """Waits until an OVITO pipeline has counted all the frames in its files.

    After a render, OVITO reports a file's further frames by a Qt event. A script does not deliver such events, so the
    pipeline would seem to have only one frame.
    """
    qt = sys.modules.get("PySide6.QtCore")
    for source in sources_of(pipeline):
        if qt and hasattr(source, "wait_for_frames_list") and not sys.modules["ovito"].gui_mode:
            qt.QCoreApplication.sendPostedEvents()
            source.wait_for_frames_list()


def frames_of(trajectory: Any) -> Iterator[Any]:
    """The frames of a trajectory, read one at a time. Each must be used before the next is taken."""
    if hasattr(trajectory, "compute") and hasattr(trajectory, "num_frames"):
        wait_for_all_frames(trajectory)
        yield from map(trajectory.compute, range(trajectory.num_frames))
    elif reader_for(trajectory) is read_mdanalysis:
        steps = trajectory.universe.trajectory
        current = steps.ts.frame
        yield from (trajectory for _ in steps)
        steps[current]  # goes back to where the user was
    else:
        frames = [trajectory] if reader_for(trajectory) else trajectory
        listed = frames if isinstance(frames, list | tuple) else ()
        systems = (frame.get("positions", ()) if isinstance(frame, Mapping) else frame for frame in listed)
        universes = [id(system.universe) for system in systems if reader_for(system) is read_mdanalysis]
        if len(set(universes)) < len(universes):
            raise ValueError(
                "All AtomGroups of a Universe show its current frame, so a list of them is no trajectory. "
                "Give the group itself, or a generator: ( ) in place of [ ]."
            )
        yield from frames
