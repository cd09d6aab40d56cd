"""What a user asks of a run: the arguments of the Python functions, which are the flags of the command."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, Self

from numpy.typing import ArrayLike

from ..bridge.method import Method
from ..bridge.panel.modifier import StructureModifier
from ..files.reading.source import Frames, PathLike, Source, as_source
from ..pictures.figure_style import FigureStyle, as_figure_style
from ..pictures.style import Direction, ScaleBarText, Style, as_style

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
    dt: float | None = None
    continuous: bool = False
    average: int = 1
    replicas: bool = False
    after: Sequence[Any] = ()
    jobs: int = 1
    scheduler: Any = None
    checkpoint: PathLike | None = None
    errors: bool = False
    table: PathLike | None = None
    summary: PathLike | None = None
    data_tables: PathLike | None = None
    output: PathLike | None = None
    output_format: str | None = None
    basic: PathLike | None = None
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
    journal: bool = False
    plot_width: str | float | None = None
    font_size: float | None = None
    panels: str | Sequence[str | int] = ""
    report: PathLike | None = None
    record: bool = True
    progress: bool = False
    own: dict[str, Any] = field(default_factory=dict, init=False)  # the method's own tables and options

    @classmethod
    def of(cls, *by_place: Any, **by_name: Any) -> Self:
        """A request from keywords, among which may be the method's own."""
        common = {item.name for item in fields(cls) if item.init}
        request = cls(*by_place, **{name: value for name, value in by_name.items() if name in common})
        request.own = {name: value for name, value in by_name.items() if name not in common}
        return request

    def keywords(self) -> dict[str, Any]:
        """All that `of` was given, with the defaults of the common ones."""
        return {name: value for name, value in vars(self).items() if name != "own"} | self.own

    def __post_init__(self) -> None:
        if not isinstance(self.modifier, StructureModifier):
            raise TypeError(f"Expected one of this package's modifiers, not {self.modifier!r}.")
        is_list = isinstance(self.after, Iterable) and not isinstance(self.after, str)
        self.after = list(self.after) if is_list else [self.after]
        self.errors = self.errors or bool(self.replicas)  # errors are what replicas are for
        self._style("", False)  # these refuse a wrong option before any work is done
        self.figure_style()

    def figure_style(self) -> FigureStyle:
        return as_figure_style(self.journal, self.plot_width, self.font_size, self.panels, self.size)

    def style_for(self, method: Method) -> Style:
        """How the results of one run's method are drawn."""
        return self._style(self.color_by or method.color_property(), method.only_selected)

    def _style(self, color_by: str, only_selected: bool) -> Style:
        return as_style(color_by, only_selected, **{name: getattr(self, name) for name in PICTURE_OPTIONS})

    def source_of(self, files: PathLike | Sequence[PathLike]) -> Source:
        reading = (self.box, self.tilt, self.pbc, self.columns, self.scale, self.topology, self.atom_style)
        return as_source(files, self.select, *reading, dt=self.dt, continuous=self.continuous, average=self.average)


@dataclass(kw_only=True)
class ComparisonRequest(Request):
    each: bool = False
    scan: str | Mapping[str, Iterable[Any]] | None = None
    labels: str | Sequence[str | float] | None = None
