"""Carries out a request: takes each input through its frames, and writes the outputs."""

import contextlib
from collections.abc import Sequence
from typing import Any

from ovito.data import DataCollection

from ..bridge.measurement import Observation
from ..bridge.panel.modifier import StructureModifier
from ..bridge.results.trajectory import analysis_class_of
from ..files.messages import one_line
from ..files.writing.staging import Staging
from ..kernels.engine.notes import Note, restored_note
from ..kernels.engine.packing import pack
from ..kernels.engine.store import Store
from ..kernels.engine.tasks import finish
from ..notes import Notes, collected_in
from ..subcommands import subcommand_of
from .chain import Chain, describe
from .checkpoint import Checkpoint
from .command import settings_in_words
from .continuity import Continuity
from .driver import Column, Shelf, say, take_frames
from .executors import Workers
from .frames import FrameJob
from .inputs import Input
from .outputs.choosing import choose_writers, needs_of, wishes_of
from .outputs.frame_writers import restored
from .outputs.record import settings_of
from .outputs.writers import Writer
from .planning import OpenInput, naming_run, plan_study
from .request import OUTPUTS, ComparisonRequest
from .runs import Run, Study
from .scan import NO_SCAN

_WISHES = (*OUTPUTS, "errors", "keep_rows", "keep_lives", "keep_paths")  # what an analysis is told of


def run_study(request: ComparisonRequest) -> Study:
    """Carries out a request. At its end the workers stop, the outputs take their names, and the checkpoint goes."""
    with contextlib.ExitStack() as stack:
        workers, inputs = Workers(request.jobs, request.scheduler), stack.enter_context(OpenInput(request))
        stack.push(workers).warm_up(FrameJob.__module__)
        study = plan_study(request, inputs, workers)
        stack.callback(study.fingerprints.close)
        checkpoint = stack.enter_context(Checkpoint(request.checkpoint)) if request.checkpoint else None
        staging = stack.enter_context(Staging(study.fingerprints.files, checkpoint.token if checkpoint else ""))
        writers, notes = choose_writers(study, staging)
        runner = _Runner(study, writers, stack.enter_context(workers), checkpoint)
        runner.notes.give(*notes)
        runner.check(inputs)
        store: Store[Observation] | None = None
        if checkpoint:
            frames = [[subject.frames.start, subject.frames.stop, subject.frames.step] for subject in study.subjects]
            pipelines = [describe(step) for subject in study.subjects for step in subject.steps]
            store = checkpoint.open(settings_of(study) | {"frames": frames, "pipeline": pipelines} | wishes_of(writers))
        elif writers:
            store = Store(staging.scratch_file(), "Cannot write the outputs: {}. Earlier files are untouched.")
            stack.callback(store.close)
        if writers and request.record or request.report:
            study.fingerprints.start()
        start, width = 0, len(study.scan.values)
        for place, subject in enumerate(study.subjects):
            with naming_run(subject.name):
                shelf = None if store is None else Shelf(store, start, width)
                runner.analyze(inputs.open(subject.given), study.runs_of(place), shelf)
            start += width * len(subject.frames)
        for writer in writers:
            writer.finish(study)
    return study


class _Runner:
    def __init__(self, study: Study, writers: list[Writer], workers: Workers, checkpoint: Checkpoint | None) -> None:
        self._study, self._request = study, study.request
        self._writers, self._workers, self._checkpoint = writers, workers, checkpoint
        self._input_notes: dict[int, list[Note]] = {}  # by the subject's id
        self.notes = Notes()

    def check(self, inputs: OpenInput) -> None:
        """Lets the writers that care see each input, so that the last one cannot fail a long study."""
        checking = [writer for writer in self._writers if type(writer).check_input is not Writer.check_input]
        for subject in self._study.subjects if checking else ():
            with naming_run(subject.name):
                source = inputs.open(subject.given)
                self._input_notes[id(subject)] = [
                    note for writer in checking for note in writer.check_input(source, subject.frames)
                ]

    def analyze(self, source: Input, runs: list[Run], shelf: Shelf | None) -> None:
        """Takes one input through its frames, for all values of the scan at once."""
        subject, request = runs[0].subject, self._request
        frames, continuity = subject.frames, Continuity(len(source.file_numbers) > 1, request.box is None)
        if source.files != subject.files or source.pipeline.num_frames <= frames[-1]:
            raise ValueError(f"{source.name}: its files have changed since the study began.")
        self._announce(runs, shelf if self._checkpoint else None)
        self._give(runs, [[*source.notes, *self._input_notes.get(id(subject), ())]] * len(runs))
        job = self._prepare(source, runs)

        def add(observations: list[Observation]) -> None:
            doubts = list(continuity.follow(observations[0])) if runs[0].analysis.is_one_trajectory else []
            self._give(runs, [observation.notes + doubts for observation in observations])
            for column, (run, observation) in enumerate(zip(runs, observations, strict=True)):
                run.analysis.add(observation)
                for writer in self._writers:
                    writer.check_frame(source, run, observation)
                    if writer.takes_frames:
                        data = job.whole_frame(observation.frame, column)
                        writer.take_frame(
                            run, observation.frame, restored(source, observation) if data is None else data
                        )
                if shelf and not self._checkpoint:
                    shelf.store.append(observation._replace(own=None))

        with source.shared() as job.shared:
            kept = shelf if self._checkpoint else None
            if kept and (subject.steps or not job.chain.is_all_ours):
                self._require_same_last_frame(job, kept, frames)
            take_frames(job, frames, len(frames), add, self._workers, kept, request.progress)
        for run in runs:
            run.outcome = finish(run.analysis.finish(frames))
        self._give(runs, [run.outcome.notes for run in runs])
        for column, run in enumerate(runs):
            run.observations = Column(shelf, column, len(frames)) if shelf else ()
            run.outcome.result.notes = list(run.notes)
            for writer in self._writers:
                writer.write_run(source, run)
            del run.analysis  # and with it, its working files

    def _prepare(self, source: Input, runs: list[Run]) -> FrameJob:
        """Lets each of our modifiers settle what it takes from the first frame, and starts the analyses."""
        frames, steps, notes = runs[0].subject.frames, list[Any](), list[Note]()

        def first_frame() -> DataCollection:
            data = source.read(frames[0])
            return Chain(steps).run(source.pipeline, frames[0]) if steps else data

        wanted = [name for name, value in vars(self._request).items() if name in _WISHES and value]
        wanted += ["frames"] * any(writer.needs_properties for writer in self._writers)
        with collected_in(notes):
            for step in self._study.steps:
                steps.append(step.for_trajectory(first_frame) if isinstance(step, StructureModifier) else step)
            for run in runs:
                run.analysis = analysis_class_of(run.modifier)(run.modifier.for_trajectory(first_frame), wanted)
                run.analysis.require_frames(len(frames))
        self._give(runs, [notes] * len(runs))
        modifiers, names = (
            [run.analysis.modifier for run in runs],
            [self._study.scan.name_of(run.value) for run in runs],
        )
        needs = needs_of(self._writers, self._study, frames, not self._workers.are_elsewhere)
        return FrameJob(None, Chain(steps), modifiers, names, frames[0], needs)

    def _require_same_last_frame(self, job: FrameJob, shelf: Shelf, frames: range) -> None:
        """Does the last stored frame again and compares it, since not every setting of a foreign step can be seen."""
        if held := shelf.frames_held(len(frames)):
            (again,) = self._workers.map(job, [frames[held - 1]])
            for now, then in zip(again, shelf.entries_of(held - 1), strict=True):
                if pack(now._replace(notes=[])) != pack(then._replace(notes=[])):
                    assert self._checkpoint
                    raise self._checkpoint.refusal(f"the steps that run first now give another frame {now.frame}")

    def _announce(self, runs: list[Run], checkpoint: Shelf | None) -> None:
        subject, study = runs[0].subject, self._study
        methods = [(step, NO_SCAN) for step in study.steps if isinstance(step, StructureModifier)]
        methods.append((runs[0].modifier, study.scan))
        system = subject.first_frame.line(subject.frames, subject.available)
        line = f"Read {subject.name}: {system}." if subject.name else f"Read {system}."
        line += "".join(
            f" {subcommand_of(modifier)}: {settings_in_words(modifier, scan)}." for modifier, scan in methods
        )
        if held := checkpoint and checkpoint.frames_held(len(subject.frames)):
            line += f" The checkpoint holds {held} of the frames."
        say(one_line(line), self._request.progress)

    def _give(self, runs: list[Run], notes_by_run: Sequence[Sequence[Note]]) -> None:
        """Each run keeps its notes. The user is told which run a note is of, unless it is of all that there are."""
        subjects = [{note.subject for note in notes} for notes in notes_by_run]
        common = set.intersection(*subjects)
        for run, notes in zip(runs, notes_by_run, strict=True):
            for note in filter(run.notes.keep, notes):
                name = run.subject.name if note.subject in common else run.name
                self.notes.give(
                    restored_note(note.code, f"({name}) {note}", note.values | {"run": name}) if name else note
                )
