"""Carries out a request: takes each input through its frames, and writes the outputs."""

import contextlib
from collections.abc import Callable, Sequence

from ..bridge.measurement import Measurement
from ..bridge.results.replicas import mean_of_results
from ..files.messages import one_line
from ..files.writing.staging import Staging
from ..kernels.engine.notes import Note, restored_note
from ..kernels.engine.store import Store
from ..kernels.engine.tasks import finish
from ..notes import Notes
from .chain import Chain
from .checkpoint import Checkpoint
from .command import settings_in_words
from .continuity import Continuity
from .doubts import doubts_on_drift, doubts_on_inputs
from .driver import StoredMeasurements, joined, say, take_frames
from .executors import Workers
from .fingerprints import shown_name
from .frames import FrameJob
from .inputs import FrameSource, OneOpenInput
from .outputs.choosing import Outputs
from .planning import naming_run, plan_study
from .request import ComparisonRequest
from .resuming import by_input, resume
from .runs import Run, Study
from .scan import NO_SCAN


def run_study(request: ComparisonRequest, show: Callable[[Study], None] = lambda study: None) -> Study:
    """Carries out a request. At its end the workers stop, the outputs take their names, and the checkpoint goes.

    An output that fails costs no other. Its error comes last, after `show` has had the results.
    """
    with contextlib.ExitStack() as stack:
        sources = stack.enter_context(OneOpenInput(request))
        workers = stack.enter_context(Workers(request.jobs, request.scheduler))
        workers.warm_up(FrameJob.__module__)
        study = plan_study(request, sources, workers.are_elsewhere)
        stack.callback(study.fingerprints.close)
        checkpoint = stack.enter_context(Checkpoint(request.checkpoint)) if request.checkpoint else None
        with Staging(study.fingerprints.files, checkpoint.token if checkpoint else "") as staging:
            with contextlib.closing(workers), contextlib.ExitStack() as scratch:
                runner = _Runner(study, outputs := Outputs(study, staging), sources, workers, checkpoint)
                store = None
                if checkpoint:
                    store = resume(study, checkpoint, outputs.needs(), sources, workers, runner.job_for)
                elif study.outputs:
                    store = Store(staging.scratch_file(), "Cannot write the outputs: {}. Earlier files are untouched.")
                    scratch.callback(store.close)
                runner.run(store)
        show(study)
        outputs.raise_failure()
    return study


class _Runner:
    def __init__(
        self, study: Study, outputs: Outputs, sources: OneOpenInput, workers: Workers, checkpoint: Checkpoint | None
    ) -> None:
        """Lets the writers that care see each input, so that the last one cannot fail a long study."""
        self._study, self._request, self._outputs = study, study.request, outputs
        self._sources, self._workers, self._has_checkpoint = sources, workers, checkpoint is not None
        self._notes, self._input_notes = Notes(), list[list[Note]]()
        self._notes.give(*outputs.notes)
        for each in study.inputs:
            with naming_run(each.name):
                self._input_notes.append(outputs.check_input(each, sources))

    def job_for(self, place: int) -> FrameJob:
        """The work on a frame of one input. Its `shared` is yet to be set."""
        study, runs = self._study, self._study.passes_of(place)
        methods, names = [run.method for run in runs], [study.scan.name_of(run.value) for run in runs]
        frames, keeps_last = runs[0].input.frames, self._outputs.takes_frames and not self._workers.are_elsewhere
        needs = self._outputs.frames_with_columns(frames), self._outputs.tables(), keeps_last
        return FrameJob(None, Chain(runs[0].input.steps), methods, names, frames[0], *needs, runs[0].input.replica)

    def run(self, store: Store[Measurement] | None) -> None:
        study = self._study
        if study.outputs and self._request.record or self._request.report:
            study.fingerprints.start()
        for run in study.runs:
            self._give([run], [list(doubts_on_inputs(run, study))])
        parts = by_input(study, store) if store is not None else [None] * len(study.inputs)
        for place, (each, stored) in enumerate(zip(study.inputs, parts, strict=True)):
            with naming_run(each.name):
                study.watch.check(each.files)
                self._analyze(self._sources.open(each.given), place, stored)
            for run in study.runs if each.replica else ():
                if run.passes[-1].input is each:
                    with naming_run(run.name):
                        self._average(run)
        self._outputs.finish()
        self._notes.give(*study.watch.check(study.fingerprints.files))

    def _analyze(self, source: FrameSource, place: int, stored: StoredMeasurements | None) -> None:
        """Takes one input through its frames, for all values of the scan at once."""
        study, request, outputs, runs = self._study, self._request, self._outputs, self._study.passes_of(place)
        frames, kept = runs[0].input.frames, stored if self._has_checkpoint else None
        if source.files != runs[0].input.files or source.pipeline.num_frames <= frames[-1]:
            raise ValueError(f"{source.name}: its files have changed since the study began.")
        self._announce(runs, kept)
        self._give(runs, [[*source.notes, *self._input_notes[place]]] * len(runs))
        wanted = [name for name, value in request.keywords().items() if value is True or name in study.outputs]
        wanted += ["frames"] if outputs.frames_with_columns(frames) else []
        accumulators = [run.method.accumulator(frames, wanted) for run in runs]
        job, replayed = self.job_for(place), outputs.frames_with_columns(frames, only_replayed=True)
        method = runs[0].method
        continuity = Continuity(len(source.file_numbers) > 1, request.box is None, not method.needs_all_frames)

        def check(measurements: list[Measurement]) -> None:
            if grown := study.watch.check(source.files[measurements[0].file_number :][:1]):
                self._give(runs, [grown] * len(runs))

        def add(measurements: list[Measurement]) -> None:
            doubts = list(continuity.follow(measurements[0])) if method.is_one_trajectory else []
            self._give(runs, [[*measurement.notes, *doubts] for measurement in measurements])
            for run, accumulator, measurement in zip(runs, accumulators, measurements, strict=True):
                accumulator.add(measurement)
                outputs.take(source, run, measurement, job.last)
                if stored and not kept:
                    if measurement.frame not in replayed:
                        measurement = measurement._replace(columns={}, bonds=None, changes=None)
                    stored.store.append(measurement._replace(details=None, notes=()))

        with source.shared() as job.shared:
            take_frames(job, frames, len(frames), add, self._workers, kept, request.progress, check)
        drifts = [doubts_on_drift(run, accumulator.means) for run, accumulator in zip(runs, accumulators, strict=True)]
        for run in runs:
            run.result = finish(accumulators.pop(0).finish())  # with the accumulator go its working files
        self._give(runs, [[*run.result.notes, *drift] for run, drift in zip(runs, drifts, strict=True)])
        for column, run in enumerate(runs):
            run.measurements = stored.of_run(column) if stored else ()
            run.result.value.notes = list(run.notes)
            outputs.write_run(source, run)

    @staticmethod
    def _average(run: Run) -> None:
        run.result = mean_of_results([replica.result for replica in run.replicas])
        run.result.value.notes = list(run.notes)
        run.measurements = joined([replica.measurements for replica in run.replicas])

    def _announce(self, runs: list[Run], checkpoint: StoredMeasurements | None) -> None:
        first, (*earlier, main) = runs[0].input, runs[0].methods
        system = first.opening.line(first.frames, first.available)
        name = f"{first.name} ({shown_name(first.files[0])})" if first.replica and first.files else first.name
        line = f"Read {name}: {system}." if name else f"Read {system}."
        for method in (*earlier, main) if first.replica <= 1 else ():
            settings = settings_in_words(method, self._study.scan if method is main else NO_SCAN)
            line += f" {method.naming.subcommand}: {settings}."
        if held := checkpoint and checkpoint.frames_held:
            line += f" The checkpoint holds {held} of the frames."
        say(one_line(line), self._request.progress)

    def _give(self, runs: list[Run], notes_by_run: Sequence[Sequence[Note]]) -> None:
        """Each run keeps its notes. The user is told which run a note is of, unless it is of all that there are."""
        if not any(notes_by_run):
            return
        common = set.intersection(*({note.subject for note in notes} for notes in notes_by_run))
        for run, notes in zip(runs, notes_by_run, strict=True):
            for note in filter(run.notes.keep, notes):
                name = run.input.name if note.subject in common and not run.replicas else run.name
                self._notes.give(
                    restored_note(note.code, f"({name}) {note}", note.values | {"run": name}) if name else note
                )
