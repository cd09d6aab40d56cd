"""How often `identify_phases` is right: on ideal cells against noise, on random crystals, and on hot copper."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import spglib
from ase.spacegroup import Spacegroup
from ovito.io import import_file
from ovito.modifiers import PolyhedralTemplateMatchingModifier
from scipy.spatial import cKDTree

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.lom.crystals.library import FLAT_NAMES, PROTOTYPES, library_crystal

SHARED = Path(__file__).resolve().parents[2] / "shared"
NOISES = (0.025, 0.05, 0.075, 0.1, 0.125, 0.15)
MIRRORED = {78: 76, 95: 91, 96: 92, 145: 144, 153: 151, 154: 152, 170: 169, 172: 171, 179: 178, 181: 180, 213: 212}


def _tiled(reduced: Any, cell: Any, repeats: Any) -> Any:
    return (reduced + np.indices(repeats).reshape(3, -1).T[:, None]).reshape(-1, 3) @ cell


def _nearest_distances(reduced: Any, cell: Any) -> Any:
    return cKDTree(_tiled(reduced % 1, cell, (5, 5, 5))).query((reduced % 1 + 2) @ cell, 2)[0][:, 1]


def _identify(reduced: Any, cell: Any, types: Any, noise: float, random: np.random.Generator) -> Any:
    """The largest phase, or None, of about 2,000 particles that are shaken by `noise` times d and turned."""
    side = (2000 / len(reduced) * abs(np.linalg.det(cell))) ** (1 / 3)
    repeats = np.maximum(2, np.round(side * np.linalg.norm(np.linalg.inv(cell), axis=0))).astype(int)
    positions = _tiled(reduced, cell, repeats)
    positions += random.normal(0, noise * np.median(_nearest_distances(reduced, cell)), positions.shape)
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
    result = osp.identify_phases(positions @ turn, cell * repeats[:, None] @ turn, types=np.tile(types, repeats.prod()))
    return next(iter(result.phases), None)


def _symmetry(number: int, count: int) -> tuple[int, int]:
    return MIRRORED.get(number, number), count


def _right_symmetries(reduced: Any, cell: Any, types: Any) -> list[tuple[int, int]]:
    """The cell's own, and those that it has to within a twentieth of d."""
    d, codes = np.median(_nearest_distances(reduced, cell)), np.unique(types, return_inverse=True)[1]
    found = (spglib.get_symmetry_dataset((cell, reduced, codes), share * d) for share in (1e-3, 0.02, 0.05))
    return [(dataset.number, len(set(dataset.mapping_to_primitive))) for dataset in found if dataset]


def _library() -> list[tuple[Any, ...]]:
    cells = []
    for name in (name for name in PROTOTYPES if name not in (*FLAT_NAMES, "ice_vii")):
        crystal = library_crystal(name, with_types=True)
        cell = crystal.positions @ np.linalg.inv(crystal.cell), crystal.cell, np.array(crystal.types)
        cells.append((name, cell, _right_symmetries(*cell)))
    return cells


def _aflow() -> list[tuple[Any, ...]]:
    path = SHARED / "cases" / "prototypes.json"
    entries = json.loads(path.read_text()) if path.exists() else []
    return [(x["id"], [np.array(x[key]) for key in ("reduced", "cell", "types")], x["right"]) for x in entries]


def _random(count: int = 40, seed: int = 0) -> list[tuple[Any, ...]]:
    """Up to three types at random general or special positions of a random space group, and none too close."""
    random, cells = np.random.default_rng(seed), list[tuple[Any, ...]]()
    while len(cells) < count:
        group = Spacegroup(int(random.integers(2, 231)))
        rotations, lattice = group.get_rotations(), np.eye(3) + random.uniform(-0.3, 0.3, (3, 3))
        cell = np.linalg.cholesky((rotations.transpose(0, 2, 1) @ lattice @ lattice.T @ rotations).mean(axis=0))
        sites = random.random((random.integers(1, 5), 3))
        sites = np.where(random.random(sites.shape) < 0.4, np.round(4 * sites) / 4, sites)
        reduced, kinds = group.equivalent_sites(sites, onduplicates="keep")
        if len(reduced) > 400:
            continue
        cell *= (len(reduced) / np.linalg.det(cell)) ** (1 / 3)
        if _nearest_distances(reduced, cell).min() > 0.7:
            crystal = reduced, cell, np.array(kinds) % 3
            if (right := _right_symmetries(*crystal))[0][1] <= 200:
                cells.append((f"group {right[0][0]} with {right[0][1]}", crystal, right))
    return cells


def against_noise(sets: tuple[str, ...] = ("library", "aflow", "random"), noises: tuple[float, ...] = NOISES) -> None:
    """Right means the right space group and primitive count, and for the library the right name too."""
    print(
        "| Cells | Noise (d) | Right | Wrong, but said to be unsure | Wrong | No crystal | Missed |\n"
        + "| --- " * 7
        + "|"
    )
    for label in sets:
        cells = {"library": _library, "aflow": _aflow, "random": _random}[label]()
        for noise in noises if cells else ():
            random, tally, missed = np.random.default_rng(0), [0, 0, 0, 0], []
            for name, cell, right in cells:
                phase, right = _identify(*cell, noise, random), [_symmetry(*pair) for pair in right]
                groups = [phase.space_group, *(group.number for group in phase.alternatives)] if phase else []
                hits = [_symmetry(number, phase.primitive_count) in right for number in groups]
                is_right = hits[:1] == [True] and (label != "library" or phase.name == name)
                tally[0 if is_right else 1 if any(hits[1:]) else 2 if phase else 3] += 1
                missed += [] if is_right else [f"{name} as {phase.name} ({phase.space_group})" if phase else name]
            print(f"| {label} | {noise} | {' | '.join(map(str, tally))} | {', '.join(missed)} |", flush=True)


def copper() -> None:
    print(
        "\n| Copper at 3,400 K | Found | Right (%) | Template matching, RMSD 0.1 (%) | 0.15 (%) |\n"
        + "| --- " * 5
        + "|"
    )
    for name in ("fcc", "hcp", "bcc"):
        path = SHARED / "public-data" / f"3400K-{name}.dump"
        if not path.exists():
            print(f"| {name} | Skipped: {path.name} is absent | | | |")
            continue
        data = import_file(str(path)).compute()
        result = osp.identify_phases(data.particles.positions, data.cell[...])
        shares = [result.shares().get(name, 0.0)]
        for cutoff in (0.1, 0.15):
            matched = data.clone()
            matched.apply(PolyhedralTemplateMatchingModifier(rmsd_cutoff=cutoff))
            shares.append(
                matched.attributes[f"PolyhedralTemplateMatching.counts.{name.upper()}"] / data.particles.count
            )
        found = ", ".join(phase.name for phase in result.phases)
        print(f"| {name} | {found} | {' | '.join(f'{100 * share:.1f}' for share in shares)} |")


def phases() -> None:
    against_noise()
    copper()


if __name__ == "__main__":
    if sys.argv[1:]:  # one set of cells, and some noises
        against_noise((sys.argv[1],), tuple(map(float, sys.argv[2:])) or NOISES)
    else:
        phases()
