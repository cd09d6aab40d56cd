"""The restricted mean lifetime and its error, on lives whose mean is known."""

import numpy as np
import pytest
from test_lifetimes import BY_CUTOFF, story

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.lifetimes.survival import Survival


def tallied(first, last, frames=120, max_gap=0):
    tally = Survival(np.arange(frames), max_gap)
    tally.add(first, last)
    tally.add_influence(first, last)
    return tally


def lives(random, together):
    """Lives of 25 frames on average, seen in a run of 120. So many are born and die `together`."""
    first = random.integers(-200, 120, 3000)
    last = first + random.geometric(1 / 25, len(first)) - 1
    return (np.repeat(x[last >= 0].clip(0, 119), together) for x in (first, last))


@pytest.mark.parametrize("together", [1, 8])
def test_the_mean_is_the_true_one_and_its_error_the_true_scatter(together):
    random = np.random.default_rng(together)
    tallies = [tallied(*lives(random, together)) for _ in range(200)]
    means, errors = np.array([tally.restricted_mean()[:2] for tally in tallies]).T
    assert means.mean() == pytest.approx(25 * (1 - 0.96**119), abs=0.25)
    assert np.mean([tally.mean().mean for tally in tallies]) < 20
    assert errors.mean() == pytest.approx(means.std(), rel=0.2)


def test_a_frames_influence_is_the_change_from_weighting_its_lives():
    first, last = lives(np.random.default_rng(0), 1)
    tally = tallied(first, last, max_gap=3)
    for frame in (4, 50, 110):
        more = (np.concatenate([np.tile(x, 100), x[first == frame]]) for x in (first, last))
        change = tallied(*more, max_gap=3).restricted_mean().mean - tally.restricted_mean().mean
        assert 100 * change == pytest.approx(tally._influence[frame], rel=0.02)


@pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning")
@pytest.mark.parametrize(
    "letters, mean, is_bound", [("bXbXXXbb", 2, False), ("bXbXXXXX", 3, True), ("XXXX", np.nan, False)]
)
def test_a_curve_that_ends_early_gives_a_lower_bound(letters, mean, is_bound):
    result = osp.cluster_lifetimes(story(letters), clusters="FCC, 13A", max_gap=0, **BY_CUTOFF)
    assert result.restricted_means["13A"] == pytest.approx(mean, nan_ok=True)
    assert np.isnan(result.restricted_means["FCC"]) and (np.isnan(mean) or result.ranking() == ["13A", "FCC"])
    assert ("survival-unfinished" in [note.code for note in result.notes]) == is_bound
