"""A study and its runs: one for each input and each value of a scan."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..bridge.measurement import Measurement
from ..bridge.method import Method
from ..bridge.results.base import Result
from ..bridge.system import Opening
from ..files.reading.source import PathLike
from ..notes import Notes
from .command import next_command
from .fingerprints import Fingerprints
from .labels import Labels
from .request import ComparisonRequest
from .scan import Scan
from .watch import Watch


@dataclass
class Input:
    """A trajectory, the frames that are chosen of it, and the steps that run first on them."""

    given: Any  # the user's files or pipeline
    label: str | float
    name: str  # what a message calls it; empty if it is the only one
    files: list[str]
    frames: range
    available: int  # frames
    opening: Opening
    modifiers: list[Any]  # those of a user's pipeline
    steps: list[Any]  # our methods, settled for this input, and the steps that are not ours


@dataclass
class Run:
    """One input with one set of settings."""

    input: Input
    value: Any  # of the scanned parameter
    name: str  # what tells it from the other runs
    method: Method
    notes: Notes = field(default_factory=Notes)
    measurements: Sequence[Measurement] = ()  # on disk, while the outputs are written
    result: Result = field(init=False)

    @property
    def methods(self) -> list[Method]:
        """Ours that run first, and then the main one."""
        return [*(step for step in self.input.steps if isinstance(step, Method)), self.method]


@dataclass
class Study:
    """All the runs of one command."""

    request: ComparisonRequest
    scan: Scan
    labels: Labels
    inputs: list[Input]
    runs: list[Run]  # by input, then by value
    outputs: dict[str, PathLike]  # by keyword
    command: str
    fingerprints: Fingerprints  # of all the files that are read
    watch: Watch  # over the same files

    @property
    def compares(self) -> bool:
        return bool(self.request.each or self.scan.parameter)

    def runs_of(self, place: int) -> list[Run]:
        """The runs of one input, one for each value of the scan."""
        return self.runs[place * len(self.scan.values) : (place + 1) * len(self.scan.values)]

    def keys_of(self, run: Run) -> dict[str, Any]:
        """The first columns of a table of several runs."""
        return {"run": run.input.label, **({self.scan.parameter: run.value} if self.scan.parameter else {})}

    def summary(self) -> list[dict[str, Any]]:
        """One row for each run and attribute."""
        return [
            {**self.keys_of(run), "attribute": name, **estimate._asdict()}
            for run in self.runs
            for name, estimate in run.result.estimates.items()
        ]

    def text(self) -> str:
        """What the command prints."""
        texts = [
            run.result.text(self.request.errors) + next_command(self.request, run.input.given, run.result.next_step())
            for run in self.runs
        ]
        if not self.compares:
            return texts[0]
        names = [run.name or run.input.label for run in self.runs]
        return "\n\n".join(f"== {name} ==\n{text}" for name, text in zip(names, texts, strict=True))
