"""The course that every modifier takes: read, analyze or recall, write."""

import difflib
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import ovito
from ovito.data import DataCollection
from ovito.pipeline import ModifierInterface

from ...kernels.engine.notes import Note
from ...kernels.engine.tasks import Task, portion
from ...notes import warn
from ..frame import Snapshot
from ..tables import write_attributes
from .parameters import InputParameters
from .reference_text import describe, signature

if TYPE_CHECKING:
    from ..results.base import Analysis
    from ..results.charts import Layout

CACHE_ENTRY = "ovito_structure_plugins.analysis"


class Plan(NamedTuple):
    """One evaluation, with its parameters read and checked before the data is touched."""

    analyze: Callable[[Any], Task[Any]]  # from a Space to a result that has `notes`
    summarize: Callable[[Any], dict[str, Any]]  # from the result to numbers, or dictionaries of them
    write: Callable[[DataCollection, Any, dict[str, Any]], None]  # all but the attributes, given result and summary
    needs_space: bool = True  # if not, the particles are not sorted, and `analyze` gets None


class Profile(NamedTuple):
    """What a modifier and its outputs are called, and how its attributes, named prefix.quantity.kind, are printed."""

    title: str
    attribute_prefix: str
    main_property: str
    shares: tuple[str, ...] = ()  # the quantities that are printed in percent
    without_kinds: tuple[str, ...] = ()  # those after which comes no kind, and which get lines of their own


PROFILES: dict[str, Profile] = {}  # of the modifiers that are imported, by prefix


class StructureModifier(InputParameters, ModifierInterface):
    """The base of our modifiers. Each says here how it is run, printed, plotted and sent to a worker."""

    profile: ClassVar[Profile]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "profile" in vars(cls):
            PROFILES[cls.profile.attribute_prefix] = cls.profile
        traits = {name: cls.class_traits()[name] for name in cls.parameter_names()}
        cls.__doc__, cls.__signature__ = describe(cls.__doc__ or "", traits), signature(traits)

    def __init__(self, **parameters: Any) -> None:
        # Traits would store a misspelled parameter and say nothing.
        for name in parameters:
            if name not in self.class_visible_traits():
                choices = ", ".join(self.parameter_names())
                raise TypeError(f"{type(self).__name__} has no parameter {name!r}. Choose from: {choices}.")
        super().__init__(**parameters)

    if not TYPE_CHECKING:  # a type checker would take this as leave to assign any name

        def __setattr__(self, name: str, value: Any) -> None:
            if not (name.startswith("_") or name in self.class_trait_names() or hasattr(type(self), name)):
                alike = difflib.get_close_matches(name, self.parameter_names(), 1)
                hint = f" Did you mean {alike[0]!r}?" if alike else ""
                wording = "{modifier} has no parameter {name!r}, so this has no effect.{hint}"
                warn(Note("unknown-parameter", wording, modifier=type(self).__name__, name=name, hint=hint), 2)
            super().__setattr__(name, value)

    @classmethod
    def parameter_names(cls) -> list[str]:
        """The names of the parameters, in the order of the panel. Visual elements are not among them."""
        return [name for name, trait in cls.class_traits().items() if trait.ovito_invalidate_cache is not None]

    def __repr__(self) -> str:
        changed = ", ".join(f"{name}={value!r}" for name, value in self.changed_parameters().items())
        return f"{type(self).__name__}({changed})"

    def parameters(self) -> dict[str, Any]:
        values: dict[str, Any] = self.trait_get(self.parameter_names())
        return {name: os.fspath(x) if isinstance(x, os.PathLike) else x for name, x in values.items()}

    def changed_parameters(self) -> dict[str, Any]:
        """The parameters that differ from their defaults."""
        return {name: value for name, value in self.parameters().items() if value != self.trait(name).default}

    def quoted_parameters(self) -> dict[str, Any]:
        """The parameters that a paper must quote: the essential ones, and all others that are changed and matter."""
        changed = [name for name in self.changed_parameters() if self.trait(name).ovito_group != "Colors"]
        values = self.parameters()
        return {name: values[name] for name in (*self.essential_parameters(), *changed)}

    def automatic_parameters(self) -> list[str]:
        """The names of the parameters that are left to the analysis."""
        return [name for name, value in self.parameters().items() if value == self.trait(name).automatic]

    def changed(self, **parameters: Any) -> Self:
        """A copy with other values of some parameters."""
        return type(self)(**self.parameters() | parameters)

    def input_files(self) -> dict[str, list[str]]:
        """By parameter, the files that it names."""
        return {name: [value] for name, value in self.parameters().items() if value and name.endswith("_file")}

    def for_workers(self, has_selection: bool) -> Self:
        """A copy that works in any process and folder. If the run has a selection, it is for this modifier."""
        files = {name: os.path.abspath(file) for name, (file,) in self.input_files().items()}
        return self.changed(only_selected=self.only_selected or has_selection, **files)

    def main_properties(self) -> list[str]:
        """The properties that a profile or a mobility takes of this method by default, each with its threshold."""
        return [self.profile.main_property]

    def following(self, steps: Sequence[Any]) -> Self:
        """The modifier as it is to run after these steps."""
        return self

    def own_analysis(self) -> "type[Analysis] | None":
        """The class that takes it through a trajectory; None for plain means of its attributes over the frames."""
        return None

    def plot_layout(self) -> "Layout":
        raise NotImplementedError

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        """What OVITO's pipeline list shows after the title, which is the name of the entry point.

        Setting the title from within `modify` would cancel the evaluation.
        """
        return ""

    def color_property(self) -> str:
        """What a render shows unless it is told otherwise."""
        return self.profile.main_property

    def for_trajectory(self, first_frame: Callable[[], DataCollection]) -> Self:
        """A copy in which all that must not differ between frames is settled."""
        return self.changed()

    def plan(self, snapshot: Snapshot) -> Plan:
        raise NotImplementedError

    def modify(self, data: DataCollection, *, frame: int = 0, data_cache: Any = None, **kwargs: Any) -> Task[None]:
        yield "Loading kernels"  # importing numba takes a while, and the GUI is to say so first
        parameters = self.trait_get(ovito_invalidate_cache=True)
        snapshot = Snapshot(data, self.only_selected, self.dimensions)
        plan = self.plan(snapshot)
        key = (frame, parameters, snapshot.fingerprint())
        cache = {} if data_cache is None else data_cache.attributes
        known_key, result = cache.get(CACHE_ENTRY, (None, None))
        if known_key != key:
            result = None
            cache[CACHE_ENTRY] = (None, None)  # frees the last frame first
            yield "Sorting particles"
            result = yield from analysis(snapshot, plan)
            cache[CACHE_ENTRY] = (key, result)
        yield from self.conclude(result, snapshot.notes + result.notes, lambda: self.write(data, plan, result))

    def conclude(self, result: Any, notes: Sequence[Note], write: Callable[[], None]) -> Task[None]:
        for note in () if ovito.gui_mode else notes:
            warn(note)
        yield 1.0
        # Nothing is yielded while writing, so that canceling cannot leave half an output.
        yield "Writing results"
        write()
        if ovito.gui_mode:  # its panel shows what is printed, but a warning only once per process
            print(repr(result).strip("<>"), *(f"Note: {note}" for note in notes), sep="\n")

    def write(self, data: DataCollection, plan: Plan, result: Any) -> None:
        summary = plan.summarize(result)
        plan.write(data, result, summary)
        write_attributes(data, self.as_attributes(summary))

    def as_attributes(self, summary: dict[str, Any]) -> dict[str, Any]:
        attributes: dict[str, Any] = {}
        for quantity, values in summary.items():
            name = self.profile.attribute_prefix + quantity
            attributes |= (
                {f"{name}.{key}": x for key, x in values.items()} if isinstance(values, dict) else {name: values}
            )
        return attributes


def analysis(snapshot: Snapshot, plan: Plan) -> Task[Any]:
    """Sorts the particles and runs the plan on them. It touches none of OVITO's objects, so any thread may run it."""
    space = (yield from portion(snapshot.space(), 0.0, 0.05)) if plan.needs_space else None
    return (yield from portion(plan.analyze(space), 0.05, 1.0))
