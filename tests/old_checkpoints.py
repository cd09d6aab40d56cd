"""Makes `fixtures/checkpoints-<version>.tar.gz` with the installed version: one stopped run of each kind."""

import contextlib
import os
import shlex
import tarfile
import tempfile
from pathlib import Path

import numpy as np

KEPT = 5  # frames
COMMANDS = {
    "tcc": "tcc a.dump --clusters FCC,6A --highlight FCC --output-members --output-composition --after neighbors "
    "--data-tables d.json --output o.xyz",
    "neighbors": "neighbors a.dump --partial-coordination --rdf-reach 2 --curves c.csv "
    "--scan cutoff=0,1.3 --plot p.png",
    "correlation": "correlation a.dump --after neighbors --output o.dump",
    "lom": "lom timed.xyz --references fcc,hcp --data-tables d.json",
    "extracopularity": "extracopularity a.dump b.dump --each --frames :3",
    "profile": "profile a.dump --after correlation --bins 3",
    "lifetimes": "lifetimes a.dump --clusters FCC,6A --lives l.csv --output o.xyz",
    "mobility": "mobility a.dump --after lom",
    "propensity": "mobility a.dump b.dump --isoconfigurational --after lom",
    "tcc-ini": "tcc-ini folder",
}


def arguments_of(kind):
    return [*shlex.split(COMMANDS[kind]), *(() if kind == "tcc-ini" else ("--table", "t.csv", "--errors"))]


def write_inputs():
    from systems import SAMPLES, lattice

    crystal, cell = lattice("fcc")
    edge, types = cell[0, 0], np.arange(108) % 2 + 1
    for seed, name in enumerate("ab"):
        steps = np.random.default_rng(seed).normal(0, 0.03, (8, 108, 3)) * (np.arange(8) > 0)[:, None, None]
        frames = ((crystal + 0.3 + steps.cumsum(axis=0)) % edge).round(3)
        with open(f"{name}.dump", "w") as file:
            for number, positions in enumerate(frames):
                file.write(f"ITEM: TIMESTEP\n{100 * number}\nITEM: NUMBER OF ATOMS\n108\nITEM: BOX BOUNDS pp pp pp\n")
                file.write(3 * f"0 {edge}\n" + "ITEM: ATOMS id type x y z\n")
                np.savetxt(file, np.column_stack([np.arange(1, 109), types, positions]), "%g")
    text = "".join(
        f'108\nLattice="{edge} 0 0 0 {edge} 0 0 0 {edge}" Time={0.5 * number}\n'
        + "".join(f"A {x} {y} {z}\n" for x, y, z in positions)
        for number, positions in enumerate(frames)
    )
    Path("timed.xyz").write_text(text)
    Path("folder").mkdir()
    settings = (SAMPLES / "tcc_folder/inputparameters.ini").read_text().splitlines()
    changed = {"frames": "8", "xyzfilename": "run.xyz"}
    lines = (
        f"{key} = {changed[key]}" if (key := line.partition("=")[0].strip()) in changed else line for line in settings
    )
    Path("folder/inputparameters.ini").write_text("\n".join(lines) + "\n")
    Path("folder/run.xyz").write_text(text)
    Path("folder/box.txt").write_text(f"iter Lx Ly Lz\n0 {edge} {edge} {edge}\n")


if __name__ == "__main__":
    import ovito_structure_plugins as osp
    from ovito_structure_plugins.cli import commands
    from ovito_structure_plugins.kernels.engine.store import Store

    archive = Path(__file__).resolve().parent / f"fixtures/checkpoints-{osp.__version__.removesuffix('.0')}.tar.gz"
    append = Store.append

    def append_or_stop(store, item):
        if str(store._file.name).endswith(".frames") and len(store) == KEPT * (2 if kind == "neighbors" else 1):
            raise InterruptedError
        append(store, item)

    Store.append = append_or_stop
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        for kind in COMMANDS:
            with contextlib.suppress(InterruptedError):
                commands([*arguments_of(kind), "--checkpoint", f"kept/{kind}"], standalone_mode=False)
        with tarfile.open(archive, "w:gz") as packed:
            for name in sorted(os.listdir()):
                packed.add(name, filter=lambda entry: entry.replace(uname="", gname="", deep=False))
