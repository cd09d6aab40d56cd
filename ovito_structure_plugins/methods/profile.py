"""Pools a profile over the frames of a trajectory."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..bridge.measurement import Observation
from ..bridge.names import property_in_words
from ..bridge.results.base import Outcome, Table
from ..bridge.results.charts import NEUTRAL, Chart, Curve, Curves
from ..bridge.results.columns import MOST_DRAWN, as_table, estimates_in, format_columns, most_telling, with_errors
from ..bridge.results.printing import footnote
from ..bridge.results.trajectory import FrameByFrame
from ..kernels.averages import Estimate
from ..kernels.engine.store import Store
from ..kernels.engine.tasks import Task
from ..kernels.profiles.pooling import BinSums, StructureProfile, pool
from ..kernels.profiles.settings import AXES

if TYPE_CHECKING:
    from ..profile_modifier import ProfileModifier

_DRAWN = {"Mean": "mean per\nparticle", "Fraction": "share above\nthreshold"}  # the labels of the panels
_SPREAD = {"Variance": "variance"}


class ProfileAnalysis(FrameByFrame):
    tables = {"table": "Write the pooled profile, one row per bin (.csv or .json)."}
    plot_help = "Plot the pooled profile"
    reported_tables = {"table": "Profile"}

    modifier: "ProfileModifier"

    @functools.cached_property
    def _frames(self) -> Store[BinSums]:
        return Store()

    def own_part(self, found: Any) -> BinSums:
        sums: BinSums = found.sums
        return sums

    def add(self, observation: Observation) -> None:
        self.means.add(observation.attributes, observation.particles)
        self._frames.append(observation.own)

    def finish(self, frames: range) -> Task[Outcome]:
        yield "Pooling the frames"
        return _ProfileOutcome(pool(self._frames), self.means.estimates(), self.means.texts, self.modifier.along)


@dataclass
class _ProfileOutcome(Outcome):
    result: StructureProfile
    estimates: dict[str, Estimate]
    texts: dict[str, str]
    along: str

    def text(self, with_errors: bool) -> str:
        result, shown = self.result, self._colors()
        names = ["Position", "Count", *["Density"] * (self.along != "distance")]
        names += [f"{measure} {name}" for name in shown for measure in ("Mean", "Fraction")]
        columns = {name: estimates_in(result, name) for name in names}
        lines = [
            f"Profile along {self.along}, pooled over {result.frames} frame{'s' * (result.frames != 1)}",
            *format_columns(columns, with_errors),
            *[f"These are the {MOST_DRAWN} properties that vary most; --table has all."]
            * (len(shown) < len(result.properties)),
            *footnote((value for column in columns.values() for value in column), with_errors),
        ]
        return "\n".join(lines)

    def table(self, output: str, observations: Sequence[Observation], _: bool) -> Table:
        return as_table(with_errors(self.result))

    def chart(self, observations: Sequence[Observation]) -> Chart:
        colors = self._colors()
        panels = [self._panel("density", [self._curve("", "Density", NEUTRAL)])] * (self.along != "distance")
        table = self.result.table
        # The mean of a property that is 0 or 1 is its share, and gives its variance.
        are_flags = all(np.allclose(table[f"Mean {x}"], table[f"Fraction {x}"], equal_nan=True) for x in colors)
        for measure, label in ({"Fraction": "share of particles"} if are_flags else _DRAWN | _SPREAD).items():
            curves = [self._curve(property_in_words(name), f"{measure} {name}", x) for name, x in colors.items()]
            panels += [self._panel(label, curves)] * bool(curves)
        return [*panels] or [self._panel("particles", [self._curve("", "Count", NEUTRAL)])]

    def overlays(self) -> list[Curves]:
        columns = {"Count": "particles"} if self.along == "distance" else {"Density": "density"}
        for name, (measure, label) in itertools.product(self.result.properties, _DRAWN.items()):
            columns[f"{measure} {name}"] = f"{property_in_words(name)},\n{label}"
        return [self._panel(label, [self._curve("", column, NEUTRAL)]) for column, label in columns.items()]

    def _colors(self) -> dict[str, Any]:
        means = {name: self.result.table[f"Mean {name}"] for name in self.result.properties}
        known = {name: values[~np.isnan(values)] for name, values in means.items()}
        return most_telling({name: float(values.std()) if len(values) else 0.0 for name, values in known.items()})

    def _curve(self, label: str, column: str, color: Any) -> Curve:
        table = self.result.table
        return Curve(label, table["Position"], table[column], color, band=self.result.errors.get(column))

    def _panel(self, y_label: str, curves: list[Curve]) -> Curves:
        return Curves(f"position along {self.along}" if self.along in AXES else self.along, y_label, curves)
