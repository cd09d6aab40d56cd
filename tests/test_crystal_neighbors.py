"""What a particle's search for a whole crystal takes from its neighbors: rejections and lent poses."""

import numpy as np
import plain_crystals as plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation
from systems import sample, tile
from test_crystals import ideal, random_crystal, shaken

from ovito_structure_plugins import local_order_metric
from ovito_structure_plugins.kernels.engine.tasks import finish
from ovito_structure_plugins.kernels.lom.crystals import matching
from ovito_structure_plugins.kernels.lom.crystals.cells import as_crystal
from ovito_structure_plugins.kernels.lom.crystals.library import library_crystal
from ovito_structure_plugins.kernels.lom.crystals.looks import new_looks
from ovito_structure_plugins.kernels.lom.crystals.ordering import NO_ORDERING
from ovito_structure_plugins.kernels.lom.crystals.rejection import is_rejected
from ovito_structure_plugins.kernels.lom.crystals.shells import prepare_crystal
from ovito_structure_plugins.kernels.lom.sharing import match_all
from ovito_structure_plugins.kernels.phases.scoring import centers_at
from ovito_structure_plugins.kernels.space.keys import split_keys
from ovito_structure_plugins.kernels.space.space import build_space


def scores(system, name, rows=slice(None)):
    """S by sorted particle, and the centers."""
    space = finish(build_space(*system, True, 3))
    centers = finish(centers_at(space, np.arange(space.count)[rows]))
    shells = prepare_crystal(name, library_crystal(name), 28)[1]
    fits, matcher = matching.crystal_matcher(centers, shells, NO_ORDERING, 0.25)
    finish(match_all(len(centers.particles), [matcher]))
    return fits.values, centers


def with_and_without_neighbors(system, name):
    """Without the first particle, the others are a sample, in which none finds its neighbors' looks."""
    return scores(system, name)[0][1:], scores(system, name, slice(1, None))[0]


def assert_steps_lead_to_the_shells(crystal):
    shells = prepare_crystal("any", crystal, 28)[1]
    points = [
        (shell[:, :size] * scale).T
        for shell, size, scale in zip(shells.points, shells.sizes, shells.scales, strict=True)
    ]
    for own, steps in zip(points, shells.steps, strict=True):
        for point, (target, w, x, y, z) in zip(own, steps, strict=False):
            seen = Rotation.from_quat([x, y, z, w]).apply(np.vstack([own, np.zeros(3)]) - point)
            theirs = np.vstack([points[int(target)], np.zeros(3)])
            seen = seen[np.linalg.norm(seen, axis=1) < np.linalg.norm(theirs, axis=1).max() - 0.05]
            assert len(seen) > 3 and cKDTree(theirs).query(seen)[0].max() < 0.03


@pytest.mark.parametrize("name", ["ice_ii", "ice_iii", "ice_v", "laves_c14", "sigma_phase", "diamond", "beta_mn"])
def test_a_step_turns_a_shell_into_that_of_its_point(name):
    assert_steps_lead_to_the_shells(library_crystal(name))


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_a_step_does_so_in_any_crystal_and_supercell(seed, count):
    assert_steps_lead_to_the_shells(as_crystal("any", tile(*random_crystal(seed, count), (2, 1, 1))))


def test_most_of_a_liquid_is_rejected_and_keeps_its_scores(monkeypatch):
    kept = []
    monkeypatch.setattr(matching, "new_looks", lambda count: kept.append(new_looks(count)) or kept[-1])
    values, centers = scores(sample("water_dense"), "ice_v")
    looks, hopeless = kept[0].view(np.recarray), -np.log(0.41) * 0.125 * 29
    rows = split_keys(centers.nearest)[0]
    assert np.mean([is_rejected(looks[row], looks, around, hopeless) for row, around in enumerate(rows)]) > 0.6
    assert np.mean(values[1:] == scores(sample("water_dense"), "ice_v", slice(1, None))[0]) > 0.99


@pytest.mark.parametrize("name", ["ice_iii", "laves_c14", "diamond"])
def test_small_grains_in_a_melt_lose_no_fit(name):
    positions, cell = shaken(ideal(name), 0.07, 0, 6)
    random = np.random.default_rng(1)
    distances = cKDTree(positions[random.choice(len(positions), 10)]).query(positions)[0]
    molten = distances > np.quantile(distances, 0.25)
    positions[molten] = shaken(ideal(name), 0.4, 2, 6)[0][molten]
    together, alone = with_and_without_neighbors((positions, cell), name)
    assert 30 < np.count_nonzero(alone > 0.7) and (together > alone - 1e-5)[alone > 0.7].all()


# Strained cells with displaced atoms, in which the first anchor fails for whole sublattices.
COLD = {
    "diamond": (
        [[0.0187, 0.1521, -0.2987], [1.0277, 1.3194, 1.1274]],
        [[-0.0853, 1.7848, 1.8252], [1.6578, 0.0346, 1.7408], [1.7788, 1.8178, 0.0218]],
    ),
    "alb2": (
        [[0.0522, -0.0546, -0.0849], [-0.5459, 1.4384, 1.7048], [1.6057, 0.7159, 1.1192]],
        [[3.0893, -0.2038, -0.1028], [-1.5688, 2.6589, 0.1254], [-0.0755, -0.1009, 3.1177]],
    ),
}


@pytest.mark.parametrize("noise", [0, 0.001, 0.01])
@pytest.mark.parametrize("name", COLD)
def test_a_cold_strained_crystal_is_not_rejected(name, noise):
    together, alone = with_and_without_neighbors(shaken(tuple(map(np.array, COLD[name])), noise, 0, 7), name)
    assert (alone > 0.7).any() and (together > alone - 1e-5)[alone > 0.7].all()


def test_a_lent_pose_finds_the_fits_that_the_anchors_miss():
    together, alone = with_and_without_neighbors(shaken(ideal("nias"), 0.11, 0, 12), "nias")
    assert np.count_nonzero((together > 0.7) & (alone < 0.6)) >= 3
    assert (together > alone - 1e-5)[alone > 0.7].all()


def test_a_cold_strained_diamond_scores_as_in_the_plain_search():
    system = shaken(tuple(map(np.array, COLD["diamond"])), 0.003, 0, 5)
    found = local_order_metric(*system, references="diamond").values["diamond"]
    shells = plain.shells_of(*ideal("diamond"), 28)[:1]
    expected = [plain.score(plain.surroundings(*system, index, 28), shells) for index in range(3)]
    assert found[:3] == pytest.approx(expected, abs=1e-6) and found.min() > 0.4


# Cells of diamond whose atoms are so far off their sites that the first three anchors all fail.
ASKEW = [
    COLD["diamond"],
    (
        [[-0.001, -0.029, 0.135], [1.236, 1.319, 1.274]],
        [[0.014, 1.809, 1.852], [1.762, -0.002, 1.748], [1.808, 1.749, -0.004]],
    ),
]


def unturned_score(vectors, shells):
    """S without any anchor, for a pattern that is nearly in the orientation of the ideal crystal or its inverse."""
    misfits = []
    for shell in shells:
        scale = np.linalg.norm(shell[:28], axis=1).mean() / np.linalg.norm(vectors, axis=1).mean()
        pattern = np.vstack([np.zeros(3), scale * vectors])
        misfits += [plain.climbed(pattern, hand * (pattern - pattern.mean(axis=0)), shell) for hand in (1, -1)]
    return np.exp(-min(misfits) / 0.125)


@pytest.mark.parametrize(("noise", "tiles"), [(0, 1), (0.003, 4), (0.014, 4)])
@pytest.mark.parametrize("crystal", ASKEW)
def test_an_atom_far_off_its_site_keeps_its_fit(crystal, noise, tiles):
    system = shaken(tuple(map(np.array, crystal)), noise, 0, tiles)
    found = local_order_metric(*system, references="diamond").values["diamond"]
    shells = plain.shells_of(*ideal("diamond"), 28)[:1]
    expected = np.array([unturned_score(plain.surroundings(*system, at, 28), shells) for at in range(len(found))])
    assert np.mean(expected > 0.7) > 0.5
    assert found[expected > 0.7] == pytest.approx(expected[expected > 0.7], abs=1e-6)
