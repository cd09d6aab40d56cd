"""The Python functions that do what the command does."""

from typing import Any

from .batch.comparison import Comparison, compare
from .batch.request import ComparisonRequest, Request, with_arguments_of
from .batch.study import run_study
from .bridge.panel.modifier import StructureModifier
from .bridge.results.trajectory import TrajectoryResult
from .cluster_lifetime_modifier import ClusterLifetimeModifier
from .kernels.lifetimes.result import Lifetimes
from .kernels.mobility.result import Mobility, Propensity
from .kernels.profiles.pooling import StructureProfile
from .mobility_modifier import MobilityModifier
from .profile_modifier import ProfileModifier


@with_arguments_of(Request)
def analyze_trajectory(request: Request) -> TrajectoryResult:
    """Run a modifier on the frames of what `open_trajectory` reads, or of a pipeline, and average its attributes.

    The arguments are the flags of `ovito-structure`. `after` lists what is to run first on each frame: our
    modifiers, OVITO's, and functions of `(frame, data)`. `scheduler` is the address of a Dask scheduler or a
    `Client`. With `keep_rows=False`, memory does not grow with the frames.
    """
    if isinstance(request.modifier, ClusterLifetimeModifier):
        raise TypeError("Lifetimes belong to a whole trajectory, not to its frames. Use analyze_lifetimes.")
    result: TrajectoryResult = _result_of(request, StructureModifier)
    return result


@with_arguments_of(Request)
def analyze_lifetimes(request: Request) -> Lifetimes:
    """Follow clusters through what `open_trajectory` reads, or through a pipeline.

    The arguments are the flags of `ovito-structure lifetimes`. Times count the frames that are chosen.
    With `keep_lives`, the result's `lives` and `longest` can be used.
    """
    result: Lifetimes = _result_of(request, ClusterLifetimeModifier)
    return result


@with_arguments_of(Request)
def analyze_profile(request: Request) -> StructureProfile:
    """Pool a profile over the frames. The arguments are the flags of `ovito-structure profile`."""
    result: StructureProfile = _result_of(request, ProfileModifier)
    return result


@with_arguments_of(Request)
def analyze_mobility(request: Request) -> Mobility | Propensity:
    """Relate motion to structure. The arguments are the flags of `ovito-structure mobility`.

    With the modifier's `isoconfigurational`, each file is a run from one start, and the result is the propensity.
    With `keep_paths`, the result's `distances` can be used.
    """
    result: Mobility | Propensity = _result_of(request, MobilityModifier)
    return result


@with_arguments_of(ComparisonRequest)
def compare_runs(request: ComparisonRequest) -> Comparison:
    """Analyze several runs alike, and set their means and errors side by side.

    With `each`, every item of `files` is a run: a file, a pattern, a list of files or a pipeline. `labels` name
    them. `scan`, such as `{"fc": [0.9, 1.0]}` or `"fc=0.8:1:0.02"`, makes a run for each value of one parameter,
    and reads each frame once. The other arguments are those of `analyze_trajectory` and `analyze_lifetimes`.
    """
    return compare(run_study(request))


def _result_of(request: Request, kind: type) -> Any:
    if not isinstance(request.modifier, kind):
        raise TypeError(f"Expected a {kind.__name__}, not {request.modifier!r}.")
    return run_study(ComparisonRequest(**vars(request))).runs[0].outcome.result
