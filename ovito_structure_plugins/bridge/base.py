"""The course that every modifier takes: read, analyze or recall, write."""

import warnings
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from ovito.data import DataCollection
from ovito.pipeline import ModifierInterface
from traits.api import Bool, Enum

from ..kernels.engine.tasks import Task, finish
from .notes import StructureWarning
from .outputs import write_attributes
from .parameters import shown
from .snapshot import Snapshot

_CACHE_ENTRY = "ovito_structure_plugins.analysis"


class Plan(NamedTuple):
    """One evaluation, with its parameters read and checked before the data is touched."""

    analyze: Callable[[Any], Task[Any]]  # from a Space to a result that has `notes`
    summarize: Callable[[Any], dict[str, Any]]  # from the result to numbers, or dictionaries of them
    write: Callable[[DataCollection, Any, dict[str, Any]], None]  # all but the attributes, given result and summary


class Profile(NamedTuple):
    """What the command line and the plots need to know of a modifier."""

    title: str
    attribute_prefix: str
    main_property: str


class StructureModifier(ModifierInterface):
    profile: ClassVar[Profile]

    only_selected = Bool(False, **shown("Use only selected particles", "Input", "Treat the others as absent."))
    dimensions = Enum(
        "auto",
        ("auto", "2D", "3D"),
        **shown("Dimensions", "Input", "auto: 2D if the cell says so or the data is flat."),
    )

    def __init__(self, **parameters: Any) -> None:
        # Traits would store a misspelled parameter and say nothing.
        for name in parameters:
            if name not in self.parameter_names():
                choices = ", ".join(self.parameter_names())
                raise TypeError(f"{type(self).__name__} has no parameter {name!r}. Choose from: {choices}.")
        super().__init__(**parameters)

    @classmethod
    def parameter_names(cls) -> list[str]:
        return [name for name, trait in cls.class_traits().items() if trait.type != "event"]

    def plan(self, snapshot: Snapshot) -> Plan:
        raise NotImplementedError

    def modify(self, data: DataCollection, *, frame: int = 0, data_cache: Any = None, **kwargs: Any) -> Task[None]:
        parameters = self.trait_get(ovito_invalidate_cache=True)
        snapshot = Snapshot(data, self.only_selected, self.dimensions)
        plan = self.plan(snapshot)
        key = (frame, parameters, snapshot.fingerprint())
        cache = {} if data_cache is None else data_cache.attributes
        known_key, result = cache.get(_CACHE_ENTRY, (None, None))
        if known_key != key:
            result = None
            cache[_CACHE_ENTRY] = (None, None)  # frees the last frame first
            yield "Sorting particles"
            result = yield from plan.analyze((yield from snapshot.space()))
            cache[_CACHE_ENTRY] = (key, result)
        for note in result.notes:
            warnings.warn(note, StructureWarning, stacklevel=1)
        # Nothing is yielded while writing, so that canceling cannot leave half an output.
        yield " ".join(result.notes) or "Writing results"
        self.write(data, plan, result)

    def write(self, data: DataCollection, plan: Plan, result: Any) -> None:
        summary = plan.summarize(result)
        plan.write(data, result, summary)
        write_attributes(data, self._as_attributes(summary))

    def measure(self, data: DataCollection) -> tuple[dict[str, Any], list[str]]:
        """The attributes and warnings alone. For a small frame, writing the rest takes longer than the analysis."""
        snapshot = Snapshot(data, self.only_selected, self.dimensions)
        plan = self.plan(snapshot)
        result = finish(plan.analyze(finish(snapshot.space())))
        return self._as_attributes(plan.summarize(result)), result.notes

    def _as_attributes(self, summary: dict[str, Any]) -> dict[str, Any]:
        attributes: dict[str, Any] = {}
        for quantity, values in summary.items():
            name = self.profile.attribute_prefix + quantity
            attributes |= (
                {f"{name}.{key}": x for key, x in values.items()} if isinstance(values, dict) else {name: values}
            )
        return attributes
