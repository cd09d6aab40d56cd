"""What runs first on each frame: our methods, OVITO's modifiers, and plain functions."""

import contextlib
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import cloudpickle
from ovito.data import DataCollection
from ovito.pipeline import Modifier, ModifierInterface, Pipeline

from ..bridge.frame import Frame
from ..bridge.measurement import Measurement
from ..bridge.method import Method
from ..bridge.panel.modifier import StructureModifier
from ..files.messages import one_line
from ..kernels.engine.notes import Note
from ..kernels.engine.tasks import Task, finish
from ..notes import collected_in, warn
from .describing import name_of
from .in_pipeline import TrajectoryModifier


class Chain:
    """Runs the steps of `--after`. Our methods pass their columns on as plain arrays.

    The steps up to the last one that is not ours form a real pipeline, since OVITO's may ask for other frames.
    """

    def __init__(self, steps: Sequence[Any]) -> None:
        self.steps = list(steps)
        self.methods = [step for step in steps if isinstance(step, Method)]
        foreign = max((place + 1 for place, step in enumerate(steps) if not isinstance(step, Method)), default=0)
        self._in_pipeline, self._plain, self.has_foreign_steps = steps[:foreign], steps[foreign:], foreign > 0
        self._pipeline: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _received_chain, ([(name_of(step), _packed_for_worker(step)) for step in self.steps],)

    def run_pipeline(self, upstream: Any, number: int, notes: list[Note]) -> DataCollection:
        """Takes a frame of `upstream` through the steps that need OVITO. It must be the same in each call."""
        if self._pipeline is None:
            self._pipeline = Pipeline(head=upstream.head)
            for step in self._in_pipeline:
                self._pipeline.modifiers.append(_as_function(step) if isinstance(step, Method) else step)
        with _as_error_of_a_step(Exception), collected_in(notes):  # a user's function may raise anything
            return self._pipeline.compute(number)

    def measure(self, frame: Frame, data: DataCollection, with_tables: bool) -> Task[Measurement]:
        """What the remaining steps give together. Only one with an expression touches `data`."""
        done = Measurement()
        for method in self._plain:
            with _as_error_of_a_step(ValueError):
                done = (yield from method.measure(frame_for(method, frame, data, done), True, with_tables)).after(done)
        return done


def frame_for(method: Method, frame: Frame, data: DataCollection, earlier: Measurement) -> Frame:
    """The frame with what our earlier methods have given, and with the marks of this one's expression."""
    frame = earlier.added_to(frame) if earlier.columns or earlier.bonds else frame
    if not method.has_expression:
        return frame
    earlier._replace(tables={}, bonds=None).write(data := data.clone())
    return replace(frame, marks=method.marks(data))


def prepare_steps(after: Sequence[Any], has_selection: bool, are_workers_elsewhere: bool) -> list[Any]:
    """Checks the user's steps, and makes methods of our modifiers."""
    steps = []
    for step in after:
        if isinstance(step, TrajectoryModifier):
            raise ValueError(f"{name_of(step)} needs all frames at once, so it cannot run first on each one.")
        if isinstance(step, StructureModifier) and type(step).modify is StructureModifier.modify:
            with _as_error_of_a_step(ValueError):
                step = step.prepare(has_selection)
        elif isinstance(step, StructureModifier):  # a user's subclass, which does more than its method
            step = step.changed(only_selected=step.only_selected or has_selection)
        elif isinstance(step, type) or not (isinstance(step, Modifier | ModifierInterface) or callable(step)):
            raise TypeError(f"after takes modifiers, and functions of (frame, data), not {step!r}.")
        if are_workers_elsewhere:
            _packed_for_worker(step)
        steps.append(step)
    return steps


def _as_function(method: Method) -> Any:
    def step(frame: int, data: DataCollection) -> None:
        measurement = finish(method.measure(method.read(data, frame)))
        for note in measurement.notes:
            warn(note)
        method.write(measurement, data)

    return step


@contextlib.contextmanager
def _as_error_of_a_step(kind: type[Exception]) -> Iterator[None]:
    try:
        yield
    except kind as error:
        raise ValueError(f"in a step that runs first: {one_line(error) or type(error).__name__}") from error


def _packed_for_worker(step: Any) -> bytes:
    try:
        return cloudpickle.dumps(step)
    except Exception as error:  # pickling runs the objects' own code
        is_ovitos = isinstance(step, Modifier)
        cure = "apply it within a function, by data.apply" if is_ovitos else "let it make what it needs"
        raise ValueError(
            f"{name_of(step)} cannot be sent to a worker ({one_line(error)}). "
            f"Run without jobs or a scheduler, or {cure}."
        ) from None


def _received_chain(packed: list[tuple[str, bytes]]) -> Chain:
    steps = []
    for name, content in packed:
        try:
            steps.append(pickle.loads(content))
        except Exception as error:
            raise ValueError(f"A worker cannot load {name} ({one_line(error)}). Install its module there.") from None
    return Chain(steps)
