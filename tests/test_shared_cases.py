"""Against reference data that lies beside the project and is not part of it."""

import json
import runpy
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from commands import command
from ovito.io import import_file
from systems import SHARED, applied, collection, needs_shared

import ovito_structure_plugins as osp
from ovito_structure_plugins import TopologicalClusterModifier

pytestmark = needs_shared

# What the original program's authors list for their isolated clusters, where it is not one of each.
EXCEPTIONS = {
    0.82: {"sp3b": 4, "7T_a": 2, "7T_s": 3, "sp4c": 3, "7K": 0, "8K": 0},
    1.0: {"sp3b": 4, "7T_a": 2, "7T_s": 3, "7K": 3, **dict.fromkeys("sp4c 6A 8A 9A 10A 11B 12A HCP".split(), 0)},
}


@pytest.mark.parametrize("methods", ["tcc neighbors lom extracopularity", "finders domains lifetimes motifs"])
def test_all_cases_hold(methods):
    run = subprocess.run([sys.executable, SHARED / "check.py", *methods.split()], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_clusters_match_member_for_member():
    for case in json.loads((SHARED / "cases/cases.json").read_text())["tcc"]:
        data = import_file(str(SHARED / "cases" / case["file"])).compute()
        tables = applied(data, TopologicalClusterModifier(output_members=True, **case["parameters"])).tables
        for name, expected in np.load(SHARED / "cases/expected" / f"{case['id']}.npz").items():
            if name != "bonds":
                assert sorted(np.sort(tables[f"tcc-members-{name}"]["Members"]).tolist()) == sorted(expected.tolist())


@pytest.mark.filterwarnings("ignore:The data is flat")
@pytest.mark.parametrize("fc", EXCEPTIONS)
def test_isolated_clusters(fc):
    found = {}
    for path in (SHARED / "public-tcc/isolated-clusters").glob("*.xyz"):
        data = collection(np.loadtxt(path, skiprows=2, usecols=(1, 2, 3)))
        found[path.stem] = applied(data, TopologicalClusterModifier(fc=fc, cutoff=1.8)).attributes[
            f"TCC.counts.{path.stem}"
        ]
    assert len(found) == 37 and found == dict.fromkeys(found, 1) | EXCEPTIONS[fc]


@pytest.mark.parametrize(
    "case",
    json.loads((SHARED / "inputs/cases.json").read_text()) if SHARED.is_dir() else [],
    ids=lambda case: case["id"],
)
def test_all_input_files_hold(case, tmp_path, monkeypatch):
    """By the shared script's own judgment, with the command run in this process."""
    judge = runpy.run_path(str(SHARED / "check_inputs.py"))["judge"]
    judge.__globals__["subprocess"] = SimpleNamespace(run=lambda words, **options: command(*words[3:]))
    monkeypatch.chdir(SHARED / "inputs")
    holds, figure = judge(case, SHARED / "inputs", tmp_path / "table.csv")
    assert holds, figure


def public_means(name, modifier, **options):
    return osp.analyze_trajectory(SHARED / "public-data" / name, modifier, **options).means


def test_the_public_colloid_experiment():
    name, modifier = "AR-Res06A_scan2_t890.xyz", osp.LocalOrderMetricModifier(references="fcc, hcp")
    with pytest.warns(osp.StructureWarning) as notes:
        automatic = public_means(name, modifier)
        given = public_means(name, modifier.trait_set(spacing=11))
    assert sum("automatic spacing to 13.6" in str(note.message) for note in notes) == 1
    assert [means[f"LOM.counts.{kind}"] for means in (given, automatic) for kind in ("fcc", "hcp")] == [
        2517,
        3572,
        2166,
        3002,
    ]


@pytest.mark.filterwarnings("error::ovito_structure_plugins.StructureWarning")
def test_the_public_simulations():
    mean = "Neighbors.mean_coordination"
    spheres = public_means("3d_6_0.54_0.dat", osp.NeighborFinderModifier(), box=[203] * 3, columns="x,y,z,radius")
    assert round(spheres[mean], 3) == 11.510
    oxygens = public_means(
        "clathrate-thf.lammpstrj", osp.NeighborFinderModifier(neighbors="cutoff"), select="ParticleType==1"
    )
    assert oxygens[mean] == 4
    data = osp.open_trajectory(SHARED / "public-data/wahn_N1000.xyz").compute()
    listed = [row.count(",") + 1 for row in (SHARED / "public-data/wahn_N1000.xyz").read_text().splitlines()[2:]]
    found = applied(data, osp.NeighborFinderModifier(neighbors="voronoi")).particles["Coordination"][...]
    assert np.count_nonzero(found == listed) == 766  # as by OVITO's plain Voronoi; the file's are radical
    radical = osp.NeighborFinderModifier(neighbors="voronoi", use_radii=True, type_radii={"A": 1 / 2, "B": 5 / 12})
    assert applied(data, radical).particles["Coordination"][...].tolist() == listed
    radical.type_radii = ""
    assert round(public_means("3d_6_0.54_0.dat", radical, box=[203] * 3, columns="x,y,z,radius")[mean], 3) == 14.181


@pytest.mark.filterwarnings("error::ovito_structure_plugins.StructureWarning")
def test_automatic_pair_cutoffs_of_a_flat_mixture():
    data = osp.open_trajectory(SHARED / "inputs/mixture_2d.dump").compute()
    found = applied(data, osp.NeighborFinderModifier(neighbors="cutoff", pair_cutoffs="auto")).attributes
    assert 5.5 < found["Neighbors.mean_coordination"] < 6.5


def test_the_public_clathrates_cages():
    modifier = osp.TopologicalClusterModifier(neighbors="cutoff", cutoff=3.5, clusters="cage20, cage24, cage28")
    means = public_means("clathrate-thf.lammpstrj", modifier, select="ParticleType==1")
    assert [means[f"TCC.counts.cage{size}"] for size in (20, 24, 28)] == [256, 0, 128]
