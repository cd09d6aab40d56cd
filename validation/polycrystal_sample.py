"""Makes sample_data/polycrystal.xyz.gz: grains of bcc iron and of the Laves phase Fe2Nb, with noise for heat."""

from pathlib import Path

import numpy as np
from ase.spacegroup import crystal
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"
EDGE, NOISE, CLOSEST = 60.0, 0.1, 2.0  # in ångströms
IRON = crystal("Fe", [(0, 0, 0)], spacegroup=229, cellpar=[2.87] * 3 + [90] * 3)
LAVES = crystal(
    ["Nb", "Fe", "Fe"],
    [(1 / 3, 2 / 3, 1 / 16), (0, 0, 0), (5 / 6, 2 / 3, 1 / 4)],
    spacegroup=194,
    cellpar=[4.84, 4.84, 7.89, 90, 90, 120],
)


def main() -> None:
    random, grains = np.random.default_rng(3), [IRON, LAVES, IRON, LAVES, IRON, IRON]
    centers, points, names = random.random((len(grains), 3)) * EDGE, [], []
    for place, atoms in enumerate(grains):
        block = atoms.repeat(np.ceil(2.2 * EDGE / atoms.cell.lengths()).astype(int))
        offsets = Rotation.random(random_state=place).apply(block.positions - block.positions.mean(axis=0))
        positions = (centers[place] + offsets) % EDGE
        own = (np.abs(offsets) < EDGE / 2).all(axis=1) & (cKDTree(centers, boxsize=EDGE).query(positions)[1] == place)
        points.append(positions[own])
        names += np.array(block.get_chemical_symbols())[own].tolist()
    positions = np.concatenate(points)
    crowded = cKDTree(positions, boxsize=EDGE).query_pairs(CLOSEST, output_type="ndarray")[:, 1]
    kept = np.setdiff1d(np.arange(len(positions)), crowded)
    positions = (positions + random.normal(0, NOISE, positions.shape)) % EDGE
    comment = f'Lattice="{EDGE} 0 0 0 {EDGE} 0 0 0 {EDGE}" Properties=species:S:1:pos:R:3 model="grains, with noise"'
    rows = [f"{names[i]} {x:.2f} {y:.2f} {z:.2f}" for i, (x, y, z) in zip(kept, positions[kept], strict=True)]
    np.savetxt(SAMPLES / "polycrystal.xyz.gz", [str(len(rows)), comment, *rows], "%s")


if __name__ == "__main__":
    main()
