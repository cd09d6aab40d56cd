"""What a user asks of a run: the arguments of the Python functions, which are the flags of the command."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ParamSpec, TypeVar

from numpy.typing import ArrayLike

from ..bridge.panel.modifier import StructureModifier
from ..files.reading.source import Frames, PathLike, Source, as_source
from ..pictures.style import Direction, ScaleBarText, Style, as_style

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# A record is named after the first of these that is given.
OUTPUTS = ("table", "summary", "curves", "lives", "type_table", "data_tables", "output", "plot", "render", "report")
PICTURE_OPTIONS = ("size", "fps", "color_range", "view", "radius", "slice", "transparent", "scale_bar")


@dataclass
class Request:
    files: PathLike | Sequence[PathLike] | Any  # or an OVITO pipeline
    modifier: StructureModifier
    _: KW_ONLY
    frames: Frames = ":"
    select: str = ""
    box: ArrayLike | None = None
    tilt: ArrayLike | None = None
    pbc: ArrayLike | None = None
    columns: str | Sequence[str | None] = ()
    scale: ArrayLike | None = None
    topology: PathLike | None = None
    atom_style: str = ""
    after: Sequence[Any] = ()
    jobs: int = 1
    scheduler: Any = None
    checkpoint: PathLike | None = None
    errors: bool = False
    table: PathLike | None = None
    summary: PathLike | None = None
    curves: PathLike | None = None
    lives: PathLike | None = None
    type_table: PathLike | None = None
    data_tables: PathLike | None = None
    output: PathLike | None = None
    output_format: str | None = None
    plot: PathLike | None = None
    render: PathLike | None = None
    color_by: str | None = None
    size: tuple[int, int] = (1000, 800)
    fps: int = 10
    color_range: Sequence[float] | None = None
    view: Direction | None = None
    radius: float | None = None
    slice: str | None = None
    transparent: bool = False
    scale_bar: ScaleBarText | None = None
    report: PathLike | None = None
    record: bool = True
    keep_rows: bool = True
    keep_lives: bool = False
    keep_paths: bool = False
    progress: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.modifier, StructureModifier):
            raise TypeError(f"Expected one of this package's modifiers, not {self.modifier!r}.")
        self.after = (
            list(self.after) if isinstance(self.after, Iterable) and not isinstance(self.after, str) else [self.after]
        )
        self._style("", False)  # refuses a wrong option before any work is done

    def style_for(self, modifier: StructureModifier) -> Style:
        """How the results of one run's modifier are drawn."""
        return self._style(self.color_by or modifier.color_property(), modifier.only_selected)

    def _style(self, color_by: str, only_selected: bool) -> Style:
        return as_style(color_by, only_selected, **{name: getattr(self, name) for name in PICTURE_OPTIONS})

    def source_of(self, files: PathLike | Sequence[PathLike]) -> Source:
        reading = (self.box, self.tilt, self.pbc, self.columns, self.scale, self.topology, self.atom_style)
        return as_source(files, self.select, *reading)

    @property
    def outputs(self) -> dict[str, PathLike]:
        return {name: path for name in OUTPUTS if (path := getattr(self, name))}


@dataclass(kw_only=True)
class ComparisonRequest(Request):
    each: bool = False
    scan: str | Mapping[str, Iterable[Any]] | None = None
    labels: str | Sequence[str | float] | None = None


def with_arguments_of(
    request: Callable[Arguments, Any],
) -> Callable[[Callable[[Any], Result]], Callable[Arguments, Result]]:
    """Turns a function of a request into one of the request's own arguments, for callers, editors and `help`."""

    def decorate(function: Callable[[Any], Result]) -> Callable[Arguments, Result]:
        @functools.wraps(function)
        def with_arguments(*by_place: Arguments.args, **by_name: Arguments.kwargs) -> Result:
            return function(request(*by_place, **by_name))

        signature = inspect.signature(request).replace(return_annotation=function.__annotations__["return"])
        vars(with_arguments)["__signature__"] = signature
        return with_arguments

    return decorate
