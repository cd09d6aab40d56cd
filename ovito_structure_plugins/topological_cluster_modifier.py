"""The topological cluster classification as an OVITO modifier."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from ovito.data import DataCollection, DataTable
from ovito.traits import PropertyReference

from .bridge.frame import Snapshot
from .bridge.panel.bonds import BondWriter
from .bridge.panel.custom_motif import CustomMotifParameters
from .bridge.panel.modifier import Plan, Profile, StructureModifier
from .bridge.panel.parameters import (
    NeighborParameters,
    Parameters,
    RobustVoronoiParameters,
    TypeColorParameters,
    finder_trait,
)
from .bridge.panel.traits import list_as_text, shown, switch
from .bridge.papers import MALINS_LIFETIMES, MALINS_TCC, WILLIAMS, Statement
from .bridge.results.charts import Layout
from .bridge.tables import new_table, write_bar_chart, write_particles, write_structure_types
from .kernels.tcc.catalog import DEFAULT_PRIORITY, SIZES
from .kernels.tcc.kinds import parse_kinds, require_centered
from .methods.shared.clusters import (
    CLUSTER_COLORS,
    HIGHLIGHT,
    SPINDLE,
    type_labels,
    write_composition,
    write_domains,
    write_highlight,
)

if TYPE_CHECKING:
    from .kernels.tcc.result import Clusters


class _OutputParameters(Parameters):
    highlight: str | Iterable[str] = list_as_text(
        "",
        shown(
            "Highlight",
            "Output",
            "Select the particles of these clusters, give them their bonds, and make them stand out in a render, "
            'such as "11A".',
            empty="none",
        ),
    )
    domains: str | Iterable[str] = list_as_text(
        "",
        shown(
            "Domains of",
            "Output",
            'Join the bonded particles of these clusters into domains, such as "11A".',
            empty="none",
        ),
    )
    centers: str | Iterable[str] = list_as_text(
        "11A, 13A",
        shown("Mark centers of", "Output", "Mark the central particles of these clusters.", redo=False, empty="none"),
    )
    spindles: str | Iterable[str] = list_as_text(
        "", shown("Mark spindles of", "Output", "Mark the spindle particles of these clusters.", empty="none")
    )
    mean_property: str = PropertyReference(
        **shown("Average property", "Output", "Average this particle property over each kind of cluster.", redo=False)
    )
    mean_excess: bool = switch(
        False,
        shown("Relative averages", "Output", "Also give each such average less that of all particles.", redo=False),
    )
    output_members: bool = switch(
        False,
        shown("Output member lists", "Output", "List the particles of every cluster, in one table for each kind."),
    )
    output_composition: bool = switch(
        False, shown("Output composition", "Output", "Count the clusters by the types of their particles.")
    )
    bond_lengths: bool = switch(
        False, shown("Bond lengths", "Output", "Average the length of the bonds within each kind, and of all bonds.")
    )


class TopologicalClusterModifier(
    NeighborParameters,
    _OutputParameters,
    BondWriter,
    TypeColorParameters,
    CustomMotifParameters,
    RobustVoronoiParameters,
    StructureModifier,
):
    """Finds 41 small clusters, or any motif, in the bond network (Williams 2007; Malins et al. 2013).

    Writes `TCC_<name>`, the number of such clusters that hold each particle, `Structure Type`,
    and the populations. They depend strongly on `fc` and the cutoff: quote both.
    """

    profile = Profile(
        "Topological cluster classification",
        "TCC.",
        "Structure Type",
        shares=("gross", "net", "net_by_size"),
        without_kinds=("domains", "pair_cutoffs"),
    )

    clusters: str | Iterable[str] = list_as_text(
        "all",
        shown(
            "Clusters",
            "Clusters",
            'The clusters or motifs to find, such as "11A, 13A"; "all" means the 41 of the TCC.',
            empty="e.g. all, or 11A, 13A",
        ),
    )
    priority: str | Iterable[str] = list_as_text(
        DEFAULT_PRIORITY,
        shown(
            "Priority",
            "Clusters",
            "A particle in several kinds of cluster gets the first of these as its type. The other kinds follow "
            "by size.",
            redo=False,
            empty=DEFAULT_PRIORITY,
        ),
    )
    neighbors: str = finder_trait("modified_voronoi")

    def main_properties(self) -> list[str]:
        return [f"TCC_{name}" for name in parse_kinds(self.clusters)]

    def statements(self) -> list[Statement]:
        wording = (
            "Clusters were identified by the topological cluster classification {}. The gross population of a kind "
            "is the share of the particles that are in at least one such cluster."
        )
        domains = Statement("Bonded particles of the chosen clusters were joined into domains {}.", (MALINS_LIFETIMES,))
        return [*super().statements(), Statement(wording, (WILLIAMS, MALINS_TCC)), *[domains] * bool(self.domains)]

    def plot_layout(self) -> Layout:
        populations = {"TCC.gross.": "gross population", "TCC.net.": "net population"}
        excess = {"TCC.mean_excess.": f"{self.mean_property}\nless the mean"} if self.mean_excess else {}
        excess |= {"TCC.bond_excess.": "bond length\nless the mean"} if self.bond_lengths else {}
        # The last panel of means, and the first of bars, decide which kinds are drawn.
        layout = Layout(excess | populations, populations | excess, None, self.type_colors(CLUSTER_COLORS), SIZES)
        return layout.with_largest("TCC.domains.", "domain") if self.domains else layout

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return f"{self.clusters}; {self.finder_summary()}"

    def color_property(self) -> str:
        return HIGHLIGHT if parse_kinds(self.highlight) else super().color_property()

    def plan(self, snapshot: Snapshot) -> Plan:
        from .kernels.tcc.classify import ClusterOptions, classify
        from .kernels.tcc.finding import announce_kinds

        announce_kinds(parse_kinds(self.clusters))
        settings, inputs = self.neighbor_request(snapshot, types=self.output_composition)
        request = ClusterOptions(
            self.clusters,
            self.output_members,
            self.domains,
            self.highlight,
            self.output_composition,
            self.custom_request(snapshot),
            self.bond_lengths,
            self.spindles,
        )
        highlighted, paint = parse_kinds(self.highlight), self.color_by_type
        priority, centers = parse_kinds(self.priority), require_centered(self.centers)
        if (is_relative := self.mean_excess) and not self.mean_property:
            raise ValueError("mean_excess needs a property to average. Set mean_property, or turn it off.")
        averaged = snapshot.scalar(self.mean_property) if self.mean_property else None
        colors = self.type_colors(CLUSTER_COLORS)

        def summarize(result: "Clusters") -> dict[str, Any]:
            net = result.net(priority)  # first, as the others then come from the same pass
            return {
                "counts": result.counts,
                "gross": result.gross(),
                "net": net,
                "net_by_size": result.net_by_size(),
                **_means(result, averaged, is_relative),
                "cutoff": result.cutoff,
                "pair_cutoffs": result.pair_cutoffs,
                "overcrowded_rings": result.overcrowded_rings,
                "domains": {} if result.domains is None else result.domains.summary(),
                **_shares(result),
                **_bond_lengths(result),
                "custom_bonds": result.custom_bonds or {},
            }

        def write(data: DataCollection, result: "Clusters", summary: dict[str, Any]) -> None:
            types = result.structure_types(priority)
            series, means = {name: summary[name] for name in ("gross", "net", "net_by_size")}, summary["mean"]
            columns = {f"TCC_{name}": counts for name, counts in result.per_particle.items()}
            for name in (name for name in centers if name in result.counts and result.shapes.has_center(name)):
                columns[f"Center_{name}"] = result.centers(name).astype(np.int32)
            columns |= {SPINDLE + name: flags.astype(np.int32) for name, flags in result.spindles.items()}
            write_particles(data, snapshot, columns)
            write_structure_types(data, snapshot, types, colors, result.counts, paint)
            bars = {name.replace("_", " ").capitalize(): list(values.values()) for name, values in series.items()}
            table = write_bar_chart(data, "tcc-populations", "TCC populations", "Cluster", list(result.counts), bars)
            table.create_property("Count", data=np.array(list(result.counts.values()), np.int64))
            if means:
                table.create_property("Mean", data=list(means.values()))
            if (lengths := result.bond_lengths) is not None:
                table.create_property("Bond Length", data=list(lengths.within.values()))
                table.create_property("Bond Excess", data=list(lengths.excess.values()))
            for name, rows in result.members.items():
                table = new_table(data, f"tcc-members-{name}", f"{name} members", DataTable.PlotMode.NoPlot, len(rows))
                places = [str(place + 1) for place in range(rows.shape[1])]
                table.create_property("Members", data=snapshot.original(rows).astype(np.int64), components=places)
            if result.domains is not None:
                write_domains(data, snapshot, result.domains, "Domain", ("tcc-domains", "TCC domains"))
            if result.composition:
                write_composition(data, result.composition)
            if (chosen := result.highlight) is not None:
                write_highlight(data, snapshot, chosen.kinds, highlighted, colors)
                self.replace_bonds(data, snapshot.original(chosen.pairs), chosen.images, chosen.spacing)

        return Plan(lambda space: classify(space, settings, inputs, request), summarize, write)


def _means(result: "Clusters", values: Any, is_relative: bool) -> dict[str, dict[str, float]]:
    """By kind, the mean of the values, and if asked how far that lies above the mean of all particles."""
    means = {} if values is None else result.mean(values)
    overall = float(np.mean(values, dtype=np.float64)) if means and len(values) else np.nan
    return {"mean": means, "mean_excess": {name: mean - overall for name, mean in means.items() if is_relative}}


def _bond_lengths(result: "Clusters") -> dict[str, Any]:
    if (lengths := result.bond_lengths) is None:
        return {}
    return {"bond_length": lengths.within, "bond_excess": lengths.excess, "mean_bond_length": lengths.overall}


def _shares(result: "Clusters") -> dict[str, dict[str, float]]:
    """By type and kind, the fraction of the members."""
    shares = {name: list(composition.shares().values()) for name, composition in result.composition.items()}
    labels = type_labels(result.composition) if shares else []
    return {f"share_{label}": {name: row[place] for name, row in shares.items()} for place, label in enumerate(labels)}
