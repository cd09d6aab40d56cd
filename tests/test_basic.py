"""Files to look at in the desktop program: `--basic`, and what a plain `--output` does for it."""

import os
from pathlib import Path

import numpy as np
import pytest
from commands import command, succeeds
from ovito.io import import_file
from systems import MELTING, SAMPLES

import ovito_structure_plugins as osp
from ovito_structure_plugins.cli.command import subcommands
from ovito_structure_plugins.methods.shared.clusters import CLUSTER_COLORS

pytestmark = pytest.mark.usefixtures("in_empty_folder")

GLASS = SAMPLES / "kob_andersen_cold.dump.gz"
HIGHLIGHT = ("tcc", GLASS, "--fc", 1, "--frames", "0:2", "--clusters", "11A,13A", "--highlight", "11A,13A")
VIRIDIS_ENDS = [(0.267, 0.005, 0.329), (0.993, 0.906, 0.144)]


def read(name, frame=0):
    particles = import_file(name, multiple_frames=True).compute(frame).particles
    return {name: np.array(values[...]) for name, values in particles.items()}


def columns(name):
    return Path(name).read_text().partition("Properties=")[2].split()[0].split(":")[::3]


@pytest.mark.parametrize("subcommand", subcommands())
def test_every_subcommand_gives_colors_and_radii_that_fit(subcommand):
    succeeds(
        subcommand, MELTING, "--frames", "::2", "--basic", "b.xyz", *["--clusters", "FCC"] * (subcommand == "lifetimes")
    )
    frames = [read("b.xyz", frame) for frame in range(import_file("b.xyz", multiple_frames=True).num_frames)]
    assert all("Selection" not in values for values in frames)
    assert 0.3 < max(values["Radius"].max() for values in frames) < 0.7
    assert len(np.unique(np.concatenate([values["Color"] for values in frames]), axis=0)) > 1


def test_highlighted_clusters_stand_out_in_their_colors():
    assert "red" not in succeeds(*HIGHLIGHT, "--basic", "b.xyz.gz", "--output", "o.xyz").stderr.split()
    values, plain = read("b.xyz.gz", 1), read("o.xyz", 1)
    is_marked = plain["Selection"] != 0
    assert "Selection" not in values and np.array_equal(values["Was_Selected"], plain["Selection"])
    assert np.allclose(values["Color"][is_marked & (plain["TCC_13A"] == 0)], CLUSTER_COLORS["11A"])
    assert values["Color"][~is_marked].min() > 0.9
    assert values["Radius"][~is_marked].max() < 0.25 * values["Radius"][is_marked].min()


def test_a_nucleus_stands_out_of_its_liquid_unasked():
    succeeds("correlation", SAMPLES / "nucleation.dump.gz", "--frames", 4, "--basic", "b.xyz")
    values = read("b.xyz")
    is_solid = values["Nucleus"] > 0
    assert values["Radius"][is_solid].min() > 3 * values["Radius"][~is_solid].max()


def test_it_follows_the_picture_options_in_any_unit():
    options = {"color_by": "Position.Z", "color_range": (1000, 3000), "slice": "z=:4000", "scale": [1000] * 3}
    osp.analyze_trajectory(MELTING, osp.NeighborFinderModifier(), frames=0, basic="b.xyz", **options)
    values = read("b.xyz")
    z = values["Position"][:, 2]
    assert 3000 < z.max() < 4000 and 400 < values["Radius"].min() == values["Radius"].max() < 700
    for end, color in zip((z < 1000, z > 3000), VIRIDIS_ENDS, strict=True):
        assert end.any() and np.allclose(values["Color"][end], color, atol=0.01)


def test_own_radii_are_never_lost():
    own = osp.open_trajectory(SAMPLES / "polydisperse.xyz").compute().particles["Radius"][...]
    succeeds("neighbors", SAMPLES / "polydisperse.xyz", "--basic", "a.xyz")
    succeeds("neighbors", SAMPLES / "polydisperse.xyz", "--basic", "b.xyz", "--radius", 0.2)
    assert np.allclose(read("a.xyz")["Radius"], own)
    assert np.allclose(read("b.xyz")["Radius"], 0.2) and np.allclose(read("b.xyz")["Own_Radius"], own)


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--basic b.dump", "End its name in .xyz"),
        ("--basic b*.xyz", "one file"),
        ("--basic b.xyz --color-by Nothing", "Nothing"),
        ("--output o.xyz --color-by Nothing", "Nothing"),
    ],
)
def test_wrong_flags_are_refused(flags, cause):
    run = command("neighbors", MELTING, *flags.split())
    assert run.returncode == 1 and cause in run.stderr and not os.listdir()


def test_a_plain_output_keeps_its_columns_and_has_numbers_for_those_that_basic_skips():
    said = succeeds(*HIGHLIGHT, "--output", "o.xyz").stderr
    assert columns("o.xyz")[-5:] == ["structure_type", "color", "Highlight", "selection", "Highlight_TypeId"]
    pipeline = osp.open_trajectory(GLASS)
    pipeline.modifiers.append(osp.TopologicalClusterModifier(fc=1.0, clusters="11A,13A", highlight="11A,13A"))
    np.testing.assert_array_equal(read("o.xyz")["Highlight_TypeId"], pipeline.compute().particles["Highlight"][...])
    assert "selected particles of o.xyz in red" in said and "--basic" in said


def test_the_command_warns_only_of_files_that_basic_does_not_show():
    said = [
        succeeds("neighbors", MELTING, "--frames", 0, "--output", *flags).stderr
        for flags in (["o.traj"], ["o.dump", "--select", "Position.X > 2"], ["o.xyz"])
    ]
    assert "cannot open o.traj" in said[0] and "in red" in said[1] and "--basic" not in said[2]


@pytest.mark.parametrize("name", ["o.xyz", "o.dump"])
def test_color_by_colors_a_plain_output_over_all_frames_and_changes_nothing_else(name):
    succeeds(*HIGHLIGHT, "--output", f"plain-{name}")
    succeeds(*HIGHLIGHT, "--output", name, "--color-by", "TCC_11A")
    plain, frames = read(f"plain-{name}"), [read(name, frame) for frame in (0, 1)]
    counted = "TCC_11A" if name == "o.xyz" else "tcc_11a"
    counts, colors = (np.concatenate([values[key] for values in frames]) for key in (counted, "Color"))
    assert np.allclose(colors[[counts.argmin(), counts.argmax()]], VIRIDIS_ENDS, atol=0.01)
    assert name != "o.xyz" or columns(name) == columns(f"plain-{name}")
    assert plain.keys() == frames[0].keys()
    assert all(np.array_equal(plain[key], frames[0][key]) for key in plain if key != "Color")
