"""The bond-order correlation, and the nuclei that it finds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..bridge.finder import Finder
from ..bridge.frame import Frame
from ..bridge.measurement import Bonds
from ..bridge.method import FirstFrame, Method
from ..bridge.papers import LECHNER, STEINHARDT, VAN_MEEL, Statement
from ..bridge.results.answer import NEIGHBOR_TERMS, Facts, Term, group_terms
from ..bridge.results.charts import IN_PERCENT, HistogramSource, Layout
from ..bridge.tables import Table, binned, histogram
from ..kernels.correlation import USUAL_NUCLEUS_BONDS, Correlations, correlate
from ..kernels.engine.arrays import Array, mean_or_nan
from ..kernels.engine.tasks import Task
from ..properties import Property
from .shared.structures import domain_columns, domain_table


@dataclass(frozen=True, kw_only=True, eq=False)
class CorrelationMethod(Method):
    terms = {
        "mean": Term("mean correlation", "how alike the surroundings of two neighbors are, up to 1"),
        "solid_fraction": Term("solid bonds", "those whose correlation is above the threshold", True),
        "bond_order": Term("bond order", "the particles' mean of Steinhardt's q, or in 2D of the size of ψ"),
        "mean_bond_order": Term("averaged bond order", "the same after averaging over each one's neighbors"),
        "global_order": Term("global order", "the same after averaging over all particles"),
        **NEIGHBOR_TERMS,
        **group_terms("nuclei", "nucleus", "nuclei"),
    }
    wordings = {"nucleus_bonds": "A particle of a nucleus had at least {} solid bonds"}

    finder: Finder
    degree: int
    threshold: float
    nucleus_bonds: int  # 0 lets each frame's dimensions decide
    output_order: bool = False

    def analyze(self, frame: Frame) -> Task[Correlations]:
        options = self.finder.settings, self.finder.inputs(frame), self.degree, self.threshold, self.nucleus_bonds
        return frame.with_space(lambda space: correlate(space, *options, self.output_order))

    def numbers(self, found: Correlations, frame: Frame) -> dict[str, Any]:
        numbers: dict[str, Any] = {
            "mean": mean_or_nan(found.bond_values),
            "solid_fraction": mean_or_nan(found.bond_values > self.threshold),
            "cutoff": found.cutoff,
            "pair_cutoffs": found.pair_cutoffs,
            "nuclei": found.nuclei.summary(),
        }
        if found.bond_order is not None and found.mean_bond_order is not None:
            numbers["bond_order"] = mean_or_nan(found.bond_order)
            numbers["mean_bond_order"] = mean_or_nan(found.mean_bond_order)
            numbers["global_order"] = found.global_order
        return numbers

    def columns(self, found: Correlations, frame: Frame) -> dict[str, Array | None]:
        own = {"Solid Bonds": found.solid_bonds, "Mean Correlation": found.mean_correlation}
        order = {"Bond Order": found.bond_order, "Mean Bond Order": found.mean_bond_order}
        return {**own, **domain_columns(found.nuclei, "Nucleus"), **order, "Bond Angle": found.bond_angle}

    def bonds(self, found: Correlations, frame: Frame) -> Bonds | None:
        if "Topology" not in (existing := frame.bond_properties or {}):
            return None
        (places, pairs, _), values = frame.bonds(), np.zeros(len(existing["Topology"].values))
        values[places] = found.between(pairs)
        return Bonds({"Bond Correlation": Property(values)})

    def tables(self, found: Correlations, frame: Frame) -> dict[str, Table]:
        return {
            "correlation-nuclei": domain_table(frame, found.nuclei, "Nuclei"),
            "bond-correlation": histogram("Bond correlation", {"Count": binned(found.bond_values, (-1, 1))}, (-1, 1)),
        }

    def settled(self, first_frame: FirstFrame, earlier: Sequence[Method]) -> Self:
        """The method that knows which `nucleus_bonds` to quote."""
        if self.nucleus_bonds:
            return self
        dimensions = self.view_of(first_frame(with_steps=self.only_selected)).count_dimensions()
        return replace(self, given=self.given.settled("nucleus_bonds", USUAL_NUCLEUS_BONDS[dimensions]))

    def main_properties(self) -> list[str]:
        return [f"Solid Bonds > {self.given.values['nucleus_bonds'] - 1}"]

    def essential_parameters(self) -> list[str]:
        return ["degree", "threshold", "nucleus_bonds", *self.finder.essential_parameters()]

    def findings(self, facts: Facts) -> list[str]:
        solid = f"{facts.text('solid_fraction', True)} of the bonds are solid, as in a crystal."
        return [solid, *facts.largest_group("nuclei", "nucleus")]

    def statements(self) -> list[Statement]:
        wording = (
            "A bond counted as solid if the bond-order parameters of its two particles were correlated above a "
            "threshold {}, and connected particles with enough solid bonds formed a nucleus."
        )
        statements = [self.finder.statement(), Statement(wording, (VAN_MEEL,))]
        if self.output_order:
            wording = "Each particle's bond order was measured by itself, and averaged with its neighbors' {}."
            statements.append(Statement(wording, (STEINHARDT, LECHNER)))
        return statements

    def layout(self) -> Layout:
        source = HistogramSource("bond-correlation", "bond correlation", "pairs of neighbors", self.threshold)
        order = {"Correlation.bond_order": "bond order"} if self.output_order else {}
        layout = Layout({"Correlation.solid_fraction": f"solid bonds{IN_PERCENT}", **order}, histogram=source)
        return layout.with_largest("Correlation.nuclei.", "nucleus")
