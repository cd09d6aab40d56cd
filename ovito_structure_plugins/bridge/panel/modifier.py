"""The base of our modifiers: a panel of settings, which runs its method when a pipeline asks."""

import difflib
import functools
import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import ovito
from ovito.data import DataCollection
from ovito.pipeline import ModifierInterface

from ...kernels.engine.arguments import as_dimensions
from ...kernels.engine.notes import Note
from ...kernels.engine.tasks import Task
from ...notes import warn
from ..measurement import Measurement
from ..method import Given, Method
from ..names import NAMINGS, Naming
from .parameters import InputParameters
from .reference_text import describe, signature

CACHE_ENTRY = "ovito_structure_plugins.analysis"
_PREPARED = "ovito_structure_plugins.method"

SUBCOMMANDS: "dict[str, type[StructureModifier]]" = {}  # of the modifiers that are imported


class _Analyzed(NamedTuple):
    """The last analysis of a pipeline, kept so that a change of color needs no new one."""

    key: Any
    names_read: set[str]
    checksum: int
    notes: list[Note]
    found: Any


class StructureModifier(InputParameters, ModifierInterface):
    """The base of our modifiers. Each has its `naming`, its traits, and `prepare`."""

    naming: ClassVar[Naming]
    profile: ClassVar[Naming]  # the same, under the name that scripts have used

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "naming" in vars(cls):
            cls.profile = NAMINGS[cls.naming.attribute_prefix] = cls.naming
            SUBCOMMANDS[cls.naming.subcommand] = cls
        traits = cls._parameter_traits()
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
        return list(cls._parameter_traits())

    @classmethod
    @functools.cache
    def _parameter_traits(cls) -> dict[str, Any]:
        return {name: trait for name, trait in cls.class_traits().items() if trait.ovito_invalidate_cache is not None}

    @classmethod
    @functools.cache  # asking the traits for each frame would take long beside a small one
    def _from_traits(cls, field: str) -> dict[str, Any]:
        """One field of each parameter's trait, such as its default."""
        return {name: getattr(trait, field) for name, trait in cls._parameter_traits().items()}

    def __repr__(self) -> str:
        changed = ", ".join(f"{name}={value!r}" for name, value in self.changed_parameters().items())
        return f"{type(self).__name__}({changed})"

    def parameters(self) -> dict[str, Any]:
        values: dict[str, Any] = self.trait_get(self.parameter_names())
        return {name: os.fspath(x) if isinstance(x, os.PathLike) else x for name, x in values.items()}

    def changed_parameters(self) -> dict[str, Any]:
        """The parameters that differ from their defaults."""
        defaults = self._from_traits("default")
        return {name: value for name, value in self.parameters().items() if value != defaults[name]}

    def changed(self, **parameters: Any) -> Self:
        """A copy with other values of some parameters."""
        return type(self)(**self.parameters() | parameters)

    def input_files(self) -> dict[str, list[str]]:
        """By parameter, the files that it names."""
        return {name: [value] for name, value in self.parameters().items() if value and name.endswith("_file")}

    def prepare(self, has_selection: bool = False) -> Method:
        """Checks and parses the settings, and reads the files that they name. `has_selection` is that of a run."""
        raise NotImplementedError

    def common_settings(self, has_selection: bool) -> dict[str, Any]:
        """The fields that every `Method` has."""
        values = self.parameters()
        for name, value in values.items():
            if isinstance(value, float) and not math.isfinite(value):
                raise ValueError(f"{name} must be finite, not {value}.")
        automatics, labels, groups = map(self._from_traits, ("automatic", "label", "ovito_group"))
        changed = tuple(name for name in self.changed_parameters() if groups[name] != "Colors")
        automatic = tuple(name for name, value in values.items() if value == automatics[name])
        return {
            "naming": self.naming,
            "given": Given(values, changed, automatic, {name: (labels[name], groups[name]) for name in values}),
            "only_selected": self.only_selected or has_selection,
            "dimensions": as_dimensions(self.dimensions),
        }

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        """What OVITO's pipeline list shows after the title, which is the name of the entry point.

        Setting the title from within `modify` would cancel the evaluation.
        """
        return ""

    def modify(self, data: DataCollection, *, frame: int = 0, data_cache: Any = None, **kwargs: Any) -> Task[None]:
        yield "Loading kernels"  # importing numba takes a while, and the GUI is to say so first
        cache = {} if data_cache is None else data_cache.attributes
        method, key = self._prepared(cache)
        method = yield from self._surveyed(
            method, key, cache, data, frame, kwargs.get("input_slots", {}).get("upstream")
        )
        particles, last = method.view_of(method.read(data, frame)), cache.get(CACHE_ENTRY) or None
        if last is None or last.key != (frame, key) or last.checksum != particles.checksum(last.names_read):
            last = None
            cache[CACHE_ENTRY] = ()  # frees the last frame first
            found = yield from method.analyze(particles)
            names = set(particles.names_read)
            last = cache[CACHE_ENTRY] = _Analyzed(
                (frame, key), names, particles.checksum(names), particles.notes, found
            )
        particles.notes = last.notes
        measurement = method.describe(last.found, particles)
        yield from self._conclude(method, measurement, data, last.found, measurement.notes)

    def _prepared(self, cache: Any) -> tuple[Method, Any]:
        """The method, prepared again only if a setting or a file has changed, and a key for its analyses."""
        files = [file for named in self.input_files().values() for file in named if os.path.isfile(file)]
        states = [(os.path.abspath(file), os.stat(file).st_mtime_ns, os.path.getsize(file)) for file in files]
        values, redoes = self.parameters(), self._from_traits("ovito_invalidate_cache")
        known, method = cache.get(_PREPARED, (None, None))
        if known != (values, states):
            cache[_PREPARED] = (values, states), (method := self.prepare())
        return method, ({name: x for name, x in values.items() if redoes[name]}, states, method.also_depends_on)

    def _surveyed(
        self, method: Any, key: Any, cache: Any, data: DataCollection, frame: int, upstream: Any
    ) -> Task[Any]:
        """The method after it has seen its `surveyed_frames`. Most have none."""
        yield from ()
        return method

    def _conclude(
        self, method: Method, measurement: Measurement, data: DataCollection, shown: Any, notes: Sequence[Note]
    ) -> Task[None]:
        """Gives the notes, and writes the measurement. The GUI's panel also gets the `repr` of what is `shown`."""
        for note in () if ovito.gui_mode else notes:
            warn(note)
        yield 1.0
        # Nothing is yielded while writing, so that canceling cannot leave half an output.
        yield "Writing results"
        self._write(method, measurement, data)
        if ovito.gui_mode:  # its panel shows what is printed, but a warning only once per process
            print(repr(shown).strip("<>"), *(f"Note: {note}" for note in notes), sep="\n")

    def _write(self, method: Method, measurement: Measurement, data: DataCollection) -> None:
        method.write(measurement, data)
