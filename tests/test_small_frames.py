"""Small frames that share one pass through the kernels give what each gives alone."""

import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree
from systems import drop, gas, lattice, sample, small_liquid, tile

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.engine.tasks import finish
from ovito_structure_plugins.kernels.engine.together import finish_together
from ovito_structure_plugins.kernels.motifs.custom import Custom
from ovito_structure_plugins.kernels.neighbors.minima import _count_all
from ovito_structure_plugins.kernels.neighbors.settings import NeighborInputs, NeighborSettings
from ovito_structure_plugins.kernels.space.nearest import nearest_distances
from ovito_structure_plugins.kernels.space.space import build_space
from ovito_structure_plugins.kernels.tcc import stacked
from ovito_structure_plugins.kernels.tcc.classify import ClusterOptions, classify
from ovito_structure_plugins.kernels.tcc.kinds import parse_kinds

pytestmark = pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning")

FRAMES = [
    (*sample("wahnstrom"), True),
    (*small_liquid(1, (3, 3, 3)), True),
    (*(1.2 * part for part in small_liquid(2, (4, 3, 2))), True),
    (*small_liquid(3, (3, 3, 3)), [True, False, True]),
    (*lattice("hcp"), True),  # full of ties
    (*lattice("fcc", 1), True),  # each particle has its own images as neighbors
    (drop("wahnstrom", 200), None, None),
    (np.vstack([drop("kob_andersen", 100), [[1e4, 0, 0]]]), None, None),
    (drop("wahnstrom", 90) * [1, 1, 0], None, None),
    (np.zeros((1, 3)), None, None),
    (np.zeros((0, 3)), np.eye(3), True),
]


def task(frame, **settings):
    space = yield from build_space(*frame)
    options = ClusterOptions(parse_kinds("all"))
    return (
        yield from classify(
            space, NeighborSettings("modified_voronoi", **settings), NeighborInputs(), options, Custom()
        )
    )


def together(frames, **settings):
    return finish_together([task(frame, **settings) for frame in frames], threading.Event())


def facts(found):
    per_particle = dict(found.per_particle.items())
    centers, notes = found.centers("13A"), list(map(str, found.notes))
    shares = found.gross(), found.net()
    return per_particle, found.counts, shares, centers, found.overcrowded_rings, found.cutoff, notes


@pytest.mark.parametrize("settings", [{}, {"fc": 1.0, "cutoff": 1.5}])
@given(st.permutations(range(len(FRAMES))), st.integers(2, len(FRAMES)))
def test_results_do_not_depend_on_the_grouping(settings, order, count):
    frames = [FRAMES[place] for place in order[:count]]
    results, error = together(frames, **settings)
    assert error is None
    np.testing.assert_equal(list(map(facts, results)), [facts(finish(task(frame, **settings))) for frame in frames])


def test_like_frames_share_one_pass(monkeypatch):
    sizes, find_clusters = [], stacked.find_clusters
    monkeypatch.setattr(stacked, "find_clusters", lambda *given: sizes.append(given[0].count) or find_clusters(*given))
    results, _ = together([(*small_liquid(seed, (3, 3, 3)), True) for seed in range(5)])
    assert sizes == [5 * 108] and len(results) == 5


def test_frames_in_far_different_units_do_not_disturb_each_other():
    positions, cell = small_liquid(4, (3, 3, 3))
    results, error = together([(positions * scale, cell * scale, True) for scale in (1e-9, 1.0, 1e6)])
    assert error is None and all(found.counts == osp.classify_clusters(positions, cell).counts for found in results)


@pytest.mark.parametrize("fault, message", [(np.nan, "not finite.*index 7"), (None, r"\b3\b.*\b7\b|\b7\b.*\b3\b")])
def test_an_error_is_that_of_its_own_frame_and_spares_those_before_it(fault, message):
    positions, cell = small_liquid(5, (3, 3, 3))
    bad = positions.copy()
    bad[7] = bad[3] if fault is None else fault
    results, error = together([(points, cell, True) for points in (positions, positions, bad, positions)])
    assert [found.counts for found in results] == [osp.classify_clusters(positions, cell).counts] * 2
    with pytest.raises(ValueError, match=message):
        raise error


@given(st.integers(0, 999), st.sampled_from([1, 5, 300]))
def test_nearest_distances_and_the_histogram_of_pairs_equal_brute_force(seed, count):
    positions, cell = gas(seed, count=count)
    images = tile(positions - (4 * cell.sum(axis=0)), cell, 9)[0]
    distances = KDTree(images).query(positions, 100)[0][:, 1:]
    space = finish(build_space(positions, cell, dimensions=3))
    np.testing.assert_allclose(space.unsort(finish(nearest_distances(space))), distances[:, 0], rtol=1e-9)
    places = distances[distances < 2.0] / 0.05
    shares = np.maximum(1 - np.abs(places[:, None] - np.arange(42)), 0)  # each pair is shared between two bins
    np.testing.assert_allclose(2 * finish(_count_all(space, 40, 0.05)), shares.sum(axis=0), atol=1e-8)
