"""The Python functions that do what the command does, and the result of a comparison."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, ParamSpec, TypeVar

from .batch.request import ComparisonRequest, Request
from .batch.study import run_study
from .bridge.panel.modifier import StructureModifier
from .bridge.results.trajectory import TrajectoryResult
from .cluster_lifetime_modifier import ClusterLifetimeModifier
from .files.reading.source import PathLike
from .kernels.engine.tabular import Columns, Tabular, columns_of
from .kernels.lifetimes.result import Lifetimes
from .kernels.mobility.result import Mobility, Propensity
from .kernels.profiles.pooling import StructureProfile
from .mobility_modifier import MobilityModifier
from .profile_modifier import ProfileModifier

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class ComparedRun(NamedTuple):
    label: str | float  # of its files; a number if all labels are
    value: Any  # of the scanned parameter, or None
    result: Any  # what `analyze_trajectory` or `analyze_lifetimes` gives for this run alone


@dataclass(repr=False)
class Comparison(Tabular):
    runs: list[ComparedRun]  # by files, then by value
    parameter: str  # the scanned one, or ""
    summary: list[dict[str, Any]]  # the rows of `--summary`
    _text: str

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.runs)} runs>"

    def __str__(self) -> str:
        return self._text

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        return {"summary": lambda: columns_of(self.summary)}


@dataclass(kw_only=True)
class _OwnKeywords:
    """The tables and options of single methods, for editors and `help`. Any that a method declares is taken."""

    curves: PathLike | None = None
    lives: PathLike | None = None
    type_table: PathLike | None = None
    phases: PathLike | None = None
    cif: PathLike | None = None
    keep_rows: bool = True
    keep_lives: bool = False
    keep_paths: bool = False


@dataclass
class _OneRun(_OwnKeywords, Request):
    pass


@dataclass
class _SeveralRuns(_OwnKeywords, ComparisonRequest):
    pass


def _with_arguments_of(
    shown: Callable[Arguments, Any],
) -> Callable[[Callable[[ComparisonRequest], Value]], Callable[Arguments, Value]]:
    """Turns a function of a request into one with the arguments of the `shown` class."""

    def decorate(function: Callable[[ComparisonRequest], Value]) -> Callable[Arguments, Value]:
        @functools.wraps(function)
        def with_arguments(*by_place: Arguments.args, **by_name: Arguments.kwargs) -> Value:
            if shown is _OneRun and (several := {"each", "scan", "labels"} & by_name.keys()):
                raise TypeError(f"{function.__name__} has no argument {several.pop()!r}. Use compare_runs.")
            return function(ComparisonRequest.of(*by_place, **vars(_OwnKeywords()) | by_name))

        signature = inspect.signature(shown).replace(return_annotation=function.__annotations__["return"])
        vars(with_arguments)["__signature__"] = signature
        return with_arguments

    return decorate


@_with_arguments_of(_OneRun)
def analyze_trajectory(request: ComparisonRequest) -> TrajectoryResult:
    """Run a modifier on the frames of what `open_trajectory` reads, or of a pipeline, and average its attributes.

    The arguments are the flags of `ovito-structure`. `after` lists what is to run first on each frame: our
    modifiers, OVITO's, and functions of `(frame, data)`. `scheduler` is the address of a Dask scheduler or a
    `Client`. With `keep_rows=False`, memory does not grow with the frames.

    If one output fails, the others are still written. An input that changes during the run is an error, unless it only
    grows.
    """
    if isinstance(request.modifier, ClusterLifetimeModifier):
        raise TypeError("Lifetimes belong to a whole trajectory, not to its frames. Use analyze_lifetimes.")
    return _result_of(request, StructureModifier)


@_with_arguments_of(_OneRun)
def analyze_lifetimes(request: ComparisonRequest) -> Lifetimes:
    """Follow clusters through what `open_trajectory` reads, or through a pipeline.

    The arguments are the flags of `ovito-structure lifetimes`. Times count the frames that are chosen.
    With `keep_lives`, the result's `lives` and `longest` can be used.
    """
    return _result_of(request, ClusterLifetimeModifier)


@_with_arguments_of(_OneRun)
def analyze_profile(request: ComparisonRequest) -> StructureProfile:
    """Pool a profile over the frames. The arguments are the flags of `ovito-structure profile`."""
    return _result_of(request, ProfileModifier)


@_with_arguments_of(_OneRun)
def analyze_mobility(request: ComparisonRequest) -> Mobility | Propensity:
    """Relate motion to structure. The arguments are the flags of `ovito-structure mobility`.

    With the modifier's `isoconfigurational`, each file is a run from one start, and the result is the propensity.
    With `keep_paths`, the result's `distances` can be used.
    """
    return _result_of(request, MobilityModifier)


@_with_arguments_of(_SeveralRuns)
def compare_runs(request: ComparisonRequest) -> Comparison:
    """Analyze several runs alike, and set their means and errors side by side.

    With `each`, every item of `files` is a run: a file, a pattern, a list of files or a pipeline. `labels` name
    them. `scan`, such as `{"fc": [0.9, 1.0]}` or `"fc=0.8:1:0.02"`, makes a run for each value of one parameter,
    and reads each frame once. The other arguments are those of `analyze_trajectory` and `analyze_lifetimes`.

    With `replicas`, a pipeline or an inner list of files counts as one replica. A scan of lifetimes or mobility over
    hundreds of values may need a higher `ulimit -n`.
    """
    study = run_study(request)
    runs = [ComparedRun(run.input.label, run.value, run.result.value) for run in study.runs]
    return Comparison(runs, study.scan.parameter, study.summary(), study.text())


def _result_of(request: ComparisonRequest, kind: type) -> Any:
    if not isinstance(request.modifier, kind):
        raise TypeError(f"Expected a {kind.__name__}, not {request.modifier!r}.")
    return run_study(request).runs[0].result.value
