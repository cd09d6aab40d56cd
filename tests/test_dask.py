"""What goes wrong on a cluster: workers that leave or differ, and a scheduler that ends."""

import threading
import warnings

import distributed
import pytest
from systems import MELTING

import ovito_structure_plugins as osp
from ovito_structure_plugins.batch import executors, study


@pytest.fixture
def cluster():
    options = {"n_workers": 0, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as started:
        yield started


def analyze_on(cluster, **options):
    return osp.analyze_trajectory(MELTING, osp.NeighborFinderModifier(), scheduler=cluster.scheduler_address, **options)


def after_frame(monkeypatch, frame, action):
    follow = study.Continuity.follow

    def act_and_follow(continuity, now):
        if now.frame == frame:
            action()
        return follow(continuity, now)

    monkeypatch.setattr(study.Continuity, "follow", act_and_follow)


def test_each_time_that_all_workers_have_gone_is_told(cluster, monkeypatch):
    told = []

    def start_one(message, *where):
        if getattr(message, "code", "") == "no-workers":
            told.append(message)
            threading.Thread(target=cluster.scale, args=(1,)).start()

    def stop_all():
        cluster.scale(0)
        cluster.sync(cluster._correct_state)

    monkeypatch.setattr(executors, "_PATIENCE_SECONDS", 0.2)
    after_frame(monkeypatch, 1, stop_all)
    with warnings.catch_warnings(action="default"):
        warnings.showwarning = start_one
        result = analyze_on(cluster)
    assert len(told) == 2 and result == osp.analyze_trajectory(MELTING, osp.NeighborFinderModifier())


def test_a_worker_of_another_version_is_refused(cluster, monkeypatch):
    cluster.scale(1)
    with monkeypatch.context() as patch, pytest.raises(ValueError, match=f"version {osp.__version__} of .* has 9.9"):
        patch.setattr(executors, "__version__", "9.9")
        analyze_on(cluster, frames=0)

    def as_in_0_3():
        from ovito_structure_plugins.batch import sidecar

        sidecar.call_on_worker = lambda pickled_function, item: b""

    with distributed.Client(cluster) as client:
        client.run(as_in_0_3)
    with pytest.raises(ValueError, match="A worker has another version"):
        analyze_on(cluster, frames=0)


def test_a_lost_scheduler_is_named_and_the_checkpoint_stays(cluster, monkeypatch, tmp_path):
    cluster.scale(1)
    after_frame(monkeypatch, 1, cluster.close)
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 3)
    with pytest.raises(RuntimeError, match="The Dask scheduler is lost"):
        analyze_on(cluster, checkpoint=tmp_path)
    assert (tmp_path / "ovito-structure-checkpoint.frames").stat().st_size
