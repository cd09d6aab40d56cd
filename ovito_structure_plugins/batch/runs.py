"""A study and its runs: one for each input and each value of a scan."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..bridge.measurement import Measurement
from ..bridge.method import Method
from ..bridge.results.base import Result
from ..bridge.system import Opening
from ..files.reading.source import PathLike
from ..notes import Notes
from .fingerprints import Fingerprints
from .labels import Labels
from .request import ComparisonRequest
from .scan import Scan
from .watch import Watch


@dataclass
class Input:
    """A trajectory, the frames that are chosen of it, and the steps that run first on them."""

    given: Any  # the user's files or pipeline
    label: str | float  # replicas have the same
    name: str  # what a message calls it; empty if it is the only one
    files: list[str]
    frames: range
    available: int  # frames
    opening: Opening
    modifiers: list[Any]  # those of a user's pipeline
    steps: list[Any]  # our methods, settled for this input, and the steps that are not ours
    replica: int = 0  # counted from 1; 0 if it is none


@dataclass(eq=False)
class Run:
    """One input with one set of settings, or the mean of several such. That has the input of its first replica."""

    input: Input
    value: Any  # of the scanned parameter
    name: str  # what tells it from the other runs
    method: Method
    notes: Notes = field(default_factory=Notes)  # replicas share theirs
    replicas: "list[Run]" = field(default_factory=list)
    measurements: Sequence[Measurement] = ()  # on disk, while the outputs are written
    result: Result = field(init=False)

    @property
    def methods(self) -> list[Method]:
        """Ours that run first, and then the main one."""
        return [*(step for step in self.input.steps if isinstance(step, Method)), self.method]

    @property
    def passes(self) -> "list[Run]":
        """The runs that go through frames: its replicas, or itself."""
        return self.replicas or [self]


@dataclass
class Study:
    """All the runs of one command."""

    request: ComparisonRequest
    scan: Scan
    labels: Labels
    inputs: list[Input]  # each replica is one
    runs: list[Run]  # by label, then by value
    outputs: dict[str, PathLike]  # by keyword
    command: str
    fingerprints: Fingerprints  # of all the files that are read
    watch: Watch  # over the same files

    @property
    def compares(self) -> bool:
        return bool(self.request.each or self.scan.parameter)

    @functools.cached_property
    def passes(self) -> list[Run]:
        """The runs that go through frames, in the order in which they do: by input, then by value."""
        width = len(self.scan.values)
        by_label = (self.runs[start : start + width] for start in range(0, len(self.runs), width))
        return [each for runs in by_label for row in zip(*(run.passes for run in runs), strict=True) for each in row]

    def passes_of(self, place: int) -> list[Run]:
        """Those of one input, one for each value of the scan."""
        return self.passes[place * len(self.scan.values) : (place + 1) * len(self.scan.values)]

    def keys_of(self, run: Run) -> dict[str, Any]:
        """The first columns of a table of several runs."""
        return {"run": run.input.label, **({self.scan.parameter: run.value} if self.scan.parameter else {})}

    def unit_of(self, run: Run) -> dict[str, str]:
        """The last column of a table that has times, if any input has a unit of time."""
        return {"time_unit": run.input.opening.time.unit} if any(x.opening.time.unit for x in self.inputs) else {}

    def summary(self) -> list[dict[str, Any]]:
        """One row for each run and attribute."""
        return [
            {**self.keys_of(run), "attribute": name, **estimate._asdict()}
            for run in self.runs
            for name, estimate in run.result.estimates.items()
        ]

    def text(self) -> str:
        """What the command prints into a pipe or a file."""
        return self.joined([run.result.text(self.request.errors) for run in self.runs])

    def joined(self, texts: list[str]) -> str:
        """A text for each run, each under the run's name."""
        if not self.compares:
            return texts[0]
        names = [run.name or run.input.label for run in self.runs]
        return "\n\n".join(f"== {name} ==\n{text}" for name, text in zip(names, texts, strict=True))
