"""The figures of van Meel et al. (2012)."""

from typing import Any, NamedTuple

import numpy as np
from carbon import carbon
from hard_spheres import dense_spheres
from results import (
    first_minimum,
    legend_above,
    overlap,
    panels,
    pooled_histogram,
    print_table,
    read_summary,
    read_table,
    run,
    save,
)
from simulations import interfaces, lj


class Phase(NamedTuple):
    file: str
    cutoff: float  # the paper's
    peaks: tuple[str, str, str]  # the commonest coordination in the paper's text, by finder


PHASES = {
    "Lennard-Jones liquid": Phase("lj/liquid.dump", 1.5, ("13", "14", "11 to 12")),
    "Lennard-Jones fcc": Phase("lj/fcc.dump", 1.35, ("12", "14", "12")),
    "hard spheres, φ = 0.54": Phase("dense_spheres/phi0.54.xyz", 1.35, ("12", "14", "12")),
    "hard spheres, φ = 0.61": Phase("dense_spheres/phi0.61.xyz", 1.3, ("12", "14", "12")),
    "liquid carbon, 30 GPa": Phase("carbon/liquid_30GPa.dump", 2.0, ("3", "17", "10")),
    "graphite": Phase("carbon/graphite.dump", 2.0, ("3", "17", "10")),
    "liquid carbon, 85 GPa": Phase("carbon/liquid_85GPa.dump", 2.0, ("4", "20", "12")),
    "diamond": Phase("carbon/diamond.dump", 2.0, ("4", "20", "12")),
}
FINDERS = {"cutoff": "cutoff", "voronoi": "Voronoi", "sann": "SANN"}
STYLES: dict[str, dict[str, Any]] = {
    "cutoff": {"color": "C3", "linestyle": "-."},
    "voronoi": {"color": "C1", "linestyle": "--"},
    "sann": {"color": "C0", "linestyle": "-"},
}


def lennard_jones() -> None:
    """Fig. 3."""
    lj()
    _compare_finders(("Lennard-Jones liquid", "Lennard-Jones fcc"), (0.8, 2.5), "van-meel-3", second_shell=True)


def hard_spheres() -> None:
    """Fig. 4."""
    dense_spheres()
    _compare_finders(("hard spheres, φ = 0.54", "hard spheres, φ = 0.61"), (0.9, 2.5), "van-meel-4")
    run("correlation dense_spheres/phi*.xyz --each --summary nuclei.csv")
    print("Largest nucleus:", read_summary("nuclei.csv", "Correlation.nuclei.largest")["mean"], end="\n\n")


def graphite() -> None:
    """Fig. 5."""
    carbon()
    _compare_finders(("liquid carbon, 30 GPa", "graphite"), (1, 4), "van-meel-5")


def diamond() -> None:
    """Fig. 6."""
    carbon()
    _compare_finders(("liquid carbon, 85 GPa", "diamond"), (1, 4), "van-meel-6")


def _compare_finders(
    titles: tuple[str, str], span: tuple[float, float], picture: str, second_shell: bool = False
) -> None:
    """Draws the coordination, g(r) of the neighbors and their share of all pairs, in two phases."""
    figure, axes = panels(3, 2, 8, 5.8)
    rows = []
    for (top, middle, bottom), title in zip(axes.T, titles, strict=True):
        file, cutoff, peaks = PHASES[title]
        start = f"neighbors {file} --symmetrize none --rdf-reach {span[1]}"
        run(f"{start} --scan neighbors=voronoi,sann --curves rdf.csv --data-tables free.jsonl")
        run(f"neighbors {file} --neighbors cutoff --cutoff {cutoff} --data-tables cutoff.jsonl")
        row = [title]
        for (finder, label), theirs in zip(FINDERS.items(), peaks, strict=True):
            counts, shares = _histogram("neighbors-coordination", finder)
            lowest = np.argmax(shares > 0) - 1  # a zero on each side, so that a single value shows as a peak
            top.plot(
                [*counts[lowest:], counts[-1] + 1], [*shares[lowest:], 0], marker=".", label=label, **STYLES[finder]
            )
            row.append(f"{counts[shares.argmax()]:.0f} ({theirs}); {counts @ shares:.2f}")
        curves = {finder: read_table("rdf.csv", neighbors=finder) for finder in ("voronoi", "sann")}
        for finder, table in curves.items():
            _draw_neighbor_pairs(middle, bottom, table, STYLES[finder])
        if second_shell:
            run(f"{start} --second-shell --curves second.csv")
            _draw_neighbor_pairs(
                middle, bottom, read_table("second.csv"), {"color": "C4", "label": "SANN, second shell"}
            )
        middle.plot(table["r"], table["g"], "k:", label="all pairs")
        top.set(xlabel="neighbors")
        top.set_title(title, fontsize="medium")
        top.xaxis.get_major_locator().set_params(integer=True)
        middle.set(xlim=span, ylim=(0, None), xticklabels=[])
        bottom.set(xlim=span, xlabel="r")
        halves = [table["r"][np.argmax(table["Ratio"] < 0.5)] for table in curves.values()]
        rows.append([*row, *(f"{r:.2f}" for r in (first_minimum(table), *halves))])
    for axis, label in zip(axes[:, 0], ("share of particles", "g(r)", "neighbors / all pairs"), strict=True):
        axis.set_ylabel(label)
    axes[0, 1].legend()
    axes[1, 1].legend()
    save(figure, picture)
    print_table(["Phase", *FINDERS.values(), "First minimum", "Voronoi's edge", "SANN's edge"], *rows)


def _draw_neighbor_pairs(upper: Any, lower: Any, table: dict[str, Any], style: dict[str, Any]) -> None:
    upper.plot(table["r"], table["g Neighbors"], **style)
    lower.plot(table["r"], table["Ratio"], **style)


def _histogram(table: str, finder: str) -> tuple[Any, Any]:
    """The cutoff finder has a run of its own, since a cutoff would also limit the others."""
    if finder == "cutoff":
        return pooled_histogram("cutoff.jsonl", table)
    return pooled_histogram("free.jsonl", table, neighbors=finder)


def across_interfaces() -> None:
    """Fig. 8."""
    interfaces()
    figure, axes = panels(2, 2, 8, 4.4, sharex="col")
    rows = []
    titles = {"crystal": "crystal in its liquid", "vapor": "liquid in its vapor"}
    for (top, bottom), (name, title) in zip(axes.T, titles.items(), strict=True):
        for finder, label in FINDERS.items():
            flags = "--cutoff 1.5" if finder == "cutoff" else "--symmetrize none"
            run(f"""profile interfaces/{name}.dump --after "neighbors --neighbors {finder} {flags}"
                --along x --bins 28 --table profile.csv""")
            table = read_table("profile.csv")
            for axis, column in ((top, "Mean Coordination"), (bottom, "Variance Coordination")):
                x, y, error = table["Position"], table[column], table[f"Error {column}"]
                axis.plot(x, y, label=label, **STYLES[finder])
                axis.fill_between(x, y - error, y + error, color=STYLES[finder]["color"], alpha=0.2, linewidth=0)
            moments = [table[f"{moment} Coordination"] for moment in ("Mean", "Variance")]
            cells = [f"{values[bins].mean():.2f}" for values in moments for bins in ([12, 13, 14, 15], [0, 1, -2, -1])]
            rows.append([title, label, *cells])
        top.set_title(title, fontsize="medium")
        bottom.set(xlabel="x", ylim=(0, None))
    for axis, label in zip(axes[:, 0], ("mean coordination", "its variance"), strict=True):
        axis.set_ylabel(label)
    legend_above(figure, top)
    save(figure, "van-meel-8")
    print_table(["System", "Finder", "Mean, slab", "Mean, outside", "Variance, slab", "Variance, outside"], *rows)


def correlators() -> None:
    """Fig. 10."""
    lj()
    carbon()
    pairs = {
        "Lennard-Jones fcc": "Lennard-Jones liquid",
        "graphite": "liquid carbon, 30 GPa",
        "diamond": "liquid carbon, 85 GPa",
    }
    figure, axes = panels(2, 3, 9, 4.2, sharex=True)
    rows = []
    for column, titles in zip(axes.T, pairs.items(), strict=True):
        shares: dict[str, list[Any]] = {finder: [] for finder in FINDERS}
        for axis, title in zip(column, titles, strict=True):
            file, cutoff, _ = PHASES[title]
            cutoff = 2.7 if file.startswith("carbon") else cutoff  # the paper takes in carbon's second shell here
            run(f"correlation {file} --scan neighbors=voronoi,sann --data-tables free.jsonl")
            run(f"correlation {file} --neighbors cutoff --cutoff {cutoff} --data-tables cutoff.jsonl")
            for finder, label in FINDERS.items():
                correlations, share = _histogram("bond-correlation", finder)
                axis.plot(correlations, share / np.diff(correlations)[0], label=label, **STYLES[finder])
                shares[finder].append(share)
            axis.set_title(title, fontsize="medium")
        column[1].set(xlabel="$d_6$", xlim=(-1, 1))
        rows.append([titles[0], *(overlap(*both) for both in shares.values())])
    for axis in axes[:, 0]:
        axis.set_ylabel("probability density")
    axes[0, 0].legend()
    save(figure, "van-meel-10")
    print_table(["Crystal", *FINDERS.values()], *rows)
