import os
import tracemalloc
from pathlib import Path

import numpy as np
import pandas
import pytest
from commands import succeeds
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import pearsonr, spearmanr
from systems import MELTING, lattice, rotation, tile
from test_checkpoints import stop_after
from test_lifetime_faults import sheared_walk

import ovito_structure_plugins as osp

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]

POSITIONS, CELL = lattice("fcc", 5)
IS_SLOW = np.arange(500) % 4 == 0


def walk(seed, frames, positions=POSITIONS, is_slow=IS_SLOW):
    """Steps of width 0.02 for the slow particles and 0.06 for the others, with a common drift."""
    steps = (
        np.random.default_rng(seed).normal(size=(frames - 1, *positions.shape)) * np.where(is_slow, 0.02, 0.06)[:, None]
    )
    return positions + np.concatenate([0 * steps[:1], np.cumsum(steps + 0.9, axis=0)])


def codes(result):
    return [note.code for note in result.notes]


def test_two_groups_with_known_diffusion():
    frames = ({"positions": x % CELL[0, 0], "properties": {"slow": IS_SLOW}} for x in walk(0, 200))
    result = osp.structure_mobility(frames, CELL, types=IS_SLOW, type_names={True: "big", False: "small"})
    table, lags = result.table, np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96])
    assert np.array_equal(table["Lag"], lags) and not result.notes
    for name, width in (("In slow", 0.02), ("Staying slow", 0.02), ("Out slow", 0.06)):
        np.testing.assert_allclose(table[name], 3 * width**2 * lags, rtol=0.1)
    assert abs(table["Out slow"][0] - 3 * 0.06**2) < 3 * result.errors["Out slow"][0] + 3e-5 < 2e-4
    np.testing.assert_allclose(result.by_type["big"]["MSD"], table["In slow"])
    assert np.isnan(result.by_type["big"]["Correlation slow"]).all() and (table["Correlation slow"] < -0.5).all()
    assert result.lag == lags[np.abs(lags - result.relaxation_frames).argmin()] and 12 < result.relaxation_frames < 32
    assert result.estimates["ratio.slow"].mean == pytest.approx(1 / 9, rel=0.1)


def test_lost_particles_and_changing_properties_follow_the_definition():
    random, paths = np.random.default_rng(1), walk(1, 40, POSITIONS[:60], IS_SLOW[:60])
    seen, values = random.random((40, 60)) > 0.03, np.cumsum(random.normal(size=(40, 60)), axis=0)
    values[random.random(values.shape) < 0.02] = np.nan
    frames, moved = [], np.zeros_like(paths)
    for t in range(40):
        order = random.permutation(np.flatnonzero(seen[t]))
        frames.append({"positions": paths[t, order], "identifiers": order, "properties": {"v > 0.5": values[t, order]}})
        steps = paths[t] - paths[t - 1]
        moved[t] = moved[t - 1] + steps - steps[seen[t] & seen[t - 1]].mean(axis=0) if t else 0
    result = osp.structure_mobility(frames, lag=29)
    assert result.table["Lag"].tolist() == [1, 2, 3, 4, 6, 8, 12, 16, 29]
    for row, lag in enumerate(result.table["Lag"]):
        rows = [
            (((moved[t + lag, i] - moved[t, i]) ** 2).sum(), values[t, i], (values[t : t + lag + 1, i] > 0.5).all())
            for t in range(0, 40 - lag, max(1, 2 ** int(np.log2(lag)) // 4))
            for i in np.flatnonzero(seen[t : t + lag + 1].all(axis=0))
        ]
        squares, x, stays = map(np.array, zip(*rows, strict=True))
        known = ~np.isnan(x)
        expected = [squares[chosen].mean() for chosen in (squares >= 0, x > 0.5, x <= 0.5, stays)]
        expected.append(pearsonr(x[known], squares[known] ** 0.5)[0])
        assert [column[row] for column in result.table.values()][1:-2] == pytest.approx(expected)
    expected = np.where(seen[3:33].all(axis=0), np.linalg.norm(moved[32] - moved[3], axis=1), np.nan)
    np.testing.assert_allclose(result.distances(3, np.arange(60)), expected)
    assert np.isnan(result.distances(11, [0])).all()


@pytest.mark.parametrize("height", [3, 20])
def test_a_sheared_cell_that_flips(height):
    assert osp.structure_mobility(sheared_walk(height, 0, 0.04)).table["MSD"].max() < 1e-20
    table = osp.structure_mobility(sheared_walk(height, 0.05, 0.04)).table
    np.testing.assert_allclose(table["MSD"], 3 * 0.05**2 * table["Lag"], rtol=0.07)


@given(st.integers(0, 1000), st.sampled_from([1e-9, 1.0, 5e3]))
def test_order_rotation_scale_and_supercell(seed, scale):
    def table(frames, cell, values, length=1):
        frames = ({"positions": x, "properties": {"v": values}} for x in frames)
        return osp.structure_mobility(frames, cell, smoothing=1.3 * length).table

    (positions, cell), random, turn = lattice("fcc", 2), np.random.default_rng(seed), scale * rotation(seed)
    paths, values, order = walk(seed, 8, positions, IS_SLOW[:32]), random.normal(size=32), random.permutation(32)
    expected, turned = table(paths, cell, values), table(paths[:, order] @ turn, cell @ turn, values[order], scale)
    doubled = table([tile(x, cell, (2, 1, 1))[0] for x in paths], cell * [[2], [1], [1]], np.tile(values, 2))
    for name, factor in (("In v", scale**2), ("Out v", scale**2), ("Correlation v", 1)):
        np.testing.assert_allclose([turned[name] / factor, doubled[name]], [expected[name]] * 2, rtol=1e-6)


def test_memory_grows_only_with_the_logarithm_of_the_frames():
    peaks = []
    for count in (8, 100, 1000):
        tracemalloc.start()
        osp.structure_mobility(POSITIONS + np.sin(k * POSITIONS[::-1]) / 9 for k in range(count))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 2.5 * peaks[1]


def test_notes_and_refusals():
    random = np.random.default_rng(0)
    frames = [
        {"positions": random.random((50, 3)), "timestep": t, "properties": {"one": np.arange(50) == 0}}
        for t in range(4)
    ]
    assert codes(osp.structure_mobility(frames, [1] * 3)) == [
        "rows-jump",
        "long-steps",
        "nearly-empty-group",
    ]
    still = osp.structure_mobility([POSITIONS] * 4, CELL, types=np.arange(500))
    assert codes(still) == ["repeated-frame", "no-relaxation", "many-types"]
    for given_frames, options, message in (
        (frames[:1], {}, "one frame only"),
        (frames, {"lag": 4}, "needs more frames"),
        (frames, {"lag": 0}, "above 0"),
        ([frames[0], frames[1]["positions"]], {}, "Frame 1: Its properties are not those"),
        ([POSITIONS, POSITIONS[1:]], {}, "cannot be matched"),
    ):
        with pytest.raises(ValueError, match=message):
            osp.structure_mobility(given_frames, **options)
    with pytest.raises(ValueError, match="frame 0: There is no particle property 'TCC_11A'"):
        osp.analyze_mobility(MELTING, osp.MobilityModifier(properties="TCC_11A"))


def test_the_command_equals_the_modifier_and_goes_on_from_a_checkpoint():
    tcc, modifier = osp.TopologicalClusterModifier(clusters="FCC, 7A"), osp.MobilityModifier(lag=2, smoothing=1.5)
    outputs = {"table": "t.csv", "type_table": "y.csv", "output": "o.xyz", "plot": "p.png", "report": "r.html"}
    stop_after(7, osp.analyze_mobility, MELTING, modifier, after=[tcc], **outputs)
    flags = [word for name, file in outputs.items() for word in (f"--{name.replace('_', '-')}", file)]
    flags += "--lag 2 --smoothing 1.5 --jobs 2 --checkpoint kept --size 48 48".split()
    run = succeeds("mobility", MELTING, "--after", "tcc --clusters 'FCC, 7A'", *flags)
    pipeline = osp.open_trajectory(MELTING)
    pipeline.modifiers.extend([tcc, modifier.changed(properties="TCC_FCC, TCC_sp5c")])
    data, table = pipeline.compute(3), pandas.read_csv("t.csv")
    assert "holds 7 of" in run.stderr and f"{data.attributes['Mobility.correlation.TCC_FCC']:.3g}" in run.stdout
    for name, column in data.tables["mobility"].items():
        np.testing.assert_allclose([table[name], pandas.read_csv("y.csv")[name]], [column[...]] * 2)
    assert data.attributes["Mobility.ratio.TCC_FCC"] == pytest.approx(table["In TCC_FCC"][1] / table["Out TCC_FCC"][1])
    np.testing.assert_allclose(
        osp.open_trajectory("o.xyz").compute(3).particles["Mobility"], data.particles["Mobility"]
    )
    assert data.tables["mobility-msd"].xy().shape == (len(table), 5) and data.tables["mobility-by-type"].count == len(
        table
    )


def test_runs_side_by_side():
    modifier = osp.MobilityModifier(properties="Position.X > 4")
    comparison = osp.compare_runs([MELTING] * 2, modifier, each=True, labels="a,b", scan="lag=1,3", plot="p.png")
    summary = comparison.to_pandas().set_index(["run", "lag", "attribute"])
    alone = osp.analyze_mobility(MELTING, modifier.changed(lag=3)).estimates["ratio.Position_X"]
    assert tuple(summary.loc["b", 3, "Mobility.ratio.Position_X"]) == alone and alone.frames == 13


def write_runs(count=3, steps=(0, 1, 10, 100)):
    runs = [walk(seed, len(steps)) for seed in range(count)]
    for number, run in enumerate(runs):
        with open(f"run{number}.dump", "w") as file:
            for step, x in zip(steps, run, strict=True):
                file.write(f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n500\nITEM: BOX BOUNDS pp pp pp\n")
                file.write(f"0 {CELL[0, 0]}\n" * 3 + "ITEM: ATOMS id type x y z v\n")
                rows = np.column_stack([np.arange(500), 1 + IS_SLOW, x % CELL[0, 0], np.arange(500) % 4])
                np.savetxt(file, np.random.default_rng(number + step).permutation(rows), "%.12g")
    return np.array(runs)


def test_propensity_equals_its_definition():
    runs, values = write_runs(), np.arange(500) % 4
    moves = runs - runs[:, :1]
    expected = np.linalg.norm(moves - moves.mean(axis=2, keepdims=True), axis=3).mean(axis=0)
    arrays = osp.propensity(runs, CELL, properties={"v": values}, types=1 + IS_SLOW)
    flags = "--isoconfigurational --properties v --table t.csv --type-table y.csv --output o.xyz --render r.png"
    run = succeeds("mobility", "run*.dump", *flags.split(), "--size", 48, 48, "--plot", "p.png")
    table, by_type = pandas.read_csv("t.csv"), pandas.read_csv("y.csv", index_col=["Type", "Lag"])
    np.testing.assert_allclose(arrays.values, expected, atol=1e-9)
    assert (
        table["Timestep"].tolist() == [0, 1, 10, 100]
        and "out of order" not in run.stderr
        and "only 3 runs" in run.stderr
    )
    for name, peer in (("Pearson v", pearsonr), ("Spearman v", spearmanr)):
        correlations = [np.nan, *(peer(values, row)[0] for row in expected[1:])]
        np.testing.assert_allclose([table[name], arrays.table[name]], [correlations] * 2, rtol=1e-6)
        assert by_type[name][1, 2] == pytest.approx(peer(values[~IS_SLOW], expected[2, ~IS_SLOW])[0])
    written, pipeline = osp.open_trajectory("o.xyz"), osp.open_trajectory("run*.dump")
    pipeline.modifiers.append(osp.MobilityModifier(isoconfigurational=True))
    for particles in (written.compute().particles, pipeline.compute(5).particles):
        np.testing.assert_allclose(particles["Propensity"], expected[3, particles.identifiers[...]], rtol=1e-6)
    assert written.num_frames == 1 and arrays.lag == 3


@pytest.mark.parametrize(
    "edit, message",
    [
        (lambda lines: lines[509:], "starts differently"),
        (lambda lines: lines[:-509], "it has 3 frames, not 4"),
        (lambda lines: lines + lines[-509:], "more than 4 frames"),
        (lambda lines: [*lines[:510], "2", *lines[511:]], "frame 1 has the timestep 2, not 1"),
        (lambda lines: [*lines[:9], "999 1 0.3 0.3 0.3 0", *lines[10:]], "other particles"),
    ],
)
def test_runs_that_differ_are_refused(edit, message):
    write_runs()
    Path("run1.dump").write_text("\n".join(edit(Path("run1.dump").read_text().splitlines())))
    modifier = osp.MobilityModifier(isoconfigurational=True)
    with pytest.raises(ValueError, match=f"run1.dump .run 2. is unlike run0.dump.*{message}"):
        osp.analyze_mobility("run*.dump", modifier, table="t.csv")
    for files, frames, words in (("run0.dump", ":", "at least two runs"), ("run*.dump", "::2", "Leave out --frames")):
        with pytest.raises(ValueError, match=words):
            osp.analyze_mobility(files, modifier, frames=frames)
    assert len(os.listdir()) == 3
