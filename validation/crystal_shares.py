"""How often whole crystals are recognized in hot samples, and what OVITO's template matching calls those.

The samples are molecular dynamics snapshots made for this project with LAMMPS. Line 2 of each gives its state.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from ovito.io import import_file
from ovito.modifiers import PolyhedralTemplateMatchingModifier

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.lom.crystals.library import library_crystal

HERE = Path(__file__).resolve().parent
ICES = ["ice_ii", "ice_iii", "ice_v", "ice_vi", "ice_vii"]
ALLOYS = ["laves_c14", "laves_c15", "a15", "sigma_phase"]


def _shares(data: Any, modifier: Any) -> dict[str, float]:
    """The percentage of the particles that get each structure type."""
    result = data.clone()
    result.apply(modifier)
    types = result.particles["Structure Type"]
    return {kind.name: 100 * float(np.mean(types[...] == kind.id)) for kind in types.types}


def crystals() -> None:
    _recognition()
    _misses()


def _misses() -> None:
    """Against the tests' plain version, on ideal crystals that are shaken until many particles score near 0.7."""
    sys.path.append(str(HERE.parent / "tests"))
    import plain_crystals as plain

    random, pairs = np.random.default_rng(0), []
    for name in ICES + ALLOYS:
        ideal = library_crystal(name)
        shells = plain.shells_of(ideal.positions, ideal.cell, 28)
        shells = list({tuple(np.linalg.norm(shell[:8], axis=1).round(2)): shell for shell in shells}.values())
        d = osp.local_order_metric(ideal.positions, ideal.cell, references=name).spacing[name]
        positions = ((np.indices((5, 5, 5)).reshape(3, -1).T @ ideal.cell)[:, None] + ideal.positions).reshape(-1, 3)
        system = positions + random.normal(0, 0.1 * d, positions.shape), 5 * ideal.cell
        ours = osp.local_order_metric(*system, references=name).values[name]
        pairs += [(ours[k], plain.score(plain.surroundings(*system, k, 28), shells)) for k in range(250)]
    errors = np.array([found - expected for found, expected in pairs if expected > 0.7])
    print(f"\nOf {len(errors)} over 0.7, S is lower for {np.sum(errors < -1e-4)}, higher for {np.sum(errors > 1e-4)}.")


def _recognition() -> None:
    templates = PolyhedralTemplateMatchingModifier()
    for structure in templates.structures:
        structure.enabled = True
    print("| Sample | Particles | Right (%) | Another crystal (%) | Template matching (%) |\n" + "| --- " * 5 + "|")
    for references, others in ((ICES, ["water_dense", "mw_ice_ic"]), (ALLOYS, ["laves_melt", "tungsten_melt"])):
        for name in references + others:
            plain = HERE.parent / "sample_data" / f"{name}.xyz"
            data = import_file(str(plain if plain.exists() else HERE / "crystal_samples" / f"{name}.xyz.gz")).compute()
            ours = _shares(data, osp.LocalOrderMetricModifier(references=references))
            wrong = sum(ours[other] for other in references if other != name)
            theirs = sorted(_shares(data, templates).items(), key=lambda item: -item[1])
            calls = ", ".join(f"{kind} {share:.0f}" for kind, share in theirs if share >= 1)
            right = ours.get(name, ours["Other"])
            print(f"| `{name}` | {data.particles.count:,} | {right:.1f} | {wrong:.1f} | {calls} |")


if __name__ == "__main__":
    crystals()
