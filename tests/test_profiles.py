import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
from commands import command, succeeds
from hypothesis import given
from hypothesis import strategies as st
from systems import MELTING, SHARED, applied, collection, gas, lattice, needs_shared, rotation, tile
from test_errors_of_means import plain_error

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.lom.references import REFERENCES

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]


def write_run(name, frames):
    """Each frame is positions, the lengths of its cell or None, and the values of `v`."""
    with open(name, "w") as file:
        for positions, lengths, values in frames:
            cell = "" if lengths is None else f'Lattice="{" ".join(map(str, np.diag(lengths).ravel()))}" '
            file.write(f"{len(positions)}\n{cell}Properties=pos:R:3:v:R:1\n")
            np.savetxt(file, np.column_stack([positions, values]))


@needs_shared
def test_the_shared_cases_hold():
    run = subprocess.run([sys.executable, SHARED / "check.py", "profiles", "mobility"], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_a_slab_that_drifts_through_the_boundary_stays_in_place():
    slab = np.indices((4, 4, 6)).reshape(3, -1).T + 0.5
    write_run("slab.xyz", (((slab + [0, 0, 3.3 * k]) % 20, [4, 4, 20], slab[:, 2]) for k in range(8)))
    result = osp.analyze_profile("slab.xyz", osp.ProfileModifier(properties="v > 3", around="v > 0", bins=10))
    table, nothing = result.table, [np.nan] * 3
    assert table["Position"].tolist() == list(range(1, 20, 2)) and result.frames == 8
    np.testing.assert_allclose([table["Density"], table["Count"] / (8 * 32)], [[0, 0, 0, 0.5, 1, 1, 0.5, 0, 0, 0]] * 2)
    for name, values in (("Mean", [0.5, 2, 4, 5.5]), ("Variance", [0, 0.25, 0.25, 0]), ("Fraction", [0, 0, 1, 1])):
        np.testing.assert_allclose(table[f"{name} v"], [*nothing, *values, *nothing], atol=1e-12)
    assert not result.errors["Density"].any() and result.settled["Density"].all()


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_sphere_split_over_the_corners(dimensions):
    size = 200 if dimensions == 2 else 40
    grid = np.indices((size,) * dimensions).reshape(dimensions, -1).T + 0.5
    radii = np.linalg.norm(grid - size * np.rint(grid / size), axis=1)
    options = {"properties": {"inside": radii < size / 4}, "around": radii < size / 4, "bins": 6}
    table = osp.structure_profile(grid, [size] * dimensions, along="radius", reach=0.75 * size, **options).table
    assert table["Fraction inside"].tolist() == [1, 1, 0, 0, 0, 0]
    assert table["Density"][:4] == pytest.approx(1, abs=0.06) and np.isnan(table["Density"][4:]).all()
    table = osp.structure_profile(grid, [size] * dimensions, along="distance", **options).table
    assert table["Position"][-1] == pytest.approx(size / 2 * 11 / 12) and not table["Fraction inside"].any()


@given(
    st.integers(0, 1000),
    st.sampled_from([2, 3]),
    st.sampled_from(["xyz", "xy", "y", "none"]),
    st.sampled_from([1, 5, 90]),
)
def test_distances_equal_a_search_of_all_images(seed, dimensions, pbc, marked):
    positions, cell = gas(seed, dimensions, 200)
    random, periodic = np.random.default_rng(seed), np.array([axis in pbc for axis in "xyz"[:dimensions]])
    cell[1] += 2 * cell[0] * periodic[0]
    steps = np.array(list(itertools.product(range(-4, 5), repeat=dimensions))) * periodic
    images = (positions[:marked, None] + steps @ cell).reshape(-1, dimensions)
    distances = np.linalg.norm(positions[marked:, None] - images, axis=2).min(axis=1)
    unwrapped = positions + random.integers(-3, 4, positions.shape) * periodic @ cell
    result = osp.structure_profile(
        unwrapped, cell, pbc, along="distance", around=np.arange(200) < marked, reach=5, bins=400
    )
    assert np.array_equal(result.table["Count"], np.histogram(distances, 400, (0, 5))[0])


@given(st.integers(0, 1000), st.sampled_from([1e-9, 1.0, 5e3]), st.sampled_from(["x", "z", "radius", "distance"]))
def test_order_rotation_scale_origin_and_supercell(seed, scale, along):
    (positions, cell), random = gas(seed, count=300), np.random.default_rng(seed)
    values, order, turn = random.normal(size=300), random.permutation(300), scale * rotation(seed)
    around = values > 1.5 if along in ("radius", "distance") else None
    expected = osp.structure_profile(
        positions, cell, properties={"v": values}, along=along, around=around, bins=7
    ).table
    options = {"properties": {"v": values[order] + 1e6}, "around": None if around is None else around[order]}
    found = osp.structure_profile(
        (positions[order] + 9) @ turn, cell @ turn, along=along, bins=7, origin=[9] * 3 @ turn, **options
    ).table
    assert np.array_equal(found["Count"], expected["Count"])
    for name, factor in (("Position", scale), ("Density", scale**-3), ("Variance v", 1)):
        np.testing.assert_allclose(found[name], factor * expected[name], rtol=1e-6)
    if along in ("x", "z"):
        doubled = osp.structure_profile(*tile(positions, cell, (1, 2, 1)), along=along, bins=7).table
        np.testing.assert_allclose(doubled["Density"], expected["Density"])


def test_frames_are_pooled_by_particle_with_errors_from_blocks():
    random = np.random.default_rng(0)
    frames = [(random.random((n, 3)) * 4, [4] * 3, random.normal(n, 3, n)) for n in random.integers(20, 90, 64)]
    frames[5] = (*frames[5][:2], -frames[5][2])  # `around` selects nothing
    write_run("run.xyz", frames)
    result = osp.analyze_profile(
        "run.xyz", osp.ProfileModifier(properties="v", around="v > 0", along="radius", reach=9, bins=1)
    )
    values = [frame[2] for place, frame in enumerate(frames) if place != 5]
    pooled = np.concatenate(values)
    assert (result.table["Mean v"][0], result.table["Variance v"][0]) == pytest.approx((pooled.mean(), pooled.var()))
    excess = [(each - pooled.mean()).sum() * 63 / len(pooled) for each in values]
    assert (result.errors["Mean v"][0], result.settled["Mean v"][0]) == pytest.approx(plain_error(excess))
    assert result.frames == 63 and [note.code for note in result.notes] == ["nothing-around"]


def test_without_a_cell_the_bins_are_those_of_the_first_frame():
    block = np.indices((3, 3, 5)).reshape(3, -1).T + [0, 0, 10.0]
    write_run("open.xyz", [(block, None, block[:, 2]), (block + [0, 0, 1], None, np.full(45, np.nan))])
    result = osp.analyze_profile("open.xyz", osp.ProfileModifier(properties="v", bins=2))
    assert [result.table[name].tolist() for name in ("Position", "Count", "Mean v")] == [[11, 13], [27, 54], [10.5, 13]]
    assert [note.values["count"] for note in result.notes if note.code == "beyond-profile"] == [9]


def test_the_modifier_splits_typed_properties_and_plots_its_tables():
    positions, cell = lattice("fcc")
    data = collection(positions + 5.1, cell, origin=[5] * 3, Force=positions, Selection=positions[:, 0] < 2)
    modifier = osp.ProfileModifier(properties="Structure Type, Force.Z > 2", bins=6, only_selected=True)
    data = applied(data, osp.TopologicalClusterModifier(clusters="FCC, HCP"), modifier)
    table = data.tables["profile"]
    assert table["Count"][...].tolist() == [9] * 6 and table["Fraction Force_Z"][...].tolist() == [0, 0, 0, 1, 1, 1]
    assert set(table["Mean Structure Type FCC"][...]) == {1} and set(table["Mean Structure Type HCP"][...]) == {0}
    assert data.tables["profile-means"].xy().shape == (6, 5) and data.attributes["Profile.fraction.Force_Z"] == 0.5
    chosen = positions[:, 0] < 2
    np.testing.assert_allclose(data.particles["Profile Position"], np.where(chosen, positions[:, 2] + 0.1, np.nan))


def test_the_command_takes_the_main_properties_and_serves_every_output():
    flags = "--along radius --bins 5 --scan reach=3,4 --frames :6 --errors --jobs 2 --checkpoint kept --size 48 48"
    flags += " --table t.csv --summary s.csv --plot p.png --report r.html --output o.xyz"
    run = succeeds("profile", MELTING, "--after", "correlation", "--after", "tcc --clusters FCC", *flags.split())
    steps = [osp.BondCorrelationModifier(), osp.TopologicalClusterModifier(clusters="FCC")]
    modifier = osp.ProfileModifier(properties="Solid Bonds > 6, TCC_FCC", along="radius", bins=5, reach=4)
    alone, table = (
        osp.analyze_profile(MELTING, modifier, after=steps, frames=":6").to_pandas(),
        pandas.read_csv("t.csv"),
    )
    np.testing.assert_allclose(table[table["reach"] == 4][list(alone)], alone)
    assert "Fraction Solid Bonds" in run.stdout and "variance FCC clusters" in Path("r.html").read_text(
        encoding="utf-8"
    )
    assert "Profile.fraction.TCC_FCC" in set(pandas.read_csv("s.csv")["attribute"])


@pytest.mark.parametrize(
    "options, message",
    [
        ({"properties": "TCC_11A"}, "no particle property 'TCC_11A'. Choose from"),
        ({"properties": "Position"}, "Position.X"),
        ({"properties": "Position.X < 2"}, "not a name, or a name and a threshold"),
        ({"properties": "Position.X, Position.X > 1"}, "twice"),
        ({"around": "Nucleus == 1"}, "around: 'Nucleus == 1' cannot be evaluated"),
        ({"along": "distance"}, "needs around"),
        ({"dimensions": 2}, "flat, so it has no profile along z"),
        ({"limits": "3, 1"}, "a lower and an upper"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        applied(collection(*lattice("fcc")), osp.ProfileModifier(**options))


def test_a_failed_expression_is_one_line():
    run = command("profile", MELTING, "--around", "Nucleus ==")
    assert run.returncode == 1 and len(run.stderr.splitlines()) == 2 and "around" in run.stderr.splitlines()[1]


@given(st.integers(0, 1000))
def test_the_center_of_a_domain_across_the_boundary(seed):
    random, turn = np.random.default_rng(seed), rotation(seed)
    cell, origin = np.array([[9, 0, 0], [12, 9, 0], [0, 2, 9]]) @ turn, random.normal(0, 20, 3)
    center, ball = random.random(3) @ cell, np.vstack([[0, 0, 0], REFERENCES["ico"].sites])
    positions = (ball + center) @ np.linalg.inv(cell) % 1 @ cell
    np.testing.assert_allclose(
        osp.classify_clusters(positions, cell, domains="13A", cutoff=1.3).domains.centers, [center]
    )
    data = applied(
        collection(positions + origin, cell, origin=origin), osp.TopologicalClusterModifier(domains="13A", cutoff=1.3)
    )
    np.testing.assert_allclose(data.tables["tcc-domains"]["Center"], [center + origin])
    assert np.isnan(osp.correlate_bonds(*lattice("fcc")).nuclei.centers).all()
    flake = np.column_stack([lattice("triangular", 5)[0], np.full(25, 7)]) @ turn
    nuclei = osp.correlate_bonds(flake, nucleus_bonds=1, threshold=-1).nuclei
    np.testing.assert_allclose(nuclei.centers, [flake.mean(axis=0)])


@pytest.mark.parametrize(("properties", "has_share"), [("v", False), ("v > 3", True)])
def test_a_share_that_is_always_whole_is_not_drawn(properties, has_share):
    slab = np.indices((4, 4, 6)).reshape(3, -1).T + 0.5
    write_run("slab.xyz", [(slab, [4, 4, 8], slab[:, 2])])
    succeeds("profile", "slab.xyz", "--properties", properties, "--plot", "p.svg")
    drawn = Path("p.svg").read_text(encoding="utf-8")
    assert "variance" in drawn and ("share above" in drawn) == has_share


@pytest.mark.parametrize(("lowest", "has_share"), [(0.5, False), (-2.5, True)])
def test_a_share_that_is_whole_in_all_runs_is_neither_compared_nor_drawn_again(lowest, has_share):
    slab = np.indices((4, 4, 6)).reshape(3, -1).T + 0.5
    write_run("a.xyz", [(slab, [4, 4, 8], slab[:, 2] + 1)])
    write_run("b.xyz", [(slab, [4, 4, 8], slab[:, 2] - 0.5 + lowest)])
    succeeds("profile", "b.xyz", "--properties", "v", "--table", "one.csv")
    succeeds("profile", "a.xyz", "b.xyz", "--each", "--properties", "v", "--table", "both.csv", "--plot", "own.svg")
    for name in ("one", "both"):
        succeeds("plot", f"{name}.csv", "--plot", f"{name}.svg")
    for name in ("own", "one", "both"):
        drawn = Path(f"{name}.svg").read_text(encoding="utf-8")
        assert "mean per" in drawn and ("share above" in drawn) == has_share, name
