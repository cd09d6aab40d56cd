"""Small frames that share one pass through the kernels give what each gives alone."""

import threading
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree
from systems import drop, gas, lattice, sample, small_liquid, tile

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.engine.tasks import finish
from ovito_structure_plugins.kernels.engine.threads import submit
from ovito_structure_plugins.kernels.engine.together import in_step
from ovito_structure_plugins.kernels.motifs.custom import Custom
from ovito_structure_plugins.kernels.neighbors import find
from ovito_structure_plugins.kernels.neighbors.minima import _count_all
from ovito_structure_plugins.kernels.neighbors.result import neighbors_in
from ovito_structure_plugins.kernels.neighbors.settings import NeighborInputs, NeighborSettings
from ovito_structure_plugins.kernels.space.nearest import nearest_distances
from ovito_structure_plugins.kernels.space.space import build_space
from ovito_structure_plugins.kernels.tcc import finding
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


def classified(space, settings, inputs, clusters="all", **options):
    found = yield from classify(space, settings, inputs, ClusterOptions(parse_kinds(clusters), **options), Custom())
    centers, shares = found.centers("13A"), (found.gross(), found.net())
    extras = found.members, found.spindles, found.bond_lengths, found.highlight, found.domains and vars(found.domains)
    numbers = found.counts, shares, found.overcrowded_rings, found.cutoff
    return *numbers, found.per_particle, centers, extras, list(map(str, found.notes))


def neighbors(space, settings, inputs):
    found = yield from neighbors_in(space, settings, inputs)
    values = {name: value for name, value in vars(found).items() if not name.startswith("_")}
    return values | {"notes": list(map(str, found.notes))}, found.pairs, found.images


def task(frame, analyze=classified, **settings):
    space = yield from build_space(*frame)
    inputs = NeighborInputs(types=np.arange(space.count) % 2)
    return (yield from analyze(space, NeighborSettings(**{"neighbors": "modified_voronoi"} | settings), inputs))


def together(frames, *analyze, **settings):
    """As in a long run, other threads get the kernels."""
    steps = in_step([task(frame, *analyze, **settings) for frame in frames], threading.Event(), hands_over=True)
    try:
        while True:
            submit(list, next(steps)).result()
    except StopIteration as end:
        return end.value


def alone(frames, *analyze, **settings):
    """The results up to the first frame that is refused, and the text of its error."""
    results = []
    for frame in frames:
        try:
            results.append(finish(task(frame, *analyze, **settings)))
        except ValueError as error:
            return results, str(error)
    return results, None


KINDS = ["sp4b", "9A", "11A", "13A", "HCP", "Z12"]
WITH_MEMBERS = partial(
    classified, clusters=KINDS, members=True, domains=["9A"], highlight=["11A"], bond_lengths=True, spindles=["sp4b"]
)


@pytest.mark.parametrize(
    "analyze, settings",
    [
        (classified, {}),
        (classified, {"fc": 1.0, "cutoff": 1.5}),
        (WITH_MEMBERS, {"fc": 1.0, "cutoff": 1.5}),
        (WITH_MEMBERS, {"neighbors": "robust_voronoi"}),
        (neighbors, {"neighbors": "sann"}),
        (neighbors, {"neighbors": "sann", "second_shell": True, "symmetrize": "none", "cutoff": 2.0}),
        (neighbors, {"neighbors": "asann", "symmetrize": "add"}),
        (neighbors, {"neighbors": "rad", "symmetrize": "none"}),
        (neighbors, {"neighbors": "cutoff"}),
        (neighbors, {"neighbors": "cutoff", "pair_cutoffs": "auto"}),
    ],
)
@given(st.permutations(range(len(FRAMES))), st.integers(2, len(FRAMES)))
def test_results_do_not_depend_on_the_grouping(analyze, settings, order, count):
    frames = [FRAMES[place] for place in order[:count]]
    results, error = together(frames, analyze, **settings)
    assert error is None or settings.get("neighbors") == "asann"  # which refuses the flat frame
    np.testing.assert_equal((results, error and str(error)), alone(frames, analyze, **settings))


@pytest.mark.parametrize("finder", ["modified_voronoi", "sann", "rad", "cutoff"])
def test_like_frames_share_one_search_and_one_pass_of_the_detectors(monkeypatch, finder):
    sizes = []
    for module, name in ((find, "collect_bonds"), (finding, "_detect")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given, real=real: sizes.append(given[0].count) or real(*given))
    results, _ = together([(*small_liquid(seed, (3, 3, 3)), True) for seed in range(5)], WITH_MEMBERS, neighbors=finder)
    assert sizes == [5 * 108] * 2 and len(results) == 5


def test_frames_in_far_different_units_do_not_disturb_each_other():
    positions, cell = small_liquid(4, (3, 3, 3))
    results, error = together([(positions * scale, cell * scale, True) for scale in (1e-9, 1.0, 1e6)])
    assert error is None and all(found[0] == osp.classify_clusters(positions, cell).counts for found in results)


@pytest.mark.parametrize("fault, message", [(np.nan, "not finite.*index 7"), (None, r"\b3\b.*\b7\b|\b7\b.*\b3\b")])
def test_an_error_is_that_of_its_own_frame_and_spares_those_before_it(fault, message):
    positions, cell = small_liquid(5, (3, 3, 3))
    bad = positions.copy()
    bad[7] = bad[3] if fault is None else fault
    results, error = together([(points, cell, True) for points in (positions, positions, bad, positions)])
    assert [found[0] for found in results] == [osp.classify_clusters(positions, cell).counts] * 2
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
