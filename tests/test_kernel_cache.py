"""A kernel is never loaded from a stale or damaged cache. A tiny kernel stands in for the real ones."""

import subprocess
import sys
from pathlib import Path

import pytest
from commands import python

KERNEL = """from ovito_structure_plugins.kernels.engine.jit import kernel
from .factor import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def run(in_empty_folder):
    Path("tiny").mkdir()
    Path("tiny/scaling.py").write_text(KERNEL)

    def run(factor, before=""):
        """The result, and whether it came from the cache."""
        Path("tiny/factor.py").write_text(f"FACTOR = {factor}")
        code = f"{before}\nfrom tiny.scaling import scaled\nprint(scaled(1), len(scaled.stats.cache_hits))"
        return tuple(map(int, python(code, NUMBA_CACHE_DIR="cache", PYTHONDONTWRITEBYTECODE="1").split()))

    assert [run(2), run(2)] == [(2, 0), (2, 1)]
    return run


def test_a_save_that_fails_after_an_upgrade_leaves_no_old_code_in_use(run):
    full_disk = """
from numba.core.caching import IndexDataCacheFile
def fail(*arguments):
    raise OSError(28, "No space left on device")
IndexDataCacheFile._save_data = fail
"""
    assert [run(3, full_disk), run(3), run(3)] == [(3, 0), (3, 0), (3, 1)]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_a_miss_and_mends_itself(suffix, run):
    for damage in (lambda b: b"", lambda b: b[:-40], lambda b: b[: len(b) // 2] + b"\xff" * 8 + b[len(b) // 2 + 8 :]):
        (path,) = Path("cache").rglob(f"*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        assert [run(2), run(2)] == [(2, 0), (2, 1)]


def test_with_another_kind_of_cache_kernels_run_without_one(run):
    changed = "from numba.core.caching import IndexDataCacheFile; del IndexDataCacheFile._dump"
    assert run(3, changed) == (3, 0)


@pytest.mark.parametrize(
    "dropped", ["numba.core.cpu.CPUTargetOptions.__base__._nrt", "numba.core.imputils.iternext_impl"]
)
def test_a_numba_without_our_internals_names_one_that_works(dropped):
    code = f"import numba.core.cpu, ovito_structure_plugins as osp; del {dropped}; osp.find_neighbors"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr.splitlines()[-1]
    assert said.startswith("ImportError: numba") and 'pip install "numba==0.68.*"' in said


STAGES = """import os, time, numba
from ovito_structure_plugins.kernels.engine import ahead
from tiny import stages
both, types = [stages.one, stages.two], (numba.int64,)
ahead.compile_ahead(both, types)
for _ in range({patience}):
    time.sleep(0.1 * (not ahead._begun))
ahead.compile_rest(both, types)
print(*(len(x.signatures) for x in both), len(stages.one.stats.cache_hits))
"""


@pytest.mark.parametrize(
    "before, patience, from_elsewhere",
    [
        ("", 600, 1),
        ("import os; os.environ['FAIL'] = str(os.getpid())", 600, 0),
        ("import sys; sys.executable = 'python-that-is-gone'", 0, 0),
        (
            "import sys; sys.executable = 'ovito'\n"
            "sys.addaudithook(lambda kind, what: 'Popen' in kind and 'serve()' in str(what) and os._exit(1))",
            5,
            0,
        ),
    ],
    ids=["works", "dies", "cannot start", "within an application"],
)
def test_stages_are_compiled_by_another_process_or_else_by_this_one(before, patience, from_elsewhere, in_empty_folder):
    Path("tiny").mkdir()
    Path("tiny/stages.py").write_text(
        "import os\nfrom ovito_structure_plugins.kernels.engine.jit import stage\n"
        "assert os.environ.get('FAIL', str(os.getpid())) == str(os.getpid())\n"
        "@stage\ndef one(x): pass\n@stage\ndef two(x): pass\n"
    )
    code = f"import os\n{before}\n{STAGES.format(patience=patience)}"
    assert python(code, NUMBA_CACHE_DIR="cache", OVITO_THREAD_COUNT="2").split() == ["1", "1", str(from_elsewhere)]
