"""Profiles: particle properties in bins along one coordinate, for one frame and pooled over many."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from ovito.data import DataCollection
from ovito.modifiers import ExpressionSelectionModifier

from ..bridge.frame import Frame
from ..bridge.measurement import Measurement
from ..bridge.method import FirstFrame, Method, OwnTable
from ..bridge.names import property_in_words
from ..bridge.papers import Statement
from ..bridge.results.answer import Facts, Term, with_error
from ..bridge.results.base import Accumulator, Result, Rows
from ..bridge.results.charts import IN_PERCENT, NEUTRAL, SHARE_ABOVE, Chart, Curve, Curves, TablePlot, is_telling
from ..bridge.results.columns import MOST_DRAWN, as_rows, estimates_in, format_columns, most_telling, with_errors
from ..bridge.results.printing import footnote
from ..bridge.results.replicas import frames_in_words, mean_table
from ..bridge.tables import Table, curve_table, plain_table
from ..files.messages import one_line
from ..kernels.averages import Estimate
from ..kernels.engine.arrays import Array
from ..kernels.engine.store import Store
from ..kernels.engine.tasks import Task
from ..kernels.profiles.coordinate import Region, region_of
from ..kernels.profiles.pooling import BinSums, StructureProfile, pool
from ..kernels.profiles.profile import FrameProfile, profile_in
from ..kernels.profiles.settings import AXES, ProfileSettings
from ..properties import Property
from .shared.quantities import PropertyMethod

_DRAWN = {"Mean": "mean per\nparticle", "Fraction": SHARE_ABOVE}  # the labels of the panels
_SPREAD = {"Variance": "variance"}


@dataclass(frozen=True, kw_only=True, eq=False)
class ProfileMethod(PropertyMethod):
    own_tables = {"table": OwnTable("Write the pooled profile, one row per bin (.csv or .json).", "Profile")}
    plot_help = "Plot the pooled profile"
    terms = {
        "mean": Term("mean", "the mean of the property over the particles"),
        "fraction": Term("share", "the particles whose property is above its threshold, which is 0 by default", True),
        "variance": Term("variance", "of the property among the particles"),
        "position": Term("position", "the middle of the bin"),
        "density": Term("density", "particles per volume"),
        "count": Term("particles"),
    }
    wordings = {
        "along": "The coordinate was {}",
        "around": "Distances were taken from the particles with {}",
        "bins": "There were {} bins",
    }
    table_plots = [
        TablePlot(("Position",), "position", {"density": ("Density",), **{y: (f"{x} ",) for x, y in _DRAWN.items()}})
    ]

    settings: ProfileSettings
    around: str

    @property
    def has_expression(self) -> bool:
        return bool(self.around.strip())

    def marks(self, data: DataCollection) -> Array | None:
        if not self.has_expression:
            return None
        if not data.particles.count:
            return np.zeros(0, bool)
        try:
            marked = data.clone()
            number = int(marked.attributes.get("SourceFrame", 0))
            marked.apply(ExpressionSelectionModifier(expression=self.around), frame=number)
        except RuntimeError as error:
            raise ValueError(f"around: {self.around!r} cannot be evaluated: {one_line(error)}") from None
        return np.asarray(marked.particles["Selection"][...]) != 0

    def analyze(self, frame: Frame) -> Task[FrameProfile]:
        around = frame.marks if frame.marks is None or frame.chosen is None else frame.marks[frame.chosen]
        quantities = self.quantities(frame)
        yield 0.0
        return (yield from profile_in(self._region_of(frame), self.settings, quantities, around))

    def _region_of(self, frame: Frame) -> Region:
        everyone = None if frame.chosen is None else frame.of_all("Position")
        return region_of(
            frame.positions, frame.cell, frame.pbc, frame.origin, frame.dimensions, everyone, self.settings
        )

    def numbers(self, found: FrameProfile, frame: Frame) -> dict[str, Any]:
        means, fractions = {}, {}
        for name, (center, sums) in found.sums.properties.items():
            count, offsets, _, above = sums.sum(axis=0).tolist()
            means[name], fractions[name] = center + offsets / (count or np.nan), above / (count or np.nan)
        reach = {} if self.settings.along in AXES else {"reach": found.sums.span[1]}
        return {"mean": means, "fraction": fractions, "particles": int(found.sums.counts.sum()), **reach}

    def columns(self, found: FrameProfile, frame: Frame) -> dict[str, Property]:
        return {"Profile Position": Property(frame.spread(found.coordinates, np.nan))}

    def tables(self, found: FrameProfile, frame: Frame) -> dict[str, Table]:
        table, names = pool([found.sums]).table, found.sums.properties
        tables = {"profile": plain_table("Profile", table, "Count" if self.settings.along == "distance" else "Density")}
        for measure in ("Mean", "Fraction") if names else ():
            curves, plural = {name: table[f"{measure} {name}"] for name in names}, f"{measure.lower()}s"
            tables[f"profile-{plural}"] = curve_table(
                f"Profile: {plural}", ("Position", table["Position"]), measure, curves
            )
        return tables

    def details(self, found: FrameProfile) -> BinSums:
        return found.sums

    def settled(self, first_frame: FirstFrame, earlier: Sequence[Method]) -> Self:
        """The method with the reach of the first frame, and with its ends along open directions."""
        frame, settings = self.view_of(first_frame(with_steps=self.only_selected)), self.settings
        region = self._region_of(frame)
        if settings.along not in AXES:
            settings = replace(settings, reach=settings.reach or region.default_reach())
        if region.corner is None or frame.total:
            settings = replace(settings, first_box=region.box)
        elif settings.along in AXES and not settings.limits:
            raise ValueError("The first frame has no cell and no particles, so the profile has no ends. Give limits.")
        return replace(super().settled(first_frame, earlier), settings=settings)

    def accumulator(self, frames: range, wanted: Collection[str] = ()) -> Accumulator:
        return _ProfileAccumulator(self.settings.along, frames, wanted)

    def essential_parameters(self) -> list[str]:
        return ["along", "bins"] if self.settings.along in AXES else ["along", "bins", "reach"]

    def statements(self) -> list[Statement]:
        return [Statement("Profiles were taken in equal bins, and pooled over the particles of all frames.")]


class _ProfileAccumulator(Accumulator):
    def __init__(self, along: str, frames: range, wanted: Collection[str]) -> None:
        super().__init__(frames, wanted)
        self._along, self._sums = along, Store[BinSums]()

    def add(self, measurement: Measurement) -> None:
        super().add(measurement)
        self._sums.append(measurement.details)

    def finish(self) -> Task[Result]:
        yield "Pooling the frames"
        profile, estimates = pool(self._sums), self.means.estimates()
        profile.means = {name: estimate.mean for name, estimate in estimates.items()}
        return _ProfileResult(profile, estimates, self.means.texts, self._along)


@dataclass
class _ProfileResult(Result):
    value: StructureProfile
    estimates: dict[str, Estimate]
    texts: dict[str, str]
    along: str
    is_text_for_reader = True

    def findings(self, facts: Facts) -> list[str]:
        """Where each of the two properties that vary most is highest and lowest. Nearly empty bins are passed over."""
        table, sentences = self.value.table, []
        filled = table["Count"] >= max(0.1 * np.median(table["Count"][table["Count"] > 0].tolist() or [0]), 1)
        columns = {}
        for name in list(self._colors())[:2]:
            is_share = len(np.unique(table[f"Fraction {name}"][filled])) > 1
            words = "share of particles above the threshold of" if is_share else "mean of"
            columns[f"{'Fraction' if is_share else 'Mean'} {name}"] = f"{words} {property_in_words(name)}"
        for column, words in (columns or {"Density": "density"}).items():
            values, estimates = np.where(filled, table[column], np.nan), estimates_in(self.value, column)
            if np.isnan(values).all():
                continue
            low, high = (
                f"{with_error(estimates[place], column.startswith('Fraction'))} at {table['Position'][place]:.4g}"
                for place in (np.nanargmin(values), np.nanargmax(values))
            )
            sentences.append(f"Along {self.along}, the {words} ranges from {low} to {high}.")
        return sentences

    def average(self, replicas: Sequence[Self]) -> None:
        value, own = self.value, [each.value for each in replicas]
        value.properties = list(dict.fromkeys(name for each in own for name in each.properties))
        columns = dict.fromkeys(name for each in own for name in each.table)
        # A type that a replica lacks is 0 for all its particles.
        tables = [dict.fromkeys(columns, np.where(each.table["Count"], 0.0, np.nan)) | each.table for each in own]
        value.table, value.errors, value.settled = mean_table(tables, ["Position"], ["Count"])
        value.frames = sum(each.frames for each in own)
        value.means = {name: estimate.mean for name, estimate in self.estimates.items()}

    def text(self, with_errors: bool) -> str:
        result, shown = self.value, self._colors()
        names = ["Position", "Count", *["Density"] * (self.along != "distance")]
        names += [f"{measure} {name}" for name in shown for measure in ("Mean", "Fraction")]
        columns = {name: estimates_in(result, name) for name in names}
        lines = [
            f"Profile along {self.along}, pooled over {frames_in_words(result, lambda each: each.frames)}",
            *format_columns(columns, with_errors),
            *[f"These are the {MOST_DRAWN} properties that vary most; --table has all."]
            * (len(shown) < len(result.properties)),
            *footnote((value for column in columns.values() for value in column), with_errors, result.replicas),
        ]
        return "\n".join(lines)

    def table(self, name: str, measurements: Sequence[Measurement], _: bool) -> Rows:
        return as_rows(with_errors(self.value))

    def chart(self, measurements: Sequence[Measurement]) -> Chart:
        colors = self._colors()
        panels = [self._panel("density", [self._curve("", "Density", NEUTRAL)])] * (self.along != "distance")
        table = self.value.table
        # The mean of a property that is 0 or 1 is its share, and gives its variance.
        are_flags = all(np.allclose(table[f"Mean {x}"], table[f"Fraction {x}"], equal_nan=True) for x in colors)
        labels = {"Fraction": f"share of particles{IN_PERCENT}"} if are_flags else _DRAWN | _SPREAD
        for measure, label in labels.items():
            curves = [self._curve(property_in_words(name), f"{measure} {name}", x) for name, x in colors.items()]
            panels += [self._panel(label, curves)] * bool(curves)
        return [*filter(is_telling, panels)] or [self._panel("particles", [self._curve("", "Count", NEUTRAL)])]

    def overlays(self) -> list[Curves]:
        columns = {"Count": "particles"} if self.along == "distance" else {"Density": "density"}
        for name, (measure, label) in itertools.product(self.value.properties, _DRAWN.items()):
            columns[f"{measure} {name}"] = f"{property_in_words(name)},\n{label}"
        return [self._panel(label, [self._curve("", column, NEUTRAL)]) for column, label in columns.items()]

    def _colors(self) -> dict[str, Any]:
        means = {name: self.value.table[f"Mean {name}"] for name in self.value.properties}
        known = {name: values[~np.isnan(values)] for name, values in means.items()}
        return most_telling({name: float(values.std()) if len(values) else 0.0 for name, values in known.items()})

    def _curve(self, label: str, column: str, color: Any) -> Curve:
        table = self.value.table
        return Curve(label, table["Position"], table[column], color, band=self.value.errors.get(column))

    def _panel(self, y_label: str, curves: list[Curve]) -> Curves:
        return Curves(f"position along {self.along}" if self.along in AXES else self.along, y_label, curves)
