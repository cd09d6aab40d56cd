"""The figures of Williams (2007)."""

import numpy as np
from cache import CACHE
from hard_spheres import spheres
from results import panels, print_table, publish, read_table, run, save

CLUSTERS = "sp3c,6A,sp5c,8A,8B,9A,9B,10A,10B,11A,11B,11C,11E,11F,12A,12B,12D,12E,13A,13B,FCC,HCP"


def populations() -> None:
    """Fig. 5, and the shares in the text of section VI."""
    spheres()
    run(f"tcc spheres/phi*.xyz --each --cutoff 2 --clusters {CLUSTERS} --table spheres.csv")
    names, rows = CLUSTERS.split(","), []
    figure, axis = panels(1, 1, 8, 2.8)
    for place, (fraction, theirs) in enumerate({"0.3": "41 %", "0.48": "", "0.505": "99 %"}.items()):
        frames = read_table("spheres.csv", run=fraction)
        by_size = 100 * np.array([frames[f"TCC.net_by_size.{name}"].mean() for name in names])
        in_any = 100 * sum(frames[f"TCC.net.{name}"] for name in names)
        axis.bar(np.arange(len(names)) + 0.27 * (place - 1), by_size, 0.27, label=f"φ = {fraction}")
        largest = ", ".join(f"{names[k]} {by_size[k]:.0f} %" for k in np.argsort(-by_size)[:4])
        rare = (f"{by_size[names.index(name)]:.1f} %" for name in ("sp5c", "12D"))
        rows.append([fraction, theirs, f"{in_any.mean():.1f} ± {in_any.std(ddof=1):.1f} %", largest, *rare])
    axis.set_xticks(range(len(names)), names, fontsize="small")
    axis.set(ylabel="net population (%)", xlim=(-0.7, len(names) - 0.3))
    axis.legend()
    save(figure, "williams-5")
    print_table(["Volume fraction", "Published", "Ours", "Largest net populations", "sp5c", "12D"], *rows)


def spindles() -> None:
    """Fig. 6."""
    spheres()
    run("""tcc spheres/phi0.505.xyz --cutoff 2 --clusters 12D --highlight 12D --spindles 12D
        --render 12D.png --size 800 640""")
    publish(CACHE / "12D.png", "williams-6")
