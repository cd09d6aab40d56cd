import importlib.util
import itertools
import math
import sys
import tracemalloc

import numpy as np
import pandas
import pytest
from commands import succeeds
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from systems import MELTING, SAMPLES, SHARED, lattice, needs_shared, small_liquid

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.averages import PooledErrors

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def plain_error(series):
    values = [value for value in series if not math.isnan(value)]
    if len(values) < 4 or len(set(values)) == 1:
        return (math.nan, False) if len(values) < 4 else (0, True)
    size, mean = next(2**k for k in range(40) if len(values) <= 256 * 2**k), np.mean(values)
    sums = np.array([sum(x - mean for x in values[start : start + size]) for start in range(0, len(values), size)])
    k = len(sums)
    covariances = [sums[: k - lag] @ sums[lag:] for lag in range(k)]
    pairs = list(
        itertools.takewhile(lambda pair: pair > 0, map(sum, zip(covariances[::2], covariances[1::2], strict=False)))
    )
    total = max(2 * sum(pairs) - covariances[0], covariances[0])
    error = math.sqrt(total / max(0.25, 1 - max(1, 4 * len(pairs) - 1) / k)) / len(values)
    return error, k >= 128 and 32 * len(pairs) <= k


def correlated(seed, count, time):
    """A stationary series about 0, whose correlation falls as exp(-t / time)."""
    return lfilter([1], [1, -math.exp(-1 / time)], np.random.default_rng(seed).normal(size=count + 300))[300:]


@settings(max_examples=40)
@given(st.integers(0, 999), st.integers(0, 9000), st.sampled_from([0.1, 5, 80]), st.sampled_from([0, 0.3]))
def test_equals_a_plain_version_in_any_unit(seed, count, time, share_of_nan):
    series = np.where(np.random.default_rng(seed).random(count) < share_of_nan, np.nan, correlated(seed, count, time))
    error, settled = plain_error(series)
    for scale, shift in ((1, 0), (1e-9, 0), (-3, 1e5)):
        found = osp.mean_and_error(iter(scale * series + shift))
        assert (found.error, found.settled) == (
            pytest.approx(abs(scale) * error, rel=1e-8, abs=0, nan_ok=True),
            settled,
        )
        assert found.frames == np.count_nonzero(~np.isnan(series))


@needs_shared
def test_equals_the_shared_version():
    specification = importlib.util.spec_from_file_location("shared_plain", SHARED / "plain.py")
    specification.loader.exec_module(plain := importlib.util.module_from_spec(specification))
    for count in (3, 4, 31, 240, 5000):
        for series in (correlated(count, count, 4), np.arange(count), np.zeros(count)):
            assert osp.mean_and_error(series)[1:3] == pytest.approx(plain.standard_error(series), nan_ok=True)


@pytest.mark.parametrize("time, count", [(3, 240), (3, 900), (10, 800), (10, 3000), (1, 80), (0.1, 80)])
def test_the_true_mean_lies_within_one_error_two_times_in_three(time, count):
    estimates = [osp.mean_and_error(correlated(seed, count, time)) for seed in range(2000)]
    assert 0.6 < np.mean([abs(each.mean) < each.error for each in estimates]) < 0.76


def test_pooled_errors_cover_the_true_ratio_and_need_four_frames():
    def ratios(sums):
        return sums[..., 0] / sums[..., 1]

    covered = []
    for seed in range(300):
        weights = np.random.default_rng(seed).integers(5, 15, (400, 2)) * np.column_stack(
            [np.ones(400), np.arange(400) < 3]
        )
        frames = np.stack([weights * (2 + correlated(seed, 400, 4))[:, None], weights], axis=-1)
        pooled = PooledErrors(ratios, frames.sum(axis=0), len(frames))
        for frame in frames:
            pooled.add(frame)
        values, errors, settled = pooled.result()
        covered.append(abs(values[0] - 2) < errors[0])
        assert math.isnan(errors[1]) and not settled[1]
    assert 0.6 < np.mean(covered) < 0.76


@pytest.mark.parametrize("count", [65, 257, 1025])
def test_a_jump_in_the_last_frame_counts(count):
    assert osp.mean_and_error([0] * (count - 1) + [1]).error == pytest.approx(1 / count, rel=0.02)


def test_constant_short_drifting_and_bad_series():
    assert osp.mean_and_error([1.8] * 50) == (pytest.approx(1.8), 0, True, 50)
    assert osp.mean_and_error([1, 2, math.nan, 6]) == pytest.approx((3, math.nan, False, 3), nan_ok=True)
    assert not osp.mean_and_error(range(1000)).settled and math.isnan(osp.mean_and_error([]).mean)
    for bad in ([[1, 2], [3, 4]], [1, math.inf]):
        with pytest.raises(ValueError, match="one finite number"):
            osp.mean_and_error(bad)


def test_memory_does_not_grow_with_the_series():
    peaks = []
    for count in (20_000, 400_000):
        tracemalloc.start()
        osp.mean_and_error(math.sin(step) for step in range(count))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


def test_a_run_has_the_errors_of_its_rows_also_with_missing_values():
    modifier = osp.TopologicalClusterModifier(clusters="FCC, 7A", mean_property="Position.X")
    result = osp.analyze_trajectory([MELTING] * 20, modifier, frames=":300", summary="s.csv")
    rows, summary = result.to_pandas(), pandas.read_csv("s.csv", index_col="attribute")
    assert (
        list(summary) == ["run", "mean", "error", "settled", "frames", "summary_version"]
        and summary["settled"].dtype == bool
    )
    assert summary["frames"]["TCC.mean.FCC"] == rows["TCC.mean.FCC"].count() < 300
    for name in ("TCC.gross.FCC", "TCC.mean.FCC", "TCC.counts.sp5c"):
        error, settled = plain_error(rows[name])
        assert (result.errors[name], result.settled[name]) == (pytest.approx(error), settled)
        assert tuple(summary.loc[name])[1:4] == (pytest.approx(rows[name].mean()), pytest.approx(error), settled)


def test_errors_are_printed_only_on_request_and_marked():
    arguments = ("lom", MELTING, "--references", "fcc")
    assert "±" not in succeeds(*arguments).stdout
    lines = succeeds(*arguments, "--errors").stdout.splitlines()
    result = osp.analyze_trajectory(MELTING, osp.LocalOrderMetricModifier())
    assert f"{result.means['LOM.S.fcc']:.2f} ± {result.errors['LOM.S.fcc']:.2f}*" in lines[2]
    assert not result.settled["LOM.S.fcc"] and lines[-1].startswith("* This error has not settled")


def test_the_published_example():
    modifier = osp.TopologicalClusterModifier(fc=1, clusters="11A")
    result = osp.analyze_trajectory(SAMPLES / "kob_andersen_cold.dump.gz", modifier)
    assert (round(result.means["TCC.gross.11A"], 3), round(result.errors["TCC.gross.11A"], 3)) == (0.147, 0.007)
    series = [row["TCC.gross.11A"] for row in result.rows]
    assert not any(osp.mean_and_error(part).settled for part in (series, *np.split(np.array(series), 6)))


def test_results_as_tables_name_their_kinds():
    crystal = lattice("fcc")
    clusters = osp.classify_clusters(*crystal, clusters="6A, FCC")
    assert clusters.to_pandas().loc["FCC"].tolist() == [108, 1, 1, 1] and "<td>6A</td>" in clusters._repr_html_()
    assert clusters.to_pandas("particles").iloc[0].to_dict() == {"structure": "FCC", "6A": 6, "FCC": 13}
    assert set(osp.local_order_metric(*crystal, references="hcp, fcc").to_pandas()["structure"]) == {"fcc"}
    assert set(osp.extracopularity(*crystal).to_pandas()["structure"]) == {"FCC"}
    assert set(osp.find_neighbors(*crystal).to_pandas()["coordination"]) == {12}
    assert osp.correlate_bonds(*small_liquid(0))._repr_html_().count("<tr>") == 12
    result = osp.analyze_trajectory(MELTING, osp.TopologicalClusterModifier(clusters="FCC"), keep_rows=False)
    assert result.to_pandas("kinds").loc["FCC", "gross_error"] == result.errors["TCC.gross.FCC"]
    assert "<td>TCC.gross.FCC</td>" in result._repr_html_()
    for table, message in (("", "keep_rows"), ("rows", "Choose from: frames, summary, kinds")):
        with pytest.raises(ValueError, match=message):
            result.to_pandas(table)


def test_pandas_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    result = osp.find_neighbors(*lattice("fcc"))
    assert "<td>12</td>" in result._repr_html_()
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_pandas()
