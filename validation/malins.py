"""The figures of Malins et al. (2013)."""

from typing import Any

import numpy as np
from results import first_minimum, legend_above, panels, print_table, read_summary, read_table, run, save
from simulations import lj

import ovito_structure_plugins as osp

PHASES = ("fcc", "hcp", "bcc", "liquid")
# The least-energy clusters of Lennard-Jones, and the crystals
MAIN_CLUSTERS = "sp3c 6A sp5c 8B 9B 10B 11C 12B 13A FCC HCP BCC_9".split()
OTHER_CLUSTERS = [name for name in osp.CLUSTER_NAMES if name[0].isdigit() and name not in MAIN_CLUSTERS]


def bond_lengths() -> None:
    """Fig. 5."""
    lj()
    run("neighbors lj/*.dump --each --rdf-reach 2 --curves phases.csv")
    run("neighbors lj/liquid.dump --neighbors voronoi --rdf-reach 2 --curves voronoi.csv")
    run("""neighbors lj/liquid.dump --neighbors modified_voronoi --cutoff 2 --scan fc=0.7,0.82,1
        --rdf-reach 2 --curves modified.csv""")
    figure, (left, right) = panels(1, 2, 8, 3)
    for phase, style in zip(PHASES, ("-", "--", "-.", ":"), strict=True):
        curves = read_table("phases.csv", run=phase)
        left.plot(curves["r"], curves["g"], style, label=phase)
        print(f"First minimum of {phase}: {first_minimum(curves):.2f}")
    left.set(xlabel="r", ylabel="g(r)", xlim=(1.15, 1.8), ylim=(0, 1.5))
    finders = {f"$f_c$ = {fc}": read_table("modified.csv", fc=fc) for fc in ("0.7", "0.82", "1.0")}
    for label, curves in (finders | {"Voronoi": read_table("voronoi.csv")}).items():
        right.plot(curves["r"], 100 * curves["Neighbor Pairs"] / curves["Pairs"].sum(), label=label)
        long_bonds = curves["Neighbor Pairs"][curves["r"] > 1.5].sum() / curves["Neighbor Pairs"].sum()
        short_pairs = np.nanmin(curves["Ratio"][curves["r"] < 1.1])
        print(f"{label}: {100 * long_bonds:.1f} % of the bonds are over 1.5; least ratio under 1.1: {short_pairs:.4f}")
    right.plot(curves["r"], 100 * curves["Pairs"] / curves["Pairs"].sum(), "k:", label="all pairs")
    right.set(xlabel="r", ylabel="pairs in the liquid (% per bin)", xlim=(0.85, 1.9), ylim=(0, 4))
    left.legend(loc="upper center", ncols=2)
    right.legend(loc="upper center", ncols=2)
    save(figure, "malins-5")
    print()


def crystals_against_fc() -> None:
    """Fig. 10."""
    folder = lj()
    run("""tcc lj/fcc.dump lj/hcp.dump --each --frames ::4 --cutoff 2 --clusters FCC,HCP
        --scan fc=0.56:1:0.02 --summary fc.csv""")
    figure, axis = panels(1, 1, 5, 3)
    rows = []
    for name, style in (("FCC", "o-"), ("HCP", "s--")):
        particles = osp.open_trajectory(str(folder / f"{name.lower()}.dump")).compute().particles.count
        found = read_summary("fc.csv", f"TCC.counts.{name}", run=name.lower())
        fc, share = found["fc"], found["mean"] / particles
        axis.errorbar(fc, share, found["error"] / particles, fmt=style, label=f"{name} in {name.lower()}")
        rows.append([name, fc[share.argmax()], share.max(), *np.interp([0.6, 0.82, 1], fc, share)])
    axis.axvline(0.82, color="gray", linestyle=":")
    axis.set(xlabel="$f_c$", ylabel="clusters per particle", ylim=(0, 1))
    axis.legend()
    save(figure, "malins-10")
    print_table(["Cluster", "Best `fc`", "There", "At 0.6", "At 0.82", "At 1"], *rows)


def four_phases() -> None:
    """Figs. 11 to 13."""
    lj()
    run("tcc lj/*.dump --each --cutoff 2 --mean-property c_energy --mean-excess --bond-lengths --summary clusters.csv")
    quantities = {
        "gross": "share of particles",
        "mean_excess": "energy\nless the mean",
        "bond_excess": "bond length\nless the mean",
    }
    for picture, names in (("malins-11", MAIN_CLUSTERS), ("malins-12", OTHER_CLUSTERS)):
        figure, axes = panels(3, 1, 8, 6.2, sharex=True)
        for axis, (quantity, label) in zip(axes, quantities.items(), strict=True):
            _compare_phases(axis, quantity, names)
            axis.set_ylabel(label)
        axes[0].set(yscale="log", ylim=(1e-4, 1.5))
        legend_above(figure, axes[0])
        save(figure, picture)


def _compare_phases(axis: Any, quantity: str, names: list[str]) -> None:
    """Draws and prints a quantity by kind and phase. A mean over under four frames has no error, and is left out."""
    columns = []
    for place, phase in enumerate(PHASES):
        rows = [read_summary("clusters.csv", f"TCC.{quantity}.{name}", run=phase) for name in names]
        means, errors = (np.concatenate([row[column] for row in rows]) for column in ("mean", "error"))
        means[np.isnan(errors)] = np.nan
        places = np.arange(len(names)) + 0.2 * place - 0.3
        axis.bar(places, means, 0.2, yerr=errors, error_kw={"elinewidth": 0.7}, label=phase)
        columns.append([f"{mean:.4f} ± {error:.4f}" for mean, error in zip(means, errors, strict=True)])
    axis.axhline(0, color="black", linewidth=0.5)
    axis.set_xticks(range(len(names)), names, fontsize="small")
    axis.set_xlim(-0.6, len(names) - 0.4)
    print_table([quantity, *PHASES], *zip(names, *columns, strict=True))
