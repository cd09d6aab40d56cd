"""A study and its runs: one for each input and each value of a scan."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..bridge.measurement import Observation
from ..bridge.panel.modifier import StructureModifier
from ..bridge.results.base import Analysis, Outcome
from ..bridge.system import FirstFrame
from ..notes import Notes
from .fingerprints import Fingerprints
from .labels import Labels
from .request import ComparisonRequest
from .scan import Scan


@dataclass
class Subject:
    """One input of a study: a trajectory, and the frames that are chosen of it."""

    given: Any  # the user's files or pipeline
    label: str | float
    name: str  # what a message calls it; empty if it is the only one
    files: list[str]
    frames: range
    available: int  # frames
    first_frame: FirstFrame
    steps: list[Any]  # the modifiers of a pipeline


@dataclass
class Run:
    subject: Subject
    value: Any  # of the scanned parameter
    name: str  # what tells it from the other runs
    modifier: StructureModifier
    notes: Notes = field(default_factory=Notes)
    observations: Sequence[Observation] = ()  # on disk, while the outputs are written
    analysis: Analysis = field(init=False)  # while its input is open
    outcome: Outcome = field(init=False)


@dataclass
class Study:
    request: ComparisonRequest
    steps: list[Any]  # that run first on each frame
    scan: Scan
    labels: Labels
    subjects: list[Subject]
    runs: list[Run]  # by subject, then by value
    command: str
    fingerprints: Fingerprints  # of all the files that are read

    @property
    def compares(self) -> bool:
        return bool(self.request.each or self.scan.parameter)

    def runs_of(self, place: int) -> list[Run]:
        """The runs of one subject, one for each value of the scan."""
        return self.runs[place * len(self.scan.values) : (place + 1) * len(self.scan.values)]

    def keys_of(self, run: Run) -> dict[str, Any]:
        """The first columns of a table of several runs."""
        return {"run": run.subject.label, **({self.scan.parameter: run.value} if self.scan.parameter else {})}

    def summary(self) -> list[dict[str, Any]]:
        """One row for each run and attribute."""
        return [
            {**self.keys_of(run), "attribute": name, **estimate._asdict()}
            for run in self.runs
            for name, estimate in run.outcome.estimates.items()
        ]

    def text(self) -> str:
        """What the command prints."""
        texts = [run.outcome.text(self.request.errors) for run in self.runs]
        if not self.compares:
            return texts[0]
        names = [run.name or run.subject.label for run in self.runs]
        return "\n\n".join(f"== {name} ==\n{text}" for name, text in zip(names, texts, strict=True))
