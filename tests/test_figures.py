"""The size, fonts and panels of plots, and drawing saved tables and results again."""

import re
from pathlib import Path

import numpy as np
import pandas
import pytest
from commands import command, needs_renderer, python, succeeds
from matplotlib import pyplot
from matplotlib.axes import Axes
from PIL import Image
from systems import MELTING, lattice
from test_pictures import figures, legend_of  # noqa: F401
from test_replicas import replicas
from walks import CELL, walk

import ovito_structure_plugins as osp
from ovito_structure_plugins.batch.frames import FrameJob

pyplot.switch_backend("agg")

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]

TCC = "tcc", MELTING, "--clusters", "FCC,6A"


@pytest.fixture
def drawn(figures):  # noqa: F811
    yield figures
    pyplot.close("all")


@pytest.mark.parametrize(
    "flags, points, font", [("--journal", 243.8, 8), ("--plot-width 12cm --font-size 7", 340.2, 7)]
)
def test_a_figure_for_print_has_its_width_and_real_fonts(flags, points, font, drawn):
    succeeds(*TCC, "--plot", "p.pdf", *flags.split())
    content = Path("p.pdf").read_bytes()
    assert float(re.search(rb"MediaBox \[ 0 0 ([\d.]+)", content)[1]) == pytest.approx(points, abs=0.1)
    assert b"/Type3" not in content and b"/FontFile2" in content and drawn[0].axes[0].yaxis.label.get_size() == font
    assert flags.split()[0] in Path("p.pdf.record").read_text()


@pytest.mark.parametrize("size", [(1000, 800), (641, 333), (1600, 900)])
def test_a_plot_has_the_pixels_that_are_asked_for(size):
    succeeds(*TCC, "--frames", ":3", "--plot", "p.png", "--size", *size)
    assert Image.open("p.png").size == size


def test_panels_are_chosen_and_near_twins_are_drawn_once(drawn):
    for flags in ([], ["--panels", "net,1"]):
        succeeds("tcc", MELTING, "--clusters", "FCC,13A,11A", "--plot", "p.png", *flags)
    assert [[axes.get_ylabel()[:3] for axes in figure.axes] for figure in drawn] == [["gro"], ["net", "gro"]]
    refused = command(*TCC, "--frames", ":2", "--table", "t.csv", "--plot", "q.png", "--panels", "sum")
    assert "no panel 'sum'. Choose from 1: gross" in refused.stderr and Path("t.csv").exists()
    assert "such as 8.6cm" in command(*TCC, "--plot", "q.png", "--plot-width", "wide").stderr


def test_two_curves_have_two_entries_in_the_legend(drawn):
    succeeds("mobility", MELTING, "--after", "tcc --clusters FCC", "--plot", "p.png")
    assert legend_of(drawn[0].axes[0]) == ["FCC clusters, inside", "outside"]


def points_in(figure):
    return [line.get_xydata() for axes in figure.axes for line in axes.lines if len(line.get_xdata())]


@pytest.mark.parametrize(
    "words, output",
    [
        ("tcc a/run0.dump --clusters FCC,6A --dt 0.5", "--table t.csv"),
        ("lom a/run*.dump --replicas --references fcc,hcp", "--table t.json"),
        ("tcc a/run0.dump --clusters FCC,6A --scan fc=0.8,0.9", "--summary t.csv"),
        ("tcc a/run0.dump a/run1.dump --each --labels hot,cold --clusters FCC", "--summary t.json"),
        ("mobility a/run0.dump --after lom", "--table t.csv"),
        ("profile a/run0.dump --after lom --bins 4", "--table t.csv"),
        ("neighbors a/run0.dump --rdf-reach 2", "--curves t.csv"),
    ],
)
def test_plot_draws_the_same_points_without_analyzing(words, output, drawn, monkeypatch):
    replicas("a", (8, 8))
    succeeds(*words.split(), *output.split(), "--plot", "first.png")
    monkeypatch.setattr(FrameJob, "begin", None)
    succeeds("plot", output.split()[1], "--plot", "again.png")
    first, again = map(points_in, drawn)
    repeated = [any(x.shape == y.shape and np.allclose(x, y, equal_nan=True) for y in first) for x in again]
    assert len(again) and sum(repeated) >= len(again) - 2 * words.startswith("mobility") > 0
    assert [[bar.get_height() for bar in axes.patches] for axes in drawn[1].axes[:1]] == [
        [bar.get_height() for bar in axes.patches] for axes in drawn[0].axes[:1]
    ]


@pytest.mark.parametrize(
    "words",
    [
        "tcc a/run0.dump --clusters FCC --table",
        "tcc a/run0.dump a/run1.dump --each --clusters FCC --scan fc=0.8,0.9 --table",
        "tcc a/run0.dump a/run1.dump --each --clusters FCC --scan fc=0.8,0.9 --summary",
        "mobility a/run0.dump a/run1.dump --each --type-table",
        "profile a/run0.dump --after lom --scan bins=3,4 --table",
        "lifetimes a/run0.dump --clusters 6A --scan max_gap=0,1 --curves",
    ],
)
def test_plot_finds_the_columns_in_any_order(words, drawn):
    replicas("a", (8, 8))
    succeeds(*words.split(), "t.csv")
    table = pandas.read_csv("t.csv", dtype=str)
    names = list(table)
    for columns, index in ((names, False), (names[::-1], False), (names[:1] + names[:0:-1], False), (names, True)):
        table[columns].to_csv("t.csv", index=index)
        succeeds("plot", "t.csv", "--plot", "p.png")
    first, *others = (
        [(axes.get_ylabel(), x.get_label(), str(x.get_xydata())) for axes in figure.axes for x in axes.lines]
        for figure in drawn
    )
    assert first and others == [first] * 3


def test_a_scanned_parameter_need_not_be_one_of_ours(drawn):
    replicas("a", (4, 4))
    succeeds("tcc", "a/run0.dump", "--clusters", "FCC", "--scan", "fc=0.8,0.9", "--summary", "t.csv")
    pandas.read_csv("t.csv").rename(columns={"fc": "softness"}).to_csv("t.csv", index=False)
    succeeds("plot", "t.csv", "--plot", "p.png")
    axes = drawn[0].axes[-1]
    assert axes.get_xlabel() == "softness" and list(axes.lines[0].get_xdata()) == [0.8, 0.9]


def test_several_tables_are_overlaid_and_any_attribute_can_be_drawn(drawn):
    for number, file in enumerate(replicas(lengths=(6, 6))):
        succeeds("tcc", file, "--clusters", "FCC", "--table", f"{number}.csv")
    succeeds("plot", "0.csv", "1.csv", "--labels", "$a$,b", "--panels", "TCC.counts", "--plot", "p.svg")
    (axes,) = drawn[0].axes
    assert legend_of(axes) == ["$a$", "b"]
    assert axes.lines[1].get_ydata().tolist() == pandas.read_csv("1.csv")["TCC.counts.FCC"].tolist()


@pytest.mark.parametrize(
    "content",
    [
        "",
        "x,y,z\n1,2,3\n",
        "frame,particles,TCC.gross.FCC\n0,5,0.5\n1,5",
        "run,attribute,mean\n",
        "frame,particles,TCC.gross.FCC\n0,5,0.5\n1,5,n/a",
        "\0\xff",
    ],
)
def test_plot_refuses_what_is_not_ours(content):
    Path("t.csv").write_text(content, encoding="latin-1")
    run = command("plot", "t.csv", "--plot", "p.png")
    assert run.returncode == 1 and run.stderr.startswith("Error: t.csv: ") and not Path("p.png").exists()


def test_every_result_draws_on_given_or_new_axes(drawn):
    tcc, crystal = osp.TopologicalClusterModifier(clusters="FCC"), lattice("fcc")
    means, mobility = osp.analyze_trajectory(MELTING, tcc), osp.structure_mobility(walk(np.arange(9)), CELL)
    for result in (
        means,
        mobility,
        osp.analyze_trajectory(MELTING, tcc, frames=0),
        osp.compare_runs(MELTING, tcc, frames=":4", scan="fc=0.8,0.9"),
        osp.analyze_lifetimes(MELTING, osp.ClusterLifetimeModifier(clusters="6A", max_gap=0)),
        osp.structure_profile(*crystal, bins=3),
        osp.classify_clusters(*crystal),
        osp.find_neighbors(*crystal),
        osp.correlate_bonds(*crystal),
        osp.local_order_metric(*crystal),
    ):
        axes = pyplot.subplots()[1]
        assert result.plot(axes) is axes and axes.has_data() and isinstance(result.plot(), Axes)
        pyplot.close("all")
    assert means.plot().lines[0].get_ydata().tolist() == [row["TCC.gross.FCC"] for row in means.rows]
    msd, decay = mobility.plot(panels="MSD, F(t)")
    assert msd.get_yscale() == "log" and decay.lines[0].get_ydata().tolist() == mobility.table["Scattering"].tolist()


@needs_renderer
def test_a_new_figure_after_a_render_does_not_end_the_process():
    script = f"""
import PySide6.QtWidgets, ovito_structure_plugins as osp  # so matplotlib chooses Qt, as it does on a desktop
osp.render(osp.open_trajectory({str(MELTING)!r}), "a.png", size=(32, 32), color_by="Position.X")
print(osp.plot_table({{"kind": ["a", "b"], "count": [2, 3]}}).has_data())
"""
    assert python(script) == "True"
