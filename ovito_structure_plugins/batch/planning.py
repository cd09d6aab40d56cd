"""Turns a request into a study: opens each input once, and refuses what is wrong before any frame is analyzed."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from ovito.pipeline import Pipeline

from ..bridge.frame import Frame, read_frame
from ..bridge.method import Method
from ..bridge.panel.modifier import StructureModifier
from ..files.messages import one_line
from ..files.reading.patterns import expand
from ..files.reading.source import as_slice
from ..kernels.engine.tasks import finish
from .chain import Chain, prepare_steps
from .command import command_for
from .fingerprints import Fingerprints, shown_name
from .frames import naming
from .inputs import FrameSource, OneOpenInput, opening_of
from .labels import given_labels, labels_from
from .outputs.choosing import chosen_outputs
from .request import ComparisonRequest
from .runs import Input, Run, Study
from .scan import Scan, as_scan
from .watch import Watch


def plan_study(request: ComparisonRequest, sources: OneOpenInput, are_workers_elsewhere: bool) -> Study:
    scan, has_selection, watch = as_scan(request.scan, request.modifier), bool(request.select), Watch()
    modifiers, methods = scan.modifiers(request.modifier), []
    ours = [step for step in (*request.after, *modifiers) if isinstance(step, StructureModifier)]
    own_files = [os.path.abspath(file) for each in ours for named in each.input_files().values() for file in named]
    watch.add(own_files)
    for value, modifier in zip(scan.values, modifiers, strict=True):
        with naming_run(scan.name_of(value)):
            methods.append(modifier.prepare(has_selection))
    outputs = chosen_outputs(request, methods[0])
    steps = prepare_steps(request.after, has_selection, are_workers_elsewhere)
    given = _inputs_given(request)
    if request.replicas and not methods[0].is_one_trajectory:
        raise ValueError("This analysis already takes each file as a run of its own. Leave out --replicas.")
    names = [_name_of(item, place) for place, item in enumerate(given)]
    labels = labels_from(names) if request.labels is None else given_labels(request.labels, len(given))
    inputs, runs = list[Input](), list[Run]()
    for place, (item, text) in enumerate(zip(given, labels.texts, strict=True)):
        label, name = labels.numbers[place] if labels.numbers else text, labels.name_of(place)
        with naming_run(name):
            replicas = _replicas_in(item) if request.replicas else [item]
        for number, replica in enumerate(replicas, start=len(replicas) > 1):
            own_name = _joined(name, f"replica {number}" if number else "")
            with naming_run(own_name):
                source = sources.open(replica)
                watch.add(source.files)
                frames = source.choose(as_slice(request.frames))
                data = source.read(frames[0])
                with naming(f"{data.attributes.get('SourceFile', source.name)}, frame {frames[0]}"):
                    opening = opening_of(source, data, methods[0].dimensions)
                    if number <= 1:  # replicas share their bins and the like, so that their tables can be averaged
                        earlier, own = _settled_for(steps, methods, source, frames[0])
                for at, step in enumerate(earlier):  # in place, since all replicas are to have what any has shown
                    earlier[at] = _surveyed(step, earlier[:at], source, frames)
                own = [_surveyed(method, earlier, source, frames) for method in own]
            parts = source.files, frames, source.pipeline.num_frames, opening, source.steps, earlier, int(number)
            inputs.append(Input(replica, label, own_name, *parts))
        for value, method in zip(scan.values, own, strict=True):
            runs.append(_run_of(inputs[-len(replicas) :], name, value, scan, method))
    fingerprints = Fingerprints([*(file for each in inputs for file in each.files), *own_files])
    return Study(request, scan, labels, inputs, runs, outputs, command_for(request, scan, outputs), fingerprints, watch)


def _inputs_given(request: ComparisonRequest) -> list[Any]:
    if isinstance(request.files, str | os.PathLike | Pipeline):
        return [request.files]
    request.files = list(request.files)  # it may be a generator
    if not request.files:
        raise ValueError("No file is given.")
    return request.files if request.each else [request.files]


def _replicas_in(given: Any) -> list[Any]:
    """Each file that a run's names and patterns stand for. A pipeline, or a list within the list, is one replica."""
    replicas: list[Any] = []
    for item in [given] if isinstance(given, str | os.PathLike | Pipeline) else given:
        replicas += expand(os.path.abspath(item)) if isinstance(item, str | os.PathLike) else [item]
    if not replicas:
        raise ValueError("No file is given.")
    return replicas


def _run_of(inputs: list[Input], name: str, value: Any, scan: Scan, method: Method) -> Run:
    run = Run(inputs[0], value, _joined(name, scan.name_of(value)), method)
    if len(inputs) > 1:
        run.replicas = [Run(each, value, _joined(each.name, scan.name_of(value)), method, run.notes) for each in inputs]
    return run


def _joined(*names: str) -> str:
    return ", ".join(filter(None, names))


def _settled_for(
    steps: list[Any], methods: list[Method], source: FrameSource, number: int
) -> tuple[list[Any], list[Method]]:
    """The steps that run first, and the main methods, for the input that begins with this frame."""
    earlier: list[Any] = []
    for step in steps:
        earlier.append(_settled(step, earlier, source, number) if isinstance(step, Method) else step)
    return earlier, [_settled(method, earlier, source, number) for method in methods]


def _settled(method: Method, earlier: list[Any], source: FrameSource, number: int) -> Method:
    """The method for this input, given its first frame and the steps before it."""
    chain = Chain(earlier)

    def first_frame(with_steps: bool = True) -> Frame:
        data = _read_through(chain, source, number)
        frame = read_frame(data, number)
        return finish(chain.measure(frame, data, False)).added_to(frame) if with_steps else frame

    return method.settled(first_frame, chain.methods)


def _surveyed(step: Any, earlier: list[Any], source: FrameSource, frames: range) -> Any:
    """The step after it has seen the frames that it asks for, if it is one of our methods."""
    chain = Chain(earlier)
    for number in step.surveyed_frames(frames) if isinstance(step, Method) else ():
        with naming(f"{source.read(number).attributes.get('SourceFile', source.name)}, frame {number}"):
            step = finish(step.surveyed(read_frame(_read_through(chain, source, number), number)))
    return step


def _read_through(chain: Chain, source: FrameSource, number: int) -> Any:
    """A frame after the steps that are not ours."""
    return chain.run_pipeline(source.pipeline, number, []) if chain.has_foreign_steps else source.read(number)


def _name_of(given: Any, place: int) -> str:
    if isinstance(given, Pipeline):
        return f"pipeline {place + 1}"
    return shown_name(given if isinstance(given, str | os.PathLike) else next(iter(given), ""))


@contextlib.contextmanager
def naming_run(name: str) -> Iterator[None]:
    """Starts the message of an error with the name of the run in which it arose, if that has one."""
    try:
        yield
    except (ValueError, RuntimeError) as error:
        if not name:
            raise
        kind = ValueError if isinstance(error, ValueError) else RuntimeError
        raise kind(f"Run {name.removeprefix('run ')}: {one_line(error)}") from error.__cause__
