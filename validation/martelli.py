"""The figures of Martelli et al. (2018), and the choice of the local order metric's default threshold."""

from typing import Any

import numpy as np
import water
from cache import ROOT, simulated
from ovito.io import import_file
from ovito.modifiers import ChillPlusModifier
from results import legend_above, overlap, panels, pooled_histogram, print_table, read_summary, read_table, run, save
from simulations import heated_crystal, heated_yukawa_layer, yukawa

import ovito_structure_plugins as osp

ICES = {"ice_ic": "cubic", "ice_ih": "hexagonal"}


def melting() -> None:
    """Figs. 2, 3c and 3d."""
    layer = tuple(step / 1000 for step in (0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 10))
    bulk = (0.1, 0.3, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0, 1.1, 1.2)
    systems = (
        ("2D Yukawa", "hex2d_second", layer, simulated(heated_yukawa_layer, layer)),
        ("3D Lennard-Jones, P = 1", "fcc", bulk, simulated(heated_crystal, "fcc", bulk, 1.0)),
    )
    figure, axes = panels(2, 2, 9, 4.6, sharex="col")
    rows = []
    for (top, bottom), (title, name, temperatures, runs) in zip(axes.T, systems, strict=True):
        results = [[osp.local_order_metric(*frame, references=name) for frame in run] for run in runs]
        s = np.mean([[result.mean()[name] for result in run] for run in results], axis=1)
        ds = np.mean([[result.deviation()[name] for result in run] for run in results], axis=1)
        top.plot(temperatures, s, "o-")
        bottom.plot(temperatures, ds, "o-", color="C1")
        top.set(title=title, ylabel="S")
        bottom.set(xlabel="T", ylabel="δS")
        k = int(np.argmin(np.diff(np.log(s))))
        drop = f"{s[k]:.2f} to {s[k + 1]:.2f}, between T = {temperatures[k]} and {temperatures[k + 1]}"
        rows.append(
            [title, drop, f"{ds.max():.3f} at T = {temperatures[ds.argmax()]}", f"{s[-1]:.2f}", f"{ds[-1]:.3f}"]
        )
    save(figure, "martelli-2")
    print_table(
        ["System", "Largest relative drop of S", "Peak of δS", "S, hottest liquid", "δS, hottest liquid"], *rows
    )


def bcc_against_fcc() -> None:
    """Figs. 3a and 3b."""
    yukawa()
    run("lom yukawa/T*.dump --each --references bcc,fcc --summary yukawa.csv")
    figure, axes = panels(1, 2, 8, 2.8)
    columns = {}
    for axis, (attribute, label) in zip(axes, (("S", "S"), ("dS", "δS")), strict=True):
        for reference, style in (("bcc", "o-"), ("fcc", "D--")):
            rows = read_summary("yukawa.csv", f"LOM.{attribute}.{reference}")
            axis.errorbar(1000 * rows["run"], rows["mean"], rows["error"], fmt=style, label=f"against {reference}")
            columns[f"{label}, {reference}"] = rows["mean"]
        axis.set(xlabel="1000 T", ylabel=label, ylim=(0, None))
    axes[0].legend()
    save(figure, "martelli-3")
    typed = [read_summary("yukawa.csv", f"LOM.counts.{reference}")["mean"] for reference in ("bcc", "fcc")]
    print_table(["T", *columns, "Typed bcc", "Typed fcc"], *zip(rows["run"], *columns.values(), *typed, strict=True))


def two_ices() -> None:
    """Fig. 5."""
    water.ices()
    run("""lom ices/Ic.dump ices/Ih.dump --each --references ice_ic,ice_ih --scan sigma=0.25,0.5
        --summary ices.csv --data-tables ices.jsonl""")
    _compare_scores("ices", {"Ic": "cubic ice", "Ih": "hexagonal ice"}, "martelli-5")


def two_liquids() -> None:
    """Fig. 6."""
    for dump in sorted(water.cold_water().glob("*.dump")):
        densities = [data.particles.count / data.cell.volume for data in osp.open_trajectory(str(dump)).frames]
        print(f"{dump.stem}: {np.mean(densities) / water.MOLECULES_PER_CUBIC_ANGSTROM:.2f} g/cm³\n")
    run("""lom cold_water/1bar.dump cold_water/3kbar.dump --each --labels low,high --references ice_ic,ice_ih
        --scan sigma=0.25,0.5 --summary cold_water.csv --data-tables cold_water.jsonl""")
    _compare_scores("cold_water", {"low": "1 bar", "high": "3 kbar"}, "martelli-6")


def _compare_scores(stem: str, samples: dict[str, str], picture: str) -> None:
    """Draws the histograms of two samples against both ices at both widths, and prints their means and overlap."""
    figure, axes = panels(2, 2, 8, 4, sharex=True)
    rows = []
    for row, sigma in zip(axes, (0.25, 0.5), strict=True):
        for axis, reference in zip(row, ICES, strict=True):
            shares, means = [], []
            for (sample, label), style in zip(samples.items(), ("-", "--"), strict=True):
                scores, share = pooled_histogram(f"{stem}.jsonl", "lom-histogram", reference, run=sample, sigma=sigma)
                axis.plot(scores, share, style, drawstyle="steps-mid", label=label)
                mean, spread = (
                    read_summary(f"{stem}.csv", f"LOM.{name}.{reference}", run=sample, sigma=str(sigma))["mean"][0]
                    for name in ("S", "dS")
                )
                shares.append(share)
                means += [f"{mean:.3f}", f"{spread:.3f}"]
            axis.set_title(f"against {reference}, σ = {sigma} d", fontsize="medium")
            rows.append([sigma, f"`{reference}`", *means, overlap(*shares)])
        row[0].set_ylabel("share of molecules")
    for axis in axes[1]:
        axis.set(xlabel="S", xlim=(0, 1))
    axes[0, 0].legend(loc="upper center")
    save(figure, picture)
    names = [f"{quantity}, {label}" for label in samples.values() for quantity in ("S", "δS")]
    print_table(["`sigma`", "Reference", *names, "Overlap"], *rows)


def freezing() -> None:
    """Figs. 7 and 8a."""
    dump = water.freezing() / "mw.dump"
    run("lom freezing/mw.dump --references ice_ic,ice_ih --sigma 0.5 --table scores.csv")
    run("""lom freezing/mw.dump --references ice_ic --sigma 0.5 --scan threshold=0.6,0.75 --domains ice_ic
        --table rule.csv""")
    run("lom freezing/mw.dump --references ice_ic,ice_ih --domains ice_ic,ice_ih --table best.csv")
    scores, best = read_table("scores.csv"), read_table("best.csv")
    ice, cubic = (read_table("rule.csv", threshold=value) for value in ("0.6", "0.75"))
    molecules = {
        "the paper's thresholds": (
            cubic["LOM.counts.ice_ic"],
            ice["LOM.counts.ice_ic"] - cubic["LOM.counts.ice_ic"],
            ice["LOM.domains.largest"],
        ),
        "best of both references": (best["LOM.counts.ice_ic"], best["LOM.counts.ice_ih"], best["LOM.domains.largest"]),
        "CHILL+": _chill_plus(str(dump)),
    }
    nanoseconds = scores["timestep"] * water.FREEZING_STEP / 1e6
    figure, axes = panels(2, 2, 8, 5, sharex=True)
    for reference, style in zip(ICES, ("-", "--"), strict=True):
        axes[0, 0].plot(nanoseconds, scores[f"LOM.S.{reference}"], style, label=f"against {reference}")
    axes[0, 0].set(ylabel="S")
    axes[0, 0].set_title("mean score, σ = 0.5 d", fontsize="medium")
    for axis, (title, curves) in zip(axes.flat[1:], molecules.items(), strict=True):
        for curve, label, style in zip(
            curves, (*ICES.values(), "largest crystallite"), ("-", "--", "k:"), strict=False
        ):
            axis.plot(nanoseconds, curve, style, label=label)
        axis.set(ylabel="molecules", ylim=(0, 1000))
        axis.set_title(title, fontsize="medium")
    for axis in axes[1]:
        axis.set(xlabel="time (ns)", xlim=(0, nanoseconds[-1]))
    axes[0, 0].legend(loc="lower right")
    legend_above(figure, axes[1, 0])
    save(figure, "martelli-7")
    print_table(
        ["Time (ns)", "S, cubic", "S, hexagonal", *molecules, "Percolation"],
        *(
            [f"{nanoseconds[frame]:g}", *(f"{scores[f'LOM.S.{name}'][frame]:.2f}" for name in ICES)]
            + [", ".join(f"{curve[frame]:.0f}" for curve in curves) for curves in molecules.values()]
            + [best["LOM.domains.percolation"][frame]]
            for frame in (0, 12, 48, 72, 120)
        ),
    )


def _chill_plus(dump: str) -> Any:
    """The cubic and the hexagonal molecules of each frame by OVITO's own method, as an independent check."""
    pipeline = osp.open_trajectory(dump)
    pipeline.modifiers.append(ChillPlusModifier())
    names = "ChillPlus.counts.CUBIC_ICE", "ChillPlus.counts.HEXAGONAL_ICE"
    return np.transpose([[data.attributes[name] for name in names] for data in pipeline.frames])


def threshold() -> None:
    """How often the local order metric tells crystal from liquid wrongly, on the samples."""
    thresholds, rows = (0.6, 0.7, 0.75, 0.8, 0.85, 0.9), []
    for name in ("lj_fcc", "lj_hcp", "lj_liquid", "mw_ice_ic", "mw_ice_ih", "mw_liquid"):
        data = import_file(str(ROOT / "sample_data" / f"{name}.xyz")).compute()
        references = "fcc, hcp" if name.startswith("lj") else "ice_ic, ice_ih"
        result = osp.local_order_metric(data.particles.positions, data.cell, references=references)
        right = 0 if name.endswith("liquid") else osp.REFERENCE_NAMES.index(name[3:]) + 1
        rows.append([name, *(f"{100 * np.mean(result.structure_types(value) != right):.1f}" for value in thresholds)])
    print_table(["Sample", *thresholds], *rows)
