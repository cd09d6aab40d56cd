"""The identification of phases: which crystals a run holds, and each one's share of the particles."""

import functools
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..bridge import palette
from ..bridge.frame import Frame
from ..bridge.measurement import Measurement
from ..bridge.method import Method, OwnFile, OwnTable
from ..bridge.panel.colors import with_colors
from ..bridge.papers import MALINS_TCC, MARTELLI, TOGO, Statement
from ..bridge.results.answer import Facts, Term, kind_in_words, listed, with_error
from ..bridge.results.base import Accumulator, NextStep, Result, Rows
from ..bridge.results.charts import IN_PERCENT, Layout
from ..bridge.results.printing import footnote, format_means
from ..bridge.results.trajectory import MeansAccumulator, MeansResult, TrajectoryResult
from ..bridge.tables import Table, plain_table
from ..kernels.engine.tasks import Task, portion
from ..kernels.lom.crystals.cells import crystal_name
from ..kernels.lom.crystals.library import PROTOTYPES
from ..kernels.lom.references import REFERENCES
from ..kernels.phases.answer import answer_lines
from ..kernels.phases.finding import FoundPhases, Sample, find_phases
from ..kernels.phases.identify import assign_phases
from ..kernels.phases.phase import THRESHOLD, Phase, Rest, phase_table
from ..kernels.phases.result import Identification
from ..kernels.space.space import Space
from .lom import REFERENCE_COLORS
from .shared.structures import structure_columns

_SHARE = "Phases.share."
_FLAT_SHELLS = {"hexagonal": "hex2d", "square": "square2d"}
_USUAL_COLORS = (
    REFERENCE_COLORS
    | {name: REFERENCE_COLORS[shell] for name, shell in _FLAT_SHELLS.items()}
    | {"diamond": palette.CUBIC_DIAMOND, "lonsdaleite": palette.HEXAGONAL_DIAMOND}
)


class _Shown(Identification):
    """For OVITO's panel, which shows a `repr`."""

    __repr__ = Identification.__str__


@dataclass(frozen=True, kw_only=True, eq=False)
class IdentifyMethod(Method):
    own_tables = {
        **Method.own_tables,
        "phases": OwnTable("Write one row per phase, with its symmetry and cell (.csv or .json).", "Phases"),
    }
    own_files = {
        "cif": OwnFile("Write the largest crystal's ideal cell, and beside it those of any others (.cif).", (".cif",))
    }
    plot_help = "Plot each phase's share over time"
    terms = {
        "share": Term("share", "of the particles that are in this phase", is_share=True),
        **dict.fromkeys(("other_clusters", "other_coordination"), Term("")),  # the findings pool them by particle
        "strain": Term("strain", "the largest stretch or squeeze from the ideal crystal", is_share=True),
    }
    wordings = {"searched_frames": "Crystals were sought in up to {} evenly spaced frames"}

    searched_frames: int
    own_colors: dict[str, palette.Color]
    color_by_type: bool
    known: FoundPhases | None = None  # those of the run; without them, each frame is searched on its own

    def surveyed_frames(self, frames: range) -> Sequence[int]:
        places = np.linspace(0, len(frames) - 1, min(self.searched_frames, len(frames))).round()
        return [frames[int(place)] for place in places]

    def surveyed(self, frame: Frame) -> Task[Self]:
        frame = self.view_of(frame)
        known = yield from frame.with_space(lambda space: find_phases(_sample(frame, space), self.known))
        return replace(self, known=known)

    def analyze(self, frame: Frame) -> Task[Identification]:
        def identify(space: Space) -> Task[Identification]:
            sample = _sample(frame, space)
            known = self.known or (yield from portion(find_phases(sample), 0.0, 0.1))
            return _Shown(**vars((yield from portion(assign_phases(sample, known), 0.1, 1.0))))

        return frame.with_space(identify)

    def numbers(self, found: Identification, frame: Frame) -> dict[str, Any]:
        rest = found.rest
        return {"share": found.shares(), "other_coordination": rest.coordination, "other_clusters": rest.clusters}

    def columns(self, found: Identification, frame: Frame) -> dict[str, Any]:
        colors = self._colors(found.phases)
        return structure_columns(frame, found.structure_types, colors, colors, self.color_by_type)

    def tables(self, found: Identification, frame: Frame) -> dict[str, Table]:
        table = phase_table(found.phases, found.rest)
        columns = {name.replace("_", " ").title(): np.array(values) for name, values in table.items()}
        return {"phases": plain_table("Phases", columns)}

    def details(self, found: Identification) -> Any:
        """The formulas, since that of a random alloy comes from the particles that it is given."""
        return [phase.formula for phase in found.phases]

    def accumulator(self, frames: range, wanted: Collection[str] = ()) -> Accumulator:
        return _PhaseAccumulator(self, frames, wanted)

    def _colors(self, phases: Sequence[Phase]) -> dict[str, palette.Color]:
        defaults = {"Other": palette.OTHER, **_default_colors(*(phase.name for phase in phases))}
        return {name: self.own_colors.get(name, color) for name, color in defaults.items()}

    def essential_parameters(self) -> list[str]:
        return ["searched_frames"]

    def statements(self) -> list[Statement]:
        cells = (
            "Crystals were identified without candidates: unit cells were fitted to the translations among the "
            "particles, and their space groups were found with spglib {}."
        )
        particles = (
            "Each particle was assigned to the crystal that it fitted best by the local order metric {}, "
            f"extended to whole crystals, if S was above {THRESHOLD}."
        )
        rest = "The other particles were described by the topological cluster classification {}."
        return [Statement(cells, (TOGO,)), Statement(particles, (MARTELLI,)), Statement(rest, (MALINS_TCC,))]

    def layout(self) -> Layout:
        shares = {_SHARE: f"share of the particles{IN_PERCENT}"}
        return Layout(shares, shares, colors=self._colors(self.known.phases if self.known else []))


def _sample(frame: Frame, space: Space) -> Sample:
    inputs = frame.neighbor_inputs(types=True)
    return Sample(space, inputs.types, inputs.type_names)


def chosen_colors(text: str) -> dict[str, palette.Color]:
    """The user's colors by name. Any phase may be named that could be found, such as fcc, oP12_62 or l12_2."""
    names = ["Other", *PROTOTYPES, *re.findall(r"(\w+_\d+)\s*[:=]", text)]
    unset = (math.inf,) * 3
    return {name: x for name, x in with_colors(dict.fromkeys(names, unset), text).items() if x != unset}


@functools.lru_cache(maxsize=8)
def _default_colors(*names: str) -> dict[str, palette.Color]:
    usual = {name: _USUAL_COLORS[name] for name in names if name in _USUAL_COLORS}
    return palette.palette(names, usual, " ".join(names))


@dataclass(repr=False)
class PhasesResult(TrajectoryResult):
    """The usual result of a trajectory, with the `phases` and the `rest`. Their shares are means over the frames.

    The figures of the `rest` weight each frame by its number of such particles. The `means` do not.
    """

    phases: list[Phase] = field(default_factory=list, compare=False)
    rest: Rest = field(default=Rest(math.nan, math.nan, {}), compare=False)

    def __str__(self) -> str:
        return self.answer(self._with_errors)

    def answer(self, with_errors: bool) -> str:
        shares = {name.removeprefix(_SHARE): x for name, x in self._estimates.items() if name.startswith(_SHARE)}
        errors = {name: with_error(x, is_share=True) for name, x in shares.items() if x.error > 0}
        earlier = {name: x for name, x in (self._estimates | self.texts).items() if not name.startswith("Phases.")}
        lines = answer_lines(self.phases, self.rest, errors if with_errors else None)
        lines += format_means(earlier, with_errors, names_first_method=True)
        lines += footnote([*shares.values(), *earlier.values()], with_errors, self.replicas)
        return "\n".join([self._heading(), *lines])

    def set_shares(self, phases: Iterable[Phase], sums: Counter[str], weights: Counter[str]) -> Self:
        """Takes the phases that occur, with their mean shares, and pools the `sums` over the rest's particles."""
        present = (replace(phase, share=self.means[_SHARE + phase.name]) for phase in phases)
        self.phases = sorted((phase for phase in present if phase.share > 0), key=lambda phase: -phase.share)
        pooled = {name.rpartition(".")[2]: total / weights[name] for name, total in sums.items()}
        self.rest = Rest(self.means[_SHARE + "Other"], pooled.pop("other_coordination", math.nan), pooled)
        return self

    def _tables(self) -> dict[str, Any]:
        return super()._tables() | {"phases": lambda: phase_table(self.phases, self.rest)}


class _PhaseAccumulator(MeansAccumulator):
    def __init__(self, method: IdentifyMethod, frames: range, wanted: Collection[str]) -> None:
        super().__init__(method.layout(), frames, wanted)
        self._phases = list(method.known.phases if method.known else ())  # each with its largest share so far
        self._sums, self._weights = Counter[str](), Counter[str]()  # a frame counts by the size of its rest

    def add(self, measurement: Measurement) -> None:
        super().add(measurement)
        values = measurement.attributes
        for place, (phase, formula) in enumerate(zip(self._phases, measurement.details, strict=True)):
            if (share := values[_SHARE + phase.name]) > 0 and not share <= phase.share:
                self._phases[place] = replace(phase, share=share, formula=formula)
        weight = round(values[_SHARE + "Other"] * measurement.particles) if measurement.particles else 0
        for name, value in values.items():
            if weight and name.startswith("Phases.other_") and not math.isnan(value):
                self._sums[name] += weight * value
                self._weights[name] += weight

    def finish(self) -> Task[Result]:
        yield 1.0
        value = PhasesResult(**vars(self.value())).set_shares(self._phases, self._sums, self._weights)
        return _Answer(value, self.layout, self._sums, self._weights)


class _Answer(MeansResult):
    value: PhasesResult
    is_text_for_reader = True

    def __init__(self, value: PhasesResult, layout: Layout, sums: Counter[str], weights: Counter[str]) -> None:
        super().__init__(value, layout)
        self._sums, self._weights = sums, weights

    def average(self, replicas: Sequence[Self]) -> None:
        super().average(replicas)
        phases = {phase.name: phase for each in reversed(replicas) for phase in each.value.phases}
        sums, weights = Counter[str](), Counter[str]()
        for each in replicas:
            sums.update(each._sums)
            weights.update(each._weights)
        self.value.set_shares(phases.values(), sums, weights)

    def findings(self, facts: Facts) -> list[str]:
        phases, rest = self.value.phases, self.value.rest
        shares = [
            f"{kind_in_words(x.name)} with space group {x.space_group_symbol} ({facts.text(f'share.{x.name}', True)})"
            for x in phases
        ]
        sentences = [f"Particles in a crystal: {listed(shares)}." if shares else "No particle is in a crystal."]
        if rest.share > 0.1:
            clusters = f", and lie most often in the clusters {listed(names)}" if (names := rest.commonest(3)) else ""
            sentences.append(f"Those in no crystal have {rest.coordination:.1f} bonds on average{clusters}.")
        return sentences

    def text(self, with_errors: bool) -> str:
        answer = self.value.answer(with_errors or self.value._with_errors)
        return "\n".join([answer, *(f"The cell of {name} is in {x}." for name, x in self.written.items())])

    def table(self, name: str, measurements: Sequence[Measurement], with_errors: bool) -> Rows:
        if name != "phases":
            return super().table(name, measurements, with_errors)
        columns = phase_table(self.value.phases, self.value.rest)
        return list(columns), [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def files(self, name: str) -> dict[str, str]:
        return {phase.name: phase.cif() for phase in self.value.phases}

    def next_step(self) -> NextStep | None:
        phases = self.value.phases
        if not phases:
            if self.value.rest.clusters:
                return NextStep("to count all its clusters", "tcc", {})
            return NextStep("to look for local order", "correlation", {}) if self.value.rest.share > 0 else None
        if any(phase.is_flat and phase.prototype not in _FLAT_SHELLS for phase in phases):
            return NextStep("to count each particle's neighbors", "neighbors", {})
        own = [phase for phase in phases if not phase.prototype]
        if any(phase.name not in self.written for phase in own):
            return NextStep("to save the cell for the local order metric", "identify", {"cif": f"{phases[0].name}.cif"})
        names = list(dict.fromkeys(_FLAT_SHELLS.get(x.prototype, x.prototype) for x in phases if x.prototype))
        files = [self.written[phase.name] for phase in own]
        flags: dict[str, Any] = {"references": ",".join([*names, *(crystal_name(Path(file).stem) for file in files)])}
        flags["domains"] = flags["references"]
        if files:
            flags["crystal_files"] = ",".join(f'"{file}"' if re.search("[,;]", file) else file for file in files)
        if any(x.crystal.is_ordered and (not x.prototype or PROTOTYPES[x.prototype].needs_types) for x in phases):
            flags["match_types"] = True
        if files or set(names) - set(REFERENCES):
            flags["threshold"] = THRESHOLD
        return NextStep("to score each particle and find the domains", "lom", flags)
