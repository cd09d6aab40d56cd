"""Says in plain words what was found."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..lom.crystals.library import PROTOTYPES
from .phase import Phase, Rest


def answer_lines(phases: Sequence[Phase], rest: Rest, errors: Mapping[str, str] | None = None) -> list[str]:
    """A paragraph for each phase that has particles, the largest first, and one for the rest.

    `errors` has, by name, a text to print in place of a share.
    """
    if math.isnan(rest.share):
        return ["There are no particles."]
    present = sorted((phase for phase in phases if phase.share > 0), key=lambda phase: -phase.share)
    paragraphs = [(x.name, x.share, f"{x.name}: {x.description}", _facts(x)) for x in present]
    if rest.share > 0:
        paragraphs.append(("Other", rest.share, "in no crystal (Other)", _facts_of_rest(rest)))
    lines = [] if present else ["No crystal was found."]
    for name, share, title, facts in paragraphs:
        lines.append(f"{(errors or {}).get(name) or _percent(share)} {title}")
        lines += [f"    {fact}" for fact in facts]
    return lines


def _percent(share: float) -> str:
    """A few particles must not round to none, nor the others to all."""
    digits = max(1, -math.floor(math.log10(100 * min(share, 1 - share)))) if 0 < share < 1 else 0
    return f"{100 * share:.{digits}f} %"


def _facts(phase: Phase) -> Iterator[str]:
    if phase.formula:
        mixed = "" if phase.crystal.types[0] else ", with the types mixed on the sites"
        yield f"formula: {phase.formula}{', with each type on its own sites' if phase.crystal.is_ordered else mixed}"
    yield f"space group{' of the layer' if phase.is_flat else ''}: {phase.space_group_symbol} ({phase.space_group})"
    if phase.alternatives:
        yield f"the symmetry is unsure: it may also be {' or '.join(map(str, phase.alternatives))}"
    count = phase.primitive_count
    yield f"Pearson symbol: {phase.pearson}, with {count} particle{'s' if count > 1 else ''} in the primitive cell"
    yield f"cell: {_cell(phase)}"
    if not phase.fitted_particles:
        yield "this is the ideal cell, scaled to fit: the crystal is too small or faulted to show its own"
    elif phase.prototype:
        ideal = PROTOTYPES[phase.prototype].space_group
        lowered = "" if phase.space_group_symbol == ideal else f", whose space group is {ideal}"
        yield f"strain: {100 * phase.strain:.1f} % from the ideal crystal{lowered}"


def _cell(phase: Phase) -> str:
    """Such as "a = b = 3.21, c = 5.21, gamma = 120 degrees". Right angles go without saying."""
    names_by_value: dict[str, list[str]] = {}
    for name, value in phase.named_parameters().items():
        text = f"{value:#.4g}" if name in ("a", "b", "c") else f"{round(value, 1):g} degrees"
        if text != "90 degrees":
            names_by_value.setdefault(text, []).append(name)
    return ", ".join(" = ".join([*names, value]) for value, names in names_by_value.items())


def _facts_of_rest(rest: Rest) -> Iterator[str]:
    yield f"mean coordination: {rest.coordination:.1f}"
    listed = ", ".join(f"{name} {100 * rest.clusters[name]:.1f} %" for name in rest.commonest(5))
    if any(share >= 0 for share in rest.clusters.values()):  # else none were sought
        yield f"in large TCC clusters: {listed or 'hardly any'}"
