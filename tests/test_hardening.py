"""Threads, forks, canceling, caches and hostile input, for all five modifiers."""

import itertools
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from ovito.data import DataCollection
from ovito.io import import_file
from ovito.modifiers import AffineTransformationModifier
from systems import (
    ROOT,
    SAMPLES,
    applied,
    assert_same,
    assert_workers_rest,
    collection,
    load,
    outputs,
    sample,
    small_liquid,
    tile,
)

import ovito_structure_plugins as osp
from ovito_structure_plugins.bridge.frame import Frame
from ovito_structure_plugins.kernels.engine.tasks import finish

# Each modifier with a change that needs a new analysis, and one that does not.
CHANGES = {
    osp.NeighborFinderModifier: ({"neighbors": "voronoi"}, {"create_bonds": False}),
    osp.TopologicalClusterModifier: ({"fc": 1.0}, {"priority": "6A", "colors": "6A:#ff0000", "centers": "9B"}),
    osp.BondCorrelationModifier: ({"degree": 4}, {}),
    osp.LocalOrderMetricModifier: ({"references": "hcp"}, {"threshold": 0.3}),
    osp.ExtracopularityModifier: ({"rmse_cutoff": 2.0}, {"color_by_type": False}),
}
every_modifier = pytest.mark.parametrize("kind", [*CHANGES, osp.PhaseFinderModifier])

ALL_FIVE = f"""
import hashlib, numpy as np, ovito_structure_plugins as osp
from ovito.io import import_file
data = import_file({str(SAMPLES / "lj_fcc.xyz")!r}).compute()

def digest():
    result = data.clone()
    for name in ("BondCorrelation", "Extracopularity", "LocalOrderMetric", "TopologicalCluster"):
        result.apply(getattr(osp, name + "Modifier")())
    return hashlib.sha256(b"".join(np.array(column).tobytes() for column in result.particles.values())).hexdigest()
"""


def start_python(*arguments, cwd=None, **environment):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *arguments], env=os.environ | environment, cwd=cwd, **pipes)


def finished(process):
    try:
        out, err = process.communicate(timeout=1500)
    finally:
        process.kill()
    assert process.returncode == 0, err
    return out, err


def columns(data):
    return {name: np.array(values) for name, values in data.particles.items()}


@every_modifier
def test_two_evaluations_on_two_threads_at_once(kind):
    """OVITO's own objects can be made only on its threads, so these two stop short of writing."""
    inputs, modifier, together = [load("kob_andersen"), load("morse_gel")], kind(), threading.Barrier(2)
    method = modifier.prepare()
    frames = [method.read(data) for data in inputs]

    def measure(frame):
        together.wait()
        return finish(method.measure(frame))

    with ThreadPoolExecutor(2) as pool:
        measurements = list(pool.map(measure, frames))
    for data, measurement in zip(inputs, measurements, strict=True):
        expected = columns(applied(data, kind()))
        method.write(measurement, data)
        assert_same(columns(data), expected, tolerance=0)


@every_modifier
def test_two_evaluations_of_one_modifier_take_turns(kind):
    inputs, modifier, cache = [load("kob_andersen"), load("morse_gel")], kind(), DataCollection()
    expected = [columns(applied(data, kind())) for data in inputs]
    list(itertools.zip_longest(*(modifier.modify(data, frame=0, data_cache=cache) for data in inputs)))
    for data, alone in zip(inputs, expected, strict=True):
        assert_same(columns(data), alone, tolerance=0)


def test_ovito_on_a_thread_other_than_the_main_one():
    code = ALL_FIVE + "print(digest(), flush=True)"
    threaded = f"import os, threading; t = threading.Thread(target=exec, args=({code!r}, {{}}))"
    threaded += "; t.start(); t.join(); os._exit(0)"
    assert finished(start_python("-c", threaded))[0] == finished(start_python("-c", code))[0] != ""


@pytest.mark.parametrize("before", ["", "osp.find_neighbors([[0, 0, 0]])"])
def test_array_functions_on_a_thread_that_outlives_the_script(before):
    code = f"""
import threading, ovito_structure_plugins as osp
{before}
def work():
    threading.main_thread().join()
    import numpy as np
    lattice = np.indices((30, 30, 30)).reshape(3, -1).T
    print(set(osp.find_neighbors(lattice, [30] * 3, neighbors="rad").coordination.tolist()))
threading.Thread(target=work).start()
"""
    assert finished(start_python("-c", code))[0] == "{6}\n"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_use_after_a_fork():
    fork = """
import os, signal
print(digest(), flush=True)
if os.fork() == 0:
    signal.alarm(300)
    print(digest(), flush=True)
    os._exit(0)
os.wait()
"""
    parent, child = finished(start_python("-c", ALL_FIVE + fork))[0].split()
    assert parent == child


@every_modifier
def test_canceling_at_any_step_and_running_again(kind):
    data, modifier, cache = collection(*tile(*sample("lj_fcc"), 2)), kind(), DataCollection()
    steps = list(modifier.modify(data.clone(), frame=0))
    assert {type(step) for step in steps} == {str, float} and all(0 <= x <= 1 for x in steps if isinstance(x, float))
    for stage in dict.fromkeys(step for step in steps if isinstance(step, str) and not step.startswith("Comp")):
        task = modifier.modify(data, frame=0, data_cache=cache)
        while next(task) != stage:
            pass
        if stage != steps[-1]:
            next(task)
        task.close()
        assert list(data.particles.keys()) == ["Position"] and not data.attributes
    assert_workers_rest()
    expected = columns(applied(data, kind()))
    finish(modifier.modify(data, frame=0, data_cache=cache))
    assert_same(columns(data), expected, tolerance=0)


def test_an_endless_exact_search_can_be_canceled():
    sites = np.random.default_rng(0).normal(size=(60, 3))
    modifier = osp.LocalOrderMetricModifier(references="custom", custom_sites=sites, exact=True)
    applied(collection(*small_liquid(0)), osp.LocalOrderMetricModifier())
    task = modifier.modify(load("lj_liquid").clone(), frame=0)
    while next(task) != "Matching custom":
        pass
    assert len({next(task) for _ in range(10)}) == 1
    task.close()
    assert_workers_rest()


@pytest.mark.parametrize("kind", CHANGES)
def test_no_result_is_stale_and_none_is_redone_in_vain(kind, monkeypatch):
    analyses, space = [], Frame.space
    monkeypatch.setattr(Frame, "space", lambda self: analyses.append(1) or space(self))
    pipeline, modifier, upstream = (
        import_file(str(SAMPLES / "melting.dump.gz"), multiple_frames=True),
        kind(),
        AffineTransformationModifier(),
    )
    pipeline.modifiers.extend([upstream, modifier])

    def check(frame, redone):
        analyses.clear()
        found = columns(pipeline.compute(frame))
        assert len(analyses) == redone
        fresh = kind(**modifier.trait_get(kind.parameter_names()))
        assert_same(found, columns(applied(pipeline.source.compute(frame), upstream, fresh)), tolerance=0)

    for frame in (0, 15, 3):
        check(frame, True)
    for change, redone in zip(CHANGES[kind], (True, False), strict=True):
        modifier.trait_set(**change)
        check(3, redone)
    upstream.transformation = [[1.2, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]]
    check(3, True)


@every_modifier
def test_a_cache_is_not_trusted_with_other_particles(kind):
    cache, modifier = DataCollection(), kind()
    for repeats in (2, 3, (2, 2, 1)):
        data = collection(*small_liquid(0, repeats))
        expected = outputs(data, kind())
        finish(modifier.modify(data, frame=0, data_cache=cache))
        assert_same(columns(data), expected, ignore=["Position"])


def test_all_five_in_one_pipeline_twice_over():
    pipeline = import_file(str(SAMPLES / "kob_andersen.xyz"))
    pipeline.modifiers.extend(kind() for kind in [*CHANGES, *CHANGES])
    data, expected = pipeline.compute(), {}
    for kind in CHANGES:
        expected |= outputs(load("kob_andersen"), kind())
    assert_same(columns(data), expected, ignore=["Position", "Particle Type"])
    assert len(data.tables) == 7 and len(data.particles["Structure Type"].types) == 23


@pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning")
def test_each_kernel_has_one_signature():
    """A second one would double the compile time, and lets processes that share a cache mix up its files."""
    for kind in (*CHANGES, osp.PhaseFinderModifier):
        for data in (load("lj_fcc"), load("yukawa2d_solid"), collection(np.eye(3, dtype=np.float32))):
            applied(data, kind())
    modules = [module for name, module in sys.modules.items() if name.startswith("ovito_structure_plugins.kernels.")]
    kernels = [item for module in modules for item in vars(module).values() if hasattr(item, "py_func")]
    assert len(kernels) > 15 and [item.__name__ for item in kernels if len(item.signatures) > 1] == []


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on memory")
def test_hostile_input_with_bounds_checks_and_no_writable_cache(tmp_path):
    package, skip = tmp_path / "ovito_structure_plugins", shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "ovito_structure_plugins", package, ignore=skip)
    shutil.copytree(ROOT / "kernels", package / "kernels", ignore=skip)
    # Permissions do not bind root, but no one can make a folder where a file is.
    for folder in [package, *filter(Path.is_dir, list(package.rglob("*")))]:
        (folder / "__pycache__").touch()
    blocked = str(package / "__pycache__")
    environment = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), blocked)
    environment |= {"NUMBA_BOUNDSCHECK": "1", "PYTHONPATH": str(tmp_path), "OVITO_THREAD_COUNT": "2"}
    results, errors, path = finished(start_python(ROOT / "tests/stress.py", "6", **environment))[0].split()
    assert Path(path).parent == package and not list(tmp_path.rglob("*.nbi"))
    assert int(results) > 5 * int(errors) > 0
