"""Says what a study has done, in a paragraph for a paper."""

import math
from collections import defaultdict
from collections.abc import Iterator

from ...bridge.method import Method
from ...bridge.results.answer import kind_in_words, listed, span_of
from ...bridge.results.frame_charts import kinds_in
from ..describing import name_of
from ..runs import Study
from ..scan import spelled
from .record import statements_of

_SAID_ELSEWHERE = ("neighbors", "only_selected", "isoconfigurational", "relative", "use_radii", "local_scale")
_FINDER_GROUPS = ("Neighbors", "Robustified Voronoi")
_SYMBOLS = ("fc", "sigma")  # the papers know these by their names


def methods_paragraph(study: Study) -> str:
    first = study.runs[0]
    software, *others = map(str, statements_of(study))
    sentences, settings = [software], defaultdict[str, list[str]](list)  # by the sentence that they follow
    for method in first.methods:
        own = list(map(str, method.statements())) or [software]
        for group, sentence in _settings(method, study):
            settings[own[0 if group in _FINDER_GROUPS else -1]].append(sentence)
    sentences += settings[software]
    if study.request.select:
        sentences.append(f"Only the particles with {study.request.select} were analyzed.")
    if foreign := [name_of(x) for x in (*first.input.modifiers, *first.input.steps) if not isinstance(x, Method)]:
        sentences.append(f"Each frame was first passed through {listed(foreign)}.")
    for sentence in others:
        sentences += [sentence, *dict.fromkeys(settings[sentence])]
    counts = span_of([len(each.frames) for each in study.inputs])
    subject = "run has" if any(run.replicas for run in study.runs) else "result is from"
    return " ".join([*sentences, f"Each {subject} {counts} frame{'' if counts == '1' else 's'}."])


def _settings(method: Method, study: Study) -> Iterator[tuple[str, str]]:
    """For each setting that matters, its group in the panel and a sentence."""
    values, changed, automatic, labels = method.given
    scanned = study.scan.parameter if method is study.runs[0].method else ""
    for name in filter(None, dict.fromkeys((*method.essential_parameters(), *changed, scanned))):
        label, group = labels[name]
        if name != scanned and (group == "Output" or name in _SAID_ELSEWHERE):
            continue
        label = (label if label[:2].isupper() else label[0].lower() + label[1:]) + f" {name}" * (name in _SYMBOLS)
        verb = "were" if label.endswith("s") else "was"
        if name == scanned:
            sentence = f"The {label} {verb} set in turn to {listed(map(spelled, study.scan.values))}"
        elif name in automatic:
            sentence = f"The {label} {verb} chosen automatically{_outcome(method, name, study)}"
        elif isinstance(values[name], bool):
            sentence = f"The option “{label}” was {'on' if values[name] else 'off'}"
        else:
            text = spelled(values[name])
            value = listed(map(str.strip, text.split(","))) if verb == "were" else text
            sentence = method.wordings.get(name, f"The {label} {verb} {{}}").format(value)
        yield group, f"{sentence}."


def _outcome(method: Method, name: str, study: Study) -> str:
    """Such as ", and was 1.74 on average"."""
    found: dict[str, list[float]] = {}
    for run in study.runs:
        for kind, estimate in kinds_in(run.result.estimates, method.naming.attribute_prefix + name).items():
            if kind[:1] in ("", ".") and estimate.mean and not math.isnan(estimate.mean):
                found.setdefault(kind[1:], []).append(estimate.mean)
    by_kind = {kind: span_of(means, ".4g") for kind, means in found.items()}
    is_common = len(set(by_kind.values())) == 1
    spans = (span + ("" if is_common else f" for {kind_in_words(kind)}") for kind, span in by_kind.items())
    varies = len(study.inputs[0].frames) > 1 and not method.needs_all_frames
    return f", and was {listed(dict.fromkeys(spans))}{' on average' if varies else ''}" if found else ""
