"""What runs first on each frame: our modifiers, OVITO's own, and plain functions."""

import inspect
import pickle
from collections.abc import Sequence
from typing import Any

import cloudpickle
from ovito.data import DataCollection
from ovito.modifiers import PythonModifier
from ovito.pipeline import Modifier, ModifierInterface, Pipeline

from ..bridge.panel.modifier import StructureModifier
from ..files.messages import one_line
from ..kernels.engine.notes import Note
from ..notes import collected_in
from .in_pipeline import TrajectoryModifier

_DEEPEST_SETTING = 2  # such as a modifier's structure types, and whether each is enabled
_NO_SETTINGS = ("object_title", "some_modification_node", "title", "working_dir")


class Chain:
    """Runs the steps of `--after`. They form a real pipeline, since some of OVITO's modifiers ask for other frames."""

    def __init__(self, steps: Sequence[Any]) -> None:
        self.steps = list(steps)
        self.is_all_ours = all(isinstance(step, StructureModifier) for step in steps)
        self._pipeline: Any = None
        self._notes: list[Note] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return _received_chain, ([(name_of(step), _packed_for_worker(step)) for step in self.steps],)

    def run(self, upstream: Any, frame: int) -> DataCollection:
        """Takes a frame of `upstream` through the steps. That pipeline must be the same in each call."""
        if self._pipeline is None:
            self._pipeline = Pipeline(head=upstream.head)
            for step in self.steps:
                self._pipeline.modifiers.append(step)
        try:
            with collected_in(self._notes):
                return self._pipeline.compute(frame)
        except Exception as error:  # a user's function may raise anything
            raise ValueError(f"in a step that runs first: {one_line(error) or type(error).__name__}") from error

    def take_notes(self) -> list[Note]:
        """The notes that our modifiers have given since the last call."""
        notes, self._notes = self._notes, []
        return notes


def prepare_steps(after: Sequence[Any], has_selection: bool, are_workers_elsewhere: bool) -> list[Any]:
    """Checks the user's steps, and gives copies of our modifiers that any process can run."""
    steps = []
    for step in after:
        if isinstance(step, StructureModifier):
            if isinstance(step, TrajectoryModifier):
                raise ValueError(f"{name_of(step)} needs all frames at once, so it cannot run first on each one.")
            step = step.for_workers(has_selection)
        elif isinstance(step, type) or not (isinstance(step, Modifier | ModifierInterface) or callable(step)):
            raise TypeError(f"after takes modifiers, and functions of (frame, data), not {step!r}.")
        if are_workers_elsewhere:
            _packed_for_worker(step)
        steps.append(step)
    return steps


def _packed_for_worker(step: Any) -> bytes:
    try:
        packed: bytes = cloudpickle.dumps(step)
    except Exception as error:  # pickling runs the objects' own code
        cure = (
            "apply it within a function, by data.apply" if isinstance(step, Modifier) else "let it make what it needs"
        )
        raise ValueError(
            f"{name_of(step)} cannot be sent to a worker ({one_line(error)}). "
            f"Run without jobs or a scheduler, or {cure}."
        ) from None
    return packed


def _received_chain(packed: list[tuple[str, bytes]]) -> Chain:
    steps = []
    for name, content in packed:
        try:
            steps.append(pickle.loads(content))
        except Exception as error:
            raise ValueError(f"A worker cannot load {name} ({one_line(error)}). Install its module there.") from None
    return Chain(steps)


def name_of(step: Any) -> str:
    return str(getattr(step, "__qualname__", None) or type(step).__name__)


def describe(step: Any) -> dict[str, Any]:
    """A step's name and settings as plain data, as far as they can be seen."""
    if isinstance(step, PythonModifier):
        step = step.delegate or step.function or step
    if isinstance(step, StructureModifier):
        return {"name": name_of(step), "parameters": step.parameters()}
    if inspect.isfunction(step):
        try:
            return {"name": name_of(step), "source": inspect.getsource(step)}
        except OSError:  # typed at the prompt
            return {"name": name_of(step)}
    return {"name": name_of(step), "parameters": _settings_of(step, 0)}


def _settings_of(value: Any, depth: int) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(type(value), "__members__"):  # an enumeration
        return str(value)
    if depth > _DEEPEST_SETTING:
        return type(value).__name__
    if isinstance(value, Sequence | set | frozenset):
        items = [_settings_of(item, depth + 1) for item in value]
        return items if isinstance(value, Sequence) else sorted(items, key=str)
    if isinstance(value, ModifierInterface):
        names = [name for name in value.visible_traits() if not name.startswith("trait_")]
    else:
        members = inspect.getmembers(type(value), lambda member: isinstance(member, property))
        names = [name for name, member in members if name[0] != "_" and member.__doc__ and name not in _NO_SETTINGS]
    return {name: _settings_of(getattr(value, name, None), depth + 1) for name in names}
