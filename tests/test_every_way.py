"""Each method gives the same in a pipeline, in one process, on several processes and on Dask."""

import dataclasses
import pickle
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import distributed
import numpy as np
import pytest
from old_checkpoints import write_inputs
from ovito.pipeline import Pipeline
from systems import MELTING, MODIFIERS, ROOT

import ovito_structure_plugins as osp
from ovito_structure_plugins.bridge.changes import Changes

pytestmark = pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning")

# By kind of analysis: what runs first, and the main method.
ANALYSES = {
    "tcc": [
        osp.NeighborFinderModifier(),
        osp.TopologicalClusterModifier(neighbors="bonds", clusters="FCC", domains="FCC"),
    ],
    "neighbors": [osp.NeighborFinderModifier(partial_coordination=True, rdf_reach=2.0)],
    "correlation": [osp.BondCorrelationModifier()],
    "lom": [osp.LocalOrderMetricModifier(references="fcc, hcp")],
    "extracopularity": [osp.ExtracopularityModifier()],
    "profile": [
        osp.LocalOrderMetricModifier(),
        osp.ProfileModifier(properties="LOM_fcc > 0.9", around="LOM_fcc > 0.9"),
    ],
    "lifetimes": [osp.ClusterLifetimeModifier(clusters="FCC, 6A", max_gap=1)],
    "mobility": [osp.LocalOrderMetricModifier(), osp.MobilityModifier(properties="LOM_fcc > 0.9")],
    "propensity": [osp.LocalOrderMetricModifier(), osp.MobilityModifier(properties="LOM_fcc", isoconfigurational=True)],
}


@pytest.fixture(scope="module")
def ways(tmp_path_factory):
    """By name, the keywords that say where the frames are analyzed. The inputs lie in the working folder."""
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with pytest.MonkeyPatch.context() as patch, distributed.LocalCluster(**options) as cluster:
        patch.chdir(tmp_path_factory.mktemp("ways"))
        write_inputs()
        yield {"here": {}, "jobs": {"jobs": 2}, "dask": {"scheduler": cluster.scheduler_address}}


@pytest.mark.parametrize("kind", ANALYSES)
def test_all_ways_agree(kind, ways):
    *after, modifier = ANALYSES[kind]
    files = ["a.dump", "b.dump"] if kind == "propensity" else "a.dump"
    for way, options in ways.items():
        osp.compare_runs(files, modifier, after=after, table=f"{way}.csv", output=f"{way}.xyz", **options)
        assert all(Path(f"{way}.{end}").read_bytes() == Path(f"here.{end}").read_bytes() for end in ("csv", "xyz"))
    pipeline, written = osp.open_trajectory(files), osp.open_trajectory("here.xyz")
    pipeline.modifiers.extend(ANALYSES[kind])
    for frame in range(written.num_frames):
        expected, found = pipeline.compute(frame).particles, written.compute(frame).particles
        assert len(found.keys()) == len(expected.keys())
        for (name, values), again in zip(expected.items(), found.values(), strict=True):
            if not len(values.types) and name not in ("Particle Identifier", "Position"):
                again = next(
                    x for key, x in found.items() if key.replace(" ", "").lower() == name.replace(" ", "").lower()
                )
                np.testing.assert_allclose(again[...], values[...], rtol=1e-6, err_msg=name)


def test_replicas_agree_too(ways):
    *after, modifier = ANALYSES["mobility"]
    studies = (osp.compare_runs(["a.dump", "b.dump"], modifier, after=after, replicas=True, **x) for x in ways.values())
    (text,) = set(map(str, studies))
    assert "2 replicas" in text


def test_every_modifier_is_among_them():
    assert {type(steps[-1]) for steps in ANALYSES.values()} == set(MODIFIERS)


@pytest.mark.parametrize("kind", MODIFIERS)
def test_a_method_is_frozen_and_holds_no_modifier(kind):
    method = kind().prepare()
    assert b"_modifier" not in pickle.dumps(method)
    with pytest.raises(dataclasses.FrozenInstanceError):
        method.only_selected = True


def test_our_methods_are_prepared_once_and_need_no_replay(monkeypatch, tmp_path):
    prepared, prepare = [], osp.LocalOrderMetricModifier.prepare
    monkeypatch.setattr(osp.LocalOrderMetricModifier, "prepare", lambda *given: prepared.append(1) or prepare(*given))
    monkeypatch.setattr(Changes, "apply_to", None)
    tcc = osp.TopologicalClusterModifier(clusters="FCC", mean_property="LOM_fcc")
    osp.analyze_trajectory(MELTING, tcc, after=[osp.LocalOrderMetricModifier()], output=tmp_path / "o.xyz.gz")
    pipeline = Pipeline(head=osp.open_trajectory(MELTING).head)
    pipeline.modifiers.append(osp.LocalOrderMetricModifier())
    assert pipeline.compute(0).attributes["LOM.S.fcc"] > pipeline.compute(9).attributes["LOM.S.fcc"]
    assert len(prepared) == 2


def test_the_new_method_of_the_manual(tmp_path):
    (example,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text(encoding="utf-8"), re.DOTALL
    )
    (tmp_path / "spread.py").write_text(example)
    script = "import spread; from ovito_structure_plugins.cli import main; main()"
    flags = "--table t.csv --plot p.png --output o.xyz --jobs 2 --frames 0,5 --checkpoint kept".replace("0,5", "0:6:5")
    run = subprocess.run(
        [sys.executable, "-c", script, "spread", MELTING, *flags.split()], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    data = osp.open_trajectory(tmp_path / "o.xyz").compute(1)
    positions, edge = np.array(data.particles.positions), data.cell[0, 0]
    apart = positions[:, None] - positions
    distances = np.linalg.norm(apart - edge * np.rint(apart / edge), axis=2) + 99 * np.eye(len(positions))
    expected = [row[row < 1.5].std() for row in distances]
    np.testing.assert_allclose(data.particles["Spread"][...], expected, atol=1e-6)
    assert len(example.splitlines()) < 60 and "Spread.mean" in (tmp_path / "t.csv").read_text()


def imports_by_module():
    """What each module of the package imports from it, anywhere in its text."""
    files = {
        ".".join(path.relative_to(ROOT / "ovito_structure_plugins").with_suffix("").parts): path
        for path in (ROOT / "ovito_structure_plugins").rglob("*.py")
    }
    files |= {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "kernels").rglob("*.py")}
    graph = {name: set() for name in files}
    for name, path in files.items():
        for dots, module, names in re.findall(
            r"^ *from (\.+)([\w.]*) import (.*)", path.read_text(encoding="utf-8"), re.M
        ):
            start = [*name.split(".")[: -len(dots)], *filter(None, module.split("."))]
            graph[name] |= {".".join(start), *(".".join([*start, part]) for part in re.findall(r"\w+", names))} & set(
                files
            )
    return graph


def test_imports_go_one_way():
    graph = imports_by_module()
    TopologicalSorter(graph).prepare()  # raises for a circle
    folders = {}
    for name, imported in graph.items():
        folders.setdefault(name.partition(".")[0], set()).update(other.partition(".")[0] for other in imported)
    TopologicalSorter({name: others - {name} for name, others in folders.items()}).prepare()
    assert "files" not in folders["bridge"] and "bridge" not in folders["files"] and folders["kernels"] == {"kernels"}
    assert not any(
        other == "methods" or other.endswith("_modifier") for other in folders["batch"] | folders["pictures"]
    )
    loose = [name for name in graph if "." not in name and not name.endswith(("_modifier", "__"))]
    assert sorted(loose) == ["analyze", "notes", "properties"]
