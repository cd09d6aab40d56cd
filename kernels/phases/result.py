"""The phases of one frame, and the particles of each."""

from collections.abc import Callable
from dataclasses import dataclass

from ..engine.arrays import Array
from ..engine.notes import Note
from ..engine.tabular import Columns, Tabular, structure_names
from .answer import answer_lines
from .phase import Phase, Rest, phase_table


@dataclass(repr=False)
class Identification(Tabular):
    """What `identify_phases` gives. Print it for the answer in plain words."""

    phases: list[Phase]
    rest: Rest
    structure_types: Array  # by particle, in the order of the input: 1 + the place of its phase, or 0
    notes: list[Note]

    def __repr__(self) -> str:
        shares = ", ".join(f"{name} {share:.1%}" for name, share in self.shares().items())
        return f"<Identification of {len(self.structure_types)} particles: {shares}>"

    def __str__(self) -> str:
        return "\n".join(answer_lines(self.phases, self.rest))

    def shares(self) -> dict[str, float]:
        """By the name of each phase, and then of "Other"."""
        return {phase.name: phase.share for phase in self.phases} | {"Other": self.rest.share}

    def _tables(self) -> dict[str, Callable[[], Columns]]:
        names = [phase.name for phase in self.phases]
        return {
            "phases": lambda: phase_table(self.phases, self.rest),
            "particles": lambda: {"structure": structure_names(self.structure_types, names)},
        }
