"""How work is spread over threads, and how kernels are built for processors other than this one."""

import json
import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from systems import MELTING, SAMPLES, applied, assert_workers_rest

import ovito_structure_plugins as osp
from ovito_structure_plugins.batch import overlap
from ovito_structure_plugins.batch.overlap import FrameWork, overlapped
from ovito_structure_plugins.kernels.engine.runner import map_blocks
from ovito_structure_plugins.kernels.engine.tasks import FrameTask, finish
from ovito_structure_plugins.kernels.engine.threads import QUICK, thread_count


@pytest.mark.parametrize("threads", ["1", "6"])
def test_blocks_come_in_order_and_the_earliest_error_wins(threads, monkeypatch):
    monkeypatch.setenv("OVITO_THREAD_COUNT", threads)

    def fail(start, stop, scratch):
        time.sleep(0.05 * (start == 4096))
        if start >= 4096:
            raise ValueError(f"at {start}")

    blocks = finish(map_blocks(50_000, lambda start, stop, scratch: range(start, stop)))
    assert [index for block in blocks for index in block] == list(range(50_000))
    with pytest.raises(ValueError, match="at 4096"):
        finish(map_blocks(50_000, fail))


class Probe(FrameWork):
    """Its outcome is the frame and the threads that its kernels may use. From `endless` on, no helper ends a frame."""

    def __init__(self, particles=100, unreadable=None, bad=None, endless=None):
        self.particles, self.unreadable, self.bad, self.endless = particles, unreadable, bad, endless
        self.own_threads, self.is_stuck = set(), threading.Event()

    def begin(self, frame):
        self.own_threads.add(threading.get_ident())
        if frame == self.unreadable:
            raise ValueError("unreadable")
        return FrameTask(self.particles, self.task(frame), self.conclude)

    def task(self, frame):
        time.sleep(0.01 * (frame % 3))
        while self.endless is not None and frame >= self.endless and threading.get_ident() not in self.own_threads:
            self.is_stuck.set()
            yield time.sleep(0.001)
        if frame == self.bad:
            raise ValueError("bad")
        return frame, thread_count()

    def conclude(self, result):
        self.own_threads.add(threading.get_ident())
        return result


@pytest.mark.parametrize("cores, particles, each", [(4, 100, 1), (4, 10**6, 4), (1, 100, 1), (32, 100, 4)])
def test_small_frames_get_one_thread_each(cores, particles, each, monkeypatch):
    monkeypatch.setenv("OVITO_THREAD_COUNT", str(cores))
    work = Probe(particles)
    assert list(overlapped(work, range(20))) == [(0, cores), *((frame, each) for frame in range(1, 20))]
    assert work.own_threads == {threading.get_ident()}


@pytest.mark.parametrize("unreadable, bad, message", [(5, 6, "unreadable"), (6, 5, "bad")])
def test_frames_before_the_first_error_arrive(unreadable, bad, message, monkeypatch):
    monkeypatch.setenv("OVITO_THREAD_COUNT", "4")
    arrived = []
    with pytest.raises(ValueError, match=message):
        arrived.extend(frame for frame, _ in overlapped(Probe(unreadable=unreadable, bad=bad), range(20)))
    assert arrived == [0, 1, 2, 3, 4]


def test_leaving_a_run_cancels_the_frames_under_way(monkeypatch):
    monkeypatch.setenv("OVITO_THREAD_COUNT", "4")
    work = Probe(particles=QUICK // 2, endless=2)  # so large that each frame is a batch
    outcomes = overlapped(work, range(20))
    assert [next(outcomes)[0] for _ in range(2)] == [0, 1]
    assert work.is_stuck.wait(60)
    outcomes.close()
    assert_workers_rest()


class Kernels(Probe):
    """Its frames are so quick that many form a batch. From `endless` on, a block ends only with its task."""

    def task(self, frame):
        self.own_threads.add(threading.get_ident())
        is_closed = threading.Event()

        def work(start, stop, scratch):
            if frame == self.bad:
                raise ValueError("bad")
            if self.endless is not None and frame >= self.endless:
                self.is_stuck.set()
                assert is_closed.wait(60)
            return frame

        try:
            return (yield from map_blocks(1, work))[0], threading.get_ident()
        finally:
            is_closed.set()


def test_the_calling_thread_runs_the_python_of_the_smallest_frames(monkeypatch):
    monkeypatch.setenv("OVITO_THREAD_COUNT", "3")
    monkeypatch.setattr(overlap, "_BATCH_SECONDS", 1000)
    arrived = []
    with pytest.raises(ValueError, match="bad"):
        arrived.extend(overlapped(Kernels(bad=150), range(200)))
    assert [frame for frame, _ in arrived] == list(range(150))
    assert {thread for _, thread in arrived[20:]} == {threading.get_ident()}


@pytest.mark.skipif(sys.platform == "win32", reason="It sends itself a signal.")
def test_ctrl_c_ends_a_kernel_that_was_handed_over(monkeypatch):
    monkeypatch.setenv("OVITO_THREAD_COUNT", "2")
    monkeypatch.setattr(overlap, "_BATCH_SECONDS", 1000)
    work = Kernels(endless=50)
    threading.Thread(target=lambda: work.is_stuck.wait(60) and os.kill(os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        list(overlapped(work, range(200)))
    assert_workers_rest()


@pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning")
@pytest.mark.parametrize("threads", ["1", "5"])
def test_a_run_equals_the_modifier_frame_by_frame(threads, monkeypatch):
    monkeypatch.setenv("OVITO_THREAD_COUNT", threads)
    modifier = osp.TopologicalClusterModifier(fc=1.0)
    rows = osp.analyze_trajectory(MELTING, modifier).rows
    for row, data in zip(rows, osp.open_trajectory(MELTING).frames, strict=True):
        expected = {name: value for name, value in applied(data, modifier).attributes.items() if "TCC." in name}
        assert {name: row[name] for name in expected} == expected


ELSEWHERE = f"""
import json, sys, numpy as np
from ovito_structure_plugins.kernels.engine import shortcuts
shortcuts.IS_TESTED &= sys.argv[1] == "shortcuts"
import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.tcc import stages
positions = np.loadtxt({str(SAMPLES / "wahnstrom.xyz")!r}, skiprows=2, usecols=(1, 2, 3))
found = osp.classify_clusters(positions, clusters="13A, 12B", cutoff=1.8)
compiled = [stage.__name__ for stage, _ in stages._KINDS_OF_STAGES if stage.overloads]
print(json.dumps([{{name: counts.tolist() for name, counts in found.per_particle.items()}}, compiled]))
"""


@pytest.mark.slow
def test_any_processor_numbas_usual_way_and_two_processes_that_compile_at_once_give_the_same(tmp_path):
    def start(way, **environment):
        command, pipes = [sys.executable, "-c", ELSEWHERE, way], dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
        return subprocess.Popen(command, env=os.environ | environment, text=True, **pipes)

    generic = {"NUMBA_CACHE_DIR": str(tmp_path / "a"), "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    runs = [
        start("shortcuts", **generic),
        start("shortcuts", **generic),
        start("usual", NUMBA_CACHE_DIR=str(tmp_path / "b")),
        start("shortcuts"),
    ]
    printed, said = zip(*(run.communicate() for run in runs), strict=True)
    cached, said_then = start("shortcuts", **generic).communicate()
    counts, compiled = json.loads(cached)
    assert set(printed) == {cached} and sum(counts["13A"]) > 0 and compiled == ["_rings", "_icosahedral"]
    assert "Compiling kernels" in said[0] + said[1] and "Compiling" not in said_then
