"""The topological cluster classification: populations, and all that can be asked of the clusters besides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bridge.frame import Frame
from ..bridge.measurement import Bonds
from ..bridge.names import HIGHLIGHT, SPINDLE
from ..bridge.palette import Color
from ..bridge.papers import MALINS_LIFETIMES, MALINS_TCC, WILLIAMS, Statement
from ..bridge.results.answer import NEIGHBOR_TERMS, Facts, Term, group_terms, listed
from ..bridge.results.charts import IN_PERCENT, Layout
from ..bridge.tables import Table, bar_chart
from ..kernels.engine.tasks import Task
from ..kernels.neighbors.type_names import as_labels
from ..kernels.tcc.catalog import SIZES
from ..kernels.tcc.classify import ClusterOptions, classify
from ..kernels.tcc.composition import Composition
from ..kernels.tcc.finding import announce_kinds
from ..kernels.tcc.kinds import type_id
from ..kernels.tcc.result import Clusters
from ..properties import Property, named_numbers
from .shared.clusters import ClusterMethod, highlight_columns
from .shared.structures import domain_columns, domain_table, structure_columns

_MOST_NAMED, _LARGE = 3, 10  # the small kinds are everywhere in any dense liquid, and say little
_TELLING = ("11A", "13A", "FCC", "HCP")


@dataclass(frozen=True, kw_only=True, eq=False)
class TccMethod(ClusterMethod):
    terms = {
        "gross": Term("gross", "the share of the particles that are in at least one such cluster", True),
        "net": Term("net", "the same, with each particle given to only one of the kinds that were looked for", True),
        "counts": Term("clusters", "how many there are in a frame"),
        "share": Term("of type", "that type's share of the members", True),
        "mean": Term("mean", "the chosen property, averaged over the particles in such clusters"),
        "mean_excess": Term("excess", "that mean less the mean of all particles"),
        "mean_bond_length": Term("mean bond length"),
        "net_by_size": Term(""),
        "overcrowded_rings": Term(""),  # it counts only the sizes of ring that the kinds need; many get a note
        **NEIGHBOR_TERMS,
        **group_terms("domains", "domain", "domains"),
    }

    wanted: ClusterOptions
    priority: Sequence[str]
    centers: Sequence[str]
    mean_property: str
    mean_excess: bool
    colors: dict[str, Color]
    color_by_type: bool

    def __post_init__(self) -> None:
        if self.mean_excess and not self.mean_property:
            raise ValueError("mean_excess needs a property to average. Set mean_property, or turn it off.")

    def analyze(self, frame: Frame) -> Task[Clusters]:
        announce_kinds(self.wanted.clusters)  # before the sorting, which may have to compile too
        if self.mean_property:
            frame.scalar(self.mean_property)  # a wrong name is not to show only after the work
        inputs, motif = self.finder.inputs(frame, types=self.wanted.composition), self.motif_in(frame)
        return frame.with_space(lambda space: classify(space, self.finder.settings, inputs, self.wanted, motif))

    def numbers(self, found: Clusters, frame: Frame) -> dict[str, Any]:
        net = found.net(self.priority)  # first, as the others then come from the same pass
        return {
            "counts": found.counts,
            "gross": found.gross(),
            "net": net,
            "net_by_size": found.net_by_size(),
            **self._means(found, frame),
            "cutoff": found.cutoff,
            "pair_cutoffs": found.pair_cutoffs,
            "overcrowded_rings": found.overcrowded_rings,
            "domains": {} if found.domains is None else found.domains.summary(),
            **_shares(found),
            **_bond_lengths(found),
            "custom_bonds": found.custom_bonds or {},
        }

    def _means(self, found: Clusters, frame: Frame) -> dict[str, dict[str, float]]:
        """By kind, the mean of the chosen property, and if asked how far that lies above the mean of all particles."""
        if not self.mean_property:
            return {}
        means = found.mean(values := frame.scalar(self.mean_property))
        overall = float(np.mean(values, dtype=np.float64)) if len(values) else np.nan
        return {"mean": means, "mean_excess": {name: x - overall for name, x in means.items() if self.mean_excess}}

    def columns(self, found: Clusters, frame: Frame) -> dict[str, Any]:
        centered = [name for name in self.centers if name in found.counts and found.shapes.has_center(name)]
        types, chosen = found.structure_types(self.priority), found.highlight
        return {
            **{f"TCC_{name}": counts for name, counts in found.per_particle.items()},
            **{f"Center_{name}": found.centers(name).astype(np.int32) for name in centered},
            **{SPINDLE + name: flags.astype(np.int32) for name, flags in found.spindles.items()},
            **structure_columns(frame, types, self.colors, found.counts, self.color_by_type),
            **domain_columns(found.domains),
            **(highlight_columns(frame, chosen.kinds, self.wanted.highlight, self.colors) if chosen else {}),
        }

    def bonds(self, found: Clusters, frame: Frame) -> Bonds | None:
        chosen = found.highlight
        return Bonds.between(frame.original(chosen.pairs), chosen.images, chosen.spacing) if chosen else None

    def tables(self, found: Clusters, frame: Frame) -> dict[str, Table]:
        tables = {"tcc-populations": self._populations(found, frame)}
        for name, rows in found.members.items():
            places = [str(place + 1) for place in range(rows.shape[1])]
            members = Property(frame.original(rows).astype(np.int64), components=places)
            tables[f"tcc-members-{name}"] = Table(f"{name} members", {"Members": members})
        if found.domains is not None:
            tables["tcc-domains"] = domain_table(frame, found.domains, "TCC domains")
        if found.composition:
            tables["tcc-composition"] = _composition_table(found.composition)
        return tables

    def _populations(self, found: Clusters, frame: Frame) -> Table:
        series = {"Gross": found.gross(), "Net": found.net(self.priority), "Net by size": found.net_by_size()}
        bars = {name: list(values.values()) for name, values in series.items()}
        columns: dict[str, Any] = {"Count": np.array(list(found.counts.values()), np.int64)}
        if means := self._means(found, frame):
            columns["Mean"] = list(means["mean"].values())
        if lengths := found.bond_lengths:
            columns |= {"Bond Length": list(lengths.within.values()), "Bond Excess": list(lengths.excess.values())}
        return bar_chart("TCC populations", "Cluster", list(found.counts), bars).with_columns(columns)

    def main_properties(self) -> list[str]:
        return [f"TCC_{name}" for name in self.wanted.clusters]

    def color_property(self) -> str:
        return HIGHLIGHT if self.wanted.highlight else super().color_property()

    def essential_parameters(self) -> list[str]:
        return self.finder.essential_parameters()

    def findings(self, facts: Facts) -> list[str]:
        found, is_long = facts.kinds("gross"), len(self.wanted.clusters) > 2 * _MOST_NAMED
        large = [kind for kind in found if SIZES.get(kind, _LARGE) >= _LARGE] if is_long else []

        def with_shares(kinds: list[str]) -> str:
            return listed(f"{kind} ({facts.text(f'gross.{kind}', True)})" for kind in kinds)

        if not found:
            return ["None of these clusters was found."]
        named = (large or found)[: _MOST_NAMED if is_long else None]
        which = f"commonest clusters of {_LARGE} or more particles" if large else "clusters found"
        sentences = [f"The {which}, by the share of the particles in them: {with_shares(named)}."]
        if telling := [kind for kind in found if kind in _TELLING and kind not in named]:
            sentences.append(f"There are also {with_shares(telling)}.")
        return sentences + facts.largest_group("domains", "domain")

    def statements(self) -> list[Statement]:
        wording = (
            "Clusters were identified by the topological cluster classification {}. The gross population of a kind "
            "is the share of the particles that are in at least one such cluster."
        )
        domains = Statement("Bonded particles of the chosen clusters were joined into domains {}.", (MALINS_LIFETIMES,))
        statements = [self.finder.statement(), Statement(wording, (WILLIAMS, MALINS_TCC))]
        return [*statements, domains] if self.wanted.domains else statements

    def layout(self) -> Layout:
        populations = {"TCC.gross.": f"gross population{IN_PERCENT}", "TCC.net.": f"net population{IN_PERCENT}"}
        excess = {"TCC.mean_excess.": f"{self.mean_property}\nless the mean"} if self.mean_excess else {}
        excess |= {"TCC.bond_excess.": "bond length\nless the mean"} if self.wanted.bond_lengths else {}
        # The last panel of means, and the first of bars, decide which kinds are drawn.
        layout = Layout(excess | populations, populations | excess, None, self.colors, SIZES)
        return layout.with_largest("TCC.domains.", "domain") if self.wanted.domains else layout


def _bond_lengths(found: Clusters) -> dict[str, Any]:
    if (lengths := found.bond_lengths) is None:
        return {}
    return {"bond_length": lengths.within, "bond_excess": lengths.excess, "mean_bond_length": lengths.overall}


def _shares(found: Clusters) -> dict[str, dict[str, float]]:
    """By type and kind, the fraction of the members."""
    shares = {name: list(composition.shares().values()) for name, composition in found.composition.items()}
    labels = _type_labels(found.composition) if shares else []
    return {f"share_{label}": {name: row[place] for name, row in shares.items()} for place, label in enumerate(labels)}


def _type_labels(composition: dict[str, Composition]) -> list[str]:
    return as_labels(next(iter(composition.values())).types)


def _composition_table(composition: dict[str, Composition]) -> Table:
    rows, names = list(composition.values()), {type_id(name): name for name in composition}
    kinds = np.repeat(list(names), [len(row.clusters) for row in rows])
    centers = np.concatenate([row.centers for row in rows]) + 1
    members = np.concatenate([row.members for row in rows]).T.astype(np.int32)
    columns = {
        "Cluster": named_numbers(kinds, names),
        "Center": named_numbers(centers, dict(enumerate(["none", *rows[0].types]))),
        **{f"Type {label}": counts for label, counts in zip(_type_labels(composition), members, strict=True)},
        "Count": np.concatenate([row.clusters for row in rows]),
    }
    return Table("TCC composition", {}).with_columns(columns)
