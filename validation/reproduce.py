"""Simulates the systems of the five papers, prints the tables of docs/validation.md and draws its figures."""

import argparse
import os
import pickle
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from crystal_shares import crystals
from hard_spheres import hard_sphere_fluid
from ovito.io import import_file
from propensity import propensity_rows
from simulations import heated_crystal, heated_yukawa_layer, supercooled_phase

import ovito_structure_plugins as osp

ROOT = Path(__file__).resolve().parent.parent
WILLIAMS_CLUSTERS = "5A 6A 7A 8A 8B 9A 9B 10A 10B 11A 11B 11C 11E 11F 12A 12B 12D 12E 13A 13B FCC HCP"
MALINS_CLUSTERS = "5A 6A 7A 8B 9B 10B 11C 12B 13A FCC HCP 9X"
plt.style.use("tableau-colorblind10")
MELTING_POINT = 0.69  # of Lennard-Jones at zero pressure


def simulated(function: Callable[..., Any], *arguments: Any) -> Any:
    """The result of a simulation, which is run only once."""
    path = ROOT / "build" / "validation" / f"{function.__name__}{arguments}.pickle".replace(" ", "")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".part").write_bytes(pickle.dumps(function(*arguments)))
        path.with_suffix(".part").replace(path)
    return pickle.loads(path.read_bytes())


def print_table(*rows: list[Any]) -> None:
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    print(flush=True)


def save(figure: Any, name: str) -> None:
    figure.savefig(ROOT / "docs" / "images" / f"validation-{name}.png", dpi=110)


def williams() -> None:
    rows = []
    for fraction, published in ((0.3, "41 %"), (0.505, "99 %")):
        result = osp.classify_clusters(*simulated(hard_sphere_fluid, fraction), cutoff=2.0, clusters=WILLIAMS_CLUSTERS)
        largest = sorted(result.net_by_size().items(), key=lambda item: -item[1])[:4]
        summary = ", ".join(f"{name} {100 * share:.0f} %" for name, share in largest)
        rows.append([fraction, published, f"{100 * np.mean(result.structure_types() > 0):.1f} %", summary])
    print_table(["Volume fraction", "Published", "Ours", "Largest net populations"], *rows)


def malins() -> None:
    phases = {phase: simulated(supercooled_phase, phase) for phase in ("fcc", "hcp", "bcc", "liquid")}
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.6), layout="constrained", width_ratios=(2, 3))
    fcs = np.arange(60, 101, 2) / 100
    for name in ("FCC", "HCP"):
        frames = phases[name.lower()]
        shares = [
            np.mean([osp.classify_clusters(*frame, fc=fc, cutoff=2.0, clusters=name).counts[name] for frame in frames])
            / len(frames[0][0])
            for fc in fcs
        ]
        left.plot(fcs, shares, "o-", label=f"{name} in {name.lower()}")
        print(
            f"{name}: peak {max(shares):.3f} at fc {fcs[np.argmax(shares)]};",
            f"{shares[11]:.3f} at 0.82; {shares[-1]:.3f} at 1",
        )
    left.axvline(0.82, color="gray", linestyle=":")
    left.set(xlabel="$f_c$", ylabel="clusters per particle")
    left.legend()
    rows = []
    for place, (phase, frames) in enumerate(phases.items()):
        gross = [osp.classify_clusters(*frame, cutoff=2.0, clusters=MALINS_CLUSTERS).gross() for frame in frames]
        means = np.mean([list(populations.values()) for populations in gross], axis=0)
        right.bar(np.arange(len(means)) + 0.2 * place - 0.3, means, 0.2, label=phase)
        rows.append([phase, *(f"{mean:.3f}" for mean in means)])
    right.set_xticks(range(len(means)), list(gross[0]))
    right.set(ylabel="fraction of particles", yscale="log", ylim=(1e-4, 5))
    right.legend(ncols=4, loc="upper center")
    save(figure, "malins")
    print_table(["Phase", *gross[0]], *rows)


def single_thread_seconds(frame: Any, **options: Any) -> float:
    os.environ["OVITO_THREAD_COUNT"], times = "1", []
    for _ in range(15):
        start = time.perf_counter()
        osp.find_neighbors(*frame, **options)
        times.append(time.perf_counter() - start)
    del os.environ["OVITO_THREAD_COUNT"]
    return min(times)


def van_meel() -> None:
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained", sharey=True)
    published = {"liquid": (1.5, ("13", "14", "11 to 12"), (24.4, 1.8)), "fcc": (1.35, ("12", "14", "12"), (37.7, 2.4))}
    peaks, costs = [], []
    for axis, (phase, (cutoff, their_peaks, their_costs)) in zip(axes, published.items(), strict=True):
        frames, seconds = simulated(supercooled_phase, phase), {}
        for finder, theirs, style in zip(("cutoff", "voronoi", "sann"), their_peaks, ("s-", "^-", ".--"), strict=True):
            options = {"neighbors": finder, "cutoff": cutoff if finder == "cutoff" else 0.0, "symmetrize": "none"}
            counts = np.concatenate([osp.find_neighbors(*frame, **options).coordination for frame in frames])
            axis.plot(np.bincount(counts, minlength=21) / len(counts), style, label=finder)
            peaks.append([phase, finder, theirs, np.bincount(counts).argmax(), f"{counts.mean():.2f}"])
            positions, cell = frames[0]
            tiled = (positions + (np.indices((2, 2, 2)).reshape(3, -1).T * cell)[:, None]).reshape(-1, 3)
            seconds[finder] = single_thread_seconds((tiled, 2 * cell), **options)
        ours = [seconds[finder] / seconds["cutoff"] for finder in ("voronoi", "sann")]
        costs.append([phase, their_costs[1], f"{ours[1]:.1f}", their_costs[0], f"{ours[0]:.1f}"])
        axis.set(xlim=(8, 19), xlabel="neighbors", title=phase)
    axes[0].set_ylabel("fraction of particles")
    axes[0].legend()
    save(figure, "van-meel")
    print_table(["Phase", "Finder", "Published peak", "Our peak", "Our mean"], *peaks)
    print_table(["Phase", "SANN / cutoff, published", "Ours", "Voronoi / cutoff, published", "Ours"], *costs)


def martelli() -> None:
    layer = tuple(step / 1000 for step in (0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 10))
    bulk = (0.1, 0.3, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0, 1.1, 1.2)
    systems = (
        ("2D Yukawa", "hex2d_second", layer, simulated(heated_yukawa_layer, layer)),
        ("3D Lennard-Jones, P = 1", "fcc", bulk, simulated(heated_crystal, "fcc", bulk, 1.0)),
    )
    figure, axes = plt.subplots(2, 2, figsize=(9, 4.6), layout="constrained", sharex="col")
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
    save(figure, "martelli")
    print_table(
        ["System", "Largest relative drop of S", "Peak of δS", "S, hottest liquid", "δS, hottest liquid"], *rows
    )


def camkiran() -> None:
    published = {
        "fcc": (np.log2(66 / 4), (0.0, 0.1, 3.3, 20.0), (0.0, 0.0, 1.0, 6.6)),
        "hcp": (np.log2(66 / 6), (0.0, 1.5, 12.2, 37.6), (0.0, 0.2, 1.8, 7.0)),
    }
    shares, rows = (0.2, 0.4, 0.6, 0.8), []
    for lattice, (ideal, chances, deviations) in published.items():
        runs = simulated(heated_crystal, lattice, tuple(round(share * MELTING_POINT, 3) for share in shares), 0.0)
        for share, chance, deviation, run in zip(shares, chances, deviations, runs, strict=True):
            errors = np.abs(np.concatenate([osp.extracopularity(*frame).values for frame in run]) - ideal)
            ours = (100 * np.mean(errors > 1e-6), 100 * errors.mean() / ideal)
            rows.append([lattice, share, *(f"{x:.1f}" for x in (chance, ours[0], deviation, ours[1]))])
    print_table(["Crystal", "T / Tm", "Deviating, published (%)", "Ours", "RMAD, published (%)", "Ours"], *rows)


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


def hocky() -> None:
    columns = [f"{particles}, {how}" for how in ("as it is", "smoothed over 1.9") for particles in ("All", "Large")]
    print_table(["Mixture", "Cluster", *columns], *propensity_rows())


def main() -> None:
    papers = {
        paper.__name__: paper for paper in (williams, malins, van_meel, martelli, camkiran, hocky, threshold, crystals)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=papers, default=list(papers))
    for name in parser.parse_args().only:
        print(f"## {name}\n", flush=True)
        papers[name]()


if __name__ == "__main__":
    main()
