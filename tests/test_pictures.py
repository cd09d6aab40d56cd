import io
import itertools
from pathlib import Path

import numpy as np
import pytest
from colorspacious import cspace_convert
from commands import command, succeeds, words_of
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread
from ovito.data import DataCollection, ParticleType
from ovito.pipeline import Pipeline, StaticSource
from PIL import Image, ImageSequence
from systems import MODIFIERS, SAMPLES, collection, lattice

import ovito_structure_plugins as osp
from ovito_structure_plugins.bridge.frame import time_of
from ovito_structure_plugins.bridge.palette import OTHER
from ovito_structure_plugins.methods.shared.clusters import CLUSTER_COLORS
from ovito_structure_plugins.pictures import emphasis

pytestmark = pytest.mark.usefixtures("in_empty_folder")

MELTING = SAMPLES / "melting.dump.gz"
DEFICIENCIES = ("protanomaly", "deuteranomaly", "tritanomaly")
VISIONS = ["sRGB1", *({"name": "sRGB1+CVD", "cvd_type": kind, "severity": 100} for kind in DEFICIENCIES)]


def least_difference(colors):
    """Between any two, for any reader, in CAM02-UCS: 1 is just noticeable. The palette is chosen in another space."""
    seen = [
        cspace_convert(cspace_convert(np.array(colors), vision, "sRGB1").clip(0, 1), "sRGB1", "CAM02-UCS")
        for vision in VISIONS
    ]
    return min(np.linalg.norm(one - other) for view in seen for one, other in itertools.combinations(view, 2))


@pytest.mark.parametrize("pair", ["sp4b FCC", "8B BCC_9", "11C 13K", "12A 13A", "12B 12D"])
def test_kinds_that_were_alike_are_far_apart(pair):
    assert least_difference([CLUSTER_COLORS[name] for name in pair.split()]) > 20


@pytest.mark.parametrize(
    "method, names, least",
    [
        ("TCC.", "FCC HCP BCC_9 11A 13A", 15),
        ("TCC.", "FCC HCP BCC_9 11A 13A 9B 10B 11C 11E 11F 12B 12D 12E", 11),
        ("TCC.", "FCC HCP BCC_9 11A 13A 7K 8A 8B 9B 9K 10B 11C 11E 11F 12A 12B 12D 12E 12K 13K", 5),
        ("TCC.", " ".join(osp.CLUSTER_NAMES), 3),
        ("LOM.", "fcc hcp bcc ico", 15),
        ("LOM.", "ice_ic ice_ih", 15),
        ("LOM.", " ".join(osp.REFERENCE_NAMES), 8),
        ("Extracopularity.", " ".join(osp.GEOMETRY_NAMES), 3),
    ],
)
def test_colors_differ_for_color_blind_readers(method, names, least):
    (modifier,) = (kind() for kind in MODIFIERS if kind.profile.attribute_prefix == method)
    colors = modifier.prepare().layout().colors
    assert least_difference([OTHER, *(colors[name] for name in names.split())]) > least


@pytest.fixture
def figures(monkeypatch):
    """Each figure that is saved."""
    saved, save = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, *path, **options: (saved.append(figure), save(figure, *path, **options))
    )
    return saved


def type_colors(modifier):
    data = osp.open_trajectory(MELTING).compute(0)
    data.apply(modifier)
    return {kind.name: tuple(kind.color) for kind in data.particles["Structure Type"].types}


@pytest.mark.parametrize(
    "modifier, kind",
    [
        (osp.TopologicalClusterModifier(clusters="6A, FCC"), "FCC"),
        (osp.LocalOrderMetricModifier(references="fcc, hcp"), "hcp"),
        (osp.TopologicalClusterModifier(clusters="6A, FCC", colors="6A:navy"), "6A"),
        (osp.ExtracopularityModifier(), "FCC"),
    ],
)
def test_a_kind_has_its_color_in_lines_and_bars(figures, modifier, kind):
    color = pytest.approx(type_colors(modifier)[kind], abs=1e-6)
    osp.analyze_trajectory(MELTING, modifier, frames="0:2", plot="lines.png")
    row = osp.analyze_trajectory(MELTING, modifier, frames=0, plot="bars.png").rows[0]
    lines, bars = (figure.axes[-1] for figure in figures)
    assert [to_rgb(line.get_color()) for line in lines.lines if line.get_label() == kind.upper()] == [color]
    bar = bars.patches[[label.get_text() for label in bars.get_xticklabels()].index(kind.upper())]
    prefix = modifier.profile.attribute_prefix
    assert bar.get_facecolor()[:3] == color and not bars.lines
    assert bar.get_height() == row.get(f"{prefix}net.{kind}", row[f"{prefix}counts.{kind}"])


def test_a_kind_has_its_color_in_the_survival_curves(figures):
    with pytest.warns(osp.StructureWarning):
        osp.analyze_lifetimes(MELTING, osp.ClusterLifetimeModifier(clusters="6A, FCC"), frames="0:8", plot="a.png")
    colors = {line.get_label(): line.get_color() for line in figures[0].axes[0].lines}
    assert (colors["6A"], colors["FCC"]) == (CLUSTER_COLORS["6A"], CLUSTER_COLORS["FCC"])


def test_the_legend_of_the_geometries_stands_beside_their_panel(figures):
    osp.analyze_trajectory(MELTING, osp.ExtracopularityModifier(), frames="0:16:5", plot="a.png")
    mean, counts = figures[0].axes
    legend, panel = counts.get_legend().get_window_extent(), counts.get_window_extent()
    assert mean.get_legend() is None and legend.x0 >= panel.x1 and 0 < legend.y0 < legend.y1 <= panel.y1


def test_one_frame_plots_as_a_histogram(figures):
    osp.analyze_trajectory(MELTING, osp.NeighborFinderModifier(), frames=15, plot="a.png")
    data = osp.open_trajectory(MELTING).compute(15)
    expected = np.bincount(osp.find_neighbors(data.particles.positions, data.cell).coordination)
    bars = {round(bar.get_center()[0]): bar.get_height() for bar in figures[0].axes[0].patches if bar.get_height()}
    assert bars == {value: count for value, count in enumerate(expected) if count}


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.mark.parametrize("select, bins, count", [("", 50, 1344), ("ParticleIndex < 60", 20, 60)])
def test_a_histogram_of_s_has_plain_names_its_threshold_and_fitting_bins(figures, select, bins, count):
    modifier = osp.LocalOrderMetricModifier(references="ice_ic, ice_ih", threshold=0.7, spacing=2.7)
    osp.analyze_trajectory(SAMPLES / "mw_ice_stacked.xyz", modifier, select=select, plot="a.png")
    panel = figures[0].axes[0]
    assert legend_of(panel) == ["ice Ic", "ice Ih", "threshold 0.7"] and list(panel.lines[0].get_xdata()) == [0.7, 0.7]
    counts, edges, _ = panel.patches[0].get_data()
    assert counts.sum() == count and edges == pytest.approx(np.linspace(0, 1, bins + 1))


def test_a_scanned_threshold_is_not_drawn(figures):
    for scan in ("threshold=0.7,0.8", "sigma=0.2,0.3"):
        osp.compare_runs(MELTING, osp.LocalOrderMetricModifier(), frames=0, scan=scan, plot="a.png")
    assert [len(figure.axes[-1].lines) for figure in figures] == [0, 1]


def test_the_frames_in_which_a_nucleus_percolates_are_shaded(figures):
    osp.analyze_trajectory(SAMPLES / "nucleation.dump.gz", osp.BondCorrelationModifier(), frames="5:9", plot="a.png")
    size, bonds = figures[0].axes
    ((shaded,),) = (band.get_paths() for band in size.collections)
    assert (shaded.vertices[:, 0].min(), shaded.vertices[:, 0].max()) == (5200, 6400)  # it first does so at 5600
    assert legend_of(size) == ["a nucleus\npercolates"] and bonds.get_ylabel() == "solid bonds (%)"


@pytest.mark.parametrize("frames", [8, "7:9"])
@pytest.mark.parametrize("clusters, panels", [("FCC", 1), ("FCC, 6A", 2)])
def test_no_panel_repeats_another(figures, frames, clusters, panels):
    osp.analyze_trajectory(MELTING, osp.TopologicalClusterModifier(clusters=clusters), frames=frames, plot="a.png")
    labels = [axes.get_ylabel() for axes in figures[0].axes]
    assert len(labels) == panels and "gross" in labels[0] and (panels == 1 or "net" in labels[-1])


@pytest.mark.parametrize(
    "kind", ["TopologicalCluster", "NeighborFinder", "BondCorrelation", "LocalOrderMetric", "Extracopularity"]
)
def test_one_empty_frame_plots(kind, tmp_path):
    (tmp_path / "empty.xyz").write_text('0\nLattice="5 0 0 0 5 0 0 0 5"\n')
    with pytest.warns(osp.StructureWarning):
        osp.analyze_trajectory("empty.xyz", getattr(osp, f"{kind}Modifier")(), plot="a.png")
    assert imread("a.png").std() > 0.05


def test_a_movie_shows_each_frames_time():
    osp.analyze_trajectory(MELTING, osp.NeighborFinderModifier(), frames="0:11:10", render="a.gif", size=(300, 240))
    osp.analyze_trajectory(MELTING, osp.NeighborFinderModifier(), frames=0, render="a.png", size=(300, 240))
    pictures = [*(frame.convert("L") for frame in ImageSequence.Iterator(Image.open("a.gif"))), Image.open("a.png")]
    zero, ten_thousand, still = (np.sum(np.array(picture.convert("L"))[:20, :85] < 160) for picture in pictures)
    assert ten_thousand > zero > still == 0


@pytest.mark.parametrize(
    "attributes, label",
    [({"Timestep": 12345678901}, "timestep 12345678901"), ({"Time": 0.5}, "time 0.5"), ({"Time": "<b>"}, "frame 3")],
)
def test_time_label(attributes, label):
    data = DataCollection()
    for name, value in attributes.items():
        data.attributes[name] = value
    assert str(time_of(data.attributes, 3)) == label


def rendered(data, *modifiers, **options):
    pipeline = Pipeline(source=StaticSource(data=data))
    pipeline.modifiers.extend(modifiers)
    return imread(osp.render(pipeline, "a.png", size=(200, 160), **options).path)[:, :, :3]


@pytest.mark.parametrize("name, shows_bonds", [("fcc", False), ("sc", True)])
def test_bonds_are_drawn_only_if_they_leave_the_particles_visible(name, shows_bonds):
    data = collection(*lattice(name))
    with_bonds, without = (
        rendered(data, osp.NeighborFinderModifier(neighbors="voronoi", create_bonds=flag), color_by="Coordination")
        for flag in (True, False)
    )
    assert (np.abs(with_bonds - without).mean() > 0.01) == shows_bonds


def test_a_default_render_shows_a_crystallite_within_its_liquid():
    positions, cell = lattice("fcc", 7)
    is_outside = np.linalg.norm(positions - positions.mean(axis=0), axis=1) > 2.6
    positions[is_outside] += np.random.default_rng(0).normal(0, 0.25, positions.shape)[is_outside]
    for modifier in (osp.LocalOrderMetricModifier(), osp.TopologicalClusterModifier(clusters="FCC")):
        red, green, _ = np.moveaxis(rendered(collection(positions, cell), modifier)[:, 60:], 2, 0)
        assert np.mean(green > red + 0.2) > 0.02


def test_names_in_a_legend_stay_text():
    def ink(title, label):
        data = collection(*lattice("fcc"))
        kinds = data.particles_.create_property(title, data=np.zeros(data.particles.count, np.int32))
        kinds.types.append(ParticleType(id=0, name=label))
        return (1 - rendered(data, color_by=title)[:, :45]).sum()

    assert min(ink("<b><b>a", "a"), ink("a", "<b><b>a")) > 1.2 * ink("a", "a")


@pytest.mark.parametrize(
    "sample, kind, percolates", [("kob_andersen_triclinic", "11A", False), ("lj_fcc", "FCC", True)]
)
def test_highlighted_clusters_are_drawn_whole_unless_they_percolate(sample, kind, percolates, recwarn):
    data = osp.open_trajectory(SAMPLES / f"{sample}.xyz").compute()
    data.apply(osp.TopologicalClusterModifier(fc=0.82 if percolates else 1.0, clusters=kind, highlight=kind))
    joined = data.clone()
    emphasis.join_across_boundaries(0, joined)
    assert not recwarn

    def bond_vectors(frame):
        first, second = frame.particles.positions[...][frame.particles.bonds.topology[...].T]
        return second - first + frame.particles.bonds["Periodic Image"][...] @ frame.cell[:, :3].T

    assert np.any(data.particles.bonds["Periodic Image"])
    assert np.any(joined.particles.bonds["Periodic Image"]) == percolates
    np.testing.assert_allclose(bond_vectors(joined), bond_vectors(data), atol=1e-5)


def spheres(*positions):
    data = DataCollection()
    data.create_particles().create_property("Position", data=np.array(positions, float))
    data.particles_.create_property("Value", data=np.arange(len(positions), dtype=float))
    return data


def ink_of(picture):
    """Where something is drawn, right of the legend."""
    return (picture.min(axis=2) < 0.9)[:, 48:]


def test_the_view_decides_which_particle_is_in_front():
    def hue(view):
        picture = rendered(spheres((0, 0, 0), (1, 1, 0)), color_by="Value", view=view, radius=0.4)
        return picture[:, 48:][ink_of(picture)].mean(axis=0)

    yellow, violet = hue("1,1,0"), hue((-1, -1, 0))
    assert yellow[1] > 2 * yellow[2] and violet[2] > 2 * violet[1]


def test_the_scale_bar_and_the_radius_are_true_to_scale():
    picture = rendered(spheres((0, 0, 0), (10, 0, 0)), color_by="Value", view="z", radius=1, scale_bar="5 µm")
    bar = (picture[-6].max(axis=1) < 0.5).sum()
    (columns,), (rows,) = (np.nonzero(ink_of(picture)[:130].any(axis=axis)) for axis in (0, 1))
    assert np.ptp(columns) + 1 == pytest.approx(bar * 12 / 5, abs=3)
    assert np.ptp(rows) + 1 == pytest.approx(bar * 2 / 5, abs=2)


@pytest.mark.parametrize("part, count", [("x=0.5:2.5", 2), ("x=:0.5", 1), ("x=0.5:", 3), ("x", 2), ("-x=-0.5:", 1)])
def test_a_slice_keeps_its_range(part, count):
    row = spheres(*((x, 0, 0) for x in range(4)))
    drawn = ink_of(rendered(row, color_by="Value", view="z", radius=0.3, slice=part)).any(axis=0)
    assert np.count_nonzero(np.diff(drawn.astype(int), prepend=0) == 1) == count


def test_a_color_range_holds_whatever_the_values():
    one, two = (
        rendered(spheres((0, 0, 0), (1, 0, 0)), color_by="Value", color_range=limits) for limits in ((0, 1), (5, 9))
    )
    yellow = [np.count_nonzero((picture[..., 1] > picture[..., 2] + 0.3)[:, 48:]) for picture in (one, two)]
    assert yellow[0] > 100 and yellow[1] == 0


def test_a_picture_needs_no_path_and_can_be_transparent():
    pipeline = Pipeline(source=StaticSource(data=spheres((0, 0, 0), (1, 0, 0))))
    picture = osp.render(pipeline, color_by="Value", size=(64, 48), transparent=True)
    opacity = imread(io.BytesIO(picture._repr_png_()))[..., 3]
    assert picture.path is None and not any(Path().iterdir())
    assert picture.viewport.scene.children[0].pipeline.compute().particles["Color"].shape == (2, 3)
    assert opacity[0, -1] == 0 and opacity.max() == 1


def test_the_command_in_a_picture_repeats_its_options():
    options = {"view": (1, 1, 0), "radius": 0.3, "slice": "z=2:", "scale_bar": True, "color_range": [0, 14]}
    osp.analyze_trajectory(
        MELTING, osp.NeighborFinderModifier(), frames=0, render="a.png", size=(64, 48), transparent=True, **options
    )
    first = Image.open("a.png").copy()
    Path("a.png").unlink()
    succeeds(*words_of(first.info["Description"])[1:])
    assert "--view 1,1,0" in first.info["Description"]
    assert np.abs(np.array(first, float) - np.array(Image.open("a.png"))).mean() < 2


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--view 0,0,0", "no direction"),
        ("--view up", "no direction"),
        ("--radius 0", "positive length"),
        ("--radius nan", "positive length"),
        ("--slice z=5", "low to high"),
        ("--slice z=5:2", "low to high"),
        ("--slice z=a:", "low to high"),
        ("--slice z=50:60", "misses the system"),
        ("--scale-bar -1", "positive number"),
        ("--color-range 2 1", "lower one first"),
        ("--transparent", "only a .png"),
    ],
)
def test_wrong_picture_options_are_refused(flags, cause):
    run = command("neighbors", MELTING, "--frames", 0, "--render", "a.jpg", *flags.split())
    assert run.returncode == 1 and cause in run.stderr and not any(Path().iterdir())
